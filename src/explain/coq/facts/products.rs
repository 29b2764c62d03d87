//! Multiples of equations and products of inequalities, with which `lia` can do what `nia` often cannot.

use indexmap::IndexSet;
use itertools::Itertools;

use super::{Reason, Search};
use crate::{
    explain::coq::forms::{Builtin, implying},
    logic::{Int, Node, Op, Polynomial, Sort, Term},
};

const ROUNDS: usize = 4;
const MOST_MULTIPLES: usize = 600;
const MOST_PRODUCTS: usize = 1_200;

type Monomial = Vec<Term>;

/// `whole` less the factors of `part`, if it has them all and more.
fn quotient(whole: &[Term], part: &[Term]) -> Option<Monomial> {
    let mut rest = whole.to_vec();
    for factor in part {
        rest.remove(rest.iter().position(|own| own == factor)?);
    }
    Some(rest).filter(|own| !own.is_empty() && !part.is_empty())
}

fn products(polynomial: &Polynomial) -> impl Iterator<Item = Monomial> {
    polynomial.monomials().filter(|own| own.0.len() > 1).map(|own| own.0.to_vec())
}

impl Search<'_> {
    fn multiplied_out(&self, term: Term) -> Polynomial {
        super::oracle::polynomial_with(self.terms, term, &|op| {
            self.forms.builtin(op) == Some(Builtin::Power)
        })
    }

    /// The two sides of each comparison that `lia` will see, and whether it is an equation.
    fn compared(&self, formulas: &[Term]) -> Vec<([Term; 2], bool)> {
        let (mut waiting, mut found) = (formulas.to_vec(), IndexSet::new());
        while let Some(formula) = waiting.pop() {
            match self.terms.node(formula) {
                Node::App(op, sides)
                    if self.atom(formula).is_none() && self.terms.sort(sides[0]) == Sort::Int =>
                {
                    found.insert(([sides[0], sides[1]], matches!(op, Op::Eq | Op::Ne)));
                }
                Node::App(_, operands) if self.atom(formula).is_none() => waiting.extend(operands),
                _ => {}
            }
        }
        found.into_iter().collect()
    }

    fn gap(&self, [a, b]: [Term; 2], offset: i8) -> Polynomial {
        let gap = self.multiplied_out(a).plus(&self.multiplied_out(b), &Int::NEG_ONE);
        gap.plus(&Polynomial::constant(offset.into()), &Int::ONE)
    }

    fn product_fact(&mut self, statement: Term, reason: Reason) -> Term {
        self.facts.entry(statement).or_insert(reason);
        statement
    }

    /// Each equation, and each inequality as one, times what makes one of its monomials a known one.
    pub(super) fn multiples(&mut self, formulas: &[Term]) -> Vec<Term> {
        let mut equations = Vec::new();
        for ([a, b], is_equation) in self.compared(formulas) {
            equations.push([a, b]);
            for step in [1, -1].into_iter().filter(|_| !is_equation) {
                let sum = [b, self.terms.int(step)];
                equations.push([a, self.terms.app(Op::Add, &sum)]);
            }
        }
        let equations = Vec::from_iter(
            equations.into_iter().map(|own| (own, self.gap(own, 0))).unique_by(|own| own.1.clone()),
        );
        let mut known =
            IndexSet::<Monomial>::from_iter(equations.iter().flat_map(|own| products(&own.1)));
        let (mut wanted, mut done) = (IndexSet::new(), 0);
        for _ in 0..ROUNDS {
            let new = Vec::from_iter(
                known.iter().skip(std::mem::replace(&mut done, known.len())).cloned(),
            );
            for (whole, (sides, gap)) in new.iter().cartesian_product(&equations) {
                // A multiple of higher degree would lead away from the goal.
                let degree = gap.monomials().map(|own| own.0.len()).max().unwrap_or(0);
                for factor in gap
                    .monomials()
                    .filter_map(|own| quotient(whole, own.0))
                    .filter(|own| own.len() + degree <= whole.len() + 1)
                {
                    if wanted.len() < MOST_MULTIPLES && wanted.insert((*sides, factor.clone())) {
                        let times = |(own, _): (&[Term], &Int)| {
                            own.iter().chain(&factor).copied().sorted().collect_vec()
                        };
                        known.extend(gap.monomials().map(times).filter(|own| own.len() > 1));
                    }
                }
            }
        }
        let fact = |(sides @ [a, b], factor): ([Term; 2], Monomial)| {
            let factor = self.terms.series(Op::Mul, &factor);
            let multiples = sides.map(|own| self.terms.app(Op::Mul, &[factor, own]));
            let [given, conclusion] = [sides, multiples].map(|own| self.terms.app(Op::Eq, &own));
            let statement = implying(self.terms, &[given], conclusion);
            self.product_fact(statement, Reason::Law("times_equal".into(), vec![factor, a, b]))
        };
        wanted.into_iter().map(fact).collect()
    }

    /// The product of each two gaps that may be at least 0, if that has only monomials that are near known ones.
    pub(super) fn signs_of_products(&mut self, formulas: &[Term]) -> Vec<Term> {
        let mut gaps = IndexSet::new();
        for ([a, b], _) in self.compared(formulas) {
            gaps.extend(
                [[a, b], [b, a]]
                    .into_iter()
                    .cartesian_product([0, -1])
                    .map(|(sides, offset)| self.gap(sides, offset)),
            );
        }
        let known = IndexSet::<Monomial>::from_iter(gaps.iter().flat_map(products));
        for factor in known.iter().flatten().copied().unique() {
            let sides = [[factor, Term::ZERO], [Term::ZERO, factor]]
                .into_iter()
                .cartesian_product([0, -1, -2]);
            gaps.extend(sides.map(|(sides, offset)| self.gap(sides, offset)));
        }
        // Two quotients by one divisor are compared with each other.
        for [first, second] in known.iter().filter(|own| own.len() == 2).array_combinations() {
            for (at, other) in [0, 1]
                .into_iter()
                .cartesian_product([0, 1])
                .filter(|&(at, other)| first[at] == second[other])
            {
                let [a, b] = [first[1 - at], second[1 - other]];
                gaps.extend(
                    [[a, b], [b, a]]
                        .into_iter()
                        .cartesian_product([0, -1])
                        .map(|(sides, offset)| self.gap(sides, offset)),
                );
            }
        }
        let novelty = |[p, q]: [&Polynomial; 2]| {
            let all = Vec::from_iter(products(&p.times(q)?));
            let new = all.iter().filter(|own| !known.contains(*own)).count();
            (new < all.len()).then_some(new)
        };
        let pairs = gaps.iter().array_combinations().chain(gaps.iter().map(|own| [own; 2]));
        let pairs = pairs
            .filter_map(|own| Some((novelty(own)?, own)))
            .sorted_by_key(|own| own.0)
            .take(MOST_PRODUCTS);
        let fact = |(_, pair): (usize, [&Polynomial; 2])| {
            let factors = pair.map(|own| own.term(self.terms));
            let product = self.terms.app(Op::Mul, &factors);
            let [first, second, both] = [factors[0], factors[1], product]
                .map(|own| self.terms.app(Op::Le, &[Term::ZERO, own]));
            let statement = implying(self.terms, &[first, second], both);
            self.product_fact(statement, Reason::Law("Z.mul_nonneg_nonneg".into(), factors.into()))
        };
        pairs.map(fact).collect()
    }
}
