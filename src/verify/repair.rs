//! The smallest change to the written invariants with which the proof goes through.

use std::collections::{BTreeMap, BTreeSet};

use super::Verifier;
use logos::Logos;

use crate::{
    base::{Finding, Span, list, tuning},
    front::imp::{
        lexer::{self, Token},
        print,
    },
    ir::{ClaimId, Loop, PartId, Program},
    logic::Printer,
    refute::{Claims, Search},
    vc::Proof,
};

/// A part that fails may be true and only lack support, so dropping it takes a second round.
const ROUNDS: usize = 2;

pub struct Repair {
    hint: String,
    /// From the first place that changes to the last, and the text for that.
    span: Span,
    text: String,
}

impl Repair {
    pub fn offered_in(&self, finding: Finding) -> Finding {
        finding.hint(&self.hint).titled_fix("Repair the invariant", self.span, self.text.clone())
    }
}

/// What becomes of one loop's invariant.
#[derive(Default)]
struct Change {
    dropped: BTreeSet<usize>,
    added: Option<String>,
}

impl Verifier<'_> {
    /// A repair that has been checked. The search may find a failing run instead.
    pub fn repair(&mut self, program: &Program, search: &mut Search<Claims>) -> Option<Repair> {
        let (loops, mut changes) = (program.loops(), BTreeMap::<ClaimId, Change>::new());
        let mut failed: Vec<PartId> = search.found.keys().copied().collect();
        let mut weaker = program.clone();
        for _ in 0..ROUNDS {
            for (claim, index) in failed {
                let parts = loops.iter().find(|parts| {
                    [parts.entry, parts.preserved].contains(&claim) && !parts.is_bare()
                })?;
                changes.entry(parts.entry).or_default().dropped.insert(index);
                weaker.retract(parts, index, self.terms);
            }
            let budget = self.budget.within(tuning::REPAIR);
            let proposal = self.under(budget, |this| this.propose(&weaker, &loops, search));
            failed = proposal.open.clone().filter(|_| !search.blames_the_program())?;
            if !failed.is_empty() {
                continue;
            }
            for (parts, conjuncts) in &proposal.additions {
                if parts.is_bare() {
                    self.options.infers().then_some(())?;
                } else {
                    let added = self.terms.all(conjuncts);
                    changes.entry(parts.entry).or_default().added =
                        Some(Printer::source(self.terms, added));
                }
            }
            let repaired = proposal.applied(&weaker, self.terms);
            self.draft(repaired.into(), tuning::CONDITION, true).filter(Proof::is_discharged)?;
            let changed =
                loops.iter().filter_map(|parts| Some((*parts, changes.get(&parts.entry)?)));
            return self.wording(program, &changed.collect::<Vec<_>>());
        }
        None
    }

    /// Whether an invariant is a clause, after which another may stand, and is not in braces.
    pub fn is_clause(&self, invariant: Span) -> bool {
        let next = lexer::Token::lexer(&self.source.text()[invariant.end..]).next();
        !matches!(next, Some(Ok(Token::CloseBrace | Token::Comma)))
    }

    fn wording(&self, program: &Program, changes: &[(&Loop, &Change)]) -> Option<Repair> {
        let text = |span: Span| &self.source.text()[span.range()];
        let (mut steps, mut edits) = (Vec::new(), Vec::new());
        let is_alone = program.loops().iter().filter(|parts| !parts.is_bare()).count() == 1;
        for &(parts, Change { dropped, added }) in changes {
            let claim = program.claim(parts.entry);
            let place = if is_alone {
                "the invariant".into()
            } else {
                format!("the invariant on line {}", self.source.line(claim.span.start))
            };
            let old = list(
                dropped
                    .iter()
                    .map(|&at| format!("`{}`", print::canonical(text(claim.parts[at].span)))),
            );
            steps.push(match added {
                Some(new) if dropped.is_empty() => format!("add `{new}` to {place}"),
                Some(new) => format!("write `{new}` for {old} in {place}"),
                None => format!("remove {old} from {place}, since the rest suffices"),
            });
            for &copy in &parts.layout.copies {
                let kept = claim.parts.iter().enumerate().filter(|(at, _)| !dropped.contains(at));
                let kept = if dropped.is_empty() {
                    vec![text(copy)]
                } else {
                    kept.map(|(_, part)| text(part.span)).collect()
                };
                let conjuncts = kept.into_iter().chain(added.as_deref()).collect();
                edits.push((copy, conjunction(conjuncts, !self.is_clause(copy))));
            }
        }
        edits.sort();
        let span = edits.first()?.0.to(edits.last()?.0);
        let (mut new, mut at) = (String::new(), span.start);
        for (place, replacement) in edits {
            new = new + text(Span::new(at, place.start)) + &replacement;
            at = place.end;
        }
        Some(Repair {
            hint: format!("{}, and the proof goes through", list(steps)),
            span,
            text: new,
        })
    }
}

fn conjunction(conjuncts: Vec<&str>, in_braces: bool) -> String {
    match conjuncts[..] {
        [] => "true".into(),
        [only] => only.into(),
        _ if !conjuncts.iter().any(|text| is_loose(text)) => conjuncts.join(" && "),
        _ if !in_braces => conjuncts.join(" invariant "),
        _ => {
            let closed =
                |text: &&str| if is_loose(text) { format!("({text})") } else { text.to_string() };
            conjuncts.iter().map(closed).collect::<Vec<_>>().join(" && ")
        }
    }
}

/// Whether an `&&` next to this formula would reach into it.
fn is_loose(formula: &str) -> bool {
    let mut depth = 0;
    lexer::tokens(formula, &mut Vec::new()).into_iter().any(|(token, _)| {
        depth += i32::from(token == Token::OpenParen) - i32::from(token == Token::CloseParen);
        depth == 0
            && matches!(
                token,
                Token::Or
                    | Token::Implies
                    | Token::Iff
                    | Token::Forall
                    | Token::Exists
                    | Token::If
                    | Token::Dot
            )
    })
}
