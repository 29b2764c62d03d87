//! Failures in a parallel program, told with both of their sides.

use super::diagnose::Diagnoser;
use crate::{
    base::{Budget, Finding, Step, Verdict, show_state},
    interp::{self, Machine, Moment},
    ir::{ClaimKind, PartId, Store},
    refute::Witness,
    report::{self, Tracer},
    smt::Model,
    vc::{self, Condition},
};

impl Diagnoser<'_> {
    /// The steps of a witness up to its breach, if branches take any.
    pub fn schedule(&self, part: PartId, witness: &Witness) -> Vec<Step> {
        let (program, mut tracer) = (self.program, Tracer::new(self.source));
        if program.lowering.is_some() {
            // The run has been made before, so it ends.
            let limits = (witness.runs[0].breaches[&part].steps, Budget::UNLIMITED);
            let (mut chooser, mut observer) =
                (interp::listed(&witness.choices), |moment: Moment| tracer.observe(moment));
            Machine::new(program.runnable(), self.terms, limits, &mut chooser)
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
    pub fn interference(
        &self,
        condition: &Condition,
        after: &Store,
        model: &Model,
    ) -> Option<Finding> {
        let (program, terms) = (self.program, self.terms);
        let (lowering, kind) = (program.lowering.as_ref()?, program.claim(condition.part.0).kind);
        let (message, hint) = match kind {
            ClaimKind::Stability => (
                "a step from outside the branch may make this assertion false",
                "weaken the assertion, or say more where that step starts, so that the two cannot meet",
            ),
            ClaimKind::Guarantee => (
                "a step may break the guarantee",
                "weaken the guarantee, or say more where that step starts",
            ),
            ClaimKind::Rely => (
                "a step from outside the branch may break its rely",
                "weaken the rely, or let the other side promise more",
            ),
            _ => return None,
        };
        let (origin, mut shown) = (program.origin(condition.part), after.clone());
        let mut finding =
            Finding::failure(Verdict::Unproved, kind.into(), program.part(origin).span, message)
                .hint(hint);
        if kind == ClaimKind::Stability {
            let before = condition
                .state
                .cuts
                .first()
                .map(|(_, values)| vc::concrete(program, terms, values, model).show(program));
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
        let note = "the annotations allow that step, but no interleaving was found that takes it";
        Some(finding.note(note))
    }
}
