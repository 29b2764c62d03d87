//! Reports for a terminal. This is the only code that names codespan.

use std::io::{self, Write};

use codespan_reporting::{
    diagnostic::{Diagnostic, Label, LabelStyle, Severity},
    files::SimpleFiles,
    term::{
        self,
        termcolor::{Buffer, Color, ColorSpec, WriteColor},
    },
};
use itertools::Itertools;

use super::{Report, Unit};
use crate::base::{
    Finding, Outcome, Place, Source, Step, Verdict, one_line, printable, show_state,
};

/// Of a schedule.
const MOST_STEPS: usize = 60;

/// A report as the command line prints it, with ANSI colours if `colour` is set.
pub fn render(report: &Report, source: &Source, colour: bool) -> String {
    let mut out = Safe(if colour { Buffer::ansi() } else { Buffer::no_color() });
    // Writing to memory cannot fail.
    let _ = write_report(&mut out, report, source);
    String::from_utf8_lossy(out.0.as_slice()).into_owned()
}

/// As [`render`], for a report on two programs.
pub fn render_pair(report: &Report, before: &Source, after: &Source, colour: bool) -> String {
    render(report, &Source::join(before, after), colour)
}

/// Lets no control character through but those of its own colours.
struct Safe(Buffer);

impl Write for Safe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let text = printable(&String::from_utf8_lossy(bytes));
        self.0.write_all(text.as_bytes()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl WriteColor for Safe {
    fn supports_color(&self) -> bool {
        self.0.supports_color()
    }

    fn set_color(&mut self, spec: &ColorSpec) -> io::Result<()> {
        self.0.set_color(spec)
    }

    fn reset(&mut self) -> io::Result<()> {
        self.0.reset()
    }
}

fn write_report(out: &mut Safe, report: &Report, source: &Source) -> io::Result<()> {
    if !report.trace.is_empty() {
        writeln!(out, "{}\n", table(&report.trace))?;
    }
    let findings = || report.warnings.iter().chain(&report.failures);
    // A file can have thousands of reports, and most quote nothing from it.
    let mut file = SimpleFiles::new();
    for (_, part) in source.parts().into_iter().filter(|_| findings().next().is_some()) {
        // Labels must line up with the text as it is shown.
        file.add(one_line(part.name()), printable(part.text()));
    }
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
    write!(out, "{}: ", one_line(&report.subject()))?;
    out.set_color(ColorSpec::new().set_fg(Some(colour)).set_bold(true))?;
    write!(out, "{}", report.verdict)?;
    out.reset()?;
    match &report.claim {
        Some(claim) if report.verdict == Verdict::Holds => writeln!(out, ": {claim}")?,
        Some(claim) => writeln!(out, ": {claim}\n  {}", report.summary)?,
        None => writeln!(out, " ({})", report.summary)?,
    }
    if let Some(witness) = &report.witness
        && let Some(model) = &witness.model
    {
        model.drawing().iter().try_for_each(|line| writeln!(out, "    {line}"))?;
        let (side, from, to) = (&witness.only_in, model.from, model.to);
        writeln!(out, "  only the {side} side relates point {from} to point {to}")?;
    }
    for Unit { kind, name, verdict, summary, .. } in &report.units {
        let name = name.as_ref().map_or(String::new(), |name| format!(" {name}"));
        writeln!(out, "  {kind}{name}: {verdict} ({summary})")?;
    }
    for finding in &report.inferred {
        writeln!(out, "  line {}: {}", finding.line(), finding.message)?;
    }
    report.notes.iter().try_for_each(|note| writeln!(out, "  note: {note}"))
}

fn diagnostic(finding: &Finding, source: &Source) -> Diagnostic<usize> {
    let severity = if finding.is_error() { Severity::Error } else { Severity::Warning };
    let label = |style, place: &Place, text: &str| {
        let span = place.span_in(source.parts().get(place.part)?.1)?;
        Some(Label::new(style, place.part, span.range()).with_message(text))
    };
    let primary = label(LabelStyle::Primary, &finding.place, &finding.label);
    let marks = finding.related.iter();
    let related = marks.filter_map(|mark| label(LabelStyle::Secondary, &mark.place, &mark.text));
    let skipped = finding.schedule.len().saturating_sub(MOST_STEPS);
    let schedule = (!finding.schedule.is_empty()).then(|| {
        let heading = if skipped > 0 { "its last steps" } else { "its steps" };
        format!("{heading}:\n{}", table(&finding.schedule[skipped..]))
    });
    let replay =
        finding.replay.iter().chain(finding.outcomes.iter().flat_map(|outcome| &outcome.replay));
    let replay = side_by_side(&finding.outcomes)
        .into_iter()
        .chain(schedule)
        .chain(replay.map(|command| format!("to see it: {command}")));
    let hint = finding.hint.iter().map(|hint| format!("help: {hint}"));
    Diagnostic::new(severity)
        .with_message(&finding.message)
        .with_labels_iter(primary.into_iter().chain(related))
        .with_notes_iter(finding.notes.iter().cloned().chain(replay).chain(hint))
}

/// A table of two outcomes. The variables that differ come first, and are marked.
fn side_by_side(outcomes: &[Outcome]) -> Option<String> {
    const MOST_ROWS: usize = 14;
    let [a, b] = outcomes else { return None };
    let cell = |outcome: &Outcome, name| {
        let entry = outcome.state.as_ref().and_then(|state| state.get_key_value(name));
        show_state(entry)
    };
    let names = a.state.iter().chain(&b.state).take(1).flat_map(|state| state.keys());
    let differs = |name| {
        a.state.as_ref().zip(b.state.as_ref()).is_some_and(|(a, b)| a.get(name) != b.get(name))
    };
    let mut rows = vec![
        ("first".into(), "second".into(), false),
        (a.ending.clone(), b.ending.clone(), a.ending != b.ending),
    ];
    let variables = names.map(|name| (cell(a, name), cell(b, name), differs(name)));
    rows.extend(variables.sorted_by_key(|row| !row.2));
    if rows.len() > MOST_ROWS {
        rows.splice(MOST_ROWS - 1.., [("...".into(), "...".into(), false)]);
    }
    let width = rows.iter().map(|row| row.0.chars().count()).max().unwrap_or(0);
    let line = |(left, right, differs): &(String, String, bool)| {
        format!("{left:width$} {} {right}", if *differs { "≠" } else { "│" }).trim_end().to_owned()
    };
    Some(rows.iter().map(line).join("\n"))
}

/// One row a step, showing what changed.
fn table(trace: &[Step]) -> String {
    let width = trace.iter().map(|step| step.text.chars().count()).max().unwrap_or(0).min(48);
    let names =
        trace.iter().filter_map(|step| Some(step.branch.as_ref()?.len() + 2)).max().unwrap_or(0);
    let row = |(at, step): (usize, &Step)| {
        let unchanged = |name, value| at > 0 && trace[at - 1].state.get(name) == Some(value);
        let changes =
            show_state(step.state.iter().filter(|&(name, value)| !unchanged(name, value)));
        let branch = step.branch.as_deref().unwrap_or_default();
        format!("{:>4} │ {branch:names$}{:width$}  {changes}", step.line, step.text)
            .trim_end()
            .to_owned()
    };
    trace.iter().enumerate().map(row).join("\n")
}
