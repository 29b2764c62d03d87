//! Stops z3 at the job's deadline, should its own count of steps not do so first.
//!
//! z3's `timeout` is never set. In 4.8.12 an expired timer goes back to a pool while it is still
//! locked, so whatever then asks for a timer waits for ever.

use std::{
    cell::{LazyCell, OnceCell},
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

use crate::base::Budget;

/// z3 forgets an interrupt as a check or a tactic begins, so it is repeated.
const AGAIN: Duration = Duration::from_millis(2);
const STACK_BYTES: usize = 128 << 10;

scoped_tls_hkt::scoped_thread_local!(static START: for<'a> &'a (dyn Fn() + 'a));

/// Does `job` with one thread watching all of its queries. That starts with the first of them, since
/// a context takes longer to make than many a job.
pub fn watched<T>(job: impl FnOnce() -> T) -> T {
    let Some(deadline) = Budget::deadline() else { return job() };
    let context = OnceCell::new();
    thread::scope(|scope| {
        let watcher = LazyCell::new(|| {
            let handle = context.get_or_init(z3::Context::thread_local).handle();
            let (working, done) = mpsc::channel::<()>();
            let watch = move || {
                let mut wait = deadline.saturating_duration_since(Instant::now());
                while done.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                    handle.interrupt();
                    wait = AGAIN;
                }
            };
            // Without a watcher the job's guard still answers in time.
            Watcher(
                Some(working),
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, watch).ok(),
            )
        });
        START.set(&|| _ = LazyCell::force(&watcher), job)
    })
}

/// It is joined and not detached, for the reason that `base/background.rs` gives.
struct Watcher<'s>(Option<mpsc::Sender<()>>, Option<thread::ScopedJoinHandle<'s, ()>>);

impl Drop for Watcher<'_> {
    fn drop(&mut self) {
        self.0 = None;
        self.1.take().map(|own| own.join());
    }
}

pub fn start() {
    START.is_set().then(|| START.with(|start| start()));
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
