//! IMP as it was written: names are text, and every node has its span.

mod binder;
mod expression;

pub use self::{binder::*, expression::*};
use itertools::Itertools;

use super::lexer;
use crate::base::{Span, limits};

pub use crate::ir::Jump;

#[derive(Debug, Default)]
pub struct File {
    pub declarations: Vec<Declaration>,
    /// Of each declaration.
    pub spans: Vec<Span>,
    pub body: Vec<Statement>,
    /// How many statements at its start are `var x := e` among the declarations.
    pub initial: usize,
}

impl File {
    /// An assertion after the declarations is the precondition, unless it speaks of their first values.
    pub fn with_precondition_first(mut self) -> Self {
        let (first, rest) = self.body.split_at(self.initial);
        let is_set = |own: &Expr| {
            own.as_name().is_some_and(|name| {
                first.iter().filter_map(Statement::declared).any(|own| own.0.text == name.text)
            })
        };
        if let [next, _, ..] = rest
            && next.annotation().is_some_and(|own| !own.contains(&is_set))
        {
            self.body[..=self.initial].rotate_right(1);
        }
        self
    }

    pub fn promises(&self) -> impl Iterator<Item = &Promise> + Clone {
        self.declarations.iter().filter_map(|declaration| match declaration {
            Declaration::Promise(promise) => Some(promise),
            _ => None,
        })
    }

    /// With the lemmas.
    pub fn procedures(&self) -> impl Iterator<Item = &Procedure> {
        self.declarations.iter().filter_map(|declaration| match declaration {
            Declaration::Procedure(procedure) => Some(procedure),
            _ => None,
        })
    }

    pub fn functions(&self) -> impl Iterator<Item = &Function> {
        self.declarations.iter().filter_map(|declaration| match declaration {
            Declaration::Function(function) => Some(function),
            _ => None,
        })
    }
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl Name {
    pub fn read(text: &str, span: Span) -> Self {
        Name { text: lexer::normalise(&text[span.range()]).into_owned(), span }
    }

    /// A name that is not in the text as it stands.
    pub fn implied(text: &str, span: Span) -> Self {
        Name { text: text.into(), span }
    }

    /// Whether this is `word`, in lower case or in capitals as with keywords.
    pub fn spells(&self, word: &str) -> bool {
        lexer::spells(&self.text, word)
    }
}

#[derive(Debug)]
pub enum Declaration {
    /// The names, and their type.
    Variables(Vec<Name>, Name),
    Ghosts(Vec<Name>, Name),
    /// The name, its type if one is given, and its value.
    Constant(Name, Option<Name>, Expr),
    Promise(Promise),
    Function(Function),
    Procedure(Procedure),
    Locals(Vec<Name>),
    Tests(Vec<Name>),
    Actions(Vec<Name>),
    Axiom(Expr, Name, Expr),
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    /// Each name with its type.
    pub parameters: Vec<(Name, Name)>,
    pub result: Name,
    pub body: Option<Expr>,
    pub requires: Vec<Expr>,
    pub measure: Vec<Expr>,
    pub span: Span,
    /// Whether it stands for the same declaration in both of two compared files.
    pub is_shared: bool,
}

impl Function {
    pub fn new(
        name: Name,
        parameters: Vec<(Name, Name)>,
        result: Name,
        definition: Option<(Expr, Vec<Clause>)>,
        span: Span,
    ) -> Self {
        let ((body, clauses), mut requires, mut measure) =
            (definition.unzip(), Vec::new(), Vec::new());
        for clause in clauses.into_iter().flatten() {
            match clause {
                Clause::Decreases(list) => measure.extend(list),
                Clause::Requires(own) => requires.push(own),
                _ => {}
            }
        }
        Function { name, parameters, result, body, requires, measure, span, is_shared: false }
    }

    /// Whether its body speaks of `len`, so that it can take only arrays that have one.
    pub fn measures_arrays(&self) -> bool {
        let is_len =
            |own: &Expr| matches!(&own.kind, ExprKind::Call(name, _) if name.spells("len"));
        self.body.as_ref().is_some_and(|body| body.contains(&is_len))
    }
}

/// A `rely` or a `guarantee`.
#[derive(Debug)]
pub struct Promise {
    pub is_rely: bool,
    pub relation: Expr,
}

#[derive(Debug)]
pub struct Branch {
    pub promises: Vec<Promise>,
    pub body: Vec<Statement>,
}

/// A procedure, or a lemma, whose body is its proof.
#[derive(Debug)]
pub struct Procedure {
    pub name: Name,
    pub parameters: Vec<(Name, Name)>,
    pub results: Vec<(Name, Name)>,
    pub clauses: Vec<Clause>,
    pub is_lemma: bool,
    pub body: Option<Vec<Statement>>,
    /// All but the body.
    pub header: Span,
}

#[derive(Debug)]
pub enum Clause {
    Requires(Expr),
    Ensures(Expr),
    Decreases(Vec<Expr>),
    Variables(Vec<(Name, Name)>),
    Modifies(Vec<Name>),
}

impl Procedure {
    pub fn modified(&self) -> impl Iterator<Item = &Name> {
        self.clauses
            .iter()
            .flat_map(|own| if let Clause::Modifies(names) = own { &names[..] } else { &[] })
    }

    /// The parameters, the results and the declared variables, each with its type.
    pub fn typed_names(&self) -> impl Iterator<Item = &(Name, Name)> {
        let locals = self.clauses.iter().flat_map(|clause| match clause {
            Clause::Variables(names) => &names[..],
            _ => &[],
        });
        self.parameters.iter().chain(&self.results).chain(locals)
    }
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
    depth: u32,
}

#[derive(Debug)]
pub enum StatementKind {
    Skip,
    /// An abstract action.
    Perform(Name),
    Assign(Vec<Target>, Vec<Expr>),
    /// `var x := e`, perhaps with a type.
    Declare(Name, Option<Name>, Expr),
    Call(Vec<Target>, Name, Vec<Expr>),
    /// `{ P }`
    Annotation(Expr),
    Assert(Expr),
    Assume(Expr),
    Havoc(Vec<Name>),
    If(Vec<(Guard, Vec<Statement>)>, Vec<Statement>),
    /// `if B -> C [] ... fi`
    Guarded(Vec<(Expr, Vec<Statement>)>),
    Loop(Box<Loop>),
    /// With the values of a `return`.
    Exit(Jump, Vec<Expr>),
    Par(Vec<Branch>),
    /// With a condition, `await`.
    Atomic(Option<Expr>, Vec<Statement>),
    /// Stands for a statement nested too deeply, so that no later pass overflows the stack.
    TooDeep,
}

#[derive(Debug)]
pub struct Loop {
    pub head: Head,
    /// Of the keyword and the rest of the head.
    pub header: Span,
    /// Where its text starts, with any clauses that stand before the keyword.
    pub start: usize,
    pub invariants: Vec<Expr>,
    pub measure: Vec<Expr>,
    pub body: Vec<Statement>,
}

#[derive(Debug)]
pub enum Head {
    While(Guard),
    /// `do ... while`, or with `again_if` false, `repeat ... until`.
    Repeat {
        guard: Guard,
        again_if: bool,
    },
    /// `for i := a to b`, or `downto`.
    Counted {
        counter: Name,
        ends: [Expr; 2],
        rises: bool,
    },
    /// The `for` of C.
    Stepped {
        first: Vec<Statement>,
        guard: Guard,
        step: Vec<Statement>,
    },
    /// `do B -> C [] ... od`
    Guarded(Vec<(Expr, Vec<Statement>)>),
}

/// An invariant, or a measure.
pub type LoopClause = Result<Expr, Vec<Expr>>;

impl Loop {
    pub fn new(head: Head, header: Span, clauses: Vec<LoopClause>, body: Vec<Statement>) -> Self {
        let start = header.start;
        Loop { head, header, start, invariants: Vec::new(), measure: Vec::new(), body }
            .after(start, clauses)
    }

    /// With more clauses before its own.
    pub fn after(mut self, start: usize, clauses: Vec<LoopClause>) -> Self {
        self.start = start;
        let (invariants, measures): (Vec<_>, Vec<_>) = clauses.into_iter().partition_result();
        self.invariants.splice(..0, invariants);
        self.measure.splice(..0, measures.concat());
        self
    }
}

impl StatementKind {
    /// `x += e` and its like.
    pub fn update(target: Target, operator: Series, operand: Expr) -> Self {
        let whole = Expr::new(ExprKind::Variable(target.name.clone()), target.name.span);
        let old = Expr::indexed(whole, target.indices.clone(), target.span);
        let span = target.span.to(operand.span);
        StatementKind::Assign(
            vec![target],
            vec![Expr::new(ExprKind::Series(operator, vec![old, operand]), span)],
        )
    }

    pub fn blocks(&self) -> Vec<&[Statement]> {
        fn arms<T>(arms: &[(T, Vec<Statement>)]) -> Vec<&[Statement]> {
            arms.iter().map(|own| &own.1[..]).collect()
        }
        match self {
            StatementKind::If(own, otherwise) => [arms(own), vec![otherwise]].concat(),
            StatementKind::Guarded(own) => arms(own),
            StatementKind::Loop(own) => match &own.head {
                Head::Guarded(own) => arms(own),
                Head::Stepped { first, step, .. } => vec![first, &own.body, step],
                _ => vec![&own.body],
            },
            StatementKind::Atomic(_, body) => vec![body],
            StatementKind::Par(branches) => branches.iter().map(|own| &own.body[..]).collect(),
            _ => Vec::new(),
        }
    }
}

impl Statement {
    pub fn new(kind: StatementKind, span: Span) -> Self {
        let blocks = kind.blocks();
        let deepest = blocks.iter().copied().flatten().map(|own| own.depth).max().unwrap_or(0);
        let depth = 1 + if blocks.len() > limits::ARMS + 1 { limits::NESTING } else { deepest };
        let kind = if depth > limits::NESTING { StatementKind::TooDeep } else { kind };
        Statement { kind, span, depth }
    }

    /// The name and the type in `var x := e`.
    pub fn declared(&self) -> Option<(&Name, Option<&Name>)> {
        if let StatementKind::Declare(name, ty, _) = &self.kind {
            Some((name, ty.as_ref()))
        } else {
            None
        }
    }

    pub fn annotation(&self) -> Option<&Expr> {
        match &self.kind {
            StatementKind::Annotation(assertion) => Some(assertion),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub struct Target {
    pub name: Name,
    pub indices: Vec<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Guard {
    Test(Expr),
    /// `*`
    Any(Span),
}
