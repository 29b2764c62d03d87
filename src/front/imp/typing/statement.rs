//! Statements become actions, checks and control flow. Here each loop is given its invariant.

use indexmap::IndexMap;

use super::{
    Checker,
    expression::{Context, Operand},
};
use crate::{
    base::{Finding, Kind, Span, count, limits},
    front::imp::ast::{self, Expr, ExprKind, Series, StatementKind},
    ir::{
        self, Action, Assumption, Claim, ClaimId, ClaimKind, Guard, Keyword, Loop, Part, Statement,
        Type,
    },
    logic::{Op, Sort, Symbol, Term},
};

/// Without an action between them, EQUIVKAT would weigh all earlier guards for each arm.
const ARMS_PER_PAUSE: usize = 16;

/// The new value of each symbol, or `None` for any value.
pub type Writes = IndexMap<Symbol, Option<Term>>;

/// Where a loop's invariant is written, and the body less those assertions.
struct Layout<'e> {
    entry: Vec<&'e Expr>,
    preserved: Vec<&'e Expr>,
    body: &'e [ast::Statement],
    /// The assertion that was taken from the head of the body.
    head: Option<&'e Expr>,
    in_braces: bool,
}

impl<'e> Layout<'e> {
    /// `head` is the first statement of `body`, if that is a copy of the invariant.
    fn new(clauses: Vec<&'e Expr>, body: &'e [ast::Statement], head: Option<&'e Expr>) -> Self {
        let (body, in_braces) = (&body[usize::from(head.is_some())..], head.is_some());
        Layout { entry: clauses.clone(), preserved: clauses, body, head, in_braces }
    }
}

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
        let mut body = self.block(&statements[usize::from(pre.is_some())..], pre);
        body.extend(post.map(|post| self.check(ClaimKind::Postcondition, post, false)));
        (precondition, body)
    }

    /// `before` is the assertion just before the block, if there is one.
    pub fn block<'e>(
        &mut self,
        statements: &'e [ast::Statement],
        mut before: Option<&'e Expr>,
    ) -> Vec<Statement> {
        let mut out = Vec::new();
        for (at, statement) in statements.iter().enumerate() {
            self.statements += 1;
            if self.statements == limits::STATEMENTS + 1 {
                let message =
                    format!("the program passes the limit of {} statements", limits::STATEMENTS);
                self.errors.push(Finding::error(Kind::Limit, statement.span, message));
            }
            // The loop will claim its invariant itself.
            let is_invariant = statements
                .get(at + 1)
                .is_some_and(|next| self.is_tableau(statement.annotation(), next));
            if !is_invariant && self.statements <= limits::STATEMENTS {
                self.statement(statement, before, &mut out);
            }
            before = statement.annotation();
        }
        out
    }

    fn statement(
        &mut self,
        statement: &ast::Statement,
        before: Option<&Expr>,
        out: &mut Vec<Statement>,
    ) {
        let span = statement.span;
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
            StatementKind::Assign(targets, values) => {
                let writes = self.code(out, |this| this.writes(targets, values));
                let writes =
                    self.upsetting_tests(targets.iter().map(|target| &target.name), writes);
                out.push(self.action(writes, span, false));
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
            StatementKind::While { guard, invariants, measure, body } => {
                let layout = match &invariants[..] {
                    [] if self.is_tableau(before, statement) => self.tableau(before, body),
                    [] => headed(body),
                    clauses => Layout::new(clauses.iter().collect(), body, None),
                };
                let mut first = Vec::new();
                let guard = self.guard(guard, Keyword::While, &mut first);
                let body = self.block(layout.body, layout.head);
                let parts = self.looped(&layout, guard.span.end, first, guard, body);
                out.push(self.measured(parts, measure));
            }
            StatementKind::Repeat { measure, body, guard, again_if } => {
                let layout = Layout { in_braces: true, ..headed(body) };
                let mut first = self.block(layout.body, layout.head);
                let keyword = if *again_if { Keyword::DoWhile } else { Keyword::Until };
                let guard = self.guard(guard, keyword, &mut first);
                let opening = measure.last().map_or(self.keyword(span), |last| last.span).end;
                let parts = self.looped(&layout, opening, first, guard, Vec::new());
                out.push(self.measured(parts, measure));
            }
        }
    }

    fn conditional(
        &mut self,
        keyword: Keyword,
        arms: &[(ast::Guard, Vec<ast::Statement>)],
        otherwise: &[ast::Statement],
        span: Span,
        out: &mut Vec<Statement>,
    ) {
        match arms.split_first() {
            None => out.extend(self.block(otherwise, None)),
            Some(_) if self.open_arms >= limits::ARMS => self.too_deep(span),
            Some(((guard, block), rest)) => {
                let guard = self.guard(guard, keyword, out);
                if keyword == Keyword::Elif && self.open_arms.is_multiple_of(ARMS_PER_PAUSE) {
                    out.push(self.program.add_action(Action::pause(guard.span.start)));
                }
                self.open_arms += 1;
                let (yes, mut no) = (self.block(block, None), Vec::new());
                self.conditional(Keyword::Elif, rest, otherwise, span, &mut no);
                self.open_arms -= 1;
                out.push(Statement::If(guard, yes, no));
            }
        }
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
        self.code(out, |this| this.expect(test, Sort::Bool))
    }

    fn guard(&mut self, guard: &ast::Guard, keyword: Keyword, out: &mut Vec<Statement>) -> Guard {
        match guard {
            ast::Guard::Any(span) => Guard { test: None, keyword, span: *span },
            ast::Guard::Test(expr) => {
                let test = self.condition(expr, out);
                let test = if keyword == Keyword::Until { self.terms.not(test) } else { test };
                Guard { test: Some(test), keyword, span: expr.span }
            }
        }
    }

    fn writes(&mut self, targets: &[ast::Target], values: &[Expr]) -> Writes {
        let indices: Vec<_> = targets
            .iter()
            .map(|target| Some(self.operand_for(target, target.index.as_ref()?, Sort::Int).term))
            .collect();
        let mut operands = Vec::new();
        for (target, value) in targets.iter().zip(values) {
            let whole = self.scope[&target.name.text].ty.sort();
            let sort = if target.index.is_some() { Sort::Int } else { whole };
            operands.push((self.operand_for(target, value, sort), value.span));
        }

        let mut writes = Writes::new();
        for ((target, index), (operand, span)) in targets.iter().zip(indices).zip(operands) {
            let variable = self.scope[&target.name.text].clone();
            match index {
                None => {
                    if variable.ty == Type::Nat {
                        self.require_natural(operand.term, span);
                    }
                    writes.insert(variable.symbol, Some(operand.term));
                    writes.extend(variable.length.map(|length| (length, operand.length)));
                }
                Some(_) if variable.ty != Type::Array => {
                    let name = &target.name;
                    self.mismatch(name.span, Some(name), variable.ty.sort(), Sort::Array);
                }
                Some(index) => {
                    // An earlier target of this assignment may have changed the array.
                    let so_far = |symbol| {
                        writes.get(&symbol).copied().flatten().unwrap_or(self.terms.symbol(symbol))
                    };
                    let array = Operand {
                        term: so_far(variable.symbol),
                        length: variable.length.map(so_far),
                    };
                    self.require_index(array, index, target.span);
                    let stored = self.terms.app(Op::Store, &[array.term, index, operand.term]);
                    writes.insert(variable.symbol, Some(stored));
                }
            }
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

    fn formula(&mut self, expr: &Expr) -> Term {
        let parts = self.parts(expr);
        self.conjunction(&parts)
    }

    pub fn conjunction(&mut self, parts: &[Part]) -> Term {
        self.terms.all(&parts.iter().map(|part| part.condition).collect::<Vec<_>>())
    }

    fn parts(&mut self, clause: &Expr) -> Vec<Part> {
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

    fn same(&mut self, a: Option<&Expr>, b: Option<&Expr>) -> bool {
        a.zip(b).is_some_and(|(a, b)| self.formula(a) == self.formula(b))
    }

    /// Whether `statement` is a `while` without clauses whose body ends in the assertion `before`.
    fn is_tableau(&mut self, before: Option<&Expr>, statement: &ast::Statement) -> bool {
        let StatementKind::While { invariants, body, .. } = &statement.kind else { return false };
        invariants.is_empty() && self.same(before, body.last().and_then(ast::Statement::annotation))
    }

    fn tableau<'e>(&mut self, before: Option<&'e Expr>, body: &'e [ast::Statement]) -> Layout<'e> {
        let (body, last) = body.split_at(body.len() - 1);
        let head = headed(body).head.filter(|&head| self.same(before, Some(head)));
        let preserved = last[0].annotation().into_iter().collect();
        Layout { preserved, in_braces: true, ..Layout::new(Vec::from_iter(before), body, head) }
    }

    fn looped(
        &mut self,
        layout: &Layout,
        opening: usize,
        first: Vec<Statement>,
        guard: Guard,
        second: Vec<Statement>,
    ) -> Loop {
        let mut claim = |kind, clauses: &[&Expr]| {
            let span =
                clauses.first().zip(clauses.last()).map_or(guard.span, |(a, b)| a.span.to(b.span));
            let parts = clauses.iter().flat_map(|clause| self.parts(clause)).collect();
            self.claim(kind, span, parts, true)
        };
        let entry = claim(ClaimKind::InvariantEntry, &layout.entry);
        let preserved = claim(ClaimKind::InvariantPreserved, &layout.preserved);
        let claims = [entry, preserved].map(|claim| self.program.claim(claim));
        let written = claims.iter().filter(|claim| !claim.parts.is_empty()).map(|claim| claim.span);
        let mut copies: Vec<Span> = written.chain(layout.head.map(|head| head.span)).collect();
        copies.sort_unstable();
        copies.dedup();
        let layout = ir::Layout { copies, in_braces: layout.in_braces, opening };
        Loop { entry, preserved, first, guard, second, layout, scope: None }
    }

    fn measured(&mut self, mut parts: Loop, measure: &[Expr]) -> Statement {
        self.context = Context::Assertion { old: false };
        let measure: Vec<_> =
            measure.iter().map(|own| (self.expect(own, Sort::Int), own.span)).collect();
        self.program.measure(&mut parts, &measure, None, &mut self.terms);
        Statement::Loop(parts)
    }
}

/// The layout in which the assertion at the head of the body, if any, is the invariant.
fn headed(body: &[ast::Statement]) -> Layout<'_> {
    let head = body.first().and_then(ast::Statement::annotation);
    Layout::new(Vec::from_iter(head), body, head)
}
