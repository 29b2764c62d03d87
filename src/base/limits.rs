//! Every bound on input and effort, and the guard that enforces the deadline.
//! `docs/command-line.md` lists the bounds for users.

use std::{
    sync::{
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use crate::base::background;

pub const FILE_BYTES: usize = 16 << 20;
/// Levels of statements or of expressions. A long sum, conjunction or `elif` chain is one level.
pub const NESTING: u32 = 1_000;
/// Arms of an `if`, with those of the `if`s around it.
pub const ARMS: usize = 20_000;
pub const STATEMENTS: usize = 100_000;
pub const INTEGER_BITS: usize = 1 << 20;
pub const LITERAL_DIGITS: usize = 100_000;
/// Function calls that the evaluator may have open at once.
pub const CALL_DEPTH: usize = 50_000;
/// The longest array that is read from the solver or made up for a test run.
pub const ARRAY_LENGTH: usize = 100_000;
/// Formulas, derivatives and pairs that EQUIVKAT may hold, which is about 1 GB.
pub const KAT_NODES: usize = 12_000_000;
/// Levels of a KAT term, through its `let`s.
pub const TERM_DEPTH: u32 = 10_000;
/// Names and constants in a KAT term, with its powers and `let`s written out.
pub const TERM_SIZE: u32 = 2_000_000;
/// The same for the engines other than the symbolic one, and the tests that they take.
pub const REFERENCE_SIZE: usize = 10_000;
pub const REFERENCE_TESTS: usize = 12;
/// Classes of atoms that the closure under equations tells apart. They are the bits of a word.
pub const CLOSURE_CASES: usize = 64;
/// Pairs that `kat --trace` and `--dot` show.
pub const SHOWN_PAIRS: usize = 2_000;
pub const CERTIFICATE_BYTES: usize = 256 << 20;
/// Names, numbers and operators in the assertions of an outline, which is about the largest file.
pub const OUTLINE_NODES: usize = 3_000_000;
/// Numbers in the states of one trace.
pub const TRACE_VALUES: usize = 500_000;
/// For one job of the playground, and how many jobs may wait for each that may run.
pub const REQUEST_BYTES: usize = 256 << 10;
pub const WAITING_PER_JOB: usize = 2;
/// z3 gives a query up when it holds this much.
pub const SOLVER_MEGABYTES: u32 = 2_048;
pub const DEFAULT_STEPS: u64 = 1_000_000;
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// Only the pages that a job touches become memory.
pub const STACK_BYTES: usize = 512 << 20;
/// For a worker process. The system counts a stack in full, touched or not.
pub const WORKER_BYTES: u64 = ((SOLVER_MEGABYTES as u64) << 20) + STACK_BYTES as u64;

/// How long a job may overrun its deadline to write up what it has.
const GRACE: Duration = Duration::from_millis(200);

/// The moment by which some work must end.
#[derive(Clone, Copy, Debug)]
pub struct Deadline(Instant);

impl Deadline {
    pub fn after(time: Duration) -> Self {
        // Longer times would overflow the clock.
        Deadline(Instant::now() + time.min(Duration::from_secs(u32::MAX.into())))
    }

    pub fn left(self) -> Duration {
        self.0.saturating_duration_since(Instant::now())
    }

    pub fn passed(self) -> bool {
        self.left().is_zero()
    }

    /// This deadline, or `time` from now if that is sooner.
    pub fn within(self, time: Duration) -> Self {
        Deadline::after(self.left().min(time))
    }

    /// The end of the first of `parts` equal shares of the time left.
    pub fn share(self, parts: usize) -> Self {
        Deadline::after(self.left().div_f64(parts.max(1) as f64))
    }
}

/// Why a guarded job gave no result.
#[derive(Debug, PartialEq, Eq)]
pub enum Aborted {
    /// The job is still running. Only ending the process stops it.
    Overran(Duration),
    Memory,
    Crashed,
}

impl Aborted {
    pub fn reason(&self) -> String {
        match self {
            Aborted::Overran(timeout) => out_of_time(*timeout),
            Aborted::Memory => "the memory limit was reached".into(),
            Aborted::Crashed => "hoarekat or z3 crashed on this input; please report it".into(),
        }
    }
}

pub fn out_of_time(timeout: Duration) -> String {
    format!("the time limit of {} was reached", seconds(timeout))
}

pub fn seconds(time: Duration) -> String {
    format!("{} s", time.as_secs_f64())
}

static LEFT_BEHIND: AtomicBool = AtomicBool::new(false);

/// Whether some job in this process overran, and so may still be running.
pub fn any_left_behind() -> bool {
    LEFT_BEHIND.load(Ordering::Relaxed)
}

/// Runs `job` on a thread of its own, and stops waiting for it just after `timeout`.
///
/// The thread has a stack deep enough for the limits above. It also has a z3 context of its own,
/// so one job's answer never depends on the jobs before it.
pub fn guarded<T: Send + 'static>(
    timeout: Duration,
    job: impl FnOnce(Deadline) -> T + Send + 'static,
) -> Result<T, Aborted> {
    let deadline = Deadline::after(timeout);
    let (sender, receiver) = mpsc::channel();
    background::start(background::deep(), move || sender.send(job(deadline)))
        .map_err(|_| Aborted::Memory)?;
    receiver.recv_timeout(deadline.left() + GRACE).map_err(|error| match error {
        RecvTimeoutError::Timeout => {
            LEFT_BEHIND.store(true, Ordering::Relaxed);
            Aborted::Overran(timeout)
        }
        RecvTimeoutError::Disconnected => Aborted::Crashed,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_that_ignores_its_deadline_is_left_behind() {
        let (_keep_open, never) = mpsc::channel::<()>();
        let result = guarded(Duration::ZERO, move |_| never.recv().is_ok());
        assert_eq!(result, Err(Aborted::Overran(Duration::ZERO)));
    }

    #[test]
    fn a_panic_is_an_outcome() {
        assert_eq!(guarded::<()>(Duration::MAX, |_| panic!("on purpose")), Err(Aborted::Crashed));
    }
}
