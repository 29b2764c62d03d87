//! What a run did wrong, in the user's words.

use crate::{
    base::{Finding, Kind, Verdict, show_state},
    interp::Breach,
    ir::{ClaimKind, PartId, Program, Store, Variable},
    logic::{Symbol, Term, Terms},
};

impl From<ClaimKind> for Kind {
    fn from(kind: ClaimKind) -> Self {
        match kind {
            ClaimKind::Postcondition => Kind::Postcondition,
            ClaimKind::Lemma => Kind::Lemma,
            ClaimKind::Assertion => Kind::Assertion,
            ClaimKind::InvariantEntry => Kind::InvariantEntry,
            ClaimKind::InvariantPreserved => Kind::InvariantPreserved,
            ClaimKind::Division => Kind::Division,
            ClaimKind::Index | ClaimKind::Length | ClaimKind::Range => Kind::Index,
            ClaimKind::Guard => Kind::Guard,
            ClaimKind::Nat => Kind::Nat,
            ClaimKind::Precondition => Kind::Precondition,
            ClaimKind::Termination => Kind::Termination,
            ClaimKind::Stability => Kind::Stability,
            ClaimKind::Guarantee => Kind::Guarantee,
            ClaimKind::Rely => Kind::Rely,
            ClaimKind::Defined(_) => Kind::Undefined,
        }
    }
}

/// The finding for a part of a claim that a run found false in `state`.
pub fn breach(
    program: &Program,
    terms: &Terms,
    id: PartId,
    Breach { state, cause, .. }: &Breach,
) -> Finding {
    let claim = program.claim(id.0);
    let is_upset = cause.is_some()
        && !matches!(claim.kind, ClaimKind::Rely | ClaimKind::Guarantee | ClaimKind::Postcondition);
    let kind = if is_upset { ClaimKind::Stability } else { claim.kind };
    let message = match kind {
        ClaimKind::Stability => "a step from outside the branch makes this assertion false",
        ClaimKind::Rely => "a step from outside the branch breaks its rely",
        ClaimKind::Guarantee => "a step breaks the guarantee",
        ClaimKind::Postcondition if program.unit.is_some() => "the procedure breaks its `ensures`",
        ClaimKind::Lemma => "the lemma is false",
        ClaimKind::Precondition if claim.function.is_some() => {
            "this call breaks the `requires` of a function"
        }
        ClaimKind::Precondition
            if claim.callee.is_some_and(|own| program.procedures[own].is_lemma) =>
        {
            "this call breaks the `requires` of its lemma"
        }
        ClaimKind::Precondition => "this call breaks the `requires` of its procedure",
        ClaimKind::Length => "the program makes an array of negative length",
        ClaimKind::Range => "the program takes the minimum or maximum of nothing",
        ClaimKind::Guard => "no guard of this `if` holds",
        ClaimKind::Termination if claim.guessed.is_some() => "this loop may never end",
        ClaimKind::Termination if claim.callee.is_some() => {
            "the measure does not fall in this call"
        }
        ClaimKind::Postcondition => "the program breaks its postcondition",
        ClaimKind::InvariantEntry => "the invariant is false when the loop is reached",
        ClaimKind::InvariantPreserved => "the invariant is false after an iteration",
        ClaimKind::Division if claim.function.is_some() => {
            "the function divides by zero in this call"
        }
        ClaimKind::Index if claim.function.is_some() => {
            "the function reads out of range in this call"
        }
        ClaimKind::Division => "the program divides by zero",
        ClaimKind::Index => "the program uses an index that is out of range",
        ClaimKind::Nat => "the program makes a `nat` negative",
        ClaimKind::Termination if program.is_fall(id, terms) => {
            "the measure does not fall in an iteration"
        }
        ClaimKind::Termination => "the measure is negative when an iteration starts",
        _ => "this assertion is false in a run of the program",
    };
    let label = match claim.guessed {
        Some(_) if program.variables.is_empty() => "a run comes back here".into(),
        Some(_) => format!("a run comes back here with {}", show_state(&state.show(program))),
        None => false_when(program, terms, id, &[], state),
    };
    let finding = Finding::failure(Verdict::Refuted, kind.into(), program.part(id).span, message);
    let mut finding = with_contract(finding.label(label), program, id);
    if let Some((span, name)) = cause {
        finding = finding.related(*span, format!("this step of {name}"));
    }
    finding.state = Some(state.show(program));
    finding
}

/// For a claim that a call meets a `requires`, points at that.
pub fn with_contract(finding: Finding, program: &Program, (id, index): PartId) -> Finding {
    let claim = program.claim(id);
    let callee = claim.callee.filter(|_| claim.kind == ClaimKind::Precondition);
    match callee.and_then(|callee| program.procedures.get(callee)?.requires.get(index)) {
        Some(part) => finding.related(part.span, "this is required"),
        None => finding,
    }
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
        _ if program.claim(id.0).function.is_some() => "fails",
        ClaimKind::Division => "zero",
        ClaimKind::Index => "out of range",
        ClaimKind::Nat | ClaimKind::Length => "negative",
        ClaimKind::Range => "empty",
        ClaimKind::Guard => "all are false",
        ClaimKind::Precondition => "not met",
        ClaimKind::Termination if program.is_tuple(id, terms) => "no smaller or negative",
        ClaimKind::Termination if program.is_fall(id, terms) => "no smaller",
        ClaimKind::Termination => "negative",
        _ => "false",
    };
    let mentioned = terms.symbols(&[causes, &[program.part(id).condition]].concat());
    let variants = |pairs: &[(Symbol, Symbol)], name: fn(&str) -> String| {
        let other = |now| pairs.iter().find(|pair| pair.1 == now).map(|pair| pair.0);
        let variant = |own: &Variable| own.counterpart(name(&own.name), other);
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
