//! Questions about symbolic states: the terms, the prover and the budget that they all need.

use super::Path;
use crate::{
    base::{Budget, Work, tuning},
    logic::{Term, Terms},
    smt::{Obligation, Outcome, Prover, Sketch},
};

/// After this many steps of a search have been too hard with their products, no more are tried so.
const MOST_HARD_STEPS: usize = 3;

pub struct Reasoner<'a> {
    pub terms: &'a mut Terms,
    pub prover: &'a mut Prover,
    pub budget: Budget,
    /// Whether steps of the search leave products to [`Reasoner::proves_plainly`], one equation at a
    /// time.
    pub is_wary: bool,
    hard_steps: usize,
}

impl<'a> Reasoner<'a> {
    pub fn new(terms: &'a mut Terms, prover: &'a mut Prover, budget: Budget) -> Self {
        Reasoner { terms, prover, budget, is_wary: false, hard_steps: 0 }
    }

    /// One for a new search, under an allowance.
    pub fn within(&mut self, allowance: Work) -> Reasoner<'_> {
        Reasoner {
            is_wary: self.is_wary,
            ..Reasoner::new(self.terms, self.prover, self.budget.within(allowance))
        }
    }

    pub fn proves_quickly(&mut self, obligation: &Obligation, allowance: Work) -> bool {
        self.prover.proves_quickly(self.terms, obligation, self.budget.within(allowance))
    }

    pub fn prove(&mut self, obligation: &Obligation, allowance: Work) -> Outcome {
        self.prover.prove(self.terms, obligation, allowance, self.budget)
    }

    fn ask(&mut self, path: &Path, goal: Term, patience: [Work; 2]) -> Sketch {
        if goal == Term::TRUE || path.contains(goal) {
            return Sketch::Proved;
        }
        self.prover.sketch(self.terms, &Obligation::new(path.facts(), goal), patience, self.budget)
    }

    /// For a question to which the answer is often no.
    pub fn sketch(&mut self, path: &Path, goal: Term) -> Sketch {
        let tries_products = self.hard_steps < MOST_HARD_STEPS && !self.is_wary;
        let sketch = self.ask(path, goal, [0, if tries_products { tuning::STEP } else { 0 }]);
        self.hard_steps += usize::from(matches!(&sketch, Sketch::Sat(model) if model.was_hard));
        sketch
    }

    pub fn rules_out(&mut self, path: &Path) -> bool {
        matches!(self.sketch(path, Term::FALSE), Sketch::Proved)
    }

    /// With quantifiers only at the indices that occur, and with only the laws of products, unless
    /// `may_search` lets z3 work on those too.
    pub fn proves_plainly(&mut self, path: &Path, goal: Term, may_search: bool) -> bool {
        match self.ask(path, goal, [0; 2]) {
            Sketch::Proved => true,
            Sketch::Sat(model) if model.misreads_products && !model.had_quantifiers => {
                let (obligation, budget) =
                    (Obligation::new(path.facts(), goal), self.budget.within(tuning::SKETCH));
                self.prover.proves_by_instances(self.terms, &obligation, tuning::SKETCH / 2, budget)
                    || may_search
                        && matches!(self.ask(path, goal, [0, tuning::GOAL]), Sketch::Proved)
            }
            _ => false,
        }
    }

    /// For a goal on which a proof depends.
    pub fn proves(&mut self, path: &Path, goal: Term) -> bool {
        matches!(self.ask(path, goal, [tuning::GOAL; 2]), Sketch::Proved)
    }

    /// For a goal that the user wrote, and that nothing else waits behind.
    pub fn proves_at_length(&mut self, path: &Path, goal: Term) -> bool {
        let obligation = Obligation::new(path.facts(), goal);
        let mut outcomes =
            self.budget.turns(tuning::CONDITION).map(|turn| self.prove(&obligation, turn));
        matches!(outcomes.find(|own| !own.wants_effort()), Some(Outcome::Proved))
    }
}
