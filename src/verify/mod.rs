//! Proving a program's claims, as a row of passes.
//!
//! `vcgen` proposes hypotheses. `justify` and `discharge` show that they are true, and `skeleton`
//! that they suffice. If a side condition fails, `testing` and `unroll` look for a run to blame,
//! and `invariants` and `repair` for annotations that would do.

mod definitions;
mod diagnose;

mod file;
mod induction;
mod interference;
mod invariants;
pub mod parallel;
mod repair;
mod schedules;
mod schematic;
mod settle;

mod termination;
mod testing;

mod unit;
mod unroll;
mod vacuity;

mod witness;

use std::time::Duration;

pub use self::{diagnose::purpose, file::verify, schematic::Schema, unit::Proof};
use crate::{
    base::{
        Source, Verdict,
        limits::{self, Deadline},
    },
    front::imp::typing::{self, Typed},
    ir::Program,
    logic::Terms,
    report::Report,
    smt::Prover,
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
