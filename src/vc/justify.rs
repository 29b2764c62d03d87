//! Checks that each hypothesis is true, or reduces it to side conditions for z3.
//!
//! Instances of axioms are checked by their shape. For a consequence `P -> W`, the states of `P`
//! are run forwards through the definition of `W`, and each claim met on the way is a side
//! condition. Definitions share their ends, so all consequences are run together.

use super::{
    Executor, Form, State,
    skeleton::{Hypothesis, Literal, Predicate, Rule, Skeleton, TestId},
};
use crate::{
    ir::{Assumption, ClaimId, PartId, Program},
    logic::Term,
};

/// That a part of a claim holds in every state that reaches it.
pub struct Condition {
    pub part: PartId,
    pub state: State,
    /// The part, said of the state's values.
    pub goal: Term,
}

#[derive(Default)]
pub struct Justification {
    pub conditions: Vec<Condition>,
    /// Each `assume`, with the state before it.
    pub assumptions: Vec<(Assumption, State)>,
    /// By test, the state in which it must hold, if any gets there. Only the views read this.
    pub reached: Vec<Option<State>>,
}

/// A hypothesis is not what its rule says. That is a fault in the VCGen.
#[derive(Debug, PartialEq, Eq)]
pub struct Unjustified;

pub fn justify(executor: &mut Executor, skeleton: &Skeleton) -> Result<Justification, Unjustified> {
    let tests = skeleton.predicates.len();
    let mut consequences = vec![Vec::new(); tests];
    for hypothesis in &skeleton.hypotheses {
        match hypothesis.rule {
            Rule::Consequence(cut) if hypothesis.action.is_none() => {
                consequences[hypothesis.after.0].push((&hypothesis.before, cut))
            }
            _ if is_axiom(executor.program, skeleton, hypothesis) => {}
            _ => return Err(Unjustified),
        }
    }
    let mut pass = Pass {
        executor,
        skeleton,
        arrivals: vec![Vec::new(); tests],
        kept: vec![None; tests],
        found: Justification { reached: vec![None; tests], ..Justification::default() },
    };
    for test in (0..tests).rev().map(TestId) {
        for &(before, cut) in &consequences[test.0] {
            let start = pass.start(before, cut, test)?;
            pass.arrivals[test.0].extend(start);
        }
        if test != Skeleton::TRUE {
            pass.unfold(test)?;
        }
    }
    Ok(pass.found)
}

fn is_axiom(program: &Program, skeleton: &Skeleton, hypothesis: &Hypothesis) -> bool {
    let Hypothesis { before, action, after, rule } = hypothesis;
    let Some((&(first, true), others)) = before.split_first() else { return false };
    let says = |test: TestId, formula| matches!(skeleton.predicates[test.0], Predicate::Formula(own) if own == formula);
    let assumes =
        |formula, value| others.iter().any(|&(test, holds)| holds == value && says(test, formula));
    match (rule, action, &skeleton.predicates[first.0]) {
        (Rule::Assignment, Some(action), Predicate::Before(own, next)) => {
            (action, after) == (own, next)
        }
        (Rule::Frame, Some(action), Predicate::Kept(forgotten)) => {
            *after == first
                && program
                    .action(*action)
                    .writes
                    .iter()
                    .all(|(symbol, _)| forgotten.contains(symbol))
        }
        (Rule::Definition, None, Predicate::Check(claim, next)) => {
            after == next || says(*after, program.claim(*claim).condition)
        }
        (Rule::Definition, None, Predicate::Given(assumption, next)) => {
            after == next && assumes(assumption.condition, true)
        }
        (Rule::Definition, None, Predicate::Branch(guard, yes, no)) => {
            let takes =
                |arm, value| after == arm && guard.test.is_none_or(|test| assumes(test, value));
            takes(yes, true) || takes(no, false)
        }
        _ => false,
    }
}

struct Pass<'p, 'a> {
    executor: &'p mut Executor<'a>,
    skeleton: &'p Skeleton,
    /// By test, the states in which it must hold.
    arrivals: Vec<Vec<State>>,
    /// For each [`Predicate::Kept`] that some state reaches, the states in which it holds.
    kept: Vec<Option<State>>,
    found: Justification,
}

impl Pass<'_, '_> {
    /// Covers the states in which all of `before` hold.
    fn start(
        &mut self,
        before: &[Literal],
        cut: Option<ClaimId>,
        after: TestId,
    ) -> Result<Option<State>, Unjustified> {
        let (mut state, formulas) = match before.split_first() {
            Some((&(test, true), rest)) => match self.skeleton.predicates[test.0] {
                Predicate::Entry => (Some(self.executor.entry(Form::Named)), rest),
                // It must not be defined by way of this very hypothesis.
                Predicate::Kept(_) if test > after => (self.kept[test.0].clone(), rest),
                _ => (Some(State::default()), before),
            },
            _ => (Some(State::default()), before),
        };
        for &(test, holds) in formulas {
            let Predicate::Formula(formula) = self.skeleton.predicates[test.0] else {
                return Err(Unjustified);
            };
            let formula = if holds { formula } else { self.executor.terms.not(formula) };
            state = state.and_then(|state| state.assume(self.executor.terms, formula));
        }
        if let Some((state, claim)) = state.as_mut().zip(cut) {
            state.mark_cut(claim);
        }
        Ok(state)
    }

    /// Passes the states in which `test` must hold on to the tests that define it.
    fn unfold(&mut self, test: TestId) -> Result<(), Unjustified> {
        let Some(mut state) =
            State::merge_all(self.executor.terms, std::mem::take(&mut self.arrivals[test.0]))
        else {
            return Ok(());
        };
        self.found.reached[test.0] = Some(state.clone());
        let onward = match &self.skeleton.predicates[test.0] {
            Predicate::Formula(_) | Predicate::Entry => return Err(Unjustified),
            Predicate::Before(action, next) => {
                vec![(
                    Some(self.executor.act(&state, self.executor.program.action(*action))),
                    *next,
                )]
            }
            Predicate::Check(claim, next) => vec![(self.check(state, *claim), *next)],
            Predicate::Given(assumption, next) => {
                self.found.assumptions.push((*assumption, state.clone()));
                vec![(state.assume(self.executor.terms, assumption.condition), *next)]
            }
            Predicate::Branch(guard, yes, no) => {
                self.executor.split(&state, guard).into_iter().zip([*yes, *no]).collect()
            }
            Predicate::Kept(forgotten) => {
                for &symbol in forgotten {
                    state.forget(self.executor.terms, symbol);
                }
                self.kept[test.0] = Some(state);
                Vec::new()
            }
        };
        for (state, next) in onward {
            if next >= test {
                return Err(Unjustified);
            }
            self.arrivals[next.0].extend(state);
        }
        Ok(())
    }

    /// Records a condition for each part of `claim`, and returns the state in which all hold.
    fn check(&mut self, state: State, claim: ClaimId) -> Option<State> {
        let (mut in_clause, mut all) = (None, Some(state.clone()));
        for (index, part) in self.executor.program.claim(claim).parts.iter().enumerate() {
            let goal = state.value(self.executor.terms, part.condition);
            if part.leads {
                in_clause = Some(state.clone());
            }
            if let Some(state) = in_clause.clone() {
                self.found.conditions.push(Condition { part: (claim, index), state, goal });
            }
            in_clause = in_clause.and_then(|state| state.learn(self.executor.terms, goal));
            all = all.and_then(|state| state.learn(self.executor.terms, goal));
        }
        all
    }
}
