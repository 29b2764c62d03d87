//! Calls of the library as plain data, so that a child process can make them.

pub mod memory;
mod workers;

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use self::workers::{Cancellation, Pool, serve};
use crate::{
    base::{Options, Reason, RunOptions, Source},
    commands::{
        self,
        equations::{self, Certified, Decision, Request},
        llvm::Comparison,
        template::Template,
    },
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
    /// Report only if the source is of no use as a template.
    Template,
    /// Do the task, if the program keeps to this template.
    Grade(#[serde(with = "text")] Source, Box<Task>),
    Certify,
    Explain(View),
    /// The same, with a drawing if the view has one.
    Draw(View),
    Spots,
    Equiv(#[serde(with = "text")] Source),
    /// Whether `@tgt` refines `@src`.
    Refine,
    Kat(Request),
    CheckProof {
        smt: bool,
    },
    Run(#[serde(with = "RunSettings")] RunOptions),
    /// The answer has the formatted text as its one view, or else one report.
    Format {
        is_kat: bool,
    },
}

#[derive(Default, Serialize, Deserialize)]
pub struct Answer {
    /// One, except for a `.kat` file.
    pub reports: Vec<Report>,
    /// For each report, if any has one.
    pub views: Vec<Option<String>>,
    pub drawing: Option<String>,
    pub spots: Vec<Spot>,
    /// Its text, or why there is none, if something was proved.
    pub certificate: Option<Result<String, String>>,
}

impl From<Report> for Answer {
    fn from(report: Report) -> Self {
        Answer { reports: vec![report], ..Answer::default() }
    }
}

impl Answer {
    fn of(decisions: Vec<Decision>, certified: Certified) -> Self {
        let (reports, views) = decisions.into_iter().map(|own| (own.report, own.view)).unzip();
        let certificate = certified.map(|made| made.map(|own| own.text()));
        Answer { reports, views, certificate, ..Answer::default() }
    }
}

impl Job {
    pub fn comparing(
        Comparison { sides: [before, after], function, .. }: &Comparison,
        options: &Options,
    ) -> Self {
        Job {
            task: Task::Equiv(after.source()),
            source: before.source(),
            options: Options { function: Some(function.clone()), ..options.clone() },
        }
    }

    /// What its reports are printed with.
    pub fn whole_source(&self) -> Source {
        if let Task::Equiv(after) = &self.task {
            Source::join(&self.source, after)
        } else {
            self.source.clone()
        }
    }

    /// Does `task` in this process.
    fn perform(&self, task: &Task) -> Answer {
        let Job { source, options, .. } = self;
        match task {
            Task::Verify => commands::verify(source, options).into(),
            Task::Template => self.guarded(|source| {
                Some(Report::rejected(source, Template::read(source).err()?).into())
            }),
            Task::Grade(template, task) => commands::against(source, template, options)
                .map_or_else(|| self.perform(task), Answer::from),
            Task::Explain(view) | Task::Draw(view) => {
                let (report, shown) =
                    commands::show(source, (*view, matches!(task, Task::Draw(_))), options);
                let (view, drawing) = shown.unzip();
                Answer { views: vec![view], drawing: drawing.flatten(), ..report.into() }
            }
            Task::Spots => {
                let (report, spots) = commands::look(
                    source,
                    options,
                    |context, evidence, terms| context.outline(evidence, terms),
                    |_, outlines, _| crate::explain::spots(&outlines),
                );
                Answer { spots: spots.unwrap_or_default(), ..report.into() }
            }
            Task::Equiv(after) => commands::equiv(source, after, options).into(),
            Task::Refine => commands::llvm::refine(source, None, options).into(),
            Task::Kat(request) => {
                let (decisions, certified) = equations::decide(source, request.clone(), options);
                Answer::of(decisions, certified)
            }
            &Task::CheckProof { smt } => {
                self.guarded(move |source| Some(equations::check_proof(source, smt)))
            }
            Task::Run(run) => commands::run(source, run, options).into(),
            &Task::Format { is_kat } => match commands::format(source, is_kat, options) {
                Ok(text) => Answer { views: vec![Some(text)], ..Answer::default() },
                Err(report) => (*report).into(),
            },
            Task::Certify => {
                let (report, certified) = commands::certify(source, options);
                Answer::of(vec![report.into()], certified)
            }
        }
    }

    fn guarded(&self, job: impl FnOnce(&Source) -> Option<Decision> + Send + 'static) -> Answer {
        match commands::guarded(&self.source, &self.options, |source, _, _| job(source)) {
            Ok(decision) => Answer::of(Vec::from_iter(decision), None),
            Err(reason) => self.aborted(reason),
        }
    }

    pub fn aborted(&self, reason: Reason) -> Answer {
        let other =
            if let Task::Equiv(after) = &self.task { Some(after.name().into()) } else { None };
        Report {
            other,
            function: self.options.function.clone(),
            ..Report::aborted(&self.source, reason, &self.options)
        }
        .into()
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
    refines: bool,
    function: Option<String>,
    exercises: Vec<String>,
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

    use crate::base::Source;

    pub fn serialize<S: Serializer>(source: &Source, serializer: S) -> Result<S::Ok, S::Error> {
        (source.name(), source.text()).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Source, D::Error> {
        <(String, String)>::deserialize(deserializer).map(|(name, text)| Source::new(&name, &text))
    }
}
