//! Interleaving. Where several branches can move, a choice says which does.
//!
//! The branches of a `par` are numbered from 1 in the order of the text, with the nested ones. Any
//! other choice picks one of those that can move, and 0 the first.

use std::{collections::BTreeMap, hash::BuildHasher};

use dashu_int::ops::RemEuclid;
use rustc_hash::FxBuildHasher;

use super::{Ending, Machine};
use crate::{
    base::Span,
    ir::{
        Atomic, Branch, Cfg, ClaimId, ClaimKind, Concurrent, Instruction, Par, Program, Statement,
        Store,
    },
    logic::{Int, Sort, Value},
};

/// A moment at which a run could go several ways.
pub struct ChoicePoint<'j> {
    /// Equal for equal states.
    pub digest: u64,
    pub options: &'j [usize],
    pub choices: &'j [Value],
}

/// Says whether the run is to go on.
pub type Scheduler<'a> = dyn FnMut(ChoicePoint) -> bool + 'a;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Phase {
    Unborn,
    Moving,
    /// Its own branches are running.
    Forked,
    Ended,
}

struct Thread<'p> {
    branch: &'p Branch,
    parent: Option<usize>,
    code: Cfg<'p>,
    /// By the node of each `par` in it, the threads of that.
    children: BTreeMap<usize, Vec<usize>>,
    at: usize,
    phase: Phase,
    /// The assertions that it has passed since its last step. They must stay true.
    standing: Vec<ClaimId>,
}

#[derive(Default)]
struct Pool<'p>(Vec<Thread<'p>>);

impl<'p> Pool<'p> {
    fn add(&mut self, par: &'p Par, parent: Option<usize>) -> Vec<usize> {
        let add = |branch: &'p Branch| {
            let own = self.0.len();
            self.0.push(Thread {
                branch,
                parent,
                code: Cfg::new(&branch.body),
                children: BTreeMap::new(),
                at: 0,
                phase: Phase::Unborn,
                standing: Vec::new(),
            });
            for node in (0..self.0[own].code.nodes.len()).rev() {
                if let Instruction::Run(Statement::Concurrent(Concurrent::Par(par))) =
                    self.0[own].code.nodes[node].0
                {
                    let children = self.add(par, Some(own));
                    self.0[own].children.insert(node, children);
                }
            }
            own
        };
        par.branches.iter().map(add).collect()
    }

    /// The thread and those that it runs in.
    fn line(&self, thread: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(thread, |&own| self.0[own].parent)
    }

    fn have_ended(&self, parent: Option<usize>) -> bool {
        self.0
            .iter()
            .all(|own| own.parent != parent || matches!(own.phase, Phase::Ended | Phase::Unborn))
    }

    fn next(&self, thread: usize) -> Instruction<'p> {
        self.0[thread].code.nodes[self.0[thread].at].0
    }

    /// Moves a thread past its next instruction, which had this outcome if it is a test.
    fn advance(&mut self, thread: usize, outcome: bool) {
        let thread = &mut self.0[thread];
        thread.at = thread.code.nodes[thread.at].1[usize::from(!outcome)];
    }

    fn awaited(&self, thread: usize) -> Option<&'p Atomic> {
        if let Instruction::Run(Statement::Concurrent(Concurrent::Atomic(atomic))) =
            self.next(thread)
        {
            Some(atomic)
        } else {
            None
        }
    }
}

/// Whether a claim is checked as soon as it is reached. An `assert` is a step, so others may go first.
fn is_instant(program: &Program, id: ClaimId) -> bool {
    let claim = program.claim(id);
    !claim.is_prelude() && (claim.cuts || claim.kind != ClaimKind::Assertion)
}

impl<'a> Machine<'a> {
    pub(super) fn atomic(&mut self, atomic: &'a Atomic) -> Result<(), Ending> {
        self.block(&atomic.checks)?;
        if let Some(guard) = atomic.guard {
            if self.value(guard.condition, guard.span)? != Value::Bool(true) {
                return Err(Ending::Blocked(guard.span));
            }
            self.step()?;
            self.observe(guard.span, Some(true));
        }
        self.block(&atomic.body).map(drop)
    }

    pub(super) fn par(&mut self, par: &'a Par) -> Result<(), Ending> {
        let (mut pool, outer) = (Pool::default(), self.branch);
        let roots = pool.add(par, None);
        self.fork(&mut pool, &roots)?;
        let rely = par.branches[0].rely.filter(|_| par.is_whole);
        while !pool.have_ended(None) || rely.is_some() {
            let mut options: Vec<usize> =
                (0..pool.0.len()).filter(|&own| self.can_move(&pool, own)).collect();
            // Beside an environment, staying put is an option too, and then the run is over.
            options.extend(
                rely.iter()
                    .flat_map(|_| options.is_empty().then_some(0).into_iter().chain([pool.0.len()]))
                    .collect::<Vec<_>>(),
            );
            match (self.pick(&pool, &options, par.span)?, rely) {
                (Some(own), Some(rely)) if own == pool.0.len() => self.outside(&pool, rely)?,
                (Some(own), _) if self.can_move(&pool, own) => self.turn(&mut pool, own)?,
                _ if pool.have_ended(None) => break,
                _ => {
                    let waiting = (0..pool.0.len())
                        .filter(|&own| pool.0[own].phase == Phase::Moving)
                        .find_map(|own| pool.awaited(own)?.guard);
                    return Err(Ending::Blocked(waiting.map_or(par.span, |guard| guard.span)));
                }
            }
        }
        self.branch = outer;
        Ok(())
    }

    /// An `await` whose guard is unsafe moves too, and fails.
    fn can_move(&mut self, pool: &Pool, thread: usize) -> bool {
        let guard = pool.awaited(thread).and_then(|atomic| atomic.guard);
        pool.0[thread].phase == Phase::Moving
            && guard.is_none_or(|guard| self.evaluator.truth(guard.condition) != Ok(false))
    }

    fn pick(
        &mut self,
        pool: &Pool,
        options: &[usize],
        span: Span,
    ) -> Result<Option<usize>, Ending> {
        if options.len() < 2 {
            return Ok(options.first().copied());
        }
        let numbers: Vec<usize> = options.iter().map(|own| own + 1).collect();
        if let Some(scheduler) = &mut self.scheduler {
            let values: Vec<_> = self.program.named().map(|own| self.evaluator.get(own)).collect();
            let places: Vec<_> =
                pool.0.iter().map(|own| (own.at, own.phase, &own.standing)).collect();
            let digest = FxBuildHasher.hash_one((span, values, places));
            if !scheduler(ChoicePoint { digest, options: &numbers, choices: &self.run.choices }) {
                return Err(Ending::OutOfSteps);
            }
        }
        let Value::Int(wanted) = self.choose((Sort::Int, false), span)? else { return Ok(None) };
        let spare = usize::try_from((&wanted).rem_euclid(Int::from(options.len()))).unwrap_or(0);
        let at = numbers.iter().position(|&number| Int::from(number) == wanted).unwrap_or(spare);
        self.run.choices.pop();
        self.run.choices.push(Value::Int(numbers[at].into()));
        Ok(Some(options[at]))
    }

    fn fork(&mut self, pool: &mut Pool<'a>, threads: &[usize]) -> Result<(), Ending> {
        for &own in threads {
            (pool.0[own].at, pool.0[own].phase) = (pool.0[own].code.start, Phase::Moving);
        }
        threads.iter().try_for_each(|&own| self.settle(pool, own))
    }

    /// Takes a thread up to its next step. If it is the last of a `par` to end, that goes on.
    fn settle(&mut self, pool: &mut Pool<'a>, own: usize) -> Result<(), Ending> {
        loop {
            match pool.next(own) {
                Instruction::Check(claim) if is_instant(self.program, claim) => {
                    self.check(claim)?;
                    pool.0[own].standing.extend(
                        (self.program.claim(claim).kind != ClaimKind::Termination).then_some(claim),
                    );
                }
                Instruction::Run(statement @ Statement::Act(action))
                    if self.program.action(*action).ghost
                        && !self.program.action(*action).is_skip() =>
                {
                    self.block(std::slice::from_ref(statement))?;
                }
                Instruction::Run(Statement::Concurrent(Concurrent::Par(_))) => {
                    let children = pool.0[own].children[&pool.0[own].at].clone();
                    pool.advance(own, true);
                    (pool.0[own].phase, pool.0[own].standing) = (Phase::Forked, Vec::new());
                    return self.fork(pool, &children);
                }
                Instruction::End => break,
                _ => return Ok(()),
            }
            pool.advance(own, true);
        }
        pool.0[own].phase = Phase::Ended;
        let Some(parent) = pool.0[own].parent.filter(|&parent| pool.have_ended(Some(parent)))
        else {
            return Ok(());
        };
        for child in pool.0.iter_mut().filter(|child| child.parent == Some(parent)) {
            (child.phase, child.standing) = (Phase::Unborn, Vec::new());
        }
        pool.0[parent].phase = Phase::Moving;
        self.settle(pool, parent)
    }

    /// One step of a thread, with the checks that belong to it.
    fn turn(&mut self, pool: &mut Pool<'a>, own: usize) -> Result<(), Ending> {
        let (name, before) = (pool.0[own].branch.name.as_str(), self.state());
        self.branch = Some(name);
        pool.0[own].standing.clear();
        while let Instruction::Check(claim) = pool.next(own)
            && self.program.claim(claim).is_prelude()
        {
            self.check(claim)?;
            pool.advance(own, true);
        }
        let mut outcome = true;
        match pool.next(own) {
            Instruction::Check(claim) => self.check(claim)?,
            Instruction::Test(guard, _) => outcome = self.test(guard)?,
            Instruction::Run(statement) => {
                let code = std::slice::from_ref(statement);
                self.block(code)?;
                let span = match statement {
                    Statement::Act(action) => Some(self.program.action(*action).span),
                    Statement::Concurrent(Concurrent::Atomic(atomic)) => Some(atomic.span),
                    _ => None,
                };
                if let Some(span) = span.filter(|_| !self.program.written_in(&[code]).is_empty()) {
                    self.aftermath(pool, Some(own), &before, (span, name))?;
                }
            }
            Instruction::End => {}
        }
        pool.advance(own, outcome);
        self.settle(pool, own)
    }

    /// The environment chooses new values. If the `rely` does not allow them all, it takes the first
    /// that is allowed alone, or none.
    fn outside(&mut self, pool: &Pool<'a>, rely: ClaimId) -> Result<(), Ending> {
        let (program, before, mut changes) = (self.program, self.state(), Vec::new());
        let claim = program.claim(rely);
        self.step()?;
        for &symbol in &program.exposed {
            let kind = (self.terms.sort_of(symbol), program.naturals.contains(&symbol));
            changes.push((symbol, self.choose(kind, claim.span)?.within(self.terms.width(symbol))));
        }
        for tried in std::iter::once(&changes[..]).chain(changes.chunks(1)) {
            self.evaluator.bind_all(tried.iter().map(|(symbol, value)| (symbol, value)));
            if self.across(&before, |this| Ok(this.evaluator.truth(claim.condition) == Ok(true)))? {
                break;
            }
            self.evaluator.bind_all(&before.0);
        }
        self.branch = Some("the environment");
        self.observe(claim.span, None);
        self.aftermath(pool, None, &before, (claim.span, "the environment"))
    }

    /// Checks what a step may have broken: its own guarantees, and the others' relies and assertions.
    fn aftermath(
        &mut self,
        pool: &Pool<'a>,
        mover: Option<usize>,
        before: &Store,
        cause: (Span, &'a str),
    ) -> Result<(), Ending> {
        self.cause = Some(cause);
        let line: Vec<usize> = pool.line(mover).collect();
        for (at, thread) in pool.0.iter().enumerate().filter(|(_, own)| own.phase != Phase::Unborn)
        {
            let is_felt = |&rely: &ClaimId| {
                let is_changed = |symbol| before.0.get(&symbol) != self.evaluator.get(symbol);
                self.program.related_by(rely, self.terms).into_iter().any(is_changed)
            };
            let promise = if line.contains(&at) {
                thread.branch.guarantee
            } else {
                thread.branch.rely.filter(is_felt)
            };
            promise
                .into_iter()
                .try_for_each(|promise| self.across(before, |this| this.check(promise)))?;
            thread.standing.iter().try_for_each(|&claim| self.check(claim))?;
        }
        self.cause = None;
        Ok(())
    }

    /// Runs `judge` with the symbols as they were `before`, and the primed ones as they are.
    fn across<T>(
        &mut self,
        before: &Store,
        judge: impl FnOnce(&mut Self) -> Result<T, Ending>,
    ) -> Result<T, Ending> {
        let after = self.state();
        self.evaluator.bind_all(&before.0);
        self.evaluator
            .bind_all(self.program.primes.iter().map(|(primed, now)| (primed, &after.0[now])));
        let result = judge(self);
        self.evaluator.bind_all(&after.0);
        result
    }
}
