//! The claims that make a loop end.

use super::{Action, Claim, ClaimId, Keyword, Loop, Part, PartId, Program, Statement};
use crate::{
    base::{Kind, Span},
    logic::{Op, Role, Sort, Term, Terms},
};

impl Program {
    /// Puts an iteration between saving the measure and claiming that it fell. A loop that tests
    /// last is asked for nothing in its last iteration.
    pub fn measure(
        &mut self,
        parts: &mut Loop,
        measure: &[(Term, Span)],
        guessed: Option<String>,
        terms: &mut Terms,
    ) {
        let Some(span) = measure.first().zip(measure.last()).map(|(a, b)| a.1.to(b.1)) else {
            return;
        };
        let tests_first = parts.guard.keyword == Keyword::While;
        let (mut bounded, mut saves) = (Vec::new(), Vec::new());
        for &(now, span) in measure {
            let saved = terms.fresh("measure", Sort::Int, Role::Free);
            self.symbols.push(saved);
            let start = if tests_first { now } else { terms.symbol(saved) };
            bounded.push(Part {
                condition: terms.app(Op::Ge, &[start, Term::ZERO]),
                span,
                leads: true,
            });
            saves.push((saved, Some(now)));
        }
        let condition =
            saves.iter().zip(measure).rfold(Term::FALSE, |later, (&(saved, _), &(now, _))| {
                let pair = [now, terms.symbol(saved)];
                let tie = [terms.app(Op::Eq, &pair), later];
                let cases = [terms.app(Op::Lt, &pair), terms.fold(Op::And, &tie)];
                terms.fold(Op::Or, &cases)
            });
        let (save, mut falls) = (
            self.add_action(Action::new(saves, span, true)),
            vec![Part { condition, span, leads: true }],
        );
        let mut check = |parts| {
            Statement::Check(self.add_claim(Claim {
                guessed: guessed.clone(),
                ..Claim::new(Kind::Termination, span, parts, terms)
            }))
        };
        if tests_first {
            parts.second.splice(..0, [check(bounded), save]);
        } else {
            parts.first.insert(0, save);
            falls.extend(bounded);
        }
        parts.second.push(check(falls));
    }

    /// For a part of a termination claim, whether it says that the measure fell.
    pub fn is_fall(&self, id: PartId, terms: &Terms) -> bool {
        self.claim(id.0).callee.is_some()
            || !matches!(terms.as_app(self.part(id).condition), Some((Op::Ge, _)))
    }

    /// Gives each of some loops a measure that the user did not write.
    pub fn guess_measures(
        &mut self,
        measure_for: impl Fn(ClaimId) -> Option<(Vec<Term>, String)>,
        terms: &mut Terms,
    ) {
        let mut body = std::mem::take(&mut self.body);
        super::each_block(&mut body, &mut |block| {
            for statement in block {
                if let Statement::Loop(parts) = statement
                    && parts.measure(self).is_none()
                    && let Some((measure, text)) = measure_for(parts.entry)
                {
                    let measure: Vec<_> =
                        measure.into_iter().map(|own| (own, parts.guard.span)).collect();
                    self.measure(parts, &measure, Some(text), terms);
                }
            }
        });
        self.body = body;
    }
}

impl Loop {
    /// The claim that the measure fell, which ends the body of a loop that has one.
    pub fn measure(&self, program: &Program) -> Option<ClaimId> {
        match self.second.last()? {
            &Statement::Check(fall) if program.claim(fall).kind == Kind::Termination => Some(fall),
            _ => None,
        }
    }
}
