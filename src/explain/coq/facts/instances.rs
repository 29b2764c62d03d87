//! Instances of quantifiers and of lemmas, at the terms that occur.

use indexmap::IndexMap;
use itertools::Itertools;

use super::{Reason, Search, oracle::polynomial};
use crate::{
    explain::coq::{Law, forms},
    logic::{Int, Op, Polynomial, Sort, Symbol, Term},
    smt,
};

/// Of one quantifier at one level.
const MOST_INSTANCES: usize = 400;
const MOST_VALUES: usize = 40;

/// Where a number stands in an atom. The indices of all arrays and ranges count as one place.
fn place(op: Op, at: usize) -> (Op, usize) {
    if matches!(op, Op::Select | Op::Aggregate(_)) { (Op::Select, 0) } else { (op, at) }
}

impl Search<'_> {
    /// The arguments of the atoms among some terms, each with its place.
    fn arguments(&self, all: impl IntoIterator<Item = Term>) -> Vec<((Op, usize), Term)> {
        let atoms = all.into_iter().filter_map(|own| self.atom(own));
        atoms
            .flat_map(|((op, _), arguments)| {
                arguments.into_iter().enumerate().map(move |(at, own)| (place(op, at), own))
            })
            .collect()
    }

    pub(super) fn instantiate_quantifiers(&mut self) {
        let ground = self.arguments(self.atoms.keys().copied()).into_iter().unique().collect_vec();
        for (formula, value) in self.signed.clone() {
            let (mut bound, mut body) = (Vec::new(), formula);
            while let Some((op, &[inner])) = self.terms.as_app(body)
                && let Some(own) = op
                    .bound()
                    .filter(|&own| op == if value { Op::Forall(own) } else { Op::Exists(own) })
            {
                bound.push(own);
                body = inner;
            }
            if bound.is_empty() || self.budget.is_spent() {
                continue;
            }
            let most = (1..=MOST_VALUES)
                .rfind(|own| own.saturating_pow(bound.len() as u32) <= MOST_INSTANCES)
                .unwrap_or(1);
            let choices = Vec::from_iter(bound.iter().map(|&own| {
                self.values_for(own, body, &ground).into_iter().take(most).collect_vec()
            }));
            for values in choices.into_iter().multi_cartesian_product() {
                let instance = bound
                    .iter()
                    .zip(&values)
                    .fold(body, |body, (&own, &value)| forms::at(self.terms, body, own, value));
                let statement = self.terms.app(
                    Op::Implies,
                    &if value { [formula, instance] } else { [instance, formula] },
                );
                if self.record(statement, Reason::Instance(formula, values)) {
                    self.note(instance, value);
                }
            }
        }
    }

    /// Those that make an argument in `body` one of the `ground` ones. Of equal polynomials, the first will do.
    fn values_for(
        &mut self,
        variable: Symbol,
        body: Term,
        ground: &[((Op, usize), Term)],
    ) -> Vec<Term> {
        let (own, mut found) =
            (self.terms.symbol(variable), IndexMap::<Polynomial, Option<Term>>::new());
        let patterns = self
            .arguments(self.terms.subterms(&[body]))
            .into_iter()
            .filter(|pattern| self.terms.loose(pattern.1) == [variable]);
        let patterns = Vec::from_iter(patterns.unique().filter_map(|(place, pattern)| {
            let whole = polynomial(self.terms, pattern);
            let sign = whole
                .coefficient(&[own])
                .filter(|&own| *own == Int::ONE || *own == Int::NEG_ONE)?
                .clone();
            let rest = whole.plus(&Polynomial::atom(own), &-&sign);
            let is_closed =
                rest.monomials().flat_map(|own| own.0).all(|&own| self.terms.loose(own).is_empty());
            is_closed.then_some((place, pattern == own, sign, rest))
        }));
        for ((place, argument), (wanted, is_bare, sign, rest)) in
            ground.iter().cartesian_product(&patterns)
        {
            if place == wanted {
                let value = Polynomial::default()
                    .plus(&polynomial(self.terms, *argument), sign)
                    .plus(rest, &-sign);
                found.entry(value).or_insert(is_bare.then_some(*argument));
            }
        }
        // With no pattern it stands for an element or is in arithmetic alone.
        if patterns.is_empty() || self.level > 2 {
            let is_plain = |&own: &Term| {
                self.terms.sort(own) == Sort::Int
                    && (self.terms.as_symbol(own).is_some()
                        || patterns.is_empty() && self.terms.is(Op::Select, own))
            };
            let ends = self
                .terms
                .comparisons(&[body])
                .into_iter()
                .filter(|pair| pair.contains(&own))
                .flatten();
            let ends = ends.filter(|&own| self.terms.loose(own).is_empty());
            for value in self
                .witnesses
                .iter()
                .copied()
                .chain(ends)
                .chain(self.atoms.keys().copied().filter(is_plain))
            {
                found.entry(polynomial(self.terms, value)).or_insert(Some(value));
            }
        }
        let mut values = Vec::from_iter(
            found.into_iter().map(|(value, term)| term.unwrap_or_else(|| value.term(self.terms))),
        );
        values.splice(
            ..0,
            self.solutions(variable, body).into_iter().filter(|_| patterns.is_empty()),
        );
        values
    }

    /// Those that solve a linear equation in `body`, as far as a quotient can.
    fn solutions(&mut self, variable: Symbol, body: Term) -> Vec<Term> {
        let own = self.terms.symbol(variable);
        let parts = self.terms.subterms(&[body]);
        let solve = |part| {
            let (Op::Eq, &[a, b]) =
                self.terms.as_app(part).filter(|_| self.terms.loose(part) == [variable])?
            else {
                return None;
            };
            let gap = polynomial(self.terms, b).plus(&polynomial(self.terms, a), &Int::NEG_ONE);
            let factor = gap.coefficient(&[own])?.clone();
            let rest = Polynomial::default()
                .plus(&gap.plus(&Polynomial::atom(own), &-&factor), &-factor.signum());
            let operands = [rest.term(self.terms), self.terms.int(factor.signum() * &factor)];
            let value = if factor.signum() == factor {
                operands[0]
            } else {
                self.terms.app(Op::Div, &operands)
            };
            self.terms.loose(value).is_empty().then_some(value)
        };
        parts.into_iter().filter_map(solve).collect()
    }

    pub(super) fn instantiate_laws(&mut self, laws: &[Law]) {
        let triggers = self.atoms.iter().filter(|own| smt::is_trigger(self.terms, *own.0));
        let triggers = Vec::from_iter(
            triggers.map(|(&own, &level)| (own, level.saturating_sub(1).min(smt::GENERATIONS))),
        );
        for law in laws.iter().filter(|own| !own.is_late || self.level > 1).collect_vec() {
            let mut bindings = smt::matches(self.terms, &law.parameters, law.statement, &triggers);
            for (at, step) in (0..law.here.len())
                .cartesian_product([-1, 1])
                .filter(|own| self.level == 1 && self.terms.sort(law.here[own.0]) == Sort::Int)
                .collect_vec()
            {
                let (mut values, sum) = (law.here.clone(), [law.here[at], self.terms.int(step)]);
                values[at] = self.terms.app(Op::Add, &sum);
                bindings.push(law.parameters.iter().copied().zip(values).collect());
            }
            for mut binding in bindings {
                let values = law.parameters.iter().map(|own| {
                    binding.remove(own).or_else(|| {
                        Some(Term::ZERO).filter(|_| self.terms.sort_of(*own) == Sort::Int)
                    })
                });
                if let Some(values) =
                    values.collect::<Option<Vec<_>>>().filter(|_| !self.budget.is_spent())
                {
                    let statement =
                        self.forms.instance(self.terms, law.statement, &law.parameters, &values);
                    self.add(statement, Reason::Law(law.name.clone(), values));
                }
            }
        }
    }
}
