//! Machine integers. Code wraps where both operands have one type; a claim never does.

use super::{
    Checker,
    expression::{Context, Operand},
};
use crate::{
    base::{Kind, Span, count},
    front::imp::ast::{Binary, Expr, ExprKind, Name, Unary},
    ir::{ClaimKind, Type},
    logic::{Bit, Op, Sort, Term, Width},
};

/// A function that is built in unless the user has one of its name.
#[derive(Clone, Copy)]
pub enum BuiltIn {
    Convert(Width),
    Bits(Bit),
    Complement,
}

impl BuiltIn {
    pub fn named(name: &str) -> Option<Self> {
        let bits = Bit::NAMED.into_iter().find(|own| own.word() == name).map(BuiltIn::Bits);
        bits.or(Width::named(name).map(BuiltIn::Convert))
            .or((name == "bitnot").then_some(BuiltIn::Complement))
    }
}

impl Checker<'_> {
    /// The type in which an operator on these works, if it is a machine's. A constant goes along if it fits.
    fn common(&self, operands: &[&Operand]) -> Option<Width> {
        let width = operands.iter().find_map(|own| own.width)?;
        let fits = |own: &&Operand| match self.terms.as_int(own.term) {
            Some(value) if own.width.is_none() => width.wrap(value) == *value,
            _ => own.width == Some(width),
        };
        (matches!(self.context, Context::Code { .. } | Context::Function)
            && operands.iter().all(fits))
        .then_some(width)
    }

    fn typed(&mut self, term: Term, width: Option<Width>) -> Operand {
        Operand { width, ..width.map_or(term, |width| self.terms.wrap(width, term)).into() }
    }

    /// `term` as a variable of this type holds it.
    pub fn converted(&mut self, term: Term, ty: Type) -> Operand {
        self.typed(term, ty.width())
    }

    pub fn either(&mut self, test: Term, yes: &Operand, no: &Operand) -> Option<Operand> {
        let width = self.common(&[yes, no]);
        let mut either =
            yes.terms().zip(no.terms()).map(|(a, b)| self.terms.app(Op::Ite, &[test, a, b]));
        Some(Operand { term: either.next()?, lengths: either.collect(), width })
    }

    pub fn minus(&mut self, operand: &Expr) -> Operand {
        let operand = self.operand(operand, Sort::Int);
        let negation = self.terms.fold(Op::Neg, &[operand.term]);
        self.typed(negation, self.common(&[&operand]))
    }

    /// A sum or a product, from the left.
    pub fn arithmetic(&mut self, op: Op, operands: &[Expr]) -> Operand {
        let (mut parts, mut so_far) = (Vec::new(), None::<Operand>);
        for (at, expr) in operands.iter().enumerate() {
            // `a - b` is kept as `a + -b`, but `b` is not negated in its own type.
            let sign =
                |before: usize| self.source.text().get(operands[before].span.end..expr.span.start);
            let subtracted = match &expr.kind {
                ExprKind::Unary(Unary::Minus, inner) if op == Op::Add && at > 0 => {
                    sign(at - 1).filter(|own| !own.contains('+')).map(|_| &**inner)
                }
                _ => None,
            };
            let next = self.operand(subtracted.unwrap_or(expr), Sort::Int);
            let width = so_far.as_ref().map_or(next.width, |own| self.common(&[own, &next]));
            if let Some(ended) =
                so_far.as_ref().and_then(|own| own.width).filter(|_| width.is_none())
            {
                let whole = self.terms.series(op, &parts);
                parts = vec![self.terms.wrap(ended, whole)];
            }
            parts.push(if subtracted.is_some() {
                self.terms.fold(Op::Neg, &[next.term])
            } else {
                next.term
            });
            let is_constant =
                parts.len() < 8 && parts.iter().all(|&own| self.terms.as_int(own).is_some());
            let term = if is_constant { self.terms.fold(op, &parts) } else { Term::TRUE };
            so_far = Some(Operand { width, ..term.into() });
        }
        let whole = self.terms.series(op, &parts);
        self.typed(whole, so_far.and_then(|own| own.width))
    }

    pub fn division(&mut self, op: Op, [left, right]: &[Expr; 2]) -> Operand {
        let [a, b] = [left, right].map(|own| self.operand(own, Sort::Int));
        let nonzero = self.terms.fold(Op::Ne, &[b.term, Term::ZERO]);
        self.require(ClaimKind::Division, right.span, nonzero, None);
        let (width, plain) = (self.common(&[&a, &b]), self.terms.app(op, &[a.term, b.term]));
        let Some(signed) = width.filter(|own| own.signed) else { return self.typed(plain, width) };
        let mut result = self.terms.truncated(op, signed, [a.term, b.term]);
        // In a function, a zero divisor must still show.
        if matches!(self.context, Context::Function) {
            result = self.terms.fold(Op::Ite, &[nonzero, result, plain]);
        }
        self.typed(result, width)
    }

    /// The result has the type of what is shifted.
    pub fn shift(&mut self, operator: Binary, [left, right]: &[Expr; 2]) -> Operand {
        let [a, b] = [left, right].map(|own| self.operand(own, Sort::Int));
        let (width, mut places) = (self.common(&[&a]), b.term);
        if let Some(width) = width.filter(|_| operator == Binary::Left) {
            let most = self.terms.int(width.bits);
            let cases = [self.terms.fold(Op::Lt, &[places, most]), places, most];
            places = self.terms.fold(Op::Ite, &cases);
        }
        let bit = if operator == Binary::Left { Bit::Left } else { Bit::Right };
        let shifted = self.terms.app(Op::Bit(bit), &[a.term, places]);
        self.typed(shifted, width)
    }

    pub fn on_bits(
        &mut self,
        name: &Name,
        function: BuiltIn,
        arguments: &[Expr],
        span: Span,
    ) -> Option<Operand> {
        let operands = Vec::from_iter(arguments.iter().map(|own| self.operand(own, Sort::Int)));
        let (term, width) = match (function, &operands[..]) {
            (BuiltIn::Convert(width), [a]) => (a.term, Some(width)),
            (BuiltIn::Bits(bit), [a, b]) => {
                (self.terms.app(Op::Bit(bit), &[a.term, b.term]), self.common(&[a, b]))
            }
            (BuiltIn::Complement, [a]) => {
                let sum = [self.terms.fold(Op::Neg, &[a.term]), self.terms.int(-1)];
                (self.terms.fold(Op::Add, &sum), self.common(&[a]))
            }
            _ => {
                let names =
                    if matches!(function, BuiltIn::Bits(_)) { &["x", "y"][..] } else { &["x"] };
                let message = format!("`{}` takes {}", name.text, count(names.len(), "argument"));
                self.error(
                    Kind::Type,
                    span,
                    message,
                    &format!("write `{}({})`", name.text, names.join(", ")),
                );
                return None;
            }
        };
        Some(self.typed(term, width))
    }
}
