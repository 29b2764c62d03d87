//! The sorts, and all that differs by sort alone. Other code asks here and does not list them.

use super::{Array, Int, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Int,
    Bool,
    /// A total map from integers to integers. An array's length is a term of its own.
    Array,
}

impl Sort {
    /// As IMP writes it, and as SMT-LIB does.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Sort::Int => ("int", "Int"),
            Sort::Bool => ("bool", "Bool"),
            Sort::Array => ("array", "(Array Int Int)"),
        }
    }

    pub fn is_array(self) -> bool {
        self == Sort::Array
    }

    /// The value that a number stands for: whether it is odd, or the array that has it everywhere.
    pub fn value_for(self, number: Int) -> Value {
        match self {
            Sort::Int => Value::Int(number),
            Sort::Bool => Value::Bool(number % 2 != 0),
            Sort::Array => Value::Array(Array::new([], number)),
        }
    }

    /// 0, false or the array of zeros.
    pub fn zero(self) -> Value {
        self.value_for(Int::ZERO)
    }
}
