//! `if` in both of its forms, and the statements that leave a block.

use super::Checker;
use crate::{
    base::{Kind, Span, count, limits},
    front::imp::ast::{self, Expr},
    ir::{
        Action, Assumption, ClaimKind, Guard, Jump, Keyword, Label, Part, Provenance, Statement,
        Text,
    },
    logic::{Op, Term},
};

/// Without an action between them, EQUIVKAT would weigh all earlier guards for each arm.
const ARMS_PER_PAUSE: usize = 16;

#[derive(Default)]
pub struct Control {
    /// The blocks that are open, each with whether something leaves it.
    open: Vec<(Label, bool)>,
    labels: usize,
    /// The first statement of this program that has no meaning beside parallel steps, and its name.
    sequential: Option<(Span, &'static str)>,
    /// The bounds of a `for` that have been saved.
    pub copies: usize,
}

impl Checker<'_> {
    /// What `make` gives, in a block of its own if a `jump` leaves it.
    pub fn labelled(
        &mut self,
        jump: Jump,
        make: impl FnOnce(&mut Self) -> Vec<Statement>,
    ) -> Vec<Statement> {
        self.control.labels += 1;
        self.control.open.push((Label(self.control.labels, jump), false));
        let body = make(self);
        match self.control.open.pop() {
            Some((label, true)) => vec![Statement::Block(label, body)],
            _ => body,
        }
    }

    /// The statements of a program or a procedure.
    pub fn whole(
        &mut self,
        statements: &[ast::Statement],
        before: Option<&Expr>,
    ) -> Vec<Statement> {
        self.labelled(Jump::Return, |this| this.block(statements, before))
    }

    pub fn exit(&mut self, jump: Jump, values: &[Expr], span: Span, out: &mut Vec<Statement>) {
        let Some(open) = self.control.open.iter_mut().rfind(|own| own.0.1 == jump) else {
            let message = format!("this `{}` is not in a loop", jump.word());
            return self.error(
                Kind::Syntax,
                span,
                message,
                "to leave the program or the procedure, write `return`",
            );
        };
        open.1 = true;
        let label = open.0;
        self.note_sequential(span, jump.word());
        let results = self.own_procedure().map_or(&[][..], |own| &own.results);
        if values.len() == results.len() && !values.is_empty() {
            let target = |own: &crate::ir::Variable| ast::Target {
                name: ast::Name::implied(&own.name, span),
                indices: Vec::new(),
                span,
            };
            self.assignment(&Vec::from_iter(results.iter().map(target)), values, span, out);
            self.make_part(out);
        } else if !values.is_empty() {
            let (message, hint) = match self.own_procedure() {
                Some(own) => (
                    format!(
                        "`{}` returns {}, not {}",
                        own.name,
                        count(results.len(), "value"),
                        values.len()
                    ),
                    "give one value for each name after `returns`",
                ),
                None => (
                    "a program returns no value".into(),
                    "assign it to a variable, and then `return`",
                ),
            };
            self.error(Kind::Type, span, message, hint);
        }
        out.push(Statement::Exit(label, span));
    }

    /// Notes that the action which ends `out` is only part of a statement.
    pub fn make_part(&mut self, out: &[Statement]) {
        out.last()
            .and_then(Statement::action)
            .into_iter()
            .for_each(|own| self.program.actions[own.0].text = Text::Part);
    }

    pub fn note_sequential(&mut self, span: Span, name: &'static str) {
        self.control.sequential.get_or_insert((span, name));
    }

    /// Call this at the end of each program and procedure.
    pub fn forbid_in_parallel(&mut self, body: &[Statement]) {
        let is_parallel = crate::ir::statements(&[body])
            .iter()
            .any(|own| matches!(own, Statement::Concurrent(_)));
        if let Some((span, name)) = self.control.sequential.take().filter(|_| is_parallel) {
            let message = format!(
                "`{name}` cannot stand beside `par`, `atomic` or `rely`, whose rules need each step written out"
            );
            self.error(
                Kind::Type,
                self.keyword(span),
                message,
                "say it with `while` and `if`, or move it into a procedure, whose call is one step",
            );
        }
    }

    pub fn guard(
        &mut self,
        guard: &ast::Guard,
        keyword: Keyword,
        out: &mut Vec<Statement>,
    ) -> Guard {
        match guard {
            ast::Guard::Any(span) => Guard { test: None, keyword, span: *span },
            ast::Guard::Test(expr) => {
                let test = self.condition(expr, out);
                let test = if keyword == Keyword::Until { self.terms.not(test) } else { test };
                Guard { test: Some(test), keyword, span: expr.span }
            }
        }
    }

    pub fn conditional(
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

    /// A guarded `if`, which fails if no guard holds.
    pub fn alternatives(
        &mut self,
        arms: &[(Expr, Vec<ast::Statement>)],
        span: Span,
        out: &mut Vec<Statement>,
    ) {
        self.note_sequential(span, "if B -> C");
        let guards = Vec::from_iter(arms.iter().map(|own| self.condition(&own.0, out)));
        let (condition, span) = (self.terms.series(Op::Or, &guards), self.keyword(span));
        out.push(Statement::Check(self.claim(
            ClaimKind::Guard,
            span,
            vec![Part { condition, span, leads: true }],
            false,
        )));
        out.extend(self.choice(arms, &guards, span));
    }

    /// Any arm whose guard holds, given that one does.
    pub fn choice(
        &mut self,
        arms: &[(Expr, Vec<ast::Statement>)],
        guards: &[Term],
        span: Span,
    ) -> Vec<Statement> {
        let assume = |condition, span| {
            Statement::Assume(Assumption { condition, span, provenance: Provenance::Meaning })
        };
        let (mut rest, mut later) = (vec![assume(Term::FALSE, span)], Term::FALSE);
        self.open_arms += arms.len();
        if self.open_arms > limits::ARMS {
            self.too_deep(span);
        }
        let bodies = Vec::from_iter(arms.iter().map(|own| self.block(&own.1, None)));
        self.open_arms -= arms.len();
        for (at, mut body) in bodies.into_iter().enumerate().rev() {
            let span = arms[at].0.span;
            body.insert(0, assume(guards[at], span));
            rest = vec![Statement::If(
                Guard { test: None, keyword: Keyword::Arm([guards[at], later]), span },
                body,
                rest,
            )];
            if at % ARMS_PER_PAUSE == ARMS_PER_PAUSE - 1 {
                rest.insert(0, self.program.add_action(Action::pause(span.start)));
            }
            later = self.terms.fold(Op::Or, &[guards[at], later]);
        }
        rest
    }
}
