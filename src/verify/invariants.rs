//! Takes turns between looking for invariants and looking for a run that makes that pointless.

use std::time::Duration;

use super::{testing, unit::Verifier, unroll, witness::Witnesses};
use crate::{
    base::{Finding, Kind, Source, Span},
    infer::{
        Reasoner,
        loops::{Search, Stage},
    },
    ir::{Keyword, Loop, PartId, Program},
    logic::{Printer, Term, Terms},
};

/// For a search that only adds to what the user wrote. Most take a fiftieth of it.
pub const BRIEFLY: Duration = Duration::from_millis(2_000);
/// For the runs that follow the solver's leads.
const FOLLOWING: Duration = Duration::from_millis(1_000);

pub struct Proposal<'p> {
    /// The loops that need something, and the conjuncts that they need.
    pub additions: Vec<(&'p Loop, Vec<Term>)>,
    /// The claims that it does not prove, if the search got that far.
    pub open: Option<Vec<PartId>>,
}

impl Verifier<'_> {
    /// What to add to the invariants of `loops`. Failing runs that turn up go to `witnesses`.
    pub fn propose<'p>(
        &mut self,
        program: &'p Program,
        loops: &[&'p Loop],
        terms: &mut Terms,
        witnesses: &mut Witnesses,
        time: Duration,
    ) -> Proposal<'p> {
        let deadline = self.deadline.within(time.min(self.deadline.left().mul_f64(0.7)));
        let mut reasoner = Reasoner::new(terms, self.prover, deadline);
        let Some(mut search) = Search::new(program, loops, self.options.strict, &mut reasoner)
        else {
            return Proposal { additions: Vec::new(), open: None };
        };
        let mut broken = Vec::new();
        for (number, stage) in search.stages(&mut reasoner).into_iter().enumerate() {
            // A stage that runs out of time leaves some for the next.
            reasoner.deadline = deadline.within(deadline.left().mul_f64(0.6));
            let _ = search.advance(stage, &mut reasoner);
            reasoner.deadline = deadline;
            let open = Vec::from_iter(search.open.iter().copied());
            if open.is_empty() {
                break;
            }
            match number {
                0 => testing::test(witnesses, reasoner.terms, &open, Vec::new(), deadline.share(2)),
                2 => {
                    testing::test_at_length(witnesses, reasoner.terms, deadline.share(3));
                    unroll::search(
                        witnesses,
                        reasoner.terms,
                        reasoner.prover,
                        &search.open,
                        deadline.share(3),
                    );
                }
                _ => {}
            }
            if stage != Stage::Horn && !witnesses.blame_the_program() {
                let leads = search.leads(&mut reasoner);
                testing::follow(
                    witnesses,
                    reasoner.terms,
                    &leads,
                    deadline.share(2).within(FOLLOWING),
                );
            }
            broken.extend(search.open.iter().filter(|&&part| witnesses.show(part)));
            search.open.retain(|&part| !witnesses.show(part));
            if search.open.is_empty() || witnesses.blame_the_program() {
                break;
            }
        }
        reasoner.deadline = self.deadline.share(2);
        let needed = loops.iter().copied().zip(search.needed(&mut reasoner));
        broken.extend(&search.open);
        Proposal {
            additions: needed.filter(|(_, conjuncts)| !conjuncts.is_empty()).collect(),
            open: Some(broken),
        }
    }
}

impl Proposal<'_> {
    pub fn applied(&self, program: &Program, terms: &mut Terms) -> Program {
        let mut annotated = program.clone();
        self.additions
            .iter()
            .for_each(|(parts, conjuncts)| annotated.strengthen(parts, conjuncts, terms));
        annotated.update_mirrors();
        annotated
    }

    /// For loops that had no invariant.
    pub fn findings(&self, source: &Source, terms: &mut Terms) -> Vec<Finding> {
        let finding = |(parts, conjuncts): &(&Loop, Vec<Term>)| {
            let (invariant, at) = (terms.all(conjuncts), parts.layout.opening);
            let text = Printer::source(terms, invariant);
            if parts.guard.keyword == Keyword::Environment {
                return Finding::warning(
                    Kind::Inferred,
                    parts.guard.span,
                    format!("inferred that `{text}` stays true here"),
                )
                .located(source);
            }
            let clause = if parts.layout.in_braces {
                format!(" {{ {text} }}")
            } else {
                format!(" invariant {text}")
            };
            let finding = Finding::warning(
                Kind::Inferred,
                parts.guard.span,
                format!("inferred the invariant `{text}`"),
            );
            let mut finding = finding.titled_fix("Insert the invariant", Span::new(at, at), clause);
            finding.invariant = Some(text);
            finding.located(source)
        };
        self.additions.iter().filter(|(parts, _)| parts.is_bare()).map(finding).collect()
    }
}
