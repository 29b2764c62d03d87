//! Proving a program's claims, as a row of passes.
//!
//! `vcgen` proposes hypotheses. `justify` and `discharge` show that they are true, and `skeleton`
//! that they suffice. If a side condition fails, `testing` and `unroll` look for a run to blame,
//! and `invariants` and `repair` for annotations that would do.

mod definitions;
mod diagnose;
mod discharge;
mod invariants;
mod justify;
mod repair;
mod schematic;
mod settle;
pub mod skeleton;
mod stages;
mod symbolic;
mod testing;
#[cfg(test)]
mod tests;
mod unit;
mod unroll;
mod vacuity;
mod vcgen;
mod witness;

use std::time::Duration;

use self::unit::Verifier;
pub use self::{
    diagnose::purpose,
    discharge::Judged,
    justify::Condition,
    schematic::Schema,
    symbolic::{Executor, Path, State},
    unit::{Proof, side_conditions},
};
use crate::{
    Options,
    limits::{self, Deadline},
    logic::Terms,
    program::Program,
    report::{Report, Verdict},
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
    let Typed { program, mut terms, warnings } =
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
    Verifier { source, options, prover: &mut prover, deadline }
        .verify(&program, &mut terms, warnings, view)
}
