//! Measures for loops, from what is known of them.

use super::{Inference, clauses::Head};
use crate::{
    infer::ranking::{self, Measure, Transition},
    ir::Statement,
    logic::{Sort, Term, Terms},
    vc::Reasoner,
};

impl Inference<'_> {
    /// A measure that falls in each iteration of a loop. The error is the likeliest one.
    pub fn measure(&mut self, at: usize, reasoner: &mut Reasoner) -> Result<Measure, Measure> {
        let (terms, hole) = (&mut *reasoner.terms, &self.system.holes[at]);
        let mut sources = Vec::from_iter(hole.parts.guard.test);
        sources.extend(self.sites[at].changed());
        sources.push(self.program.claim(hole.parts.entry).condition);
        let branches =
            hole.parts.statements().into_iter().filter(|own| matches!(own, Statement::If(..)));
        sources.extend(branches.filter_map(Statement::condition));
        sources.extend(
            hole.parts.statements().into_iter().filter_map(|own| Some(own.as_arm()?.0.condition)),
        );
        sources.extend(
            hole.written
                .iter()
                .map(|&own| terms.symbol(own))
                .filter(|&own| terms.sort(own) == Sort::Bool),
        );
        let is_usable =
            |terms: &Terms, own| hole.can_say(terms, own) && hole.is_changed(terms, own);
        let mut candidates = ranking::candidates(terms, &sources, is_usable);
        // The synthesiser makes its own pairs.
        candidates.retain(|measure| measure.len() == 1);
        let mut transitions = Vec::new();
        for clause in 0..self.system.clauses.len() {
            if self.system.clauses[clause].head == Head::Preserved(at) {
                let iteration = self.system.iteration(clause, &self.known, terms);
                transitions.extend(iteration.map(|(before, after)| Transition {
                    ends: (0, 0),
                    before,
                    after,
                }));
            }
        }
        let found = ranking::synthesise(
            &transitions,
            |_, _, _| candidates.clone(),
            Reasoner::proves,
            reasoner,
        );
        let or_zero = |measure: Option<Measure>| measure.unwrap_or(vec![Term::ZERO]);
        found
            .map(|mut own| or_zero(own.remove(&0)))
            .map_err(|_| or_zero(candidates.into_iter().next()))
    }
}
