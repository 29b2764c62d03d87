//! One function for each command. Each runs its job under a guard.

pub mod equations;
mod run;
pub mod template;

use self::{
    equations::{Certified, Decision, Request},
    template::Template,
};
use crate::{
    base::{
        Options, RunOptions, Source, Verdict,
        limits::{self, Aborted, Deadline},
    },
    explain::View,
    report::Report,
};

/// Proves a program's claims for all inputs, or says why not.
pub fn verify(source: &Source, options: &Options) -> Report {
    let job = |source: &Source, options: &Options, deadline| {
        crate::verify::verify(source, options, deadline, |_, _| ()).0
    };
    guarded(source, options, job).unwrap_or_else(|aborted| Report::aborted(source, &aborted))
}

/// Verifies a program, and shows the proof unless the input was rejected or time ran out.
pub fn explain(source: &Source, view: View, options: &Options) -> (Report, Option<String>) {
    look(
        source,
        options,
        move |context, evidence| crate::explain::piece(view, context, evidence),
        move |context, pieces| crate::explain::show(view, context, pieces),
    )
}

/// Verifies a file, and makes something of the proof of each piece and then of those together. If
/// that fails, a note says why.
pub fn look<Piece, T: Send + 'static>(
    source: &Source,
    options: &Options,
    each: impl Fn(&crate::explain::Context, &mut crate::verify::Evidence) -> Result<Piece, String>
    + Send
    + 'static,
    whole: impl FnOnce(&crate::explain::Context, Vec<Piece>) -> T + Send + 'static,
) -> (Report, Option<T>) {
    let job = move |source: &Source, options: &Options, deadline| {
        let strict = options.strict;
        let (mut report, pieces) =
            crate::verify::verify(source, options, deadline, |report, mut evidence| {
                each(&crate::explain::Context { source, report, strict, deadline }, &mut evidence)
            });
        let is_whole = pieces.len() == report.units.len().max(1);
        let pieces =
            pieces.into_iter().collect::<Result<Vec<_>, _>>().map_err(|why| report.notes.push(why));
        let shown = pieces.ok().filter(|_| is_whole).map(|pieces| {
            whole(&crate::explain::Context { source, report: &report, strict, deadline }, pieces)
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
    let report = guarded(&Source::join(before, after), options, crate::equiv::equiv)
        .unwrap_or_else(|aborted| Report::aborted(before, &aborted));
    Report { other: Some(after.name().into()), ..report }
}

/// Decides each `check` of a `.kat` file. If the file has errors, there is one report on them all.
pub fn decide(source: &Source, options: &Options) -> Vec<Report> {
    let (decisions, _) = decide_with(source, Request::default(), options);
    decisions.into_iter().map(|decision| decision.report).collect()
}

pub fn decide_with(
    source: &Source,
    request: Request,
    options: &Options,
) -> (Vec<Decision>, Certified) {
    let job = move |source: &Source, options: &Options, deadline| {
        equations::decide(source, &request, options, deadline)
    };
    guarded(source, options, job)
        .unwrap_or_else(|aborted| (vec![Report::aborted(source, &aborted).into()], None))
}

/// The report on a submission that does not keep to its template.
pub fn against(source: &Source, template: &Source, options: &Options) -> Option<Report> {
    let template = template.clone();
    let job = move |source: &Source, _: &Options, _| {
        let errors = Template::read(source)
            .and_then(|own| Ok(Template::read(&template)?.compare(&own)))
            .unwrap_or_else(|errors| errors);
        (!errors.is_empty()).then(|| Report::rejected(source, errors))
    };
    guarded(source, options, job).unwrap_or_else(|aborted| Some(Report::aborted(source, &aborted)))
}

pub fn certify(source: &Source, options: &Options) -> (Report, Certified) {
    let job = |source: &Source, options: &Options, deadline| {
        let (report, pieces) = crate::verify::verify(source, options, deadline, |report, proof| {
            (report.verdict == Verdict::Verified)
                .then(|| crate::explain::certified(source, proof, deadline))
        });
        let pieces = pieces.into_iter().collect::<Option<Result<Vec<_>, _>>>();
        let certificate = pieces.filter(|_| report.verdict == Verdict::Verified).map(|made| {
            made.map(|pieces| crate::explain::certificate(source, pieces))
                .map_err(|exhausted| exhausted.reason(options.timeout))
        });
        (report, certificate)
    };
    guarded(source, options, job)
        .unwrap_or_else(|aborted| (Report::aborted(source, &aborted), None))
}

pub fn guarded<T: Send + 'static>(
    source: &Source,
    options: &Options,
    job: impl FnOnce(&Source, &Options, Deadline) -> T + Send + 'static,
) -> Result<T, Aborted> {
    let (source, options) = (source.clone(), options.clone());
    limits::guarded(options.timeout, move |deadline| job(&source, &options, deadline))
}
