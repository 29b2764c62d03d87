//! The outline of a sequential program: each statement between the tests that the VCGen gave it.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::{
    Block, Command, SideCondition, Step, Validity,
    conjuncts::{Assertion, Conjunct, formulas},
    spell::Speller,
};
use crate::{
    base::{Span, limits, tuning},
    ir::{Action, ActionId, ClaimKind, Guard, Keyword, Statement, Text},
    logic::{Printer, Role, Symbol, Term},
    vc::skeleton::TestId,
};

/// The body and the functions that it uses, unless they are too large.
pub fn write(mut speller: Speller) -> Option<(Block, IndexMap<String, String>)> {
    speller.spell_up_to(TestId(speller.skeleton.predicates.len()));
    let mut writer =
        Writer { speller, frame: Vec::new(), printed: Vec::new(), size: 0, is_marked: false };
    let body = writer.program();
    let Writer { speller, printed, size, .. } = writer;
    (size.max(speller.size) <= limits::OUTLINE_NODES)
        .then(|| (body, speller.names.helpers(speller.terms, &printed)))
}

pub struct Writer<'s> {
    pub speller: Speller<'s>,
    /// That of the loops around, which is part of every assertion.
    pub frame: Assertion,
    /// The last is the end of the block that is being written.
    printed: Vec<Term>,
    /// Of those, in nodes.
    size: usize,
    /// Whether some step has been marked with a failure.
    is_marked: bool,
}

impl Writer<'_> {
    fn program(&mut self) -> Block {
        let Speller { program, context, .. } = self.speller;
        let needed = self.at(&program.body, 0);
        let mut known = self.speller.all(program.precondition.map(|own| own.condition));
        known.extend(self.speller.on_entry(&needed));
        let (mut whole, mut rest) =
            (Block::new(self.print(&known)), Block::new(self.print(&needed)));
        self.statements(&mut rest, &program.body);
        let mut condition = self.condition(Span::default(), &known, &needed);
        // With weakest preconditions all the way, as in an abstract program, only this can fail.
        for failure in context.report.failures.iter().filter(|_| !self.is_marked) {
            condition.add(&SideCondition::reported(failure));
        }
        // In the strict reading, a repeat of the precondition forgets that each `old(x)` is `x`.
        if context.strict && !program.olds.is_empty() {
            whole.steps.push((Step::Implies(condition), rest.start));
        } else {
            whole.imply(condition, rest.start);
        }
        whole.steps.extend(rest.steps);
        whole.finished()
    }

    /// The tests before a statement, or at the end: one for each pass of the VCGen.
    pub fn tests(&self, block: &[Statement], at: usize) -> Vec<TestId> {
        let passes = self.speller.skeleton.annotations.get(&block.as_ptr()).into_iter().flatten();
        // One pass leaves out the claim that a measure fell, which ends its block.
        passes.rev().map(|tests| tests[at.min(tests.len() - 1)]).collect()
    }

    pub fn at(&self, block: &[Statement], at: usize) -> Assertion {
        self.speller.all(self.tests(block, at).into_iter().flat_map(|test| self.speller.of(test)))
    }

    pub fn print(&mut self, assertion: &[Conjunct]) -> String {
        if self.size > limits::OUTLINE_NODES {
            return String::new();
        }
        let formula =
            self.speller.conjunction(&self.speller.all([assertion, &self.frame].concat()));
        self.size += self.speller.terms.size(formula) as usize;
        self.printed.push(formula);
        Printer::source(self.speller.terms, formula)
    }

    /// The result for the implication at a cut point: that of the claims which `goals` come from.
    pub fn condition(
        &mut self,
        cut: Span,
        known: &[Conjunct],
        goals: &[Conjunct],
    ) -> SideCondition {
        let (known, speller) = (formulas(&[known, &self.frame].concat()), &mut self.speller);
        let mut condition = SideCondition::default();
        for goal in goals.iter().filter(|goal| !known.contains(&goal.formula)) {
            if speller.unworded.contains(&(cut, goal.formula)) {
                condition.add(&SideCondition::unworded());
            }
            // The verifier judges all paths to a claim at once. Its counterexample is on another.
            let is_elsewhere = speller.validity(goal) == Validity::Invalid
                && [tuning::GLANCE, tuning::CONDITION]
                    .into_iter()
                    .any(|own| speller.follows(&known, goal.formula, own));
            for part in goal.failed.iter().filter(|_| !is_elsewhere) {
                condition.add(&speller.failures[part]);
                self.is_marked = true;
            }
        }
        condition
    }

    pub fn imply(&mut self, out: &mut Block, cut: Span, known: &[Conjunct], goals: &[Conjunct]) {
        out.imply(self.condition(cut, known, goals), self.print(goals));
    }

    pub fn statements(&mut self, out: &mut Block, block: &[Statement]) {
        self.statements_from(out, block, 0);
    }

    pub fn statements_from(&mut self, out: &mut Block, block: &[Statement], first: usize) {
        let (Speller { program, context, .. }, whole_frame) = (&self.speller, self.frame.clone());
        let (program, context) = (*program, *context);
        for (at, statement) in block.iter().enumerate().skip(first) {
            let [before, after] = [at, at + 1].map(|at| self.at(block, at));
            let worded = |word, span| {
                Command::simple(word, format!("{word} {}", context.code(span)), Some(span))
            };
            match statement {
                Statement::Act(action) => self.action(out, *action, block, at),
                Statement::Check(claim) => match program.claim(*claim) {
                    claim if claim.cuts => self.imply(out, claim.span, &before, &after),
                    claim if claim.kind == ClaimKind::Assertion => {
                        out.push(worded("assert", claim.span), self.print(&after))
                    }
                    // It has no text, and is part of the assertion before it.
                    _ => {}
                },
                Statement::Assume(own) => out.push(worded("assume", own.span), self.print(&after)),
                Statement::If(Guard { keyword: Keyword::Arm(_), .. }, ..) => {
                    self.alternatives(out, block, at)
                }
                Statement::If(guard, yes, no) => {
                    let tests = self.tests(block, at);
                    let is_weakest = guard.test.is_some()
                        && (tests.iter().zip(self.tests(block, at + 1))).all(|(&own, next)| {
                            own == next || self.speller.spelled[own.0].kept.is_none()
                        });
                    let [if_true, if_false] = self.speller.cases(&before, guard.test);
                    let (frame, mut kept) = (self.frame.clone(), self.frame.clone());
                    let arms = [(yes, if_true), (no, if_false)].map(|(arm, known)| {
                        self.frame = frame.clone();
                        let needed = if arm.is_empty() { after.clone() } else { self.at(arm, 0) };
                        let mut out =
                            Block::new(self.print(if is_weakest { &needed } else { &known }));
                        if !is_weakest {
                            out.imply(SideCondition::default(), self.print(&needed));
                        }
                        self.statements(&mut out, arm);
                        kept.retain(|own| self.is_framed(own));
                        out.finished()
                    });
                    self.frame = kept;
                    out.push(Command::conditional(context, guard, arms), self.print(&after));
                }
                Statement::Loop(parts) => self.looped(out, parts, &before, &after),
                Statement::Block(_, body) => self.statements(out, body),
                Statement::Exit(label, span) => {
                    out.push(
                        Command::simple(label.1.word(), context.code(*span), Some(*span)),
                        "false".into(),
                    );
                    self.frame = whole_frame.clone();
                    out.imply(SideCondition::default(), self.print(&after));
                }
                Statement::Concurrent(_) => unreachable!("only a sequential program gets here"),
            }
        }
    }

    fn action(&mut self, out: &mut Block, id: ActionId, block: &[Statement], at: usize) {
        let (program, after) = (self.speller.program, self.at(block, at + 1));
        let (action, mut known, mut is_cut) = (program.action(id), Vec::new(), false);
        self.unframe(&action.writes.iter().map(|own| own.0).collect());
        if action.is_pause() || action.text == Text::Part {
            return;
        }
        for (test, next) in self.tests(block, at).into_iter().zip(self.tests(block, at + 1)) {
            let kept = self.speller.spelled[test.0].kept.clone();
            is_cut |= kept.is_some();
            known.extend(kept.unwrap_or_else(|| self.speller.of(next)));
        }
        let Speller { names, terms, .. } = &self.speller;
        if let Some(save) = names.save(id, action.span, terms).filter(|_| is_cut) {
            // The call's `requires` must still be known, so all that was is repeated.
            let mut saved = self.speller.equations(names.saves[&id].clone(), true);
            saved.splice(..0, self.printed.last().copied().map(Conjunct::from));
            out.push(self.command(&save), self.print(&saved));
        }
        if is_cut {
            known.extend(self.speller.promise(id));
        }
        out.push(self.command(action), self.print(&known));
        if is_cut {
            self.imply(out, action.span, &known, &after);
        }
    }

    /// A write on the way out of a loop ends the part of its frame that speaks of what is written.
    pub fn unframe(&mut self, written: &BTreeSet<Symbol>) {
        let terms = &*self.speller.terms;
        self.frame.retain(|own| {
            terms.symbols(&[own.formula]).iter().all(|symbol| !written.contains(symbol))
        });
    }

    pub fn is_framed(&self, conjunct: &Conjunct) -> bool {
        self.frame.iter().any(|own| own.formula == conjunct.formula)
    }

    pub fn command(&self, action: &Action) -> Command {
        let rule = match action {
            _ if action.is_skip() => "skip",
            Action { effect: Some(_), ghost: true, .. } => "lemma",
            Action { effect: Some(_), .. } => "call",
            _ if action.allocated(self.speller.terms).is_some() => "new",
            Action { stands_for: Some(_), .. } => "axiom",
            _ if action.writes.iter().all(|(_, value)| value.is_none()) => "havoc",
            _ => "assignment",
        };
        let (terms, mut code) = (&*self.speller.terms, self.speller.context.code(action.span));
        if action.is_added() {
            let writes = action.writes.iter().filter(|write| terms.role(write.0) != Role::Length);
            let (names, values): (Vec<&str>, Vec<String>) = writes
                .filter_map(|own| Some((terms.name(own.0), Printer::source(terms, own.1?))))
                .unzip();
            code = format!("{} := {}", names.join(", "), values.join(", "));
        }
        Command::simple(rule, code, Some(action.span))
    }
}
