//! Inputs as `run` would read them, and simpler ones.

use crate::{
    base::limits,
    ir::{Store, Variable},
    logic::{Array, Int, Terms, Value},
};

/// A value for each input and nothing else, with lists cut to their lengths as `run` would read them.
pub fn restrict(variables: &[&Variable], terms: &Terms, store: &Store) -> Store {
    let mut inputs = Store::default();
    for variable in variables {
        let value = |symbol| {
            store
                .0
                .get(&symbol)
                .cloned()
                .unwrap_or_else(|| Value::zero(terms.sort(terms.symbol(symbol))))
        };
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

/// Inputs that are one step simpler than `inputs`, which has a value for each of `variables`.
pub fn smaller_inputs(
    variables: &[&Variable],
    inputs: &Store,
) -> impl Iterator<Item = Store> + use<> {
    let mut changes = Vec::new();
    for variable in variables {
        for symbol in variable.length.into_iter().chain([variable.symbol]) {
            changes.extend(
                smaller_values(&inputs.0[&symbol]).into_iter().map(|value| vec![(symbol, value)]),
            );
        }
    }
    // Inputs that must stay equal, as in `x = X`, can only shrink together.
    for value in inputs.0.values().filter(|value| matches!(value, Value::Int(_))).take(8) {
        let alike: Vec<_> = inputs
            .0
            .iter()
            .filter(|(_, other)| *other == value)
            .map(|(&symbol, _)| symbol)
            .collect();
        let together =
            |smaller: Value| alike.iter().map(|&symbol| (symbol, smaller.clone())).collect();
        changes.extend(smaller_values(value).into_iter().filter(|_| alike.len() > 1).map(together));
    }

    let inputs = inputs.clone();
    changes
        .into_iter()
        .map(move |change: Vec<_>| Store(inputs.0.clone().into_iter().chain(change).collect()))
}

fn smaller_ints(value: &Int) -> Vec<Int> {
    let mut smaller = vec![Int::ZERO, value.signum(), value / 2, value - value.signum()];
    smaller.extend((*value < Int::ZERO).then(|| -value));
    smaller.dedup();
    smaller.retain(|other| other != value);
    smaller
}

pub fn smaller_values(value: &Value) -> Vec<Value> {
    match value {
        Value::Int(value) => smaller_ints(value).into_iter().map(Value::Int).collect(),
        Value::Bool(value) => value.then_some(Value::Bool(false)).into_iter().collect(),
        Value::Array(array) => {
            let mut smaller = Vec::new();
            if *array != Array::default() {
                smaller.push(Array::default());
            }
            if !array.elsewhere().is_zero() {
                smaller.push(Array::new(
                    array.cells().map(|(index, cell)| (index.clone(), cell.clone())),
                    Int::ZERO,
                ));
            }
            for (index, cell) in array.cells().take(32) {
                for cell in smaller_ints(&(cell - array.elsewhere())) {
                    let mut changed = array.clone();
                    changed.set(index.clone(), cell + array.elsewhere());
                    smaller.push(changed);
                }
            }
            smaller.into_iter().map(Value::Array).collect()
        }
    }
}
