//! Verification conditions: a program as a goal of KAT, and the hypotheses that make it 0.
//!
//! `vcgen` proposes hypotheses. `justify` and `discharge` show that they are true, and `skeleton`
//! that they suffice.

mod discharge;
mod executor;
mod justify;
pub mod runs;
pub mod skeleton;
mod stages;
#[cfg(test)]
mod tests;
mod vcgen;

pub use self::{
    discharge::{Judge, Judged},
    executor::{Executor, Path, State, Values},
    justify::{Condition, Justification},
    skeleton::Skeleton,
};

/// `None` if the VCGen is at fault.
pub fn side_conditions(executor: &mut Executor, strict: bool) -> Option<(Skeleton, Justification)> {
    let skeleton = vcgen::generate(executor.program, strict);
    let justification = justify::justify(executor, &skeleton).ok()?;
    Some((skeleton, justification))
}
