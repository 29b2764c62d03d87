//! Puts side conditions to the prover, the cheapest way first.

use super::{
    Condition, Reasoner,
    stages::{self, Pace},
};
use crate::{
    base::{Reason, Work, tuning},
    ir::Program,
    logic::{Term, Terms},
    smt::{Obligation, Outcome},
};

/// After this many `if`s, z3 would try the paths one by one, so a condition is proved in stages.
const MANY_JOINS: usize = 8;

/// A side condition with its result.
pub struct Judged {
    pub condition: Condition,
    pub outcome: Outcome,
    /// The queries that proved lemmas for it, which later conditions may use too.
    pub lemmas: Vec<Vec<Term>>,
    /// The last query, whether z3 or our own arithmetic answered it.
    pub query: Vec<Term>,
}

impl Condition {
    pub fn obligation(&self, terms: &mut Terms) -> Obligation {
        Obligation::on_states(terms, self.state.path.facts(), self.goal, None)
    }
}

impl Judged {
    pub fn new(condition: Condition) -> Self {
        let outcome = Outcome::Unknown(Reason::Effort.into());
        Judged { condition, outcome, lemmas: Vec::new(), query: Vec::new() }
    }

    pub fn is_proved(&self) -> bool {
        matches!(self.outcome, Outcome::Proved)
    }

    /// Gives it a turn.
    pub fn attempt(&mut self, program: &Program, allowance: Work, reasoner: &mut Reasoner) {
        let Judged { condition, lemmas, .. } = self;
        if condition.goal == Term::TRUE {
            return (self.outcome, self.query) = (Outcome::Proved, vec![Term::FALSE]);
        }
        if reasoner.budget.is_spent() {
            return;
        }
        let (path, recent) =
            (&condition.state.path, Vec::from_iter(condition.state.joins().take(MANY_JOINS)));
        let (slice, is_long) = (path.slice(), recent.len() == MANY_JOINS);
        self.outcome = 'outcome: {
            // Giving every claim of a long program all that came before it would be quadratic.
            if slice.len() < path.len() || is_long {
                let hidden = recent.last().filter(|_| is_long).and_then(|join| join.last_name);
                let nearby = Obligation::on_states(reasoner.terms, slice, condition.goal, hidden);
                if reasoner.proves_quickly(&nearby, tuning::GLANCE) {
                    break 'outcome Outcome::Proved;
                }
            }
            let mut obligation = condition.obligation(reasoner.terms);
            for pace in [Pace::Leaps, Pace::Steps].into_iter().filter(|_| is_long) {
                let turn = &mut reasoner.within(2 * allowance);
                obligation
                    .assumptions
                    .extend(stages::lemmas(program, condition, pace, lemmas, turn));
                let staged = Obligation { hidden: recent[0].last_name, ..obligation.clone() };
                if reasoner.proves_quickly(&staged, allowance) {
                    break 'outcome Outcome::Proved;
                }
            }
            reasoner.prove(&obligation, allowance)
        };
        self.query = std::mem::take(&mut reasoner.prover.last_query);
    }
}
