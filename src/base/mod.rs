//! What every layer shares: sources, diagnostics as data, limits and budgets.

pub mod background;
mod budget;
mod finding;
pub mod guard;
pub mod limits;
mod minimal;
mod options;
mod source;
pub mod tuning;
mod value;
mod verdict;
mod words;

pub(crate) use self::finding::Place;
pub use self::{
    budget::{Budget, Spent, Work},
    finding::{Finding, Kind, Outcome},
    minimal::minimal,
    options::{Options, RunOptions},
    source::{Source, Span},
    value::{State, Step, Value, show_state},
    verdict::{Reason, Verdict},
    words::{count, list, one_line, printable},
};
