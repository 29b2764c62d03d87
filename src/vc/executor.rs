//! The symbolic executor: what a step does to a state, and a walk over the control-flow graph.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Form, Path, State};
use crate::{
    base::{Budget, Spent},
    ir::{Action, Cfg, ClaimId, Effect, Guard, Instruction, Keyword, PartId, Program, Statement},
    logic::{Op, Role, Sort, Symbol, Term, Terms},
};

/// States that a walk keeps apart at one node. More are merged after all.
const MOST_APART: usize = 130;

pub struct Executor<'a> {
    pub program: &'a Program,
    pub terms: &'a mut Terms,
    /// Each symbol that stands for a choice, with the path on which it is made, in order.
    pub choices: Vec<(Path, Symbol)>,
    /// Each symbol that stands for a result of a call, with the procedure.
    pub results: FxHashMap<Symbol, usize>,
}

/// How far a walk goes, and what it tells apart.
pub struct Walk<'w> {
    /// How many ways out of each loop it follows. With `None` it stops at the first guard of one.
    pub rounds: Option<usize>,
    /// After this many instructions, no loop starts another iteration.
    pub instructions: usize,
    /// The parts whose being false is a stop. As in the interpreter, a run goes on unless it is fatal.
    pub watched: &'w dyn Fn(PartId) -> bool,
    /// States that differ in these are not merged.
    pub apart: &'w [Symbol],
}

/// Where some runs stop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    End,
    Broken,
    /// An `assume` is false.
    Excluded,
    /// At this node, the guard of a loop.
    Guard(usize),
}

impl<'a> Executor<'a> {
    pub fn new(program: &'a Program, terms: &'a mut Terms) -> Self {
        program.naturals.iter().for_each(|&symbol| terms.make_natural(symbol));
        Executor { program, terms, choices: Vec::new(), results: FxHashMap::default() }
    }

    /// Any state at the start of a run.
    pub fn entry(&self, form: Form) -> State {
        let olds = self.program.olds.iter().map(|&(old, now)| (old, self.terms.symbol(now)));
        State::any(form).with_values(olds.collect())
    }

    /// The states in which the guard is true, and those in which it is false.
    pub fn split(&mut self, state: &State, guard: &Guard) -> [Option<State>; 2] {
        let test = guard.test.map(|test| state.value(self.terms, test)).unwrap_or_else(|| {
            let choice = self.terms.fresh("choice", Sort::Bool, Role::Free);
            let mut path = state.path.clone();
            // A run chooses an arm only if a later one is open too.
            if let Keyword::Arm(guards) = guard.keyword {
                guards.into_iter().for_each(|own| path.push(state.value(self.terms, own)));
            }
            self.choices.push((path, choice));
            let choice = self.terms.symbol(choice);
            if guard.is_negated() { self.terms.not(choice) } else { choice }
        });
        state.split(self.terms, test)
    }

    pub fn act(&mut self, before: &State, action: &Action) -> State {
        let (terms, mut state) = (&mut *self.terms, before.clone());
        for &(symbol, value) in &action.writes {
            if let Some(value) = value.map(|value| before.value(terms, value)) {
                state.set(terms, symbol, value);
                continue;
            }
            let unknown = state.forget(terms, symbol);
            let is_result =
                action.effect.iter().flat_map(|own| &own.outcomes).any(|own| own.1 == symbol);
            match action.call.as_ref().filter(|_| is_result) {
                Some(call) => _ = self.results.insert(unknown, call.procedure),
                None => self.choices.push((state.path.clone(), unknown)),
            }
        }
        let mut facts = Vec::new();
        if let Some(Effect { relation, outcomes }) = &action.effect {
            let mut both = before.clone();
            outcomes
                .iter()
                .for_each(|&(outcome, own)| both.values.insert_mut(outcome, state.values[&own]));
            let fact = both.value(terms, *relation);
            facts = terms.conjuncts(fact);
        }
        for axiom in self.program.axioms(action) {
            let triple = [before.value(terms, axiom.before), state.value(terms, axiom.after)];
            facts.push(terms.fold(Op::Implies, &triple));
        }
        facts.into_iter().filter(|&fact| fact != Term::TRUE).for_each(|fact| state.path.push(fact));
        state
    }

    /// Follows runs from some nodes. The earliest in the text goes first, so all that lead to a node
    /// have arrived when it is executed, and a loop is done before what follows it.
    pub fn walk(
        &mut self,
        cfg: &Cfg,
        starts: impl IntoIterator<Item = (usize, State)>,
        walk: &Walk,
        budget: Budget,
    ) -> Result<Vec<(Stop, State)>, Spent> {
        let (mut waiting, mut stops) = (BTreeMap::<usize, Vec<State>>::new(), Vec::new());
        starts.into_iter().for_each(|(node, state)| waiting.entry(node).or_default().push(state));
        let count = |waiting: &BTreeMap<_, Vec<_>>| waiting.values().map(Vec::len).sum::<usize>();
        // By the claim on a loop's entry, how many states were waiting elsewhere then.
        let (mut elsewhere, mut instructions) =
            (FxHashMap::<ClaimId, usize>::default(), walk.instructions);
        while let Some((node, states)) = waiting.pop_last() {
            budget.check()?;
            let (instruction, next) = cfg.nodes[node];
            instructions = instructions.saturating_sub(1);
            for state in self.joined(states, walk.apart) {
                let onward = match instruction {
                    Instruction::End => {
                        stops.push((Stop::End, state));
                        continue;
                    }
                    Instruction::Test(_, Some(_)) if walk.rounds.is_none() => {
                        stops.push((Stop::Guard(node), state));
                        continue;
                    }
                    Instruction::Test(guard, parts) => {
                        let [mut again, out] = self.split(&state, guard);
                        // Iterations that every run makes are free, so a loop to a constant is followed to its end.
                        let is_over = parts.is_some_and(|parts| {
                            let ways_out = count(&waiting) + usize::from(out.is_some())
                                - elsewhere[&parts.entry];
                            Some(ways_out) > walk.rounds || instructions == 0
                        });
                        stops.extend(
                            again.take_if(|_| is_over).map(|state| (Stop::Guard(node), state)),
                        );
                        [again, out]
                    }
                    Instruction::Check(id) => {
                        elsewhere.insert(id, count(&waiting));
                        [self.check(id, state, walk, &mut stops), None]
                    }
                    Instruction::Run(Statement::Act(id)) => {
                        [Some(self.act(&state, self.program.action(*id))), None]
                    }
                    Instruction::Run(Statement::Assume(assumption)) => {
                        let fact = state.value(self.terms, assumption.condition);
                        let [holds, fails] = state.split(self.terms, fact);
                        stops.extend(fails.map(|state| (Stop::Excluded, state)));
                        [holds, None]
                    }
                    Instruction::Run(_) => unreachable!("only a sequential program gets here"),
                };
                for (next, state) in next.into_iter().zip(onward) {
                    state
                        .into_iter()
                        .for_each(|state| waiting.entry(next).or_default().push(state));
                }
            }
        }
        Ok(stops)
    }

    fn check(
        &mut self,
        id: ClaimId,
        state: State,
        walk: &Walk,
        stops: &mut Vec<(Stop, State)>,
    ) -> Option<State> {
        let claim = self.program.claim(id);
        for (_, part) in claim.parts.iter().enumerate().filter(|&(at, _)| (walk.watched)((id, at)))
        {
            let holds = state.value(self.terms, part.condition);
            let fails = state.not(self.terms, holds);
            stops.extend(state.clone().learn(self.terms, fails).map(|state| (Stop::Broken, state)));
        }
        if claim.is_fatal() { state.assume(self.terms, claim.condition) } else { Some(state) }
    }

    /// As few states as cover `states`, while those that differ in `apart` stay so.
    pub fn joined(&mut self, states: Vec<State>, apart: &[Symbol]) -> Vec<State> {
        let mut groups = IndexMap::<Vec<Term>, Vec<State>>::new();
        for state in states {
            let key = apart.iter().map(|&symbol| self.terms.read(&state.values, symbol));
            groups.entry(key.collect()).or_default().push(state);
        }
        let mut groups = Vec::from_iter(groups.into_values());
        if groups.len() > MOST_APART {
            groups = vec![groups.concat()];
        }
        groups.into_iter().filter_map(|group| State::merge_all(self.terms, group)).collect()
    }
}
