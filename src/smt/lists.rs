//! Equality of arrays that have lengths. It says nothing of the cells outside.
//!
//! A list has a code, and two are equal when their codes are. A call that reads only inside its
//! lists depends only on their codes, so equal lists still give equal results.

use rustc_hash::FxHashMap;

use crate::logic::{Function, FunctionId, Node, Op, Role, Sort, Term, Terms};

#[derive(Default)]
pub struct Lists {
    code: Option<FunctionId>,
    /// For a function, the one that takes codes in place of lists.
    on_codes: FxHashMap<FunctionId, FunctionId>,
    /// The equations between codes, each with its arrays and lengths.
    equations: FxHashMap<Term, [Term; 4]>,
}

impl Lists {
    fn code(&mut self, terms: &mut Terms, list: &[Term]) -> Term {
        let code = *self.code.get_or_insert_with(|| declare(terms, "list", list, Sort::Int));
        terms.app(Op::Call(code), list)
    }

    pub fn equality(&mut self, terms: &mut Terms, lists @ [a, m, b, n]: [Term; 4]) -> Term {
        if lists.iter().any(|&own| !terms.loose(own).is_empty()) {
            return pointwise(terms, lists);
        }
        let codes = [self.code(terms, &[a, m]), self.code(terms, &[b, n])];
        let equation = terms.app(Op::Eq, &codes);
        self.equations.insert(equation, lists);
        equation
    }

    /// What `term` means, if it is an equation between codes.
    pub fn meaning(&self, terms: &mut Terms, term: Term) -> Option<Term> {
        let agree = pointwise(terms, *self.equations.get(&term)?);
        let ways =
            [[terms.not(term), agree], [term, terms.not(agree)]].map(|way| terms.app(Op::Or, &way));
        Some(terms.all(&ways))
    }

    /// That a call depends only on the codes of its lists, where it is known to read inside them.
    pub fn congruence(&mut self, terms: &mut Terms, call: Term) -> Option<Term> {
        let Node::App(Op::Call(id), arguments) = terms.node(call).clone() else { return None };
        let Function { name, parameters, result, in_range, .. } = terms.function(id);
        let (name, parameters, result, in_range) =
            (name.clone(), parameters.clone(), *result, (*in_range)?);
        let mut coded = arguments.to_vec();
        for at in Vec::from_iter(
            (1..coded.len()).filter(|&at| terms.role(parameters[at]) == Role::Length),
        ) {
            coded[at - 1] = self.code(terms, &arguments[at - 1..=at]);
        }
        let on_codes =
            *self.on_codes.entry(id).or_insert_with(|| declare(terms, &name, &coded, result));
        let (sides, inside) = (
            [call, terms.app(Op::Call(on_codes), &coded)],
            terms.instantiate(in_range, &parameters, &arguments),
        );
        let cases = [terms.not(inside), terms.app(Op::Eq, &sides)];
        let law = terms.fold(Op::Or, &cases);
        Some(terms.closure(law))
    }
}

fn declare(terms: &mut Terms, name: &str, like: &[Term], result: Sort) -> FunctionId {
    let domain = Vec::from_iter(like.iter().map(|&own| terms.sort(own)));
    terms.uninterpreted(name, &domain, result)
}

fn pointwise(terms: &mut Terms, [a, m, b, n]: [Term; 4]) -> Term {
    let bound = terms.fresh("at", Sort::Int, Role::Bound);
    let cells = [a, b].map(|array| terms.app(Op::Select, &[array, terms.symbol(bound)]));
    let rule = [terms.in_range(terms.symbol(bound), n), terms.app(Op::Eq, &cells)];
    let rule = terms.app(Op::Implies, &rule);
    let both = [terms.app(Op::Eq, &[m, n]), terms.app(Op::Forall(bound), &[rule])];
    terms.all(&both)
}
