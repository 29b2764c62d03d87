//! One run of a program.
//!
//! A run goes on past a false assertion or invariant. If the postcondition then holds, the
//! annotation is the likelier culprit, and the report can say so.

use super::{
    Breach, Chooser, Ending, Moment, Run, Scheduler, World,
    record::{Observer, Probe},
};
use crate::{
    base::{Budget, Span, limits, tuning},
    ir::{
        self, Action, Assumption, Call, ClaimId, ClaimKind, Concurrent, Guard, Keyword, Label,
        Loop, PartId, Program, Provenance, Statement, Store, restrict,
    },
    logic::{Evaluator, Int, Sort, Stuck, Term, Terms, Value},
};

/// A loop, and all that decides the rest of the run from there. The copies of an inlined loop share
/// their place in the text, so a loop is known by its first claim.
type Snapshot = (ClaimId, Vec<Option<Value>>, Option<World>);

pub struct Machine<'a> {
    /// The one that was started, and the one that is running.
    root: &'a Program,
    pub(super) program: &'a Program,
    open_blocks: usize,
    pub(super) terms: &'a Terms,
    pub(super) evaluator: Evaluator<'a>,
    /// The assignments and guards that it may take.
    steps: u64,
    chooser: &'a mut Chooser<'a>,
    observer: Option<&'a mut Observer<'a>>,
    probe: Option<&'a mut Probe<'a>>,
    pub(super) scheduler: Option<&'a mut Scheduler<'a>>,
    /// The branch that is moving, and its step while the claims of the others are checked.
    pub(super) branch: Option<&'a str>,
    pub(super) cause: Option<(Span, &'a str)>,
    pub(super) run: Run,
    /// If repeats are watched for: an earlier state, and the step at which to take the next.
    snapshot: Option<(Option<Snapshot>, u64)>,
}

impl<'a> Machine<'a> {
    pub fn new(
        program: &'a Program,
        terms: &'a Terms,
        (steps, budget): (u64, Budget),
        chooser: &'a mut Chooser<'a>,
    ) -> Self {
        Machine {
            root: program,
            program,
            open_blocks: 0,
            terms,
            evaluator: Evaluator::new(terms, budget),
            steps,
            chooser,
            observer: None,
            probe: None,
            scheduler: None,
            branch: None,
            cause: None,
            run: Run::default(),
            snapshot: None,
        }
    }

    pub fn observed(self, observer: &'a mut Observer<'a>) -> Self {
        Machine { observer: Some(observer), ..self }
    }

    pub fn scheduled(self, scheduler: &'a mut Scheduler<'a>) -> Self {
        Machine { scheduler: Some(scheduler), ..self }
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

        self.run
    }

    fn start(&mut self, inputs: &Store) -> Result<(), Ending> {
        Budget::spend((20 + 10 * self.program.symbols.len() as u64) * tuning::EVALUATION);
        for &symbol in &self.program.symbols {
            let value =
                inputs.0.get(&symbol).cloned().unwrap_or_else(|| self.terms.sort_of(symbol).zero());
            if self.program.naturals.contains(&symbol) && is_negative(&value) {
                return Err(Ending::Excluded(Span::default()));
            }
            self.evaluator.bind(symbol, Some(value.within(self.terms.width(symbol))));
        }
        self.save_olds();
        self.settle_tests();
        self.observe(Span::default(), None);
        self.program.precondition.iter().try_for_each(|precondition| self.assume(precondition))?;
        self.block(&self.program.body).map(drop)
    }

    pub(super) fn state(&self) -> Store {
        Budget::spend((20 + 5 * self.program.symbols.len() as u64) * tuning::EVALUATION);
        Store(
            self.program
                .symbols
                .iter()
                .filter_map(|&symbol| Some((symbol, self.evaluator.get(symbol)?.clone())))
                .collect(),
        )
    }

    pub(super) fn observe(&mut self, span: Span, outcome: Option<bool>) {
        self.tell(span, outcome, None)
    }

    fn tell(&mut self, span: Span, outcome: Option<bool>, action: Option<&Action>) {
        if let Some(observer) = self.observer.take() {
            observer(Moment {
                span,
                outcome,
                action,
                branch: self.branch,
                program: self.program,
                state: &|| self.state(),
            });
            self.observer = Some(observer);
        }
    }

    /// The label by which the run leaves the block, unless it gets to the end.
    pub(super) fn block(&mut self, block: &'a [Statement]) -> Result<Option<Label>, Ending> {
        self.open_blocks += 1;
        let mut exit = None;
        for statement in block {
            match statement {
                Statement::Act(action) => self.act(self.program.action(*action))?,
                Statement::Check(claim) => self.check(*claim)?,
                Statement::Assume(assumption) => self.assume(assumption)?,
                Statement::If(guard, yes, no) => {
                    let taken = if self.test(guard)? { yes } else { no };
                    exit = self.block(taken)?;
                }
                Statement::Loop(parts) => exit = self.looped(parts)?,
                Statement::Block(label, body) => {
                    exit = self.block(body)?.filter(|exit| exit != label)
                }
                Statement::Exit(label, span) => {
                    self.step()?;
                    self.observe(*span, None);
                    exit = Some(*label);
                }
                Statement::Concurrent(Concurrent::Atomic(atomic)) => self.atomic(atomic)?,
                Statement::Concurrent(Concurrent::Par(par)) => self.par(par)?,
            }
            if exit.is_some() {
                break;
            }
        }
        self.open_blocks -= 1;
        Ok(exit)
    }

    fn looped(&mut self, parts: &'a Loop) -> Result<Option<Label>, Ending> {
        // With a guessed measure, the claim that a run can break is that the loop ends.
        let must_end =
            parts.measure(self.program).filter(|&fall| self.program.claim(fall).guessed.is_some());
        let (mut earlier, mut rounds) = (None, 0u64);
        let mut exit = self.iteration(parts, parts.entry)?;
        while exit.is_none() && self.test(&parts.guard)? {
            self.watch(parts)?;
            if let Some(fall) = must_end {
                let now = Some(self.state());
                if now == earlier {
                    self.record((fall, 0));
                    return Err(Ending::Repeats(parts.guard.span));
                }
                rounds += 1;
                earlier = if rounds.is_power_of_two() { now } else { earlier };
            }
            exit = match self.block(&parts.second)? {
                None => self.iteration(parts, parts.preserved)?,
                exit => exit,
            };
        }
        Ok(exit)
    }

    /// The results. The callee's other variables start as 0, false or empty.
    fn call(&mut self, call: &Call, span: Span) -> Result<Vec<Value>, Ending> {
        if self.open_blocks > limits::OPEN_BLOCKS {
            return Err(Ending::Stuck(Stuck::ProcedureDepth, span));
        }
        let callee = &self.root.procedures[call.procedure];
        let arguments: Vec<Value> = call
            .arguments
            .iter()
            .map(|&argument| self.value(argument, span))
            .collect::<Result<_, _>>()?;
        let zero = |symbol| self.terms.sort_of(symbol).zero();
        let outer: Vec<_> = callee
            .program
            .symbols
            .iter()
            .map(|&symbol| (symbol, self.evaluator.bind(symbol, Some(zero(symbol)))))
            .collect();
        self.evaluator.bind_all(callee.parameter_symbols().iter().zip(&arguments));
        let caller = std::mem::replace(&mut self.program, &callee.program);
        self.save_olds();
        self.observe(span, None);
        // A state is compared only with those of the same call.
        let watched = self.snapshot.as_mut().map(std::mem::take);
        let ended = self.block(&callee.program.body);
        self.snapshot = watched;
        let results = callee
            .result_symbols()
            .into_iter()
            .filter_map(|symbol| self.evaluator.get(symbol).cloned())
            .collect();
        outer.into_iter().for_each(|(symbol, value)| drop(self.evaluator.bind(symbol, value)));
        self.program = caller;
        ended.and_then(|_| self.step()).map(|()| results)
    }

    fn save_olds(&mut self) {
        for &(old, now) in &self.program.olds {
            self.evaluator.bind(old, self.evaluator.get(now).cloned());
        }
    }

    /// Notes that a part is false now, unless it has been before.
    fn record(&mut self, part: PartId) {
        let unit = self.program.unit.filter(|&unit| Some(unit) != self.root.unit);
        if unit.map_or(self.run.breaches.contains_key(&part), |unit| {
            self.run.inner_breaches.contains_key(&(unit, part))
        }) {
            return;
        }
        let breach = Breach {
            state: self.state(),
            choices: self.run.choices.len(),
            steps: self.run.steps,
            cause: self.cause.map(|(span, name)| (span, name.into())),
        };
        match unit {
            Some(unit) => self.run.inner_breaches.insert((unit, part), breach),
            None => self.run.breaches.insert(part, breach),
        };
    }

    /// From the invariant to the guard.
    fn iteration(&mut self, parts: &'a Loop, invariant: ClaimId) -> Result<Option<Label>, Ending> {
        if let Some(probe) = self.probe.take() {
            probe(parts.entry, &|| self.state());
            self.probe = Some(probe);
        }
        self.check(invariant)?;
        self.block(&parts.first)
    }

    /// Brent's method: each state is compared with one from at most twice as early.
    fn watch(&mut self, parts: &Loop) -> Result<(), Ending> {
        let Some((earlier, due)) = &mut self.snapshot else { return Ok(()) };
        let now = || self.program.symbols.iter().map(|&symbol| self.evaluator.get(symbol));
        if earlier.as_ref().is_some_and(|(entry, values, world)| {
            (*entry, *world) == (parts.entry, self.run.world)
                && now().eq(values.iter().map(Option::as_ref))
        }) {
            return Err(Ending::Repeats(parts.guard.span));
        }
        if self.run.steps >= *due {
            (*earlier, *due) = (
                Some((parts.entry, now().map(Option::<&Value>::cloned).collect(), self.run.world)),
                2 * self.run.steps,
            );
        }
        Ok(())
    }

    /// All that an abstract action or test can see: the variables, less those tests and the ghosts.
    fn variables(&self) -> Vec<Option<&Value>> {
        let symbols = self.program.named();
        symbols
            .filter(|symbol| {
                !self.program.tests.contains(symbol) && !self.program.ghosts.contains(symbol)
            })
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

    pub(super) fn step(&mut self) -> Result<(), Ending> {
        if self.run.steps >= self.steps {
            return Err(Ending::OutOfSteps);
        }
        self.run.steps += 1;
        self.evaluator.spend(2).map_err(|stuck| Ending::Stuck(stuck, Span::default()))?;
        Ok(())
    }

    pub(super) fn value(&mut self, term: Term, span: Span) -> Result<Value, Ending> {
        self.evaluator.value(term).map_err(|stuck| Ending::Stuck(stuck, span))
    }

    pub(super) fn choose(
        &mut self,
        (sort, natural): (Sort, bool),
        span: Span,
    ) -> Result<Value, Ending> {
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
                promised.push(Assumption::written(axiom.after, axiom.span));
            }
        }
        if let Some((mut world, number)) = self.run.world.zip(action.stands_for) {
            world.act(number, &self.variables());
            self.run.world = Some(world);
        }
        if let Some(lengths) = action.allocated(self.terms) {
            let lengths =
                lengths.into_iter().map(|own| Ok(self.value(own, action.span)?.as_length()));
            if ir::size(&lengths.collect::<Result<Vec<_>, _>>()?) > limits::ARRAY_LENGTH {
                return Err(Ending::Stuck(Stuck::ArraySize, action.span));
            }
        }
        // The proof of a lemma is not run.
        let call = action.call.as_ref().filter(|_| !action.ghost);
        let mut values = call.map_or(Ok(Vec::new()), |call| self.call(call, action.span))?;
        for &(symbol, term) in &action.writes[values.len()..] {
            let kind = || (self.terms.sort_of(symbol), self.program.naturals.contains(&symbol));
            values.push(match (term, self.run.world) {
                (Some(term), _) => self.value(term, action.span)?,
                (None, Some(world)) => {
                    world.value(symbol, kind().0, kind().1).within(self.terms.width(symbol))
                }
                (None, None) => self.choose(kind(), action.span)?.within(self.terms.width(symbol)),
            });
        }
        for (&(symbol, _), value) in action.writes.iter().zip(values) {
            self.evaluator.bind(symbol, Some(value));
        }
        if self.run.world.is_some() && action.stands_for.is_some() {
            // Lists that are equal must be the same state, so nothing may lie beyond their lengths.
            let tidy = restrict(&self.program.variables, self.terms, &self.state());
            self.evaluator.bind_all(&tidy.0);
        }
        self.settle_tests();
        if !action.ghost {
            self.tell(action.span, None, Some(action));
        }
        promised.iter().try_for_each(|promise| self.assume(promise))
    }

    pub(super) fn test(&mut self, guard: &Guard) -> Result<bool, Ending> {
        self.step()?;
        let mut is_true = |test| Ok(self.value(test, guard.span)? == Value::Bool(true));
        let decided = match guard.keyword {
            Keyword::Arm([own, _]) if !is_true(own)? => Some(false),
            Keyword::Arm([_, later]) => (!is_true(later)?).then_some(true),
            _ => guard.test.map(is_true).transpose()?,
        };
        let holds = match decided {
            Some(holds) => holds,
            // A branch that runs before all others reaches only real states.
            None if guard.keyword == Keyword::Environment => false,
            None => {
                self.choose((Sort::Bool, false), guard.span)? == Value::Bool(!guard.is_negated())
            }
        };
        self.observe(guard.span, Some(holds != guard.is_negated()));
        Ok(holds)
    }

    fn assume(&mut self, assumption: &Assumption) -> Result<(), Ending> {
        // Past a mirrored claim, states are only as real as that claim is strong.
        let holds = !matches!(assumption.provenance, Provenance::Mirror(_))
            && self.value(assumption.condition, assumption.span)? == Value::Bool(true);
        if holds { Ok(()) } else { Err(Ending::Excluded(assumption.span)) }
    }

    pub(super) fn check(&mut self, id: ClaimId) -> Result<(), Ending> {
        let claim = self.program.claim(id);
        // After a false conjunct, the rest of its clause may well have no value.
        let mut clause_broken = false;
        for (index, part) in claim.parts.iter().enumerate().filter(|_| claim.guessed.is_none()) {
            clause_broken &= !part.leads;
            match self.evaluator.truth(part.condition) {
                Ok(true) => {}
                Ok(false) => {
                    clause_broken = true;
                    self.record((id, index));
                    if claim.is_fatal() || claim.kind == ClaimKind::Precondition {
                        return Err(Ending::Failed);
                    }
                }
                Err(stuck) if claim.is_fatal() || stuck == Stuck::Effort => {
                    return Err(Ending::Stuck(stuck, part.span));
                }
                Err(_) if clause_broken => {}
                Err(stuck) => {
                    self.run.unchecked.entry(part.span).or_insert(stuck);
                }
            }
        }
        Ok(())
    }
}

fn is_negative(value: &Value) -> bool {
    matches!(value, Value::Int(value) if *value < Int::ZERO)
}
