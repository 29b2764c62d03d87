//! A quick look at an obligation, for a search that can use any counterexample and needs none to
//! be right.
//!
//! z3 first gets the query without quantifiers and without products of variables, which it decides
//! at once. It gets the real one only if that fails and it has an allowance.

use super::{
    Obligation, Prover, instances,
    solver::{Answer, Assignment, Mode},
};
use crate::{
    base::{Budget, Work, tuning},
    logic::{Term, Terms, Value, products},
};

/// Levels of recursive definitions that are unfolded.
const DEPTH: usize = 2;

pub enum Sketch {
    Proved,
    Sat(Countermodel),
    Unknown,
}

/// z3's counterexample. It may misread functions, products and quantifiers.
pub struct Countermodel {
    guess: Box<dyn Assignment>,
    is_opaque: bool,
    /// Whether there were products for it to misread.
    pub misreads_products: bool,
    pub had_quantifiers: bool,
    /// Whether z3 was given the real query, and found no answer.
    pub was_hard: bool,
}

impl Prover {
    /// `patience` is the allowance for the real query, if it has quantifiers and if it has none.
    pub fn sketch(
        &mut self,
        terms: &mut Terms,
        obligation: &Obligation,
        patience: [Work; 2],
        budget: Budget,
    ) -> Sketch {
        let budget = budget.within(tuning::SKETCH);
        let mut query = self.expander.query(terms, obligation, budget);
        query.is_light = true;
        for _ in 0..DEPTH {
            self.expander.unfold(terms, &mut query, budget);
        }
        let ground = instances::instantiate(terms, &query.formulas);
        let flat = if ground == query.formulas {
            ground.clone()
        } else {
            instances::multiplied_out(terms, &ground)
        };
        let relaxed = [products::orders(terms, &flat, false), flat].concat();
        let relaxed = self.opaque.hide_all(terms, &relaxed).unwrap_or(relaxed);
        let half = budget.within(tuning::SKETCH / 2);
        let rough = match self.solver.check(terms, &relaxed, Mode::Incremental, half) {
            Answer::Unsat => return Sketch::Proved,
            Answer::Sat(guess) => Some(guess),
            Answer::Unknown(_) => None,
        };
        let patience = patience[usize::from(ground == query.formulas)];
        let exact = match rough {
            None => Some((Mode::Fresh(0), budget)),
            Some(_) if relaxed == query.formulas || patience == 0 => None,
            Some(_) => Some((Mode::Incremental, budget.within(patience / 2))),
        };
        let mut answer =
            exact.map(|(mode, budget)| self.solver.check(terms, &query.formulas, mode, budget));
        if matches!(answer, Some(Answer::Unknown(_)))
            && patience >= tuning::GOAL
            && ground == query.formulas
        {
            answer =
                Some(self.solver.check(terms, &ground, Mode::Polynomial, budget.within(patience)));
        }
        let is_open = matches!(answer, Some(Answer::Unknown(_)))
            || terms.have_bits(&ground) && !matches!(answer, Some(Answer::Unsat));
        if is_open
            && (patience >= tuning::GOAL || patience > 0 && terms.have_bits(&[obligation.goal]))
            && super::wants_bits(terms, &ground)
        {
            let by_bits =
                self.solver.check(terms, &ground, Mode::Bits, budget.within(2 * patience));
            answer = Some(by_bits).filter(|own| matches!(own, Answer::Unsat)).or(answer);
        }
        match answer {
            Some(Answer::Unsat) => Sketch::Proved,
            Some(Answer::Sat(guess)) => Sketch::Sat(Countermodel {
                guess,
                is_opaque: false,
                misreads_products: false,
                had_quantifiers: false,
                was_hard: false,
            }),
            answer => rough.map_or(Sketch::Unknown, |guess| {
                Sketch::Sat(Countermodel {
                    guess,
                    is_opaque: true,
                    misreads_products: relaxed != ground,
                    had_quantifiers: ground != query.formulas,
                    was_hard: answer.is_some(),
                })
            }),
        }
    }

    /// The value of an integer or Boolean term without quantifiers, in a counterexample.
    pub fn value(
        &mut self,
        terms: &mut Terms,
        model: &Countermodel,
        term: Term,
        budget: Budget,
    ) -> Option<Value> {
        let term = self.expander.expand(terms, term, budget);
        if terms.is_quantified(term) {
            return None;
        }
        let hidden = model.is_opaque.then(|| self.opaque.hide_all(terms, &[term])).flatten();
        terms
            .as_value(term)
            .or_else(|| model.guess.value(terms, hidden.map_or(term, |hidden| hidden[0])))
    }
}
