//! Shows that no run stays for ever on some edges of a graph.

use petgraph::{algo::kosaraju_scc, graphmap::DiGraphMap};

use super::{Edge, Node, Reasoner};
use crate::logic::{Op, Sort, Term};

/// A node on a cycle of the `chosen` edges that could not be shown to end.
///
/// In each strongly connected part it looks for a measure, among the distances in the nodes'
/// `guards`, that no edge raises. The edges on which it falls while it is at least 0 are taken
/// only finitely often. The search goes on without them.
pub fn endless_cycle<Label>(
    nodes: &[Node<Label>],
    chosen: impl Fn(&Label) -> bool,
    guards: &dyn Fn(usize) -> Vec<Term>,
    reasoner: &mut Reasoner,
) -> Option<usize> {
    let all = nodes.iter().enumerate().flat_map(|(from, node)| {
        node.edges.iter().filter_map(move |edge| Some((from, edge.to?, edge)))
    });
    let mut waiting = vec![all.filter(|(.., edge)| chosen(&edge.label)).collect::<Vec<_>>()];
    while let Some(edges) = waiting.pop() {
        for part in kosaraju_scc(&DiGraphMap::<usize, ()>::from_edges(
            edges.iter().map(|&(from, to, _)| (from, to)),
        )) {
            let within: Vec<_> = edges
                .iter()
                .copied()
                .filter(|(from, to, _)| part.contains(from) && part.contains(to))
                .collect();
            let Some(&(first, ..)) = within.first() else { continue };
            let measures = distances(
                &part.iter().flat_map(|&node| guards(node)).collect::<Vec<_>>(),
                reasoner,
            );
            let mut remaining = |measure| {
                let mut kept = Vec::new();
                for &(from, to, edge) in &within {
                    kept.extend(
                        (!falls(&nodes[from], edge, measure, reasoner)?)
                            .then_some((from, to, edge)),
                    );
                }
                (kept.len() < within.len()).then_some(kept)
            };
            match measures.into_iter().find_map(&mut remaining) {
                Some(kept) => waiting.push(kept),
                None => return Some(first),
            }
        }
    }
    None
}

/// Whether the measure is at least 0 and falls, or `None` if it may rise.
fn falls<Label>(
    from: &Node<Label>,
    edge: &Edge<Label>,
    measure: Term,
    reasoner: &mut Reasoner,
) -> Option<bool> {
    let (before, after) = (
        reasoner.value(&from.state.as_ref()?.values, measure),
        reasoner.value(&edge.state.values, measure),
    );
    let strictly =
        [reasoner.apply(Op::Lt, &[after, before]), reasoner.apply(Op::Ge, &[before, Term::ZERO])];
    let (strictly, weakly) =
        (reasoner.apply(Op::And, &strictly), reasoner.apply(Op::Le, &[after, before]));
    if reasoner.proves(&edge.state.facts, strictly) {
        Some(true)
    } else {
        reasoner.proves(&edge.state.facts, weakly).then_some(false)
    }
}

/// For each comparison in some normal formulas, what is at least 0 while it holds.
fn distances(guards: &[Term], reasoner: &mut Reasoner) -> Vec<Term> {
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
