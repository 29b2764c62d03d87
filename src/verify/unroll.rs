//! Looks for failing runs with the solver, among those whose loops run at most a few times.

use std::{collections::BTreeSet, time::Duration};

use super::witness::Witnesses;
use crate::{
    base::limits::{self, Deadline},
    interp::Budget,
    ir::{ClaimId, Loop, PartId, Statement},
    logic::{Op, Term, Terms, Value},
    smt::{Outcome, Prover},
    vc::{Executor, Path, State, Values},
};

/// Most `unproved` answers without a repair wait this long or less.
const PATIENCE: Duration = Duration::from_millis(700);
const DEPTHS: [usize; 7] = [0, 1, 2, 3, 5, 8, 16];
/// Statements in the unrolled program, beyond those of the program itself.
const MOST_STATEMENTS: usize = 2_000;

pub fn search(
    witnesses: &mut Witnesses,
    terms: &mut Terms,
    prover: &mut Prover,
    targets: &BTreeSet<PartId>,
    deadline: Deadline,
) {
    let (program, deadline) = (witnesses.program, deadline.within(PATIENCE));
    if program.is_concurrent() {
        return super::schedules::search(witnesses, terms, targets, deadline);
    }
    let mut depths = DEPTHS.into_iter().peekable();
    while let Some(&depth) = depths.peek().filter(|_| !deadline.passed()) {
        let open: BTreeSet<PartId> =
            targets.iter().copied().filter(|part| !witnesses.found.contains_key(part)).collect();
        if open.is_empty() {
            return;
        }
        let statements = MOST_STATEMENTS + 3 * (program.actions.len() + program.claims.len());
        let executor = Executor::new(program, terms);
        let mut unroller =
            Unroller { executor, open, depth, statements, breaches: Vec::new(), was_cut: false };
        let start = unroller.executor.entry();
        let start = unroller.executor.assume(
            start,
            program.precondition.map_or(Term::TRUE, |precondition| precondition.condition),
        );
        unroller.block(&program.body, start);

        let Unroller { mut executor, breaches, was_cut, statements, .. } = unroller;
        let broken = executor.terms.fold(Op::Or, &breaches);
        let safe = executor.terms.not(broken);
        let obligation = executor.obligation(Vec::new(), safe, None);
        let known = witnesses.found.len();
        if let Outcome::Counterexample(model) = prover.prove(executor.terms, &obligation, deadline)
        {
            let mut evaluator = model.evaluator(executor.terms, deadline);
            let mut choices: Vec<Value> = Vec::new();
            for &(path, choice) in &executor.choices {
                if executor
                    .facts(path, Path::default())
                    .into_iter()
                    .all(|fact| evaluator.truth(fact) == Ok(true))
                {
                    choices.extend(evaluator.value(executor.terms.symbol(choice)));
                }
            }
            let budget = Budget { steps: limits::DEFAULT_STEPS / 10, fuel: 2_000_000, deadline };
            witnesses.attempt_with(
                executor.terms,
                &executor.concrete(&Values::new(), &model, deadline),
                &choices,
                budget,
            );
        }
        if witnesses.found.len() == known {
            if !was_cut || statements == 0 {
                return;
            }
            depths.next();
        }
    }
}

struct Unroller<'a> {
    executor: Executor<'a>,
    open: BTreeSet<PartId>,
    depth: usize,
    /// How many more may be executed.
    statements: usize,
    /// Each says that a run reaches an open part when it is false.
    breaches: Vec<Term>,
    /// Whether some run was too long to follow.
    was_cut: bool,
}

impl Unroller<'_> {
    fn block(&mut self, block: &[Statement], state: Option<State>) -> Option<State> {
        block.iter().try_fold(state?, |state, statement| {
            self.statements = self.statements.checked_sub(1)?;
            match statement {
                Statement::Act(action) => {
                    Some(self.executor.act(state, self.executor.program.action(*action)))
                }
                Statement::Check(claim) => self.check(*claim, state),
                Statement::Assume(assumption) => self.executor.assume(state, assumption.condition),
                Statement::If(guard, yes, no) => {
                    let [holds, fails] = self.executor.split(state, guard);
                    let ends = [self.block(yes, holds), self.block(no, fails)];
                    self.executor.merge_all(ends.into_iter().flatten().collect())
                }
                Statement::Loop(parts) => self.looped(parts, state),
                Statement::Concurrent(_) => unreachable!("only a sequential program gets here"),
            }
        })
    }

    fn looped(&mut self, parts: &Loop, state: State) -> Option<State> {
        let (mut state, mut exits) = (self.check(parts.entry, state), Vec::new());
        while let Some(head) = self.block(&parts.first, state) {
            let [again, exit] = self.executor.split(head, &parts.guard);
            // Iterations that every run makes are free, so a loop to a constant is followed to its end.
            exits.extend(exit);
            if exits.len() > self.depth || self.statements == 0 {
                self.was_cut |= again.is_some();
                break;
            }
            self.statements -= 1;
            state = self
                .block(&parts.second, again)
                .and_then(|state| self.check(parts.preserved, state));
        }
        self.executor.merge_all(exits)
    }

    /// As in the interpreter, a run goes on past a false assertion.
    fn check(&mut self, id: ClaimId, state: State) -> Option<State> {
        let claim = self.executor.program.claim(id);
        for (_, part) in claim
            .parts
            .iter()
            .enumerate()
            .filter(|&(index, _)| claim.guessed.is_none() && self.open.contains(&(id, index)))
        {
            let holds = self.executor.value(&state.values, part.condition);
            let mut facts = self.executor.facts(state.path, Path::default());
            facts.push(self.executor.terms.not(holds));
            self.breaches.push(self.executor.terms.fold(Op::And, &facts));
        }
        if claim.is_fatal() { self.executor.assume(state, claim.condition) } else { Some(state) }
    }
}
