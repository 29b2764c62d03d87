//! A program cut at the guards of its loops, with the paths between those as guarded assignments.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::{Executor, Form, State, Stop, Walk};
use crate::{
    base::{Budget, Span, Spent},
    ir::{Cfg, ClaimId, Program, Statement, Store},
    logic::{Evaluator, Symbol, Term, Terms, Values},
};

pub type Place = usize;
pub const START: Place = 0;
pub const END: Place = 1;
/// A divisor, index or `nat` was wrong.
pub const FAILED: Place = 2;
/// An `assume` was false.
pub const EXCLUDED: Place = 3;
const FIRST_LOOP: Place = 4;

pub fn is_final(place: Place) -> bool {
    (END..FIRST_LOOP).contains(&place)
}

pub struct Head {
    pub span: Span,
    pub guard: Term,
    pub in_guard: Vec<Symbol>,
    pub entry: ClaimId,
    pub must_end: bool,
    pub written: BTreeSet<Symbol>,
    parent: Option<Place>,
}

/// A run at a place, and which of the steps from there it takes.
pub struct Visit {
    pub place: Place,
    pub state: Store,
    pub step: Option<usize>,
}

/// From the start on. It is cut short unless its last place is final.
pub type Trace = Vec<Visit>;

pub struct Flow {
    heads: Vec<Head>,
    /// By place: where a step leads, on what condition, and what it writes. Exactly one applies.
    pub steps: Vec<Vec<(Place, State)>>,
}

impl Flow {
    /// The program must make no choices.
    pub fn new(program: &Program, terms: &mut Terms, budget: Budget) -> Result<Self, Spent> {
        let cfg = Cfg::new(&program.body);
        let (loops, mut heads) = (cfg.loops(), Vec::<Head>::new());
        let places: FxHashMap<ClaimId, Place> =
            loops.iter().map(|own| own.1.entry).zip(FIRST_LOOP..).collect();
        for (_, parts) in &loops {
            heads.push(Head {
                span: parts.guard.span,
                guard: terms.normal(parts.guard.test.unwrap_or(Term::TRUE)),
                in_guard: terms.symbols(parts.guard.test.as_slice()),
                entry: parts.entry,
                must_end: parts.must_end,
                written: parts.written(program),
                parent: None,
            });
        }
        // An inner loop comes after those around it, so the nearest has the last word.
        for (place, (_, parts)) in (FIRST_LOOP..).zip(&loops) {
            for inner in parts.statements().into_iter().filter_map(Statement::as_loop) {
                heads[places[&inner.entry] - FIRST_LOOP].parent = Some(place);
            }
        }
        // Paths that step the loops' counters differently are kept apart.
        let apart = &terms.symbols(&Vec::from_iter(heads.iter().map(|head| head.guard)));
        let walk = Walk { rounds: None, instructions: usize::MAX, watched: &|_| true, apart };
        let (mut executor, any) = (Executor::new(program, terms), State::any(Form::Normal));
        let mut steps = vec![Vec::new(); FIRST_LOOP + loops.len()];
        for from in [START].into_iter().chain(FIRST_LOOP..steps.len()) {
            let starts = match from.checked_sub(FIRST_LOOP).map(|at| loops[at]) {
                None => vec![(cfg.start, any.clone())],
                Some((node, parts)) => {
                    let outcomes =
                        cfg.nodes[node].1.into_iter().zip(executor.split(&any, &parts.guard));
                    outcomes.filter_map(|(next, state)| Some((next, state?))).collect()
                }
            };
            // The step that goes round again comes last.
            let mut arrivals = BTreeMap::<(bool, Place), Vec<State>>::new();
            for (stop, state) in executor.walk(&cfg, starts, &walk, budget)? {
                let (to, state) = match stop {
                    Stop::End => (END, state),
                    Stop::Broken => (FAILED, state.with_values(Values::new())),
                    Stop::Excluded => (EXCLUDED, state.with_values(Values::new())),
                    Stop::Guard(node) => {
                        (FIRST_LOOP + loops.iter().take_while(|own| own.0 != node).count(), state)
                    }
                };
                arrivals.entry((to == from, to)).or_default().push(state);
            }
            for ((_, to), states) in arrivals {
                steps[from]
                    .extend(executor.joined(states, apart).into_iter().map(|state| (to, state)));
            }
        }
        Ok(Flow { heads, steps })
    }

    pub fn head(&self, place: Place) -> Option<&Head> {
        self.heads.get(place.checked_sub(FIRST_LOOP)?)
    }

    /// In the order of the text.
    pub fn heads(&self) -> impl DoubleEndedIterator<Item = (Place, &Head)> {
        self.heads.iter().enumerate().map(|(at, head)| (FIRST_LOOP + at, head))
    }

    /// The loop at `place`, and those around it.
    pub fn around(&self, place: Place) -> impl Iterator<Item = Place> {
        std::iter::successors(self.head(place).map(|_| place), |&inner| self.head(inner)?.parent)
    }

    /// A run, which fails where no step applies. Unless it `invents` them, it stops at unspecified values.
    pub fn trace(
        &self,
        mut state: Store,
        terms: &Terms,
        visits: usize,
        invents: bool,
        budget: Budget,
    ) -> Trace {
        let (mut evaluator, mut trace, mut place) =
            (Evaluator::new(terms, budget), Trace::new(), START);
        evaluator.invents = invents;
        evaluator.bind_all(&state.0);
        let facts = Vec::from_iter(
            self.steps
                .iter()
                .map(|steps| Vec::from_iter(steps.iter().map(|own| own.1.path.facts()))),
        );
        while trace.len() < visits {
            let step = facts[place]
                .iter()
                .rposition(|own| own.iter().all(|&fact| evaluator.truth(fact) == Ok(true)));
            if evaluator.spend(4 * state.0.len()).is_err() || budget.is_spent() {
                break;
            }
            trace.push(Visit { place, state: state.clone(), step });
            let Some((to, step)) = step.map(|at| &self.steps[place][at]) else {
                trace.extend((!is_final(place)).then_some(Visit {
                    place: FAILED,
                    state,
                    step: None,
                }));
                break;
            };
            let written = step
                .values
                .iter()
                .map(|(&symbol, &value)| Some((symbol, evaluator.value(value).ok()?)));
            let Some(written) = written.collect::<Option<BTreeMap<_, _>>>() else { break };
            evaluator.bind_all(&written);
            state.0.extend(written);
            place = *to;
        }
        trace
    }

    /// By place, the symbols whose values may matter later, if `observed` are those at the end.
    pub fn live(&self, observed: BTreeSet<Symbol>, terms: &Terms) -> Vec<BTreeSet<Symbol>> {
        let mut live = vec![BTreeSet::new(); self.steps.len()];
        live[END] = observed;
        loop {
            let before: usize = live.iter().map(BTreeSet::len).sum();
            for (place, steps) in self.steps.iter().enumerate().rev() {
                for (to, step) in steps {
                    let values = live[*to].iter().map(|&symbol| terms.read(&step.values, symbol));
                    let read: Vec<Term> = values.chain(step.path.facts()).collect();
                    live[place].extend(terms.symbols(&read));
                }
            }
            if live.iter().map(BTreeSet::len).sum::<usize>() == before {
                return live;
            }
        }
    }
}
