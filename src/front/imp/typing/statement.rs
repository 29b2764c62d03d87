//! Blocks and simple statements become actions and checks.

use StatementKind::*;
use indexmap::IndexMap;

use super::{
    Checker, declared_twice,
    expression::{Context, Operand},
};
use crate::{
    base::{Finding, Kind, Span, count, limits},
    front::imp::ast::{self, Expr, ExprKind, Series, StatementKind},
    ir::{Action, Assumption, Claim, ClaimId, ClaimKind, Keyword, Part, Statement, Type},
    logic::{Sort, Symbol, Term},
};

/// The new value of each symbol, or `None` for any value.
pub type Writes = IndexMap<Symbol, Option<Term>>;

impl Checker<'_> {
    /// The precondition and the body.
    pub fn program(
        &mut self,
        statements: &[ast::Statement],
    ) -> (Option<Assumption>, Vec<Statement>) {
        // A lone assertion is the postcondition: as a precondition it would be "verified" unread.
        let post = statements.last().and_then(ast::Statement::annotation);
        let statements = &statements[..statements.len() - usize::from(post.is_some())];
        let pre = statements.first().and_then(ast::Statement::annotation);
        let precondition = pre.map(|pre| self.assumption(pre));
        self.program.precondition = precondition;
        let mut body = self.whole(&statements[usize::from(pre.is_some())..], pre);
        body.extend(post.map(|post| self.check(ClaimKind::Postcondition, post, false)));
        (precondition, body)
    }

    /// `before` is the assertion just before the block, if there is one.
    pub fn block<'e>(
        &mut self,
        statements: &'e [ast::Statement],
        mut before: Option<&'e Expr>,
    ) -> Vec<Statement> {
        let (mut out, declared) = (Vec::new(), self.declared.len());
        for (at, statement) in statements.iter().enumerate() {
            self.statements += 1;
            if self.statements == limits::STATEMENTS + 1 {
                let message =
                    format!("the program passes the limit of {} statements", limits::STATEMENTS);
                self.errors.push(Finding::error(Kind::Limit, statement.span, message));
            }
            // The loop will claim its invariant itself.
            let is_invariant =
                statements.get(at + 1).is_some_and(|next| self.is_invariant(statement, next));
            if !is_invariant && self.statements <= limits::STATEMENTS {
                self.statement(statement, before, &mut out);
            }
            before = statement.annotation();
        }
        self.declared.truncate(declared);
        out
    }

    pub fn statement(
        &mut self,
        statement: &ast::Statement,
        before: Option<&Expr>,
        out: &mut Vec<Statement>,
    ) {
        let span = statement.span;
        if !self.may_stand_here(statement) {
            return;
        }
        match &statement.kind {
            StatementKind::Skip => out.push(self.action(IndexMap::new(), span, true)),
            StatementKind::Perform(name) => out.push(self.perform(name)),
            StatementKind::Call(targets, name, arguments) => {
                _ = self.procedure_call(targets, name, arguments, span, out)
            }
            StatementKind::Par(branches) => out.push(self.par(branches, span)),
            StatementKind::Atomic(guard, body) => out.push(self.atomic(guard.as_ref(), body, span)),
            StatementKind::TooDeep => self.too_deep(span),
            StatementKind::Assign(targets, values) if targets.len() != values.len() => {
                let (wanted, given) =
                    (count(targets.len(), "target"), count(values.len(), "value"));
                let message = format!("{wanted} cannot take {given}");
                self.error(Kind::Type, span, message, "give one value for each target");
            }
            StatementKind::Assign(targets, values) => self.assignment(targets, values, span, out),
            StatementKind::Declare(name, ty, value) => {
                self.declaration(name, ty.as_ref());
                let target =
                    ast::Target { name: name.clone(), indices: Vec::new(), span: name.span };
                self.assignment(&[target], std::slice::from_ref(value), span, out);
            }
            StatementKind::Havoc(names) => {
                let writes =
                    names.iter().map(|name| (self.scope[&name.text].symbol, None)).collect();
                let writes = self.upsetting_tests(names.iter(), writes);
                out.push(self.action(writes, span, false));
            }
            StatementKind::Annotation(claim) | StatementKind::Assert(claim) => {
                let cuts = statement.annotation().is_some();
                out.push(self.check(ClaimKind::Assertion, claim, cuts));
            }
            StatementKind::Assume(condition) => {
                out.push(Statement::Assume(self.assumption(condition)))
            }
            StatementKind::If(arms, otherwise) => {
                self.conditional(Keyword::If, arms, otherwise, span, out)
            }
            StatementKind::Guarded(arms) => self.alternatives(arms, span, out),
            StatementKind::Loop(parts) => self.looped(parts, before, out),
            StatementKind::Exit(jump, values) => self.exit(*jump, values, span, out),
        }
    }

    /// The proof of a lemma changes nothing and assumes nothing.
    fn may_stand_here(&mut self, statement: &ast::Statement) -> bool {
        let fits = !self.is_in_proof()
            || matches!(
                statement.kind,
                Skip | Annotation(_) | Assert(_) | If(..) | Call(..) | TooDeep
            );
        if !fits {
            self.error(
                Kind::Type,
                statement.span,
                "a proof holds only `assert`, `if` and calls of lemmas",
                "for a loop, call the lemma itself",
            );
        }
        fits
    }

    fn is_in_proof(&self) -> bool {
        self.own_procedure().is_some_and(|own| own.is_lemma)
    }

    /// A name is one variable throughout its program, so an inner `var` could not hide an outer one.
    fn declaration(&mut self, name: &ast::Name, ty: Option<&ast::Name>) {
        let first = self.declared.iter().find(|own| own.text == name.text).map(|own| own.span);
        self.errors.extend(
            first
                .or(self.constants.get(&name.text).map(|own| own.1))
                .map(|first| declared_twice(name, first)),
        );
        if let Some(ty) = ty
            && self.type_named(ty) != self.scope[&name.text].ty
        {
            self.error(
                Kind::Type,
                ty.span,
                format!("`{}` has another type elsewhere", name.text),
                "a variable keeps one type throughout; use another name",
            );
        }
        self.declared.push(name.clone());
    }

    pub fn assignment(
        &mut self,
        targets: &[ast::Target],
        values: &[Expr],
        span: Span,
        out: &mut Vec<Statement>,
    ) {
        let writes = self.code(out, |this| match (targets, values) {
            ([target], [Expr { kind: ExprKind::New(ty, lengths), span, .. }])
                if target.indices.is_empty() =>
            {
                let array = this.scope[&target.name.text].clone();
                let lengths = this.allocation(&array, ty, lengths, *span).into_iter().map(Some);
                array.symbols().zip(std::iter::once(None).chain(lengths)).collect()
            }
            _ => this.writes(targets, values),
        });
        let writes = self.upsetting_tests(targets.iter().map(|target| &target.name), writes);
        out.push(self.action(writes, span, false));
    }

    /// Checks program code, and puts its safety checks in `out`.
    pub fn code<T>(&mut self, out: &mut Vec<Statement>, check: impl FnOnce(&mut Self) -> T) -> T {
        self.context = Context::Code { reached: Term::TRUE, checks: Vec::new() };
        let result = check(self);
        if let Context::Code { checks, .. } = &mut self.context {
            out.extend(checks.drain(..).map(Statement::Check));
        }
        result
    }

    pub fn condition(&mut self, test: &Expr, out: &mut Vec<Statement>) -> Term {
        if self.is_in_proof() {
            return self.formula(test);
        }
        self.code(out, |this| this.expect(test, Sort::Bool))
    }

    fn writes(&mut self, targets: &[ast::Target], values: &[Expr]) -> Writes {
        let mut indices = Vec::new();
        for target in targets {
            indices.push(Vec::from_iter(
                target.indices.iter().map(|own| self.operand_for(target, own, Sort::Int).term),
            ));
        }
        let mut operands = Vec::new();
        for (target, value) in targets.iter().zip(values) {
            let whole = self.scope[&target.name.text].ty.sort();
            let sort = target.indices.iter().try_fold(whole, |own, _| own.element());
            if !whole.is_array() && sort.is_none() {
                self.mismatch(target.name.span, Some(&target.name), whole, Sort::ARRAY);
            } else if ![0, whole.rank()].contains(&target.indices.len()) {
                let message = format!(
                    "`{}` takes {}",
                    target.name.text,
                    ["one index", "two indices"][whole.rank() - 1]
                );
                let error = Finding::error(Kind::Type, target.span, message)
                    .hint("an array takes the same number of indices throughout, and at most two");
                self.errors.push(
                    self.uses
                        .reason(&target.name.text)
                        .into_iter()
                        .fold(error, |error, own| error.related(own, "as here")),
                );
            }
            let Some(sort) = sort else { return Writes::new() };
            operands.push((self.operand_for(target, value, sort), value.span));
        }
        let mut writes = Writes::new();
        for ((target, indices), (operand, span)) in targets.iter().zip(indices).zip(operands) {
            let variable = self.scope[&target.name.text].clone();
            if indices.is_empty() {
                if variable.ty == Type::Nat {
                    self.require_natural(operand.term, span);
                }
                let operand =
                    Operand { term: self.converted(operand.term, variable.ty).term, ..operand };
                writes.extend(variable.symbols().zip(operand.terms().map(Some)));
                continue;
            }
            // An earlier target of this assignment may have changed the array.
            let so_far = |&symbol: &Symbol| {
                writes.get(&symbol).copied().flatten().unwrap_or(self.terms.symbol(symbol))
            };
            let array = Operand {
                term: so_far(&variable.symbol),
                lengths: variable.lengths.iter().map(so_far).collect(),
                width: None,
            };
            writes.insert(
                variable.symbol,
                Some(self.stored(&array, &indices, operand.term, target.span)),
            );
        }
        writes
    }

    pub fn action(&mut self, writes: Writes, span: Span, ghost: bool) -> Statement {
        self.program.add_action(Action::new(writes.into_iter().collect(), span, ghost))
    }

    pub fn claim(&mut self, kind: ClaimKind, span: Span, parts: Vec<Part>, cuts: bool) -> ClaimId {
        self.program.add_claim(Claim { cuts, ..Claim::new(kind, span, parts, &mut self.terms) })
    }

    fn check(&mut self, kind: ClaimKind, claim: &Expr, cuts: bool) -> Statement {
        let parts = self.parts(claim);
        Statement::Check(self.claim(kind, claim.span, parts, cuts))
    }

    fn assumption(&mut self, expr: &Expr) -> Assumption {
        Assumption::written(self.formula(expr), expr.span)
    }

    pub fn formula(&mut self, expr: &Expr) -> Term {
        let parts = self.parts(expr);
        self.conjunction(&parts)
    }

    pub fn conjunction(&mut self, parts: &[Part]) -> Term {
        self.terms.all(&parts.iter().map(|part| part.condition).collect::<Vec<_>>())
    }

    pub fn parts(&mut self, clause: &Expr) -> Vec<Part> {
        self.context = Context::Assertion { old: false };
        self.conjuncts(clause)
    }

    pub fn conjuncts(&mut self, clause: &Expr) -> Vec<Part> {
        let (mut conjuncts, mut waiting) = (Vec::new(), vec![clause]);
        while let Some(expr) = waiting.pop() {
            match &expr.kind {
                ExprKind::Series(Series::And, operands) => waiting.extend(operands.iter().rev()),
                ExprKind::Chain(operands, relations) => {
                    conjuncts.extend(self.links(operands, relations).unwrap_or_default())
                }
                _ => conjuncts.push((self.expect(expr, Sort::Bool), expr.span)),
            }
        }
        let part = |(at, (condition, span))| Part { condition, span, leads: at == 0 };
        conjuncts.into_iter().enumerate().map(part).collect()
    }
}
