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
    time::{Duration, Instant},
};

use crossbeam_channel::{Receiver, Sender, bounded, never, select, unbounded};

use super::{Answer, Job, Task, memory};
use crate::{
    base::{Kind, Reason, background, guard, printable},
    report::Report,
};

/// How long past the timeout a worker may stay silent. It has a deadline of its own before this.
const SILENCE: Duration = Duration::from_secs(2);

/// How often a busy worker's memory is looked at.
const GLANCE: Duration = Duration::from_millis(50);
/// Of what a worker says beside its answers, this many bytes are kept.
const LAST_WORDS: usize = 4 << 10;

/// Tells a job that its answer is no longer wanted.
pub struct Cancellation(Receiver<Infallible>);

impl Cancellation {
    /// Dropping the first cancels the second.
    pub fn new() -> (Sender<Infallible>, Self) {
        let (interest, receiver) = bounded(0);
        (interest, Cancellation(receiver))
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

    /// For the command line, which cancels nothing and does not live on after its jobs.
    pub fn finish(&self, job: &Job) -> Answer {
        // These use no solver and keep to their limits, which suffices where memory is plentiful.
        let is_tame = matches!(
            job.task,
            Task::Kat(_) | Task::CheckProof { .. } | Task::Template | Task::Format { .. }
        );
        if is_tame && background::confinement().is_none() {
            return job.perform(&job.task);
        }
        match self.worker() {
            Ok(worker) => self.employ(worker, job, &Cancellation(never())).unwrap_or_default(),
            // As in a sandbox without `/proc`.
            Err(_) => {
                memory::cap();
                job.perform(&job.task)
            }
        }
    }

    /// For a server, in whose own process no job may run. `None` if it was cancelled.
    pub fn perform(&self, job: &Job, cancellation: &Cancellation) -> Option<Answer> {
        match self.worker() {
            Ok(worker) => self.employ(worker, job, cancellation),
            Err(error) => {
                let why = format!("cannot start a worker process: {error}");
                Some(Report::refused(&job.source, Kind::Io, why).into())
            }
        }
    }

    fn worker(&self) -> io::Result<Worker> {
        let alive = |mut own: Worker| matches!(own.child.try_wait(), Ok(None)).then_some(own);
        self.idle.1.try_iter().find_map(alive).map_or_else(Worker::start, Ok)
    }

    fn employ(&self, mut worker: Worker, job: &Job, cancellation: &Cancellation) -> Option<Answer> {
        // If it is dead, its output ends too.
        let _ = worker.ask(job);
        let (start, mut words, mut is_strained) = (Instant::now(), String::new(), false);
        let reason = loop {
            select! {
                recv(cancellation.0) -> _ => return None,
                recv(worker.lines) -> line => match line.map(|line| (serde_json::from_slice(&line), line)) {
                    Ok((Ok::<(Answer, bool), _>((answer, is_fit)), _)) => {
                        if is_fit && !is_strained {
                            // With enough idle ones, this one is dropped.
                            let _ = self.idle.0.try_send(worker);
                        }
                        return Some(answer);
                    }
                    Ok((_, line)) if words.len() + line.len() < LAST_WORDS => {
                        words += &(String::from_utf8_lossy(&line) + "\n");
                    }
                    Ok(_) => {}
                    Err(_) if is_strained || memory::ran_out(&words) => break Reason::Memory,
                    Err(_) => {
                        let _ = io::stderr().write_all(printable(words.trim_start()).as_bytes());
                        break Reason::Crash;
                    }
                },
                default(GLANCE) => is_strained |= memory::is_strained(worker.child.id()),
            }
            if start.elapsed() > job.options.timeout.saturating_add(SILENCE) {
                break Reason::Time;
            }
        };
        Some(job.aborted(reason))
    }
}

struct Worker {
    child: Child,
    /// Of both its output streams.
    lines: Receiver<Vec<u8>>,
}

impl Worker {
    fn start() -> io::Result<Self> {
        // On Linux the link leads to this binary even after it was replaced or removed.
        let binary = std::env::current_exe()?;
        let is_gone = cfg!(target_os = "linux") && !binary.exists();
        let mut command = Command::new(if is_gone { "/proc/self/exe".into() } else { binary });
        let ((output, input), (sender, lines)) = (io::pipe()?, unbounded());
        memory::tune(&mut command).arg("internal-worker").stdin(Stdio::piped());
        let child = command.stderr(input.try_clone()?).stdout(input).spawn()?;
        let worker = Worker { child, lines };
        background::start(thread::Builder::new(), move || {
            BufReader::new(output).split(b'\n').try_for_each(|line| sender.send(line.ok()?).ok())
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
    memory::cap();
    // The z3 crate panics when z3 runs out of memory. Only the parent can tell that from a fault.
    let tell = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        tell(panic);
        std::process::abort()
    }));
    let (sender, jobs) = unbounded::<Job>();
    let started = background::start(thread::Builder::new(), move || {
        jobs.into_iter().try_for_each(|job| {
            // The second says whether this process is fit for another job.
            let answer: (Answer, bool) = (job.perform(&job.task), !guard::any_left_behind());
            // z3 may have left a line open.
            writeln!(io::stdout(), "\n{}", serde_json::to_string(&answer).ok()?).ok()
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
