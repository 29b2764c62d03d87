//! Skims declarations, blocks, and the statements other than loops.

use super::{Brackets, Marker, expression::Reach};
use crate::{
    base::Span,
    front::imp::lexer::Token::{self, *},
};

const CLOSERS: [Token; 10] = [Fi, End, Od, Else, Elif, Until, With, Box, CloseBrace, CloseParen];

impl Marker<'_> {
    /// Up to a closer, or past the `while B end` of a `do`.
    pub fn block(&mut self) {
        self.nested(|this| {
            while this.peek(0).is_some() && !this.is(0, &CLOSERS) {
                if !this.is(0, &[While]) {
                    this.statement();
                } else if !this.while_loop() {
                    return;
                }
            }
        });
    }

    fn statement(&mut self) {
        match self.peek(0) {
            _ if self.is_label() => {
                self.out.push(self.labelled());
                self.labels();
            }
            _ if self.opens_block() && !self.is(0, &[OpenBrace]) => _ = self.group(),
            Some(OpenBrace) => self.assertion(),
            Some(Assert | Assume | Rely | Guarantee) => {
                self.copy();
                self.expression();
            }
            Some(Havoc | Local | Test | Action) => {
                self.copy();
                self.names();
            }
            Some(Var | Ghost) => {
                self.copy();
                self.declared();
            }
            Some(Call) => {
                self.copy();
                self.expressions();
                if self.eat(&[Assign]) {
                    self.expression();
                }
            }
            Some(Par) => {
                self.copy();
                self.block();
                while self.eat(&[With]) {
                    self.block();
                }
                self.close(false);
            }
            Some(Atomic) => {
                self.copy();
                let is_enclosed = self.eat(&[OpenParen]);
                self.block();
                if !(is_enclosed && self.eat(&[CloseParen])) {
                    self.close(false);
                }
            }
            Some(Await) => {
                self.copy();
                self.expression();
                if self.eat(&[Then]) {
                    self.block();
                    self.close(false);
                }
            }
            Some(If) => self.conditional(),
            Some(Do | Repeat) => self.repetition(),
            Some(Function) => self.function(Function),
            Some(Procedure | Lemma) => self.procedure(),
            Some(Name) => self.word(),
            _ => self.copy(),
        }
    }

    fn word(&mut self) {
        let is_plain = !self.is_target();
        if self.is_word(0, &["for"])
            && (self.is(1, &[OpenParen]) || self.is(1, &[Name]) && self.is(2, &[Assign, Eq]))
        {
            self.for_loop();
        } else if self.is_word(0, &["predicate"]) && self.is(1, &[Name]) && self.is(2, &[OpenParen])
        {
            self.function(Predicate);
        } else if self.is(1, &[Name]) && self.eat_word("const", Const) {
            self.declared();
        } else if self.is_word(0, &["return"])
            && (is_plain || self.is(1, &[OpenBracket]) && !self.assigns_on_line())
        {
            // A value starts on the line of its `return`.
            let is_on_line = !self.text[self.span(0).end..self.span(1).start].contains('\n');
            // After an arm's `return`, `[]` starts the next arm, whose guard follows it.
            let is_empty =
                self.is(1, &[Box]) && (self.is(2, &CLOSERS) || self.is(2, &[Comma, Semicolon]));
            let has_value = is_empty
                || is_on_line
                    && self.is(
                        1,
                        &[
                            Name,
                            Number,
                            True,
                            False,
                            OpenParen,
                            OpenBracket,
                            Minus,
                            Not,
                            Bang,
                            If,
                            Forall,
                            Exists,
                        ],
                    );
            self.mark(if has_value { ReturnValue } else { Return });
            if has_value {
                self.expressions();
            }
        } else if !(is_plain
            && (self.eat_word("break", Break) || self.eat_word("continue", Continue)))
        {
            self.assignment();
        }
    }

    /// Whether a `:=` comes before the end of the line or of the statement.
    fn assigns_on_line(&self) -> bool {
        let is_near = |&ahead: &usize| {
            !self.is(ahead, &[Semicolon])
                && !self.is(ahead, &CLOSERS)
                && self.peek(ahead).is_some()
                && !self.text[self.span(ahead - 1).end..self.span(ahead).start].contains('\n')
        };
        let signs = [Assign, Eq, Increment, PlusAssign, MinusAssign, StarAssign];
        (1..).take_while(is_near).any(|ahead| self.is(ahead, &signs))
    }

    pub fn assignment(&mut self) {
        if self.is(0, &[Var])
            || self.is_word(0, &["int"]) && self.is(1, &[Name]) && self.is(2, &[Assign, Eq])
        {
            self.mark(Var);
            return self.declared();
        }
        while self.eat(&[Name]) {
            while self.is(0, &[OpenBracket]) {
                self.enclosed();
            }
            if !self.eat(&[Comma]) {
                break;
            }
        }
        if self.is(0, &[Minus]) && self.is(1, &[Minus]) {
            self.out.push((Decrement, self.span(0).to(self.span(1))));
            self.at += 2;
        } else if self.assigns() || self.eat(&[PlusAssign, MinusAssign, StarAssign]) {
            self.expressions();
        }
    }

    /// Takes `:=`, or `=` in its place. `==` only ever compares.
    pub fn assigns(&mut self) -> bool {
        (self.is(0, &[Assign]) || self.written(0) == "=").then(|| self.mark(Assign)).is_some()
    }

    fn declared(&mut self) {
        self.names();
        self.typed();
        if self.assigns() {
            self.expression();
        }
    }

    pub fn assertion(&mut self) {
        self.copy();
        self.expression();
        self.eat(&[CloseBrace]);
    }

    fn signature(&mut self) {
        let length = self.past(0).filter(|_| self.is(0, &[OpenParen]));
        (0..length.unwrap_or(0)).for_each(|_| self.copy());
    }

    fn function(&mut self, keyword: Token) {
        self.mark(keyword);
        self.eat(&[Name]);
        self.signature();
        self.typed();
        while self.eat(&[Eq, Requires, Decreases]) {
            self.expressions();
        }
    }

    fn procedure(&mut self) {
        let is_lemma = self.is(0, &[Lemma]);
        self.copy();
        self.eat(&[Name]);
        self.signature();
        if self.eat(&[Returns]) {
            self.signature();
        }
        loop {
            if self.eat(&[Requires, Ensures, Decreases]) {
                self.expressions();
            } else if !is_lemma && (self.eat(&[Var]) || self.eat_word("modifies", Modifies)) {
                self.names();
                self.typed();
            } else {
                break;
            }
        }
        if !is_lemma {
            self.body();
        } else if !self.is_target() && self.eat_word("proof", Proof) {
            self.block();
            self.close(false);
        }
    }

    fn conditional(&mut self) {
        self.copy();
        if self.is_guarded(true) {
            return self.arms();
        }
        let is_closed = loop {
            self.guard();
            let is_bare = !self.eat(&[Then]) && self.opens_bare_block(Then);
            let is_closed = self.arm(is_bare);
            if is_closed && self.is(0, &[Else]) && self.is(1, &[If]) {
                self.at += 1;
                self.mark(Elif);
            } else if self.eat(&[Else]) {
                break self.arm(is_bare);
            } else if !self.eat(&[Elif]) {
                break is_closed;
            }
        };
        self.close(is_closed);
    }

    /// Whether a guard and its `->` come next. After `if`, they may also start an implication.
    pub fn is_guarded(&mut self, may_imply: bool) -> bool {
        let (at, length) = (self.at, self.out.len());
        self.operands(Reach::Guard);
        let mut is_guarded = self.at > at && self.eat(&[Implies]);
        if is_guarded && may_imply {
            self.expression();
            is_guarded = !self.is(0, &[Then]);
        }
        self.at = at;
        self.out.truncate(length);
        is_guarded
    }

    pub fn arms(&mut self) {
        loop {
            self.operands(Reach::Guard);
            if self.is(0, &[Implies]) {
                self.mark(Arrow);
            }
            self.block();
            if !self.eat(&[Box]) {
                return self.close(false);
            }
        }
    }

    /// Whether `(`, `BEGIN` or braces around statements come next.
    pub fn opens_block(&self) -> bool {
        let holds_statements = self
            .brackets
            .get(self.at)
            .is_some_and(|own| own.is_some_and(|own| own.holds_statements));
        self.is(0, &[OpenParen])
            || self.is_word(0, &["begin"]) && !self.is_target()
            || self.is(0, &[OpenBrace]) && holds_statements
    }

    /// Whether a block follows a header with no `keyword` between. That is then put in.
    pub fn opens_bare_block(&mut self, keyword: Token) -> bool {
        let is_braced =
            self.is(0, &[OpenBrace]) && self.past(0).is_some_and(|past| !self.is(past, &[keyword]));
        (is_braced || self.opens_block() && !self.is(0, &[OpenParen]))
            .then(|| self.insert(keyword))
            .is_some()
    }

    /// The body of a loop or an arm of an `if`. Says whether its brackets have closed it.
    pub fn arm(&mut self, is_bare: bool) -> bool {
        let closes = is_bare || self.style == Brackets::Close;
        // Braces are a block only as a whole arm, so `{ x := 1 }` is never taken for the claim `x = 1`.
        let is_whole = !self.is(0, &[OpenBrace])
            || closes
            || self.past(0).is_some_and(|past| self.is(past, &CLOSERS));
        let is_grouped =
            (self.opens_block() || is_bare && self.is(0, &[OpenBrace])) && is_whole && self.group();
        if !(is_grouped && closes) {
            self.block();
        }
        is_grouped && closes
    }

    /// A block in brackets, which become semicolons. Says whether it is well formed.
    fn group(&mut self) -> bool {
        let closer = match self.peek(0) {
            Some(OpenParen) => CloseParen,
            Some(OpenBrace) => CloseBrace,
            _ => End,
        };
        let (opener, first, unclosed) = (self.input[self.at], self.out.len(), self.unclosed);
        self.mark(Semicolon);
        self.block();
        let is_closed = self.is(0, &[closer]);
        if is_closed && self.unclosed == unclosed {
            self.mark(Semicolon);
            return true;
        }
        // The parser must stop at a closer that comes too early, or else at this opener.
        if !self.eat(&[CloseParen, CloseBrace]) {
            self.out[first] = opener;
        }
        false
    }

    /// Takes the closer of a statement, or puts one in if brackets have done its work.
    pub fn close(&mut self, is_closed: bool) {
        if is_closed {
            let end = self.out.last().map_or(Span::default(), |own| own.1);
            self.out.push((End, end));
        } else if !self.eat(&[Fi, End, Od]) {
            self.unclosed += 1;
        }
    }
}
