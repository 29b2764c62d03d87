//! Values, and what each strict operator does to them.

use dashu_int::ops::{BitTest, DivEuclid, RemEuclid};
use rpds::RedBlackTreeMap;

use super::{Op, Sort, Stuck};
use crate::base::limits;

pub type Int = dashu_int::IBig;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Int(Int),
    Bool(bool),
    Array(Array),
}

/// A total map. Copies share their cells, so assigning an array is cheap.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Array {
    /// Only cells that differ from `elsewhere`, so that `==` compares contents.
    cells: RedBlackTreeMap<Int, Int>,
    elsewhere: Int,
}

impl Array {
    pub fn new(cells: impl IntoIterator<Item = (Int, Int)>, elsewhere: Int) -> Self {
        let mut array = Array { cells: RedBlackTreeMap::new(), elsewhere };
        cells.into_iter().for_each(|(index, value)| array.set(index, value));
        array
    }

    pub fn from_list(elements: impl IntoIterator<Item = Int>) -> Self {
        Array::new((0usize..).map(Int::from).zip(elements), Int::ZERO)
    }

    pub fn get(&self, index: &Int) -> &Int {
        self.cells.get(index).unwrap_or(&self.elsewhere)
    }

    pub fn set(&mut self, index: Int, value: Int) {
        if value == self.elsewhere {
            self.cells.remove_mut(&index);
        } else {
            self.cells.insert_mut(index, value);
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = (&Int, &Int)> {
        self.cells.iter()
    }

    pub fn elsewhere(&self) -> &Int {
        &self.elsewhere
    }

    pub fn first(&self, length: usize) -> impl Iterator<Item = &Int> {
        (0..length).map(|index| self.get(&index.into()))
    }

    fn agrees(&self, other: &Array, length: &Int) -> bool {
        let within = |(index, _): &(&Int, &Int)| Int::ZERO <= **index && *index < length;
        let mut listed: Vec<&Int> =
            self.cells().chain(other.cells()).filter(within).map(|(index, _)| index).collect();
        listed.sort_unstable();
        listed.dedup();
        listed.iter().all(|index| self.get(index) == other.get(index))
            && (self.elsewhere == other.elsewhere || Int::from(listed.len()) >= *length)
    }
}

impl Value {
    pub fn sort(&self) -> Sort {
        match self {
            Value::Int(_) => Sort::Int,
            Value::Bool(_) => Sort::Bool,
            Value::Array(_) => Sort::Array,
        }
    }

    pub fn into_int(self) -> Option<Int> {
        if let Value::Int(value) = self { Some(value) } else { None }
    }

    /// This as the length of an array, or 0 if it can be none.
    pub fn as_length(&self) -> usize {
        if let Value::Int(length) = self { usize::try_from(length).unwrap_or(0) } else { 0 }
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
            (Op::Add, [Number(a), Number(b)]) => Number(a + b),
            (Op::Mul, [Number(a), Number(b)])
                if a.bit_len() + b.bit_len() > limits::INTEGER_BITS =>
            {
                return Err(Stuck::IntegerSize);
            }
            (Op::Mul, [Number(a), Number(b)]) => Number(a * b),
            (Op::Div, [Number(a), Number(b)]) if !b.is_zero() => Number(a.div_euclid(b)),
            (Op::Mod, [Number(a), Number(b)]) if !b.is_zero() => Number(a.rem_euclid(b).into()),
            (Op::Select, [Array(a), Number(i)]) => Number(a.get(i).clone()),
            (Op::Select, [Array(a), Number(i), Number(length)])
                if Int::ZERO <= *i && i < length =>
            {
                Number(a.get(i).clone())
            }
            (Op::Store, [Array(a), Number(i), Number(value)]) => {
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
            (Op::SameList, [Array(a), Number(m), Array(b), Number(n)]) => {
                Bool(m == n && a.agrees(b, n))
            }
            _ => return Err(Stuck::Unspecified),
        })
    }
}
