//! An alignment read off sample runs (Churchill et al., PLDI 2019; Gupta et al., OOPSLA 2020).
//!
//! One side leads. For each of its steps the other goes on to where most of their variables agree,
//! whatever those are called.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::{schedule::Places, side::Side};
use crate::{
    base::{Budget, tuning},
    ir::Store,
    logic::{Symbol, Term, Value},
    vc::flow::{self, Place, Trace},
};

/// The follower's steps for one of the leader's.
const MOST_STEPS: usize = 140;
/// A stop is judged by this many states from elsewhere, and as many of its own.
const MOST_STATES: usize = 14;

/// A run, and how far each side has got in it.
pub type Cursor = (usize, [usize; 2]);

/// The follower goes on until it has arrived so often at this place, or at any, and `then` some steps more.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stop {
    pub place: Option<Place>,
    pub arrivals: usize,
    pub then: usize,
}

impl Stop {
    pub const NEXT: Stop = Stop::at(None, 1);

    pub const fn at(place: Option<Place>, arrivals: usize) -> Stop {
        Stop { place, arrivals, then: 0 }
    }

    /// What is left of it after a step to `place`.
    pub fn after(self, place: Place) -> Stop {
        match self.arrivals - usize::from(self.place.is_none_or(|own| own == place)) {
            0 => Stop::at(None, self.then),
            arrivals => Stop { arrivals, ..self },
        }
    }

    /// Where it is in a trace that is `at` some visit. That is its end if it is not met.
    pub fn in_trace(mut self, trace: &Trace, mut at: usize) -> usize {
        while self.arrivals > 0 && trace.get(at).is_some_and(|own| !flow::is_final(own.place)) {
            at += 1;
            self = trace.get(at).map_or(self, |own| self.after(own.place));
        }
        at
    }
}

pub struct Plan {
    pub leader: usize,
    /// By places and step of the leader.
    stops: BTreeMap<(Places, usize), Stop>,
    /// By places, the most steps that the follower was seen to take from there.
    pub longest: BTreeMap<Places, usize>,
}

impl Plan {
    pub fn new(sides: &[Side; 2], traces: &[[Trace; 2]], budget: Budget) -> Self {
        let visits = |side: usize| traces.iter().map(|own| own[side].len()).sum::<usize>();
        // Rotating a loop saves a visit, and is no reason to lead.
        let leader = usize::from(3 * visits(1) <= 4 * visits(0));
        let mut plan = Plan { leader, stops: BTreeMap::new(), longest: BTreeMap::new() };
        let mut seen = BTreeMap::<Places, Vec<Cursor>>::new();
        let mut moving = Vec::from_iter((0..traces.len()).map(|run| (run, [0, 0])));
        let mut waiting = BTreeMap::<(Places, usize), Vec<Cursor>>::new();
        loop {
            while let Some((run, mut at)) = moving.pop() {
                let Some((a, b)) = traces[run][0].get(at[0]).zip(traces[run][1].get(at[1])) else {
                    continue;
                };
                let (places, led) = ([a.place, b.place], &traces[run][leader][at[leader]..]);
                seen.entry(places).or_default().push((run, at));
                let Some(step) = led[0].step.filter(|_| {
                    !flow::is_final(places[1 - leader])
                        && led.get(1).is_some_and(|next| !flow::is_final(next.place))
                }) else {
                    continue;
                };
                let Some(stop) = plan.stops.get(&(places, step)) else {
                    waiting.entry((places, step)).or_default().push((run, at));
                    continue;
                };
                let (next, longest) = (
                    stop.in_trace(&traces[run][1 - leader], at[1 - leader]),
                    plan.longest.entry(places).or_default(),
                );
                *longest = (next - at[1 - leader]).min(MOST_STEPS).max(*longest);
                (at[leader], at[1 - leader]) = (at[leader] + 1, next);
                moving.push((run, at));
            }
            let Some(key) = waiting
                .iter()
                .max_by_key(|own| own.1.len())
                .map(|own| *own.0)
                .filter(|_| !budget.is_spent())
            else {
                return plan;
            };
            moving = waiting.remove(&key).unwrap_or_default();
            plan.stops.insert(key, plan.best_stop(sides, traces, &moving, &seen));
        }
    }

    /// For a round that no sample makes, an unrolled loop has the exits of each iteration in it.
    pub fn stop(&self, sides: &[Side; 2], places: Places, step: usize) -> Stop {
        let [own, other] =
            [self.leader, 1 - self.leader].map(|side| sides[side].decisions[places[side]].len());
        let is_round = sides[self.leader].flow.steps[places[self.leader]]
            .get(step)
            .is_some_and(|own| own.0 == places[self.leader]);
        let round =
            is_round.then(|| Stop::at(Some(places[1 - self.leader]), (own / other.max(1)).max(1)));
        self.stops.get(&(places, step)).copied().or(round).unwrap_or(Stop::NEXT)
    }

    /// For some runs in which the leader takes the same step.
    fn best_stop(
        &self,
        sides: &[Side; 2],
        traces: &[[Trace; 2]],
        cursors: &[Cursor],
        seen: &BTreeMap<Places, Vec<Cursor>>,
    ) -> Stop {
        let (leader, follower) = (self.leader, 1 - self.leader);
        let ahead = |&(run, at): &Cursor| &traces[run][follower][at[follower]..];
        let Some(shortest) = cursors.iter().map(ahead).min_by_key(|own| {
            (!own.last().is_some_and(|last| flow::is_final(last.place)), own.len())
        }) else {
            return Stop::NEXT;
        };
        let led = &traces[cursors[0].0][leader][cursors[0].1[leader]];
        let Some((to, step)) = led.step.map(|own| &sides[leader].flow.steps[led.place][own]) else {
            return Stop::NEXT;
        };
        // What the step leaves alone would agree best with a follower that stands still.
        let written = Vec::from_iter(
            sides[leader].variables(*to).filter(|own| step.values.contains_key(own)),
        );
        let (mut arrivals, mut anchor) = (BTreeMap::new(), (usize::MAX, Stop::NEXT));
        // A round that only notes that the loop is over goes with the other's exit.
        let ends_next = |&(run, at): &Cursor| {
            traces[run][leader].get(at[leader] + 2).is_some_and(|own| own.place == flow::END)
        };
        let is_last = *to == led.place
            && step.values.values().any(|&own| own == Term::TRUE || own == Term::FALSE)
            && sides[leader].flow.head(*to).is_some_and(|own| own.guard != Term::TRUE)
            && cursors.iter().all(ends_next)
            && cursors.iter().map(ahead).map(<[_]>::len).all_equal();
        let stops =
            shortest[1..].iter().take(MOST_STEPS).filter(|own| !flow::is_final(own.place)).map(
                |own| {
                    // How often an inner loop has gone round may vary, so the count is from the outermost that was passed.
                    let (depth, count) = (
                        sides[follower].flow.around(own.place).count(),
                        arrivals.entry(own.place).or_insert(0),
                    );
                    *count += 1;
                    anchor = if depth <= anchor.0 {
                        (depth, Stop::at(Some(own.place), *count))
                    } else {
                        (anchor.0, Stop { then: anchor.1.then + 1, ..anchor.1 })
                    };
                    (own.place, anchor.1)
                },
            );
        let stays =
            (shortest[0].place != flow::START).then_some((shortest[0].place, Stop::at(None, 0)));
        let states = |&(run, at): &Cursor| {
            Some([&traces[run][0].get(at[0])?.state, &traces[run][1].get(at[1])?.state])
        };
        let score = |(place, stop): (Place, Stop)| {
            let mut places = [place; 2];
            let mut all = Vec::new();
            for &(run, mut at) in cursors.iter().take(MOST_STATES) {
                (at[leader], at[follower]) =
                    (at[leader] + 1, stop.in_trace(&traces[run][follower], at[follower]));
                places[leader] = traces[run][leader][at[leader]].place;
                traces[run][follower]
                    .get(at[follower])
                    .is_none_or(|own| own.place == places[follower])
                    .then_some(())?;
                all.extend(states(&(run, at)));
            }
            // A follower that falls ever further behind agrees only by chance.
            let lags = |&(run, at): &Cursor| {
                let own = traces[run][follower][at[follower]..]
                    .iter()
                    .take_while(|own| own.place == place)
                    .count();
                let rest = &traces[run][leader][at[leader]..];
                // A later loop of the leader's may take longer strides, as after a prologue.
                let is_only = rest.iter().all(|own| own.place == *to || flow::is_final(own.place));
                let led = rest.len();
                (led > 4 && is_only).then_some(own > led * stop.arrivals.max(1))
            };
            let is_behind = *to == led.place
                && place == shortest[0].place
                && cursors.iter().filter_map(lags).all_equal_value() == Ok(true);
            let penalty = if is_behind { 4 * written.len() as i32 } else { 0 };
            let earlier = seen.get(&places).map_or(&[][..], Vec::as_slice);
            all.extend(earlier.iter().step_by(earlier.len() / MOST_STATES + 1).filter_map(states));
            Some(
                agreement(
                    [&written, &Vec::from_iter(sides[follower].variables(places[follower]))],
                    leader,
                    &all,
                ) - penalty,
            )
        };
        // Of equally good ones the earliest is taken, but standing still is the last resort.
        let scored = is_last
            .then_some((flow::END, Stop::at(Some(flow::END), 1)))
            .into_iter()
            .chain(stops)
            .chain(stays)
            .filter_map(|own| Some((score(own)?, own.1)));
        scored.min_by_key(|own| -own.0).map_or(Stop::NEXT, |own| own.1)
    }
}

/// How closely each of the first variables, which are the leader's, has a counterpart in all of `states`.
fn agreement([first, second]: [&[Symbol]; 2], leader: usize, states: &[[&Store; 2]]) -> i32 {
    let states = Vec::from_iter(states.iter().map(|own| [own[leader], own[1 - leader]]));
    Budget::spend((first.len() * second.len() + states.len()) as u64 * 10 * tuning::EVALUATION);
    let likeness = |x: Symbol, y: Symbol| {
        let values = || states.iter().map(|[a, b]| (a.0.get(&x), b.0.get(&y)));
        let varies = || !values().map(|own| own.0).all_equal();
        let mut gaps = states.iter().map(|[a, b]| Some(a.int(x)? - b.int(y)?));
        match values().next() {
            None | Some((None | Some(Value::Bool(_)), _)) => 0,
            Some(_) if values().all(|own| own.0 == own.1) => {
                if varies() {
                    4
                } else {
                    2
                }
            }
            Some((Some(Value::Int(_)), Some(Value::Int(_)))) if gaps.all_equal() && varies() => 3,
            Some(_) => 0,
        }
    };
    first.iter().filter_map(|&x| second.iter().map(|&y| likeness(x, y)).max()).sum()
}
