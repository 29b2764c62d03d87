//! Proofs by instances alone, where z3 is quick and its versions agree. It gets products as unknown
//! functions, and may instantiate a quantifier only by matching.

use rustc_hash::FxHashMap;

use super::{
    Obligation, Prover, instances,
    query::Query,
    solver::{Answer, Mode},
};
use crate::{
    base::{Budget, Reason, Work},
    logic::{Term, Terms, congruences, products},
};

/// Of unfolding.
const LEVELS: usize = 4;

impl Prover {
    /// Multiplies everything out, hides the monomials, and says what is true of those that occur.
    pub fn proves_by_instances(
        &mut self,
        terms: &mut Terms,
        obligation: &Obligation,
        per_query: Work,
        budget: Budget,
    ) -> bool {
        let frames = self.expander.frames(terms, obligation, budget);
        frames.is_some_and(|query| self.climbs(terms, query, 2, 3 * per_query, budget)) || {
            let query = self.expander.query(terms, obligation, budget);
            self.climbs(terms, query, LEVELS, per_query, budget)
        }
    }

    fn climbs(
        &mut self,
        terms: &mut Terms,
        mut query: Query,
        levels: usize,
        per_query: Work,
        budget: Budget,
    ) -> bool {
        for level in 0..levels {
            let grew = self.expander.unfold(terms, &mut query, budget);
            let has_products = terms.have_products(&query.formulas);
            let is_rich = query.is_rich()
                || query.has_lemmas && query.formulas.iter().any(|&own| terms.is_quantified(own));
            if level > 0 && !grew || !is_rich && (!has_products || level == LEVELS - 1) {
                return false;
            }
            if !has_products {
                if self.refutes(terms, query.formulas.clone(), per_query, budget) {
                    return true;
                }
                continue;
            }
            let mut formulas: Vec<Term> =
                query.formulas.iter().map(|&formula| terms.normal(formula)).collect();
            let divisions: Vec<Term> = terms
                .subterms(&formulas)
                .into_iter()
                .filter_map(|part| products::long_division(terms, part))
                .collect();
            formulas
                .extend(query.divides.then(|| congruences(terms, &formulas)).into_iter().flatten());
            formulas.extend(divisions.into_iter().map(|law| terms.normal(law)));
            let normal =
                |&(name, value): &(Term, Term)| [name, value].map(|own| terms.normal(own)).into();
            let definitions: FxHashMap<Term, Term> = query.definitions.iter().map(normal).collect();
            let orders = products::orders(terms, &formulas, true);
            let expansions = products::expansions(terms, &formulas, &definitions);
            formulas
                .extend([products::multiples(terms, &formulas, &expansions), expansions].concat());
            let symmetries = self.opaque.symmetries(terms, &formulas);
            // The laws of order make z3 search, and equations need none of them.
            for orders in [&[][..], &orders].into_iter().take(1 + usize::from(!orders.is_empty())) {
                let all = [&formulas[..], orders].concat();
                let hidden =
                    [self.opaque.hide_all(terms, &all).unwrap_or(all), symmetries.clone()].concat();
                if self.refutes(terms, hidden, per_query, budget) {
                    return true;
                }
            }
            if level == 0
                && formulas
                    .iter()
                    .any(|&own| terms.is_quantified(own) && terms.have_products(&[own]))
            {
                let ground = instances::instantiate(terms, &formulas);
                let ground = instances::multiplied_out(terms, &ground);
                let hidden = self.opaque.hide_all(terms, &ground).unwrap_or(ground);
                if self.refutes(terms, hidden, per_query, budget) {
                    return true;
                }
            }
        }
        false
    }

    fn refutes(
        &mut self,
        terms: &mut Terms,
        formulas: Vec<Term>,
        allowance: Work,
        budget: Budget,
    ) -> bool {
        let is_quantified = formulas.iter().any(|&own| terms.is_quantified(own));
        let mode = if is_quantified { Mode::Matching } else { Mode::Incremental };
        let mut answer = self.try_to_refute(terms, &formulas, mode, budget.within(allowance));
        self.last_query = formulas;
        // Matching need not end, as on `a[k] <= a[k + 1]`.
        if is_quantified && matches!(answer, Answer::Unknown(Reason::Effort)) {
            self.last_query = instances::instantiate(terms, &self.last_query);
            answer = self.solver.check(terms, &self.last_query, mode, budget.within(allowance));
        }
        matches!(answer, Answer::Unsat)
    }
}
