//! A goal on a value that many arms have merged into, as a goal for each arm.
//!
//! z3 takes quadratic time over a tree of equations between names, and none over a tree of bounds.

use crate::logic::{Op, Sort, Symbol, Term, Terms};

/// Fewer arms are quick as they are, and more would make too large a formula.
const ARMS: std::ops::RangeInclusive<usize> = 8..=256;
const LARGEST_GOAL: u32 = 32;

/// A formula that equals `goal`. Names up to `hidden` are not looked into.
pub fn by_cases(terms: &mut Terms, goal: Term, hidden: Option<Symbol>) -> Term {
    if terms.size(goal) > LARGEST_GOAL
        || terms.is_quantified(goal)
        || !terms.callees(&[goal]).is_empty()
    {
        return goal;
    }
    let merged = terms.symbols(&[goal]).into_iter().find(|&symbol| {
        let value = terms.symbol(symbol);
        terms.sort(value) == Sort::Int && ARMS.contains(&arms(terms, value, hidden))
    });
    merged.map_or(goal, |name| split(terms, (goal, name), terms.symbol(name), hidden))
}

/// The selector and the two values that `value` names.
fn fork(terms: &Terms, value: Term, hidden: Option<Symbol>) -> Option<[Term; 3]> {
    let name = terms.as_symbol(value).filter(|&name| Some(name) > hidden)?;
    match terms.as_app(terms.definition(name)?)? {
        (Op::Ite, &[selector, yes, no]) => Some([selector, yes, no]),
        _ => None,
    }
}

/// It stops counting once there are too many.
fn arms(terms: &Terms, value: Term, hidden: Option<Symbol>) -> usize {
    let (mut waiting, mut count) = (vec![value], 1);
    while let Some(value) = waiting.pop().filter(|_| count <= *ARMS.end()) {
        if let Some([_, yes, no]) = fork(terms, value, hidden) {
            waiting.extend([yes, no]);
            count += 1;
        }
    }
    count
}

fn split(
    terms: &mut Terms,
    (goal, name): (Term, Symbol),
    value: Term,
    hidden: Option<Symbol>,
) -> Term {
    let Some([selector, yes, no]) = fork(terms, value, hidden) else {
        return terms.instantiate(goal, &[name], &[value]);
    };
    let [yes, no] = [yes, no].map(|arm| split(terms, (goal, name), arm, hidden));
    terms.app(Op::Ite, &[selector, yes, no])
}
