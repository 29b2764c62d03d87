//! The symbolic engine: picks the search that suits a claim, and the hypotheses that it gets.

use super::{
    Algebra, Exhausted, Expr, GuardedString, Side,
    derivative::{Derivatives, Rest},
    emptiness::find_string,
    forbidden::Record,
    hypotheses,
    inclusion::Search,
    statement::Comparison,
};
use crate::base::{Budget, tuning};

/// Steps of the search for a shorter witness.
const SHORTENING: u64 = 1_000_000;
/// Steps of the search with all hypotheses at once, and for each of them.
const EAGER: u64 = 500_000;
const EAGER_EACH: u64 = 2_000;

pub enum Outcome {
    /// By the hypotheses at these positions.
    Holds(Vec<usize>),
    /// The position of an inclusion of the claim, and a string that breaks it.
    Breach(usize, GuardedString),
}

impl Outcome {
    /// That of a search which was given all of `zeros`.
    pub fn new(breach: Option<(usize, GuardedString)>, zeros: &[Expr]) -> Self {
        match breach {
            Some((inclusion, string)) => Outcome::Breach(inclusion, string),
            None => Outcome::Holds((0..zeros.len()).collect()),
        }
    }
}

/// Decides `claim`, given that each of `zeros` is 0.
///
/// An action that commutes with n tests has 2^n successors, though few of the tests may matter. So
/// if the search is slow, it starts again and takes a hypothesis only when a witness breaks it.
pub fn decide(
    algebra: &mut Algebra,
    zeros: &[Expr],
    claim: Comparison,
    budget: Budget,
) -> Result<Outcome, Exhausted> {
    let steps = if zeros.len() < 8 { u64::MAX } else { EAGER + EAGER_EACH * zeros.len() as u64 };
    match search(algebra, zeros, claim, budget.within(steps.saturating_mul(tuning::KAT_STEP))) {
        Err(Exhausted::Effort) if !budget.is_spent() => {}
        result => return result,
    }
    let mut used: Vec<usize> = Vec::new();
    loop {
        let some = sparing_tests(used.iter().map(|&at| zeros[at]));
        let Outcome::Breach(inclusion, string) = search(algebra, &some, claim, budget)? else {
            return Ok(Outcome::Holds(used));
        };
        let (mut derivatives, known) = (Derivatives::new(algebra, budget), used.len());
        for (at, &zero) in zeros.iter().enumerate() {
            used.extend(occurs(&mut derivatives, zero, &string)?.then_some(at));
        }
        if used.len() == known {
            return Ok(Outcome::Breach(inclusion, string));
        }
    }
}

/// Given any hypothesis, even `0 = 0`, a search leaves the tests that it does not need alone.
pub fn sparing_tests(zeros: impl Iterator<Item = Expr>) -> Vec<Expr> {
    zeros.chain([Expr::ZERO]).collect()
}

/// A string that only one of two terms has and that no hypothesis forbids, if there is one.
pub fn compare(
    algebra: &mut Algebra,
    zeros: &[Expr],
    [left, right]: [Expr; 2],
    budget: Budget,
) -> Result<Option<(Side, GuardedString)>, Exhausted> {
    let zeros = sparing_tests(zeros.iter().copied());
    Ok(match decide(algebra, &zeros, Comparison { left, right, is_equation: true }, budget)? {
        Outcome::Holds(_) => None,
        Outcome::Breach(inclusion, string) => Some(([Side::Left, Side::Right][inclusion], string)),
    })
}

/// Whether a part of `string` is in `term`.
fn occurs(
    derivatives: &mut Derivatives,
    term: Expr,
    string: &GuardedString,
) -> Result<bool, Exhausted> {
    let (start, mut under_way) = (derivatives.push(term, Rest::EMPTY)?, Vec::new());
    for (at, atom) in string.atoms.iter().enumerate() {
        under_way.push(start);
        let mut moves = derivatives.moves(&under_way)?;
        let holds = |formula| derivatives.algebra.booleans.value(formula, atom);
        if under_way.iter().any(|&rest| holds(derivatives.accepted(rest))) {
            return Ok(true);
        }
        moves.retain(|found| Some(&found.action) == string.actions.get(at) && holds(found.guard));
        under_way = moves.into_iter().map(|found| found.next).collect();
    }
    Ok(false)
}

fn search(
    algebra: &mut Algebra,
    zeros: &[Expr],
    claim: Comparison,
    budget: Budget,
) -> Result<Outcome, Exhausted> {
    let goals: Vec<_> = claim.inclusions().collect();
    let framed = |&(smaller, larger): &_| hypotheses::frames(algebra, smaller, larger);
    let frames: Option<Vec<_>> = goals.iter().map(framed).collect();
    let Some(frames) = frames else {
        let found = Search::new(algebra, zeros, &goals, Record::Nothing, budget)?.run()?;
        return Ok(Outcome::new(found, zeros));
    };
    // The claim is a triple, however it is written.
    for (inclusion, frames) in frames.into_iter().enumerate() {
        for (before, after) in frames {
            let goal = algebra.product(&[before, goals[inclusion].0, after]);
            let Some(string) = find_string(algebra, zeros, goal, budget)? else { continue };
            // That string may take detours. The general search has none, but can be quadratic.
            let brief = budget.within(SHORTENING * tuning::KAT_STEP);
            let shorter =
                Search::new(algebra, zeros, &[(goal, Expr::ZERO)], Record::Nothing, brief)
                    .and_then(|mut search| search.run());
            let string = shorter.ok().flatten().map_or(string, |(_, string)| string);
            return Ok(Outcome::Breach(inclusion, string));
        }
    }
    Ok(Outcome::new(None, zeros))
}
