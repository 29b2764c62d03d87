//! Measures that the text of a loop or a function suggests.

use indexmap::IndexSet;

use super::Measure;
use crate::logic::{self, Int, Op, Sort, Term, Terms};

const MOST_CANDIDATES: usize = 40;
/// Among this many, sums and pairs are tried too.
const COMBINED: usize = 6;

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
