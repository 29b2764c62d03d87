//! What the prover needs of an SMT solver. `z3/` has the one implementation.

use crate::{
    base::{Budget, Reason},
    logic::{Term, Terms, Value},
};

#[derive(Clone, Copy)]
pub enum Mode {
    /// Under push and pop, which is about a hundred times cheaper than a solver of its own.
    Incremental,
    /// The same, with quantifiers instantiated by matching alone. It gives up at once if that fails.
    Matching,
    /// In a new solver with this seed, which may simplify the whole query first.
    Fresh(u32),
    /// As bit vectors, less the formulas that have numbers without bounds.
    Bits,
    /// A procedure for polynomials alone.
    Polynomial,
    /// The strongest on products. It may run far past its budget, so nothing should wait behind it.
    LastResort(u32),
}

pub enum Answer {
    Unsat,
    Sat(Box<dyn Assignment>),
    Unknown(Reason),
}

/// It charges its work to the budget, and its answers must not depend on the clock.
pub trait Solver {
    fn check(&mut self, terms: &Terms, formulas: &[Term], mode: Mode, budget: Budget) -> Answer;

    /// If some linear formulas without quantifiers contradict one another, the positions of a few that do.
    fn unsat_core(
        &mut self,
        terms: &Terms,
        formulas: &[Term],
        budget: Budget,
    ) -> Option<Vec<usize>>;

    /// Formulas for `relations`, which are calls on distinct symbols, that make the linear Horn
    /// `clauses` true for all values of their symbols. They are only proposals.
    fn solve_horn(
        &mut self,
        terms: &mut Terms,
        clauses: &[Term],
        relations: &[Term],
        budget: Budget,
    ) -> Option<Vec<Term>>;
}

/// A solver's model.
pub trait Assignment {
    /// Of a closed term that is no array.
    fn value(&self, terms: &Terms, term: Term) -> Option<Value>;
}
