//! Looks for failing runs by trying inputs: small ones first, then the program's own constants.

use super::witness::Witnesses;
use crate::{
    interp::{Budget, Ending, Sampler, Store},
    limits::Deadline,
    logic::Terms,
    program::PartId,
};

const RUNS: usize = 600;
/// Operations for all runs together. It keeps the search under about a tenth of a second.
const FUEL: u64 = 3_000_000;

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
        let done = witnesses.blame_the_program()
            && open.iter().all(|part| witnesses.found.contains_key(part));
        if done || fuel == 0 || deadline.passed() {
            return;
        }
    }
}
