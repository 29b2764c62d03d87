//! Stops z3 at the job's deadline, should its own count of steps not do so first.
//!
//! z3's `timeout` is never set. In 4.8.12 an expired timer goes back to a pool while it is still
//! locked, so whatever then asks for a timer waits for ever.

use std::{
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

use crate::base::Budget;

/// z3 forgets an interrupt as a check or a tactic begins, so it is repeated.
const AGAIN: Duration = Duration::from_millis(2);
const STACK_BYTES: usize = 128 << 10;

/// Does `job` with one thread watching all of its queries.
pub fn watched<T>(job: impl FnOnce() -> T) -> T {
    let Some(deadline) = Budget::deadline() else { return job() };
    let context = z3::Context::thread_local();
    let (handle, (working, done)) = (context.handle(), mpsc::channel::<()>());
    let watch = move || {
        let mut wait = deadline.saturating_duration_since(Instant::now());
        while done.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
            handle.interrupt();
            wait = AGAIN;
        }
    };
    thread::scope(|scope| {
        // Without a watcher the job's guard still answers in time.
        let watcher = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, watch);
        let result = job();
        drop(working);
        let _ = watcher.map(|watcher| watcher.join());
        result
    })
}

#[cfg(test)]
mod tests {
    use z3::{Solver, ast::Int};

    use super::{super::is_satisfiable, *};
    use crate::base::Reason;

    #[test]
    fn a_query_ends_at_the_deadline_whichever_tactic_is_at_work() {
        for milliseconds in [0, 1, 3, 10, 30, 100] {
            let query = move || {
                let deadline = Instant::now() + Duration::from_millis(milliseconds);
                Budget::set_deadline(deadline);
                let (solver, [x, y, z]) = (Solver::new(), ["x", "y", "z"].map(Int::new_const));
                [&x, &y, &z].into_iter().for_each(|number| solver.assert(number.gt(0)));
                solver.assert((&x * &x * &x + &y * &y * &y).eq(&z * &z * &z));
                (watched(|| is_satisfiable(&solver, 1, Budget::UNLIMITED)), Budget::is_late())
            };
            assert_eq!(thread::spawn(query).join().unwrap(), (Err(Reason::Effort), true));
        }
    }
}
