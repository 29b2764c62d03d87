//! Skims expressions and types.

use super::Marker;
use crate::{
    base::Span,
    front::imp::{ast::Binder, lexer::Token::*},
    logic::Fold,
};

/// How far an expression goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Whole,
    /// The guard of a guarded command ends at its first `->`.
    Guard,
    /// The term of a sum is a number, so it ends at a comparison or a connective.
    Number,
}

impl Marker<'_> {
    pub fn expression(&mut self) {
        self.nested(|this| this.operands(Reach::Whole));
    }

    pub fn expressions(&mut self) {
        self.expression();
        while self.eat(&[Comma]) {
            self.expression();
        }
    }

    pub fn guard(&mut self) {
        if !self.eat(&[Star]) {
            self.expression();
        }
    }

    /// Operands with operators between them.
    pub fn operands(&mut self, reach: Reach) {
        loop {
            while self.eat(&[Minus, Not, Bang]) {}
            let binder = Binder::named(self.written(0)).filter(|_| self.is(0, &[Name]));
            // One letter is a binder only in Gries's form, `(A k : R : P)`.
            let is_aggregate = binder.is_some()
                && self.is(1, &[Name])
                && match self.written(0).len() {
                    1 => {
                        self.is(2, &[Colon, Comma])
                            && self.out.last().is_some_and(|own| own.0 == OpenParen)
                    }
                    _ => self.is_word(2, &["in"]) || self.is(2, &[Colon]),
                };
            match self.peek(0) {
                Some(Forall | Exists) => {
                    self.copy();
                    self.binders();
                    continue;
                }
                Some(Name)
                    if is_aggregate
                        && matches!(binder, Some(Binder::Fold(own)) if own != Fold::Count) =>
                {
                    self.out.push((OpenParen, Span::new(self.span(0).start, self.span(0).start)));
                    self.mark(Aggregate);
                    self.binders();
                    self.nested(|this| this.operands(Reach::Number));
                    self.insert(CloseParen);
                }
                Some(Name) if is_aggregate => {
                    self.mark(Aggregate);
                    self.binders();
                    continue;
                }
                Some(If) => {
                    while self.eat(&[If, Elif]) {
                        self.expression();
                        self.eat(&[Then]);
                        self.expression();
                        if !self.is(0, &[Elif]) {
                            break;
                        }
                    }
                    if self.eat(&[Else]) {
                        continue;
                    }
                    return;
                }
                Some(Name) if self.is_word(0, &["new"]) && self.is_word(1, &["int", "bool"]) => {
                    self.mark(New);
                    self.copy();
                }
                Some(Name) => {
                    self.copy();
                    if self.is(0, &[OpenParen]) {
                        self.enclosed();
                    }
                }
                Some(Number | True | False | Box) => self.copy(),
                Some(OpenParen | OpenBracket) => self.enclosed(),
                _ => return,
            }
            while self.is(0, &[OpenBracket, Prime, Bang]) {
                if !self.eat(&[Prime, Bang]) {
                    self.enclosed();
                }
            }
            let mut words = [("implies", Implies), ("cand", And), ("cor", Or)].into_iter();
            let goes_on = self
                .eat(&[Plus, Minus, Star, Slash, Percent, Caret, ShiftLeft, ShiftRight])
                || reach != Reach::Number
                    && (self.eat(&[Iff, Or, And, Eq, Ne, Lt, Le, Gt, Ge])
                        || reach == Reach::Whole && self.eat(&[Implies])
                        || !self.is_target()
                            && words.any(|(word, token)| self.eat_word(word, token)));
            if !goes_on {
                return;
            }
        }
    }

    pub fn enclosed(&mut self) {
        self.copy();
        self.expression();
        while self.eat(&[Comma, Range, Assign]) {
            self.expression();
        }
        self.eat(&[CloseParen, CloseBracket]);
    }

    /// From the first bound variable up to the body.
    fn binders(&mut self) {
        while self.eat(&[Name]) {
            let is_typed = self.is(0, &[Colon])
                && self.is_word(1, &["int", "nat", "bool", "array"])
                && (self.is(2, &[Dot, Comma, Or, Colon]) || self.is_word(2, &["in"]));
            if is_typed {
                self.copy();
                self.copy();
            }
            if self.eat_word("in", In) {
                self.expression();
                self.eat(&[Range]);
                self.expression();
            }
            if !self.eat(&[Comma]) {
                break;
            }
        }
        if self.is(0, &[Colon]) {
            self.mark(SuchThat);
            self.expression();
        } else if self.eat(&[Or]) {
            self.expression();
        }
        self.eat(&[Dot, Colon]);
    }

    /// `: int[,]`, if that comes next.
    pub fn typed(&mut self) {
        if self.eat(&[Colon]) && self.eat(&[Name]) {
            while self.eat(&[Box]) {}
            if self.is(0, &[OpenBracket]) && self.is(1, &[Comma]) {
                self.enclosed();
            }
        }
    }

    pub fn names(&mut self) {
        while self.eat(&[Name, ActionName]) && self.eat(&[Comma]) {}
    }
}
