//! Wholly abstract programs. EQUIVKAT decides their claims from the axioms, with no invariant.

use std::rc::Rc;

use super::{Evidence, Piece, Verifier, diagnose::Diagnoser};
use crate::{
    base::{Budget, Finding, Kind, Options, Source, Verdict, count},
    ir::{ClaimId, ClaimKind, Program},
    kat::{self, Exhausted, Expr},
    logic::Terms,
    refute::Search,
    report::Report,
    vc::runs::{self, Exit, Letters},
};

/// That `goal`, the runs that break a claim, is 0 if the axioms are.
pub struct Schema<'a> {
    pub letters: Letters<'a>,
    pub axioms: Vec<Expr>,
    pub goal: Expr,
}

/// An invariant that is written is judged as written, so such a program takes the usual way.
pub fn applies(program: &Program, options: &Options) -> bool {
    let has_invariant = program
        .claims
        .iter()
        .any(|claim| claim.kind == ClaimKind::InvariantEntry && !claim.parts.is_empty());
    program.is_wholly_abstract() && !options.strict && !options.total && !has_invariant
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
        let broken = runs::block(letters, &program.body).by(Exit::Broken);
        letters.algebra.product(&[start, broken])
    }

    fn string(
        &mut self,
        goal: Expr,
        budget: Budget,
    ) -> Result<Option<kat::GuardedString>, Exhausted> {
        let found =
            kat::compare(&mut self.letters.algebra, &self.axioms, [goal, Expr::ZERO], budget)?;
        Ok(found.map(|(_, string)| string))
    }

    /// A finding for each claim that some run breaks.
    fn failures(
        &mut self,
        program: &Rc<Program>,
        (source, options): (&Source, &Options),
        budget: Budget,
    ) -> Result<Vec<Finding>, Exhausted> {
        if self.string(self.goal, budget)?.is_none() {
            return Ok(Vec::new());
        }
        let mut findings = Vec::new();
        for claim in (0..program.claims.len()).map(ClaimId) {
            let goal = self.breaking(Some(claim));
            let Some(string) = self.string(goal, budget)? else { continue };
            let (replay, terms) =
                (self.letters.follow(program, &string, budget), &*self.letters.terms);
            let mut search = Search::for_claims(program.clone(), terms);
            search.replay(terms, (&replay.inputs, &replay.choices), replay.run.steps, budget);
            let program_is_wrong = program.claim(claim).is_demand();
            let diagnoser = Diagnoser {
                source,
                options,
                program,
                terms,
                is_repairable: false,
                program_is_wrong,
            };
            let note = format!(
                "its trace is `{}`; brackets list the tests that are true",
                string.show(&self.letters)
            );
            let broken = search.found.iter().filter(|(part, _)| part.0 == claim);
            findings.extend(
                broken.map(|(&part, witness)| diagnoser.refuted(part, witness).note(&note)),
            );
        }
        budget.check()?;
        if findings.is_empty() { Err(Exhausted::Unconfirmed) } else { Ok(findings) }
    }

    fn vacuity(&mut self, budget: Budget) -> Option<Finding> {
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
        matches!(self.string(ending, budget), Ok(None)).then(|| warning.label("no run gets here"))
    }
}

impl Verifier<'_> {
    /// `None` if the program is not a schema after all.
    pub(super) fn decide(&mut self, program: &Rc<Program>) -> Option<Piece> {
        let Verifier { source, options, budget, .. } = *self;
        let mut schema = Schema::new(program, self.terms)?;
        let report = match schema.failures(program, (source, options), budget) {
            Err(exhausted) => {
                Report::unknown(source, exhausted.reason(), exhausted.words(options.timeout))
            }
            Ok(findings) if findings.is_empty() => {
                let axioms =
                    count(program.abstracts.iter().map(|own| own.axioms.len()).sum(), "axiom");
                Report::new(
                    source.name(),
                    Verdict::Verified,
                    format!("partial correctness: by EQUIVKAT from {axioms}"),
                )
                .with_findings(
                    source,
                    findings,
                    Vec::from_iter(schema.vacuity(budget)),
                )
            }
            Ok(findings) => Report::new(
                source.name(),
                Verdict::Refuted,
                "the axioms allow a run that breaks a claim",
            )
            .with_findings(source, findings, Vec::new()),
        };
        Some(Piece { report, evidence: Some(Evidence::Schema(program.clone())) })
    }
}
