//! Machine integers, as integers that are known to lie in a range.
//!
//! Only [`Op::Wrap`] and the operators on bits tell them from other integers, so that sums, indices
//! and bounds stay linear arithmetic wherever nothing can wrap.

use std::fmt;

use dashu_int::ops::{BitTest, DivEuclid, RemEuclid};

use super::{Int, Op, Polynomial, Role, Sort, Stuck, Symbol, Term, Terms};
use crate::base::limits;

/// How many bits a number has, and whether the highest counts as negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Width {
    pub bits: u16,
    pub signed: bool,
}

/// On the two's complement of any integer, which goes on to the left for ever. A negative shift is none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bit {
    And,
    Or,
    Xor,
    Left,
    Right,
}

pub fn two_to(exponent: impl Into<usize>) -> Int {
    Int::ONE << exponent.into()
}

impl Width {
    pub const fn signed(bits: u16) -> Self {
        Width { bits, signed: true }
    }

    pub const fn unsigned(bits: u16) -> Self {
        Width { bits, signed: false }
    }

    /// One of IMP's types, from `i8` to `u64`.
    pub fn named(name: &str) -> Option<Self> {
        let widths = [8, 16, 32, 64]
            .into_iter()
            .flat_map(|bits| [Width::signed(bits), Width::unsigned(bits)]);
        widths.into_iter().find(|own| name.len() <= 3 && own.to_string() == name)
    }

    /// The least and the greatest value.
    pub fn range(self) -> [Int; 2] {
        let least = if self.signed { -two_to(self.bits - 1) } else { Int::ZERO };
        [least.clone(), least + two_to(self.bits) - 1]
    }

    pub fn holds(self, [low, high]: &[Int; 2]) -> bool {
        let [least, greatest] = self.range();
        least <= *low && *high <= greatest
    }

    pub fn wrap(self, value: &Int) -> Int {
        let [least, _] = self.range();
        Int::from((value - &least).rem_euclid(two_to(self.bits))) + least
    }

    /// How many times the modulus is taken from the least and from the greatest of some numbers.
    pub fn turns(self, bounds: &[Int; 2]) -> [Int; 2] {
        bounds.each_ref().map(|end| (end - &self.range()[0]).div_euclid(two_to(self.bits)))
    }
}

impl fmt::Display for Width {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.signed { 'i' } else { 'u' }, self.bits)
    }
}

impl Bit {
    pub const NAMED: [Bit; 3] = [Bit::And, Bit::Or, Bit::Xor];

    pub fn word(self) -> &'static str {
        ["bitand", "bitor", "bitxor", "<<", ">>"][self as usize]
    }

    pub fn apply(self, a: &Int, b: &Int) -> Result<Int, Stuck> {
        let places = || usize::try_from(b).unwrap_or(if *b < Int::ZERO { 0 } else { usize::MAX });
        Ok(match self {
            Bit::And => a & b,
            Bit::Or => a | b,
            Bit::Xor => a ^ b,
            Bit::Left if a.is_zero() => Int::ZERO,
            Bit::Left if places().saturating_add(a.bit_len()) > limits::INTEGER_BITS => {
                return Err(Stuck::IntegerSize);
            }
            Bit::Left => a << places(),
            Bit::Right => a.div_euclid(two_to(places().min(a.bit_len() + 1))),
        })
    }
}

/// A mask with more runs of ones than this stays an operator on bits.
const MOST_RUNS: usize = 3;
/// As many as a sum of four numbers of one width has.
const MOST_TURNS: usize = 5;

impl Terms {
    /// A new integer, or array of them, that always lies in the range of `width`. Whoever gives it a
    /// value must see to that.
    pub fn fresh_within(&mut self, name: &str, sort: Sort, width: Option<Width>) -> Symbol {
        let symbol = self.fresh(name, sort, Role::Free);
        self.confine(symbol, width);
        symbol
    }

    /// `term` in the range of `width`. It is left as it is if it cannot be outside.
    pub fn wrap(&mut self, width: Width, term: Term) -> Term {
        if self.bounds(term).is_some_and(|own| width.holds(&own)) {
            term
        } else {
            self.fold(Op::Wrap(width), &[term])
        }
    }

    /// For a wrapped term, how often the modulus may be taken off, if that is only a few ways.
    pub fn turns(&self, wrapped: Term) -> Option<std::ops::RangeInclusive<i8>> {
        let (Op::Wrap(width), &[inner]) = self.as_app(wrapped)? else { return None };
        let [first, last] = width.turns(&self.bounds(inner)?).map(|own| i8::try_from(own).ok());
        Some(first?..=last?).filter(|own| own.len() <= MOST_TURNS)
    }

    /// That `term` lies in the range of `width`.
    pub fn fits(&mut self, width: Width, term: Term) -> Term {
        let [least, greatest] = width.range().map(|end| self.int(end));
        let ends = [self.apply(Op::Ge, &[term, least]), self.apply(Op::Le, &[term, greatest])];
        self.fold(Op::And, &ends)
    }

    /// The same, written out even if it is plain, so that it still says so of what is put in for `term`.
    pub fn stated_range(&mut self, width: Width, term: Term) -> Term {
        let [least, greatest] = width.range().map(|end| self.int(end));
        let ends = [[least, term], [term, greatest]].map(|own| self.app(Op::Le, &own));
        self.all(&ends)
    }

    pub fn negative(&mut self, term: Term) -> Term {
        self.apply(Op::Lt, &[term, Term::ZERO])
    }

    /// `term`, or its negation if `flips`.
    pub fn flipped(&mut self, flips: Term, term: Term) -> Term {
        let cases = [flips, self.fold(Op::Neg, &[term]), term];
        self.fold(Op::Ite, &cases)
    }

    /// The quotient or remainder of two numbers of one width, as C has them: rounded towards 0. For a zero
    /// divisor it is some number in range.
    pub fn truncated(&mut self, op: Op, width: Width, [dividend, divisor]: [Term; 2]) -> Term {
        let [below, against] = [dividend, divisor].map(|own| self.negative(own));
        let (size, mut by) = (self.flipped(below, dividend), self.flipped(against, divisor));
        if !self.excludes_zero(by) {
            let less = [by, self.int(-1)];
            let less = self.fold(Op::Add, &less);
            let more = [self.wrap(Width::unsigned(width.bits), less), self.int(1)];
            by = self.fold(Op::Add, &more);
        }
        let result = self.fold(op, &[size, by]);
        let result = self.flipped(below, result);
        let result = if op == Op::Div { self.flipped(against, result) } else { result };
        self.wrap(width, result)
    }

    /// The normal form of a wrapped normal term. Sums and products wrap once, at the end.
    pub(super) fn wrapped(&mut self, width: Width, term: Term) -> Term {
        if self.bounds(term).is_some_and(|own| width.holds(&own)) {
            return term;
        }
        let reduced = self.modulo(term, width.bits);
        if width.signed || width.bits >= 8 {
            return self.wrap(width, reduced);
        }
        let modulus = self.int(two_to(width.bits));
        self.combine(Op::Mod, &[reduced, modulus])
    }

    /// The simplest normal term that has the same lowest `bits`.
    pub(super) fn modulo(&mut self, term: Term, bits: u16) -> Term {
        let (mut sum, modulus) = (Polynomial::default(), two_to(bits));
        for (monomial, coefficient) in self.polynomial(term).monomials() {
            let bare = |&factor: &Term| match self.as_app(factor) {
                Some((Op::Wrap(own), &[inner]))
                    if usize::from(own.bits) + coefficient.trailing_zeros().unwrap_or(0)
                        >= bits.into() =>
                {
                    inner
                }
                Some((Op::Mod, &[inner, by]))
                    if self
                        .as_int(by)
                        .is_some_and(|by| !by.is_zero() && (by % &modulus).is_zero()) =>
                {
                    inner
                }
                _ => factor,
            };
            let one = Polynomial::constant(Int::ONE);
            match monomial
                .iter()
                .map(bare)
                .try_fold(one, |product, next| product.times(&self.polynomial(next)))
            {
                Some(product) => sum = sum.plus(&product, coefficient),
                None => sum.add(monomial, coefficient.clone()),
            }
        }
        let mut reduced = Polynomial::default();
        sum.monomials().for_each(|(monomial, factor)| {
            reduced.add(monomial, -Width::signed(bits).wrap(&-factor))
        });
        self.of_polynomial(reduced)
    }

    /// Whether one of two normal terms has all its bits below those of the other.
    pub(super) fn are_apart(&mut self, a: Term, b: Term) -> bool {
        [[a, b], [b, a]].into_iter().any(|[low, high]| {
            let bits = self
                .bounds(low)
                .filter(|own| own[0] >= Int::ZERO)
                .and_then(|own| u16::try_from(own[1].bit_len()).ok());
            bits.is_some_and(|bits| bits > 0 && self.modulo(high, bits) == Term::ZERO)
        })
    }

    /// An operator on bits as arithmetic, if an operand is a constant that allows that.
    pub fn as_arithmetic(&mut self, bit: Bit, [a, b]: [Term; 2]) -> Option<Term> {
        if matches!(bit, Bit::Left | Bit::Right) {
            let places = u16::try_from(self.as_int(b)?.max(&Int::ZERO)).ok()?;
            let operands = [a, self.int(two_to(places))];
            return Some(self.fold(if bit == Bit::Left { Op::Mul } else { Op::Div }, &operands));
        }
        let (term, mask) = if self.as_int(a).is_some() { (b, a) } else { (a, b) };
        let (mask, mut parts) = (self.as_int(mask)?.clone(), Vec::new());
        // Where the mask changes from 0 to 1 or back, the bits below are taken away or added.
        let changes = &mask ^ (&mask << 1);
        for at in (1..changes.bit_len()).filter(|&at| changes.bit(at)) {
            (parts.len() < 2 * MOST_RUNS).then_some(())?;
            let below = self.wrap(Width::unsigned(at.try_into().ok()?), term);
            parts.push(if ((&mask >> at) & Int::ONE).is_one() {
                self.fold(Op::Neg, &[below])
            } else {
                below
            });
        }
        parts.extend((mask < Int::ZERO).then_some(term));
        let common = self.fold(Op::Add, &parts);
        if bit == Bit::And {
            return Some(common);
        }
        let lost = [self.int(if bit == Bit::Or { -1 } else { -2 }), common];
        let sum = [a, b, self.fold(Op::Mul, &lost)];
        Some(self.fold(Op::Add, &sum))
    }
}
