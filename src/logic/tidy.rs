//! The simplification that a person does after substituting.
//!
//! Unlike a normal form it multiplies nothing out and moves nothing across a relation, so the
//! original can still be recognised.

use dashu_int::ops::BitTest;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::{Int, Node, Op, Sort, Term, Terms};
use crate::base::limits;

const OPPOSITES: [(Op, Op); 3] = [(Op::Eq, Op::Ne), (Op::Lt, Op::Ge), (Op::Le, Op::Gt)];

/// Belongs to one store of terms.
#[derive(Default)]
pub struct Tidier(FxHashMap<Term, Term>);

impl Tidier {
    pub fn tidy(&mut self, terms: &mut Terms, term: Term) -> Term {
        if let Some(&known) = self.0.get(&term) {
            return known;
        }
        let Node::App(op, mut operands) = terms.node(term).clone() else { return term };
        operands.iter_mut().for_each(|operand| *operand = self.tidy(terms, *operand));
        let result = apply(terms, op, &operands);
        self.0.insert(term, result);
        result
    }
}

/// A tidy application of tidy operands.
fn apply(terms: &mut Terms, op: Op, operands: &[Term]) -> Term {
    use Op::*;
    match (op, operands) {
        (Add | Neg, _) => {
            let (mut sum, sign) = (Sum::default(), Int::from(if op == Add { 1 } else { -1 }));
            operands.iter().for_each(|&operand| sum.add(terms, operand, &sign));
            sum.term(terms)
        }
        (Mul, _) => {
            let (coefficient, rest) = factors(terms, operands);
            let mut sum = Sum::default();
            match rest {
                Some(rest) => _ = sum.multiples.insert(rest, coefficient),
                None => sum.constant = coefficient,
            }
            sum.term(terms)
        }
        (Eq | Ne | Lt | Le | Gt | Ge, &[a, b]) if terms.sort(a) == Sort::Int => {
            compare(terms, op, a, b)
        }
        (Eq | Iff | Ne, &[a, b]) if a == b => Terms::truth(op != Ne),
        (SameList, _) if super::is_reflexive(operands) => Term::TRUE,
        (
            Eq | Iff | Ne,
            &[known @ (Term::TRUE | Term::FALSE), other]
            | &[other, known @ (Term::TRUE | Term::FALSE)],
        ) => {
            if (known == Term::TRUE) == (op != Ne) {
                other
            } else {
                apply(terms, Not, &[other])
            }
        }
        (Not, &[inner]) => {
            let opposite = terms.as_app(inner).and_then(|(own, sides)| {
                let (a, b) = OPPOSITES.into_iter().find(|&(a, b)| own == a || own == b)?;
                Some((if own == a { b } else { a }, sides.to_vec()))
            });
            match opposite {
                Some((op, sides)) => terms.app(op, &sides),
                None => terms.not(inner),
            }
        }
        (And | Or, _) => {
            let flat: IndexSet<Term> =
                operands.iter().flat_map(|&part| parts(terms, op, part)).collect();
            // As in the empty range `i <= k && k < i`.
            let is_opposed = |&part: &Term| match terms.as_app(part) {
                Some((Le, &[low, high])) => flat.contains(&terms.app(Lt, &[high, low])),
                _ => false,
            };
            if flat.iter().any(is_opposed) {
                return Terms::truth(op == Or);
            }
            terms.fold(op, &Vec::from_iter(flat))
        }
        (Implies, &[given, Term::FALSE]) => apply(terms, Not, &[given]),
        (Implies, &[given, result]) => {
            let result = assuming(terms, &terms.conjuncts(given), result);
            match terms.as_app(result) {
                Some((Implies, &[also, result])) => {
                    let given = apply(terms, And, &[given, also]);
                    apply(terms, Implies, &[given, result])
                }
                _ => terms.fold(op, &[given, result]),
            }
        }
        (Select, &[array, index, ..]) => {
            if let Some((Store, &[inner, written, value])) = terms.as_app(array) {
                match compare(terms, Eq, index, written) {
                    Term::TRUE => return value,
                    Term::FALSE => return apply(terms, op, &[&[inner], &operands[1..]].concat()),
                    _ => {}
                }
            }
            terms.app(op, operands)
        }
        _ => terms.fold(op, operands),
    }
}

/// A tidy formula without the conjuncts that are `known`, at any depth of implications.
pub fn assuming(terms: &mut Terms, known: &[Term], formula: Term) -> Term {
    let mut open = terms.conjuncts(formula);
    open.retain(|conjunct| !known.contains(conjunct));
    for conjunct in &mut open {
        if let Some((Op::Implies, &[given, result])) = terms.as_app(*conjunct) {
            let sides = [given, assuming(terms, known, result)];
            *conjunct = terms.fold(Op::Implies, &sides);
        }
    }
    terms.fold(Op::And, &open)
}

/// The operands of `term` if it applies `op`, or else `term` alone.
fn parts(terms: &Terms, op: Op, term: Term) -> Vec<Term> {
    terms.as_app(term).filter(|(own, _)| *own == op).map_or(vec![term], |(_, parts)| parts.to_vec())
}

/// A product, as its constant and whatever else there is.
fn factors(terms: &mut Terms, operands: &[Term]) -> (Int, Option<Term>) {
    let (mut coefficient, mut rest) = (Int::ONE, Vec::new());
    for factor in operands.iter().flat_map(|&operand| parts(terms, Op::Mul, operand)) {
        match terms.as_int(factor).map(|value| value * &coefficient) {
            Some(product) if product.bit_len() <= limits::INTEGER_BITS => coefficient = product,
            _ => rest.push(factor),
        }
    }
    (coefficient, (!rest.is_empty()).then(|| terms.series(Op::Mul, &rest)))
}

/// Takes away what stands on both sides.
fn compare(terms: &mut Terms, op: Op, a: Term, b: Term) -> Term {
    let [mut left, mut right] = [a, b].map(|side| {
        let mut sum = Sum::default();
        sum.add(terms, side, &Int::ONE);
        sum
    });
    // A constant that is a whole side stays, as in `x + 1 > 1`.
    let cancels = !left.multiples.is_empty() && !right.multiples.is_empty();
    left.multiples.retain(|term, coefficient| {
        let is_shared = right.multiples.get(term) == Some(coefficient);
        !(is_shared && right.multiples.shift_remove(term).is_some())
    });
    if cancels && left.constant == right.constant {
        (left.constant, right.constant) = (Int::ZERO, Int::ZERO);
    }
    let sides = [left, right].map(|side| side.term(terms));
    terms.fold(op, &sides)
}

/// Multiples of terms, in the order in which they came, and a constant.
#[derive(Default)]
struct Sum {
    multiples: IndexMap<Term, Int>,
    constant: Int,
}

impl Sum {
    fn add(&mut self, terms: &mut Terms, term: Term, sign: &Int) {
        match terms.node(term).clone() {
            Node::App(Op::Add, parts) => parts.iter().for_each(|&part| self.add(terms, part, sign)),
            Node::App(Op::Neg, inner) => self.add(terms, inner[0], &-sign),
            _ => match factors(terms, &[term]) {
                (coefficient, Some(rest)) => {
                    *self.multiples.entry(rest).or_default() += coefficient * sign
                }
                (value, None) => self.constant += value * sign,
            },
        }
    }

    fn term(self, terms: &mut Terms) -> Term {
        let multiples = self.multiples.into_iter().map(|own| (parts(terms, Op::Mul, own.0), own.1));
        let all = multiples.chain([(Vec::new(), self.constant)]).filter(|own| !own.1.is_zero());
        let all = all.collect();
        terms.sum_of(all)
    }
}
