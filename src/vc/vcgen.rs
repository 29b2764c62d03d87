//! The Hoare rules, applied backwards, yield the hypotheses.
//!
//! Nothing here is trusted: `justify.rs` checks each hypothesis, and EQUIVKAT that none is missing.

use rustc_hash::FxHashMap;

use super::skeleton::{Hypothesis, Literal, Predicate, Rule, Skeleton, TestId};
use crate::ir::{ActionId, ClaimId, Guard, Label, Loop, Program, Statement};

/// What a proof is of.
#[derive(Clone, Copy, Default)]
pub struct Scope {
    /// Whether nothing is known after an annotation but the annotation.
    pub strict: bool,
    /// Whether it covers the claims about what is inside the functions that the code calls.
    pub functions: bool,
}

pub fn generate(program: &Program, Scope { strict, functions }: Scope) -> Skeleton {
    let (exits, skeleton) = (FxHashMap::default(), Skeleton::new());
    let mut generator = Generator { program, strict, functions, only: None, exits, skeleton };
    let needed = generator.block(&program.body, Skeleton::TRUE);
    let start = generator.skeleton.start(program);

    generator.implies(start, needed, Rule::Consequence(None));
    generator.skeleton.hypotheses.reverse();
    generator.skeleton
}

struct Generator<'a> {
    program: &'a Program,
    strict: bool,
    functions: bool,
    /// By label, what must hold after its block.
    exits: FxHashMap<Label, TestId>,
    /// The one claim that is asked for, while another pass sees to the rest.
    only: Option<ClaimId>,
    skeleton: Skeleton,
}

impl Generator<'_> {
    fn implies(&mut self, before: Vec<Literal>, after: TestId, rule: Rule) {
        if after != Skeleton::TRUE {
            self.skeleton.hypotheses.push(Hypothesis { before, action: None, after, rule });
        }
    }

    fn triple(&mut self, before: TestId, action: ActionId, after: TestId, rule: Rule) {
        let (before, action) = (vec![(before, true)], Some(action));
        self.skeleton.hypotheses.push(Hypothesis { before, action, after, rule });
    }

    /// What must hold before `block` for its claims to hold, and `after` at its end.
    fn block(&mut self, block: &[Statement], after: TestId) -> TestId {
        let mut tests = vec![after; block.len() + 1];
        for (at, statement) in block.iter().enumerate().rev() {
            tests[at] = self.statement(statement, tests[at + 1]);
        }
        let before = tests[0];
        if !block.is_empty() {
            self.skeleton.annotations.entry(block.as_ptr()).or_default().push(tests);
        }
        before
    }

    fn statement(&mut self, statement: &Statement, after: TestId) -> TestId {
        match statement {
            Statement::Act(_) if after == Skeleton::TRUE => after,
            Statement::Act(action) => {
                let before = self.skeleton.name(Predicate::Before(*action, after));
                self.triple(before, *action, after, Rule::Assignment);
                before
            }
            Statement::Check(claim) if self.strict && self.program.claim(*claim).cuts => {
                self.skeleton.set_apart(self.program, &[*claim]);
                self.cut(*claim, None, after);
                self.check(*claim, Skeleton::TRUE)
            }
            Statement::Check(claim) => self.check(*claim, after),
            Statement::Assume(assumption) => {
                let condition = self.skeleton.formula(assumption.condition);
                let before = self.skeleton.name(Predicate::Given(*assumption, after));
                self.implies(vec![(before, true), (condition, true)], after, Rule::Definition);
                before
            }
            Statement::If(guard, yes, no) => {
                let no = self.block(no, after);
                let yes = self.block(yes, after);
                self.branch(guard, yes, no)
            }
            Statement::Loop(parts) => self.looped(parts, after),
            Statement::Block(label, body) => {
                self.exits.insert(*label, after);
                self.block(body, after)
            }
            Statement::Exit(label, _) => self.exits.get(label).copied().unwrap_or(Skeleton::TRUE),
            Statement::Concurrent(_) => unreachable!("only a sequential program gets here"),
        }
    }

    fn check(&mut self, id: ClaimId, after: TestId) -> TestId {
        let claim = self.program.claim(id);
        if claim.parts.is_empty()
            || claim.is_advisory() && !self.functions
            || self.only.is_some_and(|only| only != id)
        {
            return after;
        }
        let condition = self.skeleton.claim(self.program, id);
        let before = self.skeleton.name(Predicate::Check(id, after));
        for consequence in [after, condition] {
            self.implies(vec![(before, true)], consequence, Rule::Definition);
        }
        before
    }

    fn branch(&mut self, guard: &Guard, yes: TestId, no: TestId) -> TestId {
        if (yes, no) == (Skeleton::TRUE, Skeleton::TRUE) {
            return yes;
        }
        let test = guard.test.map(|test| self.skeleton.formula(test));
        let before = self.skeleton.name(Predicate::Branch(*guard, yes, no));
        for (holds, arm) in [(false, no), (true, yes)] {
            let known = std::iter::once((before, true)).chain(test.map(|test| (test, holds)));
            self.implies(known.collect(), arm, Rule::Definition);
        }
        before
    }

    /// Demands that `needed` follow from the claim and what is kept, and from nothing else.
    fn cut(&mut self, id: ClaimId, kept: Option<TestId>, needed: TestId) {
        let known = kept.into_iter().chain([self.skeleton.claim(self.program, id)]);
        self.implies(known.map(|test| (test, true)).collect(), needed, Rule::Consequence(Some(id)));
    }

    /// No assertion can name the measure's value at the start of an iteration. So in the strict
    /// reading, its fall has a pass of its own that forgets nothing on the way through the body.
    /// Returns the body without that claim.
    fn fall_apart<'l>(&mut self, parts: &'l Loop) -> &'l [Statement] {
        let Some(fall) = parts.measure(self.program).filter(|_| self.strict) else {
            return &parts.second;
        };
        (self.strict, self.only) = (false, Some(fall));
        let exits = std::mem::take(&mut self.exits);
        let needed = self.block(&parts.second, Skeleton::TRUE);
        let needed = self.branch(&parts.guard, needed, Skeleton::TRUE);
        let needed = self.block(&parts.first, needed);
        (self.strict, self.only, self.exits) = (true, None, exits);
        self.cut(parts.entry, None, needed);
        &parts.second[..parts.second.len() - 1]
    }

    fn looped(&mut self, parts: &Loop, after: TestId) -> TestId {
        if self.strict || self.only.is_some() {
            self.skeleton.set_apart(self.program, &[parts.entry, parts.preserved]);
        }
        let body = self.fall_apart(parts);
        let again = self.check(parts.preserved, Skeleton::TRUE);
        let second = self.block(body, again);
        let guard = self.branch(&parts.guard, second, after);
        let head = self.block(&parts.first, guard);
        let kept = (!self.strict).then(|| {
            let kept = self.skeleton.name(Predicate::Kept(parts.written(self.program)));
            parts
                .actions()
                .into_iter()
                .rev()
                .for_each(|action| self.triple(kept, action, kept, Rule::Frame));
            kept
        });
        self.cut(parts.entry, kept, head);
        self.check(parts.entry, kept.unwrap_or(Skeleton::TRUE))
    }
}
