//! Runs that break claims. The interpreter is the only judge: whatever proposes an input, it counts
//! only once it has been run, made small, and run again from the input and choices that are shown.

use std::collections::BTreeMap;

use crate::{
    interp::{Budget, Chooser, Machine, Run, Store},
    limits::{self, Deadline},
    logic::{Array, Int, Terms, Value},
    program::{PartId, Program, Variable},
};

/// Operations for shrinking one witness.
const SHRINKING_FUEL: u64 = 1_500_000;

#[derive(Clone)]
pub struct Witness {
    pub inputs: Store,
    pub choices: Vec<Value>,
    /// Where the part is false.
    pub state: Store,
    steps: u64,
    fuel: u64,
}

pub struct Witnesses<'a> {
    pub program: &'a Program,
    pub inputs: Vec<&'a Variable>,
    pub found: BTreeMap<PartId, Witness>,
}

impl<'a> Witnesses<'a> {
    pub fn new(program: &'a Program, terms: &Terms) -> Self {
        Witnesses { program, inputs: program.inputs(terms), found: BTreeMap::new() }
    }

    /// Whether a run breaks something that is asked of the program, and not just an annotation.
    pub fn blame_the_program(&self) -> bool {
        self.found.keys().any(|&(claim, _)| self.program.claim(claim).is_demand())
    }

    /// Runs the program, and keeps the run for each part that it is the first to break.
    pub fn attempt(
        &mut self,
        terms: &Terms,
        inputs: &Store,
        chooser: &mut Chooser,
        budget: Budget,
    ) -> Run {
        let inputs = self.restrict(terms, inputs);
        let run =
            Machine::new(self.program, terms, budget, &mut |sort, natural| chooser(sort, natural))
                .run(&inputs);
        for (&part, breach) in &run.breaches {
            let choices = run.choices[..breach.choices].to_vec();
            let witness = || Witness {
                inputs: inputs.clone(),
                choices,
                state: breach.state.clone(),
                steps: breach.steps,
                fuel: run.fuel_used,
            };
            self.found.entry(part).or_insert_with(witness);
        }
        run
    }

    pub fn attempt_with(
        &mut self,
        terms: &Terms,
        inputs: &Store,
        choices: &[Value],
        budget: Budget,
    ) -> Run {
        self.attempt(terms, inputs, &mut crate::interp::listed(choices), budget)
    }

    /// A value for each input and nothing else, with lists cut to their lengths as `run` would read them.
    fn restrict(&self, terms: &Terms, store: &Store) -> Store {
        let mut inputs = Store::default();
        for variable in &self.inputs {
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

    /// The witness for `part`, made as small as simple steps allow.
    pub fn shrunk(&self, terms: &Terms, part: PartId, deadline: Deadline) -> Option<Witness> {
        let mut best = self.found.get(&part)?.clone();
        let mut fuel = SHRINKING_FUEL;
        'smaller: while fuel > 0 && !deadline.passed() {
            for (inputs, choices) in self.smaller(&best) {
                let inputs = self.restrict(terms, &inputs);
                let budget = Budget {
                    steps: 2 * best.steps + 100,
                    fuel: (2 * best.fuel + 10_000).min(fuel),
                    deadline,
                };
                let run =
                    Machine::new(self.program, terms, budget, &mut crate::interp::listed(&choices))
                        .run(&inputs);
                fuel = fuel.saturating_sub(run.fuel_used + 100 + self.program.symbols.len() as u64);
                match run.breaches.get(&part) {
                    Some(breach) if inputs != best.inputs || breach.choices <= choices.len() => {
                        let choices = run.choices[..breach.choices].to_vec();
                        best = Witness {
                            inputs,
                            choices,
                            state: breach.state.clone(),
                            steps: breach.steps,
                            fuel: run.fuel_used,
                        };
                        continue 'smaller;
                    }
                    _ if fuel == 0 => break,
                    _ => {}
                }
            }
            break;
        }
        Some(best)
    }

    fn smaller(&self, witness: &Witness) -> impl Iterator<Item = (Store, Vec<Value>)> + use<> {
        let (inputs, choices) = (witness.inputs.clone(), witness.choices.clone());
        let mut changes = Vec::new();
        for variable in &self.inputs {
            for symbol in variable.length.into_iter().chain([variable.symbol]) {
                changes.extend(
                    smaller_values(&inputs.0[&symbol])
                        .into_iter()
                        .map(|value| vec![(symbol, value)]),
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
            changes.extend(
                smaller_values(value).into_iter().filter(|_| alike.len() > 1).map(together),
            );
        }

        let mut lists = Vec::new();
        for (at, choice) in choices.iter().enumerate().take(16) {
            lists.push([&choices[..at], &choices[at + 1..]].concat());
            lists.extend(
                smaller_values(choice)
                    .into_iter()
                    .map(|value| [&choices[..at], &[value], &choices[at + 1..]].concat()),
            );
        }
        let unchanged = inputs.clone();
        let changed = move |change: Vec<_>| {
            (Store(inputs.0.clone().into_iter().chain(change).collect()), choices.clone())
        };
        changes
            .into_iter()
            .map(changed)
            .chain(lists.into_iter().map(move |choices| (unchanged.clone(), choices)))
    }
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
