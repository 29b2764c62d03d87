//! Finds invariants and measures. Many sources propose them, and one filter keeps what is proved.

mod affine;
mod definitions;
mod folds;
mod guess;
mod houdini;
pub mod loops;
pub mod ranking;
mod recurrence;
mod recursion;
mod seeds;

mod safety;
mod strategy;
mod summaries;

pub use self::{
    definitions::admit,
    folds::close_forms,
    guess::{Guess, Origin, Vocabulary},
    houdini::{Clauses, houdini},
    recurrence::{Endless, Recurrence, endless_run, never_ends},
    recursion::relate,
    safety::bound_calls,
    seeds::{Entries, Seeds},
};
