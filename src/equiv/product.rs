//! The two programs as one graph, whose nodes are the pairs of places at which they are compared.
//!
//! The schedule only says who moves. Every step that a side can take is followed unless z3 rules
//! it out, so the edges from a node cover all runs of both programs from there. It is a graph and
//! not a program for the VCGen, since how many iterations match depends on the path, and a graph can
//! be unfolded as its invariants become known.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use super::{
    schedule::{Places, Rule, Schedule},
    side::{Side, Trace},
};
use crate::{
    base::{Spent, tuning},
    infer::{Clauses, Guess, Origin, Seeds, Vocabulary},
    ir::Store,
    logic::{Evaluator, Op, Sort, Symbol, Term},
    vc::{
        Reasoner, State,
        flow::{self, START},
    },
};

/// Steps in one edge whose guards work out by themselves, as in a loop to a constant.
const MOST_PLAIN_STEPS: usize = 2_000;
/// Steps in all the edges from one node.
const MOST_STEPS: usize = 20_000;
const MOST_SAMPLES: usize = 120;
const MOST_CONDITIONS: usize = 6;
/// Among this many counters, squares and products are tried too.
const MOST_SQUARED: usize = 5;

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

#[derive(Clone)]
struct Trail {
    stride: Stride,
    state: State,
    /// How many of its steps took the solver to settle.
    doubts: usize,
}

/// A step to a node, or out of the graph. Its state goes on from that of the node it leaves.
pub struct Edge {
    pub to: Option<usize>,
    pub state: State,
    pub stride: Stride,
}

#[derive(Default)]
pub struct Node {
    conjuncts: Vec<Term>,
    /// The invariant, or `None` if no run gets here.
    pub state: Option<State>,
    /// Those of its equations that say what a variable is.
    pub equations: Vec<Term>,
    pub edges: Vec<Edge>,
}

pub struct Product<'a> {
    sides: &'a [Side; 2],
    seeds: &'a Seeds,
    schedule: Schedule<'a>,
    samples: BTreeMap<Places, Vec<[&'a Store; 2]>>,
    pub places: IndexSet<Places>,
    /// In the same order. Runs start at the first.
    pub nodes: Vec<Node>,
    /// Whether invariants may have cases, squares and quantifiers.
    rich: bool,
}

impl<'a> Product<'a> {
    pub fn new(
        sides: &'a [Side; 2],
        seeds: &'a Seeds,
        traces: &'a [[Trace; 2]],
        (start, wanted): (&[Term], &[Symbol]),
        rich: bool,
        reasoner: &mut Reasoner,
    ) -> Self {
        let (mut schedule, mut samples) =
            (Schedule::learn(sides, traces, wanted, reasoner), BTreeMap::<_, Vec<_>>::new());
        for pair in traces {
            let mut visits = BTreeMap::<_, Vec<_>>::new();
            schedule.follow(
                pair,
                &mut |places, _, states| visits.entry(places).or_default().push(states),
                reasoner,
            );
            for (places, all) in visits {
                // The first few, some from the middle, and the last.
                let chosen = (0..all.len())
                    .filter(|&at| at < 3 || at.is_power_of_two() && at > 8 || at + 1 == all.len());
                samples.entry(places).or_default().extend(chosen.map(|at| all[at]));
            }
        }
        let nodes = vec![Node { conjuncts: start.to_vec(), ..Node::default() }];
        Product { sides, seeds, schedule, samples, places: [[START; 2]].into(), nodes, rich }
    }

    /// The trails that go on from one of `cases`, which together cover all of `trail`.
    fn feasible(
        trail: &Trail,
        cases: Vec<(Stride, State)>,
        reasoner: &mut Reasoner,
    ) -> Result<Vec<Trail>, Spent> {
        let (mut trails, count) = (Vec::new(), cases.len());
        for (number, (stride, mut state)) in (1..).zip(cases) {
            reasoner.budget.check()?;
            if number == count && trails.is_empty() {
                // It is the only one left, so its condition says nothing new.
                state.path = trail.state.path.clone();
            } else if reasoner.rules_out(&state.path) {
                continue;
            }
            trails.push(Trail { stride, state, doubts: trail.doubts + usize::from(count > 1) });
        }
        Ok(trails)
    }

    fn step(
        &self,
        trail: &Trail,
        side: usize,
        reasoner: &mut Reasoner,
    ) -> Result<Vec<Trail>, Spent> {
        let case = |(to, step): &(usize, State)| {
            let mut stride = trail.stride;
            (stride.to[side], stride.steps[side]) = (*to, stride.steps[side] + 1);
            Some((stride, trail.state.then(reasoner.terms, step)?))
        };
        let cases =
            self.sides[side].flow.steps[trail.stride.to[side]].iter().filter_map(case).collect();
        Product::feasible(trail, cases, reasoner)
    }

    /// The steps that leave a node, before the schedule looks again.
    fn depart(&mut self, start: Trail, reasoner: &mut Reasoner) -> Result<Vec<Trail>, Spent> {
        let from = start.stride.to;
        let rule =
            if from == [START; 2] { Rule::Lockstep } else { self.schedule.rule(from, reasoner) };
        let (leader, steps) = match rule {
            Rule::Finish(side) | Rule::Alone(side) => (side, 0),
            Rule::Ratio { leader, steps } => (leader, steps),
            Rule::Clock { .. } | Rule::Lockstep => (1, 1),
        };
        let stays = |trail: &Trail, side: usize| {
            self.sides[side].flow.around(trail.stride.to[side]).any(|outer| outer == from[side])
        };
        let (mut waiting, mut trails) = (self.step(&start, leader, reasoner)?, Vec::new());
        while let Some(trail) = waiting.pop() {
            let has_left =
                matches!(rule, Rule::Ratio { .. }) && !(stays(&trail, 0) && stays(&trail, 1));
            if trail.stride.steps[1 - leader] == steps || has_left {
                trails.push(trail);
            } else {
                waiting.extend(self.step(&trail, 1 - leader, reasoner)?);
            }
        }
        Ok(trails)
    }

    fn edge(&mut self, Trail { stride, state, .. }: Trail) -> Edge {
        let is_final = stride.to.into_iter().all(flow::is_final);
        Edge { to: (!is_final).then(|| self.places.insert_full(stride.to).0), state, stride }
    }

    fn vocabulary(&self, places: Places, reasoner: &mut Reasoner) -> Vocabulary {
        let both = || self.sides.iter().zip(places);
        let scope: BTreeSet<Symbol> =
            both().flat_map(|(side, place)| side.scope(place, reasoner.terms)).collect();
        let entries: Vec<_> = both().flat_map(|(side, place)| side.entries_near(place)).collect();
        let mut vocabulary = self.seeds.vocabulary(&scope, &entries, self.rich, reasoner.terms);
        if !self.rich {
            return vocabulary;
        }
        let (mut conditions, mut counters) = (IndexSet::new(), IndexSet::new());
        for (side, place) in both() {
            let Some(head) = side.flow.head(place) else { continue };
            conditions.extend([head.guard, reasoner.terms.opposite(head.guard)]);
            for &symbol in &head.in_guard {
                let (now, entry) =
                    (reasoner.terms.symbol(symbol), side.entries(place).get(&symbol).copied());
                if reasoner.terms.sort(now) == Sort::Int {
                    conditions
                        .extend(entry.map(|entry| reasoner.terms.apply(Op::Ne, &[now, entry])));
                    counters.extend([now].into_iter().chain(entry));
                }
            }
        }
        for (side, place) in both() {
            // What an iteration adds, the whole loop adds many times.
            let round = side.flow.steps[place].iter().filter(|(to, _)| *to == place);
            let values: Vec<Term> =
                round.flat_map(|(_, step)| step.values.values().copied()).collect();
            let is_constant = |symbol: &Symbol| {
                side.flow.head(place).is_some_and(|head| !head.written.contains(symbol))
            };
            let constants = reasoner
                .terms
                .symbols(&values)
                .into_iter()
                .filter(is_constant)
                .map(|symbol| reasoner.terms.symbol(symbol));
            counters
                .extend(constants.filter(|&constant| reasoner.terms.sort(constant) == Sort::Int));
        }
        for &branch in &self.seeds.branches {
            if reasoner.terms.symbols(&[branch]).iter().all(|symbol| scope.contains(symbol)) {
                conditions.extend([branch, reasoner.terms.opposite(branch)]);
            }
        }
        vocabulary.conditions = conditions.into_iter().take(MOST_CONDITIONS).collect();
        // What one side sums up alone, the other may have as a formula.
        if places.contains(&flow::END) {
            let counters: Vec<Term> = counters.into_iter().take(MOST_SQUARED).collect();
            let pairs = counters
                .iter()
                .enumerate()
                .flat_map(|(at, &a)| counters[..=at].iter().map(move |&b| [a, b]));
            vocabulary
                .features
                .extend(pairs.map(|factors| reasoner.terms.apply(Op::Mul, &factors)));
        }
        vocabulary
    }

    /// Edges that cover every step from `node` in `state`.

    fn edges(
        &mut self,
        reasoner: &mut Reasoner,
        node: usize,
        state: &State,
    ) -> Result<Vec<Edge>, Stuck> {
        let from = self.places[node];
        let start =
            Trail { stride: Stride { to: from, steps: [0; 2] }, state: state.clone(), doubts: 0 };
        let (mut waiting, mut ends) = (self.depart(start, reasoner)?, Vec::new());
        for count in 0.. {
            let Some(trail) = waiting.pop() else { break };
            let Stride { to, steps } = trail.stride;
            if to.into_iter().all(flow::is_final) {
                if to[0] != to[1] && !reasoner.proves(&trail.state.path, Term::FALSE) {
                    return Err(Stuck::Endings(from, to));
                }
                ends.extend((to == [flow::END; 2]).then_some(trail));
                continue;
            }
            let is_too_long = trail.doubts > self.schedule.reach
                || steps[0] + steps[1] > MOST_PLAIN_STEPS
                || count > MOST_STEPS;
            match self.schedule.rule(to, reasoner) {
                Rule::Lockstep | Rule::Ratio { .. } | Rule::Alone(_) => ends.push(trail),
                Rule::Finish(side) if is_too_long => {
                    self.schedule.rules.insert(to, Rule::Alone(side));
                    return self.edges(reasoner, node, state);
                }
                Rule::Finish(side) => waiting.extend(self.step(&trail, side, reasoner)?),
                Rule::Clock { .. } if is_too_long => return Err(Stuck::Apart(from)),
                Rule::Clock { counters, rising } => {
                    let counters =
                        counters.map(|symbol| reasoner.terms.read(&trail.state.values, symbol));
                    let mut cases = Vec::new();
                    for (op, behind) in [
                        (Op::Eq, None),
                        (Op::Lt, Some(usize::from(!rising))),
                        (Op::Gt, Some(usize::from(rising))),
                    ] {
                        let order = reasoner.terms.apply(op, &counters);
                        let state = trail.state.clone().learn(reasoner.terms, order);
                        cases.extend(
                            state
                                .filter(|state| {
                                    order == Term::TRUE || !reasoner.rules_out(&state.path)
                                })
                                .map(|state| (state, behind)),
                        );
                    }
                    for (state, behind) in cases {
                        let trail = Trail { state, ..trail };
                        match behind {
                            Some(side) => waiting.extend(self.step(&trail, side, reasoner)?),
                            None => ends.push(trail),
                        }
                    }
                }
            }
        }
        Ok(ends.into_iter().map(|trail| self.edge(trail)).collect())
    }
}

/// Each node is both an unknown and the clause for the steps from it.
impl Clauses for Product<'_> {
    type Error = Stuck;
    const IS_TRUSTED: bool = true;

    fn steps(
        &mut self,
        node: usize,
        reasoner: &mut Reasoner,
    ) -> Result<Vec<(usize, State)>, Stuck> {
        let conjuncts = std::mem::take(&mut self.nodes[node].conjuncts);
        let (state, solved) = State::solved(reasoner.terms, &conjuncts);
        let edges =
            state.as_ref().map_or(Ok(Vec::new()), |state| self.edges(reasoner, node, state))?;
        let steps = edges.iter().filter_map(|edge| Some((edge.to?, edge.state.clone()))).collect();
        let equations = solved.into_iter().map(|at| conjuncts[at]).collect();
        self.nodes[node] = Node { conjuncts, state, equations, edges };
        self.nodes.resize_with(self.places.len(), Node::default);
        Ok(steps)
    }

    fn update(&mut self, node: usize, conjuncts: Vec<Term>) -> Vec<usize> {
        self.nodes[node].conjuncts = conjuncts;
        vec![node]
    }

    fn first_guess(&mut self, node: usize, reasoner: &mut Reasoner) -> Guess {
        let places = self.places[node];
        let mut guess = Guess::new(self.vocabulary(places, reasoner));

        let mut samples = self.samples.get(&places).cloned().unwrap_or_default();
        // Small numbers first keep the coefficients small on the way.
        samples.sort_by_cached_key(|states| {
            states
                .iter()
                .flat_map(|state| state.0.values())
                .map(|value| value.words())
                .sum::<usize>()
        });
        let spacing = samples.len().div_ceil(MOST_SAMPLES).max(1);
        for states in samples.into_iter().step_by(spacing) {
            let mut evaluator =
                Evaluator::new(reasoner.terms, reasoner.budget.within(tuning::MODEL));
            evaluator.invents = true;

            evaluator.bind_all(states.iter().flat_map(|state| &state.0));
            guess.admit(&mut |term| evaluator.value(term).ok(), Origin::Run);
        }
        guess.drop_coincidences();
        guess
    }
}
