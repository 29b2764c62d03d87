//! The lexicographic order on tuples of integers, in which a measure must fall.

use super::{Op, Term, Terms};

/// That some component falls from at least 0 and none before it rises, or with `may_stay` that none
/// rises. The shorter list goes on with zeros.
pub fn falls(terms: &mut Terms, old: &[Term], new: &[Term], may_stay: bool) -> Term {
    (0..old.len().max(new.len())).rfold(Terms::truth(may_stay), |later, at| {
        let [old, new] = [old, new].map(|list| list.get(at).copied().unwrap_or(Term::ZERO));
        let lower = [terms.fold(Op::Lt, &[new, old]), terms.fold(Op::Ge, &[old, Term::ZERO])];
        let level = [terms.fold(Op::Le, &[new, old]), later];
        let cases = [terms.fold(Op::And, &lower), terms.fold(Op::And, &level)];
        terms.fold(Op::Or, &cases)
    })
}
