//! A quick look at an obligation, for a search that can use any counterexample and needs none to
//! be right.
//!
//! z3 first gets the query without quantifiers and without products of variables, which it decides
//! at once. It gets the real one only if that fails and there is time for it.

use std::time::Duration;

use super::{
    Obligation, Prover,
    backend::{Answer, Guess, Mode},
    instances,
};
use crate::{
    base::limits::Deadline,
    logic::{Term, Terms, Value, products},
};

/// Levels of recursive definitions that are unfolded.
const DEPTH: usize = 2;

pub enum Sketch {
    Proved,
    Doubted(Doubt),
    Unknown,
}

/// z3's counterexample. It may misread functions, products and quantifiers.
pub struct Doubt {
    guess: Guess,
    is_opaque: bool,
    /// Whether there were products for it to misread.
    pub misreads_products: bool,
    pub had_quantifiers: bool,
    /// Whether z3 was given the real query, and found no answer.
    pub was_hard: bool,
}

impl Prover {
    /// `patience` is the time for the real query, if it has quantifiers and if it has none.
    pub fn sketch(
        &mut self,
        terms: &mut Terms,
        obligation: &Obligation,
        patience: [Duration; 2],
        deadline: Deadline,
    ) -> Sketch {
        let mut query = self.expander.query(terms, obligation, deadline);
        for _ in 0..DEPTH {
            self.expander.unfold(terms, &mut query, deadline);
        }
        let ground = instances::instantiate(terms, &query.formulas);
        let relaxed = [products::orders(terms, &ground, false), ground.clone()].concat();
        let relaxed = self.opaque.hide_all(terms, &relaxed).unwrap_or(relaxed);
        let rough = match self.backend.check(terms, &relaxed, Mode::Incremental, deadline.share(2))
        {
            Answer::Unsat => return Sketch::Proved,
            Answer::Sat(guess) => Some(guess),
            Answer::Unknown(_) => None,
        };
        let patience = patience[usize::from(ground == query.formulas)];
        let exact = match rough {
            None => Some((Mode::Fresh(0), deadline)),
            Some(_) if relaxed == query.formulas || patience.is_zero() => None,
            Some(_) => Some((Mode::Incremental, deadline.within(patience))),
        };
        match exact.map(|(mode, time)| self.backend.check(terms, &query.formulas, mode, time)) {
            Some(Answer::Unsat) => Sketch::Proved,
            Some(Answer::Sat(guess)) => Sketch::Doubted(Doubt {
                guess,
                is_opaque: false,
                misreads_products: false,
                had_quantifiers: false,
                was_hard: false,
            }),
            answer => rough.map_or(Sketch::Unknown, |guess| {
                Sketch::Doubted(Doubt {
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
        doubt: &Doubt,
        term: Term,
        deadline: Deadline,
    ) -> Option<Value> {
        let term = self.expander.expand(terms, term, deadline);
        if terms.is_quantified(term) {
            return None;
        }
        let hidden = doubt.is_opaque.then(|| self.opaque.hide_all(terms, &[term])).flatten();
        terms.as_value(term).or_else(|| {
            self.backend.value(terms, &doubt.guess, hidden.map_or(term, |hidden| hidden[0]))
        })
    }
}
