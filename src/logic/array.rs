//! Arrays as values.

use std::rc::Rc;

use rpds::RedBlackTreeMap;

use super::{Int, Sort, Value};
use crate::base::{Budget, tuning};

/// A total map. Copies share their cells, so assigning an array is cheap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Array {
    /// Only cells that differ from `elsewhere`, so that `==` compares contents.
    cells: RedBlackTreeMap<Int, Value>,
    elsewhere: Rc<Value>,
}

impl Array {
    pub fn new(cells: impl IntoIterator<Item = (Int, Value)>, elsewhere: Value) -> Self {
        let mut array = Array { cells: RedBlackTreeMap::new(), elsewhere: elsewhere.into() };
        cells.into_iter().for_each(|(index, value)| array.set(index, value));
        array
    }

    pub fn from_list(element: Sort, elements: impl IntoIterator<Item = Value>) -> Self {
        Array::new((0usize..).map(Int::from).zip(elements), element.zero())
    }

    pub fn get(&self, index: &Int) -> &Value {
        self.cells.get(index).unwrap_or(&self.elsewhere)
    }

    pub fn set(&mut self, index: Int, value: Value) {
        if value == *self.elsewhere {
            self.cells.remove_mut(&index);
        } else {
            self.cells.insert_mut(index, value);
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = (&Int, &Value)> {
        self.cells.iter()
    }

    pub fn elsewhere(&self) -> &Value {
        &self.elsewhere
    }

    pub fn first(&self, length: usize) -> impl Iterator<Item = &Value> {
        (0..length).map(|index| self.get(&index.into()))
    }

    /// The cells from `start` up to `end`, moved to 0.
    pub(super) fn slice(&self, start: &Int, end: &Int) -> Array {
        Budget::spend(self.cells.size() as u64 * 4 * tuning::EVALUATION);
        let within = self.cells().filter(|(index, _)| start <= *index && *index < end);
        let moved = within.map(|(index, cell)| (index - start, cell.clone()));
        Array::new(moved, self.elsewhere().clone())
    }
}

/// Whether two values are equal inside these lengths, one for each index.
pub(super) fn agree(a: &Value, b: &Value, lengths: &[Value]) -> bool {
    let (Value::Array(a), Value::Array(b), [Value::Int(length), inner @ ..]) = (a, b, lengths)
    else {
        return a == b;
    };
    let indices = a.cells().chain(b.cells()).map(|cell| cell.0);
    let listed = std::collections::BTreeSet::from_iter(
        indices.filter(|&own| Int::ZERO <= *own && own < length),
    );
    listed.iter().all(|index| agree(a.get(index), b.get(index), inner))
        && (Int::from(listed.len()) >= *length || agree(a.elsewhere(), b.elsewhere(), inner))
}
