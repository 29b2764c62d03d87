//! Proving a file's claims, piece by piece: its lemmas and procedures in order, and then its program.
//!
//! `unit` has the stages for one piece. `parallel` and `termination` first make it a sequential
//! program with measures. `invariants`, `settle` and `repair` deal with what is not proved at once.

mod diagnose;
mod file;
mod induction;
mod interference;
mod invariants;
mod missing;
pub mod parallel;
mod recursion;
mod repair;
mod schematic;
mod settle;
mod snapshots;
mod termination;
mod unit;
mod vacuity;

pub use self::{diagnose::purpose, file::verify, schematic::Schema};
use crate::{
    base::{Budget, Options, Source},
    ir::Program,
    logic::Terms,
    report::Report,
    smt::Prover,
    vc::{Proof, Reasoner},
};

/// The result for a lemma, a procedure or the program.
pub struct Piece {
    pub report: Report,
    pub evidence: Option<Evidence>,
}

pub enum Evidence {
    Proof(Box<Proof>),
    Schema(Box<Schema>),
}

impl Evidence {
    pub fn program(&self) -> &Program {
        match self {
            Evidence::Proof(proof) => &proof.program,
            Evidence::Schema(schema) => &schema.program,
        }
    }
}

impl From<Report> for Piece {
    fn from(report: Report) -> Self {
        Piece { report, evidence: None }
    }
}

struct Verifier<'v> {
    source: &'v Source,
    options: &'v Options,
    terms: &'v mut Terms,
    prover: &'v mut Prover,
    budget: Budget,
}

impl Verifier<'_> {
    fn reasoner(&mut self) -> Reasoner<'_> {
        Reasoner::new(self.terms, self.prover, self.budget)
    }

    /// Does `work` under another budget.
    fn under<T>(&mut self, budget: Budget, work: impl FnOnce(&mut Self) -> T) -> T {
        let whole = std::mem::replace(&mut self.budget, budget);
        let result = work(self);
        self.budget = whole;
        result
    }
}
