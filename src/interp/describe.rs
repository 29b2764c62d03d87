//! What a run did wrong, in the user's words.

use super::Store;
use crate::{
    logic::{Term, Terms},
    program::{PartId, Program, Variable},
    report::{self, Finding, Kind, State, Verdict, show_state},
};

/// The finding for a part of a claim that a run found false in `state`.
pub fn breach(program: &Program, terms: &Terms, id: PartId, state: &Store) -> Finding {
    let claim = program.claim(id.0);
    let message = match claim.kind {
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
    let finding = Finding::failure(Verdict::Refuted, claim.kind, program.part(id).span, message);
    let mut finding = match claim.guessed {
        Some(_) => finding
            .label(format!("a run comes back here with {}", show_state(&state.show(program)))),
        None => finding.label(false_when(program, terms, id, &[], state)),
    };
    finding = with_contract(finding, program, id);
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
    let old = |now| program.olds.iter().find(|pair| pair.1 == now).map(|pair| pair.0);
    let olds = program.variables.iter().filter_map(|variable| {
        let (name, length) = (format!("old({})", variable.name), variable.length.and_then(old));
        Some(Variable { name, symbol: old(variable.symbol)?, length, ty: variable.ty })
    });
    let variables = program.variables.iter().cloned().chain(olds);
    let shown = state.show_only(
        variables.filter(|variable| variable.symbols().any(|symbol| mentioned.contains(&symbol))),
    );
    if shown.is_empty() { fault.into() } else { format!("{fault} when {}", show_state(&shown)) }
}

/// The shell command for a run.
pub fn replay_command(
    file: &str,
    inputs: &State,
    choices: &[report::Value],
    flags: &[String],
) -> String {
    let compact = |value: &report::Value| value.to_string().replace(' ', "");
    let file = if file.starts_with('-') && file != "-" { format!("./{file}") } else { file.into() };
    let mut words = vec!["hoarekat".into(), "run".into(), file];
    words.extend(inputs.iter().map(|(name, value)| format!("{name}={}", compact(value))));
    if !choices.is_empty() {
        words.push(format!(
            "--choices={}",
            choices.iter().map(compact).collect::<Vec<_>>().join(",")
        ));
    }
    words.extend_from_slice(flags);
    let quote = |word: &String| {
        let plain = word.chars().all(|c| c.is_alphanumeric() || "_-=,./".contains(c));
        if plain { word.clone() } else { format!("'{}'", word.replace('\'', r"'\''")) }
    };
    words.iter().map(quote).collect::<Vec<_>>().join(" ")
}
