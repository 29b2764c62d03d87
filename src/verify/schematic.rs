//! Wholly abstract programs. EQUIVKAT decides their claims from the axioms, with no invariant.

use std::rc::Rc;

use super::{Evidence, Piece, Verifier, diagnose::Diagnoser};
use crate::{
    base::{Budget, Finding, Kind, Options, Source, Verdict, count},
    ir::{ClaimId, ClaimKind, Program},
    kat::{self, Exhausted, Expr, GuardedString, Names},
    refute::Search,
    report::Report,
    vc::{
        runs::{self, Exit, Letters},
        skeleton::Equation,
    },
};

/// That the runs which break a claim are 0 if the axioms are.
pub struct Schema {
    pub program: Rc<Program>,
    pub equation: Equation,
    /// By their numbers, the program's names for them.
    pub tests: Vec<String>,
    pub actions: Vec<String>,
}

/// The runs from the precondition that break `claim`, or any claim. Also those that end.
fn runs(letters: &mut Letters, claim: Option<ClaimId>) -> [Expr; 2] {
    letters.only_claim = claim;
    let program = letters.program;
    let (start, runs) = (letters.precondition(program), runs::block(letters, &program.body));
    [runs.by(Exit::Broken), runs.ending].map(|own| letters.algebra.product(&[start, own]))
}

fn string(
    letters: &mut Letters,
    axioms: &[Expr],
    goal: Expr,
    budget: Budget,
) -> Result<Option<GuardedString>, Exhausted> {
    Ok(kat::compare(&mut letters.algebra, axioms, [goal, Expr::ZERO], budget)?.map(|own| own.1))
}

impl Verifier<'_> {
    /// `None` if the program must take the usual way: an invariant that is written is judged as
    /// written, and a condition may be more than a combination of the abstract tests.
    pub fn decide(&mut self, program: &Rc<Program>) -> Option<Piece> {
        let Verifier { source, options, budget, .. } = *self;
        let has_invariant = program
            .claims
            .iter()
            .any(|own| own.kind == ClaimKind::InvariantEntry && !own.parts.is_empty());
        (program.is_wholly_abstract() && !options.strict && !options.total && !has_invariant)
            .then_some(())?;
        let mut letters = Letters::new(program, self.terms);
        let ([goal, ending], axioms) = (runs(&mut letters, None), letters.axioms());
        letters.is_propositional().then_some(())?;
        let found = string(&mut letters, &axioms, goal, budget).and_then(|any| {
            any.map(|_| failures(program, &mut letters, &axioms, (source, options), budget))
                .transpose()
        });
        let report = match found {
            Err(exhausted) => {
                Report::unknown(source, exhausted.reason(), exhausted.words(options.timeout))
            }
            Ok(Some(findings)) => Report::new(
                source.name(),
                Verdict::Refuted,
                "the axioms allow a run that breaks a claim",
            )
            .with_findings(source, findings, Vec::new()),
            Ok(None) => {
                let message =
                    "under the precondition and the axioms no run ends, so any postcondition holds";
                let vacuous = program
                    .postcondition()
                    .filter(|_| string(&mut letters, &axioms, ending, budget) == Ok(None));
                let warning = vacuous.map(|own| {
                    Finding::warning(Kind::Vacuous, own.span, message).label("no run gets here")
                });
                let axioms =
                    count(program.abstracts.iter().map(|own| own.axioms.len()).sum(), "axiom");
                Report::new(
                    source.name(),
                    Verdict::Verified,
                    format!("partial correctness: by EQUIVKAT from {axioms}"),
                )
                .with_findings(source, Vec::new(), Vec::from_iter(warning))
            }
        };
        let tests = (0..letters.tests.len() as u32).map(|at| letters.test(kat::Test(at))).collect();
        let actions =
            (0..letters.actions.len() as u32).map(|at| letters.action(kat::Action(at))).collect();
        let equation = Equation { algebra: letters.algebra, hypotheses: axioms, goal };
        let schema = Schema { program: program.clone(), equation, tests, actions };
        Some(Piece { report, evidence: Some(Evidence::Schema(schema.into())) })
    }
}

/// A finding for each claim that some run breaks.
fn failures(
    program: &Rc<Program>,
    letters: &mut Letters,
    axioms: &[Expr],
    (source, options): (&Source, &Options),
    budget: Budget,
) -> Result<Vec<Finding>, Exhausted> {
    let mut findings = Vec::new();
    for claim in (0..program.claims.len()).map(ClaimId) {
        let [goal, _] = runs(letters, Some(claim));
        let Some(string) = string(letters, axioms, goal, budget)? else { continue };
        let (replay, terms) = (letters.follow(program, &string, budget), &*letters.terms);
        let mut search = Search::for_claims(program.clone(), terms);
        search.replay(terms, (&replay.inputs, &replay.choices), replay.run.steps, budget);
        let program_is_wrong = program.claim(claim).is_demand();
        let diagnoser =
            Diagnoser { source, options, program, terms, is_repairable: false, program_is_wrong };
        let note = format!(
            "its trace is `{}`; brackets list the tests that are true",
            string.show(letters)
        );
        let broken = search.found.iter().filter(|(part, _)| part.0 == claim);
        findings
            .extend(broken.map(|(&part, witness)| diagnoser.refuted(part, witness).note(&note)));
    }
    budget.check()?;
    if findings.is_empty() { Err(Exhausted::Unconfirmed) } else { Ok(findings) }
}
