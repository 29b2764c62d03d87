//! Laws of remainders, as instances that need no reasoning about products.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Op, Polynomial, Term, Terms, products};

/// Up to this many remainders by variables are related to one another.
const MOST_REMAINDERS: usize = 10;
/// A product is taken apart by cases for a constant divisor up to this.
const LARGEST_MODULUS: u8 = 10;

/// The laws for the remainders in some normal formulas.
pub fn congruences(terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
    let operands = |part| match terms.as_app(part)? {
        (Op::Div | Op::Mod, &[dividend, divisor]) if terms.loose(part).is_empty() => {
            Some([dividend, divisor])
        }
        _ => None,
    };
    let all = IndexSet::<_>::from_iter(terms.subterms(formulas).into_iter().filter_map(operands));
    let (constant, mut variable): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|own| terms.as_int(own[1]).is_some());
    variable.truncate(MOST_REMAINDERS);
    let monomials = products::monomials(terms, formulas);
    let mut laws = Vec::from_iter(constant.into_iter().flat_map(|own| by_cases(terms, own)));
    for &[dividend, divisor] in &variable {
        let mut own = without_multiples(terms, dividend, divisor);
        let others = variable.iter().filter(|own| own[1] == divisor && own[0] != dividend);
        own.extend(replacements(
            terms,
            dividend,
            &Vec::from_iter(others.map(|own| own[0])),
            divisor,
        ));
        for factors in monomials.iter().filter(|own| own.contains(&divisor)).take(MOST_REMAINDERS) {
            let (multiple, remainder) =
                (terms.series(Op::Mul, factors), terms.app(Op::Mod, &[dividend, divisor]));
            let rule = [[dividend, multiple], [remainder, Term::ZERO]]
                .map(|sides| terms.app(Op::Eq, &sides));
            own.push(terms.app(Op::Implies, &rule));
        }
        let cases = [terms.app(Op::Eq, &[divisor, Term::ZERO]), terms.all(&own)];
        laws.push(terms.apply(Op::Or, &cases));
    }
    laws
}

/// `(d * q + r) / d = q + r / d`, and likewise for the remainder.
fn without_multiples(terms: &mut Terms, dividend: Term, divisor: Term) -> Vec<Term> {
    let (mut whole, mut rest) = (Polynomial::default(), Polynomial::default());
    for (monomial, coefficient) in terms.polynomial(dividend).monomials() {
        match monomial.iter().position(|&factor| factor == divisor) {
            Some(at) => whole.add(&products::without(monomial, at), coefficient.clone()),
            None => rest.add(monomial, coefficient.clone()),
        }
    }
    let [whole, rest] = [whole, rest].map(|own| terms.of_polynomial(own));
    let mut laws = vec![small(terms, rest, divisor)];
    for (op, gained) in [(Op::Div, whole), (Op::Mod, Term::ZERO)] {
        let sum = [gained, terms.app(op, &[rest, divisor])];
        let sides = [terms.app(op, &[dividend, divisor]), terms.app(Op::Add, &sum)];
        laws.push(terms.app(Op::Eq, &sides));
    }
    laws
}

/// A number below the divisor's size is its own remainder.
fn small(terms: &mut Terms, dividend: Term, divisor: Term) -> Term {
    let sizes =
        [divisor, terms.app(Op::Neg, &[divisor])].map(|size| terms.in_range(dividend, size));
    let results = [(Op::Mod, dividend), (Op::Div, Term::ZERO)].map(|(op, value)| {
        let result = terms.app(op, &[dividend, divisor]);
        terms.app(Op::Eq, &[result, value])
    });
    let rule = [terms.app(Op::Or, &sizes), terms.all(&results)];
    terms.app(Op::Implies, &rule)
}

/// In a polynomial dividend, each of the `others` and its remainder may stand for one another.
fn replacements(terms: &mut Terms, dividend: Term, others: &[Term], divisor: Term) -> Vec<Term> {
    let polynomial = terms.polynomial(dividend);
    let atoms = IndexSet::<Term>::from_iter(polynomial.monomials().flat_map(|own| own.0).copied());
    let remainders =
        FxHashMap::from_iter(others.iter().map(|&own| (own, terms.app(Op::Mod, &[own, divisor]))));
    let mut ways = vec![(Term::TRUE, remainders.clone())];
    let known = Vec::from_iter(others.iter().copied().filter(|own| atoms.contains(own)));
    for multiples in known.chunks(1).chain([&known[..]]).unique() {
        let are_zero = Vec::from_iter(
            multiples.iter().map(|own| terms.app(Op::Eq, &[remainders[own], Term::ZERO])),
        );
        ways.push((terms.all(&are_zero), multiples.iter().map(|&own| (own, Term::ZERO)).collect()));
    }
    for (&atom, &other) in
        atoms.iter().cartesian_product(others).filter(|own| *own.0 != dividend && own.0 != own.1)
    {
        ways.push((
            terms.app(Op::Eq, &[atom, remainders[&other]]),
            FxHashMap::from_iter([(atom, other)]),
        ));
    }
    let law = |(given, images): (Term, FxHashMap<Term, Term>)| {
        let summands = Vec::from_iter(polynomial.monomials().map(|(monomial, coefficient)| {
            terms.multiple(
                coefficient,
                &Vec::from_iter(monomial.iter().map(|own| *images.get(own).unwrap_or(own))),
            )
        }));
        let changed = terms.series(Op::Add, &summands);
        let sides = [dividend, changed].map(|own| terms.app(Op::Mod, &[own, divisor]));
        let rule = [given, terms.app(Op::Eq, &sides)];
        [terms.app(Op::Implies, &rule), small(terms, changed, divisor)]
    };
    ways.into_iter().flat_map(law).collect()
}

/// For a small constant divisor, each product in the dividend by the remainder of its first factor.
fn by_cases(terms: &mut Terms, [dividend, divisor]: [Term; 2]) -> Vec<Term> {
    let modulus = terms
        .as_int(divisor)
        .and_then(|own| u8::try_from(own).ok())
        .filter(|&own| own <= LARGEST_MODULUS);
    let mut laws = Vec::new();
    for (monomial, _) in terms.polynomial(dividend).monomials() {
        for (at, value) in itertools::iproduct!(1..monomial.len(), 0..modulus.unwrap_or(0)) {
            let (value, factors) = (terms.int(value), &monomial[at - 1..]);
            let [whole, case] = [factors, &[&[value], &factors[1..]].concat()]
                .map(|own| terms.series(Op::Mul, own));
            let [factor, whole, case] =
                [factors[0], whole, case].map(|own| terms.app(Op::Mod, &[own, divisor]));
            let rule = [[factor, value], [whole, case]].map(|sides| terms.app(Op::Eq, &sides));
            laws.push(terms.apply(Op::Implies, &rule));
        }
    }
    laws
}
