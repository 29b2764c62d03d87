//! Replaces universal quantifiers by their instances at the array indices that a query mentions.
//!
//! That only loses facts, so `unsat` is still a proof. It loses none for the usual statements about
//! ranges of an array, and z3 finds a model of what is left at once.

use indexmap::IndexSet;

use crate::logic::{Node, Op, Role, Sort, Term, Terms};

const MOST_INDICES: usize = 40;
const ROUNDS: usize = 2;
/// Quantifiers within more than this many stay.
const DEEPEST: usize = 2;

pub fn instantiate(terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
    let (mut ground, parts) = (formulas.to_vec(), terms.subterms(formulas));
    if parts.iter().all(|&part| terms.loose(part).is_empty()) {
        return ground;
    }
    // Two arrays that differ do so at some index.
    let mut witnesses = Vec::new();
    for part in parts {
        if let Some((Op::Eq | Op::Ne, &[a, b])) = terms.as_app(part)
            && terms.sort(a).is_array()
            && terms.loose(part).is_empty()
        {
            let index = terms.fresh("index", Sort::Int, Role::Free);
            let cells = [a, b].map(|array| terms.app(Op::Select, &[array, terms.symbol(index)]));
            let cases = [terms.app(Op::Eq, &[a, b]), terms.app(Op::Ne, &cells)];
            witnesses.push(terms.app(Op::Or, &cases));
        }
    }
    let mut indices = IndexSet::new();
    for _ in 0..ROUNDS {
        let index = |part| match terms.as_app(part)? {
            (Op::Select | Op::Store, operands) if terms.loose(operands[1]).is_empty() => {
                Some(operands[1])
            }
            _ => None,
        };
        indices.extend(
            terms.subterms(&[&ground[..], &witnesses].concat()).into_iter().rev().filter_map(index),
        );
        indices.truncate(MOST_INDICES);
        ground = formulas.iter().map(|&formula| instances(terms, formula, &indices, 1)).collect();
    }
    [ground, witnesses].concat()
}

/// A consequence of `formula`.
fn instances(terms: &mut Terms, formula: Term, indices: &IndexSet<Term>, depth: usize) -> Term {
    match terms.node(formula).clone() {
        Node::App(Op::Forall(bound), body) if terms.sort_of(bound) == Sort::Int => {
            let each: Vec<Term> = indices
                .iter()
                .map(|&index| {
                    let instance = terms.instantiate(body[0], &[bound], &[index]);
                    if depth < DEEPEST {
                        instances(terms, instance, indices, depth + 1)
                    } else {
                        instance
                    }
                })
                .collect();
            terms.fold(Op::And, &each)
        }
        Node::App(op @ (Op::And | Op::Or), parts) if terms.size(formula) < 2_000 => {
            let parts: Vec<Term> =
                parts.iter().map(|&part| instances(terms, part, indices, depth)).collect();
            terms.fold(op, &parts)
        }
        _ => formula,
    }
}

/// With the products in normal form, so that `k * k` at `i - 1` is seen to be made of `i * i`.
pub fn multiplied_out(terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
    let flat = |&own: &Term| if terms.have_products(&[own]) { terms.normal(own) } else { own };
    formulas.iter().map(flat).collect()
}
