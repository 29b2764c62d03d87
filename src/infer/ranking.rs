//! Shows that no run stays for ever on some edges of a graph.

use super::{Node, Reasoner, State, Values};
use crate::{
    infer::cycles::{self, Component, Cycles},
    logic::{Op, Sort, Term},
};

/// From one node to another, with the values before it and the state after.
pub struct Transition<'s> {
    pub ends: (usize, usize),
    pub before: &'s Values,
    pub after: &'s State,
}

struct Ranker<'r, 'a> {
    transitions: &'r [Transition<'r>],
    measures: &'r mut dyn FnMut(&[usize], &mut Reasoner) -> Vec<Term>,
    reasoner: &'r mut Reasoner<'a>,
}

impl Cycles for Ranker<'_, '_> {
    type Measure = Term;

    fn measures(&mut self, nodes: &[usize]) -> Vec<Term> {
        (self.measures)(nodes, self.reasoner)
    }

    fn falls(&mut self, edge: usize, &measure: &Term) -> Option<bool> {
        let (Transition { before, after, .. }, reasoner) =
            (&self.transitions[edge], &mut *self.reasoner);
        reasoner.in_time().ok()?;
        let [old, new] = [before, &after.values].map(|values| reasoner.value(values, measure));
        let mut holds = |relation, is_bounded: bool| {
            let bound =
                if is_bounded { reasoner.apply(Op::Ge, &[old, Term::ZERO]) } else { Term::TRUE };
            let both = [reasoner.apply(relation, &[new, old]), bound];
            let goal = reasoner.apply(Op::And, &both);
            reasoner.proves(&after.facts, goal)
        };
        if holds(Op::Lt, true) { Some(true) } else { holds(Op::Le, false).then_some(false) }
    }
}

/// A node on a cycle of the `chosen` edges that could not be shown to end. The measures are the
/// distances in the nodes' `guards`.
pub fn endless_cycle<Label>(
    nodes: &[Node<Label>],
    chosen: impl Fn(&Label) -> bool,
    guards: &dyn Fn(usize) -> Vec<Term>,
    reasoner: &mut Reasoner,
) -> Option<usize> {
    let mut transitions = Vec::new();
    for (from, node) in nodes.iter().enumerate() {
        let Some(state) = &node.state else { continue };
        let edges = node.edges.iter().filter(|edge| chosen(&edge.label));
        transitions.extend(edges.filter_map(|edge| {
            Some(Transition { ends: (from, edge.to?), before: &state.values, after: &edge.state })
        }));
    }
    let mut measures = |part: &[usize], reasoner: &mut Reasoner| {
        distances(&part.iter().flat_map(|&node| guards(node)).collect::<Vec<_>>(), reasoner)
    };
    let ends: Vec<_> = transitions.iter().map(|transition| transition.ends).collect();
    let mut ranker = Ranker { transitions: &transitions, measures: &mut measures, reasoner };
    cycles::strike_out(&mut ranker, &ends).err().map(|edge| ends[edge].0)
}

/// A `decreases` for the paths through one loop, made of some of `candidates`.
pub fn loop_measure(
    transitions: &[Transition],
    candidates: &[Term],
    reasoner: &mut Reasoner,
) -> Option<Vec<Term>> {
    // Each component must be at least 0 in every iteration, whether or not it falls there.
    let mut candidates = candidates.to_vec();
    candidates.retain(|&measure| {
        transitions.iter().all(|Transition { before, after, .. }| {
            let sides = [reasoner.value(before, measure), Term::ZERO];
            let bound = reasoner.apply(Op::Ge, &sides);
            reasoner.in_time().is_ok() && reasoner.proves(&after.facts, bound)
        })
    });
    let mut measures = |_: &[usize], _: &mut Reasoner| candidates.clone();
    let mut ranker = Ranker { transitions, measures: &mut measures, reasoner };
    let components = cycles::strike_out(&mut ranker, &vec![(0, 0); transitions.len()]).ok()?;
    let measure = |component| {
        if let Component::Measure(_, measure) = component { Some(measure) } else { None }
    };
    Some(components.into_iter().filter_map(measure).collect())
}

/// For each comparison in some normal formulas, what is at least 0 while it holds.
pub fn distances(guards: &[Term], reasoner: &mut Reasoner) -> Vec<Term> {
    let mut distances = indexmap::IndexSet::new();
    for term in reasoner.terms.subterms(guards) {
        let Some((op, &[a, b])) = reasoner.terms.as_app(term).filter(|(_, sides)| {
            sides.first().is_some_and(|&side| reasoner.terms.sort(side) == Sort::Int)
        }) else {
            continue;
        };
        distances.extend(matches!(op, Op::Ge | Op::Ne).then(|| reasoner.minus(a, b)));
        distances.extend(matches!(op, Op::Lt | Op::Ne).then(|| reasoner.minus(b, a)));
    }
    distances.into_iter().collect()
}
