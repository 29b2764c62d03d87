//! Pairs the brackets, and tells braces that hold statements from those that hold an assertion.

use crate::{
    base::Span,
    front::imp::lexer::{self, Lexeme, Token::*},
};

#[derive(Clone, Copy)]
pub struct Bracket {
    pub closer: usize,
    pub holds_statements: bool,
}

/// The tokens, with a `}}` that closes two blocks as two, and the bracket that each opens.
pub fn paired(text: &str, written: &[Lexeme]) -> (Vec<Lexeme>, Vec<Option<Bracket>>) {
    let (mut tokens, mut brackets) = (Vec::<Lexeme>::new(), Vec::new());
    let (mut open, mut waiting) =
        (Vec::<(usize, bool)>::new(), Vec::from_iter(written.iter().rev().copied()));
    while let Some((token, mut span)) = waiting.pop() {
        let (word, innermost) = (&text[span.range()], open.last().map(|own| tokens[own.0]));
        if word == "}}" && innermost.is_some_and(|own| &text[own.1.range()] == "{") {
            waiting.push((token, Span::new(span.start + 1, span.end)));
            span.end -= 1;
        }
        let is_first = open.last().is_some_and(|own| own.0 + 1 == tokens.len());
        let is_statement = match token {
            Semicolon | Assign | Increment | PlusAssign | MinusAssign | StarAssign | OpenBrace => {
                true
            }
            Skip | While | Call | Assert | Assume | Havoc | ActionName => true,
            Name => {
                is_first
                    && ["break", "continue", "return"].iter().any(|own| lexer::spells(word, own))
            }
            CloseBrace => is_first || tokens.last().is_some_and(|own| own.0 == Minus),
            _ => false,
        };
        open.last_mut().into_iter().for_each(|own| own.1 |= is_statement);
        match (innermost.map(|own| own.0), token) {
            (_, OpenBrace | OpenParen | OpenBracket) => open.push((tokens.len(), false)),
            (Some(OpenBrace), CloseBrace)
            | (Some(OpenParen), CloseParen)
            | (Some(OpenBracket), CloseBracket) => {
                if let Some((opener, holds_statements)) = open.pop() {
                    brackets[opener] = Some(Bracket { closer: tokens.len(), holds_statements });
                }
            }
            _ => {}
        }
        tokens.push((token, span));
        brackets.push(None);
    }
    (tokens, brackets)
}
