//! What every layer shares: sources, diagnostics as data, limits and budgets.

pub mod background;
mod finding;
pub mod limits;
mod minimal;
mod options;
mod source;
mod value;
mod verdict;
mod words;

pub(crate) use self::finding::Place;
pub use self::{
    finding::{Finding, Kind, Outcome},
    minimal::minimal,
    options::{Options, RunOptions},
    source::{Source, Span},
    value::{State, Step, Value, show_state},
    verdict::Verdict,
    words::{count, list, one_line, printable},
};
