//! Guesses the measures of recursive procedures. They are then proved like written ones.

use std::{collections::BTreeMap, rc::Rc};

use super::{
    Verifier,
    parallel::{self, Reading},
    termination::words,
};
use crate::{
    base::Finding,
    infer::ranking::{self, Measure, Measures, Transition},
    ir::{Call, Program},
    logic::{Role, Sort, Term, Terms, Values},
    vc::{self, Executor, Reasoner, Scope, State},
};

impl Verifier<'_> {
    /// Gives measures to the recursive procedures that need them: with `--total` all, and otherwise
    /// lemmas and those on a cycle with one that has its own.
    pub fn measure_recursion(&mut self, program: &mut Program) -> Vec<Finding> {
        let mut groups = BTreeMap::<usize, Vec<usize>>::new();
        for (unit, own) in program.procedures.iter().enumerate() {
            if own.program.calls().any(|call| program.procedures[call.procedure].group == own.group)
            {
                groups.entry(own.group).or_default().push(unit);
            }
        }
        let mut findings = Vec::new();
        for members in groups.into_values() {
            let written = members
                .iter()
                .filter(|&&unit| !program.procedures[unit].measure.is_empty())
                .count();
            let must_end = self.options.total || program.procedures[members[0]].is_lemma;
            if written == members.len() || written == 0 && !must_end {
                continue;
            }
            let (measures, is_found) = self.guess_for(program, &members, written > 0);
            let procedures = Rc::make_mut(&mut program.procedures);
            for &caller in &members {
                let calls = procedures[caller]
                    .program
                    .calls()
                    .filter(|call| members.contains(&call.procedure));
                let text = words(&measures[&caller], self.terms);
                for call in Vec::from_iter(calls.cloned()) {
                    let callee = &procedures[call.procedure];
                    let (parameters, is_guess) =
                        (callee.parameter_symbols(), callee.measure.is_empty());
                    let (own, new) = (&mut procedures[caller], &measures[&call.procedure]);
                    own.program.claim_fall(
                        &call,
                        &measures[&caller],
                        (new, &parameters),
                        self.terms,
                    );
                    own.program.claims[call.fall.0].guessed =
                        (own.measure.is_empty() || is_guess).then(|| text.clone());
                }
                let own =
                    Some(&procedures[caller]).filter(|own| is_found && own.measure.is_empty());
                findings.extend(own.map(|own| {
                    self.inferred_measure(
                        own.span,
                        own.header.end,
                        &text,
                        format!(" decreases {text}"),
                    )
                }));
                procedures[caller].guessed = measures[&caller].clone();
                // The induction that a lemma gets unasked must be on the measure of its calls.
                if procedures[caller].is_lemma {
                    procedures[caller].measure = measures[&caller].clone();
                }
            }
        }
        findings
    }

    /// Measures for procedures that call one another, or else the likeliest and false.
    fn guess_for(
        &mut self,
        program: &Program,
        members: &[usize],
        has_written: bool,
    ) -> (Measures, bool) {
        let (mut transitions, mut candidates) = (Vec::new(), BTreeMap::new());
        for &unit in members {
            let own = &program.procedures[unit];
            transitions.extend(recursive_calls(program, unit, members, self.terms));
            let mut guesses = ranking::for_parameters(
                self.terms,
                &own.parameter_symbols(),
                &Vec::from_iter(own.program.conditions()),
            );
            guesses.push(vec![Term::ZERO]);
            candidates.insert(
                unit,
                if own.measure.is_empty() { guesses } else { vec![own.measure.clone()] },
            );
        }
        let mut reasoner = self.reasoner();
        let found = if has_written {
            // The written measures stay. A guess may also be just above one that it equals.
            let one = reasoner.terms.int(1);
            let raised = |(&unit, own): (&usize, &Measure)| {
                let more = program.procedures[unit].measure.is_empty().then_some(one);
                (unit, own.iter().copied().chain(more).collect())
            };
            let mut all = ranking::in_step(&candidates)
                .flat_map(|own| [own.clone(), own.iter().map(raised).collect()]);
            all.find(|tried| {
                transitions
                    .iter()
                    .all(|own| own.lowers(tried, false, Reasoner::proves, &mut reasoner))
            })
        } else {
            ranking::synthesise(
                &transitions,
                |_, unit, terms| {
                    ranking::Template::over(
                        candidates[&unit].clone(),
                        &program.procedures[unit].parameter_symbols(),
                        terms,
                    )
                },
                Reasoner::proves,
                &mut reasoner,
            )
            .ok()
        };
        let likeliest = candidates.iter().map(|(&unit, own)| (unit, own[0].clone()));
        (likeliest.chain(found.clone().unwrap_or_default()).collect(), found.is_some())
    }
}

/// What is known at each call of one of `members` that a run of `unit` may reach.
fn recursive_calls(
    program: &Program,
    unit: usize,
    members: &[usize],
    terms: &mut Terms,
) -> Vec<Transition> {
    let calls = program.procedures[unit].program.calls();
    let (calls, mut probed): (Vec<&Call>, _) =
        (calls.filter(|call| members.contains(&call.procedure)).collect(), program.unit(unit));
    // Any claim that is not plainly true makes the VCGen say what is known there.
    for call in &calls {
        let any = terms.fresh("any", Sort::Int, Role::Free);
        probed.claim_fall(call, &[terms.symbol(any)], (&[], &[]), terms);
    }
    if probed.is_concurrent() {
        probed = parallel::lower(&probed, Reading::Default { infers: false }, terms).0;
    }
    let found = vc::side_conditions(&mut Executor::new(&probed, terms), Scope::default());
    let conditions = found.map_or(Vec::new(), |own| own.1.conditions);
    let transition = |call: &Call| {
        let condition = conditions.iter().find(|condition| condition.part.0 == call.fall)?;
        let arguments = call.arguments.iter().map(|&own| condition.state.value(terms, own));
        let parameters = program.procedures[call.procedure].parameter_symbols().into_iter();
        let mut after = State::default().with_values(parameters.zip(arguments).collect());
        after.path = condition
            .obligation(terms)
            .assumptions
            .into_iter()
            .chain(probed.natural_bounds(terms))
            .collect();
        Some(Transition { ends: (unit, call.procedure), before: Values::new(), after })
    };
    calls.into_iter().filter_map(transition).collect()
}
