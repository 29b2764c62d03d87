//! A verifier for IMP, a small imperative language.
//!
//! It turns an annotated program into an equation of Kleene algebra with tests, decides the control
//! flow with EQUIVKAT, and leaves the arithmetic to z3.
//!
//! ```
//! use hoarekat::{Options, Source, Verdict, verify};
//!
//! let right = Source::new("double.imp", "{ x >= 0 } y := x + x { y >= x }");
//! assert_eq!(verify(&right, &Options::default()).verdict, Verdict::Verified);
//!
//! let wrong = Source::new("double.imp", "{ x >= 0 } y := x + x { y > x }");
//! let report = verify(&wrong, &Options::default());
//! assert_eq!(report.verdict, Verdict::Refuted);
//! assert_eq!(report.failures[0].inputs.as_ref().unwrap()["x"].to_string(), "0");
//! ```
//!
//! Every call returns by its [timeout](Options::timeout). If z3 ignores that, the thread that runs
//! it is left behind until the process ends, so a long-lived service should use child processes.

#[doc(hidden)]
pub mod cli;
mod explain;
mod interp;
mod kat;
mod limits;
mod logic;
mod options;
mod program;
mod report;
mod run;
mod smt;
mod syntax;
mod typing;
mod verify;

pub use explain::View;
pub use options::{Options, RunOptions};
pub use report::{Finding, Kind, Report, State, Step, Value, Verdict, render};
pub use syntax::Source;

use limits::{Aborted, Deadline};

/// Proves a program's claims for all inputs, or says why not.
pub fn verify(source: &Source, options: &Options) -> Report {
    let job = |source: &Source, options: &Options, deadline| {
        verify::verify(source, options, deadline, |_| ()).0
    };
    guarded(source, options, job).unwrap_or_else(|aborted| Report::aborted(source, &aborted))
}

/// Verifies a program, and shows the proof unless the input was rejected or time ran out.
pub fn explain(source: &Source, view: View, options: &Options) -> (Report, Option<String>) {
    let job = move |source: &Source, options: &Options, deadline| {
        verify::verify(source, options, deadline, |proof| explain::show(view, source, proof))
    };
    guarded(source, options, job)
        .unwrap_or_else(|aborted| (Report::aborted(source, &aborted), None))
}

/// Runs a program once, checking its claims on the way.
pub fn run(source: &Source, run: &RunOptions, options: &Options) -> Report {
    let run = run.clone();
    let job = move |source: &Source, options: &Options, deadline| {
        run::run(source, &run, options, deadline)
    };
    guarded(source, options, job).unwrap_or_else(|aborted| Report::aborted(source, &aborted))
}

fn guarded<T: Send + 'static>(
    source: &Source,
    options: &Options,
    job: impl FnOnce(&Source, &Options, Deadline) -> T + Send + 'static,
) -> Result<T, Aborted> {
    let (source, options) = (source.clone(), options.clone());
    limits::guarded(options.timeout, move |deadline| job(&source, &options, deadline))
}
