//! Simplification under known facts: what cannot wrap does not, and what is known is true.
//!
//! Two programs often compute one number in different widths. With the wrapping gone they have one term
//! for it, and z3 need not be asked.

use dashu_int::ops::DivEuclid;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bounds, Int, Node, Op, Polynomial, Sort, Term, Terms, bounds};

/// A fact with more monomials than this bounds only itself.
const MOST_MONOMIALS: usize = 4;

/// All terms are normal.
#[derive(Default)]
pub struct Context {
    facts: FxHashSet<Term>,
    /// By a polynomial in its primitive form, the bounds that the facts give it.
    known: FxHashMap<Polynomial, [Option<Int>; 2]>,
    simplified: FxHashMap<Term, Term>,
}

impl Context {
    /// Takes `fact` to be true, where it says nothing that the others do not.
    pub fn note(&mut self, fact: Term) {
        self.facts.insert(fact);
    }

    /// Takes `fact` to be true from now on.
    pub fn assume(&mut self, terms: &Terms, fact: Term) {
        self.facts.insert(fact);
        self.simplified.clear();
        let Some((op, &[a, b])) =
            terms.as_app(fact).filter(|own| own.1.len() == 2 && terms.sort(own.1[0]) == Sort::Int)
        else {
            return;
        };
        let gap = Polynomial::constant(Int::NEG_ONE);
        match op {
            Op::Ge => self.at_least_zero(terms, terms.difference(a, b)),
            Op::Lt => self.at_least_zero(terms, terms.difference(b, a).plus(&gap, &Int::ONE)),
            Op::Eq => [[a, b], [b, a]]
                .into_iter()
                .for_each(|[x, y]| self.at_least_zero(terms, terms.difference(x, y))),
            _ => {}
        }
    }

    /// Notes that, and what follows for each monomial and for the sum of all but one.
    fn at_least_zero(&mut self, terms: &Terms, whole: Polynomial) {
        let mut consequences = vec![whole.clone()];
        let monomials = Vec::from_iter(whole.monomials().filter(|own| !own.0.is_empty()));
        for &(monomial, factor) in
            monomials.iter().filter(|_| (2..=MOST_MONOMIALS).contains(&monomials.len()))
        {
            let mut one = Polynomial::default();
            one.add(monomial, factor.clone());
            let rest = whole.clone().plus(&one, &Int::NEG_ONE);
            for [kept, dropped] in [[&one, &rest], [&rest, &one]] {
                let most = self
                    .polynomial_bounds(terms, dropped)
                    .map(|[_, most]| Polynomial::constant(most));
                consequences.extend(most.map(|most| most.plus(kept, &Int::ONE)));
            }
        }
        for (form, factor, constant) in consequences.into_iter().map(Polynomial::primitive) {
            let Some([low, high]) = form.map(|form| self.known.entry(form).or_default()) else {
                continue;
            };
            if factor > Int::ZERO {
                *low = low.take().max(Some(-constant.div_euclid(factor)));
            } else {
                let limit = constant.div_euclid(-factor);
                *high = Some(high.take().map_or(limit.clone(), |high| high.min(limit)));
            }
        }
    }

    fn narrowed(&self, form: &Polynomial, bounds: Option<Bounds>) -> Option<Bounds> {
        let [low, high] = self.known.get(form).cloned().unwrap_or_default();
        let Some([least, most]) = bounds else { return Some([low?, high?]) };
        Some([
            low.map_or(least.clone(), |own| own.max(least)),
            high.map_or(most.clone(), |own| own.min(most)),
        ])
    }

    fn atom_bounds(&self, terms: &Terms, atom: Term) -> Option<Bounds> {
        let own = match terms.as_app(atom) {
            Some((op @ (Op::Div | Op::Mod), operands)) if terms.divisions(operands) < 3 => {
                bounds::of(op, operands, |own| {
                    self.polynomial_bounds(terms, &terms.polynomial(own))
                })
            }
            _ => None,
        };
        self.narrowed(&Polynomial::atom(atom), own.or_else(|| terms.bounds(atom)))
    }

    fn polynomial_bounds(&self, terms: &Terms, whole: &Polynomial) -> Option<Bounds> {
        let (form, factor, constant) = whole.clone().primitive();
        let Some(form) = form else { return Some([constant.clone(), constant]) };
        let scaled = |ends: Bounds, factor: &Int| {
            let [a, b] = ends.map(|end| end * factor);
            if a <= b { [a, b] } else { [b, a] }
        };
        let sum = form.monomials().try_fold([Int::ZERO; 2], |[a, b], (monomial, factor)| {
            let [x, y] =
                scaled(bounds::of(Op::Mul, monomial, |own| self.atom_bounds(terms, own))?, factor);
            Some([a + x, b + y])
        });
        // Facts that contradict one another leave no value, and then any bounds are right.
        Some(scaled(self.narrowed(&form, sum)?, &factor).map(|end| end + &constant))
    }

    /// A term that equals `term` where the facts hold.
    pub fn simplify(&mut self, terms: &mut Terms, term: Term) -> Term {
        if let Some(&known) = self.simplified.get(&term) {
            return known;
        }
        let mut result = match terms.node(term).clone() {
            Node::App(op, _) if op.bound().is_some() => term,
            Node::App(op, before) => {
                let operands = Vec::from_iter(before.iter().map(|&own| self.simplify(terms, own)));
                let result = if *operands == *before { term } else { terms.combine(op, &operands) };
                self.unwrapped(terms, op, &operands).unwrap_or(result)
            }
            _ => term,
        };
        if terms.sort(term) == Sort::Bool {
            result = [term, result]
                .into_iter()
                .find_map(|own| self.truth(terms, own))
                .map_or(result, Terms::truth);
        }
        self.simplified.insert(term, result);
        result
    }

    /// The operand, less the modulus if that is known to be taken off a fixed number of times.
    fn unwrapped(&self, terms: &mut Terms, op: Op, operands: &[Term]) -> Option<Term> {
        let Op::Wrap(width) = op else { return None };
        let inner = terms.polynomial(operands[0]);
        let [first, last] = width.turns(&self.polynomial_bounds(terms, &inner)?);
        let excess = Polynomial::constant(&first * super::two_to(width.bits));
        (first == last).then(|| terms.of_polynomial((*inner).clone().plus(&excess, &Int::NEG_ONE)))
    }

    fn truth(&self, terms: &mut Terms, formula: Term) -> Option<bool> {
        if self.facts.contains(&formula) || self.facts.contains(&terms.negation(formula)) {
            return Some(self.facts.contains(&formula));
        }
        let (op, &[a, b]) = terms
            .as_app(formula)
            .filter(|own| own.1.len() == 2 && terms.sort(own.1[0]) == Sort::Int)?
        else {
            return None;
        };
        bounds::decide(op, &self.polynomial_bounds(terms, &terms.difference(a, b))?)
    }
}
