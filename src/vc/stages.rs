//! Lemmas at the ends of `if`s, for programs with so many that one query stalls.
//!
//! z3 would try the paths one by one. Instead, each `if` is looked at alone: does the claim or the
//! precondition hold after it, and which arm bounds each number from above or below? Every lemma is
//! proved from facts that hold there, so it may be assumed by whatever comes later. Most often the
//! claim itself holds all along, so that is tried first, over several `if`s at a time.

use rustc_hash::FxHashSet;

use super::{Condition, Reasoner};
use crate::{
    base::tuning,
    ir::Program,
    logic::{Op, Term, Terms, Values},
    smt::Obligation,
};

const MOST_CANDIDATES: usize = 12;

/// The `if`s in one query. More have too many paths, and fewer too many queries.
const LEAP: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Pace {
    /// Formulas alone, and only as long as one of them holds.
    Leaps,
    Steps,
}

/// What has been proved at a join, and what has been tried, for all side conditions together.
#[derive(Default)]
pub struct Lemmas {
    proved: Vec<Term>,
    tried: FxHashSet<(Term, Pace)>,
}

/// Lemmas that hold at `condition`. The queries that prove new ones are added to `queries`.
pub fn lemmas(
    program: &Program,
    condition: &Condition,
    pace: Pace,
    queries: &mut Vec<Vec<Term>>,
    reasoner: &mut Reasoner,
) -> Vec<Term> {
    let Reasoner { terms, prover, budget, .. } = reasoner;
    let (formulas, mut numbers) = candidates(program, condition, terms);
    let mut joins = Vec::from_iter(condition.state.joins());
    joins.reverse();
    if pace == Pace::Leaps {
        joins = joins.chunks(LEAP).filter_map(|leap| leap.last().copied()).collect();
        numbers.clear();
    }
    let (mut all, mut previous, mut hidden) = (Vec::new(), Vec::new(), None);
    for join in joins.into_iter().take_while(|_| !budget.is_spent()) {
        let mut guesses: Vec<Term> =
            formulas.iter().map(|&formula| terms.value_in(&join.values, formula)).collect();
        guesses.extend(
            numbers.iter().flat_map(|&number| bounds(terms, number, &join.values, &join.arms)),
        );
        let (known, Lemmas { proved, tried }) =
            ([join.path.slice(), previous].concat(), &mut *join.lemmas.borrow_mut());
        for guess in guesses {
            if guess == Term::TRUE || proved.contains(&guess) || tried.contains(&(guess, pace)) {
                continue;
            }
            let obligation = Obligation::on_states(terms, known.clone(), guess, hidden);
            if prover.proves_quickly(terms, &obligation, budget.within(tuning::GLANCE)) {
                proved.push(guess);
                queries.push(std::mem::take(&mut prover.last_query));
            } else if !budget.is_spent() {
                tried.insert((guess, pace));
            }
        }
        if pace == Pace::Leaps && proved.is_empty() {
            return Vec::new();
        }
        all.extend(proved.iter());
        (previous, hidden) = (proved.clone(), join.last_name);
    }
    all
}

/// Formulas that may hold after each `if`, and numbers that may be bounded there.
fn candidates(
    program: &Program,
    condition: &Condition,
    terms: &mut Terms,
) -> (Vec<Term>, Vec<Term>) {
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
fn bounds(terms: &mut Terms, number: Term, after: &Values, arms: &[Values]) -> Vec<Term> {
    let merged = terms.value_in(after, number);
    let mut bounds = Vec::new();
    for arm in arms {
        let own = terms.value_in(arm, number);
        if own != merged {
            bounds.extend([Op::Ge, Op::Le].map(|op| terms.app(op, &[merged, own])));
        }
    }
    bounds
}
