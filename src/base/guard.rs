//! Runs a job so that its caller gets an answer by the timeout, whatever the job does.

use std::{
    sync::{
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use super::{Budget, Reason, background};

/// How long a job may overrun its deadline to write up what it has.
const GRACE: Duration = Duration::from_millis(200);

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
    job: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Reason> {
    // A browser has no threads. There the budget ends a job, or else the page ends its worker.
    if cfg!(target_family = "wasm") {
        return Ok(job());
    }
    // Longer times would overflow the clock.
    let timeout = timeout.min(Duration::from_secs(u32::MAX.into()));
    let deadline = Instant::now() + timeout;
    let (sender, receiver) = mpsc::channel();

    background::start(background::deep(), move || {
        Budget::set_deadline(deadline);
        sender.send(job())
    })
    .map_err(|_| Reason::Memory)?;
    receiver.recv_timeout(timeout + GRACE).map_err(|error| match error {
        RecvTimeoutError::Timeout => {
            LEFT_BEHIND.store(true, Ordering::Relaxed);
            Reason::Time
        }
        RecvTimeoutError::Disconnected => Reason::Crash,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_that_ignores_its_deadline_is_left_behind() {
        let (_keep_open, never) = mpsc::channel::<()>();
        let result = guarded(Duration::ZERO, move || never.recv().is_ok());
        assert_eq!(result, Err(Reason::Time));
    }

    #[test]
    fn a_panic_is_an_outcome() {
        assert_eq!(guarded::<()>(Duration::MAX, || panic!("on purpose")), Err(Reason::Crash));
    }
}
