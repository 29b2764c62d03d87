//! The answers that a command can give.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The answer to a question about one input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// Every claim is proved for all inputs.
    Verified,
    /// A run ended and broke no claim. This proves nothing about other inputs.
    Finished,
    /// A run, replayed by the interpreter, breaks a claim.
    Refuted,
    /// A side condition is false, but no run was found that breaks a claim.
    Unproved,
    /// Two programs have the same outcome on every input.
    Equivalent,
    /// Two runs from one input, or a trace, tell two programs apart.
    Different,
    /// An equation of KAT is true in every model of its hypotheses.
    Holds,
    /// An equation of KAT is false in a model that was checked.
    Fails,
    /// Each step of a certificate is right.
    Valid,
    /// A certificate was altered, or a step of it is wrong.
    Invalid,
    /// There is no answer, for some [`Reason`].
    Unknown,
    /// The input is wrong.
    Error,
    /// Wherever the first of two programs does not fail, the second does the same.
    Refines,
}

impl Verdict {
    /// The exit code of the command line.
    pub fn exit_code(self) -> u8 {
        [0, 3, 1, 1, 2][usize::from(self.rank())]
    }

    /// Of several verdicts, the one with the highest rank stands for all.
    pub(crate) fn rank(self) -> u8 {
        match self {
            Verdict::Verified
            | Verdict::Finished
            | Verdict::Equivalent
            | Verdict::Refines
            | Verdict::Holds
            | Verdict::Valid => 0,
            Verdict::Unknown => 1,
            Verdict::Unproved => 2,
            Verdict::Refuted | Verdict::Different | Verdict::Fails | Verdict::Invalid => 3,
            Verdict::Error => 4,
        }
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// Why a verdict is [`Verdict::Unknown`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Reason {
    /// The clock ran out before the budget did. Only this one depends on the machine.
    Time,
    /// The budget of work ran out. A longer timeout gives more.
    Effort,
    /// z3 or EQUIVKAT reached its limit on memory.
    Memory,
    /// A number, a term or a depth of calls passed its limit.
    Size,
    /// Every method was tried to its end.
    Incomplete,
    /// The input has something that the command does not take.
    Unsupported,
    /// hoarekat or z3 crashed.
    Crash,
}

impl Reason {
    /// What to say where no more is known.
    pub(crate) fn words(self, timeout: Duration) -> String {
        let seconds = timeout.as_secs_f64();
        match self {
            Reason::Time => format!("the time limit of {seconds} s was reached"),
            Reason::Effort => {
                format!("the work that a time limit of {seconds} s allows was used up")
            }
            Reason::Memory => "the memory limit was reached".into(),
            Reason::Size => "something passed its limit in size".into(),
            Reason::Incomplete => {
                "z3 gave up, as it may on quantifiers and on products of variables".into()
            }
            Reason::Unsupported => "this input is not supported".into(),
            Reason::Crash => "hoarekat or z3 crashed on this input; please report it".into(),
        }
    }
}
