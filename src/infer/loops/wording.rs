//! Conjuncts in normal form, as a person would write them.

use super::{clauses::Hole, site::Site};
use crate::logic::{Int, Node, Op, Polynomial, Sort, Term, Terms};

pub struct Wording<'s> {
    pub hole: &'s Hole<'s>,
    pub site: &'s Site,
    pub terms: &'s mut Terms,
}

impl Wording<'_> {
    /// How much a reader would mind it.
    pub fn cost(&mut self, conjunct: Term) -> u32 {
        let words = self.words(conjunct);
        let size = self.terms.size(words);
        match self.terms.as_app(conjunct) {
            _ if self.site.exits.contains(&conjunct) => 2 * size + 60,
            Some((Op::Or, _)) => 2 * size + 8,
            Some((Op::Ne, _)) => 2 * size + 4,
            _ if self.site.candidates.contains_key(&conjunct) => size + 2,
            Some((Op::Eq, _)) => 2 * size - 2,
            _ => 2 * size,
        }
    }

    /// Ranges come first, each as a chain such as `0 <= i <= n`. Long statements come last.
    pub fn invariant(&mut self, conjuncts: &[Term]) -> Vec<Term> {
        let mut rest: Vec<Term> = conjuncts.iter().map(|&conjunct| self.words(conjunct)).collect();
        let (terms, mut ordered) = (&mut *self.terms, Vec::new());
        for int in self.site.changed() {
            let rising = |formula| match terms.as_app(formula)? {
                (op @ (Op::Le | Op::Lt), &[low, high]) => Some((op, [low, high])),
                (Op::Ge, &[high, low]) => Some((Op::Le, [low, high])),
                (Op::Gt, &[high, low]) => Some((Op::Lt, [low, high])),
                _ => None,
            };
            let [below, above] = [1, 0].map(|side| {
                rest.iter().find_map(|&formula| {
                    Some(formula).zip(rising(formula).filter(|(_, sides)| sides[side] == int))
                })
            });
            if let Some((below, above)) = below.zip(above) {
                rest.retain(|&formula| formula != below.0 && formula != above.0);
                ordered.extend([below, above].map(|(_, (op, sides))| terms.app(op, &sides)));
            }
        }
        rest.sort_by_key(|&formula| match terms.as_app(formula) {
            _ if terms.is_quantified(formula) => 3,
            Some((Op::Or | Op::Implies, _)) => 2,
            Some((Op::Eq, _)) => 1,
            _ => 0,
        });
        [ordered, rest].concat()
    }

    pub fn words(&mut self, formula: Term) -> Term {
        let terms = &*self.terms;
        let written = self.site.candidates.get(&formula).copied();
        let Node::App(op, operands) = terms.node(formula).clone() else { return formula };
        // `a[0] = 1`, not `a = a[0 := 1]`
        if let (Op::Eq, &[a, b]) = (op, &operands[..])
            && let Some((array, index, value)) =
                [(a, b), (b, a)].into_iter().find_map(|(array, stored)| {
                    match terms.as_app(stored)? {
                        (Op::Store, &[own, index, value, ..]) if own == array => {
                            Some((array, index, value))
                        }
                        _ => None,
                    }
                })
        {
            let sides = [self.terms.app(Op::Select, &[array, index]), value];
            return self.terms.app(Op::Eq, &sides);
        }
        let made = match (op, &operands[..]) {
            (Op::Or, [first, rest @ ..]) if !rest.is_empty() && !terms.is_quantified(*first) => {
                let sides = [self.terms.opposite(*first), self.terms.fold(Op::Or, rest)]
                    .map(|side| self.words(side));
                self.terms.app(Op::Implies, &sides)
            }
            (Op::And, _) => {
                let parts: Vec<Term> = operands.iter().map(|&part| self.words(part)).collect();
                self.terms.app(op, &parts)
            }
            (Op::Eq | Op::Ne | Op::Ge | Op::Lt, &[a, b]) if terms.sort(a) == Sort::Int => {
                self.comparison(op, a, b)
            }
            _ => formula,
        };
        // Of anything but sums, the user's own words win unless they are far longer.
        let terms = &*self.terms;
        let is_rich = |part| {
            terms.is_nonlinear(part)
                || matches!(
                    terms.as_app(part),
                    Some((Op::Call(_) | Op::Aggregate(_) | Op::Select | Op::Div, _))
                )
        };
        let longest = if terms.subterms(&[formula]).into_iter().any(is_rich) {
            2 * terms.size(made)
        } else {
            terms.size(made) - 1
        };
        written.filter(|&written| terms.size(written) <= longest).unwrap_or(made)
    }

    /// What changes goes on the left.
    fn comparison(&mut self, mut op: Op, a: Term, b: Term) -> Term {
        let mut difference = self.terms.difference(a, b);
        let changed = self.site.changed();
        let rank = |monomial: &[Term]| match monomial {
            &[cell] if self.terms.is(Op::Select, cell) && !self.terms.loose(cell).is_empty() => {
                2 + changed.len() + usize::from(self.hole.is_changed(self.terms, cell))
            }
            [only]
                if changed.contains(only)
                    && difference.monomials().filter(|(other, _)| other.contains(only)).count()
                        == 1 =>
            {
                2 + changed.iter().position(|own| own == only).unwrap_or(0)
            }
            _ => {
                usize::from(monomial.iter().any(|&factor| self.hole.is_changed(self.terms, factor)))
            }
        };
        let subject = difference
            .monomials()
            .filter(|(monomial, _)| !monomial.is_empty())
            .max_by_key(|(monomial, _)| rank(monomial));
        let Some((subject, coefficient)) =
            subject.map(|(monomial, coefficient)| (monomial.to_vec(), coefficient.clone()))
        else {
            return self.terms.app(op, &[a, b]);
        };
        if coefficient < Int::ZERO {
            difference = Polynomial::default().plus(&difference, &Int::NEG_ONE);
            op = [(Op::Ge, Op::Le), (Op::Lt, Op::Gt)]
                .into_iter()
                .find(|pair| pair.0 == op)
                .map_or(op, |pair| pair.1);
        }
        // `i < n`, not `i <= n - 1`; and `i <= 100`, not `i < 101`.
        let others =
            [(Op::Ge, Op::Gt, 1), (Op::Gt, Op::Ge, -1), (Op::Le, Op::Lt, -1), (Op::Lt, Op::Le, 1)];
        if let Some((_, other, step)) = others.into_iter().find(|own| own.0 == op) {
            let constant = difference.coefficient(&[]).cloned().unwrap_or_default();
            let oddness = |constant: &Int, op| {
                (
                    !constant.is_zero(),
                    !(constant % Int::from(5)).is_zero(),
                    matches!(op, Op::Lt | Op::Gt),
                )
            };
            if oddness(&(&constant + step), other) < oddness(&constant, op) {
                op = other;
                difference.add(&[], step.into());
            }
        }
        let is_linear = difference.monomials().all(|(monomial, _)| {
            monomial
                .iter()
                .all(|&factor| monomial.len() == 1 && self.terms.as_symbol(factor).is_some())
        });
        let mut sides = [Vec::new(), Vec::new()];
        for (monomial, coefficient) in difference.monomials() {
            let joins =
                (is_linear || op != Op::Eq) && !monomial.is_empty() && *coefficient > Int::ZERO;
            if monomial == subject || joins {
                sides[0].push((monomial, coefficient.clone()));
            } else {
                sides[1].push((monomial, -coefficient));
            }
        }
        let sides = sides.map(|side| self.terms.sum_in_order(side));
        self.terms.app(op, &sides)
    }
}
