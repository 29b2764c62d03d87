//! Threads that nobody joins.

use std::{io, sync::mpsc, thread::Builder};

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
