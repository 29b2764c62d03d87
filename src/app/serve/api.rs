//! What the playground's page asks for. `docs/playground.md` describes the routes.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{
    Json,
    extract::State,
    http::{StatusCode, header::RETRY_AFTER},
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::Semaphore;

use crate::{
    app::{
        examples,
        jobs::{Answer, Cancellation, Job, Pool, Task},
    },
    base::{Options, Reason, RunOptions, Source, limits},
    commands::llvm,
    explain::View,
    front::{
        imp::lexer,
        kat,
        llvm::{is_module, looks_like_module},
    },
};

const IDLE_WORKERS: usize = 4;

pub struct Jobs {
    pool: Pool,
    /// For the jobs that run or wait, and for those that run.
    places: Semaphore,
    turns: Semaphore,
    timeout: Duration,
}

impl Jobs {
    pub fn new(at_once: usize, timeout: Duration) -> Self {
        let places = Semaphore::new(at_once * (1 + limits::WAITING_PER_JOB));
        Jobs { pool: Pool::keeping(IDLE_WORKERS), places, turns: Semaphore::new(at_once), timeout }
    }
}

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
    Run {
        inputs: Vec<String>,
        #[serde(default)]
        choices: String,
        procedure: Option<String>,
    },
}

pub async fn job(State(jobs): State<Arc<Jobs>>, Json(request): Json<Request>) -> Response {
    let Ok(_place) = jobs.places.try_acquire() else {
        return (StatusCode::SERVICE_UNAVAILABLE, [(RETRY_AFTER, "2")], "The server is busy.")
            .into_response();
    };
    let _turn = jobs.turns.acquire().await;
    let is_llvm = looks_like_module(&request.text);
    let (name, task) = match request.task {
        Wanted::Verify => ("program.imp", Task::Verify),
        Wanted::Explain { view } => ("program.imp", Task::Draw(view)),
        Wanted::Equiv { after } if is_llvm || looks_like_module(&after) => {
            ("before.ll", Task::Equiv(Source::new("after.ll", &after)))
        }
        Wanted::Equiv { after } => ("before.imp", Task::Equiv(Source::new("after.imp", &after))),
        Wanted::Kat => ("equations.kat", Task::Kat(Default::default())),
        Wanted::Run { inputs, choices, procedure } => {
            let run = RunOptions { inputs, choices, procedure, trace: true, ..Default::default() };
            (if is_llvm { "program.ll" } else { "program.imp" }, Task::Run(run))
        }
    };
    let options =
        Options::default().strict(request.strict).total(request.total).timeout(jobs.timeout);
    let (job, pool) =
        (Job { task, source: Source::new(name, &request.text), options }, jobs.pool.clone());
    // If the browser leaves, this function is dropped, and the job ends with it.
    let (_interest, cancellation) = Cancellation::new();
    let answer = tokio::task::spawn_blocking(move || {
        let answer = match &job.task {
            Task::Equiv(after) if is_module(after) => {
                by_function(&job, after, &pool, &cancellation)
            }
            _ => pool.perform(&job, &cancellation),
        }?;
        let findings: Vec<_> =
            answer.reports.iter().flat_map(|report| report.findings(&job.source)).collect();
        let view = answer.views.first();
        let body = json!({"reports": answer.reports, "findings": findings, "view": view, "drawing": answer.drawing});
        Some(Json(body).into_response())
    });
    answer.await.ok().flatten().unwrap_or_else(|| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}

/// One report for each function of two LLVM modules. None is started once the time of one job is over.
fn by_function(
    job: &Job,
    after: &Source,
    pool: &Pool,
    cancellation: &Cancellation,
) -> Option<Answer> {
    let (start, mut reports) = (Instant::now(), Vec::new());
    let comparisons = match llvm::by_function(&job.source, after, &job.options) {
        Ok(own) => own,
        Err(report) => return Some((*report).into()),
    };
    for own in comparisons.iter().map(|own| Job::comparing(own, &job.options)) {
        let is_late = start.elapsed() > job.options.timeout;
        reports.extend(
            if is_late { own.aborted(Reason::Time) } else { pool.perform(&own, cancellation)? }
                .reports,
        );
    }
    Some(Answer { reports, ..Answer::default() })
}

pub async fn catalogue() -> Json<Value> {
    let example = |&(path, text): &(&str, &str)| json!({"path": path, "text": examples::for_reading(text), "strict": text.contains("// flags: --strict"), "total": text.contains("// flags: --total")});
    Json(json!({
        "examples": examples::FILES.iter().map(example).collect::<Vec<_>>(),
        "keywords": {
            "imp": lexer::KEYWORDS.iter().map(|(word, _)| word).collect::<Vec<_>>(),
            "contextual": lexer::CONTEXTUAL,
            "kat": kat::KEYWORDS.iter().map(|(word, _)| word).collect::<Vec<_>>(),
        },
    }))
}
