//! The notations for bound variables, brought down to two: over all integers, and over a range.

use super::{Binary, Expr, ExprKind, Name, Relation, Series};
use crate::front::imp::lexer;
use crate::logic::Fold;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binder {
    Forall,
    Exists,
    Fold(Fold),
}

pub struct Bound {
    pub name: Name,
    pub ty: Option<Name>,
    pub range: Option<[Expr; 2]>,
}

const NO_RANGE: ExprKind = ExprKind::Wrong(
    "this needs a range for its variable",
    "write `sum k in lo..hi. e`, or `(sum k : lo <= k < hi : e)`",
);

impl Binder {
    pub fn named(word: &str) -> Option<Self> {
        Some(match &*lexer::normalise(word) {
            "A" => Binder::Forall,
            "E" => Binder::Exists,
            "N" => Binder::Fold(Fold::Count),
            "Σ" | "∑" => Binder::Fold(Fold::Sum),
            "Π" | "∏" => Binder::Fold(Fold::Product),
            word => {
                Binder::Fold(Fold::ALL.into_iter().find(|own| lexer::spells(word, own.word()))?)
            }
        })
    }

    /// A type or a range also holds for the bare names before it, as in `i, j in 0..n`.
    pub fn over(self, variables: Vec<Bound>, such_that: Option<Expr>, mut body: Expr) -> ExprKind {
        let span = body.span;
        match (self, such_that) {
            (Binder::Fold(fold), Some(range)) => {
                return Binder::gries(fold, variables, range, body).unwrap_or(NO_RANGE);
            }
            (_, Some(range)) => body = self.guarded(range, body),
            _ => {}
        }
        let (mut ty, mut range) = (None, None);
        for (at, own) in variables.into_iter().rev().enumerate() {
            if own.ty.is_some() || own.range.is_some() {
                (ty, range) = (own.ty, own.range);
            }
            if ty.as_ref().is_some_and(|own| own.spells("nat")) && !matches!(self, Binder::Fold(_))
            {
                let variable = Expr::new(ExprKind::Variable(own.name.clone()), own.name.span);
                body = self.guarded(
                    Expr::chain(vec![(Expr::number(0, own.name.span), Relation::Le)], variable),
                    body,
                );
            } else if ty.as_ref().is_some_and(|own| !own.spells("int")) {
                return ExprKind::Wrong(
                    "a bound variable is an `int`, or in a quantifier a `nat`",
                    "leave the type out",
                );
            }
            // Over several variables, a count is a sum of counts.
            let binder = if self == Binder::Fold(Fold::Count) && at > 0 {
                Binder::Fold(Fold::Sum)
            } else {
                self
            };
            let kind = match (range.clone(), binder) {
                (Some([start, end]), _) => {
                    ExprKind::Ranged(binder, own.name, Box::new([start, end, body]))
                }
                (None, Binder::Fold(_)) => return NO_RANGE,
                (None, _) => ExprKind::Quantifier {
                    all: self == Binder::Forall,
                    names: vec![own.name],
                    body: body.into(),
                },
            };
            body = Expr::new(kind, span);
        }
        body.kind
    }

    fn guarded(self, condition: Expr, body: Expr) -> Expr {
        let (span, both) = (body.span, [condition, body]);
        let kind = if self == Binder::Forall {
            ExprKind::Binary(Binary::Implies, both.into())
        } else {
            ExprKind::Series(Series::And, both.into())
        };
        Expr::new(kind, span)
    }

    /// `(sum k : R : e)`, where `R` bounds `k` on both sides and may say more.
    fn gries(
        fold: Fold,
        mut variables: Vec<Bound>,
        range: Expr,
        mut body: Expr,
    ) -> Option<ExprKind> {
        let name = variables.pop().filter(|own| variables.is_empty() && own.range.is_none())?.name;
        let (span, mut ends, mut waiting) = (range.span, [None, None], vec![range]);
        let is_own = |own: &Expr| own.as_name().is_some_and(|own| own.text == name.text);
        while let Some(condition) = waiting.pop() {
            match condition.kind {
                ExprKind::Series(Series::And, parts) => {
                    waiting.extend(parts);
                    continue;
                }
                ExprKind::Chain(operands, relations) if relations.len() > 1 => {
                    let link = |(pair, own): (&[Expr], _)| {
                        Expr::chain(vec![(pair[0].clone(), own)], pair[1].clone())
                    };
                    waiting.extend(operands.windows(2).zip(relations).map(link));
                    continue;
                }
                ExprKind::Chain(ref sides, ref relation)
                    if !matches!(relation[0], Relation::Eq | Relation::Ne) =>
                {
                    let rises = matches!(relation[0], Relation::Lt | Relation::Le);
                    let is_strict = matches!(relation[0], Relation::Lt | Relation::Gt);
                    let other = usize::from(is_own(&sides[0]));
                    let end = usize::from(rises == (other == 1));
                    if is_own(&sides[1 - other])
                        && !sides[other].mentions(&name.text)
                        && ends[end].is_none()
                    {
                        let next = ExprKind::Series(
                            Series::Add,
                            vec![sides[other].clone(), Expr::number(1, span)],
                        );
                        ends[end] = Some(if is_strict == (end == 0) {
                            Expr::new(next, span)
                        } else {
                            sides[other].clone()
                        });
                        continue;
                    }
                }
                _ => {}
            }
            let otherwise = if fold == Fold::Count {
                Expr::new(ExprKind::Truth(false), span)
            } else {
                Expr::number(fold.unit()?, span)
            };
            body = Expr::new(ExprKind::Cases(vec![(condition, body)], otherwise.into()), span);
        }
        let [start, end] = ends;
        Some(ExprKind::Ranged(Binder::Fold(fold), name, Box::new([start?, end?, body])))
    }
}
