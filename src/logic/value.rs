//! Values, and what each strict operator does to them.

use dashu_int::ops::{BitTest, DivEuclid, RemEuclid};

use super::{Array, Op, Sort, Stuck, Width};
use crate::base::limits;

pub type Int = dashu_int::IBig;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Int(Int),
    Bool(bool),
    Array(Array),
}

impl Value {
    pub fn sort(&self) -> Sort {
        match self {
            Value::Int(_) => Sort::Int,
            Value::Bool(_) => Sort::Bool,
            Value::Array(array) => array.elsewhere().sort().array().unwrap_or(Sort::ARRAY),
        }
    }

    pub fn into_int(self) -> Option<Int> {
        if let Value::Int(value) = self { Some(value) } else { None }
    }

    /// This as the length of an array, or 0 if it can be none.
    pub fn as_length(&self) -> usize {
        let Value::Int(length) = self else { return 0 };
        usize::try_from(length).unwrap_or(if *length < Int::ZERO { 0 } else { usize::MAX })
    }

    /// With its numbers in the range of `width`, if there is one.
    pub fn within(self, width: Option<Width>) -> Self {
        match (self, width) {
            (Value::Int(value), Some(width)) => Value::Int(width.wrap(&value)),
            (Value::Array(array), Some(_)) => {
                let cells =
                    array.cells().map(|(index, cell)| (index.clone(), cell.clone().within(width)));
                Value::Array(Array::new(cells, array.elsewhere().clone().within(width)))
            }
            (other, _) => other,
        }
    }

    /// Roughly the machine words that arithmetic on this value touches.
    pub fn words(&self) -> usize {
        match self {
            Value::Int(value) => 1 + value.bit_len() / 64,
            _ => 1,
        }
    }

    /// The result of an operator that needs all of its operands.
    pub fn apply(op: Op, operands: &[Value]) -> Result<Value, Stuck> {
        use Value::{Array, Bool, Int as Number};
        Ok(match (op, operands) {
            (Op::Not, [Bool(a)]) => Bool(!a),
            (Op::Eq | Op::Iff, [a, b]) => Bool(a == b),
            (Op::Ne, [a, b]) => Bool(a != b),
            (Op::Lt, [Number(a), Number(b)]) => Bool(a < b),
            (Op::Le, [Number(a), Number(b)]) => Bool(a <= b),
            (Op::Gt, [Number(a), Number(b)]) => Bool(a > b),
            (Op::Ge, [Number(a), Number(b)]) => Bool(a >= b),
            (Op::Neg, [Number(a)]) => Number(-a),
            (Op::Wrap(width), [Number(a)]) => Number(width.wrap(a)),
            (Op::Bit(bit), [Number(a), Number(b)]) => Number(bit.apply(a, b)?),
            (Op::Add, [Number(a), Number(b)]) => Number(a + b),
            (Op::Mul, [Number(a), Number(b)])
                if a.bit_len() + b.bit_len() > limits::INTEGER_BITS =>
            {
                return Err(Stuck::IntegerSize);
            }
            (Op::Mul, [Number(a), Number(b)]) => Number(a * b),
            (Op::Div, [Number(a), Number(b)]) if !b.is_zero() => Number(a.div_euclid(b)),
            (Op::Mod, [Number(a), Number(b)]) if !b.is_zero() => Number(a.rem_euclid(b).into()),
            (Op::Select, [Array(a), Number(i)]) => a.get(i).clone(),
            (Op::Select, [Array(a), Number(i), Number(length)])
                if Int::ZERO <= *i && i < length =>
            {
                a.get(i).clone()
            }
            (Op::Store, [Array(a), Number(i), value]) => {
                let mut changed = a.clone();
                changed.set(i.clone(), value.clone());
                Array(changed)
            }
            (Op::Store, [array, Number(i), _, Number(length)]) => {
                if Int::ZERO <= *i && i < length {
                    Value::apply(op, &operands[..3])?
                } else {
                    array.clone()
                }
            }
            (Op::SameList, _) => {
                let (a, b) = operands.split_at(operands.len() / 2);
                Bool(a[1..] == b[1..] && super::array::agree(&a[0], &b[0], &a[1..]))
            }
            (Op::Everywhere, [value]) => Array(super::Array::new([], value.clone())),
            (Op::List, _) => {
                let element = operands.first().map_or(Sort::Int, Value::sort);
                Array(super::Array::from_list(element, operands.iter().cloned()))
            }
            (Op::Slice, [Array(a), Number(start), Number(end)]) => Array(a.slice(start, end)),
            (Op::Slice, [Array(a), Number(start), Number(end), Number(length)])
                if end <= start || Int::ZERO <= *start && end <= length =>
            {
                Array(a.slice(start, end))
            }
            _ => return Err(Stuck::Unspecified),
        })
    }
}
