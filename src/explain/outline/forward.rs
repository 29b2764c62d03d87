//! What is known before each statement, in the verifier's symbolic states.

use rustc_hash::FxHashMap;

use crate::{
    ir::{ClaimId, Statement},
    logic::Symbol,
    vc::{Executor, Form, State},
};

/// Statements are told apart by their addresses. One that no run reaches has no state.
pub struct Known(FxHashMap<*const Statement, State>);

impl Known {
    pub fn new(executor: &mut Executor, strict: bool) -> Self {
        let (program, mut known) = (executor.program, Known(FxHashMap::default()));
        let mut start = Some(executor.entry(Form::Named));
        if let Some(precondition) = program.precondition {
            start = start.and_then(|state| state.assume(executor.terms, precondition.condition));
        }
        known.block(executor, &program.body, start, strict);
        known
    }

    pub fn before(&self, statement: &Statement) -> Option<State> {
        self.0.get(&std::ptr::from_ref(statement)).cloned()
    }

    fn block(
        &mut self,
        executor: &mut Executor,
        block: &[Statement],
        state: Option<State>,
        strict: bool,
    ) -> Option<State> {
        block.iter().fold(state, |state, statement| {
            self.0.extend(state.clone().map(|state| (std::ptr::from_ref(statement), state)));
            self.statement(executor, statement, state, strict)
        })
    }

    fn statement(
        &mut self,
        executor: &mut Executor,
        statement: &Statement,
        state: Option<State>,
        strict: bool,
    ) -> Option<State> {
        let program = executor.program;
        let split = |executor: &mut Executor, state: Option<State>, guard| {
            state.map_or([None, None], |state| executor.split(&state, guard))
        };
        match statement {
            Statement::Act(action) => Some(executor.act(&state?, program.action(*action))),
            Statement::Check(claim) => {
                cut(executor, state, *claim, [], strict && program.claim(*claim).cuts)
            }
            Statement::Concurrent(_) | Statement::Block(..) | Statement::Exit(_) => {
                unreachable!("only a sequential program gets here")
            }
            Statement::Assume(assumption) => state?.assume(executor.terms, assumption.condition),
            Statement::If(guard, yes, no) => {
                let [holds, fails] = split(executor, state, guard);
                let ends = [
                    self.block(executor, yes, holds, strict),
                    self.block(executor, no, fails, strict),
                ];
                State::merge_all(executor.terms, ends.into_iter().flatten().collect())
            }
            Statement::Loop(parts) => {
                let head = cut(executor, state, parts.entry, parts.written(program), strict);
                // The proof that a measure falls forgets nothing, in either reading.
                let strict = strict && parts.measure(program).is_none();
                let head = self.block(executor, &parts.first, head, strict);
                let [again, done] = split(executor, head, &parts.guard);
                self.block(executor, &parts.second, again, strict);
                done
            }
        }
    }
}

/// The state in which `claim` holds once `written`, or with `forgets_all` everything, has changed.
fn cut(
    executor: &mut Executor,
    mut state: Option<State>,
    claim: ClaimId,
    written: impl IntoIterator<Item = Symbol>,
    forgets_all: bool,
) -> Option<State> {
    let program = executor.program;
    if forgets_all {
        // With nothing known, each symbol may as well stand for itself.
        state = Some(State::default());
    }
    let mut state = state?;
    written.into_iter().for_each(|symbol| _ = state.forget(executor.terms, symbol));
    state.assume(executor.terms, program.claim(claim).condition)
}
