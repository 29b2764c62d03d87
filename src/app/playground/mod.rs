//! What the playground's page asks for, of the server or of the core in its own browser.
//! `docs/playground.md` describes the requests, and `assets/` is the page.
//!
//! Its editor is a text area over a coloured copy. An editor component would need a build step.

use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};
use web_time::Instant;

use super::{
    examples,
    jobs::{Answer, Job, Task},
};
use crate::{
    base::{Options, Reason, RunOptions, Source},
    commands::llvm,
    explain::View,
    front::{
        imp::lexer,
        kat,
        llvm::{is_module, looks_like_module},
    },
};

/// Does one job. `None` if its answer is no longer wanted.
type Performer<'a> = &'a dyn Fn(&Job) -> Option<Answer>;

#[derive(Deserialize)]
pub struct Request {
    #[serde(flatten)]
    task: Wanted,
    text: String,
    #[serde(default)]
    strict: bool,
    #[serde(default)]
    total: bool,
}

#[derive(Deserialize)]
#[serde(tag = "task", rename_all = "lowercase")]
enum Wanted {
    Verify,
    Explain {
        view: View,
    },
    Equiv {
        after: String,
    },
    Kat,
    Format {
        #[serde(default)]
        kat: bool,
    },
    Run {
        inputs: Vec<String>,
        #[serde(default)]
        choices: String,
        procedure: Option<String>,
    },
}

impl Request {
    pub fn answer(self, timeout: Duration, perform: Performer) -> Option<Value> {
        let job = self.into_job(timeout);
        let answer = match &job.task {
            Task::Equiv(after) if is_module(after) => by_function(&job, after, perform),
            _ => perform(&job),
        }?;
        let findings: Vec<_> =
            answer.reports.iter().flat_map(|report| report.findings(&job.source)).collect();
        let view = answer.views.first();
        Some(
            json!({"reports": answer.reports, "findings": findings, "view": view, "drawing": answer.drawing}),
        )
    }

    fn into_job(self, timeout: Duration) -> Job {
        let is_llvm = looks_like_module(&self.text);
        let (name, task) = match self.task {
            Wanted::Verify => ("program.imp", Task::Verify),
            Wanted::Explain { view } => ("program.imp", Task::Draw(view)),
            Wanted::Equiv { after } if is_llvm || looks_like_module(&after) => {
                ("before.ll", Task::Equiv(Source::new("after.ll", &after)))
            }
            Wanted::Equiv { after } => {
                ("before.imp", Task::Equiv(Source::new("after.imp", &after)))
            }
            Wanted::Kat => ("equations.kat", Task::Kat(Default::default())),
            Wanted::Format { kat: true } => ("equations.kat", Task::Format { is_kat: true }),
            Wanted::Format { .. } => {
                (if is_llvm { "program.ll" } else { "program.imp" }, Task::Format { is_kat: false })
            }
            Wanted::Run { inputs, choices, procedure } => {
                let run =
                    RunOptions { inputs, choices, procedure, trace: true, ..Default::default() };
                (if is_llvm { "program.ll" } else { "program.imp" }, Task::Run(run))
            }
        };
        let options = Options::default().strict(self.strict).total(self.total).timeout(timeout);
        Job { task, source: Source::new(name, &self.text), options }
    }
}

/// One report for each function of two LLVM modules. None is started once the time of one job is over.
fn by_function(job: &Job, after: &Source, perform: Performer) -> Option<Answer> {
    let (start, mut reports) = (Instant::now(), Vec::new());
    let comparisons = match llvm::by_function(&job.source, after, &job.options) {
        Ok(own) => own,
        Err(report) => return Some((*report).into()),
    };
    for own in comparisons.iter().map(|own| Job::comparing(own, &job.options)) {
        let is_late = start.elapsed() > job.options.timeout;
        reports.extend(if is_late { own.aborted(Reason::Time) } else { perform(&own)? }.reports);
    }
    Some(Answer { reports, ..Answer::default() })
}

/// The examples and the keywords.
pub fn catalogue() -> Value {
    let example = |&(path, text): &(&str, &str)| json!({"path": path, "text": examples::for_reading(text), "strict": text.contains("// flags: --strict"), "total": text.contains("// flags: --total")});
    json!({
        "examples": examples::FILES.iter().map(example).collect::<Vec<_>>(),
        "keywords": {
            "imp": lexer::KEYWORDS.iter().map(|(word, _)| word).collect::<Vec<_>>(),
            "contextual": lexer::CONTEXTUAL,
            "kat": kat::KEYWORDS.iter().map(|(word, _)| word).collect::<Vec<_>>(),
        },
    })
}
