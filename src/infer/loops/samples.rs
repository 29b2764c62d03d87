//! States that real runs reach at the loops.

use std::collections::BTreeMap;

use crate::{
    analysis,
    base::{Budget, tuning},
    interp::{Ending, Machine, Sampler},
    ir::{ClaimId, Program, Store},
    logic::{Evaluator, Term, Terms, Value},
};

/// In one round: runs that meet the assumptions, and tries at that.
const RUNS: usize = 48;
const TRIES: usize = 400;
const STEPS: u64 = 250;
const LONGEST: u64 = 8;
/// For one loop: the states that are taken from a run, and from all.
const PER_RUN: usize = 24;
const MOST: usize = 300;

#[derive(Default)]
pub struct Samples {
    /// Of each run, the first.
    pub arrivals: Vec<Store>,
    pub states: Vec<Store>,
}

/// The inputs grow from run to run.
pub fn collect(
    program: &Program,
    rounds: usize,
    terms: &Terms,
    budget: Budget,
) -> BTreeMap<ClaimId, Samples> {
    let (mut sampler, variables) =
        (Sampler::new(std::slice::from_ref(program), terms), analysis::inputs(program, terms));
    let (mut all, mut admitted) = (BTreeMap::<ClaimId, Samples>::new(), Vec::new());
    let mut seen = rustc_hash::FxHashSet::default();
    // A run must get to the last of many loops.
    let length = (program.body.iter().filter(|own| own.as_loop().is_some()).count() as u64)
        .div_ceil(2)
        .clamp(1, LONGEST);
    for _ in (0..rounds * TRIES).take_while(|_| !budget.is_spent()) {
        sampler.size = 3 + admitted.len() as i64 / 2;
        let inputs = sampler.inputs(&variables, terms, &admitted, budget);
        let mut visits = BTreeMap::<ClaimId, Vec<Store>>::new();
        let mut probe = |entry, state: &dyn Fn() -> Store| {
            let states = visits.entry(entry).or_default();
            states.extend((states.len() < PER_RUN).then(state));
        };
        let mut chooser = |sort, natural| sampler.choice(sort, natural);

        let run = Machine::new(
            program,
            terms,
            (length * STEPS, budget.within(length * tuning::SAMPLE_RUN)),
            &mut chooser,
        )
        .inventive()
        .probed(&mut probe)
        .run(&inputs);
        let counts = !matches!(run.ending, Ending::Excluded(_)) || !visits.is_empty();
        for (entry, states) in visits {
            let samples = all.entry(entry).or_default();
            samples.arrivals.extend(states.first().cloned());
            samples
                .states
                .extend(states.into_iter().filter(|state| seen.insert((entry, state.0.clone()))));
        }
        admitted.extend(counts.then_some(inputs));
        if admitted.len() == rounds * RUNS || variables.is_empty() && run.choices.is_empty() {
            break;
        }
    }
    for Samples { states, .. } in all.values_mut() {
        fastrand::Rng::with_seed(0).shuffle(states);
        states.truncate(MOST);
    }
    all
}

/// Gives the values of terms in `state`, unless they are too dear to work out.
pub fn reader<'t>(
    state: &Store,
    terms: &'t Terms,
    budget: Budget,
) -> impl FnMut(Term) -> Option<Value> + use<'t> {
    let mut evaluator = Evaluator::new(terms, budget);
    evaluator.invents = true;
    evaluator.bind_all(&state.0);
    move |term| {
        evaluator.renew(budget.within(tuning::SAMPLE_TERM));
        evaluator.value(term).ok()
    }
}
