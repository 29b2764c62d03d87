//! A program as the commands of `Imp.v`, with the annotations that its derivation needs.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::forms::{self, Forms};
use crate::{
    base::Span,
    ir::{self, Action, ClaimId, ClaimKind, Jump, Keyword, Program, Provenance, Statement},
    logic::{Op, Role, Sort, Symbol, Term, Terms, Values},
};

/// A formula that must be proved, with what it is for.
#[derive(Clone, Copy)]
pub struct Goal {
    pub formula: Term,
    pub purpose: Purpose,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Claim(ClaimKind),
    /// That a `nat`, a length or a machine integer is in its range.
    Typing,
}

pub enum Command {
    Assign(Vec<(Symbol, Term)>, Span),
    Havoc(Symbol, Span),
    Assume(Vec<Term>, Span),
    Assert(Vec<Goal>, Span),
    /// With no test, either arm may run.
    If(Option<Term>, Vec<Command>, Vec<Command>, Span),
    Loop(Loop),
    Catch(Jump, Vec<Command>),
    Jump(Jump),
    Call(Call),
    /// The last two are steps of the proof alone.
    Lemma(usize, Vec<Term>),
    Snapshot(Vec<(Symbol, Term)>),
}

/// Repeats its body until that jumps. It stands alone in a `Catch` of `break`.
pub struct Loop {
    pub body: Vec<Command>,
    /// The conjuncts of its invariant, as owed on entry and after an iteration.
    pub invariant: [Vec<Goal>; 2],
    pub measure: Vec<Term>,
    pub written: Vec<Symbol>,
    pub span: Span,
}

pub struct Call {
    pub procedure: usize,
    /// The callee's variables with their values, and the caller's with the callee's that they take.
    pub arguments: Vec<(Symbol, Term)>,
    pub results: Vec<(Symbol, Symbol)>,
    pub span: Span,
}

/// The program, a procedure or a lemma.
pub struct Unit {
    pub variables: Vec<Symbol>,
    /// For each `old(x)`, that `x`.
    pub olds: Vec<(Symbol, Symbol)>,
    pub requires: Vec<Goal>,
    pub ensures: Vec<Goal>,
    pub body: Vec<Command>,
}

struct Translator<'t> {
    program: &'t Program,
    terms: &'t mut Terms,
    forms: &'t mut Forms,
    lengths: FxHashMap<Symbol, Vec<Symbol>>,
    snapshots: BTreeSet<Symbol>,
    /// The symbols that the commands write, and the formulas that they check or assume.
    written: BTreeSet<Symbol>,
    stated: Vec<Term>,
}

impl Unit {
    pub fn new(program: &Program, terms: &mut Terms, forms: &mut Forms) -> Self {
        let lengths =
            program.variables.iter().map(|own| (own.symbol, own.lengths.clone())).collect();
        let snapshots = program
            .loops()
            .into_iter()
            .flat_map(|own| &own.layout.snapshots)
            .map(|own| own.0)
            .collect();
        let (written, stated) = Default::default();
        let mut this = Translator { program, terms, forms, lengths, snapshots, written, stated };

        let (code, mut ensures) = match program.body.split_last() {
            Some((&Statement::Check(last), code))
                if matches!(
                    program.claim(last).kind,
                    ClaimKind::Postcondition | ClaimKind::Lemma
                ) =>
            {
                (code, this.goals(last))
            }
            _ => (&program.body[..], Vec::new()),
        };
        let mut body = this.block(code, &[]);
        let mut variables =
            Vec::from_iter(program.named().filter(|own| !this.snapshots.contains(own)));
        let (start, own) =
            (program.precondition.map_or(Span::default(), |own| own.span), program.own_procedure());
        let inputs = own.map_or(variables.clone(), ir::Procedure::parameter_symbols);

        let mut requires = this.typing(inputs.iter().copied(), start);
        let now =
            Values::from_iter(program.olds.iter().map(|&(old, now)| (old, this.terms.symbol(now))));
        for formula in
            program.precondition.map_or(Vec::new(), |own| this.terms.conjuncts(own.condition))
        {
            let formula = this.formula(formula);
            let formula = this.forms.value(this.terms, formula, &now);
            requires.push(Goal {
                formula,
                purpose: Purpose::Claim(ClaimKind::Precondition),
                span: start,
            });
        }
        if let Some(own) = own {
            ensures.splice(..0, this.typing(own.result_symbols(), own.span));
        }

        // Only a variable can bring an `old` value to an assertion inside.
        let mentioned = this.terms.symbols(&this.stated);
        let saves = Vec::from_iter(
            program
                .olds
                .iter()
                .filter(|own| mentioned.contains(&own.0))
                .map(|&(old, now)| (old, this.terms.symbol(now))),
        );
        this.written.extend(saves.iter().map(|own| own.0));
        body.splice(..0, (!saves.is_empty()).then_some(Command::Assign(saves, start)));
        let locals =
            this.typing(variables.iter().copied().filter(|own| !inputs.contains(own)), start);
        body.splice(..0, assumed(&locals, own.map_or(start, |own| own.span)));
        variables.extend(Vec::from_iter(
            this.written.into_iter().filter(|own| !variables.contains(own)),
        ));
        Unit { variables, olds: program.olds.clone(), requires, ensures, body }
    }
}

/// A Boolean of the code, or its negation, as a formula.
fn stated(terms: &mut Terms, premise: Term) -> Term {
    match terms.as_app(premise) {
        Some((Op::Not, &[inner])) => {
            let inner = stated(terms, inner);
            terms.not(inner)
        }
        _ => forms::as_computed(terms, premise).unwrap_or(premise),
    }
}

fn assumed(facts: &[Goal], span: Span) -> Option<Command> {
    (!facts.is_empty())
        .then(|| Command::Assume(facts.iter().map(|own| own.formula).collect(), span))
}

impl Translator<'_> {
    fn formula(&mut self, term: Term) -> Term {
        self.forms.lower(self.terms, term, None)
    }

    fn code(&mut self, term: Term) -> Term {
        self.forms.lower(self.terms, term, Some(&self.lengths))
    }

    fn goals(&mut self, id: ClaimId) -> Vec<Goal> {
        let claim = self.program.claim(id);
        let parts = claim.parts.iter().filter(|own| own.condition != Term::TRUE);
        let goal = |part: &ir::Part| Goal {
            formula: self.formula(part.condition),
            purpose: Purpose::Claim(claim.kind),
            span: part.span,
        };
        parts.map(goal).collect()
    }

    fn typing(&mut self, symbols: impl IntoIterator<Item = Symbol>, span: Span) -> Vec<Goal> {
        let goal = |symbol| {
            let value = self.terms.symbol(symbol);
            let formula = match self.terms.width(symbol) {
                Some(width) => self.terms.stated_range(width, value),
                None if self.program.naturals.contains(&symbol) => {
                    self.terms.app(Op::Ge, &[value, Term::ZERO])
                }
                None => return None,
            };
            Some(Goal { formula, purpose: Purpose::Typing, span })
        };
        symbols.into_iter().filter_map(goal).collect()
    }

    /// `then` are the expressions that are worked out right after it.
    fn block(&mut self, block: &[Statement], then: &[Term]) -> Vec<Command> {
        let mut out = Vec::new();
        for (at, statement) in block.iter().enumerate() {
            match statement {
                Statement::Act(action) => self.action(self.program.action(*action), &mut out),
                Statement::Check(id) => {
                    let next = block[at..].iter().find(|own| !matches!(own, Statement::Check(_)));
                    let code = next.map_or(then.to_vec(), |own| self.expressions(own));
                    out.extend(self.check(*id, &code));
                }
                Statement::Assume(own) if own.provenance == Provenance::Range => {}
                Statement::Assume(own) => {
                    let facts = Vec::from_iter(
                        self.terms
                            .conjuncts(own.condition)
                            .into_iter()
                            .map(|own| self.formula(own)),
                    );
                    self.stated.extend(&facts);
                    out.push(Command::Assume(facts, own.span));
                }
                Statement::If(guard, yes, no) => out.push(match statement.as_arm() {
                    Some(_) => self.arms(statement),
                    None => {
                        let test = guard.test.map(|own| self.code(own));
                        Command::If(test, self.block(yes, &[]), self.block(no, &[]), guard.span)
                    }
                }),
                Statement::Loop(parts) => {
                    out.push(Command::Catch(Jump::Break, vec![Command::Loop(self.looped(parts))]))
                }
                Statement::Block(label, body) if label.1 == Jump::Break => {
                    out.extend(self.block(body, &[]))
                }
                Statement::Block(label, body) => {
                    out.push(Command::Catch(label.1, self.block(body, &[])))
                }
                Statement::Exit(label, _) => out.push(Command::Jump(label.1)),
                Statement::Concurrent(_) => unreachable!("only a sequential program gets here"),
            }
        }
        out
    }

    fn expressions(&self, statement: &Statement) -> Vec<Term> {
        match statement {
            Statement::If(guard, ..) => Vec::from_iter(guard.test),
            Statement::Act(action) if !self.program.action(*action).ghost => {
                let Action { writes, call, .. } = self.program.action(*action);
                let arguments = call.iter().flat_map(|own| own.arguments.clone());
                writes.iter().filter_map(|own| own.1).chain(arguments).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The premises and the conclusions of a formula, with `index` for the variable of its first quantifier.
    fn clause(&mut self, mut formula: Term, index: Symbol) -> (BTreeSet<Term>, BTreeSet<Term>) {
        let (mut given, mut index) = (BTreeSet::new(), Some(self.terms.symbol(index)));
        loop {
            formula = match (self.terms.as_app(formula), index) {
                (Some((Op::Forall(bound), &[body])), Some(value)) => {
                    index = None;
                    forms::at(self.terms, body, bound, value)
                }
                (Some((Op::Implies, &[premise, rest])), _) => {
                    let premise = stated(self.terms, premise);
                    given.extend(self.terms.conjuncts(premise));
                    rest
                }
                _ => return (given, self.terms.conjuncts(formula).into_iter().collect()),
            };
        }
    }

    /// A division or an index needs no assertion if the semantics asks as much of the `code` after it.
    fn check(&mut self, id: ClaimId, code: &[Term]) -> Option<Command> {
        let claim = self.program.claim(id);
        if claim.callee.is_some() || claim.kind == ClaimKind::Termination {
            return None;
        }
        if matches!(claim.kind, ClaimKind::Division | ClaimKind::Index) && claim.function.is_none()
        {
            let (claimed, index) =
                (self.code(claim.condition), self.terms.fresh("k", Sort::Int, Role::Bound));
            let (given, facts) = self.clause(claimed, index);
            for &own in code {
                let own = self.code(own);
                for demand in self.forms.demands(self.terms, own, claim.kind) {
                    let (guards, demanded) = self.clause(demand, index);
                    if guards.is_subset(&given) && facts.is_subset(&demanded) {
                        return None;
                    }
                }
            }
        }
        let goals = self.goals(id);
        self.stated.extend(goals.iter().map(|own| own.formula));
        (!goals.is_empty()).then_some(Command::Assert(goals, claim.span))
    }

    fn action(&mut self, action: &Action, out: &mut Vec<Command>) {
        let span = action.span;
        if let Some(call) = &action.call {
            let callee = &self.program.procedures[call.procedure];
            if callee.is_lemma {
                let arguments = call.arguments.iter().map(|&own| self.formula(own)).collect();
                return out.push(Command::Lemma(call.procedure, arguments));
            }
            let values = call.arguments.iter().map(|&own| self.code(own));
            let arguments = callee.parameter_symbols().into_iter().zip(values).collect();
            let results =
                action.writes.iter().map(|own| own.0).zip(callee.result_symbols()).collect();
            return out.push(Command::Call(Call {
                procedure: call.procedure,
                arguments,
                results,
                span,
            }));
        }
        if action.ghost {
            return;
        }
        let values =
            Vec::from_iter(action.writes.iter().filter_map(|own| Some((own.0, self.code(own.1?)))));
        if values.iter().any(|own| self.snapshots.contains(&own.0)) {
            return out.push(Command::Snapshot(values));
        }
        self.written.extend(action.writes.iter().map(|own| own.0));
        out.extend((!values.is_empty()).then_some(Command::Assign(values, span)));
        let chosen = action.writes.iter().filter(|own| own.1.is_none()).map(|own| own.0);
        out.extend(chosen.clone().map(|own| Command::Havoc(own, span)));
        out.extend(assumed(&self.typing(chosen, span), span));
    }

    /// A choice among arms, each of which stops the runs that its guard does not let in.
    fn arms(&mut self, statement: &Statement) -> Command {
        let Some((guard, arm, later)) = statement.as_arm() else {
            unreachable!("the caller has asked")
        };
        let (test, blocked) =
            (self.code(guard.condition), Command::Assume(vec![Term::FALSE], guard.span));
        let own = Command::If(Some(test), self.block(&arm[1..], &[]), vec![blocked], guard.span);
        match later.last().filter(|own| own.as_arm().is_some()) {
            Some(next) => Command::If(None, vec![own], vec![self.arms(next)], guard.span),
            None => own,
        }
    }

    fn looped(&mut self, parts: &ir::Loop) -> Loop {
        let (span, test) = (parts.guard.span, parts.guard.test);
        let mut body = self.block(&parts.first, test.as_slice());
        let (second, leave) = (self.block(&parts.second, &[]), vec![Command::Jump(Jump::Break)]);
        body.push(match test.and_then(|own| self.terms.as_app(own)) {
            Some((Op::Not, &[until])) if parts.guard.keyword == Keyword::Until => {
                Command::If(Some(self.code(until)), leave, second, span)
            }
            _ => Command::If(test.map(|own| self.code(own)), second, leave, span),
        });

        let is_variable = |own: &Symbol| {
            self.written.contains(own)
                || self.program.named().any(|named| named == *own) && !self.snapshots.contains(own)
        };
        let written = Vec::from_iter(parts.written(self.program).into_iter().filter(is_variable));
        let range = parts.first.iter().find_map(|own| match own {
            Statement::Assume(own) if own.provenance == Provenance::Range => Some(own.condition),
            _ => None,
        });
        let invariant = [parts.entry, parts.preserved].map(|id| {
            let (mut all, purpose) = (
                self.typing(written.iter().copied(), span),
                Purpose::Claim(self.program.claim(id).kind),
            );
            for own in range.map_or(Vec::new(), |own| self.terms.conjuncts(own)) {
                all.push(Goal { formula: self.formula(own), purpose, span });
            }
            [all, self.goals(id)].concat()
        });
        let [entry, mut preserved] = invariant;
        // An outline may word its two copies alike and yet have the verifier split them differently.
        if entry.iter().map(|own| own.formula).ne(preserved.iter().map(|own| own.formula)) {
            let purpose = Purpose::Claim(ClaimKind::InvariantPreserved);
            preserved = entry.iter().map(|own| Goal { purpose, ..*own }).collect();
        }
        let measure = self.measure(parts).into_iter().map(|own| self.formula(own)).collect();
        Loop { body, invariant: [entry, preserved], measure, written, span }
    }

    /// What an iteration saves first. A `for` has none, and needs only the gap in its guard.
    fn measure(&mut self, parts: &ir::Loop) -> Vec<Term> {
        let actions = parts.first.iter().chain(&parts.second).filter_map(Statement::action);
        let mut saves = actions
            .map(|own| self.program.action(own))
            .filter(|own| own.ghost && own.is_added() && !own.writes.is_empty());
        match (saves.next(), parts.guard.test.and_then(|own| self.terms.as_app(own))) {
            (_, Some((Op::Le, &[low, high]))) if parts.range.is_some() => {
                let gap = [high, self.terms.app(Op::Neg, &[low])];
                vec![self.terms.app(Op::Add, &gap)]
            }
            (Some(save), _) => save.writes.iter().filter_map(|own| own.1).collect(),
            _ => vec![Term::ZERO],
        }
    }
}
