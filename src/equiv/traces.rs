//! Runs of both programs from the same inputs, from which a schedule and invariants are guessed.

use std::collections::BTreeMap;

use super::{
    Pair,
    side::{Side, Trace},
};
use crate::{
    analysis::constants,
    base::tuning,
    interp::Sampler,
    ir::Store,
    vc::{Reasoner, flow::Place},
};

const TRIES: usize = 300;
/// Each loop should be reached in so many runs, and go round a few times in so many.
const REACHING: usize = 8;
const TURNING: usize = 14;
const FEW_TURNS: usize = 3;
/// The search ends when this many inputs in a row add nothing.
const PATIENCE: usize = 40;
const STEPS: u64 = 3_000;
const ALL_VISITS: usize = 12_000;
/// A constant up to this may be the factor of an unrolling.
const LARGEST_FACTOR: i64 = 130;

pub fn collect(pair: &Pair, sides: &[Side; 2], reasoner: &Reasoner) -> Vec<[Trace; 2]> {
    let (terms, programs) = (&*reasoner.terms, &pair.programs);
    let constants = constants(programs, terms)
        .into_iter()
        .filter_map(|constant| i64::try_from(&constant * constant.signum()).ok());
    let factor = constants.filter(|&constant| constant <= LARGEST_FACTOR).max().unwrap_or(0);
    let (mut sampler, variables) = (Sampler::new(programs, terms), &programs[0].variables);
    sampler.wide = true;

    let (mut traces, mut admitted, mut visits, mut idle) = (Vec::new(), Vec::<Store>::new(), 0, 0);
    let mut coverage: BTreeMap<(usize, Place, bool), usize> = BTreeMap::new();
    let loops: usize = sides.iter().map(|side| side.flow.heads().count()).sum();
    for round in 0..if loops == 0 { 0 } else { TRIES } {
        sampler.size = [6, 20 + 7 * factor, 16, 20 + 7 * factor][round % 4];
        // Variations on earlier inputs say less, so they are only for a precondition that is hard to meet.
        let earlier = if 3 * admitted.len() < round { &admitted[..] } else { &[] };
        let inputs = sampler.inputs(variables, terms, earlier, reasoner.budget);

        let pair = sides.each_ref().map(|side| {
            side.trace(&inputs, terms, (STEPS, reasoner.budget.within(6 * tuning::SAMPLE_RUN)))
        });
        if pair.iter().any(Vec::is_empty) {
            continue;
        }
        admitted.push(inputs);
        visits += pair[0].len() + pair[1].len();

        let mut turns: BTreeMap<(usize, Place), usize> = BTreeMap::new();
        (0..2).for_each(|side| {
            pair[side].iter().for_each(|visit| *turns.entry((side, visit.0)).or_default() += 1)
        });
        let mut is_useful = false;
        for ((side, place), turns) in turns {
            let is_long = turns > FEW_TURNS;
            let count = coverage.entry((side, place, is_long)).or_default();
            is_useful |= *count < if is_long { TURNING } else { REACHING };
            *count += 1;
        }
        idle = if is_useful { 0 } else { idle + 1 };
        traces.extend(is_useful.then_some(pair));
        let covered = coverage.iter().filter(|&(key, &count)| key.2 && count >= TURNING).count();
        if covered == loops || idle > PATIENCE || visits > ALL_VISITS || reasoner.budget.is_spent()
        {
            break;
        }
    }
    traces
}
