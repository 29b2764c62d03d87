//! The search for a run that shows a fault: a broken claim, or two programs that differ.
//!
//! Test inputs, bounded model checking, interleavings and the solver's leads only propose runs. The
//! interpreter is the one judge, and judges the very inputs and choices that a report shows.

mod bounded;
mod claims;
mod interleavings;
mod shrink;
mod testing;

use std::{collections::BTreeMap, rc::Rc};

pub use self::{
    bounded::Unrolling,
    claims::Claims,
    testing::{Lead, Tests},
};
use crate::{
    base::{Budget, Work},
    interp::{ChoicePoint, Chooser, Ending, Machine, Run, Sampler, Scheduler, World, listed},
    ir::{PartId, Program, Store, Variable, restrict},
    logic::{Term, Terms, Value},
};

/// What is in question.
pub trait Subject {
    type Fault: Copy + Ord;

    /// They run from the same inputs. If there are several, they make no choices.
    fn programs(&self) -> &[Program];
    fn inputs(&self) -> &[Variable];
    /// New inputs, or a variation on some `earlier` ones.
    fn sample(
        &self,
        sampler: &mut Sampler,
        terms: &Terms,
        earlier: &[Store],
        budget: Budget,
    ) -> Store {
        sampler.inputs(self.inputs(), terms, earlier, budget)
    }

    /// Simpler inputs, beyond those that differ in one number.
    fn simpler(&self, _inputs: &Store) -> Vec<Store> {
        Vec::new()
    }

    /// What the runs show, each with how many of the choices and steps it takes.
    fn faults(&self, runs: &[Run]) -> Vec<(Self::Fault, (usize, u64))>;
    /// Whether some fault that is suspected has not been found.
    fn has_targets(&self, found: &Found<Self>) -> bool;
    /// Whether more runs would add nothing.
    fn is_settled(&self, found: &Found<Self>) -> bool {
        !self.has_targets(found)
    }
    /// Whether the solver should look for a run that breaks this part.
    fn watches(&self, part: PartId, found: &Found<Self>) -> bool;
    /// Formulas that are satisfiable if some fault shows in the programs, unrolled so far.
    fn suspicions(&self, unrolled: &[Unrolling], terms: &mut Terms) -> Vec<Term>;
}

pub type Found<S> = BTreeMap<<S as Subject>::Fault, Witness>;

#[derive(Clone)]
pub struct Witness {
    pub inputs: Store,
    pub choices: Vec<Value>,
    /// What the abstract actions and tests of compared programs do.
    pub world: World,
    pub runs: Rc<[Run]>,
    /// The steps up to the fault, and the work of the whole runs.
    steps: u64,
    work: Work,
}

pub struct Search<S: Subject> {
    pub subject: S,
    pub found: Found<S>,
    /// The inputs so far that met the precondition.
    pub admitted: Vec<Store>,
    sampler: Sampler,
}

/// One run of each program.
struct Trial<'t> {
    inputs: &'t Store,
    world: World,
    steps: u64,
    budget: Budget,
}

impl<'t> Trial<'t> {
    fn new(inputs: &'t Store, steps: u64, budget: Budget) -> Self {
        Trial { inputs, world: World::new(0), steps, budget }
    }

    /// The runs, and a witness for each fault in them.
    fn run<S: Subject>(
        &self,
        subject: &S,
        terms: &Terms,
        chooser: &mut Chooser,
        mut scheduler: Option<&mut Scheduler>,
    ) -> (Rc<[Run]>, Found<S>) {
        let (inputs, start) = (restrict(subject.inputs(), terms, self.inputs), Budget::spent());
        let run = |program| {
            let is_scheduled = scheduler.is_some();
            let mut chooser = |sort, natural| chooser(sort, natural);
            let mut scheduler =
                |point: ChoicePoint| scheduler.as_mut().is_none_or(|scheduler| scheduler(point));
            let machine = Machine::new(program, terms, (self.steps, self.budget), &mut chooser);
            match subject.programs() {
                [_] if is_scheduled => machine.scheduled(&mut scheduler),
                [_] => machine,
                _ => machine.deterministic(self.world),
            }
            .run(&inputs)
        };
        let runs: Rc<[Run]> = subject.programs().iter().map(run).collect();
        let witness = |(fault, (choices, steps))| {
            let (inputs, choices) = (inputs.clone(), runs[0].choices[..choices].to_vec());
            let (world, runs, work) = (self.world, runs.clone(), Budget::spent() - start);
            (fault, Witness { inputs, choices, world, runs, steps, work })
        };
        let found = subject.faults(&runs).into_iter().map(witness).collect();
        (runs, found)
    }
}

impl<S: Subject> Search<S> {
    pub fn new(subject: S, terms: &Terms) -> Self {
        let sampler = Sampler::new(subject.programs(), terms);
        Search { subject, found: BTreeMap::new(), admitted: Vec::new(), sampler }
    }

    pub fn is_settled(&self) -> bool {
        self.subject.is_settled(&self.found)
    }

    /// Tries inputs and choices that something else has proposed.
    pub fn replay(
        &mut self,
        terms: &Terms,
        (inputs, choices): (&Store, &[Value]),
        steps: u64,
        budget: Budget,
    ) {
        self.attempt(terms, &Trial::new(inputs, steps, budget), Some(&mut listed(choices)), None);
    }

    /// The same with made-up choices.
    pub fn try_inputs(&mut self, terms: &Terms, inputs: &Store, steps: u64, budget: Budget) {
        self.attempt(terms, &Trial::new(inputs, steps, budget), None, None);
    }

    /// Keeps the runs for each fault that they are the first to show. With no chooser, the sampler chooses.
    fn attempt(
        &mut self,
        terms: &Terms,
        trial: &Trial,
        mut chooser: Option<&mut Chooser>,
        scheduler: Option<&mut Scheduler>,
    ) -> Rc<[Run]> {
        let mut chooser = |sort, natural| match &mut chooser {
            Some(chooser) => chooser(sort, natural),
            None => self.sampler.choice(sort, natural),
        };
        let (runs, found) = trial.run(&self.subject, terms, &mut chooser, scheduler);
        found
            .into_iter()
            .for_each(|(fault, witness)| _ = self.found.entry(fault).or_insert(witness));
        runs
    }
}

fn is_excluded(run: &Run) -> bool {
    matches!(run.ending, Ending::Excluded(_))
}
