//! Measures that show that no run goes round the cycles of a graph for ever.
//!
//! The graph is that of recursive calls, of a loop's paths, or of two programs side by side.

use indexmap::IndexSet;
use petgraph::{algo::kosaraju_scc, graphmap::DiGraphMap};

use crate::logic::{Op, Sort, Symbol, Term, Terms, Tidier};

const MOST_GUESSES: usize = 40;
/// Among this many guesses, pairs are tried too.
const PAIRED_GUESSES: usize = 6;

pub trait Cycles {
    type Measure;

    /// The measures to try on some nodes.
    fn measures(&mut self, nodes: &[usize]) -> Vec<Self::Measure>;
    /// Whether the measure is at least 0 and falls on an edge, or `None` if it may rise.
    fn falls(&mut self, edge: usize, measure: &Self::Measure) -> Option<bool>;
}

/// One component of a lexicographic measure.
pub enum Component<Measure> {
    /// Groups of nodes. No edge that is left leads to a later group.
    Order(Vec<Vec<usize>>),
    /// It is 0 at the other nodes.
    Measure(Vec<usize>, Measure),
}

/// In each strongly connected part, looks for a measure that no edge raises. The edges on which it
/// falls are taken only finitely often, so the search goes on without them. The error is an edge
/// that could not be struck out.
pub fn strike_out<C: Cycles>(
    cycles: &mut C,
    edges: &[(usize, usize)],
) -> Result<Vec<Component<C::Measure>>, usize> {
    let (mut components, mut waiting) = (Vec::new(), vec![Vec::from_iter(0..edges.len())]);
    while let Some(left) = waiting.pop() {
        let parts = kosaraju_scc(&DiGraphMap::<usize, ()>::from_edges(
            left.iter().map(|&edge| edges[edge]),
        ));
        components.extend((parts.len() > 1).then(|| Component::Order(parts.clone())));
        for part in parts {
            let mut within = left.clone();
            within.retain(|&edge| part.contains(&edges[edge].0) && part.contains(&edges[edge].1));
            let Some(&first) = within.first() else { continue };
            let (kept, measure) = (cycles.measures(&part).into_iter())
                .find_map(|measure| {
                    let mut kept = Vec::new();
                    for &edge in &within {
                        kept.extend((!cycles.falls(edge, &measure)?).then_some(edge));
                    }
                    (kept.len() < within.len()).then_some((kept, measure))
                })
                .ok_or(first)?;
            components.push(Component::Measure(part, measure));
            waiting.push(kept);
        }
    }
    Ok(components)
}

/// The parameters, the gaps that `conditions` compare, the sum of the parameters and their sizes;
/// and then pairs of those.
pub fn guesses(terms: &mut Terms, parameters: &[Symbol], conditions: &[Term]) -> Vec<Vec<Term>> {
    let mut numbers: Vec<Term> = parameters.iter().map(|&symbol| terms.symbol(symbol)).collect();
    numbers.retain(|&number| terms.sort(number) == Sort::Int);
    let mut guesses = IndexSet::<Term>::from_iter(numbers.iter().copied());
    for [a, b] in terms.comparisons(conditions) {
        if terms.symbols(&[a, b]).iter().all(|symbol| parameters.contains(symbol)) {
            for (a, b) in [(a, b), (b, a)] {
                let operands = [a, terms.fold(Op::Neg, &[b])];
                let gap = terms.fold(Op::Add, &operands);
                guesses.insert(Tidier::default().tidy(terms, gap));
            }
        }
    }
    guesses.truncate(MOST_GUESSES);
    guesses.insert(terms.fold(Op::Add, &numbers));
    for &number in numbers.iter().take(MOST_GUESSES) {
        let cases =
            [terms.app(Op::Lt, &[number, Term::ZERO]), terms.app(Op::Neg, &[number]), number];
        guesses.insert(terms.app(Op::Ite, &cases));
    }
    let few = || guesses.iter().copied().take(PAIRED_GUESSES);
    let pairs = few().flat_map(|a| few().filter(move |&b| b != a).map(move |b| vec![a, b]));
    guesses.iter().map(|&guess| vec![guess]).chain(pairs).collect()
}
