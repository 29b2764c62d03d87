//! What an LR parser cannot see: which words are special here, and which brackets are blocks.
//!
//! This skims the tokens by recursive descent, builds nothing and reports nothing. It marks the special
//! words, and rewrites each style of block to the one with `do` and `end`. Whatever it does not
//! understand it copies, for the parser to refuse.

mod brackets;
mod expression;
mod loops;
mod statement;

use self::brackets::Bracket;
use super::lexer::{self, Lexeme, Token};
use crate::base::{Span, limits};

/// Whether `while b do ( ... )` is a whole loop, or still needs its `end`. No file parses both ways.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Brackets {
    Close,
    Group,
}

pub fn mark(text: &str, tokens: &[Lexeme], style: Brackets) -> Vec<Lexeme> {
    let mut marker = Marker::new(text, tokens, style);
    while marker.peek(0).is_some() {
        marker.block();
        marker.copy();
    }
    marker.out
}

/// The tokens that [`mark`] starts from, in which a `}}` that closes two blocks is two.
pub fn unmerged(text: &str, tokens: &[Lexeme]) -> Vec<Lexeme> {
    brackets::paired(text, tokens).0
}

/// The tokens of some code or of a formula as they are written, with the special words marked.
pub fn words(text: &str) -> Vec<Lexeme> {
    let mut tokens = lexer::tokens(text, &mut Vec::new());
    let mut marker = Marker::new(text, &tokens, Brackets::Close);
    let returns = marker.is_word(0, &["return"]);
    marker.expression();
    let is_formula = !returns
        && marker.peek(0).is_none()
        && tokens.last().is_some_and(|own| own.0 != Token::Minus);
    let marked = if is_formula { marker.out } else { mark(text, &tokens, Brackets::Close) };
    for (token, span) in marked {
        let Ok(at) = tokens.binary_search_by_key(&span.start, |own| own.1.start) else { continue };
        let is_word = tokens[at].0 == Token::Name
            && !matches!(
                token,
                Token::Semicolon
                    | Token::Invariant
                    | Token::Decreases
                    | Token::Do
                    | Token::Then
                    | Token::Var
            );
        if !span.range().is_empty() && (is_word || token == Token::Decrement) {
            tokens[at] = (token, span);
        }
    }
    tokens.dedup_by(|later, earlier| later.1.start < earlier.1.end);
    tokens
}

struct Marker<'t> {
    text: &'t str,
    input: Vec<Lexeme>,
    /// By token, if it opens a bracket that is closed.
    brackets: Vec<Option<Bracket>>,
    at: usize,
    out: Vec<Lexeme>,
    style: Brackets,
    depth: u32,
    /// How many statements have lacked their closers. A bracket around one must not hide that.
    unclosed: usize,
}

impl<'t> Marker<'t> {
    fn new(text: &'t str, tokens: &[Lexeme], style: Brackets) -> Self {
        let (input, brackets) = brackets::paired(text, tokens);
        Marker { text, input, brackets, at: 0, out: Vec::new(), style, depth: 0, unclosed: 0 }
    }

    fn peek(&self, ahead: usize) -> Option<Token> {
        self.input.get(self.at + ahead).map(|own| own.0)
    }

    fn is(&self, ahead: usize, tokens: &[Token]) -> bool {
        self.peek(ahead).is_some_and(|own| tokens.contains(&own))
    }

    fn span(&self, ahead: usize) -> Span {
        self.input
            .get(self.at + ahead)
            .map_or(Span::new(self.text.len(), self.text.len()), |own| own.1)
    }

    fn written(&self, ahead: usize) -> &str {
        &self.text[self.span(ahead).range()]
    }

    fn is_word(&self, ahead: usize, words: &[&str]) -> bool {
        self.is(ahead, &[Token::Name])
            && words.iter().any(|own| lexer::spells(&lexer::normalise(self.written(ahead)), own))
    }

    /// How far ahead the token after a bracket is, which opens at `ahead`.
    fn past(&self, ahead: usize) -> Option<usize> {
        Some((*self.brackets.get(self.at + ahead)?)?.closer + 1 - self.at)
    }

    /// Whether the name at hand is the target of an assignment.
    fn is_target(&self) -> bool {
        use Token::*;
        let mut next = 1;
        while let Some(past) = self.past(next).filter(|_| self.is(next, &[OpenBracket])) {
            next = past;
        }
        self.is(next, &[Assign, Eq, Comma, Increment, PlusAssign, MinusAssign, StarAssign])
            || self.is(next, &[Minus]) && self.is(next + 1, &[Minus])
    }

    fn copy(&mut self) {
        self.peek(0).into_iter().for_each(|token| self.mark(token));
    }

    fn mark(&mut self, token: Token) {
        self.out.push((token, self.span(0)));
        self.at += 1;
    }

    fn eat(&mut self, tokens: &[Token]) -> bool {
        self.is(0, tokens).then(|| self.copy()).is_some()
    }

    fn eat_word(&mut self, word: &str, token: Token) -> bool {
        self.is_word(0, &[word]).then(|| self.mark(token)).is_some()
    }

    /// A token that is not in the text.
    fn insert(&mut self, token: Token) {
        let end = self.out.last().map_or(0, |own| own.1.end);
        self.out.push((token, Span::new(end, end)));
    }

    /// Past the limit on nesting, the rest is copied. The parser then refuses it in any case.
    fn nested(&mut self, skim: impl FnOnce(&mut Self)) {
        self.depth += 1;
        if self.depth > 4 * limits::NESTING {
            self.out.extend(&self.input[self.at..]);
            self.at = self.input.len();
        } else {
            skim(self);
        }
        self.depth -= 1;
    }
}
