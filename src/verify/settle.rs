//! Shares the time between proving side conditions and looking for runs that break them.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use super::{
    diagnose::Diagnoser,
    testing,
    unit::{Draft, FIRST_TURN, Verifier},
    unroll,
    witness::{Witness, Witnesses},
};
use crate::{
    base::{Finding, Kind, limits::Deadline},
    ir::PartId,
    smt::Outcome,
    vc::{Executor, Judge, Judged, Values},
};

/// Each failure costs a search, and a longer list helps nobody.
const MOST_SHRUNK: usize = 50;

#[derive(Default)]
pub struct Failures {
    pub findings: Vec<Finding>,
    /// Whether some run breaks more than an annotation.
    pub program_is_wrong: bool,
}

/// `searched` has the runs that inference came across, if it was tried.
pub fn settle(
    verifier: &mut Verifier,
    draft: &mut Draft,
    searched: Option<BTreeMap<PartId, Witness>>,
) -> Failures {
    let Draft { executor, judged, .. } = draft;
    Settler { deadline: verifier.deadline, verifier, executor, judged }.failures(searched)
}

struct Settler<'s, 'v, 'a> {
    verifier: &'s mut Verifier<'v>,
    executor: &'s mut Executor<'a>,
    judged: &'s mut Vec<Judged>,
    deadline: Deadline,
}

impl Settler<'_, '_, '_> {
    fn open(&self) -> Vec<PartId> {
        self.judged
            .iter()
            .filter(|judged| !judged.is_proved())
            .map(|judged| judged.condition.part)
            .collect()
    }

    /// Settles what the first turn left open, as far as time allows.
    fn failures(&mut self, searched: Option<BTreeMap<PartId, Witness>>) -> Failures {
        if self.open().is_empty() {
            return Failures::default();
        }
        let mut witnesses = Witnesses::new(self.executor.program, self.executor.terms);
        let (program, was_searched) = (self.executor.program, searched.is_some());
        witnesses.found = searched.unwrap_or_default();
        self.test(&mut witnesses);
        if self.retry(&witnesses) {
            self.test(&mut witnesses);
        }
        let mut targets: BTreeSet<PartId> = self.open().into_iter().collect();
        if targets.is_empty() {
            return Failures::default();
        }
        let is_news = program.lowering.is_none()
            && program.loops().iter().any(|parts| !was_searched || !parts.is_bare());
        let repair = (is_news && !witnesses.blame_the_program())
            .then(|| self.verifier.repair(program, self.executor.terms, &mut witnesses))
            .flatten();
        // A repair that only adds shows that every claim is true.
        if repair.is_none() || !witnesses.found.is_empty() {
            if !witnesses.blame_the_program() && repair.is_none() {
                let parts = self.judged.iter().map(|judged| judged.condition.part);
                targets
                    .extend(parts.filter(|part| program.claim(part.0).kind == Kind::Postcondition));
            }
            unroll::search(
                &mut witnesses,
                self.executor.terms,
                self.verifier.prover,
                &targets,
                self.deadline.share(2),
            );
        }
        let advise = |mut finding: Finding| match &repair {
            _ if !self.verifier.options.hints => {
                finding.hint = None;
                finding
            }
            Some(repair) => repair.offered_in(finding),
            None => finding,
        };
        Failures {
            findings: self.describe(&witnesses, repair.is_some()).into_iter().map(advise).collect(),
            program_is_wrong: witnesses.blame_the_program(),
        }
    }

    fn test(&mut self, witnesses: &mut Witnesses) {
        let mut seeds = Vec::new();
        for Judged { condition, outcome, .. } in self.judged.iter() {
            if let Outcome::Counterexample(model) = outcome {
                // The state at the claim is a second guess, for when a cut has hidden the start.
                seeds.extend(
                    [&Values::new(), &condition.state.values]
                        .map(|values| self.executor.concrete(values, model, self.deadline)),
                );
            }
        }
        testing::test(witnesses, self.executor.terms, &self.open(), seeds, self.deadline.share(2));
    }

    /// Shares most of the time left among the conditions without an answer. Says if one turned out false.
    fn retry(&mut self, witnesses: &Witnesses) -> bool {
        let waits = |judged: &Judged| judged.wants_time() && !witnesses.show(judged.condition.part);
        let mut waiting = self.judged.iter().filter(|judged| waits(judged)).count();
        // Once the verdict is certain, the rest is not worth a long wait.
        let time = if witnesses.found.is_empty() {
            self.deadline.left().mul_f64(0.85)
        } else {
            FIRST_TURN
        };
        let (deadline, mut any_false) = (self.deadline.within(time), false);
        let mut judge = Judge::new(self.executor, self.verifier.prover);
        for mut judged in std::mem::take(self.judged) {
            if waits(&judged) {
                judged = judge.judge_again(judged, deadline.share(waiting));
                any_false |= matches!(judged.outcome, Outcome::Counterexample(_));
                waiting -= 1;
            }
            self.judged.push(judged);
        }
        any_false
    }

    fn describe(&self, witnesses: &Witnesses, is_repairable: bool) -> Vec<Finding> {
        let (program, deadline) = (self.executor.program, self.deadline);
        let diagnoser = Diagnoser {
            source: self.verifier.source,
            executor: self.executor,
            strict: self.verifier.options.strict,
            infers: self.verifier.options.infers(),
            is_repairable,
            program_is_wrong: witnesses.blame_the_program(),
        };
        let open: BTreeSet<PartId> =
            self.open().into_iter().map(|part| program.origin(part)).collect();
        // A claim that was proved from a false annotation is news only if it is asked of the program.
        let broken = witnesses
            .found
            .keys()
            .filter(|part| open.contains(part) || program.claim(part.0).is_demand());
        let refuted = broken.enumerate().filter_map(|(at, &part)| {
            let time =
                if at < MOST_SHRUNK { deadline.share(2) } else { deadline.within(Duration::ZERO) };
            Some(diagnoser.refuted(part, &witnesses.shrunk(self.executor.terms, part, time)?))
        });
        let unrefuted = self.judged.iter().filter(|judged| !witnesses.show(judged.condition.part));
        let others = unrefuted.filter_map(|Judged { condition, outcome, .. }| match outcome {
            Outcome::Proved => None,
            Outcome::Counterexample(model) => Some(diagnoser.unproved(condition, model, deadline)),
            Outcome::Unknown(doubt) => {
                Some(diagnoser.unknown(condition.part, *doubt, self.verifier.options.timeout))
            }
        });
        // An assertion in a branch is claimed at each point where it stands.
        let mut seen = rustc_hash::FxHashSet::default();
        let is_new = |finding: &Finding| {
            program.lowering.is_none() || seen.insert((finding.kind, finding.span()))
        };
        refuted.chain(others).filter(is_new).collect()
    }
}
