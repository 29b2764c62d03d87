//! The stages for one program, from its side conditions to its verdict.

use std::rc::Rc;

use super::{
    Evidence, Piece, Verifier,
    parallel::{self, Reading},
    settle::Failures,
    termination::Measured,
};
use crate::{
    base::{Finding, Reason, Verdict, Work, count, tuning},
    ir::{Keyword, Loop, Program},
    refute::Search,
    report::Report,
    vc::{Proof, Scope},
};

impl Verifier<'_> {
    pub fn verify(&mut self, program: Rc<Program>) -> Piece {
        self.stages(program).unwrap_or_else(|| {
            let summary = "a hypothesis does not fit its rule; please report this bug";
            Report::unknown(self.source, Reason::Crash, summary).into()
        })
    }

    /// `None` if the VCGen is at fault.
    fn stages(&mut self, program: Rc<Program>) -> Option<Piece> {
        let program = self.lowered(program);
        let Measured { program, mut inferred, endless } = self.measure_loops(program);
        let bare = self.open_loops(&program);
        let mut proof = self.draft(program.clone(), tuning::CONDITION, !bare.is_empty())?;
        let mut search = None;
        if !bare.is_empty() && !proof.is_discharged() {
            let search = search.insert(Search::for_claims(program.clone(), self.terms));
            let lacks_invariant = bare.iter().any(|own| own.guard.keyword != Keyword::Environment);
            let budget =
                self.budget.within(if lacks_invariant { Work::MAX } else { tuning::REPAIR });
            let proposal = self.under(budget, |this| this.propose(&program, &bare, search));
            inferred.splice(..0, proposal.findings(self.source, self.terms));
            let annotated = proposal.applied(&program, self.terms);
            proof = self.draft(annotated.into(), tuning::CONDITION, false)?;
        }
        let mut failures = self.settle(&mut proof, search)?;
        failures.program_is_wrong |= endless.is_some();
        failures.findings.extend(endless);
        let mut report = self.conclusion(&mut proof, &failures);
        let warnings = [failures.warnings, self.vacuity(&proof)].concat();
        report = report.with_findings(self.source, failures.findings, warnings);
        report.inferred = inferred;
        report.inferred.sort_by_key(Finding::span);
        Some(Piece { report, evidence: Some(Evidence::Proof(proof.into())) })
    }

    /// For a parallel program, the sequential one that is proved in its place.
    fn lowered(&mut self, program: Rc<Program>) -> Rc<Program> {
        let reading = if self.options.strict {
            Reading::Strict
        } else {
            Reading::Default { infers: self.options.infer }
        };
        if program.is_concurrent() {
            parallel::lower(&program, reading, self.terms).0.into()
        } else {
            program
        }
    }

    /// Those whose invariants are to be inferred.
    fn open_loops<'p>(&self, program: &'p Program) -> Vec<&'p Loop> {
        let is_open = |parts: &&Loop| match parts.guard.keyword {
            Keyword::Environment => !self.options.strict,
            _ => parts.is_bare() && self.options.infers(),
        };
        program.loops().into_iter().filter(is_open).collect()
    }

    /// A proof after one turn at its side conditions, or with `hasty` up to the first that fails.
    pub fn draft(&mut self, program: Rc<Program>, allowance: Work, hasty: bool) -> Option<Proof> {
        let scope = Scope { strict: self.options.strict, functions: false };
        let mut proof = Proof::new(program, scope, self.terms)?;
        for judged in &mut proof.judged {
            judged.attempt(&proof.program, allowance, &mut self.reasoner());
            if hasty && !judged.is_proved() {
                break;
            }
        }
        Some(proof)
    }

    /// The one place that says `verified` of a program with variables.
    fn conclusion(&self, proof: &mut Proof, failures: &Failures) -> Report {
        let (program, Verifier { source, options, .. }) = (proof.program.clone(), self);
        let (own, report) = (program.own_procedure(), |verdict, summary: &str| {
            Report::new(source.name(), verdict, summary)
        });
        let rank = |failure: &&Finding| {
            (failure.verdict.map(Verdict::rank), failure.reason == Some(Reason::Effort))
        };
        let Some(worst) = failures.findings.iter().max_by_key(rank) else {
            let conditions = count(proof.judged.len(), "side condition");
            return match proof.is_complete(self.budget) {
                Ok(true) if failures.is_cut => Report::aborted(source, Reason::Effort, options),
                Ok(true) if own.is_some_and(|own| own.is_lemma) => {
                    report(Verdict::Verified, &format!("{conditions} by z3"))
                }
                Ok(true) => {
                    let how = format!("control flow by EQUIVKAT, {conditions} by z3");
                    report(
                        Verdict::Verified,
                        &format!("{} correctness: {how}", options.correctness()),
                    )
                }
                Ok(false) => Report::unknown(
                    source,
                    Reason::Crash,
                    "the hypotheses do not suffice; please report this bug",
                ),
                Err(exhausted) => {
                    Report::unknown(source, exhausted.reason(), exhausted.words(options.timeout))
                }
            };
        };
        match (worst.verdict, own) {
            (Some(Verdict::Unproved), _) => {
                report(Verdict::Unproved, "the proof has a gap, but no failing run was found")
            }
            (Some(Verdict::Refuted), _) if !failures.program_is_wrong => {
                report(Verdict::Refuted, "a run breaks an annotation")
            }
            (Some(Verdict::Refuted), None) => report(Verdict::Refuted, "the program is wrong"),
            (Some(Verdict::Refuted), Some(own)) if own.is_lemma => {
                report(Verdict::Refuted, "the lemma is false")
            }
            (Some(Verdict::Refuted), _) => report(Verdict::Refuted, "the procedure is wrong"),
            _ => Report::unknown(source, worst.reason.unwrap_or(Reason::Incomplete), &worst.label),
        }
    }
}
