//! Budgets count work, not seconds, so that an input takes the same path at any load.
//!
//! Each job has a thread, and that thread a meter. A search gets a fixed allowance and never a part
//! of what is left, so a smaller `--timeout` cuts the same path short and cannot choose another.

use std::{cell::Cell, time::Instant};

use super::tuning;

/// A unit takes about a nanosecond on the machine of `docs/speed.md`.
pub type Work = u64;

thread_local! {
    static SPENT: Cell<Work> = const { Cell::new(0) };
    /// The hard stop, and whether any decision has rested on its passing.
    static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) };
    static IS_LATE: Cell<bool> = const { Cell::new(false) };
}

/// The reading of this thread's meter at which some work must stop.
#[derive(Clone, Copy, Debug)]
pub struct Budget(Work);

impl Budget {
    /// For what must be done whatever is left, such as writing up a result. The deadline still holds.
    pub const UNLIMITED: Budget = Budget(Work::MAX);

    /// Starts a job on this thread.
    pub fn set_deadline(deadline: Instant) {
        DEADLINE.set(Some(deadline));
    }

    /// This much from now on, even if the job has none left.
    pub fn of(allowance: Work) -> Self {
        Budget::UNLIMITED.within(allowance)
    }

    /// This budget, or `allowance` from now on if that is less.
    pub fn within(self, allowance: Work) -> Self {
        Budget(self.0.min(SPENT.get().saturating_add(allowance)))
    }

    pub fn spend(work: Work) {
        SPENT.set(SPENT.get().saturating_add(work));
    }

    pub fn spent() -> Work {
        SPENT.get()
    }

    pub fn left(self) -> Work {
        self.0.saturating_sub(SPENT.get())
    }

    pub fn is_spent(self) -> bool {
        IS_LATE.set(Budget::deadline().is_some_and(|deadline| Instant::now() >= deadline));
        self.left() == 0 || IS_LATE.get()
    }

    pub fn check(self) -> Result<(), Spent> {
        if self.is_spent() { Err(Spent) } else { Ok(()) }
    }

    pub fn deadline() -> Option<Instant> {
        DEADLINE.get()
    }

    /// Whether the clock has stopped some work, so that what was found depends on the load.
    pub fn is_late() -> bool {
        IS_LATE.get()
    }

    /// Growing allowances from `first` on, for as long as something is left.
    pub fn turns(self, first: Work) -> impl Iterator<Item = Work> {
        std::iter::successors(Some(first), move |last| {
            (!self.is_spent()).then_some(last.saturating_mul(tuning::GROWTH))
        })
    }

    /// Lets tasks take turns, so that a hard one does not starve the others. One that says it is not
    /// done starts again in the next turn. Returns those that never were.
    pub fn take_turns(
        self,
        tasks: usize,
        first: Work,
        mut is_done: impl FnMut(usize, Budget) -> bool,
    ) -> Vec<usize> {
        let mut open = Vec::from_iter(0..tasks);
        for allowance in self.turns(first) {
            let last = open.last().copied();
            for task in std::mem::take(&mut open) {
                let is_alone = open.is_empty() && Some(task) == last;
                if !is_done(task, if is_alone { self } else { self.within(allowance) }) {
                    open.push(task);
                }
            }
            if open.is_empty() {
                break;
            }
        }
        open
    }
}

/// A budget has run out.
#[derive(Debug)]
pub struct Spent;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endless_task_leaves_the_others_their_turns() {
        let costs = [Work::MAX, 30, 5];
        let attempt = |task: usize, turn: Budget| {
            let fits = costs[task] <= turn.left();
            Budget::spend(costs[task].min(turn.left()));
            fits
        };
        assert_eq!(Budget::of(1_000).take_turns(3, 10, attempt), [0]);
        assert_eq!(Budget::of(40).take_turns(3, 10, attempt), [0, 1]);
    }
}
