//! Recurrent sets (Gupta et al., POPL 2008): states that a run reaches and can never leave.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::{Clauses, Entries, Guess, Origin, Seeds, houdini, strategy::Strategy};
use crate::{
    analysis,
    base::{Span, Spent, minimal, tuning},
    interp::{Ending, Machine, Sampler, World, listed},
    ir::{ClaimId, Program, Store},
    logic::{Evaluator, Op, Printer, Sort, Symbol, Term, Terms},
    vc::{
        Reasoner, State,
        flow::{self, Flow, Place},
    },
};

/// A run is followed for this many visits to loops, and the set is guessed from the last few.
const VISITS: usize = 400;
const TAIL: usize = 80;
/// Runs that are tried, their length, and how many of those that don't end are looked into.
const RUNS: i64 = 300;
const STEPS: u64 = 1_500;
const SUSPECTS: usize = 10;
const MOST_PAIRED: usize = 5;
const MOST_CONDITIONS: usize = 12;

/// A loop that a run never leaves, and what holds whenever it is at the guard.
pub struct Recurrence {
    pub entry: ClaimId,
    pub span: Span,
    pub set: String,
}

impl Recurrence {
    /// What to say of the loop.
    pub fn remark(&self) -> String {
        match self.set.as_str() {
            "true" => "the run gets here, and no state leads out of the loop".into(),
            set => format!("the run gets to where `{set}` holds here, and then never leaves"),
        }
    }
}

/// A run that never ends.
pub struct Endless {
    pub inputs: Store,
    /// How it makes each choice.
    pub rules: Vec<(Span, String)>,
    pub recurrence: Recurrence,
}

/// What a set is made of. Each includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Shape {
    Intervals,
    Octagon,
    Cases,
}

struct Closure<'a> {
    flow: &'a Flow,
    seeds: Seeds,
    tail: &'a [flow::Visit],
    live: Vec<BTreeSet<Symbol>>,
    shape: Shape,
    sets: BTreeMap<Place, Vec<Term>>,
}

/// Looks for inputs, and rules for the choices, with which a program provably never ends.
pub fn endless_run(program: &Program, reasoner: &mut Reasoner) -> Option<Endless> {
    let programs = std::slice::from_ref(program);
    let (constants, mut sampler) =
        (analysis::constants(programs, reasoner.terms), Sampler::new(programs, reasoner.terms));
    let (variables, budget) = (analysis::inputs(program, reasoner.terms), reasoner.budget);
    let (mut admitted, mut suspects) = (Vec::new(), Vec::new());
    for round in (0..RUNS).take_while(|_| !budget.is_spent()) {
        let Strategy { program, rules } =
            Strategy::random(program, &constants, &mut sampler.random, reasoner.terms)?;
        sampler.size = 1 + round / 20;
        let inputs = sampler.inputs(&variables, reasoner.terms, &admitted, budget);
        let mut chooser = listed(&[]);
        let machine = Machine::new(
            &program,
            reasoner.terms,
            (STEPS, budget.within(tuning::SAMPLE_RUN)),
            &mut chooser,
        );
        let run = machine.deterministic(World::new(0)).run(&inputs);
        // A run is also stuck when its numbers have grown too large.
        let goes_on =
            matches!(run.ending, Ending::OutOfSteps | Ending::Repeats(_) | Ending::Stuck(..))
                && run.steps > 0;
        let suspect = (inputs.0.clone(), rules.clone());
        if goes_on && !suspects.contains(&suspect) {
            if let Some(recurrence) =
                never_ends(&program, &inputs, &mut reasoner.within(2 * tuning::GOAL))
            {
                return Some(Endless { inputs, rules, recurrence });
            }
            suspects.push(suspect);
            (suspects.len() < SUSPECTS).then_some(())?;
        }
        admitted.extend((!matches!(run.ending, Ending::Excluded(_))).then_some(inputs));
    }
    None
}

/// Proves that the run of a program without calls or choices never ends.
pub fn never_ends(
    program: &Program,
    inputs: &Store,
    reasoner: &mut Reasoner,
) -> Option<Recurrence> {
    let flow = Flow::new(program, reasoner.terms, reasoner.budget).ok()?;
    let trace = flow.trace(
        inputs.clone(),
        reasoner.terms,
        VISITS,
        false,
        reasoner.budget.within(tuning::MODEL),
    );
    let tail = &trace[trace.len().checked_sub(TAIL)?..];
    flow.head(tail[TAIL - 1].place)?;
    // The outermost loop that the run keeps coming back to.
    let last = tail.iter().rev().min_by_key(|own| flow.around(own.place).count())?;
    let (place, head, mut seeds) = (last.place, flow.head(last.place)?, Seeds::default());
    seeds.gather(program, &flow, &|_| Entries::new(), reasoner.terms);
    let live = flow.live(BTreeSet::new(), reasoner.terms);
    let mut closure =
        Closure { flow: &flow, seeds, tail, live, shape: Shape::Intervals, sets: BTreeMap::new() };
    [Shape::Intervals, Shape::Octagon, Shape::Cases].into_iter().find(|&shape| {
        closure.shape = shape;
        houdini(&mut closure, flow.steps.len(), 0, reasoner).is_ok()
            && closure.includes(last, reasoner)
            && closure.is_closed(reasoner)
    })?;
    // The run might yet go round a loop further out.
    let is_reached = |own: &Place| !closure.sets[own].contains(&Term::FALSE);
    flow.heads()
        .map(|own| own.0)
        .filter(is_reached)
        .all(|own| flow.around(own).contains(&place))
        .then_some(())?;
    let mut all = closure.sets[&place].clone();
    all.sort_by_key(|&own| (reasoner.terms.is(Op::Eq, own), reasoner.terms.size(own)));
    let suffices = |some: &[Term], more: &[Term]| {
        closure.sets.insert(place, [some, more].concat());
        reasoner.budget.check().map(|()| closure.is_closed(reasoner))
    };
    let set = minimal(&all, suffices).unwrap_or(all);
    let set = reasoner.terms.all(&set);
    let set = reasoner.terms.readable(set);
    Some(Recurrence { entry: head.entry, span: head.span, set: Printer::show(reasoner.terms, set) })
}

impl Closure<'_> {
    fn includes(&self, visit: &flow::Visit, reasoner: &Reasoner) -> bool {
        let mut evaluator = Evaluator::new(reasoner.terms, reasoner.budget.within(tuning::MODEL));
        evaluator.bind_all(&visit.state.0);
        self.sets[&visit.place].iter().all(|&own| evaluator.truth(own) == Ok(true))
    }

    fn vocabulary(&self, place: Place, terms: &mut Terms) -> super::Vocabulary {
        let mut vocabulary = self.seeds.vocabulary(&self.live[place], &[], false, terms);
        let mut ints = Vec::from_iter(self.live[place].iter().map(|&own| terms.symbol(own)));
        ints.retain(|&own| terms.sort(own) == Sort::Int);
        let (mut forms, few) = (ints.clone(), &ints[..ints.len().min(MOST_PAIRED)]);
        for [&a, &b] in few.iter().array_combinations().filter(|_| self.shape >= Shape::Octagon) {
            forms.extend([terms.minus(a, b), terms.apply(Op::Add, &[a, b])]);
        }
        vocabulary.forms = vocabulary.forms.into_iter().chain(forms).unique().collect();
        if self.shape == Shape::Cases {
            let mut tests = Vec::from_iter(self.seeds.branches.iter().copied());
            tests.retain(|&own| {
                terms.symbols(&[own]).iter().all(|own| self.live[place].contains(own))
            });
            tests.extend(few.iter().map(|&own| terms.apply(Op::Ge, &[own, Term::ZERO])));
            let cases = tests.into_iter().flat_map(|own| [own, terms.opposite(own)]);
            vocabulary.conditions = cases.unique().take(MOST_CONDITIONS).collect();
        }
        vocabulary
    }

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
        let mut guess = Guess::new(self.vocabulary(place, reasoner.terms));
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
