//! Kleene algebra with tests, and EQUIVKAT, which decides it under hypotheses `r = 0`.
//!
//! The hypotheses entail `e = f` exactly when `e + uru = f + uru`, where `u` is the star of the sum
//! of all actions. So a string does not count if a part of it is in `r`.

mod boolean;
mod derivative;
mod emptiness;
mod forbidden;
mod oracle;
mod print;
mod propositional;
mod term;

use std::time::Duration;

use crate::limits;
pub use boolean::{Bool, Test};
pub use emptiness::find_string;
pub use print::Names;
pub use term::{Action, Algebra, Expr};

/// A guarded string: atoms, each the list of its true tests, with one action between each two.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GuardedString {
    pub atoms: Vec<Vec<Test>>,
    pub actions: Vec<Action>,
}

/// The limit that stopped a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exhausted {
    Time,
    Memory,
}

impl Exhausted {
    pub fn reason(self, timeout: Duration) -> String {
        match self {
            Exhausted::Time => limits::out_of_time(timeout),
            Exhausted::Memory => {
                format!("EQUIVKAT reached its limit of {} nodes", limits::KAT_NODES)
            }
        }
    }
}
