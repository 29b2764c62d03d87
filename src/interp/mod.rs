//! What a program means: running it on big integers, checking its claims on the way.

mod machine;
mod record;
mod sampler;

mod threads;

mod world;

pub use machine::Machine;
pub use record::{Breach, Chooser, Ending, Moment, Run, listed};
pub use sampler::Sampler;

pub use threads::{ChoicePoint, Scheduler};

pub use world::World;
