//! Takes turns between looking for invariants and looking for a run that makes that pointless.

use itertools::Itertools;

use super::{Verifier, settle::DEEPEST};
use crate::{
    base::{Finding, Kind, Source, Span, tuning},
    infer::loops::Inference,
    ir::{Keyword, Loop, Notation, PartId, Program},
    logic::{Printer, Term, Terms},
    refute::{Claims, Search, Tests},
};

pub struct Proposal<'p> {
    /// The loops that need something, and the conjuncts that they need.
    pub additions: Vec<(&'p Loop, Vec<Term>)>,
    /// The claims that it does not prove, if the search got that far.
    pub open: Option<Vec<PartId>>,
}

impl Verifier<'_> {
    /// What to add to the invariants of `loops`. Failing runs that turn up go to `search`.
    pub fn propose<'p>(
        &mut self,
        program: &'p Program,
        loops: &[&'p Loop],
        search: &mut Search<Claims>,
    ) -> Proposal<'p> {
        let (strict, mut reasoner, mut broken) = (self.options.strict, self.reasoner(), Vec::new());
        let Some(mut inference) = Inference::new(program, loops, strict, &mut reasoner) else {
            return Proposal { additions: Vec::new(), open: None };
        };
        inference.run(&mut reasoner, |inference, stage, reasoner| {
            search.aim_at(inference.open.iter().copied());
            if stage == 0 {
                search.test(Tests::Usual, reasoner.terms, reasoner.budget);
            } else if stage == 3 && !search.blames_the_program() {
                search.test(Tests::Large, reasoner.terms, reasoner.budget);
                search.unroll(DEEPEST, reasoner.within(tuning::UNROLLING));
            }
            if !search.blames_the_program() {
                search.follow(&inference.leads(reasoner), reasoner.terms, reasoner.budget);
            }
            broken.extend(inference.open.iter().filter(|&&part| search.shows(part)));
            inference.open.retain(|&part| !search.shows(part));
            inference.open.is_empty() || search.blames_the_program()
        });
        let needed = loops.iter().copied().zip(inference.needed(&mut reasoner));
        broken.extend(&inference.open);
        Proposal { additions: needed.filter(|own| !own.1.is_empty()).collect(), open: Some(broken) }
    }
}

impl Proposal<'_> {
    pub fn applied(&self, program: &Program, terms: &mut Terms) -> Program {
        let mut annotated = program.clone();
        self.additions
            .iter()
            .for_each(|(parts, conjuncts)| annotated.strengthen(parts, conjuncts, terms));
        annotated.update_mirrors();
        super::snapshots::prune(&mut annotated, terms);
        annotated
    }

    /// For loops that had no invariant.
    pub fn findings(&self, source: &Source, terms: &mut Terms) -> Vec<Finding> {
        let used =
            terms.symbols(&Vec::from_iter(self.additions.iter().flat_map(|own| own.1.clone())));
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
            let clause = match parts.layout.notation {
                Notation::Clause => format!(" invariant {text}"),
                Notation::Braces => format!(" {{ {text} }}"),
                Notation::Label => format!("{{inv: {text}}} "),
            };
            let snapshots = parts.layout.snapshots.iter().filter(|own| used.contains(&own.0));
            let saves = snapshots
                .map(|&(copy, now)| format!("{} := {}", terms.name(copy), terms.name(now)))
                .join("; ");
            let message = format!("inferred the invariant `{text}`");
            let (message, place, clause) = if saves.is_empty() {
                (message, Span::new(at, at), clause)
            } else {
                let header = Span::new(parts.layout.start, at);
                (
                    format!("{message}, with `{saves}` before the loop"),
                    header,
                    format!("{saves}; {}{clause}", &source.text()[header.range()]),
                )
            };
            let mut finding = Finding::warning(Kind::Inferred, parts.guard.span, message)
                .titled_fix("Insert the invariant", place, clause);
            finding.invariant = Some(text);
            finding.located(source)
        };
        self.additions.iter().filter(|(parts, _)| parts.is_bare()).map(finding).collect()
    }
}
