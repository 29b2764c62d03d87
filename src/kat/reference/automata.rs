//! Regular expressions by automata: an ε-NFA, ε-removal, subsets, and Hopcroft and Karp's merging.
//!
//! The NFA is built from the strict star form, in which no starred term accepts the empty string.
//! So it has no cycle of ε-moves.

use std::collections::BTreeSet;

use super::Automaton;
use crate::kat::{Action, Algebra, Bool, Expr, Names, Test, exploration::show_set, term::Node};

const FINAL: usize = 0;

pub struct Automata<'a> {
    algebra: &'a Algebra,
    /// By state. `None` is ε.
    moves: Vec<Vec<(Option<Action>, usize)>>,
}

impl<'a> Automata<'a> {
    pub fn new(algebra: &'a Algebra) -> Self {
        Automata { algebra, moves: vec![Vec::new()] }
    }

    fn state(&mut self) -> usize {
        self.moves.push(Vec::new());
        self.moves.len() - 1
    }

    /// Adds paths from `from` to `to` that spell the strings of `term`.
    fn build(&mut self, term: Expr, from: usize, to: usize) {
        match self.algebra.node(term) {
            Node::Test(test) => {
                self.moves[from].extend((*test == Bool::TRUE).then_some((None, to)))
            }
            Node::Action(action) => self.moves[from].push((Some(*action), to)),
            Node::Sum(terms) => terms.iter().for_each(|&term| self.build(term, from, to)),
            Node::Product(terms) => {
                let last = terms.iter().fold(from, |from, &term| {
                    let next = self.state();
                    self.build(term, from, next);
                    next
                });
                self.moves[last].push((None, to));
            }
            Node::Star(body) => {
                let centre = self.state();
                self.moves[from].push((None, centre));
                self.moves[centre].push((None, to));
                self.build_loops(*body, centre);
            }
        }
    }

    /// The body of a star in strict star form. Under a star, `e*` is as good as `e`, and so is
    /// `e + f` as `e f` if both accept the empty string.
    fn build_loops(&mut self, term: Expr, centre: usize) {
        if self.algebra.accepted(term) == Bool::TRUE {
            for &part in self.algebra.node(term).operands() {
                self.build_loops(part, centre);
            }
        } else {
            self.build(term, centre, centre);
        }
    }

    /// ε-removal: the states that ε-moves reach from `states`, less those that have no other use.
    fn closure(&self, mut states: Vec<usize>) -> BTreeSet<usize> {
        let mut reached = BTreeSet::new();
        while let Some(state) = states.pop() {
            if reached.insert(state) {
                states.extend(self.targets(state, None));
            }
        }
        reached.retain(|&state| {
            state == FINAL || self.moves[state].iter().any(|(label, _)| label.is_some())
        });
        reached
    }

    fn targets(&self, state: usize, label: Option<Action>) -> impl Iterator<Item = usize> {
        self.moves[state].iter().filter(move |(own, _)| *own == label).map(|&(_, target)| target)
    }
}

impl Automaton for Automata<'_> {
    type State = BTreeSet<usize>;
    const MERGES: bool = true;

    fn start(&mut self, term: Expr) -> Self::State {
        let start = self.state();
        self.build(term, start, FINAL);
        self.closure(vec![start])
    }

    fn accepts(&self, state: &Self::State, _: &[Test]) -> bool {
        state.contains(&FINAL)
    }

    fn read(&self, state: &Self::State, _: &[Test], action: Action) -> Self::State {
        self.closure(state.iter().flat_map(|&state| self.targets(state, Some(action))).collect())
    }

    fn size(&self, state: &Self::State) -> usize {
        4 * state.len()
    }

    fn show(&self, state: &Self::State, _: &dyn Names) -> String {
        let name = |&state| if state == FINAL { "final".into() } else { format!("q{state}") };
        show_set(state.iter().map(name))
    }
}
