//! Warnings for proofs that are empty because nothing meets their assumptions.

use std::time::Duration;

use crate::{
    base::{Finding, Kind, limits::Deadline},
    ir::{Assumption, Warrant},
    logic::Term,
    smt::Prover,
    vc::{Executor, Judged, Path, State},
};

/// Contradictions are found at once or not at all, while a model can take z3 a long time.
const PATIENCE: Duration = Duration::from_millis(60);
const TOTAL: Duration = Duration::from_millis(500);

pub fn warnings(
    executor: &mut Executor,
    prover: &mut Prover,
    assumptions: &[(Assumption, State)],
    judged: &[Judged],
    deadline: Deadline,
) -> Vec<Finding> {
    let (program, deadline) = (executor.program, deadline.within(TOTAL));
    let mut impossible = |state: &State, condition: Term| {
        if deadline.passed() {
            return false;
        }
        let Some(state) = executor.assume(state.clone(), condition) else { return true };
        let obligation =
            executor.obligation(executor.facts(state.path, Path::default()), Term::FALSE, None);
        !obligation.assumptions.is_empty()
            && prover.proves_quickly(executor.terms, &obligation, deadline.within(PATIENCE))
    };
    let warn = |span, message: &str, label: &str| {
        Finding::warning(Kind::Vacuous, span, message).label(label)
    };

    if let Some(precondition) = program
        .precondition
        .filter(|precondition| impossible(&State::default(), precondition.condition))
    {
        return vec![warn(
            precondition.span,
            "the precondition is contradictory, so any claim follows from it",
            "no input meets this",
        )];
    }
    let mut warnings = Vec::new();
    for claim in program
        .runnable()
        .loops()
        .iter()
        .filter(|parts| !parts.is_bare())
        .map(|parts| program.claim(parts.entry))
    {
        if impossible(&State::default(), claim.condition) {
            warnings.push(warn(
                claim.span,
                "the invariant is contradictory, so any claim follows from it",
                "no state meets this",
            ));
        }
    }
    for (assumption, state) in assumptions.iter().filter(|own| own.0.warrant == Warrant::Written) {
        if impossible(state, assumption.condition) && !impossible(state, Term::TRUE) {
            warnings.push(warn(
                assumption.span,
                "this `assume` is never true here, so nothing after it is checked",
                "no run gets past this",
            ));
        }
    }
    let all_proved = judged.iter().all(Judged::is_proved);
    let postcondition = program.postcondition().filter(|_| all_proved && warnings.is_empty());
    if let Some(claim) = postcondition {
        let reached = judged
            .iter()
            .find(|judged| program.claim(judged.condition.part.0).kind == Kind::Postcondition);
        if reached.is_none_or(|judged| impossible(&judged.condition.state, Term::TRUE)) {
            let warning = warn(
                claim.span,
                &format!(
                    "the {} never ends, so any postcondition holds",
                    if program.unit.is_some() { "procedure" } else { "program" }
                ),
                "no run gets here",
            );
            warnings.push(warning.note("a triple speaks only of the runs that end"));
        }
    }
    warnings
}
