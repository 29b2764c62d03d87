//! Random testing: small inputs first, then the program's own constants, then large ones.

use std::{collections::BTreeSet, ops::Range};

use super::{Search, Subject, Trial, is_excluded};
use crate::{
    analysis,
    base::{Budget, limits, tuning},
    interp::{Ending, World, listed},
    ir::Store,
    logic::{Sort, Terms, Value},
};

/// The sizes of inputs for long runs.
const LARGE: [i64; 6] = [40, 150, 500, 1_500, 5_000, 20_000];

/// How hard to look.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tests {
    Few,
    Usual,
    /// More, for longer, with one run that gets all the steps that `run` allows.
    Many,
    /// For faults that take many iterations to show.
    Large,
}

/// The start of a run that may show a fault, as far as the solver can tell.
pub struct Lead {
    pub state: Store,
    /// What `havoc` chooses.
    pub choices: Vec<Value>,
}

impl<S: Subject> Search<S> {
    pub fn test(&mut self, tests: Tests, terms: &Terms, budget: Budget) {
        // The steps are those of most runs, and of every sixteenth.
        let (rounds, steps, allowance): (Range<i64>, _, _) = match tests {
            Tests::Few => (0..80, [400, 2_000], tuning::FEW_RUNS),
            Tests::Usual => (0..600, [500, 20_000], tuning::RUNS),
            Tests::Many => (600..1_500, [5_000, 200_000], tuning::LONG_RUNS),
            Tests::Large => (0..6 * LARGE.len() as i64, [420_000; 2], tuning::LONG_RUNS / 2),
        };
        let (own, mut insists) = (budget.within(allowance), tests == Tests::Many);
        for round in rounds.take_while(|_| !own.is_spent()) {
            if self.is_settled() {
                return;
            }
            let (size, earlier) = match tests {
                Tests::Large => (LARGE[round as usize / 6], &[][..]),
                _ => (1 + (round / 6).min(12) + round / 100 * (round % 8), &self.admitted[..]),
            };
            self.sampler.size = size;
            let inputs = self.subject.sample(&mut self.sampler, terms, earlier, own);
            let steps = steps[usize::from(round % 16 == 15)].min(if tests == Tests::Large {
                20 * size as u64 + 20_000
            } else {
                u64::MAX
            });
            let trial = Trial {
                inputs: &inputs,
                world: World::new(round as u64),
                steps,
                budget: own.within(allowance / 5),
            };
            let runs = self.attempt(terms, &trial, None, None);
            // A loop to a large constant is long whatever the input.
            if runs.iter().any(|run| run.ending == Ending::OutOfSteps)
                && std::mem::take(&mut insists)
            {
                self.replay(terms, (&inputs, &[]), limits::DEFAULT_STEPS, budget.within(allowance));
            }
            self.admitted
                .extend((tests != Tests::Large && !runs.iter().any(is_excluded)).then_some(inputs));
        }
    }

    /// Runs the program from each lead. Where it has `*`s, any number in the lead may be how often one
    /// must be true.
    pub fn follow(&mut self, leads: &[Lead], terms: &Terms, budget: Budget) {
        // What the `*`s of one iteration choose.
        const PATTERNS: [&[bool]; 3] = [&[true], &[true, true], &[true, false]];
        let (constants, known) = (
            analysis::constants(self.subject.programs(), terms),
            budget.within(2 * tuning::LONG_RUNS),
        );
        for Lead { state, choices } in leads {
            let numbers =
                state.0.values().cloned().chain(constants.iter().cloned().map(Value::Int));
            let counts: BTreeSet<usize> = numbers
                .map(|number| number.as_length())
                .flat_map(|count| [count, count.saturating_add(1)])
                .collect();
            let trial = Trial::new(state, limits::DEFAULT_STEPS, known.within(tuning::LONG_RUNS));
            for (count, pattern) in
                counts.into_iter().flat_map(|count| PATTERNS.map(|own| (count, own)))
            {
                let mut stars = pattern.iter().cycle().take(count.saturating_mul(pattern.len()));
                let (mut values, mut has_stars) = (listed(choices), false);
                let mut chooser = |sort, natural| {
                    has_stars |= sort == Sort::Bool;
                    if sort == Sort::Bool {
                        Value::Bool(stars.next() == Some(&true))
                    } else {
                        values(sort, natural)
                    }
                };
                self.attempt(terms, &trial, Some(&mut chooser), None);
                if self.is_settled() {
                    return;
                } else if !has_stars || trial.budget.is_spent() {
                    break;
                }
            }
        }
    }
}
