//! Skims loops, and turns labelled invariants and measures into clauses.

use super::Marker;
use crate::{
    base::Span,
    front::imp::lexer::Token::{self, *},
};

const MEASURES: [&str; 3] = ["bd", "bnd", "bound"];

impl Marker<'_> {
    /// False if this `while` ends a `do`.
    pub fn while_loop(&mut self) -> bool {
        self.copy();
        self.guard();
        let ends_do = self.eat(&[End, Od]);
        if !ends_do {
            self.clauses();
            self.body();
        }
        !ends_do
    }

    pub fn for_loop(&mut self) {
        self.mark(For);
        if self.eat(&[OpenParen]) {
            self.step();
            self.eat(&[Semicolon]);
            self.guard();
            self.eat(&[Semicolon]);
            self.step();
            self.eat(&[CloseParen]);
        } else {
            self.copy();
            self.assigns();
            self.expression();
            let _ = self.eat_word("to", To) || self.eat_word("downto", Downto);
            self.expression();
        }
        self.clauses();
        self.body();
    }

    fn step(&mut self) {
        self.assignment();
        self.eat(&[Increment]);
    }

    /// `repeat`, or `do` in any of its meanings.
    pub fn repetition(&mut self) {
        let (is_do, first) = (self.is(0, &[Do]), self.out.len());
        self.copy();
        if is_do && self.is_guarded(false) {
            self.out[first].0 = GuardedDo;
            return self.arms();
        }
        if self.eat(&[Decreases]) {
            self.expressions();
        }
        // As in C, `do { ... } while (b)` needs no `end`.
        let is_braced = self.is(0, &[OpenBrace]) && self.opens_block();
        if is_do && is_braced && self.arm(true) && self.eat(&[While]) {
            self.guard();
            return self.close(true);
        }
        self.block();
        if !is_do && self.eat(&[Until]) {
            self.guard();
        }
    }

    fn clauses(&mut self) {
        loop {
            if self.is_label() {
                self.labels();
            } else if self.eat(&[Invariant, Decreases]) {
                self.expressions();
            } else {
                return;
            }
        }
    }

    /// The token that opens the labels which come next, at their start.
    pub fn labelled(&self) -> (Token, Span) {
        let start = self.input[self.at].1.start;
        (Labelled, Span::new(start, start))
    }

    /// From the `do` of a loop or a procedure to its `end`.
    pub fn body(&mut self) {
        let keyword = self.out.len();
        let is_bare = !self.eat(&[Do]) && self.opens_bare_block(Do);
        if self.is_label() {
            let labelled = self.labelled();
            self.labels();
            // They belong to a loop that follows them, and otherwise to this one.
            if self.is(0, &[While, Do, Repeat]) || self.is_word(0, &["for"]) {
                self.out.insert(keyword + 1, labelled);
            } else {
                self.out[keyword..].rotate_left(1);
            }
        }
        // Gordon writes `DO { I } BEGIN ... END`.
        if !is_bare && self.is(0, &[OpenBrace]) && !self.opens_block() {
            self.assertion();
            if self.is(0, &[OpenBrace]) {
                self.block();
                return self.close(false);
            }
        }
        let is_closed = self.arm(is_bare);
        self.close(is_closed);
    }

    /// What `inv:` or `bd:` labels, if one is that far ahead.
    fn label(&self, ahead: usize) -> Option<Token> {
        self.is(ahead + 1, &[Colon]).then_some(())?;
        if self.is_word(ahead, &MEASURES) {
            Some(Decreases)
        } else {
            self.peek(ahead).filter(|own| [Invariant, Decreases].contains(own))
        }
    }

    /// `INV { I }`, `VAR { e }`, `{inv: I}`, `{bd: e}` or `{ I, bnd: e }`
    pub fn is_label(&self) -> bool {
        let Some(past) = self.past(0).filter(|_| self.is(0, &[OpenBrace])) else {
            return self.is(0, &[Invariant, Decreases, Var]) && self.is(1, &[OpenBrace]);
        };
        let is_measure = |ahead| self.is(ahead, &[Comma]) && self.label(ahead + 1).is_some();
        self.label(1).is_some() || !self.opens_block() && (1..past).any(is_measure)
    }

    pub fn labels(&mut self) {
        while self.is_label() {
            let mut keyword = if self.is(0, &[Decreases, Var]) { Decreases } else { Invariant };
            self.at += usize::from(!self.is(0, &[OpenBrace]));
            // The brace or the comma stands for the keyword.
            while self.is(0, &[OpenBrace, Comma]) {
                let label = self.label(1);
                keyword = label.unwrap_or(keyword);
                self.mark(if label.is_some() || self.is(0, &[OpenBrace]) {
                    keyword
                } else {
                    Comma
                });
                self.at += 2 * usize::from(label.is_some());
                self.expression();
                if self.is(0, &[OpenBrace]) {
                    break;
                }
            }
            if !self.is(0, &[CloseBrace]) {
                // The parser must not take a missing brace in silence.
                return self.insert(CloseBrace);
            }
            self.at += 1;
            while self.is(0, &[Semicolon]) {
                self.at += 1;
            }
        }
    }
}
