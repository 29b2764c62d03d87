//! Asks z3 for an input on which the programs differ within a few iterations.

use std::collections::BTreeMap;

use super::{Pair, testing::Difference};
use crate::{
    infer::{
        Late, Reasoner, State,
        flow::{self, Flow, Place},
    },
    ir::{Store, Variable},
    logic::{Op, Role, Term},
    smt::{Obligation, Outcome},
};

/// How many steps from guard to guard both programs may take.
const DEPTHS: [usize; 8] = [1, 2, 3, 5, 8, 16, 36, 80];

/// The runs of one program so far, by where they are.
type Front = BTreeMap<Place, State>;

pub fn search(
    pair: &Pair,
    deepest: usize,
    reasoner: &mut Reasoner,
) -> Result<Option<Difference>, Late> {
    let flows = [Flow::new(&pair.programs[0], reasoner)?, Flow::new(&pair.programs[1], reasoner)?];
    let (mut fronts, mut done) =
        ([(); 2].map(|()| Front::from([(flow::START, State::default())])), 0);
    for depth in DEPTHS.into_iter().filter(|&depth| depth <= deepest) {
        for _ in done..depth {
            for (front, flow) in fronts.iter_mut().zip(&flows) {
                *front = advance(front, flow, reasoner)?;
            }
        }
        done = depth;
        let mut at = |side: usize, place| {
            fronts[side].get(&place).map_or(Term::FALSE, |state| reasoner.terms.all(&state.facts))
        };
        let [ended, failed, excluded] = [flow::END, flow::FAILED, flow::EXCLUDED]
            .map(|place| [0, 1].map(|side| at(side, place)));
        let mut unequal = Vec::new();
        if let [Some(a), Some(b)] = fronts.each_ref().map(|front| front.get(&flow::END)) {
            for symbol in pair.observed.iter().flat_map(Variable::symbols) {
                unequal.push(
                    reasoner
                        .apply(Op::Ne, &[a, b].map(|state| reasoner.read(&state.values, symbol))),
                );
            }
        }
        let terms = &mut *reasoner.terms;
        let unequal = terms.fold(Op::Or, &unequal);
        let plain =
            [&[ended[0], ended[1], unequal][..], &[ended[0], failed[1]], &[failed[0], ended[1]]]
                .map(|case| terms.fold(Op::And, case));
        let plain = terms.fold(Op::Or, &plain);
        // One may have stopped while the other goes round for ever.
        let stopped =
            [0, 1].map(|side| terms.fold(Op::Or, &[ended[side], failed[side], excluded[side]]));
        for suspicion in [plain, terms.fold(Op::Ne, &stopped)] {
            reasoner.in_time()?;
            let obligation = Obligation {
                assumptions: pair.assumptions(reasoner.terms),
                goal: reasoner.terms.not(suspicion),
                of_runs: true,
                hidden: None,
            };
            if suspicion != Term::FALSE
                && let Outcome::Counterexample(model) =
                    reasoner.prover.prove(reasoner.terms, &obligation, reasoner.deadline.share(2))
                && let Some(found) = pair.replay(&Store(model.0), reasoner.terms, reasoner.deadline)
            {
                return Ok(Some(found));
            }
        }
        if fronts.iter().flat_map(Front::keys).all(|&place| flow::is_final(place)) {
            break;
        }
    }
    Ok(None)
}

fn advance(front: &Front, flow: &Flow, reasoner: &mut Reasoner) -> Result<Front, Late> {
    let mut next: Front = front
        .iter()
        .filter(|(place, _)| flow::is_final(**place))
        .map(|(&place, state)| (place, state.clone()))
        .collect();
    for (&place, state) in front {
        for (to, step) in &flow.steps[place] {
            reasoner.in_time()?;
            if let Some(state) = reasoner.then(state, step) {
                let merged = next.get(to).map(|earlier| reasoner.merge(&state, earlier));
                next.insert(*to, merged.unwrap_or(state));
            }
        }
    }
    // Names keep the terms small for the evaluator, which checks the solver's answer.
    for (&symbol, value) in next.values_mut().flat_map(|state| &mut state.values) {
        if reasoner.terms.size(*value) > 40 {
            let name = reasoner.terms.fresh_like(symbol, Role::Defined(*value));
            *value = reasoner.terms.symbol(name);
        }
    }
    Ok(next)
}
