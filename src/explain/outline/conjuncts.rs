//! Assertions as lists of conjuncts, each of which remembers the failed claims that it comes from.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::spell::Speller;
use crate::{
    ir::{Action, PartId},
    logic::{Op, Symbol, Term},
};

/// A longer list at one step helps nobody.
const MOST_FAILURES: usize = 5;

#[derive(Clone)]
pub struct Conjunct {
    pub formula: Term,
    /// Empty if the verifier proved all that it stands for.
    pub failed: BTreeSet<PartId>,
}

pub type Assertion = Vec<Conjunct>;

impl Conjunct {
    /// A formula that stands for `sources`.
    pub fn new<'c>(formula: Term, sources: impl IntoIterator<Item = &'c Conjunct>) -> Self {
        let failed: BTreeSet<_> = sources.into_iter().flat_map(|own| &own.failed).collect();
        Conjunct { formula, failed: failed.into_iter().take(MOST_FAILURES).copied().collect() }
    }
}

impl From<Term> for Conjunct {
    fn from(formula: Term) -> Self {
        Conjunct::new(formula, [])
    }
}

pub fn formulas(conjuncts: &[Conjunct]) -> Vec<Term> {
    conjuncts.iter().map(|conjunct| conjunct.formula).collect()
}

/// What was proved and what failed. They must stay apart for the right step to get the mark.
pub fn by_result(conjuncts: &[Conjunct]) -> [Assertion; 2] {
    <(_, _)>::into(conjuncts.iter().cloned().partition(|conjunct| conjunct.failed.is_empty()))
}

impl Speller<'_> {
    /// The conjuncts of `parts`, each once.
    pub fn all(&self, parts: impl IntoIterator<Item = impl Into<Conjunct>>) -> Assertion {
        let mut all: IndexMap<Term, Conjunct> = IndexMap::new();
        for part in parts.into_iter().map(Into::into) {
            for formula in self.terms.conjuncts(part.formula) {
                let own = all.entry(formula).or_insert(formula.into());
                *own = Conjunct::new(formula, [&*own, &part]);
            }
        }
        all.into_values().filter(|conjunct| conjunct.formula != Term::TRUE).collect()
    }

    pub fn conjunction(&mut self, conjuncts: &[Conjunct]) -> Term {
        self.terms.all(&formulas(conjuncts))
    }

    /// A tidy application.
    pub fn apply(&mut self, op: Op, operands: &[Term]) -> Term {
        let term = self.terms.fold(op, operands);
        self.tidier.tidy(self.terms, term)
    }

    fn substituted(
        &mut self,
        mut all: Assertion,
        image: &dyn Fn(Symbol) -> Option<Term>,
    ) -> Assertion {
        for Conjunct { formula, .. } in &mut all {
            *formula = self.terms.substitute(*formula, image);
            *formula = self.tidier.tidy(self.terms, *formula);
        }
        if all.iter().any(|conjunct| conjunct.formula == Term::FALSE) {
            return vec![Conjunct::new(Term::FALSE, &all)];
        }
        self.all(all)
    }

    /// That `after` holds once `action` has written its values, and any value to abstract tests.
    pub fn assigned(&mut self, action: &Action, mut after: Assertion) -> Assertion {
        for &(test, _) in action.writes.iter().filter(|(_, value)| value.is_none()) {
            let cases = [Term::TRUE, Term::FALSE].map(|value| {
                self.substituted(after.clone(), &|own| (own == test).then_some(value))
            });
            after = self.all(cases.concat());
        }
        self.substituted(after, &|symbol| action.writes.iter().find(|write| write.0 == symbol)?.1)
    }

    /// That `result` holds if `condition` does.
    pub fn given(&mut self, condition: Term, result: &[Conjunct]) -> Assertion {
        let both = by_result(result).map(|result| {
            let sides = [condition, self.conjunction(&result)];
            Conjunct::new(self.apply(Op::Implies, &sides), &result)
        });
        self.all(both)
    }

    /// That `yes` holds if the test may be true, and `no` if it may be false.
    pub fn branch(&mut self, test: Option<Term>, yes: Assertion, mut no: Assertion) -> Assertion {
        let Some(test) = test else { return self.all([yes, no].concat()) };
        let (mut common, mut only_yes) = (Vec::new(), Vec::new());
        for own in yes {
            let mut either =
                |at: usize| Some((at, self.either(test, own.formula, no[at].formula)?));
            match (0..no.len()).find_map(&mut either) {
                Some((at, formula)) => common.push(Conjunct::new(formula, [&own, &no.remove(at)])),
                None => only_yes.push(own),
            }
        }
        let otherwise = self.apply(Op::Not, &[test]);
        let cases = [common, self.given(test, &only_yes), self.given(otherwise, &no)];
        self.all(cases.concat())
    }

    /// `if test then a else b`, where that needs no second copy of anything.
    fn either(&mut self, test: Term, a: Term, b: Term) -> Option<Term> {
        if a == b {
            return Some(a);
        }
        let terms = &mut *self.terms;
        let ((op, left), (other, right)) = terms.as_app(a).zip(terms.as_app(b))?;
        if op != other || !matches!(op, Op::Call(function) if self.names.is_helper(function)) {
            return None;
        }
        let pairs: Vec<[Term; 3]> = left.iter().zip(right).map(|(&a, &b)| [test, a, b]).collect();
        let arguments: Vec<Term> = pairs.iter().map(|cases| terms.fold(Op::Ite, cases)).collect();
        Some(terms.app(op, &arguments))
    }
}
