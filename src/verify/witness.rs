//! Runs that break claims. The interpreter is the only judge: whatever proposes an input, it counts
//! only once it has been run, made small, and run again from the input and choices that are shown.

use std::collections::BTreeMap;

use crate::{
    base::limits::Deadline,
    interp::{
        Breach, Budget, Chooser, Junction, Machine, Pilot, Run, restrict, smaller_inputs,
        smaller_values,
    },
    ir::{PartId, Program, Store, Variable},
    logic::{Terms, Value},
};

/// Operations for shrinking one witness.
const SHRINKING_FUEL: u64 = 1_500_000;

#[derive(Clone)]
pub struct Witness {
    pub inputs: Store,
    pub choices: Vec<Value>,
    pub breach: Breach,
    fuel: u64,
}

pub struct Witnesses<'a> {
    /// The one that is run, and the one that is proved.
    pub program: &'a Program,
    proved: &'a Program,
    pub inputs: Vec<&'a Variable>,
    pub found: BTreeMap<PartId, Witness>,
}

impl<'a> Witnesses<'a> {
    pub fn new(program: &'a Program, terms: &Terms) -> Self {
        let (program, proved) = (program.runnable(), program);
        Witnesses { program, proved, inputs: program.inputs(terms), found: BTreeMap::new() }
    }

    /// Whether a run shows that a part of the proved program is false.
    pub fn show(&self, part: PartId) -> bool {
        self.found.contains_key(&self.proved.origin(part))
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
        self.attempt_piloted(terms, inputs, chooser, None, budget)
    }

    pub fn attempt_piloted(
        &mut self,
        terms: &Terms,
        inputs: &Store,
        chooser: &mut Chooser,
        mut pilot: Option<&mut Pilot>,
        budget: Budget,
    ) -> Run {
        let (inputs, has_pilot) = (restrict(&self.inputs, terms, inputs), pilot.is_some());
        let (mut chooser, mut pilot) = (
            |sort, natural| chooser(sort, natural),
            |junction: Junction| pilot.as_mut().is_none_or(|pilot| pilot(junction)),
        );
        let machine = Machine::new(self.program, terms, budget, &mut chooser);
        let run = if has_pilot { machine.piloted(&mut pilot) } else { machine }.run(&inputs);
        for (&part, breach) in &run.breaches {
            let choices = run.choices[..breach.choices].to_vec();
            let witness = || Witness {
                inputs: inputs.clone(),
                choices,
                breach: breach.clone(),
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

    /// The witness for `part`, made as small as simple steps allow.
    pub fn shrunk(&self, terms: &Terms, part: PartId, deadline: Deadline) -> Option<Witness> {
        let mut best = self.found.get(&part)?.clone();
        let mut fuel = SHRINKING_FUEL;
        'smaller: while fuel > 0 && !deadline.passed() {
            for (inputs, choices) in self.smaller(&best) {
                let inputs = restrict(&self.inputs, terms, &inputs);
                let budget = Budget {
                    steps: 2 * best.breach.steps + 100,
                    fuel: (2 * best.fuel + 10_000).min(fuel),
                    deadline,
                };
                let run =
                    Machine::new(self.program, terms, budget, &mut crate::interp::listed(&choices))
                        .run(&inputs);
                fuel = fuel.saturating_sub(run.fuel_used + 100 + self.program.symbols.len() as u64);
                match run.breaches.get(&part) {
                    Some(breach)
                        if inputs != best.inputs
                            || breach.choices <= choices.len()
                                && run.choices[..breach.choices] != best.choices =>
                    {
                        let choices = run.choices[..breach.choices].to_vec();
                        best = Witness {
                            inputs,
                            choices,
                            breach: breach.clone(),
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
        let mut lists = Vec::new();
        for (at, choice) in choices.iter().enumerate().take(16) {
            lists.push([&choices[..at], &choices[at + 1..]].concat());
            lists.extend(
                smaller_values(choice)
                    .into_iter()
                    .map(|value| [&choices[..at], &[value], &choices[at + 1..]].concat()),
            );
        }
        let changed =
            smaller_inputs(&self.inputs, &inputs).map(move |inputs| (inputs, choices.clone()));
        changed.chain(lists.into_iter().map(move |choices| (inputs.clone(), choices)))
    }
}
