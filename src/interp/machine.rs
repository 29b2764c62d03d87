//! One run of a program.
//!
//! A run goes on past a false assertion or invariant. If the postcondition then holds, the
//! annotation is the likelier culprit, and the report can say so.

use std::collections::BTreeMap;

use super::{Store, World, restrict};
use crate::{
    limits::Deadline,
    logic::{Evaluator, Int, Sort, Stuck, Term, Terms, Value},
    program::{Action, Assumption, ClaimId, Guard, Loop, PartId, Program, Statement},
    syntax::Span,
};

/// Picks the outcome of a `*`, or a value for `havoc`. Its arguments are the sort and whether the
/// value must be at least 0.
pub type Chooser<'a> = dyn FnMut(Sort, bool) -> Value + 'a;

/// Makes the given choices, and after them chooses 0, false or zeros.
pub fn listed(choices: &[Value]) -> impl FnMut(Sort, bool) -> Value {
    let mut choices = choices.iter();
    move |sort, _| choices.next().cloned().unwrap_or_else(|| Value::zero(sort))
}

/// Is told of each step: its text, a guard's outcome as written, and the state after it.
pub type Observer<'a> = dyn FnMut(Span, Option<bool>, &dyn Fn() -> Store) + 'a;

/// Is told the state each time a loop's invariant must hold, with the loop's first claim.
pub type Probe<'a> = dyn FnMut(ClaimId, &dyn Fn() -> Store) + 'a;

#[derive(Clone, Copy)]
pub struct Budget {
    /// Assignments and guards.
    pub steps: u64,
    /// Operations of the evaluator.
    pub fuel: u64,
    pub deadline: Deadline,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Finished,
    /// A divisor, index or `nat` was wrong. The breach is among the run's.
    Failed,
    /// The precondition or an `assume` is false, so the run does not count.
    Excluded(Span),
    /// The choice with this index has the wrong type.
    BadChoice(usize, Span),
    Stuck(Stuck, Span),
    OutOfSteps,
    /// The loop with this guard came back to a state that it had been in, so it never ends.
    Repeats(Span),
}

/// The first moment at which a part of a claim was false.
#[derive(Clone)]
pub struct Breach {
    pub state: Store,
    /// How many choices had been made.
    pub choices: usize,
    pub steps: u64,
}

pub struct Run {
    pub ending: Ending,
    pub breaches: BTreeMap<PartId, Breach>,
    /// The parts whose truth could not be worked out.
    pub unchecked: BTreeMap<PartId, Stuck>,
    pub choices: Vec<Value>,
    pub state: Store,
    pub steps: u64,
    pub fuel_used: u64,
    pub world: Option<World>,
}

/// The guard of a loop, and all that decides the rest of the run from there.
type Snapshot = (Span, Vec<Option<Value>>, Option<World>);

pub struct Machine<'a> {
    program: &'a Program,
    terms: &'a Terms,
    evaluator: Evaluator<'a>,
    budget: Budget,
    chooser: &'a mut Chooser<'a>,
    observer: Option<&'a mut Observer<'a>>,
    probe: Option<&'a mut Probe<'a>>,
    run: Run,
    /// If repeats are watched for: an earlier state, and the step at which to take the next.
    snapshot: Option<(Option<Snapshot>, u64)>,
}

impl<'a> Machine<'a> {
    pub fn new(
        program: &'a Program,
        terms: &'a Terms,
        budget: Budget,
        chooser: &'a mut Chooser<'a>,
    ) -> Self {
        let mut evaluator = Evaluator::new(terms, budget.deadline);
        evaluator.refuel(budget.fuel);
        let run = Run {
            ending: Ending::Finished,
            breaches: BTreeMap::new(),
            unchecked: BTreeMap::new(),
            choices: Vec::new(),
            state: Store::default(),
            steps: 0,
            fuel_used: 0,
            world: None,
        };
        Machine {
            program,
            terms,
            evaluator,
            budget,
            chooser,
            observer: None,
            probe: None,
            run,
            snapshot: None,
        }
    }

    pub fn observed(self, observer: &'a mut Observer<'a>) -> Self {
        Machine { observer: Some(observer), ..self }
    }

    pub fn probed(self, probe: &'a mut Probe<'a>) -> Self {
        Machine { probe: Some(probe), ..self }
    }

    /// For a program that makes no choices of its own. A state that comes back ends the run, and
    /// `world` says what any abstract actions and tests do.
    pub fn deterministic(mut self, world: World) -> Self {
        self.run.world = self.program.is_abstract().then_some(world);
        Machine { snapshot: Some((None, 0)), ..self }
    }

    /// Makes up what is unspecified, so the run is a guess and no witness.
    pub fn inventive(mut self) -> Self {
        self.evaluator.invents = true;
        self
    }

    pub fn run(mut self, inputs: &Store) -> Run {
        self.run.ending = self.start(inputs).err().unwrap_or(Ending::Finished);
        self.run.state = self.state();
        self.run.fuel_used = self.budget.fuel - self.evaluator.fuel();
        self.run
    }

    fn start(&mut self, inputs: &Store) -> Result<(), Ending> {
        for &symbol in &self.program.symbols {
            let value = inputs
                .0
                .get(&symbol)
                .cloned()
                .unwrap_or_else(|| Value::zero(self.terms.sort(self.terms.symbol(symbol))));
            if self.program.naturals.contains(&symbol) && is_negative(&value) {
                return Err(Ending::Excluded(Span::default()));
            }
            self.evaluator.bind(symbol, Some(value));
        }
        for &(old, now) in &self.program.olds {
            self.evaluator.bind(old, self.evaluator.get(now).cloned());
        }
        self.settle_tests();
        self.observe(Span::default(), None);
        self.program.precondition.iter().try_for_each(|precondition| self.assume(precondition))?;
        self.block(&self.program.body)
    }

    fn state(&self) -> Store {
        Store(
            self.program
                .symbols
                .iter()
                .filter_map(|&symbol| Some((symbol, self.evaluator.get(symbol)?.clone())))
                .collect(),
        )
    }

    fn observe(&mut self, span: Span, outcome: Option<bool>) {
        if let Some(observer) = self.observer.take() {
            observer(span, outcome, &|| self.state());
            self.observer = Some(observer);
        }
    }

    fn block(&mut self, block: &[Statement]) -> Result<(), Ending> {
        for statement in block {
            match statement {
                Statement::Act(action) => self.act(self.program.action(*action))?,
                Statement::Check(claim) => self.check(*claim)?,
                Statement::Assume(assumption) => self.assume(assumption)?,
                Statement::If(guard, yes, no) => {
                    let taken = if self.test(guard)? { yes } else { no };
                    self.block(taken)?;
                }
                Statement::Loop(parts) => {
                    self.iteration(parts, parts.entry)?;
                    while self.test(&parts.guard)? {
                        self.watch(parts.guard.span)?;
                        self.block(&parts.second)?;
                        self.iteration(parts, parts.preserved)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// From the invariant to the guard.
    fn iteration(&mut self, parts: &Loop, invariant: ClaimId) -> Result<(), Ending> {
        if let Some(probe) = self.probe.take() {
            probe(parts.entry, &|| self.state());
            self.probe = Some(probe);
        }
        self.check(invariant)?;
        self.block(&parts.first)
    }

    /// Brent's method: each state is compared with one from at most twice as early.
    fn watch(&mut self, guard: Span) -> Result<(), Ending> {
        let Some((earlier, due)) = &mut self.snapshot else { return Ok(()) };
        let now = || self.program.symbols.iter().map(|&symbol| self.evaluator.get(symbol));
        if earlier.as_ref().is_some_and(|(span, values, world)| {
            (*span, *world) == (guard, self.run.world)
                && now().eq(values.iter().map(Option::as_ref))
        }) {
            return Err(Ending::Repeats(guard));
        }
        if self.run.steps >= *due {
            (*earlier, *due) = (
                Some((guard, now().map(Option::<&Value>::cloned).collect(), self.run.world)),
                2 * self.run.steps,
            );
        }
        Ok(())
    }

    /// The values of the variables that are not abstract tests.
    fn variables(&self) -> Vec<Option<&Value>> {
        let symbols = self.program.variables.iter().flat_map(|variable| variable.symbols());
        symbols
            .filter(|symbol| !self.program.tests.contains(symbol))
            .map(|symbol| self.evaluator.get(symbol))
            .collect()
    }

    /// In a world, gives the abstract tests the values that they have in this state.
    fn settle_tests(&mut self) {
        let Some(world) = self.run.world else { return };
        for &test in &self.program.tests {
            let value = world.value((test, self.variables()), Sort::Bool, false);
            self.evaluator.bind(test, Some(value));
        }
    }

    fn step(&mut self) -> Result<(), Ending> {
        if self.run.steps >= self.budget.steps {
            return Err(Ending::OutOfSteps);
        }
        self.run.steps += 1;
        Ok(())
    }

    fn value(&mut self, term: Term, span: Span) -> Result<Value, Ending> {
        self.evaluator.value(term).map_err(|stuck| Ending::Stuck(stuck, span))
    }

    fn choose(&mut self, (sort, natural): (Sort, bool), span: Span) -> Result<Value, Ending> {
        let value = (self.chooser)(sort, natural);
        if value.sort() != sort || natural && is_negative(&value) {
            return Err(Ending::BadChoice(self.run.choices.len(), span));
        }
        self.run.choices.push(value.clone());
        Ok(value)
    }

    fn act(&mut self, action: &Action) -> Result<(), Ending> {
        if !action.ghost {
            self.step()?;
        }
        let mut promised = Vec::new();
        for axiom in self.program.axioms(action) {
            if self.value(axiom.before, axiom.span)? == Value::Bool(true) {
                promised.push(Assumption { condition: axiom.after, span: axiom.span });
            }
        }
        if let Some((mut world, number)) = self.run.world.zip(action.stands_for) {
            world.act(number, &self.variables());
            self.run.world = Some(world);
        }
        let mut values = Vec::with_capacity(action.writes.len());
        for &(symbol, term) in &action.writes {
            let kind = || {
                (
                    self.terms.sort(self.terms.symbol(symbol)),
                    self.program.naturals.contains(&symbol),
                )
            };
            values.push(match (term, self.run.world) {
                (Some(term), _) => self.value(term, action.span)?,
                (None, Some(world)) => world.value(symbol, kind().0, kind().1),
                (None, None) => self.choose(kind(), action.span)?,
            });
        }
        for (&(symbol, _), value) in action.writes.iter().zip(values) {
            self.evaluator.bind(symbol, Some(value));
        }
        if self.run.world.is_some() && action.stands_for.is_some() {
            // Lists that are equal must be the same state, so nothing may lie beyond their lengths.
            let tidy =
                restrict(&Vec::from_iter(&self.program.variables), self.terms, &self.state());
            self.evaluator.bind_all(&tidy.0);
        }
        self.settle_tests();
        if !action.ghost {
            self.observe(action.span, None);
        }
        promised.iter().try_for_each(|promise| self.assume(promise))
    }

    fn test(&mut self, guard: &Guard) -> Result<bool, Ending> {
        self.step()?;
        let holds = match guard.test {
            Some(test) => self.value(test, guard.span)? == Value::Bool(true),
            None => {
                self.choose((Sort::Bool, false), guard.span)? == Value::Bool(!guard.is_negated())
            }
        };
        self.observe(guard.span, Some(holds != guard.is_negated()));
        Ok(holds)
    }

    fn assume(&mut self, assumption: &Assumption) -> Result<(), Ending> {
        let holds = self.value(assumption.condition, assumption.span)? == Value::Bool(true);
        if holds { Ok(()) } else { Err(Ending::Excluded(assumption.span)) }
    }

    fn check(&mut self, id: ClaimId) -> Result<(), Ending> {
        let claim = self.program.claim(id);
        // After a false conjunct, the rest of its clause may well have no value.
        let mut clause_broken = false;
        for (index, part) in claim.parts.iter().enumerate() {
            clause_broken &= !part.leads;
            match self.evaluator.truth(part.condition) {
                Ok(true) => {}
                Ok(false) => {
                    clause_broken = true;
                    if !self.run.breaches.contains_key(&(id, index)) {
                        let breach = Breach {
                            state: self.state(),
                            choices: self.run.choices.len(),
                            steps: self.run.steps,
                        };
                        self.run.breaches.insert((id, index), breach);
                    }
                    if claim.is_fatal() {
                        return Err(Ending::Failed);
                    }
                }
                Err(stuck) if claim.is_fatal() || stuck == Stuck::Effort => {
                    return Err(Ending::Stuck(stuck, part.span));
                }
                Err(_) if clause_broken => {}
                Err(stuck) => {
                    self.run.unchecked.entry((id, index)).or_insert(stuck);
                }
            }
        }
        Ok(())
    }
}

fn is_negative(value: &Value) -> bool {
    matches!(value, Value::Int(value) if *value < Int::ZERO)
}
