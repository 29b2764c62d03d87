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
        if let Some(first) = monomials.iter().position(|(_, coefficient)| *coefficient > Int::ZERO)
        {
            monomials[..=first].rotate_right(1);
        }
        let mut summands = Vec::new();
        for (monomial, coefficient) in monomials {
            let size = &coefficient * coefficient.signum();
            let mut factors = Vec::from_iter((!size.is_one()).then(|| self.int(size)));
            for alike in monomial.chunk_by(|a, b| a == b) {
                match self.power.filter(|_| alike.len() > 1) {
                    Some(power) => {
                        let operands = [alike[0], self.int(alike.len())];
                        factors.push(self.app(Op::Call(power), &operands));
                    }
                    None => factors.extend(alike),
                }
            }
            let product = if factors.len() > 1 {
                self.app(Op::Mul, &factors)
            } else {
                factors.first().copied().unwrap_or(Term::ZERO)
            };
            summands.push(match monomial {
                [] => self.int(coefficient),
                _ if coefficient < Int::ZERO => self.app(Op::Neg, &[product]),
                _ => product,
            });
        }
        if summands.len() > 1 {
            self.app(Op::Add, &summands)
        } else {
            summands.pop().unwrap_or(Term::ZERO)
        }
    }
}
