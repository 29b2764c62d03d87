//! Admits the user's functions. One that never ends, such as `f(n) = f(n) + 1`, would let anything
//! be proved, so termination is shown first and without the definition.

use super::ranking::{self, Transition};
use crate::{
    base::{Finding, Kind},
    ir::Definition,
    logic::{FunctionId, Op, Printer, Role, Term, Terms, Trust, Values},
    vc::{Reasoner, State},
};

/// Raises the trust in each function that is well defined, and reports the others.
pub fn admit(definitions: &[Definition], reasoner: &mut Reasoner) -> Result<(), Vec<Finding>> {
    let mut errors = Vec::new();
    for group in definitions.chunk_by(|a, b| a.group == b.group) {
        let faults = termination(group, reasoner)
            .map_or_else(|| ranges(group, reasoner), |fault| vec![fault]);
        trust(group, if faults.is_empty() { Trust::Definition } else { Trust::Nothing }, reasoner);
        errors.extend(faults);
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

fn trust(group: &[Definition], trust: Trust, reasoner: &mut Reasoner) {
    group.iter().for_each(|own| reasoner.terms.function_mut(own.function).trust = trust);
    reasoner.prover.forget_functions();
}

fn body(terms: &Terms, function: FunctionId) -> Term {
    terms.function(function).body.unwrap_or(Term::TRUE)
}

fn fault(definition: &Definition, message: String, hint: &str) -> Finding {
    Finding::error(Kind::Definition, definition.name, message).hint(hint)
}

/// That `nat` results are at least 0, by induction on the calls.
fn ranges(group: &[Definition], reasoner: &mut Reasoner) -> Vec<Finding> {
    trust(group, Trust::Range, reasoner);
    let check = |own: &Definition| {
        reasoner.terms.function(own.function).natural.then_some(())?;
        let goal = reasoner.terms.app(Op::Ge, &[body(reasoner.terms, own.function), Term::ZERO]);
        let message = format!(
            "`{}` could not be shown to return a `nat`",
            reasoner.terms.function(own.function).name
        );
        let hint = "declare its result `int`, or its parameters `nat`";
        (!reasoner.proves_at_length(&Default::default(), goal)).then(|| fault(own, message, hint))
    };
    group.iter().filter_map(check).collect()
}

fn termination(group: &[Definition], reasoner: &mut Reasoner) -> Option<Finding> {
    let position = |function| group.iter().position(|own| own.function == function);
    let is_recursive = |terms: &Terms, roots: &[Term]| {
        terms.callees(roots).into_iter().any(|own| position(own).is_some())
    };
    let (terms, mut transitions, mut calls) = (&mut *reasoner.terms, Vec::new(), Vec::new());
    for (caller, own) in group.iter().enumerate() {
        if is_recursive(terms, &own.measure) {
            let message = "a `decreases` measure cannot call the function that it is for".into();
            return Some(fault(own, message, "say it in terms of the parameters"));
        }
        let is_wanted = |op| matches!(op, Op::Call(callee) if position(callee).is_some());
        for (path, call) in terms.evaluations(body(terms, own.function), Role::Free, &is_wanted) {
            let Some((Op::Call(callee), arguments)) = terms.as_app(call) else { continue };
            let values =
                terms.function(callee).parameters.iter().copied().zip(arguments.iter().copied());
            let mut after = State::default().with_values(values.collect());
            after.path = path.into_iter().collect();
            transitions.push(Transition {
                ends: (caller, position(callee)?),
                before: Values::new(),
                after,
            });
            calls.push(call);
        }
    }
    let candidates = |_: &[usize], member: usize, terms: &mut Terms| {
        let Definition { function, measure, .. } = &group[member];
        if !measure.is_empty() {
            return ranking::Template::over(vec![measure.clone()], &[], terms);
        }
        let (parameters, body) =
            (terms.function(*function).parameters.clone(), body(terms, *function));

        let mut guesses = ranking::for_parameters(terms, &parameters, &[body]);
        guesses.retain(|guess| !is_recursive(terms, guess));
        ranking::Template::over(guesses, &parameters, terms)
    };
    let is_written = group.iter().all(|own| !own.measure.is_empty());
    let proves = if is_written { Reasoner::proves_at_length } else { Reasoner::proves };
    let stuck = match ranking::synthesise(&transitions, candidates, proves, reasoner) {
        Ok(measures) => {
            measures.into_iter().for_each(|(member, own)| {
                reasoner.terms.function_mut(group[member].function).measure = own
            });
            return None;
        }
        Err(stuck) => stuck,
    };
    let own = &group[transitions[stuck].ends.0];
    let (why, hint) = if own.measure.is_empty() {
        (
            "no measure was found that decreases at each call",
            "cover every argument (`n <= 0` for `n = 0`, or `n: nat`), or add `decreases m` after the body",
        )
    } else {
        (
            "its `decreases` measure could not be shown to fall",
            "the measure must be at least 0 where a call is made, and smaller for the call's arguments",
        )
    };
    let message = format!("`{}` may never end: {why}", reasoner.terms.function(own.function).name);
    Some(
        fault(own, message, hint)
            .label(format!("calls `{}`", Printer::show(reasoner.terms, calls[stuck]))),
    )
}
