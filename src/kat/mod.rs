//! Kleene algebra with tests, and EQUIVKAT, which decides it under hypotheses `r = 0`.
//!
//! The hypotheses entail `e = f` exactly when `e + uru = f + uru`, where `u` is the star of the sum
//! of all actions. So a string does not count if a part of it is in `r`.
//!
//! `solve` is the way in for a claim as written. `docs/architecture.md` has a map of the rest.

mod argument;
mod boolean;
mod certify;
mod closure;
mod countermodel;
mod derivative;
mod emptiness;
mod exploration;
mod forbidden;
mod hypotheses;
mod inclusion;
mod model;
mod oracle;
mod print;
mod propositional;
mod reference;
mod relation;
mod solve;
mod statement;
mod symbolic;
mod term;
mod tree;

use std::time::Duration;

use itertools::Itertools;

use crate::base::{Reason, Spent, limits};
pub use boolean::{Bool, Test};
pub use certify::certify_zero;
pub use emptiness::find_string;
pub use exploration::{Exploration, abridge, explore_zero, show_atom};
pub use model::Countermodel;
pub use print::Names;
pub use solve::{Answer, Engine, Extras, Question, Settings};
pub use symbolic::compare;
pub use term::{Action, Algebra, Expr};
pub use tree::{Claim, Forest, Form, Operands, Side, Sign, Tree};

/// A guarded string: atoms, each the list of its true tests, with one action between each two.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GuardedString {
    pub atoms: Vec<Vec<Test>>,
    pub actions: Vec<Action>,
}

impl GuardedString {
    /// With each atom as the list of its true tests. A long middle is left out.
    pub fn show(&self, names: &dyn Names) -> String {
        let atoms = self.atoms.iter().map(|atom| show_atom(atom, names));
        let actions = self.actions.iter().map(|&action| names.action(action));
        abridge(&atoms.interleave(actions).collect_vec())
    }
}

/// The limit that stopped a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exhausted {
    Effort,
    Memory,
    /// Who reached it, the limit, and what it counts.
    Limit(&'static str, usize, &'static str),
    /// An engine's answer did not survive the check of it.
    Unconfirmed,
}

impl From<Spent> for Exhausted {
    fn from(_: Spent) -> Self {
        Exhausted::Effort
    }
}

impl Exhausted {
    pub fn reason(self) -> Reason {
        match self {
            Exhausted::Effort => Reason::Effort,
            Exhausted::Memory => Reason::Memory,
            Exhausted::Limit(..) => Reason::Size,
            Exhausted::Unconfirmed => Reason::Crash,
        }
    }

    pub fn words(self, timeout: Duration) -> String {
        match self {
            Exhausted::Effort => Reason::Effort.words(timeout),
            Exhausted::Limit(who, limit, unit) => format!("{who} has a limit of {limit} {unit}"),
            Exhausted::Unconfirmed => {
                "the answer that was found failed its check; please report this bug".into()
            }
            Exhausted::Memory => {
                format!("EQUIVKAT reached its limit of {} nodes", limits::KAT_NODES)
            }
        }
    }
}
