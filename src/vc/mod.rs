//! Verification conditions: a program as a goal of KAT, and the hypotheses that make it 0.
//!
//! `vcgen` proposes hypotheses. `justify` and `discharge` show that they are true, and `skeleton`
//! that they suffice, once `triples` has put them together.

mod discharge;
mod executor;
pub mod flow;
mod justify;
mod path;
mod proof;
mod reasoner;
pub mod runs;
pub mod skeleton;
mod solved;
mod stages;
mod state;
#[cfg(test)]
mod tests;
pub mod triples;
mod vcgen;

pub use self::{
    discharge::Judged,
    executor::{Executor, Stop, Walk},
    justify::{Condition, Justification},
    path::Path,
    proof::Proof,
    reasoner::Reasoner,
    skeleton::Skeleton,
    state::{Form, State, concrete},
    vcgen::Scope,
};

/// `None` if the VCGen is at fault.
pub fn side_conditions(executor: &mut Executor, scope: Scope) -> Option<(Skeleton, Justification)> {
    let skeleton = vcgen::generate(executor.program, scope);
    let justification = justify::justify(executor, &skeleton).ok()?;
    Some((skeleton, justification))
}
