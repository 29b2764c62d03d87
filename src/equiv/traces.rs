//! Runs of both programs from the same inputs, from which a schedule and invariants are guessed.

use std::collections::{BTreeMap, BTreeSet};

use super::{Pair, side::Side, summary};
use crate::{
    analysis::constants,
    base::tuning,
    interp::Sampler,
    ir::{Store, restrict},
    logic::{Evaluator, Int},
    refute::Subject,
    vc::{
        Reasoner,
        flow::{self, Trace},
    },
};

/// A constant up to this may be the factor of an unrolling.
const LARGEST_FACTOR: i64 = 130;

/// How many runs to collect.
#[derive(Clone, Copy)]
pub struct Extent {
    /// Each step should be taken in so many runs.
    runs: usize,
    /// The search ends when this many inputs in a row add nothing.
    patience: usize,
    /// Of one run and of all, for a loop that is not unrolled.
    visits: [usize; 2],
}

pub const FEW: Extent = Extent { runs: 9, patience: 14, visits: [110, 1_500] };
pub const MANY: Extent = Extent { runs: 18, patience: 40, visits: [1_000, 12_000] };

pub fn collect(
    pair: &Pair,
    sides: &[Side; 2],
    extent: Extent,
    reasoner: &mut Reasoner,
) -> Vec<[Trace; 2]> {
    let steps = sides.iter().flat_map(|side| side.flow.steps.iter().flatten());
    let steps = steps.filter(|own| own.0 != flow::FAILED).count();
    if sides.iter().all(|side| side.flow.heads().next().is_none()) {
        return Vec::new();
    }
    let factor = factor(pair, sides, reasoner);
    let [longest, all_visits] = extent.visits.map(|own| own * (1 + factor as usize / 8));
    let is_nested =
        sides.iter().any(|side| side.flow.heads().any(|own| side.flow.around(own.0).count() > 1));
    let values = sides
        .iter()
        .flat_map(|side| side.flow.steps.iter().flatten())
        .flat_map(|own| own.1.values.values().copied());
    let values = Vec::from_iter(values);
    let divides = reasoner.terms.divisions(&values) > 0
        && reasoner
            .terms
            .callees(&values)
            .iter()
            .all(|&own| !reasoner.terms.function(own).recursive);
    let assumptions = pair.assumptions(reasoner.terms);
    let (terms, mut sampler) =
        (&*reasoner.terms, Sampler::new(&pair.programs, reasoner.terms).for_traces());
    let (mut traces, mut admitted, mut visits, mut idle) = (Vec::new(), Vec::<Store>::new(), 0, 0);
    let mut coverage = BTreeMap::new();
    for round in 0..8 * extent.patience {
        sampler.size =
            [if is_nested { 2 * factor + 3 } else { 4 * factor + 12 }, factor + 3, 2 * factor + 6]
                [round % 3];
        // A loop that halves a number goes round often only for a large one.
        if divides && idle > 3 && round % 2 == 0 {
            sampler.size = 1 << (8 + round * 5 % 22);
        }
        // Variations on earlier inputs say less, so they are only for a precondition that is hard to meet.
        let earlier = if 3 * admitted.len() < round { &admitted[..] } else { &[] };
        let inputs = pair.sample(&mut sampler, terms, earlier, reasoner.budget);
        let inputs =
            if pair.interface.is_some() { inputs } else { restrict(pair.inputs(), terms, &inputs) };
        let mut evaluator = Evaluator::new(terms, reasoner.budget.within(tuning::MODEL));
        evaluator.invents = true;
        evaluator.bind_all(&inputs.0);
        if assumptions.iter().any(|&own| evaluator.truth(own) != Ok(true)) {
            continue;
        }
        let run = |side: &Side| {
            side.trace(
                &inputs,
                terms,
                longest,
                reasoner.budget.within(6 * tuning::SAMPLE_RUN * (1 + factor as u64 / 8)),
            )
        };
        let first = run(&sides[0]);
        if first.last().is_none_or(|last| last.place == flow::FAILED && pair.refines) {
            continue;
        }
        let both = [first, run(&sides[1])];
        admitted.push(inputs);
        visits += both[0].len() + both[1].len();
        let taken = (0..2).flat_map(|side| {
            both[side].iter().filter_map(move |own| Some((side, own.place, own.step?)))
        });
        let mut is_useful = false;
        for step in BTreeSet::from_iter(taken) {
            let count = coverage.entry(step).or_insert(0);
            is_useful |= *count < extent.runs;
            *count += 1;
        }
        idle = if is_useful { 0 } else { idle + 1 };
        traces.extend((is_useful && !both[1].is_empty()).then_some(both));
        let covered = coverage.values().filter(|&&count| count >= extent.runs).count();
        if covered >= steps
            || idle > extent.patience
            || visits > all_visits
            || reasoner.budget.is_spent()
        {
            break;
        }
    }
    traces
}

/// How many iterations one of some loop may stand for: its least stride, or else a constant of the text.
fn factor(pair: &Pair, sides: &[Side; 2], reasoner: &mut Reasoner) -> i64 {
    let size =
        |own: Int| i64::try_from(&own * own.signum()).ok().filter(|&own| own <= LARGEST_FACTOR);
    let mut factors = Vec::new();
    for side in sides {
        for (place, _) in side.flow.heads() {
            let strides = summary::counters(&side.flow, place, reasoner.terms).into_iter();
            factors.extend(strides.filter_map(|own| size(own.1)).min());
        }
    }
    if pair.interface.is_none() {
        factors.extend(constants(&pair.programs, reasoner.terms).into_iter().filter_map(size));
    }
    factors.into_iter().max().unwrap_or(1)
}
