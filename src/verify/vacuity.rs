//! Warnings for proofs that are empty because nothing meets their assumptions.

use super::Verifier;
use crate::{
    base::{Budget, Finding, Kind, tuning},
    ir::{Assumption, ClaimKind, Provenance},
    logic::{Evaluator, Int, Role, Term, Terms},
    smt::Obligation,
    vc::{Judged, Proof, State},
};

/// States that are tried before the prover is asked.
const TRIES: usize = 100;

/// Whether all `facts` are true for some zeros and ones. That is the usual case, and needs no solver.
fn have_small_model(terms: &mut Terms, facts: &[Term], budget: Budget) -> bool {
    let (all, budget) = (terms.all(facts), budget.within(tuning::FEW_RUNS));
    let mut inputs =
        Vec::from_iter(terms.cone(facts).into_iter().filter_map(|own| terms.as_symbol(own)));
    inputs.retain(|&own| {
        matches!(terms.role(own), Role::Free | Role::Length) && !terms.sort_of(own).is_array()
    });
    let mut random = fastrand::Rng::with_seed(0);
    (0..TRIES).take_while(|_| !budget.is_spent()).any(|at| {
        let mut evaluator = Evaluator::new(terms, budget);
        for &input in inputs.iter().filter(|_| at > 0 && random.bool()) {
            evaluator.bind(input, Some(terms.sort_of(input).value_for(Int::ONE)));
        }
        evaluator.truth(all) == Ok(true)
    })
}

impl Verifier<'_> {
    pub fn vacuity(&mut self, Proof { program, assumptions, judged, .. }: &Proof) -> Vec<Finding> {
        let budget = self.budget.within(tuning::VACUITY);
        let mut impossible = |state: &State, condition: Term| {
            let Some(state) = state.clone().assume(self.terms, condition) else { return true };
            !budget.is_spent() && {
                let obligation =
                    Obligation::on_states(self.terms, state.path.facts(), Term::FALSE, None);
                let budget = budget.within(tuning::GLANCE / 2);
                if have_small_model(self.terms, &obligation.assumptions, budget) {
                    return false;
                }
                // A second solver, for products, would take a quarter of a short proof's time.
                if self.terms.have_products(&obligation.assumptions) {
                    return self.prover.proves_by_instances(
                        self.terms,
                        &obligation,
                        tuning::GLANCE,
                        budget,
                    );
                }
                !obligation.assumptions.is_empty()
                    && self.prover.proves_quickly(self.terms, &obligation, budget)
            }
        };
        let is_deliberate = |own: &Assumption| own.condition == Term::FALSE;
        let warn = |span, message: &str, label: &str| {
            Finding::warning(Kind::Vacuous, span, message).label(label)
        };

        if let Some(precondition) = program
            .precondition
            .filter(|precondition| impossible(&State::default(), precondition.condition))
        {
            return vec![warn(
                precondition.span,
                "the precondition is contradictory, so any claim follows from it",
                "no input meets this",
            )];
        }
        let mut warnings = Vec::new();
        for claim in program
            .runnable()
            .loops()
            .iter()
            .filter(|parts| !parts.is_bare())
            .map(|parts| program.claim(parts.entry))
        {
            if impossible(&State::default(), claim.condition) {
                warnings.push(warn(
                    claim.span,
                    "the invariant is contradictory, so any claim follows from it",
                    "no state meets this",
                ));
            }
        }
        for (assumption, state) in assumptions
            .iter()
            .filter(|own| own.0.provenance == Provenance::Written && !is_deliberate(&own.0))
        {
            if impossible(state, assumption.condition) && !impossible(state, Term::TRUE) {
                warnings.push(warn(
                    assumption.span,
                    "this `assume` is never true here, so nothing after it is checked",
                    "no run gets past this",
                ));
            }
        }
        let all_proved = judged.iter().all(Judged::is_proved);
        let is_explained =
            !warnings.is_empty() || assumptions.iter().any(|own| is_deliberate(&own.0));
        let postcondition = program.postcondition().filter(|_| all_proved && !is_explained);
        if let Some(claim) = postcondition {
            let reached = judged.iter().find(|judged| {
                program.claim(judged.condition.part.0).kind == ClaimKind::Postcondition
            });
            if reached.is_none_or(|judged| impossible(&judged.condition.state, Term::TRUE)) {
                let noun = if program.unit.is_some() { "procedure" } else { "program" };
                let message = format!("the {noun} never ends, so any postcondition holds");
                let warning = warn(claim.span, &message, "no run gets here");
                warnings.push(warning.note("a triple speaks only of the runs that end"));
            }
        }
        warnings
    }
}
