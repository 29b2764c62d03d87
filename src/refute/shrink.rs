//! Makes a witness as small as simple steps allow.

use super::{Search, Subject, Trial, Witness};
use crate::{
    base::{Budget, tuning},
    interp::listed,
    ir::{Store, Variable},
    logic::{Array, Int, Terms, Value},
};

impl<S: Subject> Search<S> {
    /// The witness for a fault that has been found.
    pub fn shrunk(&self, fault: S::Fault, terms: &Terms, budget: Budget) -> Witness {
        let (mut best, budget) = (self.found[&fault].clone(), budget.within(tuning::SHRINKING));
        while let Some(smaller) =
            self.smaller(&best).take_while(|_| !budget.is_spent()).find_map(|(inputs, choices)| {
                let budget = budget.within(2 * best.work + tuning::SAMPLE_RUN);
                let trial = Trial {
                    inputs: &inputs,
                    world: best.world,
                    steps: 2 * best.steps + 100,
                    budget,
                };
                let tried = trial
                    .run(&self.subject, terms, &mut listed(&choices), None)
                    .1
                    .remove(&fault)?;
                let has_simpler_choices =
                    tried.choices.len() <= choices.len() && tried.choices != best.choices;
                (tried.inputs != best.inputs || has_simpler_choices).then_some(tried)
            })
        {
            best = smaller;
        }
        best
    }

    fn smaller(&self, witness: &Witness) -> impl Iterator<Item = (Store, Vec<Value>)> + use<S> {
        let (inputs, choices, mut lists) =
            (witness.inputs.clone(), witness.choices.clone(), Vec::new());
        for (at, choice) in choices.iter().enumerate().take(16) {
            let (before, after) = (&choices[..at], &choices[at + 1..]);
            lists.push([before, after].concat());
            lists.extend(
                smaller_values(choice).into_iter().map(|value| [before, &[value], after].concat()),
            );
        }
        let changed = self
            .subject
            .simpler(&inputs)
            .into_iter()
            .chain(smaller_inputs(self.subject.inputs(), &inputs))
            .map(move |inputs| (inputs, choices.clone()));
        changed.chain(lists.into_iter().map(move |choices| (inputs.clone(), choices)))
    }
}

/// Inputs that are one step simpler than `inputs`, which has a value for each of `variables`.
fn smaller_inputs(variables: &[Variable], inputs: &Store) -> impl Iterator<Item = Store> + use<> {
    let mut changes = Vec::new();
    for variable in variables {
        for symbol in variable.lengths.iter().copied().chain([variable.symbol]) {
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

fn smaller_values(value: &Value) -> Vec<Value> {
    match value {
        Value::Int(value) => smaller_ints(value).into_iter().map(Value::Int).collect(),
        Value::Bool(value) => value.then_some(Value::Bool(false)).into_iter().collect(),
        Value::Array(array) => {
            let (zero, plain) = (array.elsewhere().sort().zero(), value.sort().zero());
            let mut smaller = Vec::from_iter((*value != plain).then_some(plain));
            if *array.elsewhere() != zero {
                let cells = array.cells().map(|(index, cell)| (index.clone(), cell.clone()));
                smaller.push(Value::Array(Array::new(cells, zero)));
            }
            for (index, cell) in array.cells().take(32) {
                for cell in smaller_values(cell) {
                    let mut changed = array.clone();
                    changed.set(index.clone(), cell);
                    smaller.push(Value::Array(changed));
                }
            }
            smaller
        }
    }
}
