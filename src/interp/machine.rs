//! One run of a program.
//!
//! A run goes on past a false assertion or invariant. If the postcondition then holds, the
//! annotation is the likelier culprit, and the report can say so.

use std::collections::BTreeMap;

use super::Store;
use crate::{
    limits::Deadline,
    logic::{Evaluator, Int, Sort, Stuck, Term, Terms, Value},
    program::{Action, Assumption, ClaimId, Guard, PartId, Program, Statement},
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
}

pub struct Machine<'a> {
    program: &'a Program,
    terms: &'a Terms,
    evaluator: Evaluator<'a>,
    budget: Budget,
    chooser: &'a mut Chooser<'a>,
    observer: Option<&'a mut Observer<'a>>,
    run: Run,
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
        };
        Machine { program, terms, evaluator, budget, chooser, observer: None, run }
    }

    pub fn observed(self, observer: &'a mut Observer<'a>) -> Self {
        Machine { observer: Some(observer), ..self }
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
                    self.check(parts.entry)?;
                    self.block(&parts.first)?;
                    while self.test(&parts.guard)? {
                        self.block(&parts.second)?;
                        self.check(parts.preserved)?;
                        self.block(&parts.first)?;
                    }
                }
            }
        }
        Ok(())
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

    fn choose(&mut self, sort: Sort, natural: bool, span: Span) -> Result<Value, Ending> {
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
        let mut values = Vec::with_capacity(action.writes.len());
        for &(symbol, term) in &action.writes {
            values.push(match term {
                Some(term) => self.value(term, action.span)?,
                None => self.choose(
                    self.terms.sort(self.terms.symbol(symbol)),
                    self.program.naturals.contains(&symbol),
                    action.span,
                )?,
            });
        }
        for (&(symbol, _), value) in action.writes.iter().zip(values) {
            self.evaluator.bind(symbol, Some(value));
        }
        if !action.ghost {
            self.observe(action.span, None);
        }
        Ok(())
    }

    fn test(&mut self, guard: &Guard) -> Result<bool, Ending> {
        self.step()?;
        let holds = match guard.test {
            Some(test) => self.value(test, guard.span)? == Value::Bool(true),
            None => self.choose(Sort::Bool, false, guard.span)? == Value::Bool(!guard.negated),
        };
        self.observe(guard.span, Some(holds != guard.negated));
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
