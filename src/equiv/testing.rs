//! Runs both programs. The interpreter is the only judge of a difference.

use super::Pair;
use crate::{
    base::limits::{self, Deadline},
    interp::{Budget, Ending, Machine, Run, Sampler, World, listed, restrict, smaller_inputs},
    ir::{Store, Variable},
    logic::{Op, Terms, Value},
};

/// Operations for making one difference small.
const SHRINKING_FUEL: u64 = 3_000_000;

pub struct Difference {
    pub inputs: Store,
    /// What the abstract actions and tests do.
    pub world: World,
    pub runs: [Run; 2],
}

/// How hard to look.
#[derive(Clone, Copy)]
pub struct Effort {
    pub runs: usize,
    /// The steps of most runs, of every third, and of every twentieth.
    pub steps: [u64; 3],
    pub fuel: u64,
    /// Whether the first run that is cut short is repeated with all the steps that `run` allows.
    pub long_run: bool,
}

pub const GLANCE: Effort =
    Effort { runs: 80, steps: [400, 400, 2_000], fuel: 60_000, long_run: false };
pub const SEARCH: Effort =
    Effort { runs: 1_500, steps: [1_000, 10_000, 200_000], fuel: 12_000_000, long_run: true };

impl Pair {
    fn variables(&self) -> Vec<&Variable> {
        self.programs[0].variables.iter().collect()
    }

    pub fn differing<'a>(&'a self, runs: &'a [Run; 2]) -> impl Iterator<Item = &'a Variable> {
        self.observed.iter().filter(|variable| {
            let values: Vec<Value> = runs
                .iter()
                .flat_map(|run| variable.symbols().map(|symbol| run.state.0[&symbol].clone()))
                .collect();
            Value::apply(if variable.length.is_some() { Op::SameList } else { Op::Eq }, &values)
                == Ok(Value::Bool(false))
        })
    }

    fn run(&self, inputs: &Store, world: World, terms: &Terms, budget: Budget) -> Difference {
        let inputs = restrict(&self.variables(), terms, inputs);
        let runs = self.programs.each_ref().map(|program| {
            Machine::new(program, terms, budget, &mut listed(&[])).deterministic(world).run(&inputs)
        });
        Difference { inputs, world, runs }
    }

    fn is_difference(&self, Difference { runs, .. }: &Difference) -> bool {
        use Ending::{Failed, Finished, Repeats};
        match runs.each_ref().map(|run| run.ending) {
            [Finished, Finished] => {
                self.differing(runs).next().is_some()
                    || self.observes_all && runs[0].world != runs[1].world
            }
            [Failed, Failed] | [Repeats(_), Repeats(_)] => false,
            endings => {
                endings.iter().all(|ending| matches!(ending, Finished | Failed | Repeats(_)))
            }
        }
    }

    /// The difference on inputs that something else has proposed, if there is one.
    pub fn replay(&self, inputs: &Store, terms: &Terms, deadline: Deadline) -> Option<Difference> {
        let budget = Budget { steps: limits::DEFAULT_STEPS, fuel: SEARCH.fuel, deadline };
        Some(self.run(inputs, World::new(0), terms, budget))
            .filter(|found| self.is_difference(found))
    }

    /// Also says whether any input met the preconditions.
    pub fn test(
        &self,
        effort: Effort,
        terms: &Terms,
        deadline: Deadline,
    ) -> Result<Difference, bool> {
        let (mut sampler, variables) =
            (Sampler::new(&self.programs.each_ref(), terms), self.variables());
        let (mut fuel, mut admitted, mut long_run) = (effort.fuel, Vec::new(), effort.long_run);
        for round in 0..effort.runs {
            sampler.size = 1 + (round as i64 / 6).min(12) + round as i64 / 100 * (round as i64 % 8);
            let inputs = sampler.inputs(&variables, terms, &admitted, deadline);
            let budget = Budget {
                steps: effort.steps[if round % 20 == 19 { 2 } else { usize::from(round % 3 == 2) }],
                fuel: fuel.min(effort.fuel / 6),
                deadline,
            };
            let tried = self.run(&inputs, World::new(round as u64), terms, budget);
            if self.is_difference(&tried) {
                return Ok(tried);
            }
            // A loop to a large constant is long whatever the input.
            let is_cut = tried.runs.iter().any(|run| run.ending == Ending::OutOfSteps);
            if is_cut
                && std::mem::take(&mut long_run)
                && let Some(found) = self.replay(&inputs, terms, deadline)
            {
                return Ok(found);
            }
            admitted.extend(
                tried
                    .runs
                    .iter()
                    .all(|run| !matches!(run.ending, Ending::Excluded(_)))
                    .then_some(inputs),
            );
            fuel = fuel.saturating_sub(
                tried.runs.iter().map(|run| run.fuel_used + variables.len() as u64).sum(),
            );
            if fuel == 0 || deadline.passed() {
                break;
            }
        }
        Err(!admitted.is_empty())
    }

    pub fn shrunk(&self, mut best: Difference, terms: &Terms, deadline: Deadline) -> Difference {
        let (mut fuel, variables) = (SHRINKING_FUEL, self.variables());
        'smaller: loop {
            let most = |count: fn(&Run) -> u64| best.runs.iter().map(count).max().unwrap_or(0);
            let budget = Budget {
                steps: 2 * most(|run| run.steps) + 100,
                fuel: 2 * most(|run| run.fuel_used) + 10_000,
                deadline,
            };
            for inputs in smaller_inputs(&variables, &best.inputs) {
                let tried = self.run(&inputs, best.world, terms, budget);
                fuel = fuel.saturating_sub(tried.runs.iter().map(|run| run.fuel_used + 100).sum());
                if fuel == 0 || deadline.passed() {
                    break;
                } else if tried.inputs != best.inputs && self.is_difference(&tried) {
                    best = tried;
                    continue 'smaller;
                }
            }
            return best;
        }
    }
}
