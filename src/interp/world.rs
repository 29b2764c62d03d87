//! One made-up meaning for the abstract actions and tests of a program.
//!
//! Each is a function of the state, which has a hidden part besides the variables. So two programs
//! that run in the same world and end differently are not equivalent.

use std::hash::BuildHasher;

use crate::logic::{Sort, Value};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct World {
    seed: u64,
    /// Only abstract actions change it.
    hidden: u64,
}

impl World {
    pub fn new(seed: u64) -> Self {
        World { seed, hidden: 0 }
    }

    /// Does the abstract action with this number, where the variables have these values.
    pub fn act(&mut self, action: usize, variables: &[Option<&Value>]) {
        self.hidden = rustc_hash::FxBuildHasher.hash_one((*self, action, variables));
    }

    /// A value that depends on `question` and the hidden state, and on nothing else.
    pub fn value(self, question: impl std::hash::Hash, sort: Sort, natural: bool) -> Value {
        let mut random =
            fastrand::Rng::with_seed(rustc_hash::FxBuildHasher.hash_one((self, question)));
        sort.value_for(random.i8(if natural { 0 } else { -3 }..=6).into())
    }
}
