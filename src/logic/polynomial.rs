//! Polynomials whose variables are the integer terms that are not sums or products.

use std::collections::BTreeMap;

use dashu_int::ops::{BitTest, Gcd};

use super::{Int, Op, Term, Terms};

/// A product is not multiplied out past these.
const MOST_MONOMIALS: usize = 600;
const HIGHEST_DEGREE: usize = 130;
const COEFFICIENT_BITS: usize = 4_096;

/// Each monomial is its factors in order. No coefficient is 0.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Polynomial(BTreeMap<Vec<Term>, Int>);

/// The greatest common divisor, which is never negative.
pub fn gcd(a: &Int, b: &Int) -> Int {
    if a.is_zero() && b.is_zero() { Int::ZERO } else { a.gcd(b).into() }
}

impl Polynomial {
    pub fn constant(value: Int) -> Self {
        let mut constant = Polynomial::default();
        constant.add(&[], value);
        constant
    }

    pub fn atom(term: Term) -> Self {
        Polynomial([(vec![term], Int::ONE)].into())
    }

    pub fn monomials(&self) -> impl Iterator<Item = (&[Term], &Int)> {
        self.0.iter().map(|(monomial, coefficient)| (&monomial[..], coefficient))
    }

    pub fn coefficient(&self, monomial: &[Term]) -> Option<&Int> {
        self.0.get(monomial)
    }

    pub fn as_constant(&self) -> Option<Int> {
        self.0.keys().all(Vec::is_empty).then(|| self.0.values().sum())
    }

    pub fn add(&mut self, monomial: &[Term], coefficient: Int) {
        let sum = self.0.remove(monomial).unwrap_or_default() + coefficient;
        self.0.extend((!sum.is_zero()).then(|| (monomial.to_vec(), sum)));
    }

    /// This plus `factor` times `other`.
    pub fn plus(mut self, other: &Polynomial, factor: &Int) -> Self {
        other
            .monomials()
            .for_each(|(monomial, coefficient)| self.add(monomial, coefficient * factor));
        self
    }

    /// `None` if the product would be too large.
    pub fn times(&self, other: &Polynomial) -> Option<Self> {
        if self.0.len().min(other.0.len()) > 1 && self.0.len() * other.0.len() > MOST_MONOMIALS {
            return None;
        }
        let mut product = Polynomial::default();
        for (left, a) in self.monomials() {
            for (right, b) in other.monomials() {
                if left.len() + right.len() > HIGHEST_DEGREE
                    || a.bit_len() + b.bit_len() > COEFFICIENT_BITS
                {
                    return None;
                }
                let mut monomial = [left, right].concat();
                monomial.sort_unstable();
                product.add(&monomial, a * b);
            }
        }
        Some(product)
    }

    /// This as `factor * form + constant`. The coefficients of the form have no common divisor and
    /// its first is positive. There is no form if this is constant.
    pub fn primitive(mut self) -> (Option<Polynomial>, Int, Int) {
        let constant = self.0.remove(&[][..]).unwrap_or_default();
        let Some(first) = self.0.values().next() else { return (None, Int::ONE, constant) };
        let factor =
            self.0.values().fold(Int::ZERO, |common, coefficient| gcd(&common, coefficient))
                * first.signum();
        self.0.values_mut().for_each(|coefficient| *coefficient /= &factor);
        (Some(self), factor, constant)
    }

    /// As a person would write it: what is added, what is taken away, and the constant.
    pub fn term(&self, terms: &mut Terms) -> Term {
        let mut monomials: Vec<_> = self.monomials().collect();
        monomials.sort_by_key(|(monomial, coefficient)| {
            (monomial.is_empty(), **coefficient < Int::ZERO)
        });
        let summands = Vec::from_iter(monomials.iter().map(|own| terms.multiple(own.1, own.0)));
        terms.series(Op::Add, &summands)
    }
}

impl Terms {
    /// `coefficient` times the product of `factors`, with its sign in front and no factor 1.
    pub fn multiple(&mut self, coefficient: &Int, factors: &[Term]) -> Term {
        if factors.is_empty() {
            return self.int(coefficient.clone());
        }
        let size = Some(coefficient * coefficient.signum()).filter(|size| !size.is_one());
        let factors = Vec::from_iter(size.map(|own| self.int(own)).iter().chain(factors).copied());
        let product = self.series(Op::Mul, &factors);
        if *coefficient < Int::ZERO { self.app(Op::Neg, &[product]) } else { product }
    }

    /// A sum of multiples in their order, but `n - i` and not `-i + n`.
    pub fn sum_of(&mut self, mut multiples: Vec<(Vec<Term>, Int)>) -> Term {
        let first = multiples.iter().position(|own| own.1 > Int::ZERO);
        first.into_iter().for_each(|first| multiples[..=first].rotate_right(1));
        let summands = Vec::from_iter(multiples.iter().map(|own| self.multiple(&own.1, &own.0)));
        self.series(Op::Add, &summands)
    }
}
