//! Finds the statements and declarations, and their arms.

use super::{Reader, Role};
use crate::{
    base::{Finding, Kind, limits},
    front::{
        format::{
            blocks::{Arm, Item, Shape},
            words::Level,
        },
        imp::lexer::Token::{self, *},
    },
};

/// The only error is nesting past the limit.
type Found<T> = Result<T, Vec<Finding>>;

const CLOSERS: [Token; 9] = [Fi, End, Od, Else, Elif, Until, With, Box, CloseParen];

impl Reader<'_> {
    /// The items up to a closer, and whether a bracket has stood for that closer.
    pub fn block(&mut self) -> Found<(Vec<Item>, bool)> {
        // A body in brackets counts twice.
        if self.depth > 2 * limits::NESTING {
            let message =
                format!("this is nested deeper than the limit of {} levels", limits::NESTING);
            return Err(vec![Finding::error(Kind::Limit, self.words[self.at].span(), message)]);
        }
        self.depth += 1;
        let (mut items, mut is_closed) = (Vec::new(), false);
        while !is_closed && !self.ends_block() {
            let item = self.item()?;
            is_closed = matches!(item.shape, Shape::Group(_)) && self.stands_for_end[self.at - 1];
            items.push(item);
        }
        self.depth -= 1;
        Ok((items, is_closed))
    }

    fn ends_block(&mut self) -> bool {
        if !self.is(&[While]) {
            let role = self.roles.get(self.at);
            return self.is(&CLOSERS) || role.is_none_or(|&own| own == Role::ClosesGroup);
        }
        let start = self.at;
        self.phrase();
        let ends_do = self.stands_for_end[self.at - 1] || self.is(&[End, Od]);
        self.at = start;
        ends_do
    }

    fn item(&mut self) -> Found<Item> {
        let start = self.at;
        let shape = match self.peek(0) {
            None => self.group()?,
            Some(Semicolon) => {
                self.at += 1;
                Shape::Separator
            }
            Some(If | While | For | Do | GuardedDo | Repeat) => self.compound()?,
            Some(Par | Atomic | Await) => self.compound()?,
            Some(Function | Predicate | Procedure | Lemma) => self.compound()?,
            Some(_) => {
                self.simple();
                Shape::Formula
            }
        };
        Ok(Item { words: start..self.at, shape })
    }

    fn group(&mut self) -> Found<Shape> {
        self.at += 1;
        let (items, _) = self.block()?;
        self.at += 1;
        Ok(Shape::Group(items))
    }

    fn simple(&mut self) {
        match self.peek(0) {
            Some(Skip | Break | Continue | Return | ActionName) => self.at += 1,
            Some(Name | OpenBrace) => self.formula(false),
            // A value starts on the line of its `return`.
            Some(ReturnValue | Labelled) => {
                self.at += 1;
                self.formula(false);
            }
            Some(Axiom) => {
                self.phrase();
                for _ in ["action", "postcondition"] {
                    self.words[self.at].joint = Level::Steps.preferred();
                    self.formula(false);
                }
            }
            _ => self.phrase(),
        }
    }

    /// A keyword and the formula after it.
    fn phrase(&mut self) {
        let is_typed = self.is(&[Var, Ghost, Const, Function, Predicate]);
        self.at += 1;
        self.words[self.at].joint = Level::Keyword.allowed();
        self.formula(is_typed);
    }

    fn compound(&mut self) -> Found<Shape> {
        let (kind, mut arms, mut is_guarded) = (self.peek(0), Vec::new(), false);
        let continuations: &[Token] = match kind {
            Some(If) => &[Elif, Else, Box],
            Some(GuardedDo) => &[Box],
            Some(Par) => &[With],
            _ => &[],
        };
        let is_closed = loop {
            let (arm, is_closed) = self.arm(&mut is_guarded)?;
            arms.push(arm);
            if is_closed || !self.is(continuations) {
                break is_closed;
            }
        };
        if !is_closed {
            if self.is(&[Until, While]) {
                self.phrase();
            }
            if kind != Some(Repeat) && !(kind == Some(Do) && self.stands_for_end[self.at - 1]) {
                self.at += 1;
            }
        }
        Ok(Shape::Compound { arms, is_guarded })
    }

    /// With whether the statement ends with it, and so has no closer.
    fn arm(&mut self, is_guarded: &mut bool) -> Found<(Arm, bool)> {
        let (start, kind) = (self.at, self.peek(0));
        let is_bare = self.eat(&[Else, Do, Repeat, Par, With, Atomic]);
        // After brackets, `else if` is one keyword.
        let is_bare = is_bare && !(kind == Some(Else) && self.is(&[Elif]));
        if !is_bare {
            self.phrase();
        }
        // Unlike `do` and `then`, an arrow never starts a line.
        let has_arrow = self.eat(&[Arrow]);
        *is_guarded |= has_arrow;
        let (head, mut clauses) = (start..self.at, Vec::new());
        while self.is(clause_keywords(kind)) {
            self.simple();
            // A label may have a `;` after it.
            while matches!(kind, Some(While | For)) && self.is(&[Semicolon]) {
                self.words[self.at].spaced = self.words[self.at].text != ";";
                self.at += 1;
            }
            clauses.push(self.at);
            if is_bare {
                break;
            }
        }
        let keywords: &[Token] = match kind {
            _ if is_bare || has_arrow => &[],
            Some(Function | Predicate) => &[],
            Some(Lemma) => &[Proof],
            Some(While | For | Procedure) => &[Do],
            _ => &[Then],
        };
        let has_keyword = self.eat(keywords);
        let (body, is_closed) = match kind {
            Some(Function | Predicate | Lemma | Await) if !has_keyword => (None, true),
            Some(Atomic) if self.is(&[OpenParen]) => {
                self.words[self.at].spaced = self.words[self.at].text != "(";
                let (first, shape) = (self.at, self.group()?);
                (Some(vec![Item { words: first..self.at, shape }]), true)
            }
            _ => self.block().map(|(items, is_closed)| (Some(items), is_closed))?,
        };
        Ok((Arm { head, clauses, has_keyword, body, end: self.at }, is_closed))
    }
}

fn clause_keywords(head: Option<Token>) -> &'static [Token] {
    match head {
        Some(While | For) => &[Invariant, Decreases, Labelled, OpenBrace],
        Some(Do | Repeat) => &[Decreases],
        Some(Function | Predicate | Lemma) => &[Requires, Ensures, Decreases],
        Some(Procedure) => &[Requires, Ensures, Decreases, Var, Modifies],
        _ => &[],
    }
}
