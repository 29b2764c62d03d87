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
//! Every call returns by its [timeout](Options::timeout). If z3 ignores that, the thread that runs
//! it is left behind until the process ends, so a long-lived service should use child processes.
//! Do not `fork` while a call is under way: older versions of z3 can hang in their hook for that.

mod background;
mod checker;
#[doc(hidden)]
pub mod cli;
mod decide;
mod equiv;
mod examples;
mod explain;
mod infer;
mod interp;
mod jobs;
mod kat;
mod limits;
mod logic;
mod lsp;
mod minimal;
mod options;
mod parallel;
mod program;
mod ranking;
mod report;
mod run;
mod runs;
mod serve;
mod smt;
mod syntax;
mod template;
mod typing;
mod verify;

pub use explain::View;
pub use options::{Options, RunOptions};
pub use report::{
    Finding, Kind, Outcome, Report, Segment, State, Step, Unit, Value, Verdict, Witness, render,
    render_pair,
};
pub use syntax::Source;

use decide::{Certified, Decision, Request};
use limits::{Aborted, Deadline};
use template::Template;

/// Proves a program's claims for all inputs, or says why not.
pub fn verify(source: &Source, options: &Options) -> Report {
    let job = |source: &Source, options: &Options, deadline| {
        verify::verify(source, options, deadline, |_, _| ()).0
    };
    guarded(source, options, job).unwrap_or_else(|aborted| Report::aborted(source, &aborted))
}

/// Verifies a program, and shows the proof unless the input was rejected or time ran out.
pub fn explain(source: &Source, view: View, options: &Options) -> (Report, Option<String>) {
    look(
        source,
        options,
        move |context, evidence| explain::piece(view, context, evidence),
        move |context, pieces| explain::show(view, context, pieces),
    )
}

/// Verifies a file, and makes something of the proof of each piece and then of those together. If
/// that fails, a note says why.
fn look<Piece, T: Send + 'static>(
    source: &Source,
    options: &Options,
    each: impl Fn(&explain::Context, &mut verify::Evidence) -> Result<Piece, String> + Send + 'static,
    whole: impl FnOnce(&explain::Context, Vec<Piece>) -> T + Send + 'static,
) -> (Report, Option<T>) {
    let job = move |source: &Source, options: &Options, deadline| {
        let strict = options.strict;
        let (mut report, pieces) =
            verify::verify(source, options, deadline, |report, mut evidence| {
                each(&explain::Context { source, report, strict, deadline }, &mut evidence)
            });
        let is_whole = pieces.len() == report.units.len().max(1);
        let pieces =
            pieces.into_iter().collect::<Result<Vec<_>, _>>().map_err(|why| report.notes.push(why));
        let shown = pieces.ok().filter(|_| is_whole).map(|pieces| {
            whole(&explain::Context { source, report: &report, strict, deadline }, pieces)
        });
        (report, shown)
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

/// Proves that two programs have the same outcome on every input, or finds an input that tells them
/// apart. [`render_pair`] prints the report.
pub fn equiv(before: &Source, after: &Source, options: &Options) -> Report {
    let report = guarded(&Source::join(before, after), options, equiv::equiv)
        .unwrap_or_else(|aborted| Report::aborted(before, &aborted));
    Report { other: Some(after.name().into()), ..report }
}

/// Decides each `check` of a `.kat` file. If the file has errors, there is one report on them all.
pub fn decide(source: &Source, options: &Options) -> Vec<Report> {
    let (decisions, _) = decide_with(source, Request::default(), options);
    decisions.into_iter().map(|decision| decision.report).collect()
}

fn decide_with(source: &Source, request: Request, options: &Options) -> (Vec<Decision>, Certified) {
    let job = move |source: &Source, options: &Options, deadline| {
        decide::decide(source, &request, options, deadline)
    };
    guarded(source, options, job)
        .unwrap_or_else(|aborted| (vec![Report::aborted(source, &aborted).into()], None))
}

/// The report on a submission that does not keep to its template.
fn against(source: &Source, template: &Source, options: &Options) -> Option<Report> {
    let template = template.clone();
    let job = move |source: &Source, _: &Options, _| {
        let errors = Template::read(source)
            .and_then(|own| Ok(Template::read(&template)?.compare(&own)))
            .unwrap_or_else(|errors| errors);
        (!errors.is_empty()).then(|| Report::rejected(source, errors))
    };
    guarded(source, options, job).unwrap_or_else(|aborted| Some(Report::aborted(source, &aborted)))
}

fn certify(source: &Source, options: &Options) -> (Report, Certified) {
    let job = |source: &Source, options: &Options, deadline| {
        let (report, pieces) = verify::verify(source, options, deadline, |report, proof| {
            (report.verdict == Verdict::Verified)
                .then(|| explain::certified(source, proof, deadline))
        });
        let pieces = pieces.into_iter().collect::<Option<Result<Vec<_>, _>>>();
        let certificate = pieces.filter(|_| report.verdict == Verdict::Verified).map(|made| {
            made.map(|pieces| explain::certificate(source, pieces))
                .map_err(|exhausted| exhausted.reason(options.timeout))
        });
        (report, certificate)
    };
    guarded(source, options, job)
        .unwrap_or_else(|aborted| (Report::aborted(source, &aborted), None))
}

fn guarded<T: Send + 'static>(
    source: &Source,
    options: &Options,
    job: impl FnOnce(&Source, &Options, Deadline) -> T + Send + 'static,
) -> Result<T, Aborted> {
    let (source, options) = (source.clone(), options.clone());
    limits::guarded(options.timeout, move |deadline| job(&source, &options, deadline))
}
