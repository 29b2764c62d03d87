//! Plain conditions under which a recursive function is safe, which z3 could show only by induction.

use crate::{
    logic::{FunctionId, Hazard, Op, Role, Sort, Term, Terms},
    vc::Reasoner,
};

/// Callees must come first. The condition joins the predicate that a call is safe, and says when
/// equal lists give equal results.
pub fn bound_calls(functions: &[FunctionId], reasoner: &mut Reasoner) {
    for &function in functions {
        let parameters = reasoner.terms.function(function).parameters.clone();
        let has_lists = parameters.iter().any(|&own| reasoner.terms.role(own) == Role::Length);
        for hazard in [Hazard::Division, Hazard::Precondition] {
            let predicate = reasoner.terms.function(function).safety[hazard as usize].flatten();
            predicate.map(|own| widen(own, reasoner));
        }
        if has_lists {
            let predicate = reasoner.terms.safety(function, Hazard::Index);
            let in_range = predicate.map_or(Some(Term::TRUE), |own| widen(own, reasoner));
            reasoner.terms.function_mut(function).in_range = in_range;
        }
    }
}

/// Finds bounds on the parameters that make the predicate's body true, given that they do so for its
/// own calls. By induction they then imply the predicate, so they can join its body.
fn widen(predicate: FunctionId, reasoner: &mut Reasoner) -> Option<Term> {
    let terms = &mut *reasoner.terms;
    let own = terms.function(predicate);
    let (parameters, body) = (own.parameters.clone(), own.body.filter(|_| own.recursive)?);
    let (lengths, others): (Vec<_>, Vec<_>) =
        parameters.iter().partition(|&&own| terms.role(own) == Role::Length);
    let mut bounds = Vec::new();
    for number in Vec::from_iter(
        others.into_iter().map(|own| terms.symbol(own)).filter(|&own| terms.sort(own) == Sort::Int),
    ) {
        for op in [Op::Lt, Op::Le] {
            bounds.extend(
                lengths.iter().map(|&length| terms.app(op, &[number, terms.symbol(length)])),
            );
            bounds.push(terms.app(op, &[Term::ZERO, number]));
        }
    }
    let calls = terms.evaluations(body, Role::Free, &|op| op == Op::Call(predicate));
    let mut is_own = |terms: &mut Terms, part| {
        (terms.as_app(part)?.0 == Op::Call(predicate)).then_some(Term::TRUE)
    };
    let here = terms.rewrite(body, &mut is_own, &mut Default::default());
    let is_kept = |given: &[Term], bound: Term, reasoner: &mut Reasoner| {
        calls.iter().all(|(path, call)| {
            let arguments = reasoner.terms.as_app(*call).map_or(Vec::new(), |own| own.1.into());
            let goal = reasoner.terms.instantiate(bound, &parameters, &arguments);
            reasoner.proves(&given.iter().chain(path).copied().collect(), goal)
        })
    };
    let mut inductive = |mut bounds: Vec<Term>| {
        while let Some(lost) = bounds.iter().position(|&bound| !is_kept(&bounds, bound, reasoner)) {
            bounds.remove(lost);
        }
        reasoner.proves(&bounds.iter().copied().collect(), here).then_some(bounds)
    };
    bounds = inductive(bounds)?;
    for bound in bounds.clone() {
        bounds = inductive(bounds.iter().copied().filter(|&own| own != bound).collect())
            .unwrap_or(bounds);
    }
    let condition = reasoner.terms.all(&bounds);
    reasoner.terms.function_mut(predicate).body =
        Some(reasoner.terms.fold(Op::Or, &[condition, body]));
    reasoner.terms.function_mut(predicate).widened = Some((body, condition));
    reasoner.terms.function_mut(predicate).recursive = condition != Term::TRUE;
    reasoner.prover.forget_functions();
    Some(condition)
}
