//! Hides products and quotients of variables behind uninterpreted functions.
//!
//! Many obligations hold whatever those operators mean, and z3 is far steadier without them.
//! Hiding only loses facts, so `unsat` is still a proof.

use rustc_hash::FxHashMap;

use crate::logic::{FunctionId, Node, Op, Sort, Symbol, Term, Terms, products};

const LONGEST_SYMMETRIC: usize = 4;

#[derive(Default)]
pub struct Opaque {
    functions: FxHashMap<Op, FunctionId>,
    /// For each width, an array in place of a function, since its elements have bounds.
    tables: FxHashMap<Op, Symbol>,
    hidden: FxHashMap<Term, Term>,
}

impl Opaque {
    /// `None` if there is nothing to hide.
    pub fn hide_all(&mut self, terms: &mut Terms, formulas: &[Term]) -> Option<Vec<Term>> {
        let hidden: Vec<Term> = formulas.iter().map(|&formula| self.hide(terms, formula)).collect();
        (hidden != formulas).then_some(hidden)
    }

    /// That the order of the factors does not matter in the short monomials of `formulas`.
    pub fn symmetries(&mut self, terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
        let (call, mut laws) = (Op::Call(self.function(terms, Op::Mul)), Vec::new());
        for factors in products::monomials(terms, formulas)
            .into_iter()
            .filter(|factors| factors.len() <= LONGEST_SYMMETRIC)
        {
            let whole = terms.app(Op::Mul, &factors);
            let (whole, mut factors) = (
                self.hide(terms, whole),
                Vec::from_iter(factors.iter().map(|&factor| self.hide(terms, factor))),
            );
            for turn in 0..2 * factors.len() {
                if turn == factors.len() {
                    factors.reverse()
                } else {
                    factors.rotate_left(1)
                }
                let product = factors
                    .iter()
                    .copied()
                    .reduce(|product, next| terms.app(call, &[product, next]));
                laws.extend(
                    product
                        .filter(|&product| product != whole)
                        .map(|product| terms.app(Op::Eq, &[whole, product])),
                );
            }
        }
        laws
    }

    fn hide(&mut self, terms: &mut Terms, term: Term) -> Term {
        if let Some(&known) = self.hidden.get(&term) {
            return known;
        }
        let Node::App(op, mut operands) = terms.node(term).clone() else { return term };
        operands.iter_mut().for_each(|operand| *operand = self.hide(terms, *operand));
        let is_variable = |operand: &&Term| terms.as_int(**operand).is_none();
        let result = match op {
            Op::Mul if operands.iter().filter(is_variable).count() > 1 => {
                // In one order, so that `x * y` and `y * x` stay equal.
                operands.sort_unstable();
                let (mut factors, variables): (Vec<Term>, Vec<Term>) =
                    operands.into_iter().partition(|&operand| terms.as_int(operand).is_some());
                let call = Op::Call(self.function(terms, op));
                factors.extend(
                    variables.into_iter().reduce(|product, next| terms.app(call, &[product, next])),
                );
                terms.series(op, &factors)
            }
            // A remainder by a large number is as hard as a product. What is in range still stays as it is.
            Op::Wrap(width) if width.bits > 8 && terms.turns(term).is_none() => {
                let declare = || terms.fresh_within("wrapped", Sort::ARRAY, Some(width));
                let table = *self.tables.entry(op).or_insert_with(declare);
                let cases = [
                    terms.stated_range(width, operands[0]),
                    operands[0],
                    terms.app(Op::Select, &[terms.symbol(table), operands[0]]),
                ];
                terms.app(Op::Ite, &cases)
            }
            Op::Div | Op::Mod if is_variable(&&operands[1]) => {
                let call = Op::Call(self.function(terms, op));
                terms.app(call, &operands)
            }
            _ => terms.app(op, &operands),
        };
        self.hidden.insert(term, result);
        result
    }

    fn function(&mut self, terms: &mut Terms, op: Op) -> FunctionId {
        let name = format!("{op:?}").to_lowercase();
        *self
            .functions
            .entry(op)
            .or_insert_with(|| terms.uninterpreted(&name, &[Sort::Int; 2], Sort::Int))
    }
}
