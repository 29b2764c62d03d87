//! Explicit-state model checking: all interleavings that small inputs allow.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::{Search, Subject, Trial, is_excluded};
use crate::{
    base::{Budget, tuning},
    interp::{ChoicePoint, Sampler},
    ir::Store,
    logic::{Sort, Terms, Value},
};

const INPUTS: usize = 40;
/// Runs from all inputs together. Those from one input may take half of what is left.
const RUNS: usize = 12_000;
const STEPS: u64 = 400;

impl<S: Subject> Search<S> {
    pub(super) fn interleave(&mut self, terms: &Terms, budget: Budget) {
        let (mut sampler, mut admitted, mut runs) =
            (Sampler::new(self.subject.programs(), terms), Vec::<Store>::new(), RUNS);
        for round in 0..10 * INPUTS {
            sampler.size = 1 + round as i64 / 8;
            let inputs = sampler.inputs(self.subject.inputs(), terms, &admitted, budget);
            // Each run follows some choices that were left untried, and goes on until it meets a known state.
            let (mut waiting, mut seen, least) =
                (VecDeque::from([Vec::new()]), FxHashSet::default(), runs / 2);
            let is_new = !admitted.contains(&inputs);
            while let Some(given) =
                waiting.pop_front().filter(|_| (is_new || round % 8 == 0) && runs > least)
            {
                if budget.is_spent()
                    || !self.subject.has_targets(&self.found)
                    || admitted.len() > INPUTS
                {
                    return;
                }
                runs -= 1;
                let (mut next, mut untried) = (given.iter().cloned(), Vec::new());
                let mut chooser =
                    |sort, natural| next.next().unwrap_or_else(|| sampler.choice(sort, natural));
                let mut scheduler = |ChoicePoint { digest, options, choices }: ChoicePoint| {
                    let is_fresh = choices.len() >= given.len();
                    let goes_on = !is_fresh || seen.insert(digest);
                    let others = options.iter().filter(|_| is_fresh && goes_on);
                    untried.extend(
                        others.map(|&option| [choices, &[Value::Int(option.into())]].concat()),
                    );
                    goes_on
                };
                let trial = Trial::new(&inputs, STEPS, budget.within(6 * tuning::SAMPLE_RUN));
                let run = &self.attempt(terms, &trial, Some(&mut chooser), Some(&mut scheduler))[0];
                waiting.extend(
                    untried.into_iter().filter(|choices| !run.choices.starts_with(choices)),
                );
                let made = run.choices.iter().enumerate().skip(given.len());
                waiting.extend(made.filter(|own| own.1.sort() == Sort::Bool).map(
                    |(at, choice)| {
                        [&run.choices[..at], &[Value::Bool(*choice == Value::Bool(false))]].concat()
                    },
                ));
                if given.is_empty() && is_new && !(is_excluded(run) && run.choices.is_empty()) {
                    admitted.push(inputs.clone());
                }
            }
        }
    }
}
