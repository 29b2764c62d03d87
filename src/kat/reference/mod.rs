//! Three textbook engines, for teaching and as cross-checks. They are short and slow.
//!
//! Each makes a deterministic automaton of a term. This file compares two states of one: take a
//! pair from the work set S, move it to the history H, and add its derivatives that are new.

mod automata;
mod derivatives;
mod pointed;

use std::hash::Hash;

use indexmap::IndexSet;
use petgraph::unionfind::UnionFind;

use super::{
    Action, Algebra, Engine, Exhausted, Expr, GuardedString, Names, Test,
    exploration::{Exploration, Step, show_atom, show_letter},
    propositional::chosen,
    statement::Comparison,
    term::Node,
};
use crate::base::{Budget, limits, tuning};

/// The symbols in all the states that an engine may keep.
const MOST_SYMBOLS: usize = 10_000_000;

trait Automaton {
    type State: Clone + Eq + Hash;
    /// Whether to skip pairs that follow from others by transitivity, as Hopcroft and Karp do.
    const MERGES: bool = false;

    fn start(&mut self, term: Expr) -> Self::State;
    fn accepts(&self, state: &Self::State, atom: &[Test]) -> bool;
    fn read(&self, state: &Self::State, atom: &[Test], action: Action) -> Self::State;
    fn size(&self, state: &Self::State) -> usize;
    fn show(&self, state: &Self::State, names: &dyn Names) -> String;
}

/// The inclusion of the claim that fails, and a string that breaks it.
type Difference = (usize, GuardedString);

/// Decides `claim` given that each of `zeros` is 0. The steps go to `shown`.
pub fn compare(
    engine: Engine,
    algebra: &mut Algebra,
    zeros: &[Expr],
    claim: Comparison,
    shown: Option<(&mut Exploration, &dyn Names)>,
    budget: Budget,
) -> Result<Option<Difference>, Exhausted> {
    let parts = algebra.parts(zeros.iter().copied().chain([claim.left, claim.right]));
    let (tests, actions) = algebra.alphabet(&parts);
    if tests.len() > limits::REFERENCE_TESTS {
        return Err(Exhausted::Limit(engine.name(), limits::REFERENCE_TESTS, "tests"));
    }
    let mut atoms: Vec<_> = (0..1 << tests.len()).map(|bits| chosen(&tests, bits)).collect();
    atoms.sort_by_key(Vec::len);

    // `e <= f` is `e + f = f`. The hypotheses entail `e = f` exactly when `e + uru = f + uru`.
    let letters: Vec<Expr> = actions.iter().map(|&action| algebra.action(action)).collect();
    let (letter, r) = (algebra.sum(&letters), algebra.sum(zeros));
    let u = algebra.star(letter);
    let uru = algebra.product(&[u, r, u]);
    let left =
        algebra.sum(&[claim.left, if claim.is_equation { Expr::ZERO } else { claim.right }, uru]);
    let sides = [left, algebra.sum(&[claim.right, uru])];
    if sides.iter().any(|&side| written_size(algebra, side, limits::REFERENCE_SIZE).is_none()) {
        return Err(Exhausted::Limit(engine.name(), limits::REFERENCE_SIZE, "symbols in a term"));
    }

    let run = Run { engine, atoms, actions, shown, budget };
    match engine {
        Engine::Automata => run.compare(automata::Automata::new(algebra), sides),
        Engine::Pointed => run.compare(pointed::Pointed(algebra), sides),
        Engine::Derivatives | Engine::Symbolic => {
            run.compare(derivatives::Derivatives(algebra), sides)
        }
    }
}

/// What is left of `room` once `term` is written out in it.
fn written_size(algebra: &Algebra, term: Expr, room: usize) -> Option<usize> {
    match algebra.node(term) {
        Node::Test(_) | Node::Action(_) => room.checked_sub(1),
        node => {
            node.operands().iter().try_fold(room, |room, &part| written_size(algebra, part, room))
        }
    }
}

struct Run<'a> {
    engine: Engine,
    atoms: Vec<Vec<Test>>,
    actions: Vec<Action>,
    shown: Option<(&'a mut Exploration, &'a dyn Names)>,
    budget: Budget,
}

impl Run<'_> {
    fn compare<A: Automaton>(
        mut self,
        mut automaton: A,
        sides: [Expr; 2],
    ) -> Result<Option<Difference>, Exhausted> {
        let mut states = IndexSet::new();
        // H is the pairs before `number`, and S the others.
        let mut pairs =
            IndexSet::from([sides.map(|side| states.insert_full(automaton.start(side)).0)]);
        let mut origins: Vec<(usize, usize, Action)> = Vec::new();
        let (mut classes, mut symbols, mut number) = (UnionFind::<usize>::new(2), 0, 0);
        let mut result = Ok(None);
        while matches!(result, Ok(None))
            && let Some(&pair) = pairs.get_index(number)
        {
            let [left, right] = pair.map(|state| states[state].clone());
            let is_dropped = A::MERGES && !classes.union(pair[0], pair[1]);
            let mut step = Step { is_dropped, ..Step::default() };
            let names =
                self.shown.as_ref().map(|own| own.1).filter(|_| number < limits::SHOWN_PAIRS);
            let differs = |atom: &&Vec<Test>| {
                automaton.accepts(&left, atom) != automaton.accepts(&right, atom)
            };
            let difference = self.atoms.iter().find(differs).filter(|_| !is_dropped);
            if let Some(atom) = difference {
                let inclusion = usize::from(!automaton.accepts(&left, atom));
                result = Ok(Some((inclusion, self.string(&origins, number, atom))));
            }
            let letters = (0..self.atoms.len())
                .flat_map(|atom| self.actions.iter().map(move |&action| (atom, action)));
            for (atom, action) in letters.filter(|_| difference.is_none() && !step.is_dropped) {
                let next = [&left, &right].map(|state| {
                    let (next, is_new) =
                        states.insert_full(automaton.read(state, &self.atoms[atom], action));
                    if is_new {
                        symbols += 10 + automaton.size(&states[next]);
                        classes.new_set();
                    }
                    next
                });
                let (next, is_new) = pairs.insert_full(next);
                origins.extend(is_new.then_some((number, atom, action)));
                if let Some(names) = names {
                    let atom = (self.atoms.len() > 1).then(|| &self.atoms[atom][..]);
                    step.derivatives.push((show_letter(atom, action, names), vec![next]));
                }
                Budget::spend(10 * tuning::KAT_NODE);
                if symbols + pairs.len() > MOST_SYMBOLS {
                    let unit = "symbols in its states";
                    result = Err(Exhausted::Limit(self.engine.name(), MOST_SYMBOLS, unit));
                } else if self.budget.is_spent() {
                    result = Err(Exhausted::Effort);
                }
                if result.is_err() {
                    break;
                }
            }
            if let Some(((exploration, _), names)) = self.shown.as_mut().zip(names) {
                step.difference = difference.map(|atom| show_atom(atom, names));
                exploration.steps.push(step);
            }
            number += 1;
        }
        if let Some((exploration, names)) = self.shown {
            let show =
                |pair: &[usize; 2]| pair.map(|state| automaton.show(&states[state], names)).into();
            exploration.pairs = pairs.iter().take(limits::SHOWN_PAIRS).map(show).collect();
            (exploration.sign, exploration.starts, exploration.is_partial) =
                ("=", 1, number > limits::SHOWN_PAIRS);
        }
        result
    }

    /// The string that leads to a pair. `origins` has the step to each pair but the first.
    fn string(
        &self,
        origins: &[(usize, usize, Action)],
        mut pair: usize,
        last: &[Test],
    ) -> GuardedString {
        let mut string = GuardedString { atoms: vec![last.to_vec()], actions: Vec::new() };
        while pair > 0 {
            let (from, atom, action) = origins[pair - 1];
            string.atoms.push(self.atoms[atom].clone());
            string.actions.push(action);
            pair = from;
        }
        string.atoms.reverse();
        string.actions.reverse();
        string
    }
}
