//! Weakest preconditions, as lists of conjuncts that remember which failed claims they come from.

use indexmap::IndexMap;

use super::Builder;
use crate::{
    ir::{Action, ClaimId},
    logic::{Op, Symbol, Term},
};

/// A need remembers this many failures.
const MOST_BLAMED: usize = 5;

/// One conjunct of what must hold at a point.
#[derive(Clone)]
pub struct Need {
    pub formula: Term,
    /// Positions among the report's failures.
    pub blame: Vec<usize>,
}

impl From<Term> for Need {
    fn from(formula: Term) -> Self {
        Need { formula, blame: Vec::new() }
    }
}

pub fn formulas(needs: &[Need]) -> Vec<Term> {
    needs.iter().map(|need| need.formula).collect()
}

pub fn blame<'n>(needs: impl IntoIterator<Item = &'n Need>) -> Vec<usize> {
    let mut all: Vec<usize> =
        needs.into_iter().flat_map(|need| need.blame.iter().copied()).collect();
    all.sort_unstable();
    all.dedup();
    all.truncate(MOST_BLAMED);
    all
}

impl Builder<'_> {
    /// The conjuncts of `needs`, each once.
    pub(super) fn all(&self, needs: impl IntoIterator<Item = Need>) -> Vec<Need> {
        let mut all: IndexMap<Term, Need> = IndexMap::new();
        for need in needs {
            for formula in self.executor.terms.conjuncts(need.formula) {
                let own = all.entry(formula).or_insert(formula.into());
                own.blame = blame([&*own, &need]);
            }
        }
        all.into_values().filter(|need| need.formula != Term::TRUE).collect()
    }

    pub(super) fn claimed(&self, id: ClaimId) -> Vec<Need> {
        let claim = self.program.claim(id);
        self.all(claim.parts.iter().map(|part| Need {
            formula: part.condition,
            blame: self.failures.get(&(part.span, claim.kind.into())).cloned().unwrap_or_default(),
        }))
    }

    fn rewritten(&mut self, needs: &[Need], image: &dyn Fn(Symbol) -> Option<Term>) -> Vec<Need> {
        let rewrite = |need: &Need| {
            let formula = self.executor.terms.substitute(need.formula, image);
            Need { formula: self.tidier.tidy(self.executor.terms, formula), ..need.clone() }
        };
        let needs: Vec<Need> = needs.iter().map(rewrite).collect();
        if needs.iter().any(|need| need.formula == Term::FALSE) {
            return vec![Need { formula: Term::FALSE, blame: blame(&needs) }];
        }
        self.all(needs)
    }

    /// The assignment axiom. An assignment may also give each abstract test either value.
    pub(super) fn before(&mut self, action: &Action, needs: &[Need]) -> Vec<Need> {
        let mut needs = needs.to_vec();
        for &(test, _) in action.writes.iter().filter(|(_, value)| value.is_none()) {
            let cases = [Term::TRUE, Term::FALSE]
                .map(|value| self.rewritten(&needs, &|symbol| (symbol == test).then_some(value)));
            needs = self.all(cases.concat());
        }
        self.rewritten(&needs, &|symbol| action.writes.iter().find(|write| write.0 == symbol)?.1)
    }

    /// That `needs` hold if `condition` does.
    pub(super) fn given(&mut self, condition: Term, needs: &[Need]) -> Vec<Need> {
        // What was proved stays apart from what failed, so that the right step gets the blame.
        let (proved, failed): (Vec<Need>, Vec<Need>) =
            needs.iter().cloned().partition(|need| need.blame.is_empty());
        let both = [proved, failed].map(|needs| {
            let result = self.executor.terms.all(&formulas(&needs));
            Need { formula: self.apply(Op::Implies, &[condition, result]), blame: blame(&needs) }
        });
        self.all(both)
    }

    /// That `yes` holds if the test may be true, and `no` if it may be false.
    pub(super) fn branch(&mut self, test: Option<Term>, yes: &[Need], no: &[Need]) -> Vec<Need> {
        let Some(test) = test else { return self.all([yes, no].concat()) };
        let (mut common, mut only_yes, mut only_no) = (Vec::new(), Vec::new(), no.to_vec());
        for need in yes {
            let merged = only_no.iter().enumerate().find_map(|(at, other)| {
                Some((at, self.either(test, need.formula, other.formula)?))
            });
            match merged {
                Some((at, formula)) => {
                    common.push(Need { formula, blame: blame([need, &only_no.remove(at)]) })
                }
                None => only_yes.push(need.clone()),
            }
        }
        let otherwise = self.apply(Op::Not, &[test]);
        let cases = [common, self.given(test, &only_yes), self.given(otherwise, &only_no)];
        self.all(cases.concat())
    }

    /// `if test then a else b`, where that needs no second copy of anything.
    fn either(&mut self, test: Term, a: Term, b: Term) -> Option<Term> {
        if a == b {
            return Some(a);
        }
        let terms = &mut *self.executor.terms;
        let ((op, left), (other, right)) = terms.as_app(a).zip(terms.as_app(b))?;
        if op != other || !matches!(op, Op::Call(function) if self.names.is_helper(function)) {
            return None;
        }
        let pairs: Vec<[Term; 3]> = left.iter().zip(right).map(|(&a, &b)| [test, a, b]).collect();
        let arguments: Vec<Term> = pairs.iter().map(|cases| terms.fold(Op::Ite, cases)).collect();
        Some(terms.app(op, &arguments))
    }
}
