//! Normal forms, turned back into what a person would write.

use super::{Int, Op, Polynomial, Term, Terms};

impl Terms {
    /// A normal formula: `m <= n`, not `m < n + 1`.
    pub fn readable(&mut self, formula: Term) -> Term {
        let Some((op @ (Op::Lt | Op::Ge), &[a, b])) = self.as_app(formula) else { return formula };
        let less =
            (*self.polynomial(b)).clone().plus(&Polynomial::constant(Int::ONE), &Int::NEG_ONE);
        if less.monomials().any(|(monomial, _)| monomial.is_empty()) {
            return formula;
        }
        let sides = [a, self.of_polynomial(less)];
        self.app(if op == Op::Lt { Op::Le } else { Op::Gt }, &sides)
    }

    /// A normal number: `n - i`, not `-i + n`.
    pub fn readable_sum(&mut self, term: Term) -> Term {
        let sum = self.polynomial(term);
        self.sum_in_order(
            sum.monomials().map(|(monomial, factor)| (monomial, factor.clone())).collect(),
        )
    }

    /// The highest degree first, but never a minus sign.
    pub fn sum_in_order(&mut self, mut monomials: Vec<(&[Term], Int)>) -> Term {
        monomials.sort_by_key(|(monomial, coefficient)| {
            (std::cmp::Reverse(monomial.len()), *coefficient < Int::ZERO)
        });
        let mut power = |alike: &[Term]| match (self.power, [alike[0], self.int(alike.len())]) {
            (Some(power), operands) if alike.len() > 1 => self.app(Op::Call(power), &operands),
            _ => self.series(Op::Mul, alike),
        };
        let with_powers =
            |own: (&[Term], _)| (own.0.chunk_by(Term::eq).map(&mut power).collect(), own.1);
        let multiples = monomials.into_iter().map(with_powers).collect();
        self.sum_of(multiples)
    }
}
