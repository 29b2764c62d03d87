//! Normal forms, so that terms which mean the same are more often the same term.
//!
//! Arithmetic becomes a sum of monomials, a comparison of integers becomes one of `>=`, `<`, `=` and
//! `!=` with its coefficients cut down, and negations move inwards. Quantifiers are left alone.

use std::rc::Rc;

use dashu_int::ops::{DivEuclid, DivRemEuclid};
use rustc_hash::FxHashMap;

use super::{Bit, Int, Node, Op, Sort, Term, Terms, Values, polynomial::Polynomial};

/// `x^n` is written out up to this exponent.
pub const LONGEST_POWER: usize = 64;

/// Whether the two sides of a [`Op::SameList`] are one.
pub fn is_reflexive(operands: &[Term]) -> bool {
    operands[..operands.len() / 2] == operands[operands.len() / 2..]
}

/// What has been worked out so far.
#[derive(Default)]
pub struct NormalForms {
    normal: FxHashMap<Term, Term>,
    negations: FxHashMap<Term, Term>,
    polynomials: FxHashMap<Term, Rc<Polynomial>>,
}

impl Terms {
    /// The normal form of an application.
    pub fn apply(&mut self, op: Op, operands: &[Term]) -> Term {
        let term = self.fold(op, operands);
        self.normal(term)
    }

    /// The normal form of a formula's negation.
    pub fn opposite(&mut self, formula: Term) -> Term {
        let formula = self.normal(formula);
        self.negation(formula)
    }

    pub fn minus(&mut self, a: Term, b: Term) -> Term {
        let operands = [a, self.apply(Op::Neg, &[b])];
        self.apply(Op::Add, &operands)
    }

    /// The normal form of `term` with `values` put in.
    pub fn normal_in(&mut self, values: &Values, term: Term) -> Term {
        let term = self.value_in(values, term);
        self.normal(term)
    }

    pub fn normal(&mut self, term: Term) -> Term {
        if let Some(&known) = self.forms.normal.get(&term) {
            return known;
        }
        let Node::App(op, mut operands) = self.node(term).clone() else { return term };
        if op.bound().is_some() {
            return term;
        }
        operands.iter_mut().for_each(|operand| *operand = self.normal(*operand));
        let result = self.combine(op, &operands);
        self.forms.normal.extend([(term, result), (result, result)]);
        result
    }

    /// The polynomial of a term that is already normal.
    pub fn polynomial(&self, term: Term) -> Rc<Polynomial> {
        let plain = || {
            self.as_int(term)
                .map_or_else(|| Polynomial::atom(term), |value| Polynomial::constant(value.clone()))
        };
        self.forms.polynomials.get(&term).cloned().unwrap_or_else(|| plain().into())
    }

    pub fn of_polynomial(&mut self, polynomial: Polynomial) -> Term {
        let term = polynomial.term(self);
        self.forms.normal.insert(term, term);
        self.forms.polynomials.entry(term).or_insert_with(|| polynomial.into());
        term
    }

    pub fn difference(&self, a: Term, b: Term) -> Polynomial {
        (*self.polynomial(a)).clone().plus(&self.polynomial(b), &Int::NEG_ONE)
    }

    /// The normal form of an application whose operands are normal.
    pub fn combine(&mut self, op: Op, operands: &[Term]) -> Term {
        let exponent = operands.last().and_then(|&last| usize::try_from(self.as_int(last)?).ok());
        match (op, operands) {
            (Op::Add | Op::Neg, _) => {
                let sign = if op == Op::Add { Int::ONE } else { Int::NEG_ONE };
                let sum = operands.iter().fold(Polynomial::default(), |sum, &next| {
                    sum.plus(&self.polynomial(next), &sign)
                });
                self.of_polynomial(sum)
            }
            (Op::Mul, _) => self.product(operands),
            (Op::Call(function), &[base, _])
                if Some(function) == self.power
                    && exponent.is_some_and(|times| times <= LONGEST_POWER) =>
            {
                self.product(&vec![base; exponent.unwrap_or(0)])
            }
            (Op::Div | Op::Mod, &[dividend, divisor]) => self.quotient(op, dividend, divisor),
            (Op::Wrap(width), &[inner]) => self.wrapped(width, inner),
            (Op::Bit(bit), &[a, b]) => match self.as_arithmetic(bit, [a, b]) {
                Some(arithmetic) => self.normal(arithmetic),
                None if matches!(bit, Bit::Or | Bit::Xor) && self.are_apart(a, b) => {
                    self.combine(Op::Add, operands)
                }
                None if Bit::NAMED.contains(&bit) => self.fold(op, &[a.min(b), a.max(b)]),
                None => self.fold(op, operands),
            },
            (Op::Store, &[array, index, value]) => match self.as_app(array) {
                Some((Op::Store, &[inner, same, _])) if same == index => {
                    self.combine(op, &[inner, index, value])
                }
                _ if self.as_app(value) == Some((Op::Select, &[array, index])) => array,
                _ => self.app(op, operands),
            },
            (Op::Eq | Op::Ne, &[a, b]) if self.sort(a) == Sort::Int => {
                let equal = self.equals_zero(self.difference(a, b));
                if op == Op::Eq { equal } else { self.negation(equal) }
            }
            (Op::Ge | Op::Gt | Op::Le | Op::Lt, &[a, b]) => {
                let (larger, smaller) = if matches!(op, Op::Ge | Op::Gt) { (a, b) } else { (b, a) };
                let gap = Polynomial::constant(u8::from(matches!(op, Op::Gt | Op::Lt)).into());
                self.at_least_zero(self.difference(larger, smaller).plus(&gap, &Int::NEG_ONE))
            }
            (Op::Eq | Op::Iff | Op::Ne, &[a, b]) if a == b => Terms::truth(op != Op::Ne),
            (Op::Eq | Op::Iff, &[a, b]) => self.fold(Op::Eq, &[a.min(b), a.max(b)]),
            (Op::Ne, &[a, b]) => self.fold(Op::Ne, &[a.min(b), a.max(b)]),
            (Op::SameList, _) if is_reflexive(operands) => Term::TRUE,
            (Op::Not, &[inner]) => self.negation(inner),
            (Op::Implies, &[a, b]) => {
                let cases = [self.negation(a), b];
                self.fold(Op::Or, &cases)
            }
            (Op::Ite, &[condition, a, b])
                if matches!(self.as_app(condition), Some((Op::Lt | Op::Ne | Op::Not, _))) =>
            {
                let operands = [self.negation(condition), b, a];
                self.combine(Op::Ite, &operands)
            }
            (Op::Ite, &[condition, a, b]) if self.sort(a) == Sort::Int => {
                self.choice(condition, a, b)
            }
            (Op::Select, _) => self.select(operands),
            _ => self.fold(op, operands),
        }
    }

    /// The negation of a normal formula.
    pub fn negation(&mut self, formula: Term) -> Term {
        if let Some(&known) = self.forms.negations.get(&formula) {
            return known;
        }
        let opposites = [(Op::Ge, Op::Lt), (Op::Eq, Op::Ne), (Op::And, Op::Or)];
        let opposite = |op| {
            opposites.iter().find_map(|&(a, b)| (op == a).then_some(b).or((op == b).then_some(a)))
        };
        let negation = match self.node(formula).clone() {
            Node::App(op, mut operands) if opposite(op).is_some() => {
                if matches!(op, Op::And | Op::Or) {
                    operands.iter_mut().for_each(|operand| *operand = self.negation(*operand));
                }
                self.app(opposite(op).unwrap_or(op), &operands)
            }
            _ => self.not(formula),
        };
        self.forms.negations.insert(formula, negation);
        negation
    }

    fn product(&mut self, factors: &[Term]) -> Term {
        let one = Polynomial::constant(Int::ONE);
        match factors.iter().try_fold(one, |product, &next| product.times(&self.polynomial(next))) {
            Some(product) => self.of_polynomial(product),
            None => self.app(Op::Mul, factors),
        }
    }

    /// Takes what both arms add out of an `if`.
    fn choice(&mut self, condition: Term, a: Term, b: Term) -> Term {
        // A number that may or may not be stepped wraps once, outside.
        for [wrapped, other] in [[a, b], [b, a]] {
            if let Some((Op::Wrap(width), &[inner])) = self.as_app(wrapped)
                && self.as_int(other).is_none()
                && self.bounds(other).is_some_and(|own| width.holds(&own))
            {
                let bare = if let Some((Op::Wrap(own), &[bare])) = self.as_app(other)
                    && own == width
                {
                    bare
                } else {
                    other
                };
                if self.polynomial(bare).monomials().any(|own| {
                    !own.0.is_empty() && self.polynomial(inner).coefficient(own.0) == Some(own.1)
                }) {
                    let [a, b] = if wrapped == a { [inner, bare] } else { [bare, inner] };
                    let whole = self.choice(condition, a, b);
                    return self.wrapped(width, whole);
                }
            }
        }
        let (arms, mut common) = ([a, b].map(|arm| self.polynomial(arm)), Polynomial::default());
        for (monomial, coefficient) in arms[0].monomials() {
            if !monomial.is_empty() && arms[1].coefficient(monomial) == Some(coefficient) {
                common.add(monomial, coefficient.clone());
            }
        }
        let [a, b] =
            arms.map(|arm| self.of_polynomial((*arm).clone().plus(&common, &Int::NEG_ONE)));
        let choice = self.fold(Op::Ite, &[condition, a, b]);
        self.of_polynomial(common.plus(&self.polynomial(choice), &Int::ONE))
    }

    /// Takes the multiples of a constant divisor out of the dividend.
    fn quotient(&mut self, op: Op, dividend: Term, divisor: Term) -> Term {
        let Some(by) = self.as_int(divisor).filter(|by| **by > Int::ZERO).cloned() else {
            return self.fold(op, &[dividend, divisor]);
        };
        let bits = by
            .trailing_zeros()
            .and_then(|own| u16::try_from(own).ok())
            .filter(|&own| own > 0 && by == super::two_to(own));
        let dividend = match bits.filter(|_| op == Op::Mod && self.is_confined(dividend)) {
            Some(bits) => self.modulo(dividend, bits),
            None => dividend,
        };
        let (mut whole, mut rest) = (Polynomial::default(), Polynomial::default());
        for (monomial, coefficient) in self.polynomial(dividend).monomials() {
            let (quotient, remainder) = coefficient.div_rem_euclid(&by);
            if monomial.is_empty() || remainder.is_zero() {
                whole.add(monomial, quotient);
                rest.add(monomial, remainder.into());
            } else {
                rest.add(monomial, coefficient.clone());
            }
        }
        let rest = self.of_polynomial(rest);
        let is_small = self.is_confined(rest)
            && self.bounds(rest).is_some_and(|[low, high]| low >= Int::ZERO && high < by);
        let part = match op {
            Op::Mod if is_small => rest,
            _ if is_small => Term::ZERO,
            _ => self.fold(op, &[rest, divisor]),
        };
        if op == Op::Mod {
            part
        } else {
            self.of_polynomial(whole.plus(&self.polynomial(part), &Int::ONE))
        }
    }

    /// Reads past the writes to indices that are a fixed distance away.
    fn select(&mut self, operands: &[Term]) -> Term {
        let mut operands = operands.to_vec();
        while let Some((Op::Store, &[inner, index, value])) = self.as_app(operands[0])
            && let Some(distance) = self.difference(index, operands[1]).as_constant()
        {
            if distance.is_zero() {
                return value;
            }
            operands[0] = inner;
        }
        match self.as_app(operands[0]) {
            Some((Op::Everywhere, &[value])) if operands.len() == 2 => value,
            _ => self.app(Op::Select, &operands),
        }
    }

    /// The formula `polynomial = 0`.
    pub fn equals_zero(&mut self, polynomial: Polynomial) -> Term {
        let (form, factor, constant) = polynomial.primitive();
        match form {
            None => Terms::truth(constant.is_zero()),
            Some(_) if !(&constant % &factor).is_zero() => Term::FALSE,
            Some(form) => self.compare(Op::Eq, form, -constant / factor),
        }
    }

    /// The formula `polynomial >= 0`.
    fn at_least_zero(&mut self, polynomial: Polynomial) -> Term {
        match polynomial.primitive() {
            (None, _, constant) => Terms::truth(constant >= Int::ZERO),
            (Some(form), factor, constant) if factor > Int::ZERO => {
                self.compare(Op::Ge, form, -constant.div_euclid(factor))
            }
            (Some(form), factor, constant) => {
                self.compare(Op::Lt, form, constant.div_euclid(-factor) + 1)
            }
        }
    }

    /// `form op bound`, with the negative monomials moved to the right.
    fn compare(&mut self, op: Op, form: Polynomial, bound: Int) -> Term {
        let (mut left, mut right) = (Polynomial::default(), Polynomial::constant(bound));
        for (monomial, coefficient) in form.monomials() {
            if *coefficient > Int::ZERO {
                left.add(monomial, coefficient.clone())
            } else {
                right.add(monomial, -coefficient)
            }
        }
        let sides = [left, right].map(|side| self.of_polynomial(side));
        let apart = || {
            let [[a, b], [x, y]] = [self.bounds(sides[0])?, self.bounds(sides[1])?];
            super::bounds::decide(op, &[a - y, b - x])
        };
        let decided = sides.iter().any(|&own| self.is_confined(own)).then(apart).flatten();
        decided.map_or_else(|| self.app(op, &sides), Terms::truth)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::{
        base::Budget,
        logic::{Array, Context, Evaluator, Role, Symbol, Value, Width},
    };

    fn random_term(
        terms: &mut Terms,
        random: &mut Rng,
        symbols: &[Symbol],
        sort: Sort,
        depth: u32,
    ) -> Term {
        use {Op::*, Sort::*};
        let shapes: &[(Op, &[Sort])] = match sort {
            Int if depth == 0 && random.bool() => return terms.int(random.i8(-4..=6)),
            Int if depth == 0 => return terms.symbol(symbols[random.usize(..2)]),
            Array(_) if depth == 0 => return terms.symbol(symbols[2]),
            Int => &[
                (Add, &[Int; 2]),
                (Add, &[Int; 3]),
                (Neg, &[Int]),
                (Mul, &[Int; 2]),
                (Div, &[Int; 2]),
                (Mod, &[Int; 2]),
                (Ite, &[Bool, Int, Int]),
                (Select, &[Sort::ARRAY, Int]),
                (Wrap(Width { bits: 3, signed: true }), &[Int]),
                (Wrap(Width { bits: 2, signed: false }), &[Int]),
                (Wrap(Width { bits: 8, signed: false }), &[Int]),
                (Bit(super::Bit::And), &[Int; 2]),
                (Bit(super::Bit::Or), &[Int; 2]),
                (Bit(super::Bit::Xor), &[Int; 2]),
                (Bit(super::Bit::Left), &[Int; 2]),
                (Bit(super::Bit::Right), &[Int; 2]),
            ],
            Array(_) | Matrix(_) => &[(Store, &[Sort::ARRAY, Int, Int])],
            Bool if depth > 1 && random.bool() => &[
                (Not, &[Bool]),
                (And, &[Bool; 2]),
                (Or, &[Bool; 2]),
                (Implies, &[Bool; 2]),
                (Iff, &[Bool; 2]),
                (Ne, &[Sort::ARRAY; 2]),
            ],
            Bool => &[
                (Eq, &[Int; 2]),
                (Ne, &[Int; 2]),
                (Lt, &[Int; 2]),
                (Le, &[Int; 2]),
                (Gt, &[Int; 2]),
                (Ge, &[Int; 2]),
            ],
        };
        let (op, sorts) = shapes[random.usize(..shapes.len())];
        let mut operand = |&sort: &Sort| {
            let depth = random.u32(..depth.max(1));
            random_term(terms, random, symbols, sort, depth)
        };
        let operands: Vec<Term> = sorts.iter().map(&mut operand).collect();
        terms.app(op, &operands)
    }

    #[test]
    fn a_normal_form_has_the_value_of_its_term() {
        let (mut terms, mut random) = (Terms::default(), Rng::with_seed(1));
        let symbols =
            [Sort::Int, Sort::Int, Sort::ARRAY].map(|sort| terms.fresh("x", sort, Role::Free));
        terms.confine(symbols[1], Some(Width::signed(4)));
        for round in 0..9_000 {
            let term = random_term(
                &mut terms,
                &mut random,
                &symbols,
                [Sort::Int, Sort::Bool][round % 2],
                6,
            );
            let normal = terms.normal(term);
            let facts = [0; 3].map(|_| {
                let fact = random_term(&mut terms, &mut random, &symbols, Sort::Bool, 2);
                terms.normal(fact)
            });
            let mut context = Context::default();
            facts.iter().for_each(|&fact| context.assume(&terms, fact));
            let simple = context.simplify(&mut terms, normal);
            for _ in 0..6 {
                let mut evaluator = Evaluator::new(&terms, Budget::UNLIMITED);
                let mut int = || Int::from(random.i8(-5..=5));
                let values = [
                    Value::Int(int()),
                    Value::Int(int()),
                    Value::Array(Array::from_list(
                        Sort::Int,
                        [int(), int(), int()].map(Value::Int),
                    )),
                ];
                symbols
                    .into_iter()
                    .zip(values)
                    .for_each(|(symbol, value)| drop(evaluator.bind(symbol, Some(value))));
                if let Ok(value) = evaluator.value(term) {
                    if let (Value::Int(number), Some([low, high])) = (&value, terms.bounds(term)) {
                        assert!(
                            low <= *number && *number <= high,
                            "{}",
                            crate::logic::Printer::show(&terms, term)
                        );
                    }
                    if facts.iter().all(|&fact| evaluator.truth(fact) == Ok(true)) {
                        assert_eq!(
                            evaluator.value(simple).as_ref(),
                            Ok(&value),
                            "{}",
                            crate::logic::Printer::show(&terms, term)
                        );
                    }
                    assert_eq!(
                        evaluator.value(normal),
                        Ok(value),
                        "{}",
                        crate::logic::Printer::show(&terms, term)
                    );
                }
            }
        }
    }
}
