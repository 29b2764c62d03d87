//! Looks for an interleaving that breaks a claim, among all that small inputs allow.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashSet;

use super::witness::Witnesses;
use crate::{
    base::limits::Deadline,
    interp::{Budget, Ending, Junction, Sampler},
    ir::{PartId, Store},
    logic::{Sort, Terms, Value},
};

const INPUTS: usize = 40;
/// Runs from all inputs together. Those from one input may take half of what is left.
const RUNS: usize = 12_000;
const STEPS: u64 = 400;
const FUEL: u64 = 200_000;

pub fn search(
    witnesses: &mut Witnesses,
    terms: &Terms,
    targets: &BTreeSet<PartId>,
    deadline: Deadline,
) {
    let (mut sampler, mut admitted, mut runs) =
        (Sampler::new(&[witnesses.program], terms), Vec::<Store>::new(), RUNS);
    let is_done = |witnesses: &Witnesses| {
        deadline.passed() || targets.iter().all(|&part| witnesses.show(part))
    };
    for round in 0..10 * INPUTS {
        sampler.size = 1 + round as i64 / 8;
        let inputs = sampler.inputs(&witnesses.inputs, terms, &admitted, deadline);
        if is_done(witnesses) || admitted.len() == INPUTS {
            return;
        }
        // Each run follows some choices that were left untried, and goes on until it meets a known state.
        let (mut waiting, mut seen, least) =
            (VecDeque::from([Vec::new()]), FxHashSet::default(), runs / 2);
        let is_new = !admitted.contains(&inputs);
        while let Some(given) = waiting
            .pop_front()
            .filter(|_| (is_new || round % 8 == 0) && runs > least && !is_done(witnesses))
        {
            runs -= 1;
            let (mut next, mut untried) = (given.iter().cloned(), Vec::new());
            let mut chooser =
                |sort, natural| next.next().unwrap_or_else(|| sampler.choice(sort, natural));
            let mut pilot = |Junction { digest, options, choices }: Junction| {
                let is_fresh = choices.len() >= given.len();
                let goes_on = !is_fresh || seen.insert(digest);
                if is_fresh && goes_on {
                    untried.extend(
                        options
                            .iter()
                            .map(|&option| [choices, &[Value::Int(option.into())]].concat()),
                    );
                }
                goes_on
            };
            let run = witnesses.attempt_piloted(
                terms,
                &inputs,
                &mut chooser,
                Some(&mut pilot),
                Budget { steps: STEPS, fuel: FUEL, deadline },
            );
            waiting.extend(untried.into_iter().filter(|choices| !run.choices.starts_with(choices)));
            let stars = run
                .choices
                .iter()
                .enumerate()
                .skip(given.len())
                .filter(|(_, choice)| choice.sort() == Sort::Bool);
            waiting.extend(stars.map(|(at, choice)| {
                [&run.choices[..at], &[Value::Bool(*choice == Value::Bool(false))]].concat()
            }));
            if given.is_empty()
                && is_new
                && !(matches!(run.ending, Ending::Excluded(_)) && run.choices.is_empty())
            {
                admitted.push(inputs.clone());
            }
        }
    }
}
