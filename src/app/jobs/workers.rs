//! Runs jobs in child processes of this binary.
//!
//! z3 may crash, or ignore interrupts, and only a process can be killed. A worker takes one job a line
//! and gives one answer a line. It ends when its input closes, even in the middle of a job, so none
//! outlives its parent.

use std::{
    convert::Infallible,
    io::{self, BufRead, BufReader, Write},
    process::{Child, Command, ExitCode, Stdio},
    thread,
    time::Duration,
};

use crossbeam_channel::{Receiver, Sender, bounded, never, select, unbounded};

use super::{Answer, Job};
use crate::base::{Reason, background, guard};

/// How long past the timeout a worker may stay silent. It has a deadline of its own before this.
const SILENCE: Duration = Duration::from_secs(2);

/// For glibc's allocator. z3 takes some 30 MB as it starts, and page by page that is a third of the
/// time of a small proof. These ask for huge pages, and keep what a job frees for the next.
const ALLOCATOR: &str = "glibc.malloc.hugetlb=1:glibc.malloc.arena_max=1:glibc.malloc.tcache_count=200:\
    glibc.malloc.mmap_threshold=33554432:glibc.malloc.trim_threshold=67108864";

/// Tells a job that its answer is no longer wanted.
pub struct Cancellation(Receiver<Infallible>);

impl Cancellation {
    /// Dropping the first cancels the second.
    pub fn new() -> (Sender<Infallible>, Self) {
        let (interest, receiver) = bounded(0);
        (interest, Cancellation(receiver))
    }

    fn never() -> Self {
        Cancellation(never())
    }

    pub fn comes_within(&self, time: Duration) -> bool {
        self.0.recv_timeout(time).is_err_and(|error| error.is_disconnected())
    }
}

/// Starts as many workers as there are jobs at once, and keeps some for later ones.
#[derive(Clone)]
pub struct Pool {
    idle: (Sender<Worker>, Receiver<Worker>),
}

impl Pool {
    pub fn keeping(workers: usize) -> Self {
        Pool { idle: bounded(workers) }
    }

    /// For a job that nobody cancels.
    pub fn finish(&self, job: &Job) -> Answer {
        self.perform(job, &Cancellation::never()).unwrap_or_default()
    }

    /// `None` if it was cancelled.
    pub fn perform(&self, job: &Job, cancellation: &Cancellation) -> Option<Answer> {
        let alive =
            self.idle.1.try_iter().find_map(|mut worker| {
                matches!(worker.child.try_wait(), Ok(None)).then_some(worker)
            });
        let Ok(mut worker) = alive.map_or_else(Worker::start, Ok) else {
            return Some(job.perform());
        };
        if worker.ask(job).is_err() {
            return Some(job.aborted(Reason::Crash));
        }
        let line = select! {
            recv(worker.answers) -> line => line.ok(),
            recv(cancellation.0) -> _ => return None,
            default(job.options.timeout.saturating_add(SILENCE)) => {
                return Some(job.aborted(Reason::Time));
            }
        };
        let Some((answer, is_fit)) = line.and_then(|line| serde_json::from_str(&line).ok()) else {
            return Some(job.aborted(Reason::Crash));
        };
        if is_fit {
            // With enough idle ones, this one is dropped.
            let _ = self.idle.0.try_send(worker);
        }
        Some(answer)
    }
}

struct Worker {
    child: Child,
    answers: Receiver<String>,
}

impl Worker {
    fn start() -> io::Result<Self> {
        let mut child = Command::new(std::env::current_exe()?)
            .arg("internal-worker")
            .env("GLIBC_TUNABLES", std::env::var_os("GLIBC_TUNABLES").unwrap_or(ALLOCATOR.into()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let (output, (sender, answers)) = (child.stdout.take(), unbounded());
        let worker = Worker { child, answers };
        background::start(thread::Builder::new(), move || {
            BufReader::new(output?).lines().try_for_each(|line| sender.send(line.ok()?).ok())
        })?;
        Ok(worker)
    }

    fn ask(&mut self, job: &Job) -> io::Result<()> {
        let input = self.child.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        input.write_all((serde_json::to_string(job)? + "\n").as_bytes())
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// The worker's side. Jobs run on a second thread, so that this one notices the input closing.
pub fn serve() -> ExitCode {
    let (sender, jobs) = unbounded::<Job>();
    let started = background::start(thread::Builder::new(), move || {
        jobs.into_iter().try_for_each(|job| {
            // The second says whether this process is fit for another job.
            let answer: (Answer, bool) = (job.perform(), !guard::any_left_behind());
            writeln!(io::stdout(), "{}", serde_json::to_string(&answer).ok()?).ok()
        })
    });
    if started.is_err() {
        return ExitCode::FAILURE;
    }
    io::stdin()
        .lines()
        .try_for_each(|line| sender.send(serde_json::from_str(&line.ok()?).ok()?).ok());
    ExitCode::SUCCESS
}
