//! The route for jobs, which queues them and hands them to worker processes.

use std::{sync::Arc, time::Duration};

use axum::{
    Json,
    extract::State,
    http::{StatusCode, header::RETRY_AFTER},
    response::{IntoResponse, Response},
};
use tokio::sync::Semaphore;

use crate::{
    app::{
        jobs::{Cancellation, Pool},
        playground::Request,
    },
    base::limits,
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

pub async fn job(State(jobs): State<Arc<Jobs>>, Json(request): Json<Request>) -> Response {
    let Ok(_place) = jobs.places.try_acquire() else {
        return (StatusCode::SERVICE_UNAVAILABLE, [(RETRY_AFTER, "2")], "The server is busy.")
            .into_response();
    };
    let _turn = jobs.turns.acquire().await;
    let (pool, timeout) = (jobs.pool.clone(), jobs.timeout);
    // If the browser leaves, this function is dropped, and the job ends with it.
    let (_interest, cancellation) = Cancellation::new();
    let answer = tokio::task::spawn_blocking(move || {
        Some(
            Json(request.answer(timeout, &|job| pool.perform(job, &cancellation))?).into_response(),
        )
    });
    answer.await.ok().flatten().unwrap_or_else(|| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}
