//! Symbolic states: each variable as a term, and the facts that hold on the way there.
//!
//! Branches are merged where they meet and large terms are named, so a state stays linear in the
//! program where substitution into a weakest precondition would double with each `if`.

use rpds::RedBlackTreeMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    base::limits::Deadline,
    ir::{Action, ClaimId, Effect, Guard, Program, Store},
    logic::{Op, Role, Sort, Symbol, Term, Terms},
    smt::{Model, Obligation},
};

/// A variable's value gets a name of its own above this size.
const LARGEST: u32 = 24;
/// How many of the latest cuts a state remembers, for blame.
const CUTS: usize = 4;
const ARMS: usize = 6;
/// A slice has this many of the first facts and of the last.
const SLICE: usize = 12;

/// A list of facts in [`Executor`]. Lists share their beginnings.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Path(usize);

/// A symbol that is left out stands for itself.
pub type Values = RedBlackTreeMap<Symbol, Term>;

#[derive(Clone, Default)]
pub struct State {
    pub values: Values,
    pub path: Path,
    /// The invariants and assertions at which knowledge was dropped, and the values there.
    pub cuts: Vec<(ClaimId, Values)>,
    /// The latest join that every run to this state has passed.
    join: Option<JoinId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct JoinId(usize);

/// A place where branches met.
#[derive(Clone)]
pub struct Join {
    earlier: Option<JoinId>,
    pub path: Path,
    pub values: Values,
    /// The values at the ends of some of the branches.
    pub arms: Vec<Values>,
    /// The latest symbol that had been made by then.
    pub last_name: Option<Symbol>,
}

struct Link {
    earlier: Path,
    fact: Term,
    length: usize,
    /// The first [`SLICE`] facts.
    beginning: Path,
}

pub struct Executor<'a> {
    pub program: &'a Program,
    pub terms: &'a mut Terms,
    links: Vec<Link>,
    joins: Vec<Join>,
    naturals: FxHashSet<Symbol>,
    /// Each symbol that stands for a choice, with the path on which it is made, in order.
    pub choices: Vec<(Path, Symbol)>,
    /// Each symbol that stands for a result of a call, with the procedure.
    pub results: FxHashMap<Symbol, usize>,
}

impl<'a> Executor<'a> {
    pub fn new(program: &'a Program, terms: &'a mut Terms) -> Self {
        let links =
            vec![Link { earlier: Path(0), fact: Term::TRUE, length: 0, beginning: Path(0) }];
        Executor {
            program,
            terms,
            links,
            joins: Vec::new(),
            naturals: program.naturals.iter().copied().collect(),
            choices: Vec::new(),
            results: FxHashMap::default(),
        }
    }

    /// Any state at the start of a run.
    pub fn entry(&self) -> State {
        let values =
            self.program.olds.iter().map(|&(old, now)| (old, self.terms.symbol(now))).collect();
        State { values, ..State::default() }
    }

    pub fn value(&mut self, values: &Values, term: Term) -> Term {
        self.terms.substitute(term, &|symbol| values.get(&symbol).copied())
    }

    /// Adds a fact that already speaks of values. `None` if it is plainly false.
    pub fn learn(&mut self, mut state: State, fact: Term) -> Option<State> {
        for fact in self.terms.conjuncts(fact).into_iter().filter(|&fact| fact != Term::TRUE) {
            state.path = self.extend(state.path, fact);
        }
        (fact != Term::FALSE).then_some(state)
    }

    pub fn assume(&mut self, state: State, condition: Term) -> Option<State> {
        let fact = self.value(&state.values, condition);
        self.learn(state, fact)
    }

    fn extend(&mut self, earlier: Path, fact: Term) -> Path {
        let (path, length) = (Path(self.links.len()), self.length(earlier) + 1);
        let beginning = if length <= SLICE { path } else { self.links[earlier.0].beginning };
        self.links.push(Link { earlier, fact, length, beginning });
        path
    }

    /// The states in which the guard is true, and those in which it is false.
    pub fn split(&mut self, state: State, guard: &Guard) -> [Option<State>; 2] {
        let test = match guard.test {
            Some(test) => self.value(&state.values, test),
            None => {
                let choice = self.terms.fresh("choice", Sort::Bool, Role::Free);
                self.choices.push((state.path, choice));
                let choice = self.terms.symbol(choice);
                if guard.is_negated() { self.terms.not(choice) } else { choice }
            }
        };
        [test, self.terms.not(test)].map(|fact| match fact {
            Term::FALSE => None,
            Term::TRUE => Some(state.clone()),
            _ => Some(State { path: self.extend(state.path, fact), ..state.clone() }),
        })
    }

    pub fn act(&mut self, mut state: State, action: &Action) -> State {
        let before = state.values.clone();
        let values: Vec<_> = action
            .writes
            .iter()
            .map(|&(_, value)| Some(self.value(&state.values, value?)))
            .collect();
        for (&(symbol, _), value) in action.writes.iter().zip(values) {
            match value {
                Some(value) => self.set(&mut state, symbol, value),
                None => {
                    let choice = self.forget(&mut state, symbol);
                    let is_result = action
                        .effect
                        .iter()
                        .flat_map(|effect| &effect.outcomes)
                        .any(|own| own.1 == symbol);
                    match action.call.as_ref().filter(|_| is_result) {
                        Some(call) => _ = self.results.insert(choice, call.procedure),
                        None => self.choices.push((state.path, choice)),
                    }
                }
            }
        }
        if let Some(Effect { relation, outcomes }) = &action.effect {
            let mut both = before.clone();
            outcomes
                .iter()
                .for_each(|&(outcome, symbol)| both.insert_mut(outcome, state.values[&symbol]));
            let fact = self.value(&both, *relation);
            for fact in self.terms.conjuncts(fact).into_iter().filter(|&fact| fact != Term::TRUE) {
                state.path = self.extend(state.path, fact);
            }
        }
        for axiom in self.program.axioms(action) {
            let triple =
                [self.value(&before, axiom.before), self.value(&state.values, axiom.after)];
            let fact = self.terms.fold(Op::Implies, &triple);
            state.path = self.extend(state.path, fact);
        }
        state
    }

    /// Gives `symbol` an arbitrary value of its type, and returns the name of that value.
    pub fn forget(&mut self, state: &mut State, symbol: Symbol) -> Symbol {
        let unknown = self.terms.fresh_like(symbol, Role::Free);
        if self.naturals.contains(&symbol) {
            self.naturals.insert(unknown);
        }
        state.values.insert_mut(symbol, self.terms.symbol(unknown));
        unknown
    }

    pub fn is_natural(&self, symbol: Symbol) -> bool {
        self.naturals.contains(&symbol)
    }

    fn set(&mut self, state: &mut State, symbol: Symbol, mut value: Term) {
        if self.terms.size(value) > LARGEST {
            let name = self.terms.fresh_like(symbol, Role::Defined(value));
            value = self.terms.symbol(name);
        }
        state.values.insert_mut(symbol, value);
    }

    /// Notes that `state` has just passed `claim` and lost knowledge there.
    pub fn mark_cut(state: &mut State, claim: ClaimId) {
        state.cuts.insert(0, (claim, state.values.clone()));
        state.cuts.truncate(CUTS);
    }

    pub fn length(&self, path: Path) -> usize {
        self.links[path.0].length
    }

    /// The facts of `path` after those of `since`, in order.
    pub fn facts(&self, path: Path, since: Path) -> Vec<Term> {
        let paths = std::iter::successors(Some(path), |path| Some(self.links[path.0].earlier));
        let mut facts: Vec<Term> =
            paths.take_while(|&path| path != since).map(|path| self.links[path.0].fact).collect();
        facts.reverse();
        facts
    }

    /// The first and the last facts of `path`, which are most often the ones that matter.
    pub fn slice(&self, path: Path) -> Vec<Term> {
        let beginning = self.links[path.0].beginning;
        let recent = SLICE.min(self.length(path) - self.length(beginning));
        let since = (0..recent).fold(path, |path, _| self.links[path.0].earlier);
        [self.facts(beginning, Path::default()), self.facts(path, since)].concat()
    }

    pub fn join(&self, id: JoinId) -> &Join {
        &self.joins[id.0]
    }

    /// Up to `count` of the joins that every run to `state` has passed, latest first.
    pub fn recent_joins(&self, state: &State, count: usize) -> Vec<JoinId> {
        std::iter::successors(state.join, |&id| self.join(id).earlier).take(count).collect()
    }

    fn fork(&self, mut a: Path, mut b: Path) -> Path {
        while a != b {
            let longer = if self.length(a) > self.length(b) { &mut a } else { &mut b };
            *longer = self.links[longer.0].earlier;
        }
        a
    }

    /// One state that covers them all. Neighbours that parted last are merged first.
    pub fn merge_all(&mut self, states: Vec<State>) -> Option<State> {
        if states.len() < 2 {
            return states.into_iter().next();
        }
        let earlier =
            states.iter().map(|state| state.join).reduce(|a, b| self.common_join(a, b))?;
        let arms = states.iter().take(ARMS).map(|state| state.values.clone()).collect();
        let mut stack: Vec<(State, usize)> = Vec::new();
        let shared: Vec<usize> = states
            .windows(2)
            .map(|pair| self.length(self.fork(pair[0].path, pair[1].path)))
            .collect();
        for (mut state, with_next) in states.into_iter().zip(shared.into_iter().chain([0])) {
            while let Some((earlier, _)) = stack.pop_if(|(_, with_this)| *with_this >= with_next) {
                state = self.merge(earlier, state);
            }
            stack.push((state, with_next));
        }
        let (merged, _) = stack.pop()?;
        let (path, values, last_name) =
            (merged.path, merged.values.clone(), self.terms.last_symbol());
        self.joins.push(Join { earlier, path, values, arms, last_name });
        Some(State { join: Some(JoinId(self.joins.len() - 1)), ..merged })
    }

    fn common_join(&self, mut a: Option<JoinId>, mut b: Option<JoinId>) -> Option<JoinId> {
        while a != b {
            let later = if a > b { &mut a } else { &mut b };
            *later = later.and_then(|id| self.join(id).earlier);
        }
        a
    }

    fn merge(&mut self, a: State, b: State) -> State {
        let fork = self.fork(a.path, b.path);
        let (left, right) = (self.facts(a.path, fork), self.facts(b.path, fork));
        let (selector, skip) = match left.first().zip(right.first()) {
            Some((&guard, &other)) if self.terms.not(guard) == other => (guard, 1),
            _ => {
                let selector = self.terms.fresh("branch", Sort::Bool, Role::Free);
                (self.terms.symbol(selector), 0)
            }
        };
        let arms = [selector, self.terms.all(&left[skip..]), self.terms.all(&right[skip..])];
        let either = self.terms.fold(Op::Ite, &arms);
        let mut merged = State {
            path: if either == Term::TRUE { fork } else { self.extend(fork, either) },
            ..a.clone()
        };

        for &symbol in
            a.values.keys().chain(b.values.keys().filter(|symbol| !a.values.contains_key(symbol)))
        {
            let [x, y] = [&a, &b].map(|state| {
                state.values.get(&symbol).copied().unwrap_or(self.terms.symbol(symbol))
            });
            if x != y {
                let value = self.terms.app(Op::Ite, &[selector, x, y]);
                let name = self.terms.fresh_like(symbol, Role::Defined(value));
                merged.values.insert_mut(symbol, self.terms.symbol(name));
            }
        }
        let only_in_b =
            b.cuts.into_iter().filter(|(claim, _)| a.cuts.iter().all(|(other, _)| other != claim));
        merged.cuts.splice(..0, only_in_b);
        merged.cuts.truncate(CUTS);
        merged
    }

    /// That `facts`, with what the types say, imply `goal`. Names up to `hidden` stay undefined.
    pub fn obligation(
        &mut self,
        mut facts: Vec<Term>,
        goal: Term,
        hidden: Option<Symbol>,
    ) -> Obligation {
        if !self.naturals.is_empty() {
            let mut used = self.terms.cone_after(&[&facts[..], &[goal]].concat(), hidden);
            used.retain(|&term| {
                self.terms.as_symbol(term).is_some_and(|symbol| self.naturals.contains(&symbol))
            });
            facts.splice(
                ..0,
                used.into_iter().map(|natural| self.terms.app(Op::Ge, &[natural, Term::ZERO])),
            );
        }
        Obligation { assumptions: facts, goal, of_runs: true, hidden }
    }

    /// The concrete state that `values` stand for in `model`, less what has no value there.
    pub fn concrete(&self, values: &Values, model: &Model, deadline: Deadline) -> Store {
        let mut evaluator = model.evaluator(self.terms, deadline);
        let value = |&symbol| {
            let term = values.get(&symbol).copied().unwrap_or(self.terms.symbol(symbol));
            Some((symbol, evaluator.value(term).ok()?))
        };
        Store(self.program.symbols.iter().filter_map(value).collect())
    }
}
