//! A goal that relates the counts of two arrays, with only what says which cells they share.
//!
//! Each law about a range names an index, and every quantifier over the array then applies there.
//! Those about order are of no use to a permutation, and their instances are quadratic in number.

use super::{Obligation, expand::Expander, query::Query};
use crate::{
    base::Budget,
    logic::{Node, Op, Term, Terms},
};

impl Expander {
    /// `None` for any other goal.
    pub fn frames(
        &mut self,
        terms: &mut Terms,
        obligation: &Obligation,
        budget: Budget,
    ) -> Option<Query> {
        let goal = self.expand(terms, obligation.goal, budget);
        let is_aggregate = |own: &Term| terms.callee(*own).is_some_and(|id| self.shapes.has(id));
        let relates = |part| matches!(terms.as_app(part), Some((Op::Eq, sides)) if sides.iter().all(is_aggregate));
        (!self.shapes.is_empty() && terms.subterms(&[goal]).into_iter().any(relates))
            .then_some(())?;
        let weakened = |&fact: &Term| {
            let fact = self.expand(terms, fact, budget);
            self.without_order(terms, fact)
        };
        let assumptions = obligation.assumptions.iter().map(weakened).collect();
        let mut query =
            self.query(terms, &Obligation { assumptions, ..obligation.clone() }, budget);
        query.is_framing = true;
        Some(query)
    }

    /// A consequence of `fact`.
    fn without_order(&self, terms: &mut Terms, fact: Term) -> Term {
        let is_wanted = |part| match terms.as_app(part) {
            Some((Op::Eq, sides)) => sides.iter().all(|&side| terms.is(Op::Select, side)),
            _ => terms.callee(part).is_some_and(|id| self.shapes.has(id)),
        };
        match terms.node(fact).clone() {
            _ if !terms.is_quantified(fact) => fact,
            Node::App(Op::Forall(_), _) if !terms.subterms(&[fact]).into_iter().any(is_wanted) => {
                Term::TRUE
            }
            Node::App(op @ (Op::And | Op::Ite), mut parts) => {
                let arms = parts.iter_mut().skip(usize::from(op == Op::Ite));
                arms.for_each(|part| *part = self.without_order(terms, *part));
                terms.fold(op, &parts)
            }
            _ => fact,
        }
    }
}
