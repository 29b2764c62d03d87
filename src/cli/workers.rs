//! Runs a batch of files in child processes of this binary.
//!
//! z3 sometimes ignores both time-outs and interrupts, and only a process can be killed. A worker
//! takes one request a line and gives one answer a line. It ends when its input closes, even in the
//! middle of a job, so none outlives its parent.

use std::{
    io::{self, BufRead, BufReader, Write},
    num::NonZeroUsize,
    process::{Child, Command, ExitCode, Stdio},
    sync::mpsc::{self, Receiver, RecvTimeoutError},
    thread,
    time::Duration,
};

use serde::{Deserialize, Serialize};

use super::{batch, inputs::Input};
use crate::{
    limits::{self, Aborted},
    report::Report,
    syntax::Source,
};

/// How long past the timeout a worker may stay silent. It has a deadline of its own before this.
const SILENCE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Job {
    pub strict: bool,
    pub timeout: Duration,
}

impl Job {
    fn perform(self, source: &Source) -> Report {
        crate::verify(source, &super::options(self.strict, self.timeout))
    }
}

/// The job, the source's name and its text.
type Request = (Job, String, String);
/// The report, and whether the worker is fit for another job.
type Answer = (Report, bool);

/// Calls `deliver` on each result, in the order of the inputs.
pub fn verify_all(
    inputs: &[Input],
    job: Job,
    jobs: Option<NonZeroUsize>,
    mut deliver: impl FnMut(&Report, &Source),
) {
    let attend = |input: &Input, worker: &mut Option<Worker>| match input.read() {
        Err(unreadable) => *unreadable,
        // A lone job needs no child: this process ends soon after it.
        Ok(source) if inputs.len() == 1 => (job.perform(&source), source),
        Ok(source) => (delegate(worker, job, &source), source),
    };
    batch::in_order(inputs, jobs, attend, |(report, source)| deliver(&report, &source));
}

fn delegate(slot: &mut Option<Worker>, job: Job, source: &Source) -> Report {
    let Ok(mut worker) = slot.take().map_or_else(Worker::start, Ok) else {
        return job.perform(source);
    };
    match worker.ask(job, source) {
        Ok((report, fit)) => {
            *slot = fit.then_some(worker);
            report
        }
        Err(aborted) => Report::aborted(source, &aborted),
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
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let (output, (sender, answers)) = (child.stdout.take(), mpsc::channel());
        thread::spawn(move || {
            BufReader::new(output?).lines().try_for_each(|line| sender.send(line.ok()?).ok())
        });
        Ok(Worker { child, answers })
    }

    fn ask(&mut self, job: Job, source: &Source) -> Result<Answer, Aborted> {
        let request = serde_json::to_string(&(job, source.name(), source.text()))
            .map_err(|_| Aborted::Crashed)?
            + "\n";
        let input = self.child.stdin.as_mut().ok_or(Aborted::Crashed)?;
        input.write_all(request.as_bytes()).map_err(|_| Aborted::Crashed)?;
        match self.answers.recv_timeout(job.timeout.saturating_add(SILENCE)) {
            Ok(line) => serde_json::from_str(&line).map_err(|_| Aborted::Crashed),
            Err(RecvTimeoutError::Timeout) => Err(Aborted::Overran(job.timeout)),
            Err(RecvTimeoutError::Disconnected) => Err(Aborted::Crashed),
        }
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
    let (sender, requests) = mpsc::channel::<Request>();
    thread::spawn(move || {
        requests.into_iter().try_for_each(|(job, name, text)| {
            let report = job.perform(&Source::new(&name, &text));
            let answer: Answer = (report, !limits::any_left_behind());
            writeln!(io::stdout(), "{}", serde_json::to_string(&answer).ok()?).ok()
        })
    });
    io::stdin()
        .lines()
        .try_for_each(|line| sender.send(serde_json::from_str(&line.ok()?).ok()?).ok());
    ExitCode::SUCCESS
}
