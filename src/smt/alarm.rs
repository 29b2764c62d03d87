//! Ends a query at its deadline.
//!
//! z3's own `timeout` is never set. In 4.8.12 an expired timer goes back to a pool while it is still
//! locked, so a tactic that then asks for a timer waits for ever.

use std::{
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use z3::{SatResult, Solver};

use super::Doubt;
use crate::base::limits::Deadline;

/// z3 forgets an interrupt as a check or a tactic begins, so it is repeated.
const AGAIN: Duration = Duration::from_millis(2);
const STACK_BYTES: usize = 128 << 10;

/// Whether the solver's formulas are satisfiable. Nothing that z3 says after an interrupt counts.
pub fn is_satisfiable(solver: &Solver, deadline: Deadline) -> Result<bool, Doubt> {
    match until(solver, deadline, || solver.check())? {
        SatResult::Sat => Ok(true),
        SatResult::Unsat => Ok(false),
        SatResult::Unknown => {
            let reason = solver.get_reason_unknown().unwrap_or_default();
            Err(if reason.contains("mem") { Doubt::Memory } else { Doubt::Incomplete })
        }
    }
}

fn until<T>(solver: &Solver, deadline: Deadline, work: impl FnOnce() -> T) -> Result<T, Doubt> {
    let (handle, (working, done)) = (solver.get_context().handle(), mpsc::channel::<()>());
    let watch = move || {
        let (mut wait, mut rang) = (deadline.left(), false);
        while done.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
            handle.interrupt();
            (wait, rang) = (AGAIN, true);
        }
        rang
    };
    thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(STACK_BYTES);
        let watcher = builder.spawn_scoped(scope, watch).map_err(|_| Doubt::Memory)?;
        let result = work();
        drop(working);
        if watcher.join().unwrap_or(true) {
            // An interrupt that came too late would fail every call up to the next check.
            Solver::new().check();
            return Err(Doubt::Time);
        }
        Ok(result)
    })
}

#[cfg(test)]
mod tests {
    use z3::ast::Int;

    use super::*;

    fn soon(milliseconds: u64) -> Deadline {
        Deadline::after(Duration::from_millis(milliseconds))
    }

    #[test]
    fn a_query_ends_whichever_tactic_is_at_work() {
        let ended = crate::base::limits::guarded(Duration::from_secs(120), |_| {
            [0, 1, 3, 10, 30, 100, 300].map(|milliseconds| {
                let (solver, [x, y, z]) = (Solver::new(), ["x", "y", "z"].map(Int::new_const));
                [&x, &y, &z].into_iter().for_each(|number| solver.assert(number.gt(0)));
                solver.assert((&x * &x * &x + &y * &y * &y).eq(&z * &z * &z));
                is_satisfiable(&solver, soon(milliseconds))
            })
        });
        assert_eq!(ended, Ok([Err(Doubt::Time); 7]));
    }

    #[test]
    fn a_late_interrupt_voids_its_own_answer_and_no_other() {
        let (solver, x) = (Solver::new(), Int::new_const("x"));
        solver.push();
        solver.assert(x.eq(7));
        assert_eq!(is_satisfiable(&solver, soon(60_000)), Ok(true));
        let model = solver.get_model();
        let value = || model.as_ref()?.eval(&(&x + 1), true)?.as_i64();
        // The work lasts until an interrupt has come, and outside a check nothing clears that.
        let late = until(&solver, soon(0), || while value().is_some() {});
        assert_eq!((late, value()), (Err(Doubt::Time), Some(8)));
    }
}
