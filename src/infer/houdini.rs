//! Houdini (Flanagan and Leino, 2001), over guesses that can weaken as well as lose conjuncts.
//!
//! Each unknown invariant has a guess, which starts from states that real runs reached. z3 then looks
//! for a step that leaves the guess, and the guess takes in the state that it reaches, until there is
//! none. So whatever is proposed, what comes out has been proved of every step.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::{Guess, Origin};
use crate::{
    base::Spent,
    logic::{Op, Term, Terms},
    smt::Sketch,
    vc::{Reasoner, State},
};

/// Horn clauses over unknown invariants. They may be unfolded as they are explored.
pub trait Clauses {
    type Error: From<Spent>;
    /// Whether a verdict rests on the result, with no other proof after it.
    const IS_TRUSTED: bool;
    /// Whether a candidate that is a polynomial equation is worth a query of its own, as a fitted one is.
    const HAS_LIKELY_POLYNOMIALS: bool = false;

    /// The states that a clause leads to from the guesses as they are, each with its unknown.
    fn steps(
        &mut self,
        clause: usize,
        reasoner: &mut Reasoner,
    ) -> Result<Vec<(usize, State)>, Self::Error>;
    fn first_guess(&mut self, unknown: usize, reasoner: &mut Reasoner) -> Guess;
    /// Takes the conjuncts of a new guess, and returns the clauses that rest on it.
    fn update(&mut self, unknown: usize, conjuncts: Vec<Term>) -> Vec<usize>;
    /// What is proved of an unknown already.
    fn known(&self, _unknown: usize) -> &[Term] {
        &[]
    }
}

/// Starts from the first so many `unknowns` and `clauses`.
pub fn houdini<C: Clauses>(
    system: &mut C,
    unknowns: usize,
    clauses: usize,
    reasoner: &mut Reasoner,
) -> Result<(), C::Error> {
    let mut filter = Filter { system, guesses: BTreeMap::new(), stale: (0..clauses).collect() };
    (0..unknowns).try_for_each(|unknown| filter.open(unknown, reasoner))?;
    // By clause, its steps, each with what is known to hold after it.
    let mut followed = BTreeMap::new();
    while let Some(clause) = filter.stale.pop_first() {
        let steps = filter.system.steps(clause, reasoner)?.into_iter();
        let known = |to| FxHashSet::from_iter(filter.system.known(to).iter().copied());
        let mut steps: Vec<_> = steps.map(|(to, state)| (to, state, known(to))).collect();
        steps.iter_mut().try_for_each(|step| filter.follow(step, reasoner))?;
        followed.extend(C::IS_TRUSTED.then_some((clause, steps)));
        // A weaker guess may be worded differently. This last round makes sure of every word.
        if filter.stale.is_empty() {
            followed.values_mut().flatten().try_for_each(|step| filter.follow(step, reasoner))?;
        }
    }
    Ok(())
}

struct Filter<'c, C> {
    system: &'c mut C,
    guesses: BTreeMap<usize, Guess>,
    stale: BTreeSet<usize>,
}

impl<C: Clauses> Filter<'_, C> {
    fn open(&mut self, unknown: usize, reasoner: &mut Reasoner) -> Result<(), Spent> {
        if !self.guesses.contains_key(&unknown) {
            reasoner.budget.check()?;
            self.guesses.insert(unknown, self.system.first_guess(unknown, reasoner));
            self.publish(unknown, reasoner);
        }
        Ok(())
    }

    fn publish(&mut self, unknown: usize, reasoner: &mut Reasoner) {
        let conjuncts = self.guesses[&unknown].conjuncts(reasoner.terms);
        self.stale
            .extend(self.system.update(unknown, conjuncts.iter().map(|own| own.formula).collect()));
    }

    /// Weakens the guess at the end of a step until it holds there.
    fn follow(
        &mut self,
        (to, state, proved): &mut (usize, State, FxHashSet<Term>),
        reasoner: &mut Reasoner,
    ) -> Result<(), Spent> {
        self.open(*to, reasoner)?;
        let mut changed = false;
        while let Some(guess) = self.guesses.get_mut(to)
            && weaken(guess, state, proved, C::HAS_LIKELY_POLYNOMIALS, reasoner)?
        {
            changed = true;
        }
        if changed {
            self.publish(*to, reasoner);
        }
        Ok(())
    }
}

/// False if `guess` holds in `state` as it is. `is_patient` is [`Clauses::HAS_LIKELY_POLYNOMIALS`].
fn weaken(
    guess: &mut Guess,
    state: &State,
    proved: &mut FxHashSet<Term>,
    is_patient: bool,
    reasoner: &mut Reasoner,
) -> Result<bool, Spent> {
    reasoner.budget.check()?;
    let mut open = Vec::new();
    for conjunct in guess
        .conjuncts(reasoner.terms)
        .into_iter()
        .filter(|conjunct| !proved.contains(&conjunct.formula))
    {
        let goal = reasoner.terms.normal_in(&state.values, conjunct.formula);
        open.push((conjunct, if state.path.contains(goal) { Term::TRUE } else { goal }));
    }
    let all = reasoner.terms.fold(Op::And, &open.iter().map(|&(_, goal)| goal).collect::<Vec<_>>());
    let mut unproved = Vec::new();
    match attempt(guess, state, all, is_patient, reasoner) {
        Attempt::Weakened => return Ok(true),
        Attempt::Proved => proved.extend(open.iter().map(|(conjunct, _)| conjunct.formula)),
        Attempt::Failed => {
            for (conjunct, goal) in open {
                reasoner.budget.check()?;
                let alone = if reasoner.is_wary
                    && (conjunct.is_equation()
                        || is_patient && is_polynomial(reasoner.terms, conjunct.formula)
                        || reasoner.terms.is_quantified(goal))
                {
                    if reasoner.proves_plainly(&state.path, goal, true) {
                        Attempt::Proved
                    } else {
                        Attempt::Failed
                    }
                } else if goal == all {
                    Attempt::Failed
                } else {
                    attempt(guess, state, goal, is_patient, reasoner)
                };
                match alone {
                    Attempt::Weakened => return Ok(true),
                    Attempt::Proved => _ = proved.insert(conjunct.formula),
                    Attempt::Failed => unproved.push(conjunct),
                }
            }
        }
    }
    // What failed only for want of effort must not be given up.
    reasoner.budget.check()?;
    let changed = !unproved.is_empty();
    guess.abandon(unproved);
    Ok(changed)
}

/// Whether it is an equation that made-up products say nothing about.
fn is_polynomial(terms: &Terms, formula: Term) -> bool {
    terms.is(Op::Eq, formula)
        && terms
            .subterms(&[formula])
            .into_iter()
            .any(|own| terms.is(Op::Mul, own) && terms.is_nonlinear(own))
}

enum Attempt {
    Proved,
    /// The guess has taken in a counterexample.
    Weakened,
    Failed,
}

fn attempt(
    guess: &mut Guess,
    state: &State,
    goal: Term,
    is_patient: bool,
    reasoner: &mut Reasoner,
) -> Attempt {
    let model = match reasoner.sketch(&state.path, goal) {
        Sketch::Proved => return Attempt::Proved,
        Sketch::Unknown => return Attempt::Failed,
        Sketch::Sat(model) => model,
    };
    let origin =
        if reasoner.is_wary && model.misreads_products { Origin::Sketch } else { Origin::Solver };
    let mut value = |term| {
        (origin != Origin::Sketch || !is_patient || !is_polynomial(reasoner.terms, term))
            .then_some(())?;
        let term = reasoner.terms.normal_in(&state.values, term);
        reasoner.prover.value(reasoner.terms, &model, term, reasoner.budget)
    };
    if guess.admit(&mut value, origin) { Attempt::Weakened } else { Attempt::Failed }
}
