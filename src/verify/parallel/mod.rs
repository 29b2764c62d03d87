//! Rely-guarantee reasoning, as a sequential program whose claims imply those of a parallel one.
//!
//! Each branch is followed alone. Between two of its steps stands a loop in which the other
//! branches take any of theirs, so that an assertion there is stable exactly if it is an invariant
//! of that loop. `docs/parallel.md` gives the rules.

mod checks;
mod join;
pub mod plan;
mod setting;

use std::{collections::BTreeSet, rc::Rc};

use rustc_hash::FxHashMap;

use self::{
    plan::{Item, Planner},
    setting::Setting,
};
use crate::{
    base::Span,
    ir::{
        Action, Assumption, ClaimId, Guard, Keyword, Lowering, PartId, Program, Provenance,
        Statement,
    },
    logic::{Role, Sort, Symbol, Term, Terms},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// What is true of a branch's own variables is kept. With `infers`, so is what can be found to
    /// stay true of the others, where the user wrote no assertion.
    Default {
        infers: bool,
    },
    Strict,
    /// As the strict one, with a place for an assertion between any two steps.
    Outline,
}

/// The sequential program, and the plan that it follows.
pub fn lower(program: &Program, reading: Reading, terms: &mut Terms) -> (Program, Vec<Item>) {
    let (out, origins) = (program.clone(), FxHashMap::default());
    let mut planner = Planner { source: program, out, terms, reading, origins };
    let plan = planner.program();
    let Planner { mut out, origins, .. } = planner;
    let culprit = terms.fresh("step", Sort::Int, Role::Free);
    out.symbols.push(culprit);
    let mut lowerer = Lowerer {
        out,
        terms,
        reading,
        origins,
        culprit,
        causes: Default::default(),
        befores: FxHashMap::default(),
        mirrored: BTreeSet::new(),
    };
    let body = lowerer.checks(&plan, &Setting::alone(program, reading));

    let Lowerer { out, origins, causes, befores, mut mirrored, .. } = lowerer;
    let lowering = Lowering {
        source: program.clone(),
        origins,
        culprit,
        causes: causes.into_iter().collect(),
        befores,
    };
    let out = Program { body, lowering: Some(Rc::new(lowering)), ..out };
    for statement in out.statements() {
        match statement {
            Statement::Check(claim) => mirrored.remove(claim),
            Statement::Loop(parts) => mirrored.remove(&parts.entry),
            _ => false,
        };
    }
    assert!(mirrored.is_empty(), "a claim is assumed that is checked nowhere");
    (out, plan)
}

struct Lowerer<'t> {
    out: Program,
    terms: &'t mut Terms,
    reading: Reading,
    origins: FxHashMap<PartId, PartId>,
    culprit: Symbol,
    causes: indexmap::IndexSet<(Span, String)>,
    befores: FxHashMap<Symbol, Symbol>,
    mirrored: BTreeSet<ClaimId>,
}

impl Lowerer<'_> {
    fn assign(
        &mut self,
        writes: impl IntoIterator<Item = (Symbol, Option<Term>)>,
        span: Span,
    ) -> Option<Statement> {
        let writes = Some(Vec::from_iter(writes)).filter(|writes| !writes.is_empty())?;
        Some(self.out.add_action(Action::new(writes, span, false)))
    }

    fn havoc<'s>(
        &mut self,
        symbols: impl IntoIterator<Item = &'s Symbol>,
        span: Span,
    ) -> Option<Statement> {
        self.assign(symbols.into_iter().map(|&symbol| (symbol, None)), span)
    }

    /// A new symbol of the state, for a value that `symbol` has at another time.
    fn copy_of(&mut self, symbol: Symbol) -> Symbol {
        let copy = self.terms.fresh_like(symbol, Role::Free);
        self.out.symbols.push(copy);
        copy
    }

    /// Any one of `arms`. The pauses spare EQUIVKAT from weighing all arms for each.
    fn choice(&mut self, mut arms: Vec<Vec<Statement>>, span: Span) -> Vec<Statement> {
        if arms.len() < 2 {
            return arms.pop().unwrap_or_default();
        }
        let later = arms.split_off(arms.len() / 2);
        let [yes, no] = [arms, later].map(|half| {
            let pause = (half.len() > 2).then(|| self.out.add_action(Action::pause(span.start)));
            pause.into_iter().chain(self.choice(half, span)).collect()
        });
        vec![Statement::If(Guard { test: None, keyword: Keyword::If, span }, yes, no)]
    }

    fn mirror(&mut self, id: ClaimId) -> Statement {
        self.mirrored.insert(id);
        let claim = self.out.claim(id);
        Statement::Assume(Assumption {
            condition: claim.condition,
            span: claim.span,
            provenance: Provenance::Mirror(id),
        })
    }
}

fn assume(condition: Term, span: Span) -> Statement {
    Statement::Assume(Assumption { condition, span, provenance: Provenance::Meaning })
}
