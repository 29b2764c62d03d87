//! The runs of a program, as terms of KAT.

mod follow;
mod letters;

pub use self::letters::{Deed, Letters};
use crate::{
    ir::{ActionId, ClaimId, Guard, Statement},
    kat::{Algebra, Expr},
    logic::Term,
};

/// The runs of some statements.
#[derive(Clone, Copy)]
pub struct Runs {
    /// Those that reach the end.
    pub ending: Expr,
    /// Those that reach a claim when it is false.
    pub broken: Expr,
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
    let (endings, algebra): (Vec<Expr>, _) =
        (parts.iter().map(|part| part.ending).collect(), alphabet.algebra());
    // From the back: each statement breaks a claim, or ends and leaves that to the rest.
    let (mut broken, mut end) = (Expr::ZERO, parts.len());
    for (at, part) in parts.iter().enumerate().rev().filter(|(_, part)| part.broken != Expr::ZERO) {
        let later = algebra.product(&[&endings[at..end], &[broken]].concat());
        (broken, end) = (algebra.sum(&[part.broken, later]), at);
    }
    Runs {
        ending: algebra.product(&endings),
        broken: algebra.product(&[&endings[..end], &[broken]].concat()),
    }
}

fn statement(alphabet: &mut impl Alphabet, statement: &Statement) -> Runs {
    match statement {
        Statement::Concurrent(_) => unreachable!("only a sequential program gets here"),
        Statement::Act(action) => alphabet.action(*action),
        Statement::Check(claim) => alphabet.claim(*claim),
        Statement::Assume(assumption) => {
            Runs { ending: alphabet.test(assumption.condition, true), broken: Expr::ZERO }
        }
        Statement::If(guard, yes, no) => {
            let [holds, fails] = outcomes(alphabet, guard);
            let (yes, no) = (block(alphabet, yes), block(alphabet, no));
            let algebra = alphabet.algebra();
            let mut either = |yes, no| {
                let arms = [algebra.product(&[holds, yes]), algebra.product(&[fails, no])];
                algebra.sum(&arms)
            };
            Runs { ending: either(yes.ending, no.ending), broken: either(yes.broken, no.broken) }
        }
        Statement::Loop(parts) => {
            let [holds, fails] = outcomes(alphabet, &parts.guard);
            let (first, second) = (block(alphabet, &parts.first), block(alphabet, &parts.second));
            let [entry, preserved] =
                [parts.entry, parts.preserved].map(|claim| alphabet.claim(claim).broken);
            let algebra = alphabet.algebra();
            let iteration = algebra.product(&[first.ending, holds, second.ending]);
            let iterations = algebra.star(iteration);
            let faults = [
                entry,
                preserved,
                first.broken,
                algebra.product(&[first.ending, holds, second.broken]),
            ];
            let faults = algebra.sum(&faults);
            Runs {
                ending: algebra.product(&[iterations, first.ending, fails]),
                broken: algebra.product(&[iterations, faults]),
            }
        }
    }
}
