//! Wholly abstract programs. EQUIVKAT decides their claims from the axioms, with no invariant.

use std::time::Duration;

use super::{diagnose::Diagnoser, witness::Witnesses};
use crate::{
    base::{Finding, Kind, Source, Verdict, count, limits::Deadline},
    interp::Budget,
    ir::{ClaimId, Program},
    kat::{self, Exhausted, Expr},
    logic::Terms,
    report::Report,
    vc::{
        Executor,
        runs::{self, Letters},
    },
};

/// That `goal`, the runs that break a claim, is 0 if the axioms are.
pub struct Schema<'a> {
    pub letters: Letters<'a>,
    pub axioms: Vec<Expr>,
    pub goal: Expr,
}

/// An invariant that is written is judged as written, so such a program takes the usual way.
pub fn applies(program: &Program, strict: bool) -> bool {
    let has_invariant = program
        .claims
        .iter()
        .any(|claim| claim.kind == Kind::InvariantEntry && !claim.parts.is_empty());
    program.is_wholly_abstract() && !strict && !has_invariant
}

impl<'a> Schema<'a> {
    /// `None` if a condition is more than a combination of the abstract tests.
    pub fn new(program: &'a Program, terms: &'a mut Terms) -> Option<Self> {
        let mut schema =
            Schema { letters: Letters::new(program, terms), axioms: Vec::new(), goal: Expr::ZERO };
        schema.goal = schema.breaking(None);
        schema.axioms = schema.letters.axioms();
        schema.letters.is_propositional().then_some(schema)
    }

    fn breaking(&mut self, claim: Option<ClaimId>) -> Expr {
        let letters = &mut self.letters;
        letters.only_claim = claim;
        let program = letters.program;
        let start = letters.precondition(program);
        let broken = runs::block(letters, &program.body).broken;
        letters.algebra.product(&[start, broken])
    }

    pub fn decide(&mut self, source: &Source, timeout: Duration, deadline: Deadline) -> Report {
        let report = |verdict, summary: String| Report::new(source.name(), verdict, summary);
        match self.failures(source, deadline) {
            Err(exhausted) => report(Verdict::Unknown, exhausted.reason(timeout)),
            Ok(None) => {
                let axioms =
                    self.letters.program.abstracts.iter().map(|action| action.axioms.len()).sum();
                let mut report = report(
                    Verdict::Verified,
                    format!("partial correctness: by EQUIVKAT from {}", count(axioms, "axiom")),
                );
                report = report.with_findings(
                    source,
                    Vec::new(),
                    Vec::from_iter(self.vacuity(deadline)),
                );
                report
            }
            Ok(Some(findings)) => {
                report(Verdict::Refuted, "the axioms allow a run that breaks a claim".into())
                    .with_findings(source, findings, Vec::new())
            }
        }
    }

    fn string(
        &mut self,
        goal: Expr,
        deadline: Deadline,
    ) -> Result<Option<kat::GuardedString>, Exhausted> {
        Ok(kat::compare(&mut self.letters.algebra, &self.axioms, [goal, Expr::ZERO], deadline)?
            .map(|(_, string)| string))
    }

    /// A finding for each claim that some run breaks, or `None` if no run breaks any.
    fn failures(
        &mut self,
        source: &Source,
        deadline: Deadline,
    ) -> Result<Option<Vec<Finding>>, Exhausted> {
        if self.string(self.goal, deadline)?.is_none() {
            return Ok(None);
        }
        let (program, mut findings) = (self.letters.program, Vec::new());
        for claim in (0..program.claims.len()).map(ClaimId) {
            let goal = self.breaking(Some(claim));
            let Some(string) = self.string(goal, deadline)? else { continue };
            let (walk, trace) =
                (self.letters.follow(program, &string, deadline), string.show(&self.letters));
            let mut witnesses = Witnesses::new(program, self.letters.terms);
            witnesses.attempt_with(
                self.letters.terms,
                &walk.inputs,
                &walk.choices,
                Budget { steps: walk.run.steps, fuel: u64::MAX, deadline },
            );
            let executor = Executor::new(program, self.letters.terms);
            let diagnoser = Diagnoser {
                source,
                executor: &executor,
                strict: false,
                infers: false,
                is_repairable: false,
                program_is_wrong: program.claim(claim).is_demand(),
            };
            let broken = witnesses.found.iter().filter(|(part, _)| part.0 == claim);
            findings.extend(broken.map(|(&part, witness)| {
                diagnoser
                    .refuted(part, witness)
                    .note(format!("its trace is `{trace}`; brackets list the tests that are true"))
            }));
        }
        if findings.is_empty() { Err(Exhausted::Unconfirmed) } else { Ok(Some(findings)) }
    }

    fn vacuity(&mut self, deadline: Deadline) -> Option<Finding> {
        let (program, letters) = (self.letters.program, &mut self.letters);
        let span = program.postcondition()?.span;
        let start = letters.precondition(program);
        let factors = [start, runs::block(letters, &program.body).ending];
        let ending = letters.algebra.product(&factors);
        let warning = Finding::warning(
            Kind::Vacuous,
            span,
            "under the precondition and the axioms no run ends, so any postcondition holds",
        );
        matches!(self.string(ending, deadline), Ok(None)).then(|| warning.label("no run gets here"))
    }
}
