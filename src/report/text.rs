//! Reports for a terminal. This is the only code that names codespan.

use std::io::{self, Write};

use codespan_reporting::{
    diagnostic::{Diagnostic, Label, Severity},
    files::SimpleFile,
    term::{
        self,
        termcolor::{Buffer, Color, ColorSpec, WriteColor},
    },
};

use super::{Finding, Report, Step, Verdict, show_state};
use crate::syntax::Source;

/// A report as the command line prints it, with ANSI colours if `colour` is set.
pub fn render(report: &Report, source: &Source, colour: bool) -> String {
    let mut out = if colour { Buffer::ansi() } else { Buffer::no_color() };
    // Writing to memory cannot fail.
    let _ = write_report(&mut out, report, source);
    String::from_utf8_lossy(out.as_slice()).into_owned()
}

fn write_report(out: &mut Buffer, report: &Report, source: &Source) -> io::Result<()> {
    write_trace(out, &report.trace)?;
    let name = printable(&report.file);
    let findings = || report.warnings.iter().chain(&report.failures);
    // A file can have thousands of reports, and most quote nothing from it.
    let file = SimpleFile::new(
        &name,
        findings().next().map(|_| printable(source.text())).unwrap_or_default(),
    );
    for finding in findings() {
        let diagnostic = diagnostic(finding, source);
        term::emit_to_write_style(out, &term::Config::default(), &file, &diagnostic)
            .map_err(io::Error::other)?;
    }
    for (name, value) in report.state.iter().flatten() {
        writeln!(out, "{name} = {value}")?;
    }
    let colour = match report.verdict.exit_code() {
        0 => Color::Green,
        3 => Color::Yellow,
        _ => Color::Red,
    };
    write!(out, "{name}{}: ", report.line.map(|line| format!(":{line}")).unwrap_or_default())?;
    out.set_color(ColorSpec::new().set_fg(Some(colour)).set_bold(true))?;
    write!(out, "{}", report.verdict)?;
    out.reset()?;
    match &report.claim {
        Some(claim) if report.verdict == Verdict::Holds => writeln!(out, ": {claim}")?,
        Some(claim) => writeln!(out, ": {claim}\n  {}", printable(&report.summary))?,
        None => writeln!(out, " ({})", printable(&report.summary))?,
    }
    if let Some(witness) = &report.witness
        && let Some(model) = &witness.model
    {
        model.drawing().iter().try_for_each(|line| writeln!(out, "    {line}"))?;
        writeln!(
            out,
            "  only the {} side relates point {} to point {}",
            witness.only_in, model.from, model.to
        )?;
    }
    report.notes.iter().try_for_each(|note| writeln!(out, "  note: {note}"))
}

/// Users' text must not steer the terminal. Byte offsets stay as they are.
fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() && c != '\n' && c != '\t' {
            safe.extend(std::iter::repeat_n('?', c.len_utf8()));
        } else {
            safe.push(c);
        }
    }
    safe
}

fn diagnostic(finding: &Finding, source: &Source) -> Diagnostic<()> {
    let severity = match finding.verdict {
        None | Some(Verdict::Unknown) => Severity::Warning,
        Some(_) => Severity::Error,
    };
    let primary = finding
        .place
        .span_in(source)
        .map(|span| Label::primary((), span.range()).with_message(printable(&finding.label)));
    let related = finding.related.iter().filter_map(|mark| {
        Some(
            Label::secondary((), mark.place.span_in(source)?.range())
                .with_message(printable(&mark.text)),
        )
    });
    let replay = finding.replay.iter().map(|command| format!("to see it: {command}"));
    let hint = finding.hint.iter().map(|hint| format!("help: {hint}"));
    Diagnostic::new(severity)
        .with_message(printable(&finding.message))
        .with_labels_iter(primary.into_iter().chain(related))
        .with_notes_iter(
            finding.notes.iter().cloned().chain(replay).chain(hint).map(|note| printable(&note)),
        )
}

/// One row a step, showing what changed.
fn write_trace(out: &mut Buffer, trace: &[Step]) -> io::Result<()> {
    let width = trace.iter().map(|step| step.text.chars().count()).max().unwrap_or(0).min(48);
    let mut before = None;
    for step in trace {
        let unchanged =
            |name, value| before.is_some_and(|before: &Step| before.state.get(name) == Some(value));
        let changes =
            show_state(step.state.iter().filter(|&(name, value)| !unchanged(name, value)));
        let row = format!("{:>4} │ {:width$}  {changes}", step.line, printable(&step.text));
        writeln!(out, "{}", row.trim_end())?;
        before = Some(step);
    }
    if trace.is_empty() { Ok(()) } else { writeln!(out) }
}
