//! How the words of an IMP file hang together.
//!
//! The parser has accepted the file, and `context` has said what each word is. So this only follows the
//! grammar, with the tokens that `context` drops or rewrites back in their places.

mod formulas;
mod statements;

use super::{
    Reading,
    words::{Word, words},
};
use crate::{
    base::{Finding, Source},
    front::imp::{
        self,
        lexer::{Lexeme, Token},
    },
};

/// What a word is to the parser.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Token(Token),
    /// The brackets around statements.
    OpensGroup,
    ClosesGroup,
}

struct Reader<'t> {
    words: Vec<Word<'t>>,
    roles: Vec<Role>,
    /// By word, whether it ends a statement that then needs no `end`.
    stands_for_end: Vec<bool>,
    at: usize,
    depth: u32,
}

pub fn read(source: &Source) -> Result<Reading<'_>, Vec<Finding>> {
    let [written, marked] = imp::well_formed(source)?;
    let mut reader = Reader::new(source.text(), &written, &marked);
    let (items, _) = reader.block()?;
    let terminals = marked.into_iter().map(|own| own.0 as u8).collect();
    Ok(Reading { words: reader.words, items, terminals })
}

impl<'t> Reader<'t> {
    fn new(text: &'t str, written: &[Lexeme], marked: &[Lexeme]) -> Self {
        use Token::*;
        let mut words = words(text, written.iter().map(|own| own.1));
        let (mut taken, mut stands_for_end) = (vec![None; written.len()], vec![false; words.len()]);
        let mut aggregates = Vec::new();
        for &(token, span) in marked {
            let [first, past] =
                [span.start, span.end].map(|at| written.partition_point(|own| own.1.start < at));
            match token {
                End if taken[past - 1].is_some() => stands_for_end[past - 1] = true,
                OpenParen if first == past => aggregates.push(first),
                CloseParen if first == past => {
                    aggregates.pop().into_iter().for_each(|opener| words[opener].past = past);
                }
                _ => taken[first..past].fill(Some(token)),
            }
        }
        let role = |(at, &(token, _)): (usize, &Lexeme)| match (token, taken[at]) {
            (OpenParen | OpenBrace | Name, Some(Semicolon)) => Role::OpensGroup,
            (CloseParen | CloseBrace | End, Some(Semicolon)) => Role::ClosesGroup,
            // The parts of `INV { I }` and of `{inv: I, bd: m}`.
            (OpenBrace | Comma, _) => Role::Token(token),
            (Invariant | Decreases | Var, None) if written[at + 1].0 == Colon => Role::Token(Name),
            (Invariant | Decreases | Var, None) => Role::Token(Labelled),
            (_, taken) => Role::Token(taken.unwrap_or(token)),
        };
        let roles = written.iter().enumerate().map(role).collect();
        Reader { words, roles, stands_for_end, at: 0, depth: 0 }
    }

    /// `None` at a group's bracket and at the end of the file.
    fn peek(&self, ahead: usize) -> Option<Token> {
        match self.roles.get(self.at + ahead) {
            Some(&Role::Token(token)) => Some(token),
            _ => None,
        }
    }

    fn is(&self, tokens: &[Token]) -> bool {
        self.peek(0).is_some_and(|own| tokens.contains(&own))
    }

    fn eat(&mut self, tokens: &[Token]) -> bool {
        self.is(tokens).then(|| self.at += 1).is_some()
    }
}
