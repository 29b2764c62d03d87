//! Lexicographic ranking functions, which show that no run goes round the cycles of a graph for ever.
//!
//! The graph is that of a loop's paths, of recursive calls, or of two programs side by side.

mod cases;
mod farkas;
mod guesses;

use std::collections::BTreeMap;

use petgraph::{algo::kosaraju_scc, graphmap::DiGraphMap};

pub use self::{
    cases::{by_cases, convex},
    guesses::{candidates, distances, for_parameters},
};
use crate::{
    logic::{self, Sort, Symbol, Term, Terms, Values},
    vc::{Path, Reasoner, State},
};

/// From one node to another, with the values before it and the state after.
#[derive(Clone)]
pub struct Transition {
    pub ends: (usize, usize),
    pub before: Values,
    pub after: State,
}

/// Its components, the most significant first.
pub type Measure = Vec<Term>;
/// By node.
pub type Measures = BTreeMap<usize, Measure>;
/// How hard to try a goal.
pub type Proves<'a> = fn(&mut Reasoner<'a>, &Path, Term) -> bool;

impl Transition {
    /// Whether the measure falls here or, with `may_stay`, does not rise.
    pub fn lowers<'a>(
        &self,
        measures: &Measures,
        may_stay: bool,
        proves: Proves<'a>,
        reasoner: &mut Reasoner<'a>,
    ) -> bool {
        let [old, new] = [(self.ends.0, &self.before), (self.ends.1, &self.after.values)].map(
            |(node, values)| {
                Vec::from_iter(
                    measures[&node].iter().map(|&own| reasoner.terms.value_in(values, own)),
                )
            },
        );
        let goal = logic::falls(reasoner.terms, &old, &new, may_stay);
        let goal = reasoner.terms.normal(goal);
        !reasoner.budget.is_spent() && proves(reasoner, &self.after.path, goal)
    }
}

/// For each number, the candidates with that number at all nodes. A shorter list starts again.
pub fn in_step(candidates: &BTreeMap<usize, Vec<Measure>>) -> impl Iterator<Item = Measures> {
    let count = candidates.values().map(Vec::len).max().unwrap_or(0);
    let numbered = |number: usize| {
        let pick =
            |own: &[Measure]| own.get(number % own.len().max(1)).cloned().unwrap_or_default();
        candidates.iter().map(|(&node, own)| (node, pick(own))).collect()
    };
    (0..count).map(numbered)
}

/// What the measure of a node may be made of.
pub struct Template {
    pub guesses: Vec<Measure>,
    /// If no guess will do, a linear combination of these is solved for.
    pub features: Vec<Term>,
}

impl Template {
    /// With the integers among some symbols for its features.
    pub fn over(guesses: Vec<Measure>, symbols: &[Symbol], terms: &Terms) -> Self {
        let features = symbols.iter().map(|&own| terms.symbol(own));
        Template {
            guesses,
            features: features.filter(|&own| terms.sort(own) == Sort::Int).collect(),
        }
    }
}

/// In each strongly connected part, looks for a measure that no transition raises. Those on which it
/// falls are taken only finitely often, so the search goes on without them. `template` is given
/// the part and one of its nodes. The error is a transition that could not be struck out.
pub fn synthesise<'a>(
    transitions: &[Transition],
    mut template: impl FnMut(&[usize], usize, &mut Terms) -> Template,
    proves: Proves<'a>,
    reasoner: &mut Reasoner<'a>,
) -> Result<Measures, usize> {
    let nodes = transitions.iter().flat_map(|own| <[usize; 2]>::from(own.ends));
    let mut measures: Measures = nodes.map(|node| (node, Vec::new())).collect();
    // No two of these share a node, and the measures of the nodes in each are equally long.
    let mut waiting = vec![Vec::from_iter(0..transitions.len())];
    while let Some(left) = waiting.pop() {
        let ends = || left.iter().map(|&at| transitions[at].ends);
        let parts = kosaraju_scc(&DiGraphMap::<usize, ()>::from_edges(ends()));
        let rank = |node| parts.iter().position(|part| part.contains(&node));
        // No transition that is left leads to a later part.
        if ends().any(|(from, to)| rank(from) != rank(to)) {
            for (&node, own) in &mut measures {
                own.extend(rank(node).map(|rank| reasoner.terms.int(rank)));
            }
        }
        for part in &parts {
            let mut within = left.clone();
            within.retain(|&at| {
                part.contains(&transitions[at].ends.0) && part.contains(&transitions[at].ends.1)
            });
            let Some(&first) = within.first() else { continue };
            let (mut guesses, mut features) = (BTreeMap::new(), BTreeMap::new());
            for &node in part {
                let own = template(part, node, reasoner.terms);
                guesses.insert(node, own.guesses);
                features.insert(node, own.features);
            }
            let strikes_out = |tried: Measures, reasoner: &mut Reasoner<'a>| {
                let mut kept = Vec::new();
                for &at in &within {
                    if !transitions[at].lowers(&tried, false, proves, reasoner) {
                        kept.push(
                            transitions[at].lowers(&tried, true, proves, reasoner).then_some(at)?,
                        );
                    }
                }
                (kept.len() < within.len()).then_some((kept, tried))
            };
            let guessed = in_step(&guesses).find_map(|tried| strikes_out(tried, reasoner));
            let solved = || {
                let own = Vec::from_iter(within.iter().map(|&at| &transitions[at]));
                strikes_out(
                    farkas::solve(&own, &features, reasoner.terms, reasoner.budget)?,
                    reasoner,
                )
            };
            let (kept, found) = guessed.or_else(solved).ok_or(first)?;
            let width = found.values().map(Vec::len).max().unwrap_or(0);
            for (node, own) in found {
                let padded = own.into_iter().chain(std::iter::repeat(Term::ZERO)).take(width);
                measures.entry(node).or_default().extend(padded);
            }
            waiting.push(kept);
        }
    }
    Ok(measures)
}
