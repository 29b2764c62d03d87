//! All that the verifier did for one program, and whether that is a proof.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Executor, Judged, Justification, Scope, Skeleton, State, skeleton::Equation};
use crate::{
    base::Budget,
    ir::{Assumption, Program},
    kat::Exhausted,
    logic::{Symbol, Term, Terms},
};

pub struct Proof {
    pub program: Rc<Program>,
    pub skeleton: Skeleton,
    pub equation: Equation,
    pub judged: Vec<Judged>,
    /// Each `assume`, with the state before it.
    pub assumptions: Vec<(Assumption, State)>,
    /// See [`Justification::reached`].
    pub reached: Vec<Option<State>>,
    /// Each symbol that stands for a result of a call, with the procedure.
    pub results: FxHashMap<Symbol, usize>,
    /// For a lemma, the measure of its induction.
    pub induction: Vec<Term>,
}

impl Proof {
    /// With no side condition tried yet. `None` if the VCGen is at fault.
    pub fn new(program: Rc<Program>, scope: Scope, terms: &mut Terms) -> Option<Self> {
        let mut executor = Executor::new(&program, terms);
        let (mut skeleton, Justification { conditions, assumptions, reached }) =
            super::side_conditions(&mut executor, scope)?;
        let (results, equation) = (executor.results, skeleton.equation(&program));
        let judged = conditions.into_iter().map(Judged::new).collect();
        Some(Proof {
            program,
            skeleton,
            equation,
            judged,
            assumptions,
            reached,
            results,
            induction: Vec::new(),
        })
    }

    /// Whether every hypothesis is shown to be true.
    pub fn is_discharged(&self) -> bool {
        self.judged.iter().all(Judged::is_proved)
    }

    /// Whether they suffice, too. `verified` rests on this alone.
    pub fn is_complete(&mut self, budget: Budget) -> Result<bool, Exhausted> {
        Ok(self.is_discharged() && self.equation.holds(budget)?)
    }
}
