//! Symbolic states: each variable as a term, and the facts that hold on the way there.
//!
//! Branches are merged where they meet, so a state stays linear in the program where substitution
//! into a weakest precondition would double with each `if`.

use std::{cell::RefCell, rc::Rc};

use super::{Path, stages::Lemmas};
use crate::{
    base::Budget,
    ir::{ClaimId, Program, Store},
    logic::{Op, Role, Sort, Symbol, Term, Terms, Values},
    smt::Model,
};

/// A variable's value gets a name of its own above this size.
const LARGEST: u32 = 24;
/// How many of the latest cuts a state remembers, for blame, and how many arms a join does.
const CUTS: usize = 4;
const ARMS: usize = 6;

/// How a state keeps its terms.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Form {
    /// As written, with names for the large ones. A user can read these, and queries stay small.
    #[default]
    Named,
    /// Two programs that compute one polynomial then end in one term, and z3 need not be asked. No
    /// run may be in two such states that are merged.
    Normal,
}

#[derive(Clone, Default)]
pub struct State {
    pub values: Values,
    pub path: Path,
    /// The invariants and assertions at which knowledge was dropped, and the values there.
    pub cuts: Vec<(ClaimId, Values)>,
    form: Form,
    /// The latest join that every run to this state has passed.
    join: Option<Rc<Join>>,
}

/// A place where branches met.
pub struct Join {
    earlier: Option<Rc<Join>>,
    depth: usize,
    pub path: Path,
    pub values: Values,
    /// The values at the ends of some of the branches.
    pub arms: Vec<Values>,
    /// The latest symbol that had been made by then.
    pub last_name: Option<Symbol>,
    pub lemmas: RefCell<Lemmas>,
}

impl State {
    /// Each symbol stands for itself, and nothing is known.
    pub fn any(form: Form) -> Self {
        State { form, ..State::default() }
    }

    pub fn with_values(self, values: Values) -> Self {
        State { values, ..self }
    }

    pub fn value(&self, terms: &mut Terms, term: Term) -> Term {
        let value = terms.value_in(&self.values, term);
        if self.form == Form::Normal { terms.normal(value) } else { value }
    }

    pub fn not(&self, terms: &mut Terms, fact: Term) -> Term {
        if self.form == Form::Normal { terms.opposite(fact) } else { terms.not(fact) }
    }

    /// Adds a fact that already speaks of values. `None` if it is plainly false.
    pub fn learn(mut self, terms: &mut Terms, fact: Term) -> Option<State> {
        // Only normal forms repeat often enough to be worth a look along the path.
        let is_normal = self.form == Form::Normal;
        for fact in terms.conjuncts(fact) {
            if fact == Term::FALSE || is_normal && self.path.contains(terms.opposite(fact)) {
                return None;
            }
            if fact != Term::TRUE && !(is_normal && self.path.contains(fact)) {
                self.path.push(fact);
            }
        }
        Some(self)
    }

    pub fn assume(self, terms: &mut Terms, condition: Term) -> Option<State> {
        let fact = self.value(terms, condition);
        self.learn(terms, fact)
    }

    /// The states in which a formula on values is true, and those in which it is false.
    pub fn split(&self, terms: &mut Terms, test: Term) -> [Option<State>; 2] {
        [test, self.not(terms, test)].map(|fact| {
            let mut state = self.clone();
            if self.form == Form::Normal || terms.as_value(fact).is_some() {
                return state.learn(terms, fact);
            }
            // Kept whole, it tells the two apart when they are merged.
            state.path.push(fact);
            Some(state)
        })
    }

    pub fn set(&mut self, terms: &mut Terms, symbol: Symbol, mut value: Term) {
        if self.form == Form::Named && terms.size(value) > LARGEST {
            value = name(terms, symbol, value);
        }
        self.values.insert_mut(symbol, value);
    }

    /// Gives `symbol` an arbitrary value of its type, and returns the name of that value.
    pub fn forget(&mut self, terms: &mut Terms, symbol: Symbol) -> Symbol {
        let unknown = terms.fresh_like(symbol, Role::Free);
        terms.confine(unknown, terms.width(symbol));
        if terms.is_natural(symbol) {
            terms.make_natural(unknown);
        }
        self.values.insert_mut(symbol, terms.symbol(unknown));
        unknown
    }

    /// This state followed by `step`, whose terms speak of the symbols before it.
    pub fn then(&self, terms: &mut Terms, step: &State) -> Option<State> {
        let facts = step.path.facts();
        let mut after =
            facts.into_iter().try_fold(self.clone(), |state, fact| state.assume(terms, fact))?;
        for (&symbol, &value) in &step.values {
            let value = self.value(terms, value);
            after.set(terms, symbol, value);
        }
        Some(after)
    }

    /// Notes that it has just passed `claim` and lost knowledge there.
    pub fn mark_cut(&mut self, claim: ClaimId) {
        self.cuts.insert(0, (claim, self.values.clone()));
        self.cuts.truncate(CUTS);
    }

    /// The joins that every run to here has passed, latest first.
    pub fn joins(&self) -> impl Iterator<Item = &Join> {
        std::iter::successors(self.join.as_deref(), |join| join.earlier.as_deref())
    }

    /// One state that covers them all. Neighbours that parted last are merged first.
    pub fn merge_all(terms: &mut Terms, states: Vec<State>) -> Option<State> {
        if states.len() < 2 {
            return states.into_iter().next();
        }
        let earlier = states.iter().map(|state| state.join.clone()).reduce(common_join)?;
        let arms = states.iter().take(ARMS).map(|state| state.values.clone()).collect();
        let mut stack: Vec<(State, usize)> = Vec::new();
        let shared: Vec<usize> =
            states.windows(2).map(|pair| pair[0].path.shared(&pair[1].path)).collect();
        for (mut state, with_next) in states.into_iter().zip(shared.into_iter().chain([0])) {
            while let Some((earlier, _)) = stack.pop_if(|(_, with_this)| *with_this >= with_next) {
                state = earlier.merge(terms, state);
            }
            stack.push((state, with_next));
        }
        let (merged, _) = stack.pop()?;
        let (path, values) = (merged.path.clone(), merged.values.clone());
        let (depth, last_name) = (1 + depth(&earlier), terms.last_symbol());
        let join =
            Join { earlier, depth, path, values, arms, last_name, lemmas: RefCell::default() };
        Some(State { join: Some(join.into()), ..merged })
    }

    fn merge(self, terms: &mut Terms, other: State) -> State {
        let shared = self.path.shared(&other.path);
        let (left, right) = (self.path.since(shared), other.path.since(shared));
        let (selector, skip) = match left.first().zip(right.first()) {
            Some((&guard, &opposite)) if self.not(terms, guard) == opposite => (guard, 1),
            _ if self.form == Form::Normal => (terms.all(&left), 0),
            _ => {
                let selector = terms.fresh("branch", Sort::Bool, Role::Free);
                (terms.symbol(selector), 0)
            }
        };
        let arms = [selector, terms.all(&left[skip..]), terms.all(&right[skip..])];
        let mut either = terms.fold(Op::Ite, &arms);
        if self.form == Form::Normal && either != Term::TRUE {
            let cases = [left, right].map(|facts| terms.all(&facts));
            either = terms.apply(Op::Or, &cases);
        }
        let mut merged = self.clone();
        merged.path.truncate(shared);
        if either != Term::TRUE {
            merged.path.push(either);
        }
        let others = other.values.keys().filter(|symbol| !self.values.contains_key(symbol));
        for &symbol in self.values.keys().chain(others) {
            let [x, y] = [&self, &other].map(|state| terms.read(&state.values, symbol));
            if x != y {
                let value = terms.app(Op::Ite, &[selector, x, y]);
                let value = if self.form == Form::Normal {
                    terms.normal(value)
                } else {
                    name(terms, symbol, value)
                };
                merged.values.insert_mut(symbol, value);
            }
        }
        let is_new = |(claim, _): &(ClaimId, _)| self.cuts.iter().all(|own| own.0 != *claim);
        merged.cuts.splice(..0, other.cuts.into_iter().filter(is_new));
        merged.cuts.truncate(CUTS);
        merged
    }
}

/// The concrete state that `values` stand for in `model`, less what has no value there.
pub fn concrete(program: &Program, terms: &Terms, values: &Values, model: &Model) -> Store {
    let mut evaluator = model.evaluator(terms, Budget::UNLIMITED);
    let value = |&symbol| Some((symbol, evaluator.value(terms.read(values, symbol)).ok()?));
    Store(program.symbols.iter().filter_map(value).collect())
}

fn name(terms: &mut Terms, symbol: Symbol, value: Term) -> Term {
    let name = terms.fresh_like(symbol, Role::Defined(value));
    terms.confine(name, terms.width(symbol));
    terms.symbol(name)
}

fn depth(join: &Option<Rc<Join>>) -> usize {
    join.as_ref().map_or(0, |join| join.depth)
}

fn common_join(mut a: Option<Rc<Join>>, mut b: Option<Rc<Join>>) -> Option<Rc<Join>> {
    while a.as_ref().map(Rc::as_ptr) != b.as_ref().map(Rc::as_ptr) {
        let later = if depth(&a) > depth(&b) { &mut a } else { &mut b };
        *later = later.take().and_then(|join| join.earlier.clone());
    }
    a
}
