//! Recurrent sets (Gupta et al., POPL 2008): states that a run reaches and can never leave.

use std::collections::{BTreeMap, BTreeSet};

use super::{Clauses, Entries, Guess, Origin, Seeds, houdini};
use crate::{
    base::{Span, Spent, minimal, tuning},
    ir::{Program, Store},
    logic::{Evaluator, Op, Printer, Term},
    vc::{
        Reasoner, State,
        flow::{self, Flow, Place, Trace},
    },
};

/// The set is guessed from the second half of a run that makes so many visits.
const VISITS: usize = 160;

/// A loop that a run never leaves, and what holds whenever it is at the guard.
pub struct Recurrence {
    pub span: Span,
    pub set: String,
}

struct Closure<'a> {
    flow: &'a Flow,
    seeds: Seeds,
    tail: &'a [flow::Visit],
    live: Vec<BTreeSet<crate::logic::Symbol>>,
    sets: BTreeMap<Place, Vec<Term>>,
}

/// Proves that the run of a program without calls or choices never ends.
pub fn never_ends(
    program: &Program,
    inputs: &Store,
    reasoner: &mut Reasoner,
) -> Option<Recurrence> {
    let flow = Flow::new(program, reasoner.terms, reasoner.budget).ok()?;
    let trace: Trace = flow.trace(
        inputs.clone(),
        reasoner.terms,
        VISITS,
        false,
        reasoner.budget.within(tuning::MODEL),
    );
    let place = trace.last().filter(|_| trace.len() == VISITS)?.place;
    let (span, mut seeds) = (flow.head(place)?.span, Seeds::default());
    seeds.gather(program, &flow, &|_| Entries::new(), reasoner.terms);
    let live = flow.live(BTreeSet::new(), reasoner.terms);
    let mut closure =
        Closure { flow: &flow, seeds, tail: &trace[VISITS / 2..], live, sets: BTreeMap::new() };
    houdini(&mut closure, flow.steps.len(), 0, reasoner).ok()?;
    let last = &trace[VISITS - 1].state;
    let mut evaluator = Evaluator::new(reasoner.terms, reasoner.budget.within(tuning::MODEL));
    evaluator.bind_all(&last.0);
    closure.sets[&place].iter().all(|&own| evaluator.truth(own) == Ok(true)).then_some(())?;
    closure.is_closed(reasoner).then_some(())?;
    let all = closure.sets[&place].clone();
    let suffices = |some: &[Term], more: &[Term]| {
        closure.sets.insert(place, [some, more].concat());
        reasoner.budget.check().map(|()| closure.is_closed(reasoner))
    };
    let set = minimal(&all, suffices).unwrap_or(all);
    let set = reasoner.terms.all(&set);
    let set = reasoner.terms.readable(set);
    Some(Recurrence { span, set: Printer::show(reasoner.terms, set) })
}

impl Closure<'_> {
    /// Whether each step from the sets leads into them. Nothing holds at a final place.
    fn is_closed(&mut self, reasoner: &mut Reasoner) -> bool {
        self.flow.heads().all(|(place, _)| {
            self.successors(place, reasoner).into_iter().all(|(to, state)| {
                let set = if flow::is_final(to) {
                    Term::FALSE
                } else {
                    reasoner.terms.fold(Op::And, &self.sets[&to])
                };
                let goal = state.value(reasoner.terms, set);
                reasoner.proves(&state.path, goal)
            })
        })
    }

    fn successors(&self, place: Place, reasoner: &mut Reasoner) -> Vec<(Place, State)> {
        let Some(state) = State::solved(reasoner.terms, &self.sets[&place]).0 else {
            return Vec::new();
        };
        self.flow.steps[place]
            .iter()
            .filter_map(|(to, step)| Some((*to, state.then(reasoner.terms, step)?)))
            .collect()
    }
}

impl Clauses for Closure<'_> {
    type Error = Spent;
    const IS_TRUSTED: bool = false;

    fn steps(
        &mut self,
        place: usize,
        reasoner: &mut Reasoner,
    ) -> Result<Vec<(usize, State)>, Spent> {
        Ok(self
            .successors(place, reasoner)
            .into_iter()
            .filter(|own| !flow::is_final(own.0))
            .collect())
    }

    fn first_guess(&mut self, place: usize, reasoner: &mut Reasoner) -> Guess {
        let mut guess =
            Guess::new(self.seeds.vocabulary(&self.live[place], &[], false, reasoner.terms));
        for visit in self.tail.iter().filter(|own| own.place == place) {
            let mut evaluator =
                Evaluator::new(reasoner.terms, reasoner.budget.within(tuning::MODEL));
            evaluator.bind_all(&visit.state.0);
            guess.admit(&mut |term| evaluator.value(term).ok(), Origin::Run);
        }
        guess
    }

    fn update(&mut self, place: usize, conjuncts: Vec<Term>) -> Vec<usize> {
        self.sets.insert(place, conjuncts);
        vec![place]
    }
}
