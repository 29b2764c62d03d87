//! The claims that make a loop end.

use super::{Action, Claim, ClaimId, ClaimKind, Keyword, Loop, Part, PartId, Program, Statement};
use crate::{
    base::Span,
    logic::{self, Op, Role, Sort, Term, Terms},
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
        // An iteration that leaves the loop owes nothing, so the bound then waits for its end.
        let is_bounded_first = tests_first && !parts.is_left_early();
        let now: Vec<Term> = measure.iter().map(|component| component.0).collect();
        let saves: Vec<_> = now
            .iter()
            .map(|&now| (terms.fresh("measure", Sort::Int, Role::Free), Some(now)))
            .collect();
        self.symbols.extend(saves.iter().map(|save| save.0));
        let saved: Vec<Term> = saves.iter().map(|save| terms.symbol(save.0)).collect();
        // One number has a claim for each half of falling, so that a message can say which broke.
        let (bounded, condition) = if let [only] = now[..] {
            let start = if is_bounded_first { only } else { saved[0] };
            let condition = terms.app(Op::Ge, &[start, Term::ZERO]);
            (Some(Part { condition, span, leads: true }), terms.app(Op::Lt, &[only, saved[0]]))
        } else {
            (None, logic::falls(terms, &saved, &now, false))
        };
        let (save, mut falls) = (
            self.add_action(Action::added(saves, span, true)),
            vec![Part { condition, span, leads: true }],
        );
        let mut check = |parts| {
            Statement::Check(self.add_claim(Claim {
                guessed: guessed.clone(),
                ..Claim::new(ClaimKind::Termination, span, parts, terms)
            }))
        };
        let first = if tests_first { &mut parts.second } else { &mut parts.first };
        first.insert(0, save);
        if is_bounded_first {
            first.splice(..0, bounded.map(|part| check(vec![part])));
        } else {
            falls.extend(bounded);
        }
        parts.second.push(check(falls));
    }

    /// For a part of a termination claim, whether it says that the measure fell.
    pub fn is_fall(&self, id: PartId, terms: &Terms) -> bool {
        self.claim(id.0).callee.is_some() || !terms.is(Op::Ge, self.part(id).condition)
    }

    /// Whether it says in one that a measure was at least 0 and fell.
    pub fn is_tuple(&self, id: PartId, terms: &Terms) -> bool {
        self.claim(id.0).callee.is_some()
            || !matches!(terms.as_app(self.part(id).condition), Some((Op::Ge | Op::Lt, _)))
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
            &Statement::Check(fall) if program.claim(fall).kind == ClaimKind::Termination => {
                Some(fall)
            }
            _ => None,
        }
    }
}
