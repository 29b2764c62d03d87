//! What a program means: running it on big integers, checking its claims on the way.

mod machine;
mod record;
mod sampler;
mod shrink;

mod threads;

mod world;

pub use machine::Machine;
pub use record::{Breach, Budget, Chooser, Ending, Moment, Run, listed};
pub use sampler::{Sampler, constants};
pub use shrink::{restrict, smaller_inputs, smaller_values};

pub use threads::{Junction, Pilot};

pub use world::World;
