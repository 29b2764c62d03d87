//! Lemmas at the ends of `if`s, for programs with so many that one query stalls.
//!
//! z3 would try the paths one by one. Instead, each `if` is looked at alone: does the claim or the
//! precondition hold after it, and which arm bounds each number from above or below? Every lemma is
//! proved from facts that hold there, so it may be assumed by whatever comes later. Most often the
//! claim itself holds all along, so that is tried first, over several `if`s at a time.

use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    executor::{Executor, JoinId, Values},
    justify::Condition,
};
use crate::{
    base::limits::Deadline,
    logic::{Op, Term},
    smt::Prover,
};

/// For one lemma. Nearly all take far less.
const PATIENCE: Duration = Duration::from_millis(100);
const MOST_CANDIDATES: usize = 12;

/// The `if`s in one query. More have too many paths, and fewer too many queries.
const LEAP: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Pace {
    /// Formulas alone, and only as long as one of them holds.
    Leaps,
    Steps,
}

/// What has been proved at each join, for all side conditions together.
#[derive(Default)]
pub struct Stages {
    lemmas: FxHashMap<JoinId, Vec<Term>>,
    tried: FxHashSet<(JoinId, Term, Pace)>,
}

impl Stages {
    /// Lemmas that hold at `condition`. The queries that prove new ones are added to `queries`.
    pub fn lemmas(
        &mut self,
        (condition, pace): (&Condition, Pace),
        executor: &mut Executor,
        prover: &mut Prover,
        queries: &mut Vec<Vec<Term>>,
        deadline: Deadline,
    ) -> Vec<Term> {
        let (formulas, mut numbers) = candidates(condition, executor);
        let mut joins = executor.recent_joins(&condition.state, usize::MAX);
        joins.reverse();
        if pace == Pace::Leaps {
            joins = joins.chunks(LEAP).filter_map(|leap| leap.last().copied()).collect();
            numbers.clear();
        }
        let (mut all, mut previous) = (Vec::new(), None);
        for (at, &id) in joins.iter().enumerate().take_while(|_| !deadline.passed()) {
            let join = executor.join(id).clone();
            let mut guesses: Vec<Term> =
                formulas.iter().map(|&formula| executor.value(&join.values, formula)).collect();
            guesses.extend(
                numbers
                    .iter()
                    .flat_map(|&number| bounds(executor, number, &join.values, &join.arms)),
            );

            let mut known = executor.slice(join.path);
            known.extend(previous.iter().flat_map(|previous| &self.lemmas[previous]));
            let hidden = at.checked_sub(1).and_then(|at| executor.join(joins[at]).last_name);
            let proved = self.lemmas.entry(id).or_default();
            for guess in guesses {
                if guess == Term::TRUE
                    || proved.contains(&guess)
                    || !self.tried.insert((id, guess, pace))
                {
                    continue;
                }
                let obligation = executor.obligation(known.clone(), guess, hidden);
                if prover.proves_quickly(executor.terms, &obligation, deadline.within(PATIENCE)) {
                    proved.push(guess);
                    queries.push(std::mem::take(&mut prover.last_query));
                }
            }
            if pace == Pace::Leaps && proved.is_empty() {
                return Vec::new();
            }
            all.extend(proved.iter());
            previous = Some(id);
        }
        all
    }
}

/// Formulas that may hold after each `if`, and numbers that may be bounded there.
fn candidates(condition: &Condition, executor: &mut Executor) -> (Vec<Term>, Vec<Term>) {
    let (program, terms) = (executor.program, &mut *executor.terms);
    let goal = program.part(condition.part).condition;
    let cuts = condition.state.cuts.iter().map(|&(claim, _)| program.claim(claim).condition);
    let known = cuts.chain(program.precondition.map(|precondition| precondition.condition));
    let around = [goal, program.claim(condition.part.0).condition].into_iter().chain(known);
    let formulas =
        around.flat_map(|formula| terms.conjuncts(formula)).take(MOST_CANDIDATES).collect();

    let mut numbers = Vec::new();
    for [a, b] in terms.comparisons(&[goal]) {
        let operands = [a, terms.fold(Op::Neg, &[b])];
        numbers.push(terms.fold(Op::Add, &operands));
    }
    numbers.truncate(MOST_CANDIDATES);
    (formulas, numbers)
}

/// That `number` after a join is at least, or at most, what it is in one of the arms.
fn bounds(executor: &mut Executor, number: Term, after: &Values, arms: &[Values]) -> Vec<Term> {
    let merged = executor.value(after, number);
    let mut bounds = Vec::new();
    for arm in arms {
        let own = executor.value(arm, number);
        if own != merged {
            bounds.extend([Op::Ge, Op::Le].map(|op| executor.terms.app(op, &[merged, own])));
        }
    }
    bounds
}
