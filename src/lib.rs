//! A verifier for IMP, a small imperative language.
//!
//! It turns an annotated program into an equation of Kleene algebra with tests, decides the control
//! flow with EQUIVKAT, and leaves the arithmetic to z3.
//!
//! [`verify`] proves a program, or finds an input that breaks it:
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
//! [`explain`] shows the proof, here with an inferred invariant, and [`run`] runs the program:
//!
//! ```
//! use hoarekat::{Options, RunOptions, Source, View, explain, run};
//!
//! let count = Source::new("count.imp", "{ n >= 0 } i := 0; while i < n do i := i + 1 end { i = n }");
//! let (_, outline) = explain(&count, View::Outline, &Options::default());
//! assert!(outline.unwrap().contains("while i < n invariant i <= n do"));
//!
//! let report = run(&count, &RunOptions::default().inputs(["n=3"]), &Options::default());
//! assert_eq!(report.state.unwrap()["i"].to_string(), "3");
//! ```
//!
//! [`equiv`] compares two programs:
//!
//! ```
//! use hoarekat::{Options, Source, Verdict, equiv};
//!
//! let before = Source::new("before.imp", "while i < n do s := s + x * y; i := i + 1 end");
//! let after = Source::new("after.imp", "local t; t := x * y; while i < n do s := s + t; i := i + 1 end");
//! assert_eq!(equiv(&before, &after, &Options::default()).verdict, Verdict::Equivalent);
//! ```
//!
//! [`decide`] settles equations of KAT and of regular expressions:
//!
//! ```
//! use hoarekat::{Options, Source, Verdict, decide};
//!
//! let laws = Source::new("laws.kat", "check (ab)*a = a(ba)*  check ab = ba");
//! let reports = decide(&laws, &Options::default());
//! assert_eq!(reports[0].verdict, Verdict::Holds);
//! assert_eq!(reports[1].summary, "`a b` is only in the left side");
//! ```
//!
//! The [timeout](Options::timeout) sets a budget of work, so an answer does not depend on the load
//! unless its [`Reason`] is `Time`. Every call returns by then. If z3 overruns, the thread that runs
//! it is left behind until the process ends, so a long-lived service should use child processes.
//! Do not `fork` while a call is under way: older versions of z3 can hang in their hook for that.

#![forbid(unsafe_code)]
// Each front end uses parts of the core that the others and the library do not.
#![cfg_attr(not(all(feature = "serve", feature = "lsp")), allow(dead_code, unused_imports))]

mod analysis;
#[cfg(any(feature = "cli", feature = "web"))]
mod app;
mod base;
mod checker;
mod commands;
mod equiv;
mod explain;
mod front;
mod infer;
mod interp;
mod ir;
mod kat;
mod logic;
mod refute;
mod report;
mod smt;
mod vc;
mod verify;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use app::cli;
pub use base::{
    Finding, Kind, Options, Outcome, Reason, RunOptions, Source, State, Step, Value, Verdict,
};
pub use commands::{decide, equiv, explain, run, verify};
pub use explain::View;
pub use report::{Report, Segment, Unit, Witness, render, render_pair};
