//! The outlines of loops and of guarded commands.

use super::{
    Block, Clauses, Command, SideCondition,
    conjuncts::{Assertion, Conjunct, formulas},
    writer::Writer,
};
use crate::ir::{Assumption, Jump, Keyword, Loop, Statement};

/// The arms of the guarded command that ends `block`.
fn arms(mut block: &[Statement]) -> Vec<(Assumption, &[Statement])> {
    let mut found = Vec::new();
    while let Some((guard, arm, later)) = block.last().and_then(Statement::as_arm) {
        found.push((guard, arm));
        block = later;
    }
    found
}

impl Writer<'_> {
    /// A guarded `if`, which stands at `at`.
    pub fn alternatives(&mut self, out: &mut Block, block: &[Statement], at: usize) {
        let (before, arms) = (self.at(block, at), arms(&block[..=at]));
        let is_weakest =
            self.tests(block, at).iter().all(|own| self.speller.spelled[own.0].kept.is_none());
        let (frame, mut kept, mut blocks) = (self.frame.clone(), self.frame.clone(), Vec::new());
        for (guard, arm) in &arms {
            self.frame = frame.clone();
            let ([known, _], needed) =
                (self.speller.cases(&before, Some(guard.condition)), self.at(arm, 1));
            let mut out = Block::new(self.print(if is_weakest { &needed } else { &known }));
            out.imply(SideCondition::default(), self.print(&needed));
            self.statements_from(&mut out, arm, 1);
            kept.retain(|own| self.is_framed(own));
            blocks.push(out.finished());
        }
        self.frame = kept;
        let (guards, after) = (
            arms.iter().map(|own| self.speller.context.code(own.0.span)).collect(),
            self.at(block, at + 1),
        );
        out.push(Command::guarded(guards, None, blocks, arms[0].0.span), self.print(&after));
    }

    pub fn looped(
        &mut self,
        out: &mut Block,
        parts: &Loop,
        invariant: &[Conjunct],
        after: &[Conjunct],
    ) {
        let (program, context) = (self.speller.program, self.speller.context);
        let (cut, is_while) = (parts.guard.span, parts.guard.keyword == Keyword::While);
        self.unframe(&parts.written(program));
        let heads = self.speller.heads.get(&parts.entry).cloned().unwrap_or_default();
        let [(claimed, checks), entering, leaving] = self.speller.implications(parts, &heads);
        let (written, mut frame, outer) =
            (formulas(&claimed), invariant.to_vec(), self.frame.clone());
        frame.retain(|own| !written.contains(&own.formula));
        let fall = parts.measure(program).map(|fall| program.claim(fall));
        let mut clauses = Clauses {
            invariant: self.print(invariant),
            frame: (!frame.is_empty()).then(|| self.print(&frame)),
            measure: fall.map(|own| own.guessed.clone().unwrap_or_else(|| context.code(own.span))),
            safety: (!checks.is_empty())
                .then(|| (self.condition(cut, invariant, &checks), self.print(&checks))),
            ending: None,
        };

        let [again, done] = self.speller.outcomes(parts, &claimed);
        self.frame.splice(..0, frame);
        let ending = (self.print(&done), self.condition(cut, &leaving.0, &leaving.1));
        let (guards, mut blocks) =
            self.guarded_arms(parts, &[claimed.clone(), checks].concat(), &claimed);
        if guards.is_empty() {
            let mut body = Block::new(self.print(&again));
            self.imply(&mut body, cut, &entering.0, &entering.1);
            self.statements(&mut body, if is_while { &parts.second } else { &parts.first });
            blocks.push(body.finished());
        }

        self.frame = outer;
        let is_break =
            |own: &&Statement| matches!(own, Statement::Exit(label, _) if label.1 == Jump::Break);
        let is_broken = parts.is_left_early() && parts.statements().iter().any(is_break);
        if is_broken {
            self.unframe(&program.written_in(&[&parts.first, &parts.second]));
        }

        let (after, (done, condition)) = (self.print(after), ending);
        clauses.ending =
            (is_broken && is_while).then(|| (done.clone(), condition.clone(), after.clone()));
        let has_done = is_while && !is_broken;
        let command = match guards[..] {
            [] => Command::looped(context, parts, clauses, blocks.remove(0)),
            _ => Command::guarded(guards, Some(clauses), blocks, cut),
        };
        out.push(command, if has_done { done } else { after.clone() });
        out.imply(if has_done { condition } else { SideCondition::default() }, after);
    }

    /// For a guarded `do`, its guards and its arms. Each arm saves the measure for itself.
    fn guarded_arms(
        &mut self,
        parts: &Loop,
        known: &[Conjunct],
        shown: &[Conjunct],
    ) -> (Vec<String>, Vec<Block>) {
        let (program, cut) = (self.speller.program, parts.guard.span);
        let is_choice = |own: &Statement| matches!(own, Statement::If(..) | Statement::Block(..));
        let Some(at) = parts.second.iter().position(is_choice) else { return Default::default() };
        let choice = match &parts.second[at] {
            Statement::Block(_, body) => body,
            _ => &parts.second[..=at],
        };
        let (frame, mut guards, mut blocks) = (self.frame.clone(), Vec::new(), Vec::new());
        for (guard, arm) in arms(choice).into_iter().filter(|_| parts.is_guarded()) {
            self.frame = frame.clone();
            let (needed, save) = (
                self.at(arm, 1),
                parts.second[..at]
                    .iter()
                    .find_map(Statement::action)
                    .map(|own| program.action(own)),
            );
            let mut goals: Assertion =
                save.iter().fold(needed.clone(), |own, save| self.speller.assigned(save, own));
            for statement in &parts.second[..at] {
                if let Statement::Check(bound) = statement {
                    goals.splice(..0, self.speller.claimed(*bound));
                }
            }
            let [[known, _], [shown, _]] =
                [known, shown].map(|own| self.speller.cases(own, Some(guard.condition)));
            let mut out = Block::new(self.print(&shown));
            let mut condition = self.condition(cut, &known, &goals);
            if self.speller.unworded.iter().any(|own| own.0 == cut) {
                condition.add(&SideCondition::unworded());
            }
            out.imply(condition, self.print(&goals));
            save.into_iter().for_each(|save| out.push(self.command(save), self.print(&needed)));
            self.statements_from(&mut out, arm, 1);
            guards.push(self.speller.context.code(guard.span));
            blocks.push(out.finished());
        }
        (guards, blocks)
    }
}
