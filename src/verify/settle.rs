//! Takes turns between proving side conditions and looking for runs that break them.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{Verifier, diagnose::Diagnoser};
use crate::{
    base::{Budget, Finding, tuning},
    ir::{ClaimKind, PartId},
    logic::Values,
    refute::{Claims, Search, Tests},
    smt::Outcome,
    vc::{self, Judged, Proof, Scope},
};

/// Each failure costs a search, and a longer list helps nobody.
const MOST_SHRUNK: usize = 50;
const MOST_EXPLAINED: usize = 3;
/// Deeper unrollings rarely find what the tests have missed, and each `unproved` waits for them.
pub const DEEPEST: usize = 16;
/// For a run from a model's state, which is as often endless as wrong.
const STEPS: u64 = 20_000;

#[derive(Default)]
pub struct Failures {
    pub findings: Vec<Finding>,
    pub warnings: Vec<Finding>,
    /// Whether some run breaks more than an annotation.
    pub program_is_wrong: bool,
    /// Whether the budget ended a search that might have found such a run.
    pub is_cut: bool,
}

fn open<'j>(judged: impl IntoIterator<Item = &'j Judged>) -> Vec<PartId> {
    judged.into_iter().filter(|own| !own.is_proved()).map(|own| own.condition.part).collect()
}

impl Verifier<'_> {
    /// Settles what the first turn left open. `search` has the runs that inference came across.
    pub fn settle(
        &mut self,
        proof: &mut Proof,
        search: Option<Search<Claims>>,
    ) -> Option<Failures> {
        let (program, was_searched, calls) =
            (proof.program.clone(), search.is_some(), self.unsafe_calls(proof)?);
        if proof.is_discharged() && calls.is_empty() {
            return Some(Failures::default());
        }
        let mut search = search.unwrap_or_else(|| Search::for_claims(program.clone(), self.terms));
        search.aim_at(open(proof.judged.iter().chain(&calls)));
        proof.judged.iter().chain(&calls).for_each(|judged| self.try_model(judged, &mut search));
        search.test(Tests::Usual, self.terms, self.budget);
        self.retry(proof, &mut search);
        let mut targets = open(proof.judged.iter().chain(&calls));
        if targets.is_empty() {
            return Some(Failures::default());
        }
        let is_news = program.lowering.is_none()
            && program.loops().iter().any(|own| !was_searched || !own.is_bare());
        let may_repair = is_news && !proof.is_discharged() && !search.blames_the_program();
        let repair = may_repair.then(|| self.repair(&program, &mut search)).flatten();
        // A repair that only adds shows that every claim is true.
        if repair.is_none() || !search.found.is_empty() {
            let parts = proof.judged.iter().map(|judged| judged.condition.part);
            let is_in_doubt =
                !search.blames_the_program() && repair.is_none() && !proof.is_discharged();
            targets.extend(parts.filter(|part| {
                is_in_doubt && program.claim(part.0).kind == ClaimKind::Postcondition
            }));
            search.aim_at(targets);
            search.unroll(DEEPEST, self.reasoner().within(tuning::UNROLLING));
        }
        let is_cut = self.budget.is_spent();
        let diagnoser = Diagnoser {
            source: self.source,
            options: self.options,
            program: &program,
            terms: self.terms,
            is_repairable: repair.is_some(),
            program_is_wrong: search.blames_the_program(),
        };
        let warnings = open(&calls).into_iter().filter(|&part| !search.shows(part));
        let warnings = warnings.map(|part| diagnoser.unsafe_call(part)).collect();
        let mut findings = self.describe(proof, &search, &diagnoser);
        let is_open = |own: &&Judged| {
            matches!(own.outcome, Outcome::Unknown(_))
                && program.claim(own.condition.part.0).kind != ClaimKind::Lemma
        };
        for (Judged { condition, .. }, number) in proof
            .judged
            .iter()
            .filter(is_open)
            .zip(1..=if self.options.hints { MOST_EXPLAINED } else { 0 })
        {
            let (span, kind) =
                (program.part(condition.part).span, program.claim(condition.part.0).kind.into());
            for own in findings
                .iter_mut()
                .filter(|own| own.reason.is_some() && (own.span(), own.kind) == (span, kind))
            {
                // It is part of writing up, so it is done even if the budget is used up.
                *own = self.under(Budget::of(2 * tuning::GOAL), |this| {
                    this.with_missing_fact(own.clone(), condition, number)
                });
            }
        }
        let advise = |mut finding: Finding| {
            finding.hint.take_if(|_| !self.options.hints);
            repair
                .iter()
                .filter(|_| self.options.hints)
                .fold(finding, |finding, own| own.offered_in(finding))
        };
        Some(Failures {
            findings: findings.into_iter().map(advise).collect(),
            warnings,
            program_is_wrong: search.blames_the_program(),
            is_cut,
        })
    }

    /// The conditions on the insides of called functions that one turn does not prove.
    fn unsafe_calls(&mut self, Proof { program, .. }: &Proof) -> Option<Vec<Judged>> {
        if program.claims.iter().all(|claim| !claim.is_advisory()) {
            return Some(Vec::new());
        }
        let scope = Scope { strict: self.options.strict, functions: true };
        let mut calls = Proof::new(program.clone(), scope, self.terms)?.judged;
        calls.retain_mut(|judged| {
            program.claim(judged.condition.part.0).is_advisory() && {
                judged.attempt(program, tuning::GOAL, &mut self.reasoner());
                !judged.is_proved()
            }
        });
        Some(calls)
    }

    /// Runs the program from the start of a counterexample and, in case a cut has hidden that, from its end.
    fn try_model(&self, Judged { condition, outcome, .. }: &Judged, search: &mut Search<Claims>) {
        let Outcome::Counterexample(model) = outcome else { return };
        for values in [&Values::new(), &condition.state.values] {
            if !search.is_settled() && !self.budget.is_spent() {
                let inputs = vc::concrete(search.program(), self.terms, values, model);
                search.try_inputs(self.terms, &inputs, STEPS, self.budget.within(tuning::RUNS / 4));
            }
        }
    }

    /// Gives longer turns to the conditions without an answer.
    fn retry(&mut self, proof: &mut Proof, search: &mut Search<Claims>) {
        for (turn, allowance) in self.budget.turns(tuning::CONDITION).enumerate().skip(1) {
            let waits = |judged: &Judged, search: &Search<Claims>| {
                judged.outcome.wants_effort() && !search.shows(judged.condition.part)
            };
            if turn == 1 && proof.judged.iter().any(|judged| waits(judged, search)) {
                search.unroll(DEEPEST, self.reasoner().within(tuning::SHALLOW_UNROLLING));
            }
            // Once the verdict is certain, the rest is not worth a long wait.
            if !search.found.is_empty() || !proof.judged.iter().any(|judged| waits(judged, search))
            {
                return;
            }
            for judged in &mut proof.judged {
                if waits(judged, search) {
                    judged.attempt(&proof.program, allowance, &mut self.reasoner());
                    self.try_model(judged, search);
                }
            }
        }
    }

    fn describe(
        &self,
        proof: &Proof,
        search: &Search<Claims>,
        diagnoser: &Diagnoser,
    ) -> Vec<Finding> {
        let program = &proof.program;
        let open: BTreeSet<PartId> =
            open(&proof.judged).into_iter().map(|part| program.origin(part)).collect();
        // A claim that was proved from a false annotation is news only if it is asked of the program.
        let broken = search
            .found
            .keys()
            .filter(|part| open.contains(part) || program.claim(part.0).is_demand());
        let refuted = broken.enumerate().map(|(at, &part)| {
            let budget = match at {
                0 => Budget::UNLIMITED,
                1..MOST_SHRUNK => self.budget,
                _ => Budget::of(0),
            };
            diagnoser.refuted(part, &search.shrunk(part, self.terms, budget))
        });
        // Of a loop that a run never leaves, it is no news that the guessed measure fails in other ways.
        let guessed_at =
            |part: PartId| program.claim(part.0).guessed.as_ref().map(|_| program.part(part).span);
        let endless = Vec::from_iter(search.found.keys().filter_map(|&part| guessed_at(part)));
        let unrefuted = proof.judged.iter().filter(|judged| {
            let part = judged.condition.part;
            !search.shows(part) && guessed_at(part).is_none_or(|span| !endless.contains(&span))
        });
        let others = unrefuted.filter_map(|Judged { condition, outcome, .. }| match outcome {
            Outcome::Proved => None,
            Outcome::Counterexample(model) => {
                Some(diagnoser.unproved(condition, model, &proof.results))
            }
            Outcome::Unknown(doubt) => Some(diagnoser.unknown(condition.part, *doubt)),
        });
        // An assertion in a branch is claimed at each point where it stands.
        let mut seen = FxHashSet::default();
        let is_new =
            |own: &Finding| program.lowering.is_none() || seen.insert((own.kind, own.span()));
        refuted.chain(others).filter(is_new).collect()
    }
}
