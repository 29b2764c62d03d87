//! The claims of one program, as the subject of a search.

use std::{collections::BTreeSet, rc::Rc};

use super::{Found, Search, Subject, Unrolling};
use crate::{
    analysis,
    interp::Run,
    ir::{PartId, Program, Variable},
    logic::{Term, Terms},
    vc::Stop,
};

pub struct Claims {
    /// The one that is proved. For a parallel program, another one is run.
    program: Rc<Program>,
    inputs: Vec<Variable>,
    /// The parts in doubt, of the one that is run.
    open: BTreeSet<PartId>,
}

impl Search<Claims> {
    pub fn for_claims(program: Rc<Program>, terms: &Terms) -> Self {
        let inputs = analysis::inputs(program.runnable(), terms);
        Search::new(Claims { program, inputs, open: BTreeSet::new() }, terms)
    }

    pub fn program(&self) -> &Program {
        &self.subject.program
    }

    /// Says which parts of the proved program to look for.
    pub fn aim_at(&mut self, parts: impl IntoIterator<Item = PartId>) {
        self.subject.open =
            parts.into_iter().map(|part| self.subject.program.origin(part)).collect();
    }

    /// Whether a run shows that a part of the proved program is false.
    pub fn shows(&self, part: PartId) -> bool {
        self.found.contains_key(&self.subject.program.origin(part))
    }

    /// Whether a run breaks something that is asked of the program, and not just an annotation.
    pub fn blames_the_program(&self) -> bool {
        self.subject.is_wrong(&self.found)
    }
}

impl Claims {
    fn is_wrong(&self, found: &Found<Self>) -> bool {
        found.keys().any(|&(claim, _)| self.program.claim(claim).is_demand())
    }
}

impl Subject for Claims {
    type Fault = PartId;

    fn programs(&self) -> &[Program] {
        std::slice::from_ref(self.program.runnable())
    }

    fn inputs(&self) -> &[Variable] {
        &self.inputs
    }

    fn faults(&self, runs: &[Run]) -> Vec<(PartId, (usize, u64))> {
        runs[0]
            .breaches
            .iter()
            .map(|(&part, breach)| (part, (breach.choices, breach.steps)))
            .collect()
    }

    fn has_targets(&self, found: &Found<Self>) -> bool {
        self.open.iter().any(|part| !found.contains_key(part))
    }

    fn is_settled(&self, found: &Found<Self>) -> bool {
        self.is_wrong(found) && !self.has_targets(found)
    }

    /// No run of bounded length shows that a guessed measure is at fault.
    fn watches(&self, part: PartId, found: &Found<Self>) -> bool {
        self.open.contains(&part)
            && !found.contains_key(&part)
            && self.program.claim(part.0).guessed.is_none()
    }

    fn suspicions(&self, unrolled: &[Unrolling], terms: &mut Terms) -> Vec<Term> {
        vec![unrolled[0].reaches(terms, |stop| stop == Stop::Broken)]
    }
}
