//! Interval arithmetic: the least and the greatest value that a term can have.

use dashu_int::ops::{BitTest, DivEuclid};

use super::{Bit, Int, Op, Term, Terms, two_to};

/// Both ends are included. For an array they are those of its elements.
pub type Bounds = [Int; 2];

/// Wider bounds are of no use, and their products grow quickly.
const MOST_BITS: usize = 10_000;

fn hull(values: impl IntoIterator<Item = Int>) -> Option<Bounds> {
    let values = Vec::from_iter(values);
    Some([values.iter().min()?.clone(), values.iter().max()?.clone()])
}

/// The bits of a two's complement that holds them.
pub fn signed_bits(bounds: &Bounds) -> usize {
    1 + bounds
        .iter()
        .map(|end| if *end < Int::ZERO { (!end).bit_len() } else { end.bit_len() })
        .max()
        .unwrap_or(0)
}

/// Those of an application, from those of its operands.
pub fn of(op: Op, operands: &[Term], bounds: impl Fn(Term) -> Option<Bounds>) -> Option<Bounds> {
    let at = |at: usize| bounds(operands[at]);
    let corners = |a: &Bounds, b: &Bounds, join: &dyn Fn(&Int, &Int) -> Option<Int>| {
        hull(itertools::iproduct!(a, b).map(|(x, y)| join(x, y)).collect::<Option<Vec<_>>>()?)
    };
    let is_nonzero = |[low, high]: &Bounds| *low > Int::ZERO || *high < Int::ZERO;
    let found = match op {
        Op::Wrap(width) => at(0).filter(|own| width.holds(own)).unwrap_or_else(|| width.range()),
        Op::Neg => at(0).map(|[low, high]| [-high, -low])?,
        Op::Add => operands
            .iter()
            .try_fold([Int::ZERO; 2], |[a, b], &next| bounds(next).map(|[x, y]| [a + x, b + y]))?,
        Op::Mul => operands.iter().try_fold([Int::ONE; 2], |product, &next| {
            corners(&product, &bounds(next)?, &|x, y| (x.bit_len() <= MOST_BITS).then(|| x * y))
        })?,
        Op::Div => corners(&at(0)?, &at(1).filter(is_nonzero)?, &|x, y| Some(x.div_euclid(y)))?,
        Op::Mod => {
            let [low, high] = at(1).filter(is_nonzero)?;
            let largest: Int = high.max(-low) - 1;
            [
                Int::ZERO,
                at(0)
                    .filter(|own| own[0] >= Int::ZERO)
                    .map_or(largest.clone(), |[_, own]| own.min(largest)),
            ]
        }
        Op::Ite => hull([at(1)?, at(2)?].concat())?,
        Op::Everywhere => at(0)?,
        Op::Store => hull([at(0)?, at(2)?].concat())?,
        // A read with a length may be out of range, and then is any number.
        Op::Select if operands.len() == 2 => at(0)?,
        Op::Bit(Bit::Right) => hull([at(0)?, [Int::ZERO; 2]].concat())?,
        Op::Bit(Bit::Left) => {
            let places = at(1).filter(|own| own[1] < MOST_BITS.into())?;
            corners(&at(0)?, &places, &|x, y| Bit::Left.apply(x, y).ok())?
        }
        Op::Bit(bit) => {
            let naturals = Vec::from_iter(
                [at(0), at(1)].into_iter().flatten().filter(|own| own[0] >= Int::ZERO),
            );
            match naturals.iter().map(|own| &own[1]).min() {
                Some(least) if bit == Bit::And => [Int::ZERO, least.clone()],
                _ => {
                    let half = two_to(signed_bits(&at(0)?).max(signed_bits(&at(1)?)) - 1);
                    [if naturals.len() == 2 { Int::ZERO } else { -&half }, half - 1]
                }
            }
        }
        _ => return None,
    };
    (signed_bits(&found) <= MOST_BITS).then_some(found)
}

impl Terms {
    pub fn excludes_zero(&self, term: Term) -> bool {
        self.bounds(term).is_some_and(|[low, high]| low > Int::ZERO || high < Int::ZERO)
    }

    /// The parts of some formulas whose bounds a solver cannot work out, each with those bounds.
    pub fn assumed_bounds(&self, formulas: &[Term]) -> Vec<(Term, Bounds)> {
        if !formulas.iter().any(|&own| self.is_confined(own)) {
            return Vec::new();
        }
        let is_leaf = |&part: &Term| {
            let is_opaque = matches!(self.as_app(part), Some((Op::Select | Op::Bit(_), _)));
            (is_opaque || self.as_symbol(part).is_some())
                && !self.sort(part).is_array()
                && self.loose(part).is_empty()
        };
        self.subterms(formulas)
            .into_iter()
            .filter(is_leaf)
            .filter_map(|own| Some((own, self.bounds(own)?)))
            .collect()
    }
}

/// Whether a number within these bounds compares so with 0, if they tell.
pub fn decide(op: Op, [low, high]: &Bounds) -> Option<bool> {
    let (is_natural, is_negative) = (*low >= Int::ZERO, *high < Int::ZERO);
    match op {
        Op::Ge | Op::Lt => (is_natural || is_negative).then_some(is_natural == (op == Op::Ge)),
        Op::Eq | Op::Ne if low.is_zero() && high.is_zero() => Some(op == Op::Eq),
        Op::Eq | Op::Ne => (is_negative || *low > Int::ZERO).then_some(op == Op::Ne),
        _ => None,
    }
}
