//! The Hoare rules, applied backwards as the VCGen applies them.

use std::collections::BTreeSet;

use super::{
    Block, Builder, Condition, Loop, Point, Side, Step,
    kept::{Cut, Effort},
    needs::{Need, formulas},
};
use crate::{
    base::Span,
    ir::{self, Action, ClaimId, ClaimKind, Guard, Keyword, Statement},
    logic::{Op, Printer, Role, Symbol, Term, assuming},
};

/// Weakest preconditions double with each `if`. From this many in a block, shorter ones are guessed.
const MANY_IFS: usize = 3;

/// The end of a block, last step first, and what must hold before it.
pub struct Chain {
    pub needs: Vec<Need>,
    steps: Vec<(Step, Point)>,
}

impl Builder<'_> {
    pub(super) fn program(&mut self) -> Block {
        let program = self.program;
        let mut chain = self.block(&program.body, &[]);
        let mut known = self.all(program.precondition.map(|own| own.condition.into()));
        let mentioned = self.executor.terms.symbols(&formulas(&chain.needs));
        for variable in &program.variables {
            let is_needed = |&&(old, now): &&(Symbol, Symbol)| {
                variable.symbols().any(|own| own == now) && mentioned.contains(&old)
            };
            // For an array, one equation covers its length too.
            if let Some(&(old, now)) =
                program.olds.iter().filter(is_needed).min_by_key(|pair| pair.1)
            {
                let [now, old] = [now, old].map(|symbol| self.executor.terms.symbol(symbol));
                known.push(self.equation(now, old).into());
            }
        }
        let (_, [side]) = self.keep(&Cut::Closed, [(&known, &chain.needs)]);
        self.push(&mut chain, Step::Implies(side), known);
        self.finish(chain)
    }

    /// Puts `step` before the chain, with `needs` before that.
    pub(super) fn push(&mut self, chain: &mut Chain, step: Step, needs: Vec<Need>) {
        chain.steps.push((step, self.point(&chain.needs)));
        chain.needs = needs;
    }

    fn finish(&mut self, Chain { needs, mut steps }: Chain) -> Block {
        steps.reverse();
        let start = self.point(&needs);
        if steps.iter().all(|(step, _)| matches!(step, Step::Implies(_))) {
            let end = steps.last().map_or(start, |(_, end)| *end);
            steps.push((Step::Simple { rule: "skip", code: "skip".into(), span: None }, end));
        }
        Block { start, steps }
    }

    pub(super) fn block(&mut self, block: &[Statement], after: &[Need]) -> Chain {
        let ifs = block.iter().filter(|statement| matches!(statement, Statement::If(..))).count();
        // A guess would hide which step is to blame for a failure.
        if ifs >= MANY_IFS
            && self.context.report.failures.is_empty()
            && !self.context.budget.is_spent()
        {
            let before = (self.points.len(), self.size, self.gaps);
            self.guessing += 1;
            let chain = self.statements(block, after, true);
            self.guessing -= 1;
            let needed = self.executor.terms.all(&formulas(&chain.needs));
            if self.gaps == before.2 && self.holds_before(&block[0], needed) {
                return chain;
            }
            self.points.truncate(before.0);
            (self.size, self.gaps) = (before.1, before.2);
        }
        self.statements(block, after, false)
    }

    fn statements(&mut self, block: &[Statement], after: &[Need], guesses: bool) -> Chain {
        let mut chain = Chain { needs: after.to_vec(), steps: Vec::new() };
        for statement in block.iter().rev() {
            match statement {
                _ if self.is_too_large() => break,
                Statement::Act(action) => {
                    self.action(&mut chain, statement, self.program.action(*action))
                }
                Statement::Concurrent(_) | Statement::Block(..) | Statement::Exit(_) => {
                    unreachable!("only a sequential program gets here")
                }
                Statement::Check(claim) => self.check(&mut chain, statement, *claim),
                Statement::Assume(assumption) => {
                    let needs = self.given(assumption.condition, &chain.needs);
                    let code = format!("assume {}", self.code(assumption.span));
                    self.simple(&mut chain, "assume", code, assumption.span, needs);
                }
                Statement::If(guard, yes, no) => self.conditional(
                    &mut chain,
                    guard,
                    [yes, no],
                    guesses.then(|| [&block[0], statement]),
                ),
                Statement::Loop(parts) => self.looped(&mut chain, statement, parts),
            }
        }
        chain
    }

    pub(super) fn simple(
        &mut self,
        chain: &mut Chain,
        rule: &'static str,
        code: String,
        span: Span,
        needs: Vec<Need>,
    ) {
        let needs = self.shortened(needs);
        self.push(chain, Step::Simple { rule, code, span: Some(span) }, needs);
    }

    fn action(&mut self, chain: &mut Chain, statement: &Statement, action: &Action) {
        let written: BTreeSet<Symbol> = action.writes.iter().map(|&(symbol, _)| symbol).collect();
        if action.is_pause() {
            return;
        }
        if action.is_skip() {
            let needs = chain.needs.clone();
            return self.simple(chain, "skip", "skip".into(), action.span, needs);
        }
        if let Some(effect) = &action.effect {
            return self.call(chain, statement, action, effect);
        }
        if action.stands_for.is_some() {
            return self.abstract_action(chain, &Cut::Change(statement, &written), action);
        }
        if action.writes.iter().all(|(_, value)| value.is_none()) {
            let cut = Cut::Change(statement, &written);
            let mut untouched = chain.needs.clone();
            untouched.retain(|need| self.passes(&cut, need.formula));
            let (kept, [side]) = self.keep(&cut, [(&untouched, &chain.needs)]);
            let kept = self.all([untouched, kept].concat());
            self.push(chain, Step::Implies(side), kept.clone());
            return self.simple(chain, "havoc", self.code(action.span), action.span, kept);
        }
        let mut code = self.code(action.span);
        if action.ghost {
            let writes = action
                .writes
                .iter()
                .filter(|write| self.executor.terms.role(write.0) != Role::Length);
            let names = writes.clone().map(|&(symbol, _)| self.executor.terms.name(symbol));
            let values =
                writes.filter_map(|write| Some(Printer::source(self.executor.terms, write.1?)));
            code = format!(
                "{} := {}",
                names.collect::<Vec<_>>().join(", "),
                values.collect::<Vec<_>>().join(", ")
            );
        }
        let needs = self.before(action, &chain.needs);
        self.simple(chain, "assignment", code, action.span, needs);
    }

    fn check(&mut self, chain: &mut Chain, statement: &Statement, id: ClaimId) {
        let (claim, claimed) = (self.program.claim(id), self.claimed(id));
        if claim.cuts {
            let (kept, [side]) = self.keep(&Cut::Assertion(statement), [(&claimed, &chain.needs)]);
            return self.push(chain, Step::Implies(side), self.all([claimed, kept].concat()));
        }
        let (known, mut needs) = (formulas(&claimed), chain.needs.clone());
        // Code that reads `a[i]` three times should not make an assertion say so three times.
        for need in
            needs.iter_mut().filter(|need| claim.is_fatal() && !known.contains(&need.formula))
        {
            need.formula = assuming(self.executor.terms, &known, need.formula);
        }
        let needs = self.all([claimed, needs].concat());
        if claim.kind == ClaimKind::Assertion {
            self.simple(
                chain,
                "assert",
                format!("assert {}", self.code(claim.span)),
                claim.span,
                needs,
            );
        } else {
            chain.needs = needs;
        }
    }

    fn condition(&self, guard: &Guard) -> Condition {
        Condition { keyword: guard.keyword, text: self.code(guard.span), span: guard.span }
    }

    /// `known` and the test, and `known` and its negation.
    fn cases(&mut self, known: &[Need], test: Option<Term>) -> [Vec<Need>; 2] {
        let cases = [test, test.map(|test| self.apply(Op::Not, &[test]))];
        cases.map(|case| self.all(known.iter().cloned().chain(case.map(Need::from))))
    }

    /// Something shorter than `needs` that implies them: a few of what is needed `after` the `if`, of
    /// the facts before the `first` statement of the block if they hold before `this`, or of what the arms need.
    fn guess(
        &mut self,
        [first, this]: [&Statement; 2],
        after: &[Need],
        arms: &[Chain; 2],
        needs: &[Need],
    ) -> Option<Vec<Term>> {
        let goal = self.executor.terms.all(&formulas(needs));
        let select = |this: &mut Self, mut candidates: Vec<Term>| {
            candidates.retain(|&candidate| candidate != Term::FALSE);
            this.select(&[], &candidates, goal, Effort::Glance)
        };
        select(self, formulas(after))
            .or_else(|| {
                let facts = self.facts(&self.known.before(first)?, &BTreeSet::new()).plain;
                select(self, facts)
                    .filter(|facts| facts.iter().all(|&fact| self.holds_before(this, fact)))
            })
            .or_else(|| {
                select(self, formulas(&self.all([after, &arms[0].needs, &arms[1].needs].concat())))
            })
    }

    fn conditional(
        &mut self,
        chain: &mut Chain,
        guard: &Guard,
        blocks: [&[Statement]; 2],
        guessing: Option<[&Statement; 2]>,
    ) {
        let mut arms = blocks.map(|block| self.block(block, &chain.needs));
        let mut needs = self.branch(guard.test, &arms[0].needs, &arms[1].needs);
        let guess = guessing.and_then(|places| self.guess(places, &chain.needs, &arms, &needs));
        if let Some(guess) = &guess {
            needs = guess.iter().copied().map(Need::from).collect();
        }
        if guess.is_some() || guard.test.is_none() {
            for (arm, known) in arms.iter_mut().zip(self.cases(&needs, guard.test)) {
                self.push(arm, Step::Implies(Side::default()), known);
            }
        }
        let step =
            Step::If { guard: self.condition(guard), arms: arms.map(|arm| self.finish(arm)) };
        let needs = self.shortened(needs);
        self.push(chain, step, needs);
    }

    /// What must hold at the head of a loop, if `again` must after an iteration and `after` after it.
    pub(super) fn head(&mut self, parts: &ir::Loop, again: &[Need], after: &[Need]) -> Chain {
        let second = self.block(&parts.second, again).needs;
        let guard = self.branch(parts.guard.test, &second, after);
        self.block(&parts.first, &guard)
    }

    fn looped(&mut self, chain: &mut Chain, statement: &Statement, parts: &ir::Loop) {
        let [entry, preserved] = if self.finds_invariants {
            let invariant = self.weakest_invariant(parts, &chain.needs);
            [invariant.clone(), invariant]
        } else {
            [parts.entry, parts.preserved].map(|claim| self.claimed(claim))
        };
        let (written, first_point) = (parts.written(self.program), self.points.len());
        let (cut, fall) = (Cut::Change(statement, &written), parts.measure(self.program));
        let (kept, body, safety);
        if parts.guard.keyword == Keyword::While {
            self.measured += usize::from(fall.is_some());
            let mut inside = self.block(&parts.second, &preserved);
            self.measured -= usize::from(fall.is_some());
            let (checks, [again, done]) =
                (self.block(&parts.first, &[]).needs, self.cases(&entry, parts.guard.test));
            let [if_true, if_false] = [&again, &done].map(|known| [&known[..], &checks].concat());
            let implications =
                [(&entry[..], &checks[..]), (&if_true, &inside.needs), (&if_false, &chain.needs)];
            let (facts, [safe, entering, leaving]) = self.keep(&cut, implications);
            self.push(&mut inside, Step::Implies(entering), again);
            body = self.finish(inside);
            self.strengthen(first_point..self.points.len(), &facts);
            self.push(chain, Step::Implies(leaving), self.all([done, facts.clone()].concat()));
            (kept, safety) = (facts, (!checks.is_empty()).then(|| (self.point(&checks), safe)));
        } else {
            // A failure that the loop has no part in is blamed on what comes before it.
            let is_earlier = |need: &Need| {
                !self.context.strict && !need.blame.is_empty() && self.passes(&cut, need.formula)
            };
            let (earlier, after): (Vec<Need>, Vec<Need>) =
                chain.needs.iter().cloned().partition(is_earlier);
            self.measured += usize::from(fall.is_some());
            let mut inside = self.head(parts, &preserved, &after);
            self.measured -= usize::from(fall.is_some());
            let (mut facts, [entering]) =
                self.keep(&cut, [(&[&entry[..], &earlier].concat(), &inside.needs)]);
            facts.extend(earlier);
            self.push(&mut inside, Step::Implies(entering), entry.clone());
            body = self.finish(inside);
            self.strengthen(first_point..self.points.len(), &facts);
            (kept, safety) = (facts, None);
        }
        let invariant = self.all([entry, kept.clone()].concat());
        let step = Loop {
            guard: self.condition(&parts.guard),
            invariant: self.point(&invariant),
            kept: (!kept.is_empty()).then(|| self.point(&kept)),
            measure: fall
                .map(|fall| self.program.claim(fall))
                .map(|fall| fall.guessed.clone().unwrap_or_else(|| self.code(fall.span))),
            safety,
            body,
        };
        self.push(chain, Step::Loop(step.into()), invariant);
    }
}
