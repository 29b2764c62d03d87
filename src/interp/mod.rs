//! What a program means: running it on big integers, checking its claims on the way.

mod describe;
mod literal;
mod machine;
mod record;
mod sampler;
mod shrink;
mod store;
mod threads;
mod trace;
mod world;

pub use describe::{breach, false_when, replay_command, with_contract};
pub use literal::{parse_choices, parse_inputs};
pub use machine::Machine;
pub use record::{Breach, Budget, Chooser, Ending, Moment, Run, listed};
pub use sampler::{Sampler, constants};
pub use shrink::{restrict, smaller_inputs, smaller_values};
pub use store::{Store, show};
pub use threads::{Junction, Pilot};
pub use trace::Tracer;
pub use world::World;
