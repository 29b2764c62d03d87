//! Looks for failing runs by trying inputs: small ones first, then the program's own constants.

use super::witness::Witnesses;
use crate::{
    base::limits::{self, Deadline},
    infer::loops::Lead,
    interp::{self, Budget, Ending, Sampler},
    ir::{PartId, Store},
    logic::{Sort, Terms, Value},
};

const RUNS: usize = 600;
/// Operations for all runs together. It keeps the search under about a tenth of a second.
const FUEL: u64 = 3_000_000;

/// The sizes of inputs for long runs, and the runs at each.
const LONG_SIZES: [i64; 6] = [40, 150, 500, 1_500, 5_000, 20_000];
const LONG_RUNS: usize = 6;
/// Operations for the runs of one lead, which is enough for all the steps that `run` allows.
const LEAD_FUEL: u64 = 12_000_000;

/// Tries inputs until each of `open` has a witness and the program is known to be at fault.
/// `seeds` are inputs that the solver proposed.
pub fn test(
    witnesses: &mut Witnesses,
    terms: &Terms,
    open: &[PartId],
    seeds: Vec<Store>,
    deadline: Deadline,
) {
    let program = witnesses.program;
    let mut sampler = Sampler::new(&[program], terms);
    let (mut fuel, mut admitted) = (FUEL, Vec::new());
    let mut seeds = seeds.into_iter();
    for round in 0..RUNS + seeds.len() {
        sampler.size = (round as f64).sqrt() as i64 / 2 + 1;
        let (inputs, steps) = match seeds.next() {
            Some(seed) => (seed, 20_000),
            None => (
                sampler.inputs(&witnesses.inputs, terms, &admitted, deadline),
                if round % 16 == 15 { 20_000 } else { 500 },
            ),
        };
        let budget = Budget { steps, fuel: fuel.min(FUEL / 4), deadline };
        let run = witnesses.attempt(
            terms,
            &inputs,
            &mut |sort, natural| sampler.choice(sort, natural),
            budget,
        );
        if !matches!(run.ending, Ending::Excluded(_)) {
            admitted.push(inputs);
        }
        fuel = fuel.saturating_sub(run.fuel_used + 10 * program.symbols.len() as u64);
        let done = witnesses.blame_the_program() && open.iter().all(|&part| witnesses.show(part));
        if done || fuel == 0 || deadline.passed() {
            return;
        }
    }
}

/// Tries large inputs, for bugs that take many iterations to show.
pub fn test_at_length(witnesses: &mut Witnesses, terms: &Terms, deadline: Deadline) {
    let (mut sampler, mut fuel) = (Sampler::new(&[witnesses.program], terms), 2 * FUEL);
    for size in LONG_SIZES.into_iter().flat_map(|size| [size; LONG_RUNS]) {
        if witnesses.blame_the_program() || fuel == 0 || deadline.passed() {
            return;
        }
        sampler.size = size;
        let inputs = sampler.inputs(&witnesses.inputs, terms, &[], deadline);
        let budget =
            Budget { steps: 20 * size as u64 + 20_000, fuel: fuel.min(FUEL / 4), deadline };
        let run = witnesses.attempt(
            terms,
            &inputs,
            &mut |sort, natural| sampler.choice(sort, natural),
            budget,
        );
        fuel = fuel.saturating_sub(run.fuel_used);
    }
}

/// Runs the program from each lead. Where it has `*`s, any number in the lead may be how often one
/// must be true.
pub fn follow(witnesses: &mut Witnesses, terms: &Terms, leads: &[Lead], deadline: Deadline) {
    // What the `*`s of one iteration choose.
    const PATTERNS: [&[bool]; 3] = [&[true], &[true, true], &[true, false]];
    for Lead { state, choices } in leads {
        let numbers = state.0.values().map(Value::as_length);
        let constants = interp::constants(&[witnesses.program], terms)
            .into_iter()
            .map(|number| Value::Int(number).as_length());
        let counts: std::collections::BTreeSet<usize> =
            numbers.chain(constants).flat_map(|count| [count, count.saturating_add(1)]).collect();
        let mut fuel = LEAD_FUEL;
        for (count, pattern) in
            counts.into_iter().flat_map(|count| PATTERNS.map(|pattern| (count, pattern)))
        {
            let (mut stars, mut values) = (
                pattern.iter().cycle().take(count.saturating_mul(pattern.len())),
                interp::listed(choices),
            );
            let mut has_stars = false;
            let mut chooser = |sort, natural| {
                has_stars |= sort == Sort::Bool;
                if sort == Sort::Bool {
                    Value::Bool(stars.next() == Some(&true))
                } else {
                    values(sort, natural)
                }
            };
            let run = witnesses.attempt(
                terms,
                state,
                &mut chooser,
                Budget { steps: limits::DEFAULT_STEPS, fuel, deadline },
            );
            fuel = fuel.saturating_sub(run.fuel_used);
            if witnesses.blame_the_program() || deadline.passed() {
                return;
            }
            if !has_stars || fuel == 0 {
                break;
            }
        }
    }
}
