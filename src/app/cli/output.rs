//! Prints reports as they come, and works out the exit code.

use std::{
    io::{self, IsTerminal, Write},
    process::ExitCode,
    time::Duration,
};

use clap::ColorChoice;
use indicatif::{ProgressBar, ProgressStyle};
use itertools::Itertools;
use serde::Serialize;

use super::{
    arguments::{Common, Format},
    formats::{Junit, Sarif, Table, escaped},
};
use crate::{
    app::jobs::Answer,
    base::{Source, Verdict, count, one_line, printable},
    report::{Report, render},
};

/// A format, with what it holds back until the end.
enum Sink {
    Text(Table),
    Json,
    Sarif(Sarif),
    Junit(Junit),
}

pub struct Output {
    sink: Sink,
    progress: ProgressBar,
    colour: ColorChoice,
    placing: Placing,
    verdicts: Vec<Verdict>,
    /// Whether some output was lost, other than by the reader leaving.
    lost: bool,
    /// Whether the reader has left, and how many files are still to come.
    is_unread: bool,
    pending: usize,
}

/// Where a view goes in text output.
#[derive(PartialEq, Eq)]
pub enum Placing {
    /// Before the report.
    First,
    /// It has standard output to itself, so that it can be piped into another program.
    Alone,
}

impl Output {
    pub fn new(common: &Common, placing: Placing) -> Self {
        let sink = match common.format {
            Format::Text => Sink::Text(Table::default()),
            Format::Json => Sink::Json,
            Format::Sarif => Sink::Sarif(Sarif::default()),
            Format::Junit => Sink::Junit(Junit::default()),
        };
        Output {
            sink,
            progress: ProgressBar::hidden(),
            colour: common.color,
            placing,
            verdicts: Vec::new(),
            lost: false,
            is_unread: false,
            pending: 0,
        }
    }

    /// For several files, shows a bar on standard error if that is a terminal.
    pub fn expect(&mut self, files: usize, noun: &str) {
        self.pending = files;
        if files > 1
            && let Ok(style) = ProgressStyle::with_template(&format!(
                "{{bar:30}} {{pos}}/{{len}} {noun}, {{elapsed}}"
            ))
        {
            self.progress = ProgressBar::new(files as u64).with_style(style);
            if !self.progress.is_hidden() {
                self.progress.enable_steady_tick(Duration::from_millis(250));
            }
        }
    }

    /// Notes that a file is done. If nobody reads the results, the others are not worth the wait.
    pub fn advance(&mut self) {
        self.progress.inc(1);
        self.pending = self.pending.saturating_sub(1);
        if self.is_unread && self.pending > 0 {
            self.progress.finish_and_clear();
            // What was left unchecked must not look proved. The workers end with this process.
            self.verdicts.push(Verdict::Unknown);
            std::process::exit(self.exit_code().into());
        }
    }

    fn is_coloured(&self, stream: &impl IsTerminal) -> bool {
        let declined = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        self.colour == ColorChoice::Always
            || self.colour == ColorChoice::Auto && !declined && stream.is_terminal()
    }

    fn print(&mut self, text: &str) {
        self.write(text.as_bytes());
    }

    pub fn write(&mut self, bytes: &[u8]) {
        let mut out = io::stdout().lock();
        match self.progress.suspend(|| out.write_all(bytes).and_then(|()| out.flush())) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => self.is_unread = true,
            Err(error) if !self.lost => self.lose(&format!("cannot write the output: {error}")),
            _ => {}
        }
    }

    /// Says something on standard error, beside the results.
    pub fn remark(&self, text: &str) {
        self.aside(&one_line(text));
    }

    fn aside(&self, text: &str) {
        let _ = self.progress.suspend(|| writeln!(io::stderr(), "{text}"));
    }

    pub fn lose(&mut self, why: &str) {
        self.lost = true;
        self.remark(&format!("error: {why}"));
    }

    pub fn answer(&mut self, answer: Answer, source: &Source) {
        let mut views = answer.views.into_iter();
        answer.reports.iter().for_each(|own| self.report(own, source, views.next().flatten()));
    }

    pub fn with(mut self, answer: Answer, source: &Source) -> Self {
        self.answer(answer, source);
        self
    }

    fn report(&mut self, report: &Report, source: &Source, view: Option<String>) {
        #[derive(Serialize)]
        struct Explained<'a> {
            #[serde(flatten)]
            report: &'a Report,
            #[serde(skip_serializing_if = "Option::is_none")]
            view: Option<String>,
        }

        self.verdicts.push(report.verdict);
        match &mut self.sink {
            Sink::Text(table) => table.add(report),
            Sink::Json => {
                let json = serde_json::to_string(&Explained { report, view }).unwrap_or_default();
                return self.print(&(escaped(&json) + "\n"));
            }
            Sink::Sarif(log) => return log.add(report, source),
            Sink::Junit(suite) => return suite.add(report, source),
        }
        let view = printable(&view.unwrap_or_default());
        if self.placing == Placing::First {
            return self.print(&(view + &render(report, source, self.is_coloured(&io::stdout()))));
        }
        self.print(&view);
        self.aside(render(report, source, self.is_coloured(&io::stderr())).trim_end());
    }

    /// In text, lists several results again, one on each line.
    pub fn tabulate(&mut self) {
        if let Sink::Text(table) = &self.sink
            && self.verdicts.len() > 1
        {
            self.print(&format!("\n{}", table.text()));
        }
    }

    /// Adds a line to the results, if they are text.
    pub fn conclude(&mut self, line: &str) {
        if matches!(self.sink, Sink::Text(_)) {
            self.print(&format!("{}\n", one_line(line)));
        }
    }

    /// The same, for a check that failed and has no report.
    pub fn object(&mut self, line: &str) {
        self.verdicts.push(Verdict::Different);
        self.conclude(line);
    }

    /// Ends the text for several results with a count of each verdict.
    pub fn summarise(&mut self, noun: &str) {
        if matches!(self.sink, Sink::Text(_)) && self.verdicts.len() > 1 {
            self.verdicts.sort_by_key(|verdict| verdict.rank());
            let runs = self.verdicts.iter().dedup_with_count();
            let counts = runs.map(|(times, verdict)| format!("{times} {verdict}")).join(", ");
            self.print(&format!("\n{}: {counts}\n", count(self.verdicts.len(), noun)));
        }
    }

    pub fn finish(mut self) -> ExitCode {
        self.progress.finish_and_clear();
        match std::mem::replace(&mut self.sink, Sink::Json) {
            Sink::Sarif(log) => self.print(&log.text()),
            Sink::Junit(suite) => self.print(&suite.text()),
            Sink::Text(_) | Sink::Json => {}
        }
        self.exit_code().into()
    }

    fn exit_code(&self) -> u8 {
        let verdicts = self.verdicts.iter().copied().chain(self.lost.then_some(Verdict::Error));
        verdicts.max_by_key(|verdict| verdict.rank()).map_or(0, Verdict::exit_code)
    }
}
