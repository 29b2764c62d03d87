//! Asks our own arithmetic before z3, so that a short proof never waits for z3 to start.

use super::{
    Prover,
    arithmetic::{self, Decision},
    instances,
    solver::{Answer, Mode},
};
use crate::{
    base::{Budget, Reason, tuning},
    logic::{Term, Terms},
};

/// After this many queries that it left open, z3 is running, and gets the rest at once.
const MOST_MISSES: u8 = 3;
/// In a larger query with quantifiers, their instances would be too many.
const MOST_SUBTERMS: usize = 200;

impl Prover {
    /// For a search of many queries, whose allowance is fitted to what z3 charges.
    pub fn without_shortcut() -> Self {
        Prover { misses: MOST_MISSES, ..Prover::default() }
    }

    pub(super) fn shortcut(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        budget: Budget,
    ) -> Decision {
        if self.misses >= MOST_MISSES || budget.is_spent() {
            return Decision::Open;
        }
        let budget = budget.within(tuning::SHORTCUT);
        let mut decision = arithmetic::decide(terms, formulas, budget);
        if decision == Decision::Open
            && formulas.iter().any(|&own| terms.is_quantified(own))
            && terms.subterms(formulas).len() <= MOST_SUBTERMS
        {
            let ground = instances::instantiate(terms, formulas);
            if arithmetic::decide(terms, &ground, budget) == Decision::Unsat {
                decision = Decision::Unsat;
            }
        }
        self.misses += u8::from(decision == Decision::Open);
        decision
    }

    /// For a caller that has no use for a model.
    pub(super) fn try_to_refute(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        mode: Mode,
        budget: Budget,
    ) -> Answer {
        match self.shortcut(terms, formulas, budget) {
            Decision::Unsat => Answer::Unsat,
            Decision::Sat => Answer::Unknown(Reason::Incomplete),
            Decision::Open => self.solver.check(terms, formulas, mode, budget),
        }
    }
}
