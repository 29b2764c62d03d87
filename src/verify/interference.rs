//! Failures in a parallel program, told with both of their sides.

use std::time::Duration;

use super::{diagnose::Diagnoser, witness::Witness};
use crate::{
    base::{Finding, Kind, Step, Verdict, limits::Deadline, show_state},
    interp::{self, Budget, Machine, Moment},
    ir::Store,
    report::{self, Tracer},
    smt::Model,
    vc::Condition,
};

impl Diagnoser<'_, '_> {
    /// The steps of a witness up to its breach, if branches take any.
    pub(super) fn schedule(&self, witness: &Witness) -> Vec<Step> {
        let (program, mut tracer) = (self.executor.program, Tracer::new(self.source));
        if program.lowering.is_some() {
            // The run has been made before, so it ends.
            let budget = Budget {
                steps: witness.breach.steps,
                fuel: u64::MAX,
                deadline: Deadline::after(Duration::MAX),
            };
            let (mut chooser, mut observer) =
                (interp::listed(&witness.choices), |moment: Moment| tracer.observe(moment));
            Machine::new(program.runnable(), self.executor.terms, budget, &mut chooser)
                .observed(&mut observer)
                .run(&witness.inputs);
        }
        if tracer.steps.iter().any(|step| step.branch.is_some()) {
            tracer.steps
        } else {
            Vec::new()
        }
    }

    /// The finding for a condition on a step from elsewhere, or on a promise. `after` is the state
    /// after that step.
    pub(super) fn interference(
        &self,
        condition: &Condition,
        after: &Store,
        model: &Model,
        deadline: Deadline,
    ) -> Option<Finding> {
        let (program, terms) = (self.executor.program, &*self.executor.terms);
        let (lowering, kind) = (program.lowering.as_ref()?, program.claim(condition.part.0).kind);
        let (message, hint) = match kind {
            Kind::Stability => (
                "a step from outside the branch may make this assertion false",
                "weaken the assertion, or say more where that step starts, so that the two cannot meet",
            ),
            Kind::Guarantee => (
                "a step may break the guarantee",
                "weaken the guarantee, or say more where that step starts",
            ),
            Kind::Rely => (
                "a step from outside the branch may break its rely",
                "weaken the rely, or let the other side promise more",
            ),
            _ => return None,
        };
        let (origin, mut shown) = (program.origin(condition.part), after.clone());
        let mut finding =
            Finding::failure(Verdict::Unproved, kind, program.part(origin).span, message)
                .hint(hint);
        if kind == Kind::Stability {
            let before =
                condition.state.cuts.first().map(|(_, values)| {
                    self.executor.concrete(values, model, deadline).show(program)
                });
            finding = before.iter().fold(finding, |finding, before| {
                finding
                    .note(format!("that step starts from {}", show_state(before.iter().take(12))))
            });
        } else {
            let value = |symbol| after.0.get(symbol).cloned();
            shown.0.extend(
                program.primes.iter().filter_map(|(primed, now)| Some((*primed, value(now)?))),
            );
            shown.0.extend(
                program
                    .related_by(origin.0, terms)
                    .into_iter()
                    .filter_map(|symbol| Some((symbol, value(lowering.befores.get(&symbol)?)?))),
            );
        }
        let cause = after
            .int(lowering.culprit)
            .and_then(|number| lowering.causes.get(usize::try_from(number).ok()?));
        finding =
            cause.into_iter().fold(finding, |finding, (span, words)| finding.related(*span, words));
        finding.state = Some(after.show(program));
        let finding = finding.label(report::false_when(program, terms, origin, &[], &shown));
        Some(
            finding.note(
                "the annotations allow that step, but no interleaving was found that takes it",
            ),
        )
    }
}
