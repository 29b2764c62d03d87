//! Puts one side condition to the prover, cheaply first.

use std::time::Duration;

use super::{
    justify::Condition,
    symbolic::{Executor, Path},
};
use crate::{
    limits::Deadline,
    logic::Term,
    smt::{Doubt, Obligation, Outcome, Prover},
};

/// In a long program, a claim is first tried from this many of the first and of the last facts.
/// Giving every claim all that came before it would be quadratic.
const SLICE: usize = 16;
const SLICE_TIME: Duration = Duration::from_millis(100);

/// A side condition with its result.
pub struct Judged {
    pub condition: Condition,
    pub outcome: Outcome,
    /// What z3 was asked last.
    pub query: Vec<Term>,
}

impl Judged {
    pub fn is_proved(&self) -> bool {
        matches!(self.outcome, Outcome::Proved)
    }

    pub fn wants_time(&self) -> bool {
        matches!(self.outcome, Outcome::Unknown(Doubt::Time))
    }
}

impl Condition {
    pub fn obligation(&self, executor: &mut Executor) -> Obligation {
        executor.obligation(executor.facts(self.state.path, Path::default()), self.goal)
    }
}

pub fn judge(
    condition: Condition,
    executor: &mut Executor,
    prover: &mut Prover,
    deadline: Deadline,
) -> Judged {
    let outcome = if condition.goal == Term::TRUE {
        prover.last_query = vec![Term::FALSE];
        Outcome::Proved
    } else if follows_from_slice(&condition, executor, prover, deadline) {
        Outcome::Proved
    } else {
        let obligation = condition.obligation(executor);
        prover.prove(executor.terms, &obligation, deadline)
    };
    Judged { condition, outcome, query: std::mem::take(&mut prover.last_query) }
}

fn follows_from_slice(
    condition: &Condition,
    executor: &mut Executor,
    prover: &mut Prover,
    deadline: Deadline,
) -> bool {
    let path = condition.state.path;
    let length = executor.length(path);
    if length <= 3 * SLICE {
        return false;
    }
    let mut facts = executor.facts(executor.shortened(path, length - SLICE), Path::default());
    facts.extend(executor.facts(path, executor.shortened(path, SLICE)));
    let obligation = executor.obligation(facts, condition.goal);
    prover.proves_quickly(executor.terms, &obligation, deadline.share(4).within(SLICE_TIME))
}
