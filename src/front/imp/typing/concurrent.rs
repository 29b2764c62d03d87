//! `par`, `atomic`, `await`, the relations that branches promise, and ghost variables.

use super::{
    Checker,
    expression::{Context, Operand},
    extent,
};
use crate::{
    base::{Kind, Span},
    front::imp::ast::{self, Declaration, Expr},
    ir::{Assumption, Atomic, Branch, ClaimId, ClaimKind, Concurrent, Loop, Par, Part, Statement},
    logic::{Sort, Symbol, Term},
};

/// What the statement at hand is inside of.
#[derive(Default)]
pub struct Surroundings {
    /// The numbers of the branches, from the outermost.
    branches: Vec<String>,
    is_atomic: bool,
    /// Whether the code at hand only computes a ghost.
    is_ghostly: bool,
}

impl Checker<'_> {
    /// Call this once the variables are known. Two programs are not compared on their ghosts.
    pub fn ghosts(&mut self, declarations: &[Declaration]) {
        for declaration in declarations {
            let Declaration::Ghosts(names, _) = declaration else { continue };
            let variables = names.iter().map(|name| &self.scope[&name.text]);
            self.program.ghosts.extend(variables.flat_map(|variable| variable.symbols()));
        }
        self.program.locals.extend(&self.program.ghosts);
    }

    pub fn forbid_ghost(&mut self, name: &ast::Name, symbol: Symbol) {
        if matches!(self.context, Context::Code { .. })
            && !self.surroundings.is_ghostly
            && self.program.ghosts.contains(&symbol)
        {
            let message = format!(
                "`{}` is a ghost, so no guard, argument or real variable may depend on it",
                name.text
            );
            let hint = "declare it with `var` if the program needs it";
            self.error(Kind::Type, name.span, message, hint);
        }
    }

    /// An index or a value in an assignment to `target`.
    pub fn operand_for(&mut self, target: &ast::Target, expr: &Expr, sort: Sort) -> Operand {
        self.surroundings.is_ghostly =
            self.program.ghosts.contains(&self.scope[&target.name.text].symbol);
        let operand = self.operand(expr, sort);
        self.surroundings.is_ghostly = false;
        operand
    }

    pub fn primed(&mut self, operand: &Expr, span: Span) -> Option<Operand> {
        let (message, hint) = match self.context {
            Context::Relation { primed: false } => {
                self.context = Context::Relation { primed: true };
                let operand = self.expression(operand);
                self.context = Context::Relation { primed: false };
                return operand;
            }
            Context::Relation { .. } => ("this has two primes", "a relation is between two states"),
            _ => crate::front::imp::STRAY_PRIME,
        };
        self.error(Kind::Syntax, span, message, hint);
        None
    }

    pub fn prime(&mut self, now: Symbol) -> Term {
        let known = self.program.primes.iter().find(|pair| pair.1 == now).map(|pair| pair.0);
        let primed = known.unwrap_or_else(|| {
            let primed = self.terms.fresh_like(now, self.terms.role(now));
            self.terms.rename(primed, format!("{}'", self.terms.name(now)));
            self.terms.confine(primed, self.terms.width(now));
            self.program.symbols.push(primed);
            self.program.primes.push((primed, now));
            primed
        });
        self.terms.symbol(primed)
    }

    /// All the relies and all the guarantees, each as one claim.
    fn promises<'p>(
        &mut self,
        promises: impl Iterator<Item = &'p ast::Promise> + Clone,
        are_annotations: bool,
    ) -> [Option<ClaimId>; 2] {
        [ClaimKind::Rely, ClaimKind::Guarantee].map(|kind| {
            self.context = Context::Relation { primed: false };
            let own =
                promises.clone().filter(|promise| promise.is_rely == (kind == ClaimKind::Rely));
            let parts: Vec<Part> =
                own.flat_map(|promise| self.conjuncts(&promise.relation)).collect();
            Some(self.claim(kind, extent(&parts)?, parts, are_annotations))
        })
    }

    /// The body of a program, as a branch of its own if the file has a `rely` or a `guarantee`.
    pub fn in_environment(&mut self, file: &ast::File, body: Vec<Statement>) -> Vec<Statement> {
        let [rely, guarantee] = self.promises(file.promises(), false);
        let Some(first) = rely.or(guarantee).filter(|_| !body.is_empty()) else { return body };
        self.forbid_abstract_steps(&body);
        if let Some(rely) = rely {
            // A name that only assertions use is a logical variable, and lengths stay as with `havoc`.
            let (program, used) =
                (&self.program, self.program.mentioned_in(&body, false, &self.terms));
            let related = self.terms.symbols(&[program.claim(rely).condition]);
            let is_primed = |symbol: &Symbol| {
                program.primes.iter().any(|(primed, now)| now == symbol && related.contains(primed))
            };
            let variables = program.variables.iter().map(|variable| variable.symbol);
            self.program.exposed = variables
                .filter(|own| is_primed(own) || used.contains(own) && !program.ghosts.contains(own))
                .collect();
        }
        let branches = vec![Branch { name: "program".into(), rely, guarantee, body }];
        let span = self.program.claim(first).span;
        vec![Statement::Concurrent(Concurrent::Par(Par { branches, is_whole: true, span }))]
    }

    /// A branch's steps must be known, and an abstract action stands for any number of them.
    fn forbid_abstract_steps(&mut self, block: &[Statement]) {
        for statement in block {
            match statement {
                Statement::Act(action) if self.program.action(*action).stands_for.is_some() => self.error(
                    Kind::Type,
                    self.program.action(*action).span,
                    "an abstract action may take many steps, and its axioms say nothing of the states between them",
                    "put it inside `atomic(...)` if it is one step",
                ),
                Statement::If(_, a, b) | Statement::Loop(Loop { first: a, second: b, .. }) => {
                    [a, b].into_iter().for_each(|inner| self.forbid_abstract_steps(inner));
                }
                _ => {}
            }
        }
    }

    fn forbid_in_atomic(&mut self, word: &str, span: Span) {
        if self.surroundings.is_atomic {
            let message =
                format!("`{word}` cannot stand inside `atomic` or `await`, which are one step");
            self.error(Kind::Type, self.keyword(span), message, "move it out");
        }
    }

    /// The word that opens a statement.
    pub fn keyword(&self, span: Span) -> Span {
        let word = self.source.text()[span.range()].split(|c: char| !c.is_alphabetic()).next();
        Span::new(span.start, span.start + word.map_or(0, str::len))
    }

    pub fn par(&mut self, written: &[ast::Branch], span: Span) -> Statement {
        self.forbid_in_atomic("par", span);
        let mut branches = Vec::new();
        for (number, branch) in (1..).zip(written) {
            self.surroundings.branches.push(format!("{number}"));
            let [rely, guarantee] = self.promises(branch.promises.iter(), true);
            let name = format!("branch {}", self.surroundings.branches.join("."));
            let body = self.block(&branch.body, None);
            self.forbid_abstract_steps(&body);
            branches.push(Branch { name, rely, guarantee, body });
            self.surroundings.branches.pop();
        }
        let span = self.keyword(span);
        Statement::Concurrent(Concurrent::Par(Par { branches, is_whole: false, span }))
    }

    pub fn atomic(
        &mut self,
        guard: Option<&Expr>,
        body: &[ast::Statement],
        span: Span,
    ) -> Statement {
        let mut checks = Vec::new();
        let guard = guard.map(|guard| {
            self.forbid_in_atomic("await", span);
            Assumption::written(self.condition(guard, &mut checks), guard.span)
        });
        let outer = std::mem::replace(&mut self.surroundings.is_atomic, true);
        let body = self.block(body, None);
        self.surroundings.is_atomic = outer;
        Statement::Concurrent(Concurrent::Atomic(Atomic { checks, guard, body, span }))
    }
}
