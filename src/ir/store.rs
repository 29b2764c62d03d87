//! States as the interpreter holds them, and as users see them.

use std::{borrow::Borrow, collections::BTreeMap};

use crate::{
    base::{self, limits},
    ir::{Program, Variable},
    logic::{Array, Int, Sort, Symbol, Terms, Value},
};

/// Values by symbol. As the input of a run, what is left out is 0, false or empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Store(pub BTreeMap<Symbol, Value>);

impl Store {
    pub fn int(&self, symbol: Symbol) -> Option<&Int> {
        if let Value::Int(value) = self.0.get(&symbol)? { Some(value) } else { None }
    }

    /// The variables that have a value here, under the user's names.
    pub fn show(&self, program: &Program) -> base::State {
        self.show_only(&program.variables)
    }

    pub fn show_only(
        &self,
        variables: impl IntoIterator<Item = impl Borrow<Variable>>,
    ) -> base::State {
        let shown = |variable: &Variable| {
            let length = |own| self.0.get(own).map_or(0, Value::as_length);
            let lengths = Vec::from_iter(variable.lengths.iter().map(length));
            Some((variable.name.clone(), show(self.0.get(&variable.symbol)?, &lengths)))
        };
        variables.into_iter().filter_map(|variable| shown(variable.borrow())).collect()
    }
}

/// An array shows as a list if it has lengths that are short enough.
pub fn show(value: &Value, lengths: &[usize]) -> base::Value {
    match (value, lengths) {
        (Value::Int(value), _) => base::Value::integer(value),
        (Value::Bool(value), _) => base::Value::boolean(*value),
        (Value::Array(array), [length, inner @ ..]) if size(lengths) <= limits::ARRAY_LENGTH => {
            base::Value::list(array.first(*length).map(|own| show(own, inner)))
        }
        (Value::Array(array), _) => {
            let cells = array.cells().map(|(index, cell)| (index.to_string(), show(cell, &[])));
            base::Value::map(cells, show(array.elsewhere(), &[]))
        }
    }
}

/// The elements of an array with these lengths, where an empty row counts as one.
pub fn size(lengths: &[usize]) -> usize {
    lengths.iter().fold(1, |size, &length| size.saturating_mul(length.max(1)))
}

fn cut(value: &Value, lengths: &[usize]) -> Value {
    let (Value::Array(array), [length, inner @ ..]) = (value, lengths) else {
        return value.clone();
    };
    Value::Array(Array::from_list(
        array.elsewhere().sort(),
        array.first(*length).map(|own| cut(own, inner)),
    ))
}

/// A value for each input and nothing else, with lists cut to their lengths as `run` would read them.
pub fn restrict(variables: &[Variable], terms: &Terms, store: &Store) -> Store {
    let mut inputs = Store::default();
    for variable in variables {
        let value =
            |symbol| store.0.get(&symbol).cloned().unwrap_or_else(|| terms.sort_of(symbol).zero());
        let mut lengths = Vec::new();
        for &symbol in &variable.lengths {
            lengths.push(value(symbol).as_length().min(limits::ARRAY_LENGTH / size(&lengths)));
            inputs.0.insert(symbol, Value::Int(lengths[lengths.len() - 1].into()));
        }
        // A matrix without rows is written `[]`, which has no columns either.
        if let ([0, _], [_, columns]) = (&lengths[..], &variable.lengths[..]) {
            inputs.0.insert(*columns, Sort::Int.zero());
        }
        inputs.0.insert(
            variable.symbol,
            cut(&value(variable.symbol), &lengths).within(terms.width(variable.symbol)),
        );
    }
    inputs
}
