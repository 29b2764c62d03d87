//! Hides products and quotients of variables behind uninterpreted functions.
//!
//! Many obligations hold whatever those operators mean, and z3 is far steadier without them.
//! Hiding only loses facts, so `unsat` is still a proof.

use rustc_hash::FxHashMap;

use crate::logic::{Function, FunctionId, Node, Op, Role, Sort, Term, Terms};

const FEW_PRODUCTS: usize = 12;

#[derive(Default)]
pub struct Opaque {
    functions: FxHashMap<Op, FunctionId>,
    hidden: FxHashMap<Term, Term>,
}

impl Opaque {
    /// `None` if there is nothing to hide.
    pub fn hide_all(&mut self, terms: &mut Terms, formulas: &[Term]) -> Option<Vec<Term>> {
        let hidden: Vec<Term> = formulas.iter().map(|&formula| self.hide(terms, formula)).collect();
        (hidden != formulas).then_some(hidden)
    }

    /// What signs and sizes the hidden products in `formulas` have, if they are few.
    pub fn signs(&self, terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
        let call = self.functions.get(&Op::Mul).map(|&function| Op::Call(function));
        let factors = |part| match terms.as_app(part)? {
            (op, &[a, b]) if Some(op) == call && terms.loose(part).is_empty() => Some([part, a, b]),
            _ => None,
        };
        let products: Vec<[Term; 3]> =
            terms.subterms(formulas).into_iter().filter_map(factors).collect();
        let (one, mut laws) = (terms.int(1), Vec::new());
        for &[product, a, b] in products.iter().filter(|_| products.len() <= FEW_PRODUCTS) {
            for (own, other) in [(a, b), (b, a)] {
                let [is_zero, vanishes] =
                    [own, product].map(|term| terms.app(Op::Eq, &[term, Term::ZERO]));
                let positive =
                    [terms.app(Op::Ge, &[own, one]), terms.app(Op::Ge, &[other, Term::ZERO])];
                let grows = [
                    if a == b { Term::TRUE } else { terms.all(&positive) },
                    terms.app(Op::Ge, &[product, other]),
                ];
                laws.extend([[is_zero, vanishes], grows].map(|law| terms.fold(Op::Implies, &law)));
            }
            laws.extend((a == b).then(|| terms.app(Op::Ge, &[product, Term::ZERO])));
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
                if let [only] = factors[..] { only } else { terms.app(op, &factors) }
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
        *self.functions.entry(op).or_insert_with(|| {
            let parameters = ["a", "b"].map(|name| terms.fresh(name, Sort::Int, Role::Free));
            let name = format!("{op:?}").to_lowercase();
            terms.declare(Function::uninterpreted(&name, parameters.into(), Sort::Int))
        })
    }
}
