//! Says what a failed side condition means: a wrong program, a weak annotation, or a limit.

use rustc_hash::FxHashMap;

use crate::{
    base::{Budget, Finding, Options, Reason, Source, Verdict, list, show_state},
    ir::{self, Claim, ClaimKind, Keyword, PartId, Procedure, Program},
    logic::{Role, Symbol, Term, Terms},
    refute::Witness,
    report,
    smt::{Inconclusive, Model},
    vc::{self, Condition},
};

pub struct Diagnoser<'d> {
    pub source: &'d Source,
    pub options: &'d Options,
    pub program: &'d Program,
    pub terms: &'d Terms,
    /// Whether stronger invariants would do, so that no contract is to blame.
    pub is_repairable: bool,
    /// Whether some run breaks more than an annotation.
    pub program_is_wrong: bool,
}

/// What a claim is for, to follow "prove".
pub fn purpose(kind: ClaimKind) -> &'static str {
    match kind {
        ClaimKind::Postcondition => "the postcondition",
        ClaimKind::InvariantEntry => "that the invariant holds when the loop is reached",
        ClaimKind::InvariantPreserved => "that an iteration preserves the invariant",
        ClaimKind::Division => "that the divisor is not zero",
        ClaimKind::Index => "that the index is in range",
        ClaimKind::Nat => "that the value is not negative",
        ClaimKind::Precondition => "that the call meets its `requires`",
        ClaimKind::Lemma => "the lemma",
        ClaimKind::Length => "that the length is not negative",
        ClaimKind::Range => "that the range is not empty",
        ClaimKind::Guard => "that some guard holds",
        ClaimKind::Stability => "that no step from outside the branch breaks this assertion",
        ClaimKind::Guarantee => "that a step keeps the guarantee",
        ClaimKind::Rely => "that a step from outside the branch keeps its rely",
        ClaimKind::Termination => "that the measure stays at least 0 and falls",
        _ => "this assertion",
    }
}

impl Diagnoser<'_> {
    pub fn refuted(&self, part: PartId, witness: &Witness) -> Finding {
        let program = self.program;
        let mut finding =
            report::breach(program, self.terms, part, &witness.runs[0].breaches[&part]);
        let inputs = witness.inputs.show(program);
        finding.choices = witness.choices.iter().map(|choice| ir::show(choice, &[])).collect();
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
        finding.schedule = self.schedule(part, witness);
        let has_postcondition = program.postcondition().is_some();
        match (program.claim(part.0).cuts && has_postcondition, self.program_is_wrong) {
            (true, false) => finding.hint("no run was found that breaks the postcondition, so suspect this annotation before the program"),
            (true, true) => finding.hint("the program is wrong too, so mend it first"),
            (false, _) => finding,
        }
    }

    pub fn unproved(
        &self,
        condition: &Condition,
        model: &Model,
        results: &FxHashMap<Symbol, usize>,
    ) -> Finding {
        let (program, terms) = (self.program, self.terms);
        let (claim, part) = (program.claim(condition.part.0), program.part(condition.part));
        let state = vc::concrete(program, terms, &condition.state.values, model);

        if let Some(finding) = self.interference(condition, &state, model) {
            return finding;
        }
        let stuck = model.evaluator(terms, Budget::UNLIMITED).truth(condition.goal).err();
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
            Some(cut) if cut.kind == ClaimKind::Assertion => "the assertion before it is too weak",
            Some(_) if claim.kind == ClaimKind::InvariantEntry => {
                "an earlier invariant is too weak"
            }
            Some(_) => "the invariant is too weak",
        };
        let contract = self.blamed_contract(condition, results, blamed.is_empty());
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
        let mut finding =
            Finding::failure(Verdict::Unproved, claim.kind.into(), part.span, message);
        finding = finding.label(if stuck.is_some() && claim.guessed.is_none() {
            format!("may be {label}")
        } else {
            label
        });
        finding = report::with_contract(finding, program, condition.part);
        finding.state = Some(state.show(program));
        let is_after_iteration = claim.kind == ClaimKind::InvariantPreserved
            || claim.kind == ClaimKind::Termination
                && claim.callee.is_none()
                && program.is_fall(condition.part, terms);
        if let Some((_, values)) = condition
            .state
            .cuts
            .first()
            .filter(|_| is_after_iteration && blamed.len() == 1 && contract.is_none())
        {
            let before = vc::concrete(program, terms, values, model).show(program);
            finding = finding
                .note(format!("that state follows from {}", show_state(before.iter().take(12))));
        }
        if claim.guessed.is_some() && !self.is_repairable {
            let more = contract.map_or("precondition or invariant".into(), |own| {
                format!("`ensures` for `{}`", own.name)
            });
            return finding.hint(format!("write a `decreases`, or a stronger {more}"));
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
        if self.options.infers() && self.is_unwritten(cut) {
            finding = finding.note("no invariant could be inferred that is strong enough");
        }
        finding.hint(match self.is_unwritten(cut) {
            true => "say what stays true from one iteration to the next: `while B invariant I do`",
            _ if self.options.strict => "with `--strict` nothing else is remembered, so repeat there each fact that is needed later",
            _ => "add a fact that is true in every iteration and rules that state out",
        })
    }

    /// The procedure whose results are the latest unknowns in the goal, or with no loop to blame,
    /// in the facts.
    fn blamed_contract(
        &self,
        condition: &Condition,
        results: &FxHashMap<Symbol, usize>,
        is_alone: bool,
    ) -> Option<&Procedure> {
        let Diagnoser { program, terms, .. } = *self;
        let unknowns = |roots: &[Term]| {
            let symbols =
                terms.cone(roots).into_iter().rev().filter_map(|term| terms.as_symbol(term));
            symbols.filter(|&symbol| terms.role(symbol) == Role::Free).collect::<Vec<_>>()
        };
        let facts = condition.state.path.facts();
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
        let program = self.program;
        program.loops().iter().any(|parts| {
            parts.guard.keyword == Keyword::Environment
                && std::ptr::eq(program.claim(parts.entry), cut)
        })
    }

    /// Whether it is the invariant of a loop for which the user gave none.
    fn is_unwritten(&self, cut: &Claim) -> bool {
        self.program.loops().iter().any(|parts| parts.is_bare() && parts.guard.span == cut.span)
    }

    /// The cuts that lost knowledge of what the claim needs, latest first, each with a remark.
    fn blamed(&self, condition: &Condition) -> Vec<(&Claim, String)> {
        let (program, terms) = (self.program, self.terms);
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
            let remark = match (self.is_unwritten(cut), self.options.strict || names.is_empty()) {
                _ if self.is_point(cut) && names.is_empty() => {
                    "other branches may move here".into()
                }
                _ if self.is_point(cut) => format!("other branches may change {names} here"),
                (true, true) => "this loop has no invariant".into(),
                (true, false) => format!("this loop has no invariant, so it forgets {names}"),
                (false, true) => "all that is known from here on".into(),
                (false, false) => format!("all that is known about {names} in and after the loop"),
            };
            if self.options.strict || written.iter().any(is_needed) {
                blamed.push((cut, remark));
            } else {
                latest = latest.or(Some((cut, remark)));
            }
        }
        if blamed.is_empty() { latest.into_iter().collect() } else { blamed }
    }

    pub fn unknown(
        &self,
        part: PartId,
        Inconclusive { reason, is_unfolding }: Inconclusive,
    ) -> Finding {
        let (kind, is_open) = (
            self.program.claim(part.0).kind,
            matches!(reason, Reason::Effort | Reason::Incomplete),
        );
        let claim = self.source.excerpt(self.program.part(part).span);
        let step = format!(
            "add an `assert` for the last step from which `{claim}` should follow, or for one of its cases"
        );
        let longer = format!("{step}; a longer `--timeout` may help too");
        let (label, hint) = match reason {
            _ if kind == ClaimKind::Lemma
                && (reason == Reason::Effort || is_open && is_unfolding) =>
            {
                (
                    "no induction was found that proves it".into(),
                    "give it a `decreases`, state it for more values, or put a lemma for one step before it",
                )
            }
            _ if is_open && is_unfolding => (
                "unfolding the recursive functions reached its limit; the claim may need induction"
                    .into(),
                "state the fact as a `lemma`, or carry it through the loop as part of the invariant",
            ),
            Reason::Effort => (reason.words(self.options.timeout), &longer[..]),
            _ => (reason.words(self.options.timeout), &step[..]),
        };
        let message = format!("could neither prove nor refute {}", purpose(kind));
        Finding::unknown(reason, kind.into(), self.program.part(part).span, message)
            .label(label)
            .hint(hint)
    }

    /// The warning for a call of a function that is neither proved safe nor seen to fail.
    pub fn unsafe_call(&self, (id, _): PartId) -> Finding {
        let claim = self.program.claim(id);
        let name = claim.function.map_or("", |own| &self.terms.function(own).name);
        let fault =
            if claim.kind == ClaimKind::Division { "divide by zero" } else { "read out of range" };
        Finding::warning(claim.kind.into(), claim.span, format!("`{name}` may {fault} in this call"))
            .label("no such run was found, but no proof either")
            .hint("say more of its arguments in the precondition or an invariant, or guard that step in the function")
    }
}
