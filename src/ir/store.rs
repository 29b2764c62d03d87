//! States as the interpreter holds them, and as users see them.

use std::{borrow::Borrow, collections::BTreeMap};

use crate::{
    base::{self, limits},
    ir::{Program, Variable},
    logic::{Array, Int, Symbol, Terms, Value},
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
            let length = variable
                .length
                .map(|length| self.0.get(&length).cloned().unwrap_or(Value::Int(0.into())));
            Some((variable.name.clone(), show(self.0.get(&variable.symbol)?, length.as_ref())))
        };
        variables.into_iter().filter_map(|variable| shown(variable.borrow())).collect()
    }
}

/// An array shows as a list if it has a length that is short enough.
pub fn show(value: &Value, length: Option<&Value>) -> base::Value {
    let length = match length {
        Some(Value::Int(length)) => {
            usize::try_from(length).ok().filter(|&length| length <= limits::ARRAY_LENGTH)
        }
        _ => None,
    };
    match (value, length) {
        (Value::Int(value), _) => base::Value::integer(value),
        (Value::Bool(value), _) => base::Value::boolean(*value),
        (Value::Array(array), Some(length)) => base::Value::list(array.first(length)),
        (Value::Array(array), None) => base::Value::map(array.cells(), array.elsewhere()),
    }
}

/// A value for each input and nothing else, with lists cut to their lengths as `run` would read them.
pub fn restrict(variables: &[Variable], terms: &Terms, store: &Store) -> Store {
    let mut inputs = Store::default();
    for variable in variables {
        let value =
            |symbol| store.0.get(&symbol).cloned().unwrap_or_else(|| terms.sort_of(symbol).zero());
        match (value(variable.symbol), variable.length.map(|length| (length, value(length)))) {
            (Value::Array(array), Some((symbol, Value::Int(length)))) => {
                let length = usize::try_from(length).unwrap_or(0).min(limits::ARRAY_LENGTH);
                inputs.0.insert(
                    variable.symbol,
                    Value::Array(Array::from_list(array.first(length).cloned())),
                );
                inputs.0.insert(symbol, Value::Int(length.into()));
            }
            (value, _) => drop(inputs.0.insert(variable.symbol, value)),
        }
    }
    inputs
}
