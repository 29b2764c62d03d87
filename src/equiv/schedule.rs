//! Which program takes the next step, and where the two are compared.
//!
//! Any schedule is sound. A good one compares them where they agree, so it is chosen by trying the
//! alternatives on the traces of real runs.

use std::{cmp::Ordering, collections::BTreeMap};

use super::{
    partners::{Partners, are_strangers, lagging},
    plan::Plan,
    side::Side,
};
use crate::{
    base::{Budget, tuning},
    ir::{Statement, Store},
    logic::{Int, Sort, Symbol},
    vc::{
        Reasoner,
        flow::{self, Place, Trace},
    },
};

/// A place in each program.
pub type Places = [Place; 2];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// They are compared where these counters are equal, and then both step. Elsewhere the one that is
    /// behind steps.
    Clock { counters: [Symbol; 2], rising: bool },
    /// They are compared, and both step.
    Lockstep,
    /// They are compared, and step as the plan says.
    Planned,
    /// They are compared, and `leader` steps. Unless it leaves its loop, the other takes `steps`.
    Ratio { leader: usize, steps: usize },
    /// This side steps, which it is expected to do only a few times.
    Finish(usize),
    /// They are compared, and this side steps.
    Alone(usize),
}

/// What agreement on a variable is worth: on one that is to be proved equal, and on any other.
const WANTED: i64 = 8;
const OTHER: i64 = 2;
/// What it costs if a clock stays apart for longer than a proof can follow.
const LOST: i64 = 1_000;
const FURTHEST_REACH: usize = 300;
/// Visits in a run that is followed to its end.
pub const LONGEST_UNWINDING: usize = 70;
/// Counters with different names, or that no guard mentions, are tried as clocks too, but not first.
const MOST_OTHER_CLOCKS: usize = 4;
/// Visits in the traces, over all the schedules that are tried.
const MOST_VISITS: usize = 4_000_000;

/// How the rules are chosen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    /// One side leads, and the other keeps up with it.
    Planned,
    /// Each is followed to its end, which suits only runs that are all short.
    Unwound,
    /// By trying the alternatives. This also suits loops that were split, fused or moved.
    Learnt,
}

pub struct Schedule<'a> {
    sides: &'a [Side; 2],
    pub strategy: Strategy,
    pub plan: Option<Plan>,
    partners: Partners,
    wanted: Vec<Symbol>,
    pub rules: BTreeMap<Places, Rule>,
    /// The most steps of one side that a step of the other is likely to stand for.
    pub reach: usize,
    /// For each pair of places met so far, the rules that make sense there, best guess first.
    options: BTreeMap<Places, Vec<Rule>>,
}

impl<'a> Schedule<'a> {
    pub fn new(
        strategy: Strategy,
        sides: &'a [Side; 2],
        traces: &[[Trace; 2]],
        wanted: &[Symbol],
        reasoner: &mut Reasoner,
    ) -> Self {
        let plan =
            (strategy == Strategy::Planned).then(|| Plan::new(sides, traces, reasoner.budget));
        let reach = match &plan {
            Some(plan) => {
                let exits = sides[plan.leader].decisions.iter().map(|own| own.len() / 2);
                3 + plan.longest.values().map(|own| 2 * own).chain(exits).max().unwrap_or(0)
            }
            None if strategy == Strategy::Unwound => 2 * LONGEST_UNWINDING,
            None => reach(sides, reasoner),
        };
        let partners =
            Partners::new(sides, if strategy == Strategy::Learnt { traces } else { &[] });
        let mut schedule = Schedule {
            sides,
            strategy,
            plan,
            partners,
            wanted: wanted.to_vec(),
            reach,
            rules: BTreeMap::new(),
            options: BTreeMap::new(),
        };
        if strategy == Strategy::Learnt {
            schedule.improve(traces, wanted, reasoner);
        }
        schedule
    }

    /// Changes one rule at a time, for as long as that makes the traces agree better.
    fn improve(&mut self, traces: &[[Trace; 2]], wanted: &[Symbol], reasoner: &mut Reasoner) {
        let mut best = self.score(traces, wanted, reasoner);
        let mut trials = MOST_VISITS / (1 + traces.iter().flatten().map(Vec::len).sum::<usize>());
        while trials > 0 {
            let mut change = None;
            for (places, mut options) in self.options.clone() {
                let current = self.rules[&places];
                if options.contains(&Rule::Lockstep) {
                    options.extend(ratios(places, traces));
                }
                for rule in options.into_iter().filter(|&rule| rule != current) {
                    if trials == 0 || reasoner.budget.is_spent() {
                        break;
                    }
                    trials -= 1;
                    self.rules.insert(places, rule);
                    let score = self.score(traces, wanted, reasoner);
                    // A rule must do clearly better than the one that seemed sensible.
                    if score > best + best.abs() / 50 {
                        (best, change) = (score, Some((places, rule)));
                    }
                }
                self.rules.insert(places, current);
            }
            let Some((places, rule)) = change else { break };
            self.rules.insert(places, rule);
        }
    }

    /// Not both places may be final.
    pub fn rule(&mut self, places: Places, reasoner: &mut Reasoner) -> Rule {
        if let Some(&known) = self.rules.get(&places) {
            return known;
        }
        let options = self.sensible_rules(places, reasoner);
        self.rules.insert(places, options[0]);
        self.options.entry(places).or_insert(options)[0]
    }

    fn sensible_rules(&self, places: Places, reasoner: &mut Reasoner) -> Vec<Rule> {
        if let Some(ended) = places.into_iter().position(flow::is_final) {
            // Its own invariants are easier to prove one iteration at a time.
            let is_known = !self.sides[1 - ended].invariants.is_empty();
            // With no loop on the other side there is no remainder to run out, only a loop to unwind.
            let is_lone = self.strategy == Strategy::Learnt
                && self.sides[ended].flow.heads().next().is_none();
            return vec![if is_known || is_lone {
                Rule::Alone(1 - ended)
            } else {
                Rule::Finish(1 - ended)
            }];
        }
        match self.strategy {
            Strategy::Planned => return vec![Rule::Planned],
            Strategy::Unwound => return vec![Rule::Finish(0)],
            Strategy::Learnt if places == [flow::START; 2] => return vec![Rule::Lockstep],
            Strategy::Learnt => {}
        }
        if are_strangers(self.sides, places) {
            return vec![Rule::Finish(0), Rule::Finish(1)];
        }
        let mut rules = Vec::new();
        let guards = [0, 1].map(|side| {
            self.sides[side].flow.head(places[side]).map_or(&[][..], |head| &head.in_guard)
        });
        let mut other_clocks = Vec::new();
        let is_guarded = |counters: &[Symbol; 2]| {
            guards[0].contains(&counters[0]) || guards[1].contains(&counters[1])
        };
        let namesakes = self.sides[1].own.iter().map(|(&symbol, &copy)| [symbol, copy]);
        let strangers = guards[0].iter().flat_map(|&a| guards[1].iter().map(move |&b| [a, b]));
        for counters in strangers.chain(namesakes).collect::<indexmap::IndexSet<_>>() {
            let is_obvious =
                is_guarded(&counters) && self.sides[1].symbol(counters[0]) == counters[1];
            let [first, second] = [0, 1]
                .map(|side| directions(&self.sides[side], places[side], counters[side], reasoner));
            let clocks = first
                .into_iter()
                .filter(|rising| second.contains(rising))
                .map(|rising| Rule::Clock { counters, rising });
            if is_obvious { &mut rules } else { &mut other_clocks }.extend(clocks);
        }
        let [a, b] = [0, 1].map(|side| self.sides[side].flow.around(places[side]).count());
        let deeper = usize::from(b > a);
        rules.extend(if a == b {
            [Rule::Lockstep, Rule::Finish(0)]
        } else {
            [Rule::Finish(deeper), Rule::Lockstep]
        });
        rules.push(Rule::Finish(1 - deeper));
        rules.extend(other_clocks.into_iter().take(MOST_OTHER_CLOCKS));
        let behind =
            self.partners.behind(places).or_else(|| lagging(self.sides, places, &self.wanted));
        rules.splice(..0, behind.filter(|_| a == b).map(Rule::Finish));
        rules
    }

    fn score<'t>(
        &mut self,
        traces: &'t [[Trace; 2]],
        wanted: &[Symbol],
        reasoner: &mut Reasoner,
    ) -> i64 {
        let (sides, mut score) = (self.sides, 0);
        // By places and variable: how often it was compared there, and how often it agreed.
        let mut tallies: BTreeMap<(Places, Symbol), [i64; 2]> = BTreeMap::new();
        let (mut last, mut was_alone): (Option<[&Store; 2]>, _) = (None, false);
        let mut visit = |places: Places, rule, states: [&'t Store; 2]| {
            if places == [flow::START; 2] {
                return;
            }
            let heads = sides[0].flow.head(places[0]).zip(sides[1].flow.head(places[1]));
            let heads = heads.filter(|_| !matches!(rule, Rule::Finish(_)));
            // One step alone is just a loop finding that it is over.
            score -=
                i64::from(std::mem::replace(&mut was_alone, heads.is_none()) && heads.is_none());
            let Some((a, b)) = heads else { return };
            if last
                .replace(states)
                .is_some_and(|last| (0..2).any(|side| std::ptr::eq(last[side], states[side])))
            {
                return;
            }
            for (symbol, copy) in
                a.written.iter().filter_map(|symbol| sides[1].own.get_key_value(symbol))
            {
                let matters = b.written.contains(copy)
                    && sides[0].is_live(places[0], *symbol)
                    && sides[1].is_live(places[1], *copy);
                let in_guards = [a.in_guard.contains(symbol), b.in_guard.contains(copy)];
                let is_forced = matches!(rule, Rule::Clock { counters, .. } if counters == [*symbol, *copy])
                    && in_guards == [false; 2];
                if matters && !is_forced {
                    let agrees = states[0].0.get(symbol) == states[1].0.get(copy);
                    let tally = tallies.entry((places, *symbol)).or_default();
                    *tally = [tally[0] + 1, tally[1] + i64::from(agrees)];
                    score -= if !agrees && in_guards == [true; 2] { OTHER } else { 0 };
                }
            }
        };
        let is_lost = |&pair: &&'t [Trace; 2]| {
            !self.follow(
                pair,
                &mut |places, rule, at| {
                    visit(places, rule, [0, 1].map(|side| &pair[side][at[side]].state))
                },
                reasoner,
            )
        };
        let lost = traces.iter().filter(is_lost).count();
        // Agreement now and then is chance, and worth little.
        let worth = |((_, symbol), [compared, agreed]): ((Places, Symbol), [i64; 2])| {
            (if wanted.contains(&symbol) { WANTED } else { OTHER }) * agreed.pow(3)
                / compared.pow(2)
        };
        score + tallies.into_iter().map(worth).sum::<i64>() - LOST * lost as i64
    }

    /// Steps through two traces by the rules, and shows `visit` each pair of positions at which they
    /// are compared or one side finishes alone. False if they do not come together again.
    pub fn follow(
        &mut self,
        traces: &[Trace; 2],
        visit: &mut dyn FnMut(Places, Rule, [usize; 2]),
        reasoner: &mut Reasoner,
    ) -> bool {
        let (mut at, mut lag) = ([0, 0], 0);
        Budget::spend((traces[0].len() + traces[1].len()) as u64 * 4 * tuning::EVALUATION);
        while let (Some(a), Some(b)) = (traces[0].get(at[0]), traces[1].get(at[1]))
            && !(flow::is_final(a.place) && flow::is_final(b.place))
            && lag <= self.reach
        {
            let (places, rule) = ([a.place, b.place], self.rule([a.place, b.place], reasoner));
            if let Rule::Clock { counters, rising } = rule {
                let order = a.state.int(counters[0]).cmp(&b.state.int(counters[1]));
                if order != Ordering::Equal {
                    at[usize::from((order == Ordering::Greater) == rising)] += 1;
                    lag += 1;
                    continue;
                }
            }
            visit(places, rule, at);
            lag = 0;
            match rule {
                Rule::Clock { .. } | Rule::Lockstep => at = at.map(|at| at + 1),
                Rule::Finish(side) | Rule::Alone(side) => at[side] += 1,
                Rule::Planned => {
                    let Some(plan) = &self.plan else { break };
                    let (leader, step) = (plan.leader, [a, b][plan.leader].step.unwrap_or(0));
                    at[leader] += 1;
                    if traces[leader]
                        .get(at[leader])
                        .is_some_and(|next| !flow::is_final(next.place))
                    {
                        at[1 - leader] = plan
                            .stop(self.sides, places, step)
                            .in_trace(&traces[1 - leader], at[1 - leader]);
                    }
                }
                Rule::Ratio { leader, steps } => {
                    let stays = |side: usize, at: usize| {
                        traces[side].get(at).is_some_and(|next| {
                            self.sides[side]
                                .flow
                                .around(next.place)
                                .any(|outer| outer == places[side])
                        })
                    };
                    at[leader] += 1;
                    for _ in 0..if stays(leader, at[leader]) { steps } else { 0 } {
                        at[1 - leader] += usize::from(stays(1 - leader, at[1 - leader]));
                    }
                }
            }
        }
        lag <= self.reach
    }
}

/// A step of an unrolled loop has a statement for each iteration, or else a stride as long.
fn reach(sides: &[Side; 2], reasoner: &mut Reasoner) -> usize {
    let mut reach = 0;
    for side in sides {
        reach = reach.max(side.program.statements().len());
        for (place, head) in side.flow.heads() {
            let steps = side.flow.steps[place].iter().flat_map(|(_, step)| &step.values);
            for (&symbol, &value) in steps.filter(|(symbol, _)| head.in_guard.contains(symbol)) {
                let stride =
                    reasoner.terms.difference(value, reasoner.terms.symbol(symbol)).as_constant();
                reach = reach.max(
                    stride
                        .and_then(|stride| usize::try_from(2 * &stride * stride.signum()).ok())
                        .unwrap_or(0),
                );
            }
        }
    }
    4 + reach.min(FURTHEST_REACH)
}

/// How often the one loop goes round for each round of the other, in the longest runs.
fn ratios(places: Places, traces: &[[Trace; 2]]) -> Vec<Rule> {
    let rounds = |pair: &[Trace; 2]| {
        [0, 1].map(|side| {
            pair[side]
                .chunk_by(|a, b| a.place == b.place)
                .filter(|stay| stay[0].place == places[side])
                .map(|stay| stay.len() - 1)
                .max()
                .unwrap_or(0)
        })
    };
    let whole = traces.iter().filter(|pair| {
        pair.iter().all(|trace| trace.last().is_some_and(|last| last.place == flow::END))
    });
    let Some([a, b]) =
        whole.map(rounds).filter(|&[a, b]| a.min(b) > 0).max_by_key(|&[a, b]| a.min(b))
    else {
        return Vec::new();
    };
    let (leader, steps) = (usize::from(b <= a), a.max(b) / a.min(b));
    [(leader, steps), (leader, steps + 1), (leader, (steps - 1).max(1)), (0, 1), (1, 1)]
        .map(|(leader, steps)| Rule::Ratio { leader, steps })
        .into()
}

/// Whether a loop may be counting up with `symbol`, or down. It is neither unless the loop writes
/// the symbol, and only ever adds something to it that the loop leaves alone.
fn directions(side: &Side, place: Place, symbol: Symbol, reasoner: &mut Reasoner) -> Vec<bool> {
    let now = reasoner.terms.symbol(symbol);
    let Some(head) = side
        .flow
        .head(place)
        .filter(|head| head.written.contains(&symbol) && reasoner.terms.sort(now) == Sort::Int)
    else {
        return Vec::new();
    };
    let is_this = |statement: &&Statement| matches!(statement, Statement::Loop(parts) if parts.entry == head.entry);
    let Some(Statement::Loop(parts)) = side.program.statements().into_iter().find(is_this) else {
        return Vec::new();
    };
    let mut directions = vec![true, false];
    for &(_, value) in parts
        .actions()
        .into_iter()
        .flat_map(|action| &side.program.action(action).writes)
        .filter(|write| write.0 == symbol)
    {
        let stride = reasoner.terms.minus(value.unwrap_or(now), now);
        let varies =
            reasoner.terms.symbols(&[stride]).iter().any(|other| head.written.contains(other));
        directions.retain(|&rising| {
            !varies
                && reasoner
                    .terms
                    .as_int(stride)
                    .is_none_or(|stride| (*stride > Int::ZERO) == rising)
        });
    }
    directions
}
