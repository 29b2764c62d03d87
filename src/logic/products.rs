//! Laws of multiplication, as instances that are linear in the monomials.
//!
//! With these, a solver that knows nothing of products proves most of what programs need of them.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Op, Term, Terms};

const MOST_MONOMIALS: usize = 120;
/// Up to this many, their signs are given. Up to half as many, they are compared with one another.
const FEW_MONOMIALS: usize = 12;

/// The factors of a product of variables, less its coefficient.
pub fn factors(terms: &Terms, term: Term) -> Option<Vec<Term>> {
    let is_wanted = terms.is_nonlinear(term) && terms.loose(term).is_empty();
    let (Op::Mul, factors) = terms.as_app(term).filter(|_| is_wanted)? else { return None };
    Some(factors.iter().copied().filter(|&factor| terms.as_int(factor).is_none()).collect())
}

pub fn monomials(terms: &Terms, formulas: &[Term]) -> IndexSet<Vec<Term>> {
    terms.subterms(formulas).into_iter().filter_map(|part| factors(terms, part)).collect()
}

pub(super) fn without(factors: &[Term], at: usize) -> Vec<Term> {
    [&factors[..at], &factors[at + 1..]].concat()
}

/// For a quotient or remainder by a variable, how the two make up the dividend.
pub fn long_division(terms: &mut Terms, term: Term) -> Option<Term> {
    let is_wanted = terms.is_nonlinear(term) && terms.loose(term).is_empty();
    let (Op::Div | Op::Mod, &[dividend, divisor]) = terms.as_app(term).filter(|_| is_wanted)?
    else {
        return None;
    };
    let [quotient, remainder] = [Op::Div, Op::Mod].map(|op| terms.app(op, &[dividend, divisor]));
    let summands = [terms.app(Op::Mul, &[divisor, quotient]), remainder];
    let sides = [dividend, terms.app(Op::Add, &summands)];
    let small =
        [divisor, terms.app(Op::Neg, &[divisor])].map(|size| terms.app(Op::Lt, &[remainder, size]));
    let rule = [
        terms.app(Op::Eq, &sides),
        terms.app(Op::Le, &[Term::ZERO, remainder]),
        terms.app(Op::Or, &small),
    ];
    let cases = [terms.app(Op::Eq, &[divisor, Term::ZERO]), terms.all(&rule)];
    Some(terms.app(Op::Or, &cases))
}

/// Each monomial of some normal formulas, multiplied out with a factor's definition or cases.
pub fn expansions(
    terms: &mut Terms,
    formulas: &[Term],
    definitions: &FxHashMap<Term, Term>,
) -> Vec<Term> {
    let (mut found, mut laws, mut next) = (monomials(terms, formulas), Vec::new(), 0);
    while let Some(factors) = found.get_index(next).filter(|_| next < MOST_MONOMIALS).cloned() {
        next += 1;
        for at in (0..factors.len()).filter(|&at| at == 0 || factors[at] != factors[at - 1]) {
            let times = |terms: &mut Terms, value: Term| {
                terms.series(Op::Mul, &[without(&factors, at), vec![value]].concat())
            };
            let value = match (definitions.get(&factors[at]), terms.as_app(factors[at])) {
                (Some(&value), _) => times(terms, value),
                (_, Some((Op::Ite, &[condition, yes, no]))) => {
                    let cases = [condition, times(terms, yes), times(terms, no)];
                    terms.app(Op::Ite, &cases)
                }
                _ => continue,
            };
            let sides = [terms.series(Op::Mul, &factors), terms.normal(value)];
            laws.push(terms.app(Op::Eq, &sides));
            found.extend(monomials(terms, &sides));
        }
    }
    laws
}

/// How each of a few monomials compares with 0 and with its factors, and with `in_pairs` how two
/// that share a factor compare.
pub fn orders(terms: &mut Terms, formulas: &[Term], in_pairs: bool) -> Vec<Term> {
    let mut all = Vec::from_iter(monomials(terms, formulas));
    all.sort_by_key(Vec::len);
    if all.len() > FEW_MONOMIALS {
        all.retain(|factors| in_pairs && factors.len() == 2);
    }
    // Each as a factor, the rest and the whole.
    let mut splits = IndexSet::new();
    for factors in all.iter().take(FEW_MONOMIALS) {
        for at in 0..factors.len() {
            let rest = terms.series(Op::Mul, &without(factors, at));
            splits.insert([factors[at], rest, terms.series(Op::Mul, factors)]);
        }
    }
    let (mut laws, are_paired) = (
        if in_pairs { squares(terms, &all) } else { Vec::new() },
        in_pairs && all.len() <= FEW_MONOMIALS / 2,
    );
    for (at, &[factor, rest, whole]) in splits.iter().enumerate() {
        let others = splits.iter().take(at).filter(|other| are_paired && other[0] == factor);
        let partners = others.map(|other| ([other[1], other[2]], -2..=2));
        for (partner, gaps) in
            [([Term::ZERO; 2], -1..=1 + i8::from(in_pairs))].into_iter().chain(partners)
        {
            for gap in gaps {
                // The sign of `factor * (rest - partner - gap)` follows from those of its two factors.
                let gap = terms.int(gap);
                let step = terms.app(Op::Mul, &[gap, factor]);
                let [near, far] =
                    [[partner[0], gap], [partner[1], step]].map(|sum| terms.fold(Op::Add, &sum));
                for (first, second) in
                    [(Op::Ge, Op::Ge), (Op::Ge, Op::Le), (Op::Le, Op::Ge), (Op::Le, Op::Le)]
                {
                    let signs =
                        [terms.app(first, &[factor, Term::ZERO]), terms.app(second, &[rest, near])];
                    let order = if first == second { Op::Ge } else { Op::Le };
                    let sides = [terms.all(&signs), terms.app(order, &[whole, far])];
                    laws.push(terms.app(Op::Implies, &sides));
                }
            }
        }
    }
    laws.extend(
        terms
            .subterms(formulas)
            .into_iter()
            .filter_map(|own| quotient(terms, own))
            .take(FEW_MONOMIALS),
    );
    laws
}

/// Where a quotient by a variable lies, for operands that are not negative.
fn quotient(terms: &mut Terms, term: Term) -> Option<Term> {
    let is_wanted = terms.is_nonlinear(term) && terms.loose(term).is_empty();
    let (Op::Div, &[a, b]) = terms.as_app(term).filter(|_| is_wanted)? else { return None };
    let given = [terms.app(Op::Ge, &[a, Term::ZERO]), terms.app(Op::Gt, &[b, Term::ZERO])];
    let vanishes = [terms.app(Op::Lt, &[a, b]), terms.app(Op::Eq, &[term, Term::ZERO])];
    let bounds = [
        terms.app(Op::Le, &[Term::ZERO, term]),
        terms.app(Op::Le, &[term, a]),
        terms.app(Op::Eq, &vanishes),
    ];
    let rule = [terms.all(&given), terms.all(&bounds)];
    Some(terms.app(Op::Implies, &rule))
}

/// A square is at most a product of two larger numbers, and at least one of two smaller ones.
fn squares(terms: &mut Terms, monomials: &[Vec<Term>]) -> Vec<Term> {
    let pairs = Vec::from_iter(monomials.iter().filter(|own| own.len() == 2).take(FEW_MONOMIALS));
    let mut laws = Vec::new();
    for (&square, &other) in pairs.iter().filter(|own| own[0] == own[1]).cartesian_product(&pairs) {
        for [small, large] in
            [[square, other], [other, square]].into_iter().filter(|_| !other.contains(&square[0]))
        {
            let mut given = Vec::new();
            for (&low, &high) in small.iter().zip(large) {
                given.extend([[Term::ZERO, low], [low, high]].map(|own| terms.app(Op::Le, &own)));
            }
            let products = [small, large].map(|own| terms.app(Op::Mul, own));
            let rule = [terms.all(&given), terms.app(Op::Le, &products)];
            laws.push(terms.app(Op::Implies, &rule));
        }
    }
    laws
}

/// An equation that gives a call as a polynomial, multiplied by what that call is multiplied by.
pub fn multiples(terms: &mut Terms, formulas: &[Term], expansions: &[Term]) -> Vec<Term> {
    let (monomials, mut laws) = (monomials(terms, &[formulas, expansions].concat()), Vec::new());
    for equation in terms.subterms(formulas) {
        let Some((Op::Eq, &[a, b])) =
            terms.as_app(equation).filter(|_| terms.loose(equation).is_empty())
        else {
            continue;
        };
        let difference = terms.difference(a, b);
        let calls =
            difference.monomials().filter(|own| own.0.iter().any(|&factor| terms.is_call(factor)));
        let Some((&[call], _)) =
            calls.exactly_one().ok().filter(|_| terms.have_products(&[equation]))
        else {
            continue;
        };
        for factors in &monomials {
            let is_wanted =
                laws.len() < MOST_MONOMIALS && !factors.iter().any(|&own| terms.is(Op::Ite, own));
            let Some(at) = factors.iter().position(|&own| own == call).filter(|_| is_wanted) else {
                continue;
            };
            let sides = [a, b]
                .map(|side| terms.series(Op::Mul, &[without(factors, at), vec![side]].concat()));
            let rule = [equation, terms.apply(Op::Eq, &sides)];
            laws.push(terms.app(Op::Implies, &rule));
        }
    }
    laws
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        base::Budget,
        logic::{Evaluator, Role, Sort, Value},
    };

    #[test]
    fn every_law_is_true() {
        let mut terms = Terms::default();
        let symbols = ["x", "y", "z"].map(|name| terms.fresh(name, Sort::Int, Role::Free));
        let [x, y, z] = symbols.map(|symbol| terms.symbol(symbol));
        let test = terms.app(Op::Lt, &[x, z]);
        let [choice, remainder, sum] =
            [(Op::Ite, &[test, y, z][..]), (Op::Mod, &[x, y]), (Op::Add, &[x, y])]
                .map(|(op, operands)| terms.app(op, operands));
        let name = terms.fresh("name", Sort::Int, Role::Defined(sum));
        let name = terms.symbol(name);
        let products =
            [&[x, x][..], &[x, y], &[x, name, choice]].map(|factors| terms.app(Op::Mul, factors));
        let definitions = FxHashMap::from_iter([(name, sum)]);
        let mut laws = expansions(&mut terms, &products, &definitions);
        assert!(laws.len() > 2);
        laws.extend(
            orders(&mut terms, &products, true)
                .into_iter()
                .chain(long_division(&mut terms, remainder)),
        );
        let [square, product] = [0, 1].map(|at| products[at]);
        let (three, mixed) = (terms.int(3), terms.app(Op::Add, &[square, product, z]));
        let remainders = [[mixed, y], [x, y], [product, z], [x, z], [sum, z], [mixed, three]]
            .map(|own| terms.apply(Op::Mod, &own));
        laws.extend(crate::logic::congruences(&mut terms, &remainders));
        let negation = terms.uninterpreted("f", &[Sort::Int], Sort::Int);
        let parameter = terms.symbol(terms.function(negation).parameters[0]);
        terms.function_mut(negation).body = Some(terms.app(Op::Neg, &[parameter]));
        let call = terms.app(Op::Call(negation), &[x]);
        let stated = [terms.apply(Op::Eq, &[call, product]), terms.apply(Op::Mul, &[call, z])];
        let multiples = multiples(&mut terms, &stated, &[]);
        assert_eq!(multiples.len(), 1);
        let unlike = [square, terms.app(Op::Mul, &[y, z]), terms.app(Op::Div, &[x, y])];
        laws.extend([multiples, orders(&mut terms, &unlike, true)].concat());
        for point in 0..7 * 7 * 7 {
            let mut evaluator = Evaluator::new(&terms, Budget::UNLIMITED);
            for (symbol, place) in symbols.into_iter().zip([1, 7, 49]) {
                evaluator.bind(symbol, Some(Value::Int((point / place % 7 - 3).into())));
            }
            assert!(laws.iter().all(|&law| evaluator.truth(law) == Ok(true)), "at {point}");
        }
    }
}
