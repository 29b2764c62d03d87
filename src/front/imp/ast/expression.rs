//! Expressions as they were written.

use std::slice;

use super::{Binder, Name};
use crate::{
    base::{Span, limits},
    logic::Op,
};

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// Includes any parentheses around the expression.
    pub span: Span,
    depth: u32,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Number(String),
    Truth(bool),
    Variable(Name),
    /// Also `len(a)` and `old(e)`, whose names stay free for variables.
    Call(Name, Vec<Expr>),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<[Expr; 2]>),
    /// `a[i := v]` and `m[i, j := v]`: the array, the indices and the value.
    Update(Vec<Expr>),
    /// `a[lo..hi]`
    Slice(Box<[Expr; 3]>),
    List(Vec<Expr>),
    /// The type of the elements, and the lengths.
    New(Name, Vec<Expr>),
    Series(Series, Vec<Expr>),
    /// Comparisons in a row: one operand more than relations.
    Chain(Vec<Expr>, Vec<Relation>),
    Cases(Vec<(Expr, Expr)>, Box<Expr>),
    Quantifier {
        all: bool,
        names: Vec<Name>,
        body: Box<Expr>,
    },
    /// A variable over a range: its start, its end, and the body.
    Ranged(Binder, Name, Box<[Expr; 3]>),
    /// It parses, but has no meaning. With the message and the hint.
    Wrong(&'static str, &'static str),
    /// Stands for an expression that is nested too deeply.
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
    /// `<<` and `>>`
    Left,
    Right,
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
            Self::Number(_)
            | Self::Truth(_)
            | Self::Variable(_)
            | Self::Wrong(..)
            | Self::TooDeep => (&[], &[]),
            Self::Call(_, all)
            | Self::Update(all)
            | Self::List(all)
            | Self::New(_, all)
            | Self::Series(_, all)
            | Self::Chain(all, _) => (&[], all),
            Self::Unary(_, body) | Self::Quantifier { body, .. } => (&[], slice::from_ref(body)),
            Self::Binary(_, operands) => (&[], &operands[..]),
            Self::Slice(operands) | Self::Ranged(_, _, operands) => (&[], &operands[..]),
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

    pub fn as_name(&self) -> Option<&Name> {
        if let ExprKind::Variable(name) = &self.kind { Some(name) } else { None }
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.contains(&|own| own.as_name().is_some_and(|own| own.text == name))
    }

    pub fn number(value: u8, span: Span) -> Self {
        Expr::new(ExprKind::Number(value.to_string()), span)
    }

    /// `m[i, j]` is `m[i][j]`.
    pub fn indexed(array: Expr, indices: Vec<Expr>, span: Span) -> Self {
        indices.into_iter().fold(array, |array, index| {
            Expr::new(ExprKind::Binary(Binary::Index, Box::new([array, index])), span)
        })
    }

    /// An end that is left out is that of the array.
    pub fn slice(array: Expr, start: Option<Expr>, end: Option<Expr>, span: Span) -> Self {
        let start = start.unwrap_or_else(|| Expr::number(0, span));
        let length = |array: &Expr| match &array.kind {
            _ if array.contains(&|own| matches!(own.kind, ExprKind::Slice(_))) => {
                ExprKind::Wrong("a slice of a slice needs its end", "write `a[lo..hi]`")
            }
            _ => ExprKind::Call(Name::implied("len", span), vec![array.clone()]),
        };
        let end = end.unwrap_or_else(|| Expr::new(length(&array), span));
        Expr::new(ExprKind::Slice(Box::new([array, start, end])), span)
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
