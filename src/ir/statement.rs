//! Control flow, and walks over it.

use std::{collections::BTreeSet, rc::Rc};

use itertools::Itertools;

use super::{ActionId, Assumption, ClaimId, Concurrent, Program, Symbols};
use crate::{
    base::Span,
    logic::{Symbol, Term},
};

#[derive(Clone)]
pub enum Statement {
    Act(ActionId),
    Check(ClaimId),
    Assume(Assumption),
    If(Guard, Vec<Statement>, Vec<Statement>),
    Loop(Loop),
    /// Ends at its end, or at an [`Statement::Exit`] with its label anywhere inside.
    #[cfg_attr(not(test), expect(dead_code, reason = "no reader makes one yet"))]
    Block(Label, Vec<Statement>),
    #[cfg_attr(not(test), expect(dead_code, reason = "no reader makes one yet"))]
    Exit(Label),
    /// Only the interpreter takes these. A proof is of the program that `parallel` makes of them.
    Concurrent(Concurrent),
}

/// Blocks within one another have different labels. No exit leaves a `par` or an `atomic`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(pub usize);

/// Runs `first`; then, if the guard holds, runs `second` and starts again.
///
/// A `while` has its body second and a `repeat` has it first.
#[derive(Clone)]
pub struct Loop {
    /// The invariant, as claimed on arrival and as claimed after an iteration.
    pub entry: ClaimId,
    pub preserved: ClaimId,
    pub first: Vec<Statement>,
    pub guard: Guard,
    pub second: Vec<Statement>,
    pub layout: Layout,
    /// In a parallel program, all that an inferred invariant may speak of.
    pub scope: Option<Rc<Symbols>>,
}

/// Where a loop's invariant stands in the text.
#[derive(Clone)]
pub struct Layout {
    /// One place for each copy, and none if the user wrote no invariant.
    pub copies: Vec<Span>,
    pub in_braces: bool,
    /// The byte at which a missing one would go.
    pub opening: usize,
}

#[derive(Clone, Copy)]
pub struct Guard {
    /// `None` for `*`.
    pub test: Option<Term>,
    pub keyword: Keyword,
    pub span: Span,
}

/// The word before a guard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    If,
    Elif,
    While,
    /// The `while` at the end of a `do`.
    DoWhile,
    Until,
    /// No word: the loop is that of the steps of other branches, between two of this one.
    Environment,
}

impl Guard {
    /// Whether the test is the negation of what is written.
    pub fn is_negated(&self) -> bool {
        self.keyword == Keyword::Until
    }
}

/// Lets `visit` change each block within `block`, and then `block` itself.
pub fn each_block(block: &mut Vec<Statement>, visit: &mut impl FnMut(&mut Vec<Statement>)) {
    for inner in block.iter_mut().flat_map(Statement::blocks_mut) {
        each_block(inner, visit);
    }
    visit(block);
}

/// The statements of `blocks`, at any depth and in no particular order.
pub(super) fn statements<'p>(blocks: &[&'p [Statement]]) -> Vec<&'p Statement> {
    let mut all: Vec<&Statement> = blocks.iter().copied().flatten().collect();
    let mut next = 0;
    while let Some(statement) = all.get(next) {
        next += 1;
        all.extend(statement.blocks().into_iter().flatten());
    }
    all
}

impl Statement {
    pub fn action(&self) -> Option<ActionId> {
        if let Statement::Act(action) = self { Some(*action) } else { None }
    }

    pub fn as_loop(&self) -> Option<&Loop> {
        if let Statement::Loop(parts) = self { Some(parts) } else { None }
    }

    /// The guard or the assumption at its head.
    pub fn condition(&self) -> Option<Term> {
        match self {
            Statement::Assume(assumption) => Some(assumption.condition),
            Statement::If(guard, ..) | Statement::Loop(Loop { guard, .. }) => guard.test,
            Statement::Concurrent(Concurrent::Atomic(atomic)) => {
                atomic.guard.map(|guard| guard.condition)
            }
            _ => None,
        }
    }

    pub fn blocks(&self) -> Vec<&Vec<Statement>> {
        match self {
            Statement::If(_, a, b) | Statement::Loop(Loop { first: a, second: b, .. }) => {
                vec![a, b]
            }
            Statement::Block(_, body) => vec![body],
            Statement::Concurrent(Concurrent::Atomic(atomic)) => vec![&atomic.checks, &atomic.body],
            Statement::Concurrent(Concurrent::Par(par)) => {
                par.branches.iter().map(|own| &own.body).collect()
            }
            _ => Vec::new(),
        }
    }

    pub fn blocks_mut(&mut self) -> Vec<&mut Vec<Statement>> {
        match self {
            Statement::If(_, a, b) | Statement::Loop(Loop { first: a, second: b, .. }) => {
                vec![a, b]
            }
            Statement::Block(_, body) => vec![body],
            Statement::Concurrent(Concurrent::Atomic(atomic)) => {
                vec![&mut atomic.checks, &mut atomic.body]
            }
            Statement::Concurrent(Concurrent::Par(par)) => {
                par.branches.iter_mut().map(|own| &mut own.body).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Loop {
    /// Whether the user left its invariant out.
    pub fn is_bare(&self) -> bool {
        self.layout.copies.is_empty()
    }

    /// The statements anywhere inside.
    pub fn statements(&self) -> Vec<&Statement> {
        statements(&[&self.first, &self.second])
    }

    /// The actions anywhere inside, in order.
    pub fn actions(&self) -> Vec<ActionId> {
        self.statements().into_iter().filter_map(Statement::action).sorted().collect()
    }

    pub fn written(&self, program: &Program) -> BTreeSet<Symbol> {
        program.written_in(&[&self.first, &self.second])
    }
}
