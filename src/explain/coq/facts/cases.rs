//! Splits a refutation into steps that are small enough for `lia`, which multiplies out all its cases.
//!
//! This is DPLL: what the literals force is noted, and otherwise one alternative is ruled out first.

use indexmap::IndexSet;

use super::{
    Oracle,
    oracle::{Knowledge, as_atom},
};
use crate::{
    base::{Budget, Spent},
    explain::coq::forms::Forms,
    logic::{Op, Term, Terms},
};

/// Each takes `lia` about a millisecond.
const MOST_CASES: usize = 150;
const LINEAR: Knowledge = Knowledge { congruence: false, products: false };

/// A proof of `False`. Hypotheses are known by their formulas.
#[derive(Clone)]
pub struct Refutation {
    pub steps: Vec<Step>,
    /// Those that then contradict one another.
    pub last: Vec<Term>,
    /// Whether they do so by their connectives alone.
    pub is_tautology: bool,
}

/// The second of two opposite formulas holds, since the first is refuted.
#[derive(Clone)]
pub struct Step {
    pub opposites: [Term; 2],
    pub refutation: Refutation,
}

pub struct Splitter<'s> {
    pub terms: &'s mut Terms,
    pub forms: &'s Forms,
    pub oracle: &'s mut Oracle,
    pub budget: Budget,
}

impl Refutation {
    pub fn at_once(last: Vec<Term>) -> Self {
        Refutation { steps: Vec::new(), last, is_tautology: false }
    }

    /// Drops the steps that nothing needs, and returns the hypotheses that are needed from outside.
    fn prune(&mut self) -> IndexSet<Term> {
        let mut needed = IndexSet::from_iter(self.last.iter().copied());
        for mut step in std::mem::take(&mut self.steps).into_iter().rev() {
            if needed.swap_remove(&step.opposites[1]) {
                needed.extend(
                    step.refutation.prune().into_iter().filter(|&own| own != step.opposites[0]),
                );
                self.steps.insert(0, step);
            }
        }
        needed
    }
}

impl Splitter<'_> {
    pub fn refute(&mut self, formulas: &[Term]) -> Result<Refutation, Spent> {
        let mut refutation = self.split(formulas)?;
        refutation.prune();
        Ok(refutation)
    }

    fn clash(&mut self, some: &[Term], more: &[Term]) -> Result<bool, Spent> {
        let clash = self.oracle.refutes(
            &[some, more].concat(),
            LINEAR,
            (self.terms, self.forms),
            self.budget,
        );
        self.budget.check().map(|()| clash)
    }

    /// `fixed` with as few of the `others` as contradict it.
    fn core(&mut self, fixed: &[Term], others: &[Term]) -> Result<Vec<Term>, Spent> {
        let needed =
            self.oracle.core(fixed, others, LINEAR, (self.terms, self.forms), self.budget)?;
        Ok([fixed, &needed.ok_or(Spent)?].concat())
    }

    fn not(&mut self, formula: Term) -> Term {
        self.terms.app(Op::Not, &[formula])
    }

    /// A formula as a conjunction (true) or a disjunction of smaller ones, unless it is a literal.
    fn parts(&mut self, mut formula: Term) -> Option<(bool, Vec<Term>)> {
        let mut holds = true;
        while let Some((Op::Not, &[inner])) = self.terms.as_app(formula) {
            (formula, holds) = (inner, !holds);
        }
        let (op, operands) = self
            .terms
            .as_app(formula)
            .filter(|_| as_atom(self.terms, self.forms, formula).is_none())?;
        let (is_all, parts) = match (op, &operands.to_vec()[..]) {
            (Op::And | Op::Or, all) => (op == Op::And, all.to_vec()),
            (Op::Implies, &[a, b]) => (false, vec![self.not(a), b]),
            (Op::Iff, &[a, b]) => {
                (true, [[a, b], [b, a]].map(|own| self.terms.app(Op::Implies, &own)).into())
            }
            (Op::Ite, &[test, a, b]) => (
                true,
                [[test, a], [self.not(test), b]]
                    .map(|own| self.terms.app(Op::Implies, &own))
                    .into(),
            ),
            _ => return None,
        };
        let mut flat = Vec::new();
        for part in parts {
            let mut part = if holds { part } else { self.not(part) };
            while let Some((Op::Not, &[inner])) = self.terms.as_app(part)
                && let Some((Op::Not, &[twice])) = self.terms.as_app(inner)
            {
                part = twice;
            }
            match self.parts(part) {
                Some((own, inner)) if own == (is_all == holds) && !own => flat.extend(inner),
                _ => flat.push(part),
            }
        }
        Some((is_all == holds, flat))
    }

    /// How many cases `lia` makes of a formula.
    fn cases(&mut self, formula: Term) -> usize {
        match self.parts(formula) {
            Some((true, all)) => {
                all.into_iter().fold(1, |count, own| count.saturating_mul(self.cases(own)))
            }
            Some((false, all)) => {
                all.into_iter().fold(0, |count, own| count.saturating_add(self.cases(own)))
            }
            None => {
                let (op, operands) = self.terms.as_app(formula).unwrap_or((Op::And, &[]));
                let is_unequal = op == Op::Ne
                    || op == Op::Not
                        && (self.terms.is(Op::Eq, operands[0])
                            || as_atom(self.terms, self.forms, operands[0]).is_some());
                1 + usize::from(is_unequal)
            }
        }
    }

    fn split(&mut self, formulas: &[Term]) -> Result<Refutation, Spent> {
        let all = self.terms.all(formulas);
        if self.cases(all) <= MOST_CASES {
            return Ok(Refutation::at_once(formulas.to_vec()));
        }
        let (mut steps, mut plain, mut clauses, mut new) =
            (Vec::new(), Vec::new(), Vec::new(), formulas.to_vec());
        loop {
            while let Some(formula) = new.pop() {
                match self.parts(formula) {
                    Some((false, members)) => clauses.push((formula, members)),
                    Some((true, parts)) if self.cases(formula) > 1 => {
                        for part in parts {
                            let opposites = [self.not(part), part];
                            let refutation = Refutation {
                                is_tautology: true,
                                ..Refutation::at_once(vec![formula, opposites[0]])
                            };
                            steps.push(Step { opposites, refutation });
                            new.push(part);
                        }
                    }
                    _ => plain.push(formula),
                }
            }
            if self.clash(&plain, &[])? || clauses.is_empty() {
                return Ok(Refutation { steps, ..Refutation::at_once(self.core(&[], &plain)?) });
            }
            let known = steps.len();
            for (clause, members) in std::mem::take(&mut clauses) {
                let mut open = Vec::new();
                for member in members {
                    open.extend((!self.clash(&plain, &[member])?).then_some(member));
                }
                match open[..] {
                    [] => {
                        return Ok(Refutation {
                            steps,
                            ..Refutation::at_once(self.core(&[clause], &plain)?)
                        });
                    }
                    [only] => {
                        let opposites = [self.not(only), only];
                        let refutation =
                            Refutation::at_once(self.core(&[clause, opposites[0]], &plain)?);
                        steps.push(Step { opposites, refutation });
                        if self.parts(only).is_none() { plain.push(only) } else { new.push(only) }
                    }
                    _ => clauses.push((clause, open)),
                }
            }
            if steps.len() == known {
                // What is left has no unit, so one member of the first clause is tried on its own.
                let (clause, mut open) = clauses.remove(0);
                let member = open.remove(0);
                let others =
                    Vec::from_iter(plain.iter().copied().chain(clauses.iter().map(|own| own.0)));
                let (needed, opposites) =
                    (self.core(&[member], &others)?, [member, self.not(member)]);
                steps.push(Step { opposites, refutation: self.split(&needed)? });

                let rest = self.terms.series(Op::Or, &open);
                let (denied, given) = (self.not(rest), [clause, opposites[1]]);
                let refutation =
                    Refutation::at_once(self.core(&[&given[..], &[denied]].concat(), &plain)?);
                steps.push(Step { opposites: [denied, rest], refutation });
                let literal = Vec::from_iter(self.parts(member).is_none().then_some(opposites[1]));
                let needed = self.core(&[], &[&[rest], &others[..], &literal].concat())?;
                let later = self.split(&needed)?;
                steps.extend(later.steps);
                return Ok(Refutation { steps, ..later });
            }
        }
    }
}
