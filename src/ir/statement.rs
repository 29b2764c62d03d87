//! Control flow, and walks over it.

use std::{collections::BTreeSet, rc::Rc};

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
    Block(Label, Vec<Statement>),
    Exit(Label, Span),
    /// Only the interpreter takes these. A proof is of the program that `parallel` makes of them.
    Concurrent(Concurrent),
}

/// Blocks within one another have different labels. No exit leaves a `par` or an `atomic`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(pub usize, pub Jump);

/// The statement that leaves a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Jump {
    Break,
    Continue,
    Return,
}

impl Jump {
    pub fn word(self) -> &'static str {
        ["break", "continue", "return"][self as usize]
    }
}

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
    /// For `for i := a to b`, which always ends: what is known of `i` in the body, and after the loop.
    pub range: Option<[Term; 2]>,
    /// Whether a run that stays in it for ever has failed, as with LLVM's `mustprogress`.
    pub must_end: bool,
    /// In a parallel program, all that an inferred invariant may speak of.
    pub scope: Option<Rc<Symbols>>,
}

/// Where a loop's invariant stands in the text.
#[derive(Clone)]
pub struct Layout {
    /// One place for each copy, and none if the user wrote no invariant.
    pub copies: Vec<Span>,
    pub notation: Notation,
    /// For either kind of `for`, its text up to the invariant.
    pub header: Option<String>,
    /// The byte at which a missing one would go.
    pub opening: usize,
    /// The byte at which the loop starts.
    pub start: usize,
    /// For an inferred one: pairs of a new variable and the one whose value it takes before the loop.
    pub snapshots: Vec<(Symbol, Symbol)>,
}

/// How an invariant is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    /// `invariant I`
    Clause,
    /// `{ I }`
    Braces,
    /// `{inv: I}`
    Label,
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
    /// An arm of a guarded command, with its guard and that some later guard holds. It has no test: the
    /// arm starts by assuming its guard, and the other branch has the later arms.
    Arm([Term; 2]),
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
pub fn statements<'p>(blocks: &[&'p [Statement]]) -> Vec<&'p Statement> {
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

    /// For an arm of a guarded command: the guard and its place, the arm, and the later ones.
    pub fn as_arm(&self) -> Option<(Assumption, &[Statement], &[Statement])> {
        let Statement::If(Guard { keyword: Keyword::Arm(_), .. }, arm, later) = self else {
            return None;
        };
        if let Statement::Assume(guard) = arm.first()? { Some((*guard, arm, later)) } else { None }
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

    /// Whether it is `do B -> C [] ... od`.
    pub fn is_guarded(&self) -> bool {
        self.layout.notation == Notation::Label && self.guard.keyword == Keyword::While
    }

    /// The statements anywhere inside.
    pub fn statements(&self) -> Vec<&Statement> {
        statements(&[&self.first, &self.second])
    }

    /// The actions after which it may go round again, in order.
    pub fn actions(&self) -> Vec<ActionId> {
        let (mut labels, mut found) = (BTreeSet::new(), Vec::new());
        let goes_on = leading_on(&self.second, true, &mut labels, &mut found);
        leading_on(&self.first, goes_on, &mut labels, &mut found);
        found.sort_unstable();
        found
    }

    /// Its guard, and the guards of the `if`s that have an exit as a statement.
    pub fn exit_tests(&self) -> Vec<Term> {
        let is_exit = |own: &Statement| matches!(own, Statement::Exit(..));
        let leaves = |own: &&Statement| matches!(own, Statement::If(_, yes, no) if yes.iter().chain(no).any(is_exit));
        let tests = self.statements().into_iter().filter(leaves).filter_map(Statement::condition);
        self.guard.test.into_iter().chain(tests).collect()
    }

    /// Whether a `break` or a `return` leaves it.
    pub fn is_left_early(&self) -> bool {
        let (mut inside, mut exits) = (BTreeSet::new(), BTreeSet::new());
        for statement in self.statements() {
            match statement {
                Statement::Block(label, _) => inside.insert(label),
                Statement::Exit(label, _) => exits.insert(label),
                _ => false,
            };
        }
        !exits.is_subset(&inside)
    }

    /// What may differ from one iteration to the next.
    pub fn written(&self, program: &Program) -> BTreeSet<Symbol> {
        self.actions()
            .into_iter()
            .flat_map(|own| &program.action(own).writes)
            .map(|own| own.0)
            .collect()
    }
}

/// Finds the actions from which a run may get to some place, given whether the block's end leads
/// there and which `labels` do. Says whether the block's start does.
fn leading_on(
    block: &[Statement],
    mut leads: bool,
    labels: &mut BTreeSet<Label>,
    found: &mut Vec<ActionId>,
) -> bool {
    for statement in block.iter().rev() {
        match statement {
            Statement::Act(action) => found.extend(leads.then_some(*action)),
            Statement::Exit(label, _) => leads = labels.contains(label),
            Statement::Block(label, _) => labels.extend(leads.then_some(*label)),
            Statement::Loop(_) => leads |= !labels.is_empty(),
            _ => {}
        }
        let inner = statement.blocks().into_iter().map(|own| leading_on(own, leads, labels, found));
        leads =
            inner.reduce(|a, b| a | b).unwrap_or(leads) || leads && statement.as_loop().is_some();
    }
    leads
}
