//! Proofs about products in linear arithmetic, where z3 is quick and its versions agree.

use rustc_hash::FxHashMap;

use super::{
    Obligation, Prover,
    backend::{Answer, Mode},
};
use crate::{
    base::limits::Deadline,
    logic::{Term, Terms, products},
};

/// Of unfolding.
const LEVELS: usize = 3;

impl Prover {
    /// Multiplies everything out, hides the monomials, and says what is true of those that occur.
    pub fn proves_by_algebra(
        &mut self,
        terms: &mut Terms,
        obligation: &Obligation,
        deadline: Deadline,
    ) -> bool {
        let mut query = self.expander.query(terms, obligation, deadline);
        for level in 0..LEVELS {
            let grew = self.expander.unfold(terms, &mut query, deadline);
            if level > 0 && !grew
                || !terms.subterms(&query.formulas).into_iter().any(|part| terms.is_nonlinear(part))
            {
                return false;
            }
            let mut formulas: Vec<Term> = query
                .formulas
                .iter()
                .map(|&formula| self.normaliser.normal(terms, formula))
                .collect();
            let divisions: Vec<Term> = terms
                .subterms(&formulas)
                .into_iter()
                .filter_map(|part| products::long_division(terms, part))
                .collect();
            formulas.extend(divisions.into_iter().map(|law| self.normaliser.normal(terms, law)));
            let normal = |&(name, value): &(Term, Term)| {
                [name, value].map(|own| self.normaliser.normal(terms, own)).into()
            };
            let definitions: FxHashMap<Term, Term> = query.definitions.iter().map(normal).collect();
            let orders = products::orders(terms, &formulas, true);
            formulas.extend(products::expansions(
                terms,
                &mut self.normaliser,
                &formulas,
                &definitions,
            ));
            let symmetries = self.opaque.symmetries(terms, &formulas);
            // The laws of order make z3 search, and equations need none of them.
            for orders in [&[][..], &orders].into_iter().take(1 + usize::from(!orders.is_empty())) {
                let all = [&formulas[..], orders].concat();
                let hidden =
                    [self.opaque.hide_all(terms, &all).unwrap_or(all), symmetries.clone()].concat();
                if matches!(
                    self.backend.check(terms, &hidden, Mode::Incremental, deadline.share(2)),
                    Answer::Unsat
                ) {
                    self.last_query = hidden;
                    return true;
                }
            }
        }
        false
    }
}
