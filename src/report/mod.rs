//! Results as plain data. Their serialised form is the JSON output.

mod breach;
mod replay;
mod text;
mod trace;
mod witness;

use serde::{Deserialize, Serialize};

pub(crate) use self::{
    breach::{breach, false_when, with_contract},
    replay::replay_command,
    trace::Tracer,
    witness::{Arrow, Model},
};
pub use self::{
    text::{render, render_pair},
    witness::{Segment, Witness},
};
use crate::base::{Finding, Kind, Options, Place, Reason, Source, State, Step, Verdict, count};

/// Everything that was found out about one input.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The name of the source.
    pub file: String,
    /// For a comparison, the name of the second source.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub other: Option<String>,
    /// For LLVM, the name of the function, without its `@`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    /// For a step of an LLVM pipeline, the name of the pass.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pass: Option<String>,
    /// For a `check` of a `.kat` file, its line. For a pass, the line at which its output starts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
    /// For a `check`, its claim as it was read. Long sides are cut.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claim: Option<String>,
    /// The answer.
    pub verdict: Verdict,
    /// For [`Verdict::Unknown`], why.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<Reason>,
    /// The verdict in a sentence. For [`Verdict::Unknown`] it names the limit.
    pub summary: String,
    /// For a program, what was to be proved: `"partial"` or `"total"`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub correctness: Option<String>,
    /// For a file with procedures or lemmas, the result for each and for the program.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub units: Vec<Unit>,
    /// For [`Verdict::Fails`], what shows it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub witness: Option<Witness>,
    /// Each claim that was not proved, or each error in the input.
    pub failures: Vec<Finding>,
    /// Doubts that leave the verdict as it is.
    pub warnings: Vec<Finding>,
    /// The annotations that were inferred, each at its loop.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inferred: Vec<Finding>,
    /// How the input was read, where that is not obvious.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// For a run, the state in which it ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub state: Option<State>,
    /// For a traced run, its steps.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub trace: Vec<Step>,
}

/// The result for one part of a file, given the contracts of the procedures that it calls.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unit {
    /// `"procedure"`, `"lemma"` or `"program"`.
    pub kind: String,
    /// The program has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The answer.
    pub verdict: Verdict,
    /// For [`Verdict::Unknown`], why.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<Reason>,
    /// The verdict in a sentence.
    pub summary: String,
}

impl Report {
    pub(crate) fn new(file: &str, verdict: Verdict, summary: impl Into<String>) -> Self {
        Report {
            file: file.into(),
            other: None,
            function: None,
            pass: None,
            line: None,
            claim: None,
            witness: None,
            correctness: None,
            units: Vec::new(),
            verdict,
            reason: None,
            summary: summary.into(),
            failures: Vec::new(),
            warnings: Vec::new(),
            inferred: Vec::new(),
            notes: Vec::new(),
            state: None,
            trace: Vec::new(),
        }
    }

    /// The report on an input that could not be taken up at all.
    pub(crate) fn rejected(source: &Source, failures: Vec<Finding>) -> Self {
        let summary = count(failures.len(), "error") + " in the input";
        let report = Report::new(source.name(), Verdict::Error, summary);
        report.with_findings(source, failures, Vec::new())
    }

    /// The same, for one error about the whole input.
    pub(crate) fn refused(source: &Source, kind: Kind, message: String) -> Self {
        Report::rejected(source, vec![Finding::unplaced(kind, message)])
    }

    pub(crate) fn unknown(source: &Source, reason: Reason, summary: impl Into<String>) -> Self {
        Report { reason: Some(reason), ..Report::new(source.name(), Verdict::Unknown, summary) }
    }

    /// The report on a job that ended with nothing to show.
    pub(crate) fn aborted(source: &Source, reason: Reason, options: &Options) -> Self {
        Report::unknown(source, reason, reason.words(options.timeout))
    }

    /// The same, where a larger budget might have closed a gap or found a run.
    pub(crate) fn cut_short(self, options: &Options) -> Self {
        let stands = self.verdict == Verdict::Refuted
            || self.reason.is_some_and(|own| own != Reason::Incomplete);
        if stands { self } else { self.undecided(Reason::Effort, options) }
    }

    /// Only what a run has shown is left standing.
    pub(crate) fn undecided(mut self, reason: Reason, options: &Options) -> Self {
        self.failures.retain(|own| own.verdict != Some(Verdict::Error));
        for own in self.failures.iter_mut().filter(|own| own.inputs.is_none()) {
            (own.verdict, own.reason) = (Some(Verdict::Unknown), own.reason.or(Some(reason)));
        }
        let summary = reason.words(options.timeout);
        Report { verdict: Verdict::Unknown, reason: Some(reason), summary, ..self }
    }

    /// A failure in a formula that misleads gets the hint for that.
    pub(crate) fn explain_by_slips(&mut self, options: &Options) {
        for slip in self.warnings.iter().filter(|own| own.kind == Kind::Misleading && options.hints)
        {
            let has_slip = |own: &&mut Finding| {
                own.span().start <= slip.span().start && slip.span().end <= own.span().end
            };
            self.failures
                .iter_mut()
                .filter(has_slip)
                .for_each(|own| (own.hint, own.fix) = (slip.hint.clone(), None));
        }
    }

    /// The file or files, and for a `check` its line.
    pub(crate) fn subject(&self) -> String {
        let mut subject = self.file.clone();
        subject.extend(self.other.iter().map(|other| format!(", {other}")));
        subject.extend(self.line.map(|line| format!(":{line}")));
        subject.extend(self.function.iter().map(|name| format!(": @{name}")));
        subject.extend(self.pass.iter().map(|pass| format!(" after {pass}")));
        subject
    }

    /// The failures and warnings. A bad verdict that has no failure to show for it becomes one.
    pub(crate) fn findings(&self, source: &Source) -> Vec<Finding> {
        let stand_in = (self.failures.is_empty() && self.verdict.exit_code() != 0).then(|| {
            let kind =
                if self.verdict == Verdict::Unknown { Kind::Limit } else { Kind::Difference };
            let mut finding =
                Finding::unplaced(kind, format!("{}: {}", self.verdict, self.summary));
            (finding.verdict, finding.reason) = (Some(self.verdict), self.reason);
            finding.place = self.line.map(|line| Place::of_line(source, line)).unwrap_or_default();
            finding
        });
        stand_in.into_iter().chain(self.failures.iter().chain(&self.warnings).cloned()).collect()
    }

    /// Adds findings in the order of the text, with their lines and columns worked out.
    pub(crate) fn with_findings(
        mut self,
        source: &Source,
        failures: Vec<Finding>,
        warnings: Vec<Finding>,
    ) -> Self {
        for (list, mut found) in [(&mut self.failures, failures), (&mut self.warnings, warnings)] {
            found.sort_by_key(Finding::span);
            list.extend(found.into_iter().map(|finding| finding.located(source)));
        }
        self
    }
}
