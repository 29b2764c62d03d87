//! Names the witnesses that a formula needs, so that calls on them can be unfolded.

use rustc_hash::FxHashMap;

use crate::logic::{Node, Op, Role, Sort, Term, Terms};

#[derive(Default)]
pub struct Skolemiser {
    done: FxHashMap<(Term, bool), Term>,
}

impl Skolemiser {
    /// Leaves `formula` as it is from now on.
    pub fn keep(&mut self, formula: Term) {
        self.done.extend([true, false].map(|wanted| ((formula, wanted), formula)));
    }

    /// A formula that can have the value `wanted` if `formula` can.
    pub fn skolemise(&mut self, terms: &mut Terms, formula: Term, wanted: bool) -> Term {
        if let Some(&known) = self.done.get(&(formula, wanted)) {
            return known;
        }
        let Node::App(op, mut operands) = terms.node(formula).clone() else { return formula };
        let result = match (op, wanted) {
            (Op::Not | Op::And | Op::Or | Op::Implies | Op::Ite, _) => {
                for (at, operand) in
                    operands.iter_mut().enumerate().skip(usize::from(op == Op::Ite))
                {
                    let flips = op == Op::Not || op == Op::Implies && at == 0;
                    *operand = self.skolemise(terms, *operand, wanted != flips);
                }
                terms.app(op, &operands)
            }
            (Op::Iff | Op::Eq, _)
                if terms.sort(operands[0]) == Sort::Bool && terms.is_quantified(formula) =>
            {
                let ways =
                    [[0, 1], [1, 0]].map(|way| terms.app(Op::Implies, &way.map(|at| operands[at])));
                let both = terms.all(&ways);
                self.skolemise(terms, both, wanted)
            }
            (Op::Exists(bound), true) | (Op::Forall(bound), false) => {
                let witness = terms.fresh_like(bound, Role::Free);
                let body = terms.instantiate(operands[0], &[bound], &[terms.symbol(witness)]);
                self.skolemise(terms, body, wanted)
            }

            _ => formula,
        };
        self.done.insert((formula, wanted), result);
        result
    }
}
