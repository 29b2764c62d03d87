//! Parallel composition, and steps that nothing can interrupt.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::{Assumption, ClaimId, PartId, Program, Provenance, Statement, each_block, statements};
use crate::{
    base::Span,
    logic::{Symbol, Term, Terms},
};

pub type Symbols = BTreeSet<Symbol>;

#[derive(Clone)]
pub enum Concurrent {
    Par(Par),
    Atomic(Atomic),
}

#[derive(Clone)]
pub struct Par {
    pub branches: Vec<Branch>,
    /// Whether its one branch is the whole program, whose `rely` is an assumption.
    pub is_whole: bool,
    pub span: Span,
}

#[derive(Clone)]
pub struct Branch {
    /// "branch 2.1"
    pub name: String,
    /// Their conditions speak of primed symbols too.
    pub rely: Option<ClaimId>,
    pub guarantee: Option<ClaimId>,
    pub body: Vec<Statement>,
}

#[derive(Clone)]
pub struct Atomic {
    /// What makes the guard safe to evaluate.
    pub checks: Vec<Statement>,
    /// For `await`.
    pub guard: Option<Assumption>,
    pub body: Vec<Statement>,
    pub span: Span,
}

/// How a sequential program stands for a parallel one. It has the other's actions and claims under
/// the same numbers, and more.
pub struct Lowering {
    pub source: Program,
    /// For the parts that restate one of the source's.
    pub origins: FxHashMap<PartId, PartId>,
    /// After a step that may break a claim, it holds a position among the causes.
    pub culprit: Symbol,
    /// Each with the words for it.
    pub causes: Vec<(Span, String)>,
    /// By symbol, the one that has its value before that step.
    pub befores: FxHashMap<Symbol, Symbol>,
}

impl Program {
    pub fn is_concurrent(&self) -> bool {
        self.statements().into_iter().any(|statement| matches!(statement, Statement::Concurrent(_)))
    }

    /// The program that the interpreter runs for this one.
    pub fn runnable(&self) -> &Program {
        self.lowering.as_ref().map_or(self, |lowering| &lowering.source)
    }

    /// The part of that program which a run must break, to show that `part` is false.
    pub fn origin(&self, part: PartId) -> PartId {
        self.lowering
            .as_ref()
            .and_then(|lowering| lowering.origins.get(&part).copied())
            .unwrap_or(part)
    }

    /// Brings the assumptions that mirror claims up to date with those.
    pub fn update_mirrors(&mut self) {
        let Program { body, claims, .. } = self;
        each_block(body, &mut |block| {
            for statement in block {
                if let Statement::Assume(Assumption {
                    condition,
                    provenance: Provenance::Mirror(claim),
                    ..
                }) = statement
                {
                    *condition = claims[claim.0].condition;
                }
            }
        });
    }

    /// The symbols in a `rely` or a `guarantee`, without their primes.
    pub fn related_by(&self, promise: ClaimId, terms: &Terms) -> Symbols {
        let unprimed =
            |symbol| self.primes.iter().find(|pair| pair.0 == symbol).map_or(symbol, |pair| pair.1);
        terms.symbols(&[self.claim(promise).condition]).into_iter().map(unprimed).collect()
    }

    /// The symbols that the code of a block reads or writes, and `with_claims` all in it.
    pub fn mentioned_in(&self, block: &[Statement], with_claims: bool, terms: &Terms) -> Symbols {
        let (mut roots, mut claims) = (Vec::<Term>::new(), Vec::new());
        let mut found = Symbols::new();
        for statement in statements(&[block]) {
            roots.extend(statement.condition());
            match statement {
                // Saving a measure is part of a claim, and no code.
                Statement::Act(action) if with_claims || !self.action(*action).ghost => {
                    let action = self.action(*action);
                    found.extend(action.writes.iter().map(|write| write.0));
                    roots.extend(action.writes.iter().filter_map(|write| write.1));
                    roots.extend(action.call.iter().flat_map(|call| &call.arguments));
                }
                Statement::Check(claim) => claims.push(*claim),
                Statement::Loop(parts) => claims.extend([parts.entry, parts.preserved]),
                Statement::Concurrent(Concurrent::Par(par)) => {
                    let promises =
                        par.branches.iter().flat_map(|own| [own.rely, own.guarantee]).flatten();
                    found.extend(
                        promises
                            .filter(|_| with_claims)
                            .flat_map(|promise| self.related_by(promise, terms)),
                    );
                }
                _ => {}
            }
        }
        roots.extend(
            claims.into_iter().filter(|_| with_claims).map(|claim| self.claim(claim).condition),
        );
        found.extend(terms.symbols(&roots));
        found
    }
}
