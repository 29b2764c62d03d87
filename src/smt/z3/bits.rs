//! Bounded integers as bit vectors, each wide enough that nothing overflows.
//!
//! Under a wrap only the lowest bits are asked for, so a product of 32 bits is multiplied in 32.

use dashu_int::ops::BitTest;
use rustc_hash::FxHashMap;
use z3::ast::{Array, BV, Bool, Dynamic};

use crate::{
    logic::{Bit, Int, Node, Op, Sort, Term, Terms, Width, signed_bits},
    smt::script,
};

/// Of an index, and of a number of which nothing is known.
const ANY: u32 = 140;

#[derive(Default)]
pub struct Bits {
    numbers: FxHashMap<(Term, u32), BV>,
    others: FxHashMap<Term, Dynamic>,
}

/// The bits that hold any value of `term`, or any element of it.
fn size(terms: &Terms, term: Term) -> Option<u32> {
    signed_bits(&terms.bounds(term)?).try_into().ok()
}

fn resized(number: &BV, bits: u32, signed: bool) -> BV {
    match number.get_size() {
        own if own >= bits => number.extract(bits - 1, 0),
        own if signed => number.sign_ext(bits - own),
        own => number.zero_ext(bits - own),
    }
}

fn constant(value: &Int, bits: u32) -> Option<BV> {
    BV::from_str(bits, &Width::unsigned(bits.try_into().ok()?).wrap(value).to_string())
}

impl Bits {
    /// `None`, here and below, if it has a quantifier or needs all of a number that has no bounds.
    pub fn formula(&mut self, terms: &Terms, term: Term) -> Option<Bool> {
        self.other(terms, term)?.as_bool()
    }

    pub fn whole(&mut self, terms: &Terms, term: Term) -> Option<BV> {
        self.lowest(terms, term, size(terms, term)?)
    }

    /// All of two numbers in one size, with a bit to spare.
    fn pair(&mut self, terms: &Terms, operands: &[Term]) -> Option<[BV; 2]> {
        let bits = 1 + size(terms, operands[0])?.max(size(terms, operands[1])?);
        Some([self.lowest(terms, operands[0], bits)?, self.lowest(terms, operands[1], bits)?])
    }

    fn lowest(&mut self, terms: &Terms, term: Term, bits: u32) -> Option<BV> {
        let own = size(terms, term).map_or(bits, |all| all.min(bits));
        if !self.numbers.contains_key(&(term, own)) {
            let number = self.number(terms, term, own)?;
            self.numbers.insert((term, own), number);
        }
        Some(resized(&self.numbers[&(term, own)], bits, true))
    }

    fn number(&mut self, terms: &Terms, term: Term, bits: u32) -> Option<BV> {
        let (op, operands) = match terms.node(term) {
            Node::Int(value) => return constant(value, bits),
            Node::Symbol(symbol) if terms.width(*symbol).is_some() => {
                let width = terms.width(*symbol)?;
                let own = BV::new_const(script::symbol_name(terms, *symbol), u32::from(width.bits));
                return Some(resized(&own, bits, width.signed));
            }
            Node::App(op, operands) if !matches!(op, Op::Call(_)) => (*op, &operands[..]),
            _ => {
                return (bits <= ANY).then(|| {
                    BV::new_const(format!("any{}", term.index()), ANY).extract(bits - 1, 0)
                });
            }
        };
        let mut each = || {
            operands.iter().map(|&own| self.lowest(terms, own, bits)).collect::<Option<Vec<_>>>()
        };
        Some(match op {
            Op::Add => each()?.into_iter().reduce(|a, b| a.bvadd(b))?,
            Op::Mul => each()?.into_iter().reduce(|a, b| a.bvmul(b))?,
            Op::Neg => each()?[0].bvneg(),
            Op::Bit(Bit::And) => each()?.into_iter().reduce(|a, b| a.bvand(b))?,
            Op::Bit(Bit::Or) => each()?.into_iter().reduce(|a, b| a.bvor(b))?,
            Op::Bit(Bit::Xor) => each()?.into_iter().reduce(|a, b| a.bvxor(b))?,
            Op::Bit(bit) => {
                let own = if bit == Bit::Left { bits } else { size(terms, operands[0])? };
                let all = own.max(size(terms, operands[1])?);
                let (number, places) =
                    (self.lowest(terms, operands[0], all)?, self.lowest(terms, operands[1], all)?);
                let moved =
                    if bit == Bit::Left { number.bvshl(&places) } else { number.bvashr(&places) };
                resized(&places.bvslt(BV::from_u64(0, all)).ite(&number, &moved), bits, true)
            }
            Op::Wrap(width) => resized(
                &self.lowest(terms, operands[0], bits.min(width.bits.into()))?,
                bits,
                width.signed,
            ),
            Op::Div | Op::Mod => self.division(terms, op, operands, bits)?,
            Op::Ite => self.formula(terms, operands[0])?.ite(
                &self.lowest(terms, operands[1], bits)?,
                &self.lowest(terms, operands[2], bits)?,
            ),
            Op::Select => {
                // An element is narrowed on the way out, since z3's arrays may hold any.
                let ([low, _], own) = (terms.bounds(term)?, size(terms, term)?);
                let signed = low < Int::ZERO;
                let cell = self.select(terms, operands)?.as_bv()?;
                resized(&cell.extract((own - u32::from(!signed)).max(1) - 1, 0), bits, signed)
            }
            _ => return None,
        })
    }

    /// Euclid's, by a divisor that is not 0.
    fn division(&mut self, terms: &Terms, op: Op, operands: &[Term], bits: u32) -> Option<BV> {
        let power = terms
            .as_int(operands[1])
            .filter(|by| **by > Int::ONE && by.trailing_zeros() == Some(by.bit_len() - 1));
        if let Some(places) = power.and_then(|by| u32::try_from(by.bit_len() - 1).ok()) {
            return Some(match op {
                Op::Div => self
                    .lowest(terms, operands[0], bits + places)?
                    .extract(bits + places - 1, places),
                _ => resized(&self.lowest(terms, operands[0], places)?, bits, false),
            });
        }
        let [a, b] = self.pair(terms, operands)?;
        let are_natural =
            operands.iter().all(|&own| terms.bounds(own).is_some_and(|own| own[0] >= Int::ZERO));
        let remainder = if are_natural {
            a.bvurem(&b)
        } else {
            a.bvsmod(b.bvslt(BV::from_u64(0, b.get_size())).ite(&b.bvneg(), &b))
        };
        let quotient = if are_natural { a.bvudiv(&b) } else { a.bvsub(&remainder).bvsdiv(&b) };
        Some(resized(if op == Op::Div { &quotient } else { &remainder }, bits, true))
    }

    fn cell(&mut self, terms: &Terms, term: Term) -> Option<Dynamic> {
        if terms.sort(term) != Sort::Int {
            return self.other(terms, term);
        }
        size(terms, term).filter(|&own| own < ANY)?;
        Some(self.lowest(terms, term, ANY)?.into())
    }

    fn select(&mut self, terms: &Terms, operands: &[Term]) -> Option<Dynamic> {
        Some(self.other(terms, operands[0])?.as_array()?.select(&self.cell(terms, operands[1])?))
    }

    /// A formula or an array.
    fn other(&mut self, terms: &Terms, term: Term) -> Option<Dynamic> {
        if let Some(known) = self.others.get(&term) {
            return Some(known.clone());
        }
        let encoded: Dynamic = match terms.node(term) {
            Node::Bool(value) => Bool::from_bool(*value).into(),
            Node::Symbol(symbol) if terms.sort(term) == Sort::Bool => {
                Bool::new_const(script::symbol_name(terms, *symbol)).into()
            }
            Node::Symbol(symbol) => {
                let element = match terms.sort(term).element()? {
                    Sort::Bool => z3::Sort::bool(),
                    Sort::Int => terms.width(*symbol).map(|_| z3::Sort::bitvector(ANY))?,
                    _ => return None,
                };
                Array::new_const(
                    script::symbol_name(terms, *symbol),
                    &z3::Sort::bitvector(ANY),
                    &element,
                )
                .into()
            }
            Node::App(op, operands) => self.application(terms, *op, operands)?,
            Node::Int(_) => return None,
        };
        self.others.insert(term, encoded.clone());
        Some(encoded)
    }

    fn application(&mut self, terms: &Terms, op: Op, operands: &[Term]) -> Option<Dynamic> {
        if op == Op::Everywhere {
            return Some(
                Array::const_array(&z3::Sort::bitvector(ANY), &self.cell(terms, operands[0])?)
                    .into(),
            );
        }
        if operands.first().is_some_and(|&own| terms.sort(own) == Sort::Int) {
            let [a, b] = self.pair(terms, operands.get(..2)?)?;
            return Some(Dynamic::from(match op {
                Op::Eq => a.eq(b),
                Op::Ne => a.eq(b).not(),
                Op::Lt => a.bvslt(b),
                Op::Le => a.bvsle(b),
                Op::Gt => a.bvsgt(b),
                Op::Ge => a.bvsge(b),
                _ => return None,
            }));
        }
        if matches!(op, Op::Call(_)) || op.bound().is_some() {
            return None;
        }
        let operands =
            operands.iter().map(|&own| self.cell(terms, own)).collect::<Option<Vec<_>>>()?;
        super::encode::operator(op, &operands)
    }
}
