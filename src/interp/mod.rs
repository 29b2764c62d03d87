//! What a program means: running it on big integers, checking its claims on the way.

mod describe;
mod literal;
mod machine;
mod store;

pub use describe::{breach, false_when, replay_command};
pub use literal::{parse_choices, parse_inputs};
pub use machine::{Budget, Chooser, Ending, Machine, Run, listed};
pub use store::{Store, show};
