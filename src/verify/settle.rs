//! Shares the time between proving side conditions and looking for runs that break them.

use std::{collections::BTreeSet, time::Duration};

use super::{
    diagnose::Diagnoser,
    discharge::{Judge, Judged},
    justify::Condition,
    symbolic::{Executor, Values},
    testing, unroll,
    witness::Witnesses,
};
use crate::{
    Options,
    limits::Deadline,
    program::PartId,
    report::{Finding, Kind},
    smt::{Outcome, Prover},
    syntax::Source,
};

/// The time that a side condition gets before the others have had their turn.
const FIRST_TURN: Duration = Duration::from_millis(1_500);
/// For the search by unrolling. Most `unproved` answers wait this long or less.
const UNROLLING: Duration = Duration::from_millis(700);
/// Each failure costs a search, and a longer list helps nobody.
const MOST_SHRUNK: usize = 50;

#[derive(Default)]
pub struct Failures {
    pub findings: Vec<Finding>,
    /// Whether some run breaks more than an annotation.
    pub program_is_wrong: bool,
}

pub fn settle(
    conditions: Vec<Condition>,
    executor: &mut Executor,
    prover: &mut Prover,
    source: &Source,
    options: &Options,
    deadline: Deadline,
) -> (Vec<Judged>, Failures) {
    let mut judge = Judge::new(executor, prover);
    let first_turn = |condition| judge.judge(condition, deadline.share(2).within(FIRST_TURN));
    let judged = conditions.into_iter().map(first_turn).collect();
    let mut verifier = Verifier { source, options, judge, judged, deadline };
    let failures = verifier.failures();
    (verifier.judged, failures)
}

struct Verifier<'v, 'a> {
    source: &'v Source,
    options: &'v Options,
    judge: Judge<'v, 'a>,
    judged: Vec<Judged>,
    deadline: Deadline,
}

impl Verifier<'_, '_> {
    fn open(&self) -> Vec<PartId> {
        self.judged
            .iter()
            .filter(|judged| !judged.is_proved())
            .map(|judged| judged.condition.part)
            .collect()
    }

    /// Settles what the first turn left open, as far as time allows.
    fn failures(&mut self) -> Failures {
        if self.open().is_empty() {
            return Failures::default();
        }
        let mut witnesses = Witnesses::new(self.judge.executor.program, self.judge.executor.terms);
        self.test(&mut witnesses);
        if self.retry(&witnesses) {
            self.test(&mut witnesses);
        }
        let mut targets: BTreeSet<PartId> = self.open().into_iter().collect();
        if targets.is_empty() {
            return Failures::default();
        }
        if !witnesses.blame_the_program() {
            let parts = self.judged.iter().map(|judged| judged.condition.part);
            targets.extend(parts.filter(|part| {
                self.judge.executor.program.claim(part.0).kind == Kind::Postcondition
            }));
        }
        unroll::search(
            &mut witnesses,
            self.judge.executor.terms,
            self.judge.prover,
            &targets,
            self.deadline.share(2).within(UNROLLING),
        );
        Failures {
            findings: self.describe(&witnesses),
            program_is_wrong: witnesses.blame_the_program(),
        }
    }

    fn test(&mut self, witnesses: &mut Witnesses) {
        let mut seeds = Vec::new();
        for Judged { condition, outcome, .. } in &self.judged {
            if let Outcome::Counterexample(model) = outcome {
                // The state at the claim is a second guess, for when a cut has hidden the start.
                seeds.extend(
                    [&Values::new(), &condition.state.values]
                        .map(|values| self.judge.executor.concrete(values, model, self.deadline)),
                );
            }
        }
        testing::test(
            witnesses,
            self.judge.executor.terms,
            &self.open(),
            seeds,
            self.deadline.share(2),
        );
    }

    /// Shares most of the time left among the conditions without an answer. Says if one turned out false.
    fn retry(&mut self, witnesses: &Witnesses) -> bool {
        let waits = |judged: &Judged| {
            judged.wants_time() && !witnesses.found.contains_key(&judged.condition.part)
        };
        let mut waiting = self.judged.iter().filter(|judged| waits(judged)).count();
        // Once the verdict is certain, the rest is not worth a long wait.
        let time = if witnesses.found.is_empty() {
            self.deadline.left().mul_f64(0.85)
        } else {
            FIRST_TURN
        };
        let (deadline, mut any_false) = (self.deadline.within(time), false);
        for mut judged in std::mem::take(&mut self.judged) {
            if waits(&judged) {
                judged = self.judge.judge_again(judged, deadline.share(waiting));
                any_false |= matches!(judged.outcome, Outcome::Counterexample(_));
                waiting -= 1;
            }
            self.judged.push(judged);
        }
        any_false
    }

    fn describe(&self, witnesses: &Witnesses) -> Vec<Finding> {
        let (program, deadline) = (self.judge.executor.program, self.deadline);
        let diagnoser = Diagnoser {
            source: self.source,
            executor: self.judge.executor,
            strict: self.options.strict,
            program_is_wrong: witnesses.blame_the_program(),
        };
        let open: BTreeSet<PartId> = self.open().into_iter().collect();
        // A claim that was proved from a false annotation is news only if it is asked of the program.
        let broken = witnesses
            .found
            .keys()
            .filter(|part| open.contains(part) || program.claim(part.0).is_demand());
        let refuted = broken.enumerate().filter_map(|(at, &part)| {
            let time =
                if at < MOST_SHRUNK { deadline.share(2) } else { deadline.within(Duration::ZERO) };
            Some(diagnoser.refuted(part, &witnesses.shrunk(self.judge.executor.terms, part, time)?))
        });
        let unrefuted = self
            .judged
            .iter()
            .filter(|judged| !witnesses.found.contains_key(&judged.condition.part));
        let others = unrefuted.filter_map(|Judged { condition, outcome, .. }| match outcome {
            Outcome::Proved => None,
            Outcome::Counterexample(model) => Some(diagnoser.unproved(condition, model, deadline)),
            Outcome::Unknown(doubt) => {
                Some(diagnoser.unknown(condition.part, *doubt, self.options.timeout))
            }
        });
        refuted.chain(others).collect()
    }
}
