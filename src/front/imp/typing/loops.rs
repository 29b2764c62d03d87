//! Every kind of loop becomes the one of the program form, and is given its invariant.

use super::{Checker, expression::Context, statement::Writes};
use crate::{
    base::{Finding, Kind, Span},
    front::imp::{
        ast::{self, Expr, Head, StatementKind},
        print,
    },
    ir::{
        self, Action, Assumption, ClaimKind, Guard, Jump, Keyword, Loop, Notation, Provenance,
        Statement, Type,
    },
    logic::{Op, Printer, Role, Sort, Term},
};

/// Where a loop's invariant is written, and the body less those assertions.
struct Layout<'e> {
    entry: Vec<&'e Expr>,
    preserved: Vec<&'e Expr>,
    body: &'e [ast::Statement],
    /// The assertion that was taken from the head of the body.
    head: Option<&'e Expr>,
    notation: Notation,
}

impl<'e> Layout<'e> {
    /// `head` is the first statement of `body`, if that is a copy of the invariant.
    fn new(clauses: Vec<&'e Expr>, body: &'e [ast::Statement], head: Option<&'e Expr>) -> Self {
        let (body, notation) =
            if head.is_some() { (&body[1..], Notation::Braces) } else { (body, Notation::Clause) };
        Layout { entry: clauses.clone(), preserved: clauses, body, head, notation }
    }

    /// The assertion at the head of the body, if any, is the invariant.
    fn headed(body: &'e [ast::Statement]) -> Self {
        let head = body.first().and_then(ast::Statement::annotation);
        Layout::new(Vec::from_iter(head), body, head)
    }
}

/// A loop before it has its claims.
struct Parts {
    first: Vec<Statement>,
    guard: Guard,
    second: Vec<Statement>,
    header: Option<String>,
    range: Option<[Term; 2]>,
}

impl Parts {
    fn new(first: Vec<Statement>, guard: Guard, second: Vec<Statement>) -> Self {
        Parts { first, guard, second, header: None, range: None }
    }
}

impl Checker<'_> {
    pub fn looped(&mut self, written: &ast::Loop, before: Option<&Expr>, out: &mut Vec<Statement>) {
        let ast::Loop { head, header, start, invariants, measure, body } = written;
        let mut layout = match &invariants[..] {
            [] if self.is_tableau(before, written) => self.tableau(before, body),
            [] => Layout::headed(body),
            clauses => Layout::new(clauses.iter().collect(), body, None),
        };
        let opening = match head {
            Head::Repeat { .. }
                if measure.first().is_none_or(|own| own.span.start > header.start) =>
            {
                layout.notation = Notation::Braces;
                measure.last().map_or(*header, |last| last.span).end
            }
            Head::Repeat { .. } | Head::Guarded(_) => {
                layout.notation = Notation::Label;
                header.start
            }
            _ => header.end,
        };
        let (declared, start) = (self.declared.len(), *start);
        let whole = self.labelled(Jump::Break, |this| {
            let Parts { first, guard, second, header, range } =
                this.parts_of(written, &layout, out);
            let [entry, preserved] = this.invariant(&layout, guard.span);
            let claims = [entry, preserved].map(|claim| this.program.claim(claim));
            let written =
                claims.iter().filter(|claim| !claim.parts.is_empty()).map(|claim| claim.span);
            let mut copies: Vec<Span> = written.chain(layout.head.map(|head| head.span)).collect();
            copies.sort_unstable();
            copies.dedup();
            let layout = ir::Layout {
                copies,
                notation: layout.notation,
                header,
                opening,
                start,
                snapshots: Vec::new(),
            };
            let mut parts = Loop {
                entry,
                preserved,
                first,
                guard,
                second,
                layout,
                range,
                must_end: false,
                scope: None,
            };
            this.context = Context::Assertion { old: false };
            let measure: Vec<_> =
                measure.iter().map(|own| (this.expect(own, Sort::Int), own.span)).collect();
            this.program.measure(&mut parts, &measure, None, &mut this.terms);
            vec![Statement::Loop(parts)]
        });
        self.declared.truncate(declared);
        out.extend(whole);
    }

    /// What comes before the loop goes to `out`.
    fn parts_of(
        &mut self,
        written: &ast::Loop,
        layout: &Layout,
        out: &mut Vec<Statement>,
    ) -> Parts {
        let body = |this: &mut Self| {
            this.labelled(Jump::Continue, |this| this.block(layout.body, layout.head))
        };
        let (mut first, span) = (Vec::new(), written.header);
        match &written.head {
            Head::While(guard) => {
                let guard = self.guard(guard, Keyword::While, &mut first);
                Parts::new(first, guard, body(self))
            }
            Head::Repeat { guard, again_if } => {
                first = body(self);
                let guard = self.guard(
                    guard,
                    if *again_if { Keyword::DoWhile } else { Keyword::Until },
                    &mut first,
                );
                Parts::new(first, guard, Vec::new())
            }
            Head::Guarded(arms) => {
                self.note_sequential(span, "do B -> C");
                let guards =
                    Vec::from_iter(arms.iter().map(|own| self.condition(&own.0, &mut first)));
                let guard = Guard {
                    test: Some(self.terms.series(Op::Or, &guards)),
                    keyword: Keyword::While,
                    span,
                };
                Parts::new(
                    first,
                    guard,
                    self.labelled(Jump::Continue, |this| this.choice(arms, &guards, span)),
                )
            }
            Head::Stepped { first: start, guard, step } => {
                self.note_sequential(span, "for");
                let part =
                    |this: &mut Self, statements: &[ast::Statement], out: &mut Vec<Statement>| {
                        for own in statements {
                            this.statement(own, None, out);
                            this.make_part(out);
                        }
                    };
                part(self, start, out);
                let (guard, mut second) =
                    (self.guard(guard, Keyword::While, &mut first), body(self));
                part(self, step, &mut second);
                Parts {
                    header: Some(print::canonical(&self.source.text()[span.range()])),
                    ..Parts::new(first, guard, second)
                }
            }
            Head::Counted { counter, ends, rises } => {
                self.note_sequential(span, "for");
                let values =
                    self.code(out, |this| ends.each_ref().map(|own| this.expect(own, Sort::Int)));
                let second = body(self);
                self.counted(
                    counter,
                    [0, 1].map(|at| (values[at], ends[at].span)),
                    *rises,
                    second,
                    out,
                )
            }
        }
    }

    /// The range of the counter is assumed, and the loop is taken to end. Both rest on what is checked
    /// here: that the body writes neither the counter nor the bounds.
    fn counted(
        &mut self,
        name: &ast::Name,
        ends: [(Term, Span); 2],
        rises: bool,
        mut second: Vec<Statement>,
        out: &mut Vec<Statement>,
    ) -> Parts {
        let (variable, span) = (self.scope[&name.text].clone(), name.span.to(ends[1].1));
        if variable.ty.sort() != Sort::Int {
            self.mismatch(name.span, Some(name), variable.ty.sort(), Sort::Int);
            return Parts::new(
                Vec::new(),
                Guard { test: None, keyword: Keyword::While, span },
                second,
            );
        }
        if variable.ty.width().is_some() {
            let hint = "declare it `int`, or write `for (i = a; i <= b; i++)`, which may wrap";
            self.error(Kind::Type, name.span, "the counter of this `for` cannot be a machine integer, since it steps past its bound", hint);
        }
        self.context = Context::Code { reached: Term::TRUE, checks: Vec::new() };
        self.forbid_ghost(name, variable.symbol);
        let actions = ir::statements(&[&second])
            .into_iter()
            .filter_map(Statement::action)
            .map(|own| self.program.action(own));
        if let Some(writer) = actions
            .filter(|own| own.writes.iter().any(|own| own.0 == variable.symbol))
            .min_by_key(|own| own.span)
        {
            let message = format!("this writes `{}`, which is the counter of a `for`", name.text);
            let error = Finding::error(Kind::Type, writer.span, message)
                .related(span, "only the loop steps it");
            self.errors.push(error.hint("use another variable, or write the loop with `while`"));
        }

        let mut written = self.program.written_in(&[&second]);
        written.extend(self.program.tests.iter().chain([&variable.symbol]));
        let [(from, first), (to, last)] = [0, 1].map(|at| {
            let (value, place) = ends[at];
            if self.terms.symbols(&[value]).iter().all(|own| !written.contains(own)) {
                return (value, print::canonical(&self.source.text()[place.range()]));
            }
            let copy = self.copy_of_bound(
                &format!("{}_{}", name.text, ["first", "last"][at]),
                value,
                place,
                out,
            );
            (copy, Printer::show(&self.terms, copy))
        });

        let (counter, stride) =
            (self.terms.symbol(variable.symbol), self.terms.int(if rises { 1 } else { -1 }));
        let (next, past) =
            (self.terms.fold(Op::Add, &[counter, stride]), self.terms.fold(Op::Add, &[to, stride]));
        for (value, out) in [(from, out), (next, &mut second)] {
            if variable.ty == Type::Nat {
                self.code(out, |this| this.require_natural(value, span));
            }
            let writes = self.upsetting_tests(
                [name].into_iter(),
                Writes::from([(variable.symbol, Some(value))]),
            );
            out.push(self.action(writes, span, false));
            self.make_part(out);
        }

        let mut order = |a, b| self.terms.fold(Op::Le, &if rises { [a, b] } else { [b, a] });
        let (has_begun, goes_on, is_near, has_values) =
            (order(from, counter), order(counter, to), order(counter, past), order(from, to));
        let cases = [is_near, self.terms.app(Op::Eq, &[counter, from])];
        let known = [has_begun, self.terms.fold(Op::Or, &cases)];
        let assumption =
            Assumption { condition: self.terms.all(&known), span, provenance: Provenance::Range };
        let sides = [counter, self.terms.fold(Op::Ite, &[has_values, past, from])];
        let inside = if rises { [has_begun, goes_on] } else { [goes_on, has_begun] };
        let range = Some([self.terms.all(&inside), self.terms.app(Op::Eq, &sides)]);
        let header = Some(format!(
            "for {} := {first} {} {last}",
            name.text,
            if rises { "to" } else { "downto" }
        ));
        Parts {
            first: vec![Statement::Assume(assumption)],
            guard: Guard { test: Some(goes_on), keyword: Keyword::While, span },
            second,
            header,
            range,
        }
    }

    fn copy_of_bound(
        &mut self,
        stem: &str,
        value: Term,
        span: Span,
        out: &mut Vec<Statement>,
    ) -> Term {
        self.control.copies += 1;
        let mut name = format!("{stem}{}", self.control.copies);
        while self.source.text().contains(&name) {
            name.push('_');
        }
        let copy = self.terms.fresh(&name, Sort::Int, Role::Free);
        self.program.symbols.push(copy);
        out.push(self.program.add_action(Action::added(vec![(copy, Some(value))], span, false)));
        self.terms.symbol(copy)
    }

    /// The claims on arrival and after an iteration.
    fn invariant(&mut self, layout: &Layout, guard: Span) -> [ir::ClaimId; 2] {
        [
            (ClaimKind::InvariantEntry, &layout.entry),
            (ClaimKind::InvariantPreserved, &layout.preserved),
        ]
        .map(|(kind, clauses)| {
            let span =
                clauses.first().zip(clauses.last()).map_or(guard, |(a, b)| a.span.to(b.span));
            let mut parts = Vec::new();
            for clause in clauses {
                let known = self.errors.len();
                parts.extend(self.parts(clause));
                let is_number = |own: &&mut Finding| {
                    own.span() == clause.span && own.message.contains("is an `int`")
                };
                if let Some(error) = self.errors[known..].iter_mut().find(is_number) {
                    error.hint = Some(format!(
                        "an invariant is true or false; for a measure, write `decreases {}`",
                        self.source.excerpt(clause.span)
                    ));
                }
            }
            self.claim(kind, span, parts, true)
        })
    }

    fn same(&mut self, a: Option<&Expr>, b: Option<&Expr>) -> bool {
        a.zip(b).is_some_and(|(a, b)| self.formula(a) == self.formula(b))
    }

    /// Whether it is a `while` without clauses whose body ends in the assertion `before`.
    fn is_tableau(
        &mut self,
        before: Option<&Expr>,
        ast::Loop { head, invariants, body, .. }: &ast::Loop,
    ) -> bool {
        matches!(head, Head::While(_))
            && invariants.is_empty()
            && self.same(before, body.last().and_then(ast::Statement::annotation))
    }

    /// Whether `statement` is an assertion that the `next` loop takes as its invariant.
    pub fn is_invariant(&mut self, statement: &ast::Statement, next: &ast::Statement) -> bool {
        matches!(&next.kind, StatementKind::Loop(own) if self.is_tableau(statement.annotation(), own))
    }

    fn tableau<'e>(&mut self, before: Option<&'e Expr>, body: &'e [ast::Statement]) -> Layout<'e> {
        let (body, last) = body.split_at(body.len() - 1);
        let head = Layout::headed(body).head.filter(|&head| self.same(before, Some(head)));
        let preserved = last[0].annotation().into_iter().collect();
        Layout {
            preserved,
            notation: Notation::Braces,
            ..Layout::new(Vec::from_iter(before), body, head)
        }
    }
}
