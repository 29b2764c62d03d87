//! The runs of a program, as terms of KAT: one for each way of leaving it, so that no flag is needed
//! (Kozen, "Nonlocal flow of control and Kleene algebra with tests", 2008).

mod follow;
mod letters;

use std::collections::{BTreeMap, BTreeSet};

pub use self::letters::{Letter, Letters};
use crate::{
    ir::{ActionId, ClaimId, Guard, Label, Statement},
    kat::{Algebra, Expr},
    logic::Term,
};

/// A way for a run to leave some statements before their end.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Exit {
    /// It reaches a claim when that is false.
    Broken,
    /// It reaches an `assume` when that is false.
    Excluded,
    Label(Label),
}

pub struct Runs {
    /// Those that reach the end.
    pub ending: Expr,
    exits: BTreeMap<Exit, Expr>,
}

impl From<Expr> for Runs {
    fn from(ending: Expr) -> Self {
        Runs { ending, exits: BTreeMap::new() }
    }
}

impl Runs {
    pub fn new(ending: Expr, exit: Exit, leaving: Expr) -> Self {
        Runs {
            ending,
            exits: (leaving != Expr::ZERO).then_some((exit, leaving)).into_iter().collect(),
        }
    }

    pub fn by(&self, exit: Exit) -> Expr {
        self.exits.get(&exit).copied().unwrap_or(Expr::ZERO)
    }

    /// Made of `parts`, with `leaving` for each exit that any of them has.
    fn of<'r>(
        parts: impl IntoIterator<Item = &'r Runs>,
        ending: Expr,
        mut leaving: impl FnMut(Exit) -> Expr,
    ) -> Self {
        let exits =
            BTreeSet::from_iter(parts.into_iter().flat_map(|part| part.exits.keys().copied()));
        Runs { ending, exits: exits.into_iter().map(|exit| (exit, leaving(exit))).collect() }
    }
}

/// Says what the smallest parts of a program are in KAT.
pub trait Alphabet {
    fn algebra(&mut self) -> &mut Algebra;
    fn action(&mut self, action: ActionId) -> Runs;
    /// The test that `formula` has the given value.
    fn test(&mut self, formula: Term, holds: bool) -> Expr;
    fn claim(&mut self, claim: ClaimId) -> Runs;
    /// The two outcomes of a `*`.
    fn choice(&mut self, guard: &Guard) -> [Expr; 2];
}

fn outcomes(alphabet: &mut impl Alphabet, guard: &Guard) -> [Expr; 2] {
    match guard.test {
        Some(test) => [true, false].map(|holds| alphabet.test(test, holds)),
        None => alphabet.choice(guard),
    }
}

pub fn block(alphabet: &mut impl Alphabet, block: &[Statement]) -> Runs {
    let parts: Vec<Runs> = block.iter().map(|each| statement(alphabet, each)).collect();
    let (endings, algebra) =
        (Vec::from_iter(parts.iter().map(|part| part.ending)), alphabet.algebra());
    Runs::of(&parts, algebra.product(&endings), |exit| {
        // From the back: each statement takes the exit, or ends and leaves that to the rest.
        let (mut leaving, mut end) = (Expr::ZERO, parts.len());
        for (at, part) in parts.iter().enumerate().rev().filter(|own| own.1.by(exit) != Expr::ZERO)
        {
            let later = algebra.product(&[&endings[at..end], &[leaving]].concat());
            (leaving, end) = (algebra.sum(&[part.by(exit), later]), at);
        }
        algebra.product(&[&endings[..end], &[leaving]].concat())
    })
}

fn statement(alphabet: &mut impl Alphabet, statement: &Statement) -> Runs {
    match statement {
        Statement::Concurrent(_) => unreachable!("only a sequential program gets here"),
        Statement::Act(action) => alphabet.action(*action),
        Statement::Check(claim) => alphabet.claim(*claim),
        Statement::Assume(assumption) => {
            let [holds, fails] =
                [true, false].map(|holds| alphabet.test(assumption.condition, holds));
            Runs::new(holds, Exit::Excluded, fails)
        }
        Statement::Exit(label, _) => Runs::new(Expr::ZERO, Exit::Label(*label), Expr::ONE),
        Statement::Block(label, body) => {
            let mut runs = block(alphabet, body);
            let ends = [runs.ending, runs.exits.remove(&Exit::Label(*label)).unwrap_or(Expr::ZERO)];
            Runs { ending: alphabet.algebra().sum(&ends), ..runs }
        }
        Statement::If(guard, yes, no) => {
            let [holds, fails] = outcomes(alphabet, guard);
            let (yes, no) = (block(alphabet, yes), block(alphabet, no));
            let algebra = alphabet.algebra();
            let mut either = |yes, no| {
                let arms = [algebra.product(&[holds, yes]), algebra.product(&[fails, no])];
                algebra.sum(&arms)
            };
            Runs::of([&yes, &no], either(yes.ending, no.ending), |exit| {
                either(yes.by(exit), no.by(exit))
            })
        }
        Statement::Loop(parts) => {
            let [holds, fails] = outcomes(alphabet, &parts.guard);
            let (first, second) = (block(alphabet, &parts.first), block(alphabet, &parts.second));
            let [entry, preserved] =
                [parts.entry, parts.preserved].map(|claim| alphabet.claim(claim));
            let algebra = alphabet.algebra();
            let iteration = algebra.product(&[first.ending, holds, second.ending]);
            let iterations = algebra.star(iteration);
            let ending = algebra.product(&[iterations, first.ending, fails]);
            Runs::of([&entry, &preserved, &first, &second], ending, |exit| {
                let later = algebra.product(&[first.ending, holds, second.by(exit)]);
                let leaving =
                    algebra.sum(&[entry.by(exit), preserved.by(exit), first.by(exit), later]);
                algebra.product(&[iterations, leaving])
            })
        }
    }
}
