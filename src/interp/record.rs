//! What a run is given, and what it tells of itself.

use std::collections::BTreeMap;

use super::World;
use crate::{
    base::Span,
    ir::{Action, ClaimId, PartId, Program, Store},
    logic::{Sort, Stuck, Value},
};

/// Picks the outcome of a `*`, or a value for `havoc`. Its arguments are the sort and whether the
/// value must be at least 0.
pub type Chooser<'a> = dyn FnMut(Sort, bool) -> Value + 'a;

/// Makes the given choices, and after them chooses 0, false or zeros.
pub fn listed(choices: &[Value]) -> impl FnMut(Sort, bool) -> Value {
    let mut choices = choices.iter();
    move |sort, _| choices.next().cloned().unwrap_or_else(|| sort.zero())
}

/// A step that has just been taken.
pub struct Moment<'m> {
    pub span: Span,
    /// For a guard, its outcome as written.
    pub outcome: Option<bool>,
    pub branch: Option<&'m str>,
    /// Unless it is a guard, an exit or a start.
    pub action: Option<&'m Action>,
    /// The program or procedure that goes on from here, and its state.
    pub program: &'m Program,
    pub state: &'m dyn Fn() -> Store,
}

pub type Observer<'a> = dyn FnMut(Moment) + 'a;

/// Is told the state each time a loop's invariant must hold, with the loop's first claim.
pub type Probe<'a> = dyn FnMut(ClaimId, &dyn Fn() -> Store) + 'a;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    #[default]
    Finished,
    /// A divisor, index, `nat` or `requires` was wrong. The breach is among the run's.
    Failed,
    /// The precondition or an `assume` is false, so the run does not count.
    Excluded(Span),
    /// The choice with this index has the wrong type.
    BadChoice(usize, Span),
    Stuck(Stuck, Span),
    OutOfSteps,
    /// Every branch that has not ended waits, one of them here.
    Blocked(Span),
    /// The loop with this guard came back to a state that it had been in, so it never ends.
    Repeats(Span),
}

/// The first moment at which a part of a claim was false.
#[derive(Clone)]
pub struct Breach {
    pub state: Store,
    /// How many choices had been made.
    pub choices: usize,
    pub steps: u64,
    /// For a claim that a step made false from outside: that step, and its branch.
    pub cause: Option<(Span, String)>,
}

#[derive(Default)]
pub struct Run {
    pub ending: Ending,
    pub breaches: BTreeMap<PartId, Breach>,
    /// Those in other procedures, by their numbers.
    pub inner_breaches: BTreeMap<(usize, PartId), Breach>,
    /// The parts whose truth could not be worked out.
    pub unchecked: BTreeMap<Span, Stuck>,
    pub choices: Vec<Value>,
    pub state: Store,
    pub steps: u64,

    pub world: Option<World>,
}
