//! The edges from one node of the product.
//!
//! The schedule only says who moves. Every step that a side can take is followed unless z3 rules it out.
//! It is not asked about a step that a sample run takes, and is asked about the others all at once.

use super::{
    cover::Words,
    plan::{Cursor, Stop},
    schedule::{Places, Rule, Schedule, Strategy},
    side::Side,
};
use crate::{
    base::Spent,
    logic::{Op, Symbol, Term, Values},
    vc::{
        Reasoner, State,
        flow::{self, Trace},
    },
};

/// Steps in one edge whose guards work out by themselves, as in a loop to a constant.
const MOST_PLAIN_STEPS: usize = 2_000;
/// Steps in all the edges from one node.
const MOST_STEPS: usize = 20_000;

/// Why the loops could not be aligned.
pub enum Stuck {
    Spent,
    /// From these places on, the two did not come together again.
    Apart(Places),
    /// From the first places, they may end as the second say.
    Endings(Places, Places),
}

impl From<Spent> for Stuck {
    fn from(_: Spent) -> Self {
        Stuck::Spent
    }
}

/// Where an edge ends, and how many steps each side takes on it.
#[derive(Clone, Copy)]
pub struct Stride {
    pub to: Places,
    pub steps: [usize; 2],
}

/// What one side still owes for the step with which the other left the node.
#[derive(Clone, Copy)]
struct Pursuit {
    side: usize,
    stop: Stop,
    /// Whether it is over once either side has left its loop.
    within_loops: bool,
}

#[derive(Clone)]
pub struct Trail {
    pub stride: Stride,
    pub state: State,
    words: Words,
    /// How many of its steps were one of several.
    doubts: usize,
    /// The sample runs that go this way.
    cursors: Vec<Cursor>,
    pursuit: Option<Pursuit>,
    /// If the leader has failed, as in no sample: how far to go along the follower's samples, which
    /// should then fail too.
    horizon: Option<usize>,
    /// The last places at which one side was left to finish a loop, and that side.
    finishing: Option<(Places, usize)>,
}

pub struct Explorer<'e, 'a> {
    pub sides: &'a [Side; 2],
    pub traces: &'a [[Trace; 2]],
    pub schedule: &'e mut Schedule<'a>,
    pub from: Places,
    /// The trails that are edges, and the words of those and of the ones that are impossible.
    pub found: (Vec<Trail>, Vec<Words>),
    /// The trails that go on, and those that do unless they are impossible.
    pub open: (Vec<Trail>, Vec<Trail>),
}

impl Explorer<'_, '_> {
    /// False if the schedule had to change, so that all must be done again.
    pub fn explore(
        &mut self,
        state: &State,
        cursors: Vec<Cursor>,
        reasoner: &mut Reasoner,
    ) -> Result<bool, Stuck> {
        let stride = Stride { to: self.from, steps: [0; 2] };
        let start = Trail {
            stride,
            state: state.clone(),
            words: Words::default(),
            doubts: 0,
            cursors,
            pursuit: None,
            horizon: None,
            finishing: None,
        };
        self.depart(start, reasoner);
        for count in 0.. {
            reasoner.budget.check()?;
            if self.open.0.is_empty() {
                self.settle_doubts(reasoner)?;
            }
            let Some(trail) = self.open.0.pop() else { break };
            let Stride { to, steps } = trail.stride;
            if to.into_iter().all(flow::is_final) {
                if to[0] != to[1] && !reasoner.proves(&trail.state.path, Term::FALSE) {
                    return Err(Stuck::Endings(self.from, to));
                }
                self.end(trail, to == [flow::END; 2], reasoner);
                continue;
            }
            let is_too_long = trail.doubts > self.schedule.reach
                || steps[0] + steps[1] > MOST_PLAIN_STEPS
                || count > MOST_STEPS;
            if let Some(Pursuit { side, .. }) = trail.pursuit.filter(|own| self.is_due(own, to)) {
                if is_too_long {
                    return Err(Stuck::Apart(self.from));
                }
                self.step(&trail, side, reasoner);
                continue;
            }
            let rule = self.schedule.rule(to, reasoner);

            let finishing =
                if let Rule::Finish(side) = rule { Some((to, side)) } else { trail.finishing };
            let trail = Trail { pursuit: None, finishing, ..trail };
            match rule {
                Rule::Lockstep | Rule::Planned | Rule::Ratio { .. } | Rule::Alone(_) => {
                    self.end(trail, true, reasoner)
                }
                // What is left after the first few steps is a loop on its own.
                Rule::Finish(_)
                    if self.schedule.strategy == Strategy::Planned
                        && (is_too_long || self.from.into_iter().any(flow::is_final)) =>
                {
                    self.end(trail, true, reasoner)
                }
                // One side does not catch up, so the other had better leave its loop first.
                Rule::Clock { .. } if is_too_long && finishing.is_none() => {
                    self.schedule.rules.insert(to, Rule::Finish(usize::from(steps[0] > steps[1])));
                    return Ok(false);
                }
                _ if is_too_long => {
                    let (places, side) = finishing
                        .filter(|_| self.schedule.strategy == Strategy::Learnt)
                        .ok_or(Stuck::Apart(self.from))?;
                    self.schedule.rules.insert(places, Rule::Alone(side));
                    return Ok(false);
                }
                Rule::Finish(side) => self.step(&trail, side, reasoner),
                Rule::Clock { counters, rising } => self.compare(trail, counters, rising, reasoner),
            }
        }
        Ok(true)
    }

    fn is_due(&self, pursuit: &Pursuit, to: Places) -> bool {
        let stays = |side: usize| {
            self.sides[side].flow.around(to[side]).any(|outer| outer == self.from[side])
        };
        pursuit.stop.arrivals > 0
            && !flow::is_final(to[pursuit.side])
            && (!pursuit.within_loops || stays(0) && stays(1))
    }

    fn end(&mut self, trail: Trail, is_edge: bool, reasoner: &mut Reasoner) {
        self.found.1.push(trail.words.clone());
        if is_edge && let Some(state) = trail.state.clone().simplified(reasoner.terms) {
            self.found.0.push(Trail { state, ..trail });
        }
    }

    /// The first step from the node, which says what the other side owes.
    fn depart(&mut self, start: Trail, reasoner: &mut Reasoner) {
        let rule = self.schedule.rule(self.from, reasoner);
        let (leader, arrivals) = match (rule, &self.schedule.plan) {
            (Rule::Finish(side) | Rule::Alone(side), _) => (side, 0),
            (Rule::Ratio { leader, steps }, _) => (leader, steps),
            (Rule::Planned, Some(plan)) => (plan.leader, 0),
            _ => (1, 1),
        };
        let trails = self.successors(&start, leader, reasoner);
        let is_alone = trails.len() == 1;
        for (step, mut trail) in trails {
            let Some(state) = trail.state.clone().simplified(reasoner.terms) else {
                self.end(trail, false, reasoner);
                continue;
            };
            trail.state = state;
            let (mut stop, to) = (Stop::at(None, arrivals), trail.stride.to[leader]);
            match self.schedule.plan.as_ref().filter(|_| rule == Rule::Planned) {
                Some(plan) if to == flow::FAILED && trail.cursors.is_empty() => {
                    trail.horizon = Some(1 + plan.longest.get(&self.from).unwrap_or(&0));
                    trail.cursors = start.cursors.clone();
                }
                Some(plan) if !flow::is_final(to) => stop = plan.stop(self.sides, self.from, step),
                _ => {}
            }
            trail.pursuit = Some(Pursuit {
                side: 1 - leader,
                stop,
                within_loops: matches!(rule, Rule::Ratio { .. }),
            });
            self.file(trail, is_alone, reasoner);
        }
    }

    /// With the number of each one's step.
    fn successors(
        &mut self,
        trail: &Trail,
        side: usize,
        reasoner: &mut Reasoner,
    ) -> Vec<(usize, Trail)> {
        let (place, mut trails) = (trail.stride.to[side], Vec::new());
        for (number, (to, step)) in self.sides[side].flow.steps[place].iter().enumerate() {
            let (mut words, mut stride) = (trail.words.clone(), trail.stride);
            words[side].push_front_mut((place, number));
            let Some(state) = trail.state.then(reasoner.terms, step) else {
                self.found.1.push(words);
                continue;
            };
            (stride.to[side], stride.steps[side]) = (*to, stride.steps[side] + 1);
            let follows = |&(run, mut at): &Cursor| {
                (self.traces[run][side].get(at[side])?.step == Some(number)).then_some(())?;
                at[side] += 1;
                Some((run, at))
            };
            let cursors = trail.cursors.iter().filter_map(follows).collect();
            let pursuit = trail.pursuit.map(|own| Pursuit { stop: own.stop.after(*to), ..own });
            trails.push((number, Trail { stride, state, words, cursors, pursuit, ..*trail }));
        }
        trails
    }

    fn step(&mut self, trail: &Trail, side: usize, reasoner: &mut Reasoner) {
        let trails = self.successors(trail, side, reasoner);
        let is_alone = trails.len() == 1;
        trails.into_iter().for_each(|own| self.file(own.1, is_alone, reasoner));
    }

    fn file(&mut self, mut trail: Trail, is_alone: bool, reasoner: &mut Reasoner) {
        let Stride { to, steps } = trail.stride;
        trail.doubts += usize::from(!is_alone);
        let is_beyond = trail.horizon.take_if(|own| steps[0] + steps[1] > *own).is_some();
        if is_beyond {
            let Some(state) = trail.state.clone().simplified(reasoner.terms) else {
                return self.end(trail, false, reasoner);
            };
            (trail.state, trail.cursors) = (state, Vec::new());
        }
        let is_over = to.into_iter().all(flow::is_final);
        let is_harmless = is_over && to[0] == to[1] && to[0] != flow::END;
        let is_likely = is_alone && !is_beyond || !trail.cursors.is_empty();
        if is_harmless || is_likely && (!is_over || to[0] == to[1]) {
            &mut self.open.0
        } else {
            &mut self.open.1
        }
        .push(trail);
    }

    fn settle_doubts(&mut self, reasoner: &mut Reasoner) -> Result<(), Spent> {
        let all = std::mem::take(&mut self.open.1);
        let mut groups = if all.len() == 2 {
            Vec::from_iter(all.into_iter().map(|own| vec![own]))
        } else {
            vec![all]
        };
        while let Some(mut trails) = groups.pop() {
            reasoner.budget.check()?;
            let paths =
                trails.iter().map(|own| own.state.clone().with_values(Values::new())).collect();
            if State::merge_all(reasoner.terms, paths)
                .is_none_or(|any| reasoner.rules_out(&any.path))
            {
                self.found.1.extend(trails.into_iter().map(|own| own.words));
            } else if trails.len() == 1 {
                self.open.0.append(&mut trails);
            } else {
                for trail in trails {
                    match trail.state.clone().simplified(reasoner.terms) {
                        Some(state) => groups.push(vec![Trail { state, ..trail }]),
                        None => self.found.1.push(trail.words),
                    }
                }
            }
        }
        Ok(())
    }

    /// Where the counters are equal the trail ends, and elsewhere the side that is behind steps.
    fn compare(
        &mut self,
        trail: Trail,
        symbols: [Symbol; 2],
        rising: bool,
        reasoner: &mut Reasoner,
    ) {
        let counters = symbols.map(|symbol| reasoner.terms.read(&trail.state.values, symbol));
        let mut is_impossible = true;
        for (op, behind) in [
            (Op::Eq, None),
            (Op::Lt, Some(usize::from(!rising))),
            (Op::Gt, Some(usize::from(rising))),
        ] {
            let order = reasoner.terms.apply(op, &counters);
            let state = trail.state.clone().learn(reasoner.terms, order);
            let Some(state) =
                state.filter(|state| order == Term::TRUE || !reasoner.rules_out(&state.path))
            else {
                continue;
            };
            let trail = Trail { state, ..trail.clone() };
            is_impossible = false;
            match behind {
                Some(side) => self.step(&trail, side, reasoner),
                None => self.end(trail, true, reasoner),
            }
        }
        if is_impossible {
            self.end(trail, false, reasoner);
        }
    }
}
