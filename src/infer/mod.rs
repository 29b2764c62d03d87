//! Finds invariants and measures. Many sources propose them, and one filter keeps what is proved.

mod affine;
mod clues;
mod definitions;
mod guess;
mod houdini;
pub mod loops;
pub mod ranking;

mod safety;
mod summaries;

pub use self::{
    clues::{Clues, Entries},
    definitions::admit,
    guess::{Guess, Origin, Vocabulary},
    houdini::{Clauses, houdini},
    safety::bound_calls,
};
