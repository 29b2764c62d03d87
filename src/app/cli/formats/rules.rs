//! Each kind of finding as a SARIF rule, with the three texts that GitHub requires.

use serde_json::{Value, json};

use crate::base::Kind::{self, *};

pub fn rule(kind: Kind) -> Value {
    #[rustfmt::skip]
    let (title, help) = match kind {
Kind::Undefined => ("A run has undefined behaviour", "Give inputs for which the LLVM function is defined."),
        Postcondition => ("A postcondition may be false", "Correct the code, or strengthen the invariants."),
        Assertion => ("An assertion may be false", "Correct the assertion, or state more before it."),
        InvariantEntry => ("An invariant may be false when its loop is reached", "Weaken the invariant, or establish it before the loop."),
        InvariantPreserved => ("An invariant may be false after an iteration", "Correct the invariant, or add what the loop body needs."),
        Division => ("A divisor may be zero", "Guard the division, or state why the divisor is not zero."),
        Index => ("An index may be out of range", "Guard the access, or state the bounds of the index."),
        Nat => ("A `nat` may become negative", "Guard the assignment, or declare an `int`."),
        Termination => ("A loop or a recursion may not end", "Give a `decreases` that falls and is bounded by 0."),
        Precondition => ("A precondition may not be met", "Establish it before the call, or give inputs that meet it."),
        Difference => ("Two programs or terms differ", "Follow the input or the witness in the message."),
        Syntax => ("The text does not parse", "Correct the text at the place shown."),
        Type => ("A value or a form is of the wrong type", "Keep each variable to one type."),
        Definition => ("A name is unknown or badly defined", "Declare each name once, and let each function end."),
        Limit => ("A limit was reached", "Raise `--timeout`, or break the input into smaller parts."),
        Io => ("A file cannot be read or written", "Check its path, its permissions and its encoding."),
        Vacuous => ("An assumption is contradictory", "Correct it, since anything follows from it."),
        NoClaim => ("The file claims nothing", "Add a postcondition or an assertion."),
        SimilarName => ("A name may be a typing slip", "Compare it with the name that it resembles."),
        Unchecked => ("A run could not evaluate a claim", "Use `hoarekat verify` to prove it."),
        Export => ("A proof cannot be exported to Coq", "See what the export takes, in docs/coq.md."),
Template => ("A submission departs from its template", "Change only the annotations."),
        Inferred => ("An annotation was inferred", "Insert it to keep it."),
        Lemma => ("A lemma may be false", "Correct its `ensures`, or add a `requires`."),
        Stability => ("Another branch may make an assertion false", "Weaken the assertion, or make the steps atomic."),
        Guarantee => ("A step may break its branch's guarantee", "Correct the step, or weaken the guarantee."),
        Rely => ("Another branch may break a rely", "Weaken the rely, or strengthen the other guarantees."),
        Guard => ("A guarded `if` may have no arm to take", "Add an arm for the missing case."),
        Misleading => ("A formula may not say what it seems to", "Add parentheses, or follow the hint."),
        HiddenName => ("A procedure's variable hides a declared one", "List it in `modifies`, or rename it."),
    };
    json!({
        "id": kind,
        "shortDescription": {"text": format!("{title}.")},
        "fullDescription": {"text": format!("{title}. {help}")},
        "help": {"text": help},
    })
}
