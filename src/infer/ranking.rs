//! Lexicographic ranking functions, which show that no run goes round the cycles of a graph for ever.
//!
//! The graph is that of a loop's paths, of recursive calls, or of two programs side by side.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use petgraph::{algo::kosaraju_scc, graphmap::DiGraphMap};

use crate::{
    logic::{self, Int, Op, Sort, Term, Terms, Values},
    vc::{Path, Reasoner, State},
};

const MOST_CANDIDATES: usize = 40;
/// Among this many, sums and pairs are tried too.
const COMBINED: usize = 6;

/// From one node to another, with the values before it and the state after.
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

/// In each strongly connected part, looks for a measure that no transition raises. Those on which it
/// falls are taken only finitely often, so the search goes on without them. `candidates` is given
/// the part and one of its nodes. The error is a transition that could not be struck out.
pub fn synthesise<'a>(
    transitions: &[Transition],
    mut candidates: impl FnMut(&[usize], usize, &mut Terms) -> Vec<Measure>,
    proves: Proves<'a>,
    reasoner: &mut Reasoner<'a>,
) -> Result<Measures, usize> {
    let nodes = transitions.iter().flat_map(|own| <[usize; 2]>::from(own.ends));
    let mut measures: Measures = nodes.map(|node| (node, Vec::new())).collect();
    let mut waiting = vec![Vec::from_iter(0..transitions.len())];
    while let Some(left) = waiting.pop() {
        let parts = kosaraju_scc(&DiGraphMap::<usize, ()>::from_edges(
            left.iter().map(|&at| transitions[at].ends),
        ));
        // No transition that is left leads to a later part.
        for (node, own) in measures.iter_mut().filter(|_| parts.len() > 1) {
            own.push(
                reasoner.terms.int(parts.iter().position(|part| part.contains(node)).unwrap_or(0)),
            );
        }
        for part in parts {
            let mut within = left.clone();
            within.retain(|&at| {
                part.contains(&transitions[at].ends.0) && part.contains(&transitions[at].ends.1)
            });
            let Some(&first) = within.first() else { continue };
            let candidates =
                part.iter().map(|&node| (node, candidates(&part, node, reasoner.terms))).collect();
            let strikes_out = |tried: Measures| {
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
            let (kept, found) = in_step(&candidates).find_map(strikes_out).ok_or(first)?;
            let width = found.values().map(Vec::len).max().unwrap_or(0);
            for (node, own) in &mut measures {
                let components = found.get(node).into_iter().flatten().copied();
                own.extend(components.chain(std::iter::repeat(Term::ZERO)).take(width));
            }
            waiting.push(kept);
        }
    }
    Ok(measures)
}

/// For each comparison in some normal formulas, what is at least 0 while it holds.
pub fn distances(terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
    let mut distances = IndexSet::new();
    for term in terms.subterms(formulas) {
        if let Some((op, &[a, b])) = terms.as_app(term)
            && terms.sort(a) == Sort::Int
            && terms.loose(term).is_empty()
        {
            distances.extend(matches!(op, Op::Ge | Op::Ne).then(|| terms.minus(a, b)));
            distances.extend(matches!(op, Op::Lt | Op::Ne).then(|| terms.minus(b, a)));
        }
    }
    distances.into_iter().collect()
}

/// Likely measures, in the order of their `sources`: a number, a flag as 0 or 1, and the distances in
/// a condition. Then come sums, sizes and pairs of the first of those.
pub fn candidates(
    terms: &mut Terms,
    sources: &[Term],
    is_usable: impl Fn(&Terms, Term) -> bool,
) -> Vec<Measure> {
    let (mut all, mut flags, one) = (IndexSet::new(), Vec::new(), terms.int(1));
    for &source in sources {
        if terms.as_symbol(source).is_some() && terms.sort(source) == Sort::Int {
            all.insert(source);
        } else if terms.as_symbol(source).is_some() && terms.sort(source) == Sort::Bool {
            flags.extend(
                [[source, Term::ZERO, one], [source, one, Term::ZERO]]
                    .map(|cases| terms.app(Op::Ite, &cases)),
            );
        }
        let mut cases = vec![terms.normal(source)];
        for [a, b] in terms.comparisons(&[source]) {
            cases.extend([terms.apply(Op::Lt, &[a, b]), terms.apply(Op::Gt, &[a, b])]);
        }
        for case in cases {
            for distance in distances(terms, &[case]) {
                // `n - i` reads better than `n - i - 1`, and is at least as large.
                let is_short = terms.polynomial(distance).coefficient(&[]) == Some(&Int::NEG_ONE);
                all.insert(if is_short {
                    terms.apply(Op::Add, &[distance, one])
                } else {
                    distance
                });
            }
        }
    }
    all.retain(|&own| is_usable(terms, own));
    all.truncate(MOST_CANDIDATES);
    let few = Vec::from_iter(all.iter().copied().take(COMBINED));
    for (at, &a) in few.iter().enumerate() {
        all.extend(few[..at].iter().map(|&b| terms.apply(Op::Add, &[a, b])));
    }
    let variables =
        Vec::from_iter(all.iter().copied().filter(|&own| terms.as_symbol(own).is_some()));
    all.insert(terms.apply(Op::Add, &variables));
    all.extend(flags.into_iter().filter(|&own| is_usable(terms, own)));
    for &own in &few {
        let cases = [terms.app(Op::Ge, &[own, Term::ZERO]), own, terms.app(Op::Neg, &[own])];
        all.insert(terms.apply(Op::Ite, &cases));
    }
    all.retain(|&own| terms.as_int(own).is_none());
    let pairs =
        few.iter().flat_map(|&a| few.iter().filter(move |&&b| b != a).map(move |&b| vec![a, b]));
    let measures = Vec::from_iter(all.into_iter().map(|own| vec![own]).chain(pairs));
    measures
        .into_iter()
        .map(|own| own.into_iter().map(|part| terms.readable_sum(part)).collect())
        .collect()
}

/// The candidates for a function, procedure or lemma.
pub fn for_parameters(
    terms: &mut Terms,
    parameters: &[logic::Symbol],
    conditions: &[Term],
) -> Vec<Measure> {
    let sources = parameters.iter().map(|&own| terms.symbol(own)).chain(conditions.iter().copied());
    let is_usable =
        |terms: &Terms, own| terms.symbols(&[own]).iter().all(|symbol| parameters.contains(symbol));
    candidates(terms, &Vec::from_iter(sources), is_usable)
}
