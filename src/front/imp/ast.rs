//! IMP as it was written: names are text, and every node has its span.

use std::slice;

use super::lexer;
use crate::{
    base::{Span, limits},
    logic::Op,
};

#[derive(Debug, Default)]
pub struct File {
    pub declarations: Vec<Declaration>,
    /// Of each declaration.
    pub spans: Vec<Span>,
    pub body: Vec<Statement>,
}

impl File {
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
    pub measure: Vec<Expr>,
    pub span: Span,
    /// Whether it stands for the same declaration in both of two compared files.
    pub is_shared: bool,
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

/// A procedure, or without a body a lemma.
#[derive(Debug)]
pub struct Procedure {
    pub name: Name,
    pub parameters: Vec<(Name, Name)>,
    pub results: Vec<(Name, Name)>,
    pub clauses: Vec<Clause>,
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
}

impl Procedure {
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
    Call(Vec<Target>, Name, Vec<Expr>),
    /// `{ P }`
    Annotation(Expr),
    Assert(Expr),
    Assume(Expr),
    Havoc(Vec<Name>),
    If(Vec<(Guard, Vec<Statement>)>, Vec<Statement>),
    While {
        guard: Guard,
        invariants: Vec<Expr>,
        measure: Vec<Expr>,
        body: Vec<Statement>,
    },
    /// `do ... while`, or with `again_if` false, `repeat ... until`.
    Repeat {
        measure: Vec<Expr>,
        body: Vec<Statement>,
        guard: Guard,
        again_if: bool,
    },
    Par(Vec<Branch>),
    /// With a condition, `await`.
    Atomic(Option<Expr>, Vec<Statement>),
    /// Stands for a statement nested too deeply, so that no later pass overflows the stack.
    TooDeep,
}

impl Statement {
    pub fn new(kind: StatementKind, span: Span) -> Self {
        let deepest = |block: &[Statement]| block.iter().map(|s| s.depth).max().unwrap_or(0);
        let depth = 1 + match &kind {
            StatementKind::If(arms, _) if arms.len() > limits::ARMS => limits::NESTING,
            StatementKind::If(arms, otherwise) => {
                arms.iter().map(|(_, block)| deepest(block)).fold(deepest(otherwise), u32::max)
            }
            StatementKind::While { body, .. }
            | StatementKind::Repeat { body, .. }
            | StatementKind::Atomic(_, body) => deepest(body),
            StatementKind::Par(branches) => {
                branches.iter().map(|own| deepest(&own.body)).max().unwrap_or(0)
            }
            _ => 0,
        };
        let kind = if depth > limits::NESTING { StatementKind::TooDeep } else { kind };
        Statement { kind, span, depth }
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
    pub index: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Guard {
    Test(Expr),
    /// `*`
    Any(Span),
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// Includes any parentheses around the expression.
    pub span: Span,
    depth: u32,
}

#[derive(Debug)]
pub enum ExprKind {
    Number(String),
    Truth(bool),
    Variable(Name),
    /// Also `len(a)` and `old(e)`, whose names stay free for variables.
    Call(Name, Vec<Expr>),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<[Expr; 2]>),
    /// `a[i := v]`
    Update(Box<[Expr; 3]>),
    Series(Series, Vec<Expr>),
    /// Comparisons in a row: one operand more than relations.
    Chain(Vec<Expr>, Vec<Relation>),
    Cases(Vec<(Expr, Expr)>, Box<Expr>),
    Quantifier {
        all: bool,
        names: Vec<Name>,
        body: Box<Expr>,
    },
    /// As [`StatementKind::TooDeep`].
    TooDeep,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Not,
    Minus,
    Factorial,
    /// The value after a step.
    Prime,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Iff,
    Implies,
    Divide,
    Remainder,
    Power,
    Index,
}

/// Associative operators, kept flat so that length is not depth. `a - b` is `a + -b`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Series {
    Or,
    And,
    Add,
    Multiply,
}

/// One of the six comparisons.
pub type Relation = Op;

/// Whether a chain of comparisons can only be one of integers.
pub fn is_ordered(relations: &[Relation]) -> bool {
    relations.iter().any(|relation| !matches!(relation, Op::Eq | Op::Ne))
}

impl ExprKind {
    fn operands(&self) -> impl Iterator<Item = &Expr> {
        let (cases, others): (&[(Expr, Expr)], &[Expr]) = match self {
            Self::Number(_) | Self::Truth(_) | Self::Variable(_) | Self::TooDeep => (&[], &[]),
            Self::Call(_, all) | Self::Series(_, all) | Self::Chain(all, _) => (&[], all),
            Self::Unary(_, body) | Self::Quantifier { body, .. } => (&[], slice::from_ref(body)),
            Self::Binary(_, operands) => (&[], &operands[..]),
            Self::Update(operands) => (&[], &operands[..]),
            Self::Cases(cases, otherwise) => (cases, slice::from_ref(otherwise)),
        };
        cases.iter().flat_map(|(test, value)| [test, value]).chain(others)
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        let deepest = kind.operands().map(|operand| operand.depth).max().unwrap_or(0);
        let depth = 1 + match &kind {
            ExprKind::Quantifier { names, .. } => {
                deepest + names.len().min(limits::NESTING as usize) as u32
            }
            ExprKind::Cases(cases, _) if cases.len() > limits::ARMS => limits::NESTING,
            _ => deepest,
        };
        Expr { kind: if depth > limits::NESTING { ExprKind::TooDeep } else { kind }, span, depth }
    }

    /// Whether `test` holds of this expression or of any inside it.
    pub fn contains(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        test(self) || self.kind.operands().any(|operand| operand.contains(test))
    }

    pub fn in_parentheses(self, span: Span) -> Self {
        Expr { span, ..self }
    }

    pub fn prefix(operator: Unary, start: usize, operand: Expr) -> Self {
        let span = Span::new(start, operand.span.end);
        Expr::new(ExprKind::Unary(operator, Box::new(operand)), span)
    }

    pub fn binary(operator: Binary, left: Expr, right: Expr) -> Self {
        let span = left.span.to(right.span);
        Expr::new(ExprKind::Binary(operator, Box::new([left, right])), span)
    }

    pub fn series(operator: Series, mut left: Expr, right: Expr) -> Self {
        let span = left.span.to(right.span);
        match &mut left.kind {
            ExprKind::Series(same, operands)
                if *same == operator && right.depth < limits::NESTING =>
            {
                let depth = left.depth.max(right.depth + 1);
                operands.push(right);
                Expr { span, depth, ..left }
            }
            _ => Expr::new(ExprKind::Series(operator, vec![left, right]), span),
        }
    }

    pub fn chain(links: Vec<(Expr, Relation)>, last: Expr) -> Self {
        let span = links.first().map_or(last.span, |(first, _)| first.span.to(last.span));
        let (mut operands, relations): (Vec<_>, _) = links.into_iter().unzip();
        operands.push(last);
        Expr::new(ExprKind::Chain(operands, relations), span)
    }
}
