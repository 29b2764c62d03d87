//! Formulas as conjunctions and disjunctions of linear constraints.
//!
//! What is not linear becomes a variable, and equal operands then give equal values (Ackermann's
//! reduction). So each model of the formulas gives one of the result, and `unsat` carries back.

use rustc_hash::FxHashMap;

use super::elimination::{Constraint, Linear};
use crate::{
    base::{Budget, tuning},
    logic::{Node, Op, Sort, Term, Terms},
};

/// Larger queries are z3's work.
const MOST_FORMULAS: usize = 1_500;
const LARGEST_TERM: u32 = 2_000;

/// Its parts are positions of earlier formulas.
pub enum Formula {
    Atom(Constraint),
    All(Vec<usize>),
    Any(Vec<usize>),
}

pub struct Problem {
    pub formulas: Vec<Formula>,
    /// Those that are asserted.
    pub roots: Vec<usize>,
    pub variables: usize,
    /// Whether nothing was lost, so that a model carries back too.
    pub is_exact: bool,
}

impl Problem {
    pub fn new(terms: &Terms, formulas: &[Term]) -> Option<Problem> {
        let is_fit = |&own: &Term| terms.size(own) <= LARGEST_TERM && !terms.is_confined(own);
        formulas.iter().all(is_fit).then_some(())?;
        let problem =
            Problem { formulas: Vec::new(), roots: Vec::new(), variables: 1, is_exact: true };
        let (truths, numbers, quotients, applications, laws) = Default::default();
        let mut own = Translator { terms, problem, truths, numbers, quotients, applications, laws };
        for &formula in formulas {
            let root = own.formula(formula, true)?;
            own.problem.roots.push(root);
        }
        own.problem.roots.append(&mut own.laws);
        Some(own.problem)
    }

    /// Of each formula.
    pub fn truths(&self, values: &[i64]) -> Vec<bool> {
        Budget::spend(self.formulas.len() as u64 * tuning::CONSTRAINT / 2);
        let mut truths = Vec::with_capacity(self.formulas.len());
        for formula in &self.formulas {
            truths.push(match formula {
                Formula::Atom(own) => own.holds(values),
                Formula::All(parts) => parts.iter().all(|&part| truths[part]),
                Formula::Any(parts) => parts.iter().any(|&part| truths[part]),
            });
        }
        truths
    }
}

/// The numbers that an operator is applied to, and the result.
type Application = (Vec<Linear>, Linear);

struct Translator<'t> {
    terms: &'t Terms,
    problem: Problem,
    truths: FxHashMap<(Term, bool), usize>,
    numbers: FxHashMap<Term, Linear>,
    quotients: FxHashMap<(Linear, i64), Linear>,
    /// By the operator, and those of its operands that are no numbers.
    applications: FxHashMap<(Op, Vec<Term>), Vec<Application>>,
    /// What is true of the new variables.
    laws: Vec<usize>,
}

impl Translator<'_> {
    fn add(&mut self, formula: Formula) -> Option<usize> {
        Budget::spend(2 * tuning::TERM);
        self.problem.formulas.push(formula);
        Some(self.problem.formulas.len() - 1).filter(|&at| at < MOST_FORMULAS)
    }

    fn fresh(&mut self) -> Linear {
        self.problem.variables += 1;
        Linear::variable(self.problem.variables - 1)
    }

    /// `a op b`, or its negation.
    fn compare(&mut self, op: Op, a: &Linear, b: &Linear, holds: bool) -> Option<usize> {
        let (sign, is_strict, is_equation) = match (op, holds) {
            (Op::Eq, true) | (Op::Ne, false) => (1, false, true),
            (Op::Ge, true) | (Op::Lt, false) => (1, false, false),
            (Op::Gt, true) | (Op::Le, false) => (1, true, false),
            (Op::Le, true) | (Op::Gt, false) => (-1, false, false),
            (Op::Lt, true) | (Op::Ge, false) => (-1, true, false),
            _ => {
                let sides = [self.compare(Op::Lt, a, b, true)?, self.compare(Op::Gt, a, b, true)?];
                return self.add(Formula::Any(sides.into()));
            }
        };
        let mut sum = a.combined(sign, b, -sign)?;
        if is_strict {
            sum = sum.combined(1, &Linear::constant(1), -1)?;
        }
        self.add(Formula::Atom(Constraint { sum, is_equation, choices: 0 }))
    }

    /// `if test then yes else no`
    fn cases(&mut self, test: Term, [yes, no]: [usize; 2]) -> Option<usize> {
        let [first, second] = [self.formula(test, true)?, self.formula(test, false)?];
        let cases =
            [self.add(Formula::All(vec![first, yes]))?, self.add(Formula::All(vec![second, no]))?];
        self.add(Formula::Any(cases.into()))
    }

    /// That `term` has the value `holds`.
    fn formula(&mut self, term: Term, holds: bool) -> Option<usize> {
        if let Some(&known) = self.truths.get(&(term, holds)) {
            return Some(known);
        }
        let terms = self.terms;
        let join =
            |is_all: bool, parts| if is_all { Formula::All(parts) } else { Formula::Any(parts) };
        let made = match terms.as_app(term) {
            _ if term == Term::TRUE || term == Term::FALSE => {
                self.add(join((term == Term::TRUE) == holds, Vec::new()))?
            }
            Some((Op::Not, &[inner])) => self.formula(inner, !holds)?,
            Some((op @ (Op::And | Op::Or), parts)) => {
                let parts =
                    parts.iter().map(|&part| self.formula(part, holds)).collect::<Option<_>>()?;
                self.add(join((op == Op::And) == holds, parts))?
            }
            Some((Op::Implies, &[a, b])) => {
                let parts = vec![self.formula(a, !holds)?, self.formula(b, holds)?];
                self.add(join(!holds, parts))?
            }
            Some((Op::Ite, &[test, yes, no])) => {
                let arms = [self.formula(yes, holds)?, self.formula(no, holds)?];
                self.cases(test, arms)?
            }
            Some((op @ (Op::Iff | Op::Eq | Op::Ne), &[a, b])) if terms.sort(a) == Sort::Bool => {
                let agree = (op != Op::Ne) == holds;
                let arms = [self.formula(b, agree)?, self.formula(b, !agree)?];
                self.cases(a, arms)?
            }
            Some((op @ (Op::Eq | Op::Ne | Op::Lt | Op::Le | Op::Gt | Op::Ge), &[a, b]))
                if terms.sort(a) == Sort::Int =>
            {
                let (a, b) = (self.number(a)?, self.number(b)?);
                self.compare(op, &a, &b, holds)?
            }
            // Any other truth value is a number, which is 1 or 0.
            _ => {
                let number = self.number(term)?;
                self.compare(Op::Gt, &number, &Linear::default(), holds)?
            }
        };
        self.truths.insert((term, holds), made);
        Some(made)
    }

    fn number(&mut self, term: Term) -> Option<Linear> {
        if let Some(known) = self.numbers.get(&term) {
            return Some(known.clone());
        }
        let made = match self.terms.node(term) {
            Node::Int(value) => Linear::constant(i32::try_from(value).ok()?.into()),
            Node::Symbol(_) => self.fresh(),
            Node::App(op, _) if op.bound().is_some() => {
                self.problem.is_exact = false;
                self.fresh()
            }
            Node::App(Op::Ite, operands) => {
                let (value, yes, no) =
                    (self.fresh(), self.number(operands[1])?, self.number(operands[2])?);
                let arms = [
                    self.compare(Op::Eq, &value, &yes, true)?,
                    self.compare(Op::Eq, &value, &no, true)?,
                ];
                let law = self.cases(operands[0], arms)?;
                self.laws.push(law);
                value
            }
            Node::App(op, operands) => self.application(*op, operands)?,
            Node::Bool(_) => return None,
        };
        self.numbers.insert(term, made.clone());
        Some(made)
    }

    fn application(&mut self, op: Op, operands: &[Term]) -> Option<Linear> {
        let (terms, zero) = (self.terms, Linear::default());
        let (numbers, others): (Vec<Term>, Vec<Term>) =
            operands.iter().partition(|&&own| terms.sort(own) == Sort::Int);
        let mut numbers: Vec<Linear> =
            numbers.into_iter().map(|own| self.number(own)).collect::<Option<_>>()?;
        match (op, &numbers[..]) {
            (Op::Add, _) => numbers.iter().try_fold(zero, |sum, next| sum.combined(1, next, 1)),
            (Op::Neg, [inner]) => inner.combined(-1, &zero, 0),
            (Op::Mul, _) => {
                let factor =
                    numbers.iter().filter_map(Linear::as_constant).try_fold(1, i64::checked_mul)?;
                numbers.retain(|own| own.as_constant().is_none());
                let rest = match numbers.len() {
                    0 | 1 => numbers.pop().unwrap_or(Linear::constant(1)),
                    _ => self.uninterpreted(op, numbers, others)?,
                };
                rest.combined(factor, &zero, 0)
            }
            (Op::Div | Op::Mod, [whole, by]) if by.as_constant() > Some(0) => {
                let by = by.as_constant()?;
                let quotient = self.quotient(whole, by)?;
                if op == Op::Div { Some(quotient) } else { whole.combined(1, &quotient, -by) }
            }
            _ => self.uninterpreted(op, numbers, others),
        }
    }

    fn quotient(&mut self, whole: &Linear, by: i64) -> Option<Linear> {
        if let Some(known) = self.quotients.get(&(whole.clone(), by)) {
            return Some(known.clone());
        }
        let quotient = self.fresh();
        let remainder = whole.combined(1, &quotient, -by)?;
        for (op, bound) in [(Op::Ge, 0), (Op::Lt, by)] {
            let law = self.compare(op, &remainder, &Linear::constant(bound), true)?;
            self.laws.push(law);
        }
        self.quotients.insert((whole.clone(), by), quotient.clone());
        Some(quotient)
    }

    fn uninterpreted(&mut self, op: Op, numbers: Vec<Linear>, others: Vec<Term>) -> Option<Linear> {
        self.problem.is_exact &= match op {
            Op::Call(_) => others.is_empty(),
            Op::Select => numbers.len() == 1 && self.terms.as_symbol(others[0]).is_some(),
            _ => false,
        };
        let (key, value) = ((op, others), self.fresh());
        let mut earlier = self.applications.remove(&key).unwrap_or_default();
        for (operands, result) in earlier.iter().filter(|own| own.0.len() == numbers.len()) {
            let mut cases = vec![self.compare(Op::Eq, result, &value, true)?];
            for (a, b) in operands.iter().zip(&numbers).filter(|(a, b)| a != b) {
                cases
                    .extend([self.compare(Op::Lt, a, b, true)?, self.compare(Op::Gt, a, b, true)?]);
            }
            let law = self.add(Formula::Any(cases))?;
            self.laws.push(law);
        }
        earlier.push((numbers, value.clone()));
        self.applications.insert(key, earlier);
        Some(value)
    }
}
