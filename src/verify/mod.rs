//! Proving a program's claims, as a row of passes.
//!
//! `vcgen` proposes hypotheses. `justify` and `discharge` show that they are true, and `skeleton`
//! that they suffice. If a side condition fails, `testing` and `unroll` look for a run to blame.

mod definitions;
mod diagnose;
mod discharge;
mod justify;
mod schematic;
mod settle;
pub mod skeleton;
mod stages;
mod symbolic;
mod testing;
#[cfg(test)]
mod tests;
mod unroll;
mod vacuity;
mod vcgen;
mod witness;

use std::time::Duration;

pub use self::{
    diagnose::purpose,
    discharge::Judged,
    schematic::Schema,
    symbolic::{Executor, Path, State},
};
use self::{
    settle::Failures,
    skeleton::{Equation, Skeleton},
};
use crate::{
    Options,
    kat::Exhausted,
    limits::{self, Deadline},
    logic::Terms,
    program::Program,
    report::{Report, Verdict, count},
    smt::Prover,
    syntax::Source,
    typing::{self, Typed},
};

/// Reads a file and admits its functions, or reports why not.
pub fn load(
    source: &Source,
    prover: &mut Prover,
    timeout: Duration,
    deadline: Deadline,
) -> Result<Typed, Box<Report>> {
    let typed = typing::read(source).map_err(|errors| Report::rejected(source, errors))?;
    admit(source, typed, prover, timeout, deadline)
}

pub fn admit(
    source: &Source,
    mut typed: Typed,
    prover: &mut Prover,
    timeout: Duration,
    deadline: Deadline,
) -> Result<Typed, Box<Report>> {
    let faults = definitions::admit(&typed.program.definitions, &mut typed.terms, prover, deadline);
    match faults.iter().filter_map(|fault| fault.verdict).max_by_key(|verdict| verdict.rank()) {
        None => Ok(typed),
        Some(Verdict::Error) => Err(Report::rejected(source, faults).into()),
        Some(verdict) => Err(Report::new(source.name(), verdict, limits::out_of_time(timeout))
            .with_findings(source, faults, Vec::new())
            .into()),
    }
}

/// All that the verifier did, for a view to print.
pub struct Proof<'a> {
    pub executor: Executor<'a>,
    pub skeleton: Skeleton,
    pub equation: Equation,
    pub judged: Vec<Judged>,
    /// EQUIVKAT's answer.
    pub suffices: Result<bool, Exhausted>,
}

pub enum Evidence<'e, 'a> {
    Proof(&'e mut Proof<'a>),
    Schema(&'e mut Schema<'a>),
}

impl<'a> Evidence<'_, 'a> {
    pub fn program(&mut self) -> (&'a Program, &mut Terms) {
        match self {
            Evidence::Proof(proof) => (proof.executor.program, proof.executor.terms),
            Evidence::Schema(schema) => (schema.letters.program, schema.letters.terms),
        }
    }
}

/// Verifies `source`, and lets `view` look at the proof if there is one.
pub fn verify<T>(
    source: &Source,
    options: &Options,
    deadline: Deadline,
    view: impl FnOnce(&Report, Evidence) -> T,
) -> (Report, Option<T>) {
    let mut prover = Prover::default();
    let Typed { program, mut terms, mut warnings } =
        match load(source, &mut prover, options.timeout, deadline) {
            Ok(typed) => typed,
            Err(report) => return (*report, None),
        };
    if schematic::applies(&program, options.strict)
        && let Some(mut schema) = Schema::new(&program, &mut terms)
    {
        let report = schema.decide(source, options.timeout, deadline).with_findings(
            source,
            Vec::new(),
            warnings,
        );
        let shown = view(&report, Evidence::Schema(&mut schema));
        return (report, Some(shown));
    }
    let mut skeleton = vcgen::generate(&program, options.strict);
    let mut equation = skeleton.equation(&program);
    let suffices = equation.holds(deadline);
    let mut executor = Executor::new(&program, &mut terms);
    let Ok(justification) = justify::justify(&mut executor, &skeleton) else {
        return (
            Report::new(
                source.name(),
                Verdict::Unknown,
                "a hypothesis does not fit its rule; please report this bug",
            ),
            None,
        );
    };

    let (judged, failures) = settle::settle(
        justification.conditions,
        &mut executor,
        &mut prover,
        source,
        options,
        deadline,
    );
    warnings.extend(vacuity::warnings(
        &mut executor,
        &mut prover,
        &justification.assumptions,
        &judged,
        deadline,
    ));

    let mut proof = Proof { executor, skeleton, equation, judged, suffices };
    let (verdict, summary) = proof.conclusion(&failures, options.timeout);
    let mut report = Report::new(source.name(), verdict, summary).with_findings(
        source,
        failures.findings,
        warnings,
    );
    report.notes.extend(program.note_on_arrays());
    let shown = view(&report, Evidence::Proof(&mut proof));
    (report, Some(shown))
}

impl Proof<'_> {
    /// The one place that says `verified` of a program with variables.
    fn conclusion(&self, failures: &Failures, timeout: Duration) -> (Verdict, String) {
        let worst = failures
            .findings
            .iter()
            .filter_map(|failure| Some((failure.verdict?, failure)))
            .max_by_key(|(verdict, _)| verdict.rank());
        let (verdict, summary) = match (worst, self.suffices) {
            (Some((Verdict::Refuted, _)), _) if failures.program_is_wrong => {
                (Verdict::Refuted, "the program is wrong")
            }
            (Some((Verdict::Refuted, _)), _) => (Verdict::Refuted, "a run breaks an annotation"),
            (Some((Verdict::Unproved, _)), _) => {
                (Verdict::Unproved, "the proof has a gap, but no failing run was found")
            }
            (Some((_, failure)), _) => (Verdict::Unknown, failure.label.as_str()),
            (None, Ok(true)) if self.judged.iter().all(Judged::is_proved) => {
                let conditions = count(self.judged.len(), "side condition");
                (
                    Verdict::Verified,
                    &*format!("partial correctness: control flow by EQUIVKAT, {conditions} by z3"),
                )
            }
            (None, Ok(_)) => {
                (Verdict::Unknown, "the hypotheses do not suffice; please report this bug")
            }
            (None, Err(exhausted)) => (Verdict::Unknown, &*exhausted.reason(timeout)),
        };
        (verdict, summary.into())
    }
}
