//! Threads that nobody joins, and the room that the system leaves for their stacks.

use std::{io, sync::mpsc, thread::Builder};

use super::limits::{STACK_BYTES, WORKER_BYTES};

/// The bytes that `ulimit -v` and `ulimit -d` allow this process, if that is less than a job may
/// need. A job can then run out of stack or heap, which ends its process.
pub fn confinement() -> Option<u64> {
    #[cfg(target_os = "linux")]
    let limits = {
        use rustix::process::{Resource, getrlimit};
        [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current)
    };
    #[cfg(not(target_os = "linux"))]
    let limits = [None];
    limits.into_iter().flatten().min().filter(|&bytes| bytes < WORKER_BYTES)
}

/// A thread for a job. In a confined process its stack shrinks in proportion.
pub fn deep() -> Builder {
    let share = confinement().unwrap_or(WORKER_BYTES) as f64 / WORKER_BYTES as f64;
    Builder::new().stack_size((STACK_BYTES as f64 * share) as usize)
}

/// The work begins only once its thread is detached. glibc's `pthread_detach` reads from the stack
/// of a thread that may just have ended, and crashes if that stack is unmapped.
pub fn start<T>(thread: Builder, work: impl FnOnce() -> T + Send + 'static) -> io::Result<()> {
    let (gate, opened) = mpsc::channel::<()>();
    let handle = thread.spawn(move || {
        let _ = opened.recv();
        work();
    })?;
    drop(handle);
    drop(gate);
    Ok(())
}
