//! Says what a failed side condition means: a wrong program, a weak annotation, or a limit.

use super::witness::Witness;
use crate::{
    base::{
        Finding, Kind, Source, Verdict,
        limits::{self, Deadline},
        list, show_state,
    },
    ir::{self, Claim, Keyword, PartId, Procedure},
    logic::{Role, Term},
    report,
    smt::{Doubt, Model},
    vc::{Condition, Executor, Path},
};

pub struct Diagnoser<'d, 'a> {
    pub source: &'d Source,
    pub executor: &'d Executor<'a>,
    pub strict: bool,
    pub infers: bool,
    /// Whether stronger invariants would do, so that no contract is to blame.
    pub is_repairable: bool,
    /// Whether some run breaks more than an annotation.
    pub program_is_wrong: bool,
}

/// What a claim is for, to follow "prove".
pub fn purpose(kind: Kind) -> &'static str {
    match kind {
        Kind::Postcondition => "the postcondition",
        Kind::InvariantEntry => "that the invariant holds when the loop is reached",
        Kind::InvariantPreserved => "that an iteration preserves the invariant",
        Kind::Division => "that the divisor is not zero",
        Kind::Index => "that the index is in range",
        Kind::Nat => "that the value is not negative",
        Kind::Precondition => "that the call meets its `requires`",
        Kind::Lemma => "the lemma",
        Kind::Stability => "that no step from outside the branch breaks this assertion",
        Kind::Guarantee => "that a step keeps the guarantee",
        Kind::Rely => "that a step from outside the branch keeps its rely",
        Kind::Termination => "that the measure stays at least 0 and falls",
        _ => "this assertion",
    }
}

impl Diagnoser<'_, '_> {
    pub fn refuted(&self, part: PartId, witness: &Witness) -> Finding {
        let program = self.executor.program;
        let mut finding = report::breach(program, self.executor.terms, part, &witness.breach);
        let inputs = witness.inputs.show(program);
        finding.choices = witness.choices.iter().map(|choice| ir::show(choice, None)).collect();
        finding.procedure = program.own_procedure().map(|own| own.name.clone());
        let flags = finding.procedure.iter().map(|name| format!("--procedure={name}"));
        let flags: Vec<String> =
            flags.chain(program.claim(part.0).guessed.as_ref().map(|_| "--total".into())).collect();
        finding.replay =
            Some(report::replay_command(self.source.name(), &inputs, &finding.choices, &flags));
        if !inputs.is_empty() {
            finding = finding.note(format!("the run starts with {}", show_state(&inputs)));
        }
        finding.inputs = Some(inputs);
        finding.schedule = self.schedule(witness);
        let has_postcondition = program.postcondition().is_some();
        match (program.claim(part.0).cuts && has_postcondition, self.program_is_wrong) {
            (true, false) => finding.hint("no run was found that breaks the postcondition, so suspect this annotation before the program"),
            (true, true) => finding.hint("the program is wrong too, so mend it first"),
            (false, _) => finding,
        }
    }

    pub fn unproved(&self, condition: &Condition, model: &Model, deadline: Deadline) -> Finding {
        let (program, terms) = (self.executor.program, &*self.executor.terms);
        let (claim, part) = (program.claim(condition.part.0), program.part(condition.part));
        let state = self.executor.concrete(&condition.state.values, model, deadline);

        if let Some(finding) = self.interference(condition, &state, model, deadline) {
            return finding;
        }
        let stuck = model.evaluator(terms, deadline).truth(condition.goal).err();
        let blamed = self.blamed(condition);
        let causes: Vec<_> = blamed.iter().take(1).map(|(cut, _)| cut.condition).collect();
        let label = report::false_when(program, terms, condition.part, &causes, &state);
        let weak = match blamed.first().map(|(cut, _)| cut) {
            None if program.lowering.is_some() => "what is known from the branches is not enough",
            None => "what is known is not enough",
            Some(cut) if self.is_point(cut) => {
                "what stays true beside the other branches is not enough"
            }
            Some(cut) if self.is_unwritten(cut) => "the loop needs an invariant",
            Some(cut) if cut.kind == Kind::Assertion => "the assertion before it is too weak",
            Some(_) if claim.kind == Kind::InvariantEntry => "an earlier invariant is too weak",
            Some(_) => "the invariant is too weak",
        };
        let contract = self.blamed_contract(condition, blamed.is_empty());
        let message = match (&claim.guessed, contract) {
            (Some(_), _) if !self.is_repairable => format!(
                "no measure was found that shows that this {} ends",
                if claim.callee.is_some() { "recursion" } else { "loop" }
            ),
            (_, Some(callee)) => format!(
                "the contract of `{}` is too weak to prove {}",
                callee.name,
                purpose(claim.kind)
            ),
            _ => format!("{weak} to prove {}", purpose(claim.kind)),
        };
        let label =
            claim.guessed.iter().fold(label, |label, measure| format!("`{measure}` is {label}"));
        let mut finding = Finding::failure(Verdict::Unproved, claim.kind, part.span, message);
        finding = finding.label(if stuck.is_some() && claim.guessed.is_none() {
            format!("may be {label}")
        } else {
            label
        });
        finding = report::with_contract(finding, program, condition.part);
        finding.state = Some(state.show(program));
        if claim.guessed.is_some() && !self.is_repairable {
            return finding.hint("write a `decreases`, or a stronger precondition or invariant");
        }
        if let Some(callee) = contract {
            let promised =
                callee.program.postcondition().map_or(callee.span, |ensures| ensures.span);
            let finding = finding.related(promised, "all that is known of the results of a call");
            let finding = finding
                .note("the contract allows that state, but no run was found that reaches it");
            return finding.hint(format!("say more in the `ensures` of `{}`", callee.name));
        }

        for (cut, remark) in blamed.iter().filter(|(cut, _)| cut.span != claim.span) {
            finding = finding.related(cut.span, remark);
        }
        if let Some((_, values)) = condition
            .state
            .cuts
            .first()
            .filter(|_| claim.kind == Kind::InvariantPreserved && blamed.len() == 1)
        {
            let before = self.executor.concrete(values, model, deadline).show(program);
            finding = finding
                .note(format!("that state follows from {}", show_state(before.iter().take(12))));
        }
        if let Some(stuck) = stuck {
            finding = finding.note(format!("no run can show this, because {stuck}"));
        }
        if program.lowering.is_some() && blamed.first().is_none_or(|(cut, _)| self.is_point(cut)) {
            let finding = finding.note(
                "the assertions allow that state, but no interleaving was found that reaches it",
            );
            return finding.hint("say more in assertions that the other branches cannot break; a `ghost` can record how far one has got");
        }
        let Some((cut, _)) = blamed.first() else {
            return match stuck {
                Some(_) => finding.hint("say more in the precondition, or guard the claim so that it reads only specified values"),
                None => finding.note("the solver proposed that state, but no run was found that reaches it"),
            };
        };
        finding =
            finding.note("the annotations allow that state, but no run was found that reaches it");
        if self.infers && self.is_unwritten(cut) {
            finding = finding.note("no invariant could be inferred that is strong enough");
        }
        finding.hint(match self.is_unwritten(cut) {
            true => "say what stays true from one iteration to the next: `while B invariant I do`",
            _ if self.strict => "with `--strict` nothing else is remembered, so repeat there each fact that is needed later",
            _ => "add a fact that is true in every iteration and rules that state out",
        })
    }

    /// The procedure whose results are the latest unknowns in the goal, or with no loop to blame,
    /// in the facts.
    fn blamed_contract(&self, condition: &Condition, is_alone: bool) -> Option<&Procedure> {
        let Executor { program, terms, results, .. } = self.executor;
        let unknowns = |roots: &[Term]| {
            let symbols =
                terms.cone(roots).into_iter().rev().filter_map(|term| terms.as_symbol(term));
            symbols.filter(|&symbol| terms.role(symbol) == Role::Free).collect::<Vec<_>>()
        };
        let facts = self.executor.facts(condition.state.path, Path::default());
        let (own, others) = (unknowns(&[condition.goal]), unknowns(&facts));
        let looked_at =
            own.iter().chain(&others).take(if is_alone { usize::MAX } else { own.len().min(1) });
        let callee = looked_at
            .into_iter()
            .find_map(|symbol| results.get(symbol))
            .filter(|_| !self.is_repairable)?;
        program.procedures.get(*callee)
    }

    /// Whether it is what holds while other branches move.
    fn is_point(&self, cut: &Claim) -> bool {
        let program = self.executor.program;
        program.loops().iter().any(|parts| {
            parts.guard.keyword == Keyword::Environment
                && std::ptr::eq(program.claim(parts.entry), cut)
        })
    }

    /// Whether it is the invariant of a loop for which the user gave none.
    fn is_unwritten(&self, cut: &Claim) -> bool {
        self.executor
            .program
            .loops()
            .iter()
            .any(|parts| parts.is_bare() && parts.guard.span == cut.span)
    }

    /// The cuts that lost knowledge of what the claim needs, latest first, each with a remark.
    fn blamed(&self, condition: &Condition) -> Vec<(&Claim, String)> {
        let (program, terms) = (self.executor.program, &*self.executor.terms);
        let needed = terms.cone(&[condition.goal]);
        let (mut blamed, mut latest) = (Vec::new(), None);
        for (id, values) in &condition.state.cuts {
            let cut = program.claim(*id);
            let written =
                program.loop_of(*id).map(|parts| parts.written(program)).unwrap_or_default();
            let is_needed = |symbol| {
                values.get(symbol).is_some_and(|value| needed.binary_search(value).is_ok())
            };
            let mentioned = terms.symbols(&[cut.condition]);
            let lost =
                program.variables.iter().filter(|variable| written.contains(&variable.symbol));
            let lost = lost.filter(|variable| {
                is_needed(&variable.symbol) || mentioned.contains(&variable.symbol)
            });
            let names = list(lost.take(6).map(|variable| format!("`{}`", variable.name)));
            let remark = match (self.is_unwritten(cut), self.strict || names.is_empty()) {
                _ if self.is_point(cut) && names.is_empty() => {
                    "other branches may move here".into()
                }
                _ if self.is_point(cut) => format!("other branches may change {names} here"),
                (true, true) => "this loop has no invariant".into(),
                (true, false) => format!("this loop has no invariant, so it forgets {names}"),
                (false, true) => "all that is known from here on".into(),
                (false, false) => format!("all that is known about {names} in and after the loop"),
            };
            if self.strict || written.iter().any(is_needed) {
                blamed.push((cut, remark));
            } else {
                latest = latest.or(Some((cut, remark)));
            }
        }
        if blamed.is_empty() { latest.into_iter().collect() } else { blamed }
    }

    pub fn unknown(&self, part: PartId, doubt: Doubt, timeout: std::time::Duration) -> Finding {
        let program = self.executor.program;
        let kind = program.claim(part.0).kind;
        let (reason, hint) = match doubt {
            Doubt::Memory => (
                format!(
                    "z3 ran out of memory, of which it may use {} MB",
                    limits::SOLVER_MEGABYTES
                ),
                "add an `assert` for a step on the way",
            ),
            Doubt::Incomplete => (
                "z3 gave up, as it may on quantifiers and on products of variables".into(),
                "add an `assert` for a step on the way",
            ),
            Doubt::Time | Doubt::Unfolding if kind == Kind::Lemma => (
                "no induction was found that proves it".into(),
                "give it a `decreases`, state it for more values, or put a lemma for one step before it",
            ),
            Doubt::Time => (
                format!("z3 found no answer within the time limit of {}", limits::seconds(timeout)),
                "raise `--timeout`, or add an `assert` for a step on the way",
            ),
            Doubt::Unfolding => (
                "unfolding the recursive functions reached its limit; the claim may need induction"
                    .into(),
                "state the fact as a `lemma`, or carry it through the loop as part of the invariant",
            ),
        };
        let message = format!("could neither prove nor refute {}", purpose(kind));
        Finding::failure(Verdict::Unknown, kind, program.part(part).span, message)
            .label(reason)
            .hint(hint)
    }
}
