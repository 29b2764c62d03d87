//! The sorts, and all that differs by sort alone. Other code asks here and does not list them.

use super::{Array, Int, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Int,
    Bool,
    /// A total map from integers. An array's length is a term of its own.
    Array(Scalar),
    /// An array of rows.
    Matrix(Scalar),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Int,
    Bool,
}

impl Sort {
    /// What IMP calls `array`.
    pub const ARRAY: Sort = Sort::Array(Scalar::Int);

    /// As IMP writes it, and as SMT-LIB does.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Sort::Int => ("int", "Int"),
            Sort::Bool => ("bool", "Bool"),
            Sort::Array(Scalar::Int) => ("array", "(Array Int Int)"),
            Sort::Array(Scalar::Bool) => ("bool[]", "(Array Int Bool)"),
            Sort::Matrix(Scalar::Int) => ("int[,]", "(Array Int (Array Int Int))"),
            Sort::Matrix(Scalar::Bool) => ("bool[,]", "(Array Int (Array Int Bool))"),
        }
    }

    /// What one index selects.
    pub fn element(self) -> Option<Sort> {
        match self {
            Sort::Int | Sort::Bool => None,
            Sort::Array(Scalar::Int) => Some(Sort::Int),
            Sort::Array(Scalar::Bool) => Some(Sort::Bool),
            Sort::Matrix(scalar) => Some(Sort::Array(scalar)),
        }
    }

    /// The sort that has this one as its element.
    pub fn array(self) -> Option<Sort> {
        match self {
            Sort::Int => Some(Sort::ARRAY),
            Sort::Bool => Some(Sort::Array(Scalar::Bool)),
            Sort::Array(scalar) => Some(Sort::Matrix(scalar)),
            Sort::Matrix(_) => None,
        }
    }

    /// How many indices it takes.
    pub fn rank(self) -> usize {
        self.element().map_or(0, |element| 1 + element.rank())
    }

    pub fn is_array(self) -> bool {
        self.element().is_some()
    }

    /// The value that a number stands for: whether it is odd, or the array that has it everywhere.
    pub fn value_for(self, number: Int) -> Value {
        match self.element() {
            Some(element) => Value::Array(Array::new([], element.value_for(number))),
            None if self == Sort::Bool => Value::Bool(number % 2 != 0),
            None => Value::Int(number),
        }
    }

    /// 0, false or an array of those.
    pub fn zero(self) -> Value {
        self.value_for(Int::ZERO)
    }
}
