//! Puts side conditions to the prover, the cheapest way first.

use std::time::Duration;

use super::{
    executor::{Executor, Path},
    justify::Condition,
    stages::{Pace, Stages},
};
use crate::{
    base::limits::Deadline,
    logic::Term,
    smt::{Doubt, Obligation, Outcome, Prover},
};

/// For a try that has a better one to fall back on.
const GLANCE: Duration = Duration::from_millis(100);
/// After this many `if`s, a condition that is not proved at a glance is proved in stages.
const MANY_JOINS: usize = 8;

/// A side condition with its result.
pub struct Judged {
    pub condition: Condition,
    pub outcome: Outcome,
    /// The queries that proved lemmas for it, which later conditions may use too.
    pub lemmas: Vec<Vec<Term>>,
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
        executor.obligation(executor.facts(self.state.path, Path::default()), self.goal, None)
    }
}

pub struct Judge<'j, 'a> {
    pub executor: &'j mut Executor<'a>,
    pub prover: &'j mut Prover,
    stages: Stages,
}

impl<'j, 'a> Judge<'j, 'a> {
    pub fn new(executor: &'j mut Executor<'a>, prover: &'j mut Prover) -> Self {
        Judge { executor, prover, stages: Stages::default() }
    }

    pub fn judge(&mut self, condition: Condition, deadline: Deadline) -> Judged {
        let waiting = Judged {
            condition,
            outcome: Outcome::Unknown(Doubt::Time),
            lemmas: Vec::new(),
            query: Vec::new(),
        };
        self.judge_again(waiting, deadline)
    }

    pub fn judge_again(
        &mut self,
        Judged { condition, mut lemmas, .. }: Judged,
        deadline: Deadline,
    ) -> Judged {
        let outcome = self.outcome(&condition, &mut lemmas, deadline);
        Judged { condition, outcome, lemmas, query: std::mem::take(&mut self.prover.last_query) }
    }

    fn glance(&mut self, obligation: &Obligation, deadline: Deadline) -> bool {
        self.prover.proves_quickly(
            self.executor.terms,
            obligation,
            deadline.share(4).within(GLANCE),
        )
    }

    fn outcome(
        &mut self,
        condition: &Condition,
        queries: &mut Vec<Vec<Term>>,
        deadline: Deadline,
    ) -> Outcome {
        self.prover.last_query.clear();
        if condition.goal == Term::TRUE {
            self.prover.last_query.push(Term::FALSE);
            return Outcome::Proved;
        }
        if deadline.passed() {
            return Outcome::Unknown(Doubt::Time);
        }
        // Giving every claim of a long program all that came before it would be quadratic.
        let (path, recent) =
            (condition.state.path, self.executor.recent_joins(&condition.state, MANY_JOINS));
        let (slice, is_long) = (self.executor.slice(path), recent.len() == MANY_JOINS);
        if slice.len() < self.executor.length(path) || is_long {
            let hidden = recent
                .last()
                .filter(|_| is_long)
                .and_then(|&join| self.executor.join(join).last_name);
            let nearby = self.executor.obligation(slice, condition.goal, hidden);
            if self.glance(&nearby, deadline) {
                return Outcome::Proved;
            }
        }
        let mut obligation = condition.obligation(self.executor);
        for pace in [Pace::Leaps, Pace::Steps].into_iter().filter(|_| is_long) {
            let lemmas = self.stages.lemmas(
                (condition, pace),
                self.executor,
                self.prover,
                queries,
                deadline,
            );
            obligation.assumptions.extend(lemmas);
            let staged = Obligation {
                hidden: self.executor.join(recent[0]).last_name,
                ..obligation.clone()
            };
            if self.prover.proves_quickly(self.executor.terms, &staged, deadline.share(2)) {
                return Outcome::Proved;
            }
        }
        self.prover.prove(self.executor.terms, &obligation, deadline)
    }
}
