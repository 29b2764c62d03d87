//! A well-typed program, as both the interpreter and the verifier see it.
//!
//! Nothing is implicit here. Each thing that can go wrong is a [`Statement::Check`] of its own,
//! placed before the step that needs it, so expressions are plain total terms.

mod cfg;
mod claim;
mod concurrent;
mod measure;
mod procedure;

mod statement;
mod store;

use std::{collections::BTreeSet, rc::Rc};

use itertools::Itertools;

use crate::{
    base::Span,
    logic::{FunctionId, Op, Role, Sort, Symbol, Term, Terms, Width},
};

pub use self::{
    cfg::{Cfg, Instruction},
    claim::{Claim, ClaimId, ClaimKind, Part, PartId},
    concurrent::{Atomic, Branch, Concurrent, Lowering, Par, Symbols},
    procedure::{Call, Effect, Procedure},
    statement::{
        Guard, Jump, Keyword, Label, Layout, Loop, Notation, Statement, each_block, statements,
    },
    store::{Store, restrict, show, size},
};

#[derive(Clone, Default)]
pub struct Program {
    pub variables: Vec<Variable>,
    /// Whether arrays have lengths.
    pub lengths: bool,
    /// Every symbol of the state: variables, lengths, values on entry and saved measures.
    pub symbols: Vec<Symbol>,
    /// The symbols that are never negative.
    pub naturals: BTreeSet<Symbol>,
    /// Pairs of the symbol for `old(x)` and the one for `x`.
    pub olds: Vec<(Symbol, Symbol)>,
    /// Pairs of the symbol for `x'` and the one for `x`.
    pub primes: Vec<(Symbol, Symbol)>,
    /// What the environment of a program with a `rely` may change.
    pub exposed: BTreeSet<Symbol>,
    /// If this stands for a parallel program, which one and how.
    pub lowering: Option<Rc<Lowering>>,
    pub ghosts: BTreeSet<Symbol>,
    /// The variables that are abstract tests, and those whose final values do not matter.
    pub tests: BTreeSet<Symbol>,
    pub locals: BTreeSet<Symbol>,
    pub abstracts: Vec<Abstract>,
    pub definitions: Vec<Definition>,
    /// The procedures and lemmas of the file. The programs in this list have no list of their own.
    pub procedures: Rc<Vec<Procedure>>,
    /// Which of them this is the body of.
    pub unit: Option<usize>,
    pub precondition: Option<Assumption>,
    pub body: Vec<Statement>,
    pub actions: Vec<Action>,
    pub claims: Vec<Claim>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Nat,
    Machine(Width),
    /// All the values of a sort.
    Of(Sort),
}

impl Type {
    pub fn width(self) -> Option<Width> {
        if let Type::Machine(width) = self { Some(width) } else { None }
    }

    /// Whether each value of `other`, which has the same sort, is one of this.
    pub fn includes(self, other: Type) -> bool {
        self == other || matches!(self, Type::Of(_))
    }

    pub fn sort(self) -> Sort {
        if let Type::Of(sort) = self { sort } else { Sort::Int }
    }
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub symbol: Symbol,
    /// Where arrays have lengths, one for each index.
    pub lengths: Vec<Symbol>,
}

impl Variable {
    pub fn new(name: &str, ty: Type, has_lengths: bool, terms: &mut Terms) -> Self {
        let symbol = terms.fresh(name, ty.sort(), Role::Free);
        let words: &[&str] = match ty.sort().rank() {
            1 if has_lengths => &["len"],
            2 if has_lengths => &["rows", "cols"],
            _ => &[],
        };
        let length = |word| terms.fresh(&format!("{word}({name})"), Sort::Int, Role::Length);
        Variable { name: name.into(), ty, symbol, lengths: words.iter().map(length).collect() }
    }

    /// The variable whose symbols stand for this one's at another time.
    pub fn counterpart(
        &self,
        name: String,
        mut other: impl FnMut(Symbol) -> Option<Symbol>,
    ) -> Option<Self> {
        let (symbol, lengths) =
            (other(self.symbol)?, self.lengths.iter().copied().filter_map(other));
        Some(Variable { name, ty: self.ty, symbol, lengths: lengths.collect() })
    }

    /// The relation between the symbols of two values that are equal.
    pub fn equality(&self) -> Op {
        if self.lengths.is_empty() { Op::Eq } else { Op::SameList }
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> + use<> {
        std::iter::once(self.symbol).chain(self.lengths.clone())
    }
}

/// A function of the user's that has a body.
#[derive(Clone)]
pub struct Definition {
    pub function: FunctionId,
    pub name: Span,
    /// Empty if it is to be guessed.
    pub measure: Vec<Term>,
    /// Functions that call one another share a group. A group comes after those it calls.
    pub group: usize,
}

#[derive(Clone, Copy)]
pub struct Assumption {
    pub condition: Term,
    pub span: Span,
    pub provenance: Provenance,
}

/// Why something may be assumed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Provenance {
    /// The user says so.
    Written,
    /// It is part of what a parallel program or a guarded command means.
    Meaning,
    /// It is the range of the counter of a `for`, which no run can leave.
    Range,
    /// It is the condition of a claim that is proved elsewhere.
    Mirror(ClaimId),
}

impl Assumption {
    pub fn written(condition: Term, span: Span) -> Self {
        Assumption { condition, span, provenance: Provenance::Written }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ActionId(pub usize);

/// Simultaneous writes to distinct symbols. `None` writes any value.
#[derive(Clone)]
pub struct Action {
    pub writes: Vec<(Symbol, Option<Term>)>,
    pub span: Span,
    /// Whether no run can tell that it happened: it is `skip`, calls a lemma or saves a measure.
    pub ghost: bool,
    pub text: Text,
    /// The position of the abstract action that it is.
    pub stands_for: Option<usize>,
    /// What is known of the values that it chooses.
    pub effect: Option<Effect>,
    pub call: Option<Call>,
}

/// How an action stands in the program's text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Text {
    Whole,
    /// It starts or steps a `for`, or sets the results of a `return`.
    Part,
    /// It saves a measure or a bound, or is a pause.
    Absent,
}

/// An action that stands for any statement which meets its axioms.
#[derive(Clone)]
pub struct Abstract {
    pub name: String,
    pub axioms: Vec<Axiom>,
}

#[derive(Clone, Copy)]
pub struct Axiom {
    pub before: Term,
    pub after: Term,
    pub span: Span,
}

impl Action {
    pub fn new(writes: Vec<(Symbol, Option<Term>)>, span: Span, ghost: bool) -> Self {
        Action {
            writes,
            span,
            ghost,
            text: Text::Whole,
            stands_for: None,
            effect: None,
            call: None,
        }
    }

    /// A `skip` that is not in the text.
    pub fn pause(at: usize) -> Self {
        Action::added(Vec::new(), Span::new(at, at), true)
    }

    pub fn added(writes: Vec<(Symbol, Option<Term>)>, span: Span, ghost: bool) -> Self {
        Action { text: Text::Absent, ..Action::new(writes, span, ghost) }
    }

    pub fn is_pause(&self) -> bool {
        self.is_skip() && self.span.range().is_empty()
    }

    pub fn is_added(&self) -> bool {
        self.text == Text::Absent
    }

    /// For `a := new ...`, the lengths that it gives.
    pub fn allocated(&self, terms: &Terms) -> Option<Vec<Term>> {
        let [(array, None), (_, Some(_)), ..] = self.writes[..] else { return None };
        terms
            .sort_of(array)
            .is_array()
            .then(|| self.writes.iter().filter_map(|own| own.1).collect())
    }

    pub fn is_skip(&self) -> bool {
        self.ghost && self.writes.is_empty() && self.effect.is_none()
    }
}

impl Program {
    pub fn claim(&self, id: ClaimId) -> &Claim {
        &self.claims[id.0]
    }

    pub fn add_claim(&mut self, claim: Claim) -> ClaimId {
        self.claims.push(claim);
        ClaimId(self.claims.len() - 1)
    }

    pub fn add_action(&mut self, action: Action) -> Statement {
        self.actions.push(action);
        Statement::Act(ActionId(self.actions.len() - 1))
    }

    /// The symbols of the variables.
    pub fn named(&self) -> impl Iterator<Item = Symbol> {
        self.variables.iter().flat_map(Variable::symbols)
    }

    pub fn postcondition(&self) -> Option<&Claim> {
        self.claims.iter().rfind(|claim| claim.kind == ClaimKind::Postcondition)
    }

    pub fn part(&self, (claim, index): PartId) -> Part {
        self.claim(claim).parts[index]
    }

    /// The precondition, the guards and the assumptions.
    pub fn conditions(&self) -> impl Iterator<Item = Term> {
        statements(&[&self.body])
            .into_iter()
            .filter_map(Statement::condition)
            .chain(self.precondition.map(|precondition| precondition.condition))
    }

    /// In the order of the text.
    pub fn loops(&self) -> Vec<&Loop> {
        let loops = self.statements().into_iter().filter_map(Statement::as_loop);
        loops.sorted_by_key(|parts| parts.layout.opening).collect()
    }

    /// The loop that claims `entry` on arrival.
    pub fn loop_of(&self, entry: ClaimId) -> Option<&Loop> {
        self.loops().into_iter().find(|parts| parts.entry == entry)
    }

    /// Adds a clause to a loop's invariant.
    pub fn strengthen(&mut self, parts: &Loop, conjuncts: &[Term], terms: &mut Terms) {
        for id in [parts.entry, parts.preserved] {
            let claim = &mut self.claims[id.0];
            let part = |(at, &condition)| Part { condition, span: claim.span, leads: at == 0 };
            let added: Vec<Part> = conjuncts.iter().enumerate().map(part).collect();
            claim.parts.extend(added);
            claim.conjoin(terms);
        }
    }

    /// Makes a part of a loop's invariant say nothing. The others keep their numbers.
    pub fn retract(&mut self, parts: &Loop, index: usize, terms: &mut Terms) {
        for id in [parts.entry, parts.preserved] {
            self.claims[id.0].parts[index].condition = Term::TRUE;
            self.claims[id.0].conjoin(terms);
        }
    }

    /// Makes the symbol for `old(now)`.
    pub fn add_old(&mut self, now: Symbol, terms: &mut Terms) -> Symbol {
        let old = terms.fresh_like(now, terms.role(now));
        terms.rename(old, format!("old({})", terms.name(now)));
        terms.confine(old, terms.width(now));
        self.symbols.push(old);
        self.olds.push((old, now));
        if self.naturals.contains(&now) {
            self.naturals.insert(old);
        }
        old
    }

    pub fn action(&self, id: ActionId) -> &Action {
        &self.actions[id.0]
    }

    pub fn axioms(&self, action: &Action) -> &[Axiom] {
        action.stands_for.map_or(&[], |index| &self.abstracts[index].axioms)
    }

    /// The statements at any depth, the outer ones first.
    pub fn statements(&self) -> Vec<&Statement> {
        statements(&[&self.body])
    }

    /// The symbols that some statement writes.
    pub fn written(&self) -> BTreeSet<Symbol> {
        self.written_in(&[&self.body])
    }

    pub fn written_in(&self, blocks: &[&[Statement]]) -> BTreeSet<Symbol> {
        let actions = statements(blocks).into_iter().filter_map(Statement::action);
        actions.flat_map(|own| &self.action(own).writes).map(|write| write.0).collect()
    }

    /// That each `nat` and each length is at least 0, and in a lemma each machine integer in its range.
    pub fn natural_bounds(&self, terms: &mut Terms) -> Vec<Term> {
        let mut bounds = Vec::from_iter(
            self.naturals.iter().map(|&own| terms.app(Op::Ge, &[terms.symbol(own), Term::ZERO])),
        );
        for &symbol in &self.symbols {
            let width = terms.width(symbol).filter(|_| self.unit.is_some());
            bounds.extend(width.map(|width| terms.stated_range(width, terms.symbol(symbol))));
        }
        bounds
    }

    pub fn note_on_arrays(&self) -> Option<String> {
        let is_unbounded =
            !self.lengths && self.variables.iter().any(|variable| variable.ty.sort().is_array());
        is_unbounded.then(|| "the file never mentions `len`, so every integer is an index".into())
    }

    pub fn is_abstract(&self) -> bool {
        !self.tests.is_empty() || !self.abstracts.is_empty()
    }

    /// Whether it has abstract parts, and no variables.
    pub fn is_wholly_abstract(&self) -> bool {
        self.is_abstract()
            && self.symbols.len() == self.tests.len()
            && self.procedures.is_empty()
            && !self.statements().iter().any(|own| own.as_arm().is_some())
            && !self.is_concurrent()
    }

    /// The code alone, without the assertions, invariants and measures.
    pub fn bare(mut self) -> Self {
        let Program { body, actions, claims, .. } = &mut self;
        each_block(body, &mut |block| {
            block.retain(|statement| match statement {
                Statement::Act(action) => !actions[action.0].ghost,
                Statement::Check(claim) => claims[claim.0].is_fatal(),
                Statement::Assume(own) => own.provenance != Provenance::Range,
                _ => true,
            })
        });
        claims.iter_mut().filter(|claim| !claim.is_fatal()).for_each(|claim| claim.parts.clear());
        self
    }
}
