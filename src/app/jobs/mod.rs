//! Calls of the library as plain data, so that a child process can make them.

mod workers;

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use self::workers::{Cancellation, Pool, serve};
use crate::{
    base::{Options, Reason, RunOptions, Source},
    explain::{Spot, View},
    report::Report,
};

#[derive(Clone, Serialize, Deserialize)]
pub struct Job {
    pub task: Task,
    #[serde(with = "text")]
    pub source: Source,
    #[serde(with = "Settings")]
    pub options: Options,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Task {
    Verify,
    /// Verify, if the program keeps to this template.
    Grade(#[serde(with = "text")] Source),
    Certify,
    Explain(View),
    Spots,
    Equiv(#[serde(with = "text")] Source),
    Kat,
    Run(#[serde(with = "RunSettings")] RunOptions),
}

#[derive(Default, Serialize, Deserialize)]
pub struct Answer {
    /// One, except for a `.kat` file.
    pub reports: Vec<Report>,
    pub view: Option<String>,
    pub spots: Vec<Spot>,
    /// Its text, or why there is none, if something was proved.
    pub certificate: Option<Result<String, String>>,
}

impl From<Report> for Answer {
    fn from(report: Report) -> Self {
        Answer { reports: vec![report], ..Answer::default() }
    }
}

impl Job {
    /// Does the job in this process.
    pub fn perform(&self) -> Answer {
        let Job { task, source, options } = self;
        match task {
            Task::Verify => crate::verify(source, options).into(),
            Task::Grade(template) => crate::commands::against(source, template, options)
                .unwrap_or_else(|| crate::verify(source, options))
                .into(),
            Task::Explain(view) => {
                let (report, view) = crate::explain(source, *view, options);
                Answer { view, ..report.into() }
            }
            Task::Spots => {
                let (report, spots) = crate::commands::look(
                    source,
                    options,
                    |context, evidence, terms| context.outline(evidence, terms),
                    |_, outlines| crate::explain::spots(&outlines),
                );
                Answer { spots: spots.unwrap_or_default(), ..report.into() }
            }
            Task::Equiv(after) => crate::equiv(source, after, options).into(),
            Task::Kat => Answer { reports: crate::decide(source, options), ..Answer::default() },
            Task::Run(run) => crate::run(source, run, options).into(),
            Task::Certify => {
                let (report, certificate) = crate::commands::certify(source, options);
                Answer {
                    certificate: certificate.map(|made| made.map(|own| own.text())),
                    ..report.into()
                }
            }
        }
    }

    fn aborted(&self, reason: Reason) -> Answer {
        let other =
            if let Task::Equiv(after) = &self.task { Some(after.name().into()) } else { None };
        Report { other, ..Report::aborted(&self.source, reason, &self.options) }.into()
    }
}

// The public types stay free of these encodings, which may change.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Options")]
struct Settings {
    strict: bool,
    total: bool,
    infer: bool,
    hints: bool,
    timeout: Duration,
    observed: Option<Vec<String>>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "RunOptions")]
struct RunSettings {
    inputs: Vec<String>,
    choices: String,
    trace: bool,
    steps: u64,
    procedure: Option<String>,
}

mod text {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::Source;

    pub fn serialize<S: Serializer>(source: &Source, serializer: S) -> Result<S::Ok, S::Error> {
        (source.name(), source.text()).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Source, D::Error> {
        <(String, String)>::deserialize(deserializer).map(|(name, text)| Source::new(&name, &text))
    }
}
