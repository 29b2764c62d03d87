//! What a run did wrong, in the user's words.

use crate::{
    base::{Finding, Kind, Verdict, show_state},
    interp::Breach,
    ir::{PartId, Program, Store, Variable},
    logic::{Symbol, Term, Terms},
};

/// The finding for a part of a claim that a run found false in `state`.
pub fn breach(
    program: &Program,
    terms: &Terms,
    id: PartId,
    Breach { state, cause, .. }: &Breach,
) -> Finding {
    let claim = program.claim(id.0);
    let is_upset = cause.is_some()
        && !matches!(claim.kind, Kind::Rely | Kind::Guarantee | Kind::Postcondition);
    let kind = if is_upset { Kind::Stability } else { claim.kind };
    let message = match kind {
        Kind::Stability => "a step from outside the branch makes this assertion false",
        Kind::Rely => "a step from outside the branch breaks its rely",
        Kind::Guarantee => "a step breaks the guarantee",
        Kind::Postcondition if program.unit.is_some() => "the procedure breaks its `ensures`",
        Kind::Lemma => "the lemma is false",
        Kind::Precondition => "this call breaks the `requires` of its procedure",
        Kind::Termination if claim.guessed.is_some() => "this loop may never end",
        Kind::Termination if claim.callee.is_some() => "the measure does not fall in this call",
        Kind::Postcondition => "the program breaks its postcondition",
        Kind::InvariantEntry => "the invariant is false when the loop is reached",
        Kind::InvariantPreserved => "the invariant is false after an iteration",
        Kind::Division => "the program divides by zero",
        Kind::Index => "the program uses an index that is out of range",
        Kind::Nat => "the program makes a `nat` negative",
        Kind::Termination if program.is_fall(id, terms) => {
            "the measure does not fall in an iteration"
        }
        Kind::Termination => "the measure is negative when an iteration starts",
        _ => "this assertion is false in a run of the program",
    };
    let finding = Finding::failure(Verdict::Refuted, kind, program.part(id).span, message);
    let mut finding = match claim.guessed {
        Some(_) => finding
            .label(format!("a run comes back here with {}", show_state(&state.show(program)))),
        None => finding.label(false_when(program, terms, id, &[], state)),
    };
    finding = with_contract(finding, program, id);
    finding = cause.iter().fold(finding, |finding, (span, name)| {
        finding.related(*span, format!("this step of {name}"))
    });
    finding.state = Some(state.show(program));
    finding
}

/// For a claim that a call meets a `requires`, points at that.
pub fn with_contract(finding: Finding, program: &Program, (id, index): PartId) -> Finding {
    let claim = program.claim(id);
    let callee = claim
        .callee
        .filter(|_| claim.kind == Kind::Precondition)
        .and_then(|callee| program.procedures.get(callee));
    callee.into_iter().fold(finding, |finding, callee| {
        finding.related(callee.requires[index].span, "this is required")
    })
}

/// "false when i = 1, n = 0", with just the variables that the part and `causes` mention.
pub fn false_when(
    program: &Program,
    terms: &Terms,
    id: PartId,
    causes: &[Term],
    state: &Store,
) -> String {
    let fault = match program.claim(id.0).kind {
        Kind::Division => "zero",
        Kind::Index => "out of range",
        Kind::Nat => "negative",
        Kind::Precondition => "not met",
        Kind::Termination if program.claim(id.0).callee.is_some() => "no smaller or negative",
        Kind::Termination if program.is_fall(id, terms) => "no smaller",
        Kind::Termination => "negative",
        _ => "false",
    };
    let mentioned = terms.symbols(&[causes, &[program.part(id).condition]].concat());
    let variants = |pairs: &[(Symbol, Symbol)], name: fn(&str) -> String| {
        let other = |now| pairs.iter().find(|pair| pair.1 == now).map(|pair| pair.0);
        let variant = |own: &Variable| {
            Some(Variable {
                name: name(&own.name),
                symbol: other(own.symbol)?,
                length: own.length.and_then(other),
                ty: own.ty,
            })
        };
        program.variables.iter().filter_map(variant).collect::<Vec<_>>()
    };
    let others = [
        variants(&program.olds, |name| format!("old({name})")),
        variants(&program.primes, |name| format!("{name}'")),
    ];
    let variables = program.variables.iter().cloned().chain(others.concat());
    let shown = state.show_only(
        variables.filter(|variable| variable.symbols().any(|symbol| mentioned.contains(&symbol))),
    );
    if shown.is_empty() { fault.into() } else { format!("{fault} when {}", show_state(&shown)) }
}
