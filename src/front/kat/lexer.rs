//! The tokens of `.kat` files.

use logos::Logos;

use crate::{
    base::{Finding, Span},
    front::imp::lexer::{normalise, report_stray, skip_comment},
};

#[rustfmt::skip]
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{200B}-\u{200F}\u{2060}\u{FEFF}\u{AD}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
pub enum Token {
    #[regex(r"[\p{L}_][\p{L}\p{M}\p{Nd}_\u{200B}-\u{200D}\u{2060}\u{FEFF}\u{AD}]*")] Word,
    /// A word that is known to be one name.
    #[regex("[a-zA-Z][0-9]*", priority = 3)] Name,
    #[regex("[0-9]+")] Number,
    #[token("(")] OpenParen,
    #[token(")")] CloseParen,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[regex(r"\.|·|⋅")] Dot,
    #[token("+")] Plus,
    #[regex(r"\*|⋆|∗")] Star,
    #[token("^")] Caret,
    #[regex("~|!|¬")] Not,
    #[regex("=|==")] Equal,
    #[regex("<=|≤")] Below,
    #[regex(">=|≥")] Above,
    #[regex(r"/\*|#")] OpenComment,
    Tests, Actions, Let, Assume, Check, Given, If, Then, Else, End, While, Do,
    /// A character that has been reported already.
    Stray,
}

impl Token {
    pub fn is_word(self) -> bool {
        matches!(self, Token::Word | Token::Name)
    }

    pub fn starts_item(self) -> bool {
        matches!(self, Token::Tests | Token::Actions | Token::Let | Token::Assume | Token::Check)
    }
}

/// A token between two byte offsets, as the parser takes it.
pub type Lexeme = (u32, Token, u32);

pub fn span((start, _, end): Lexeme) -> Span {
    Span::new(start as usize, end as usize)
}

#[rustfmt::skip]
pub const KEYWORDS: &[(&str, Token)] = {
    use Token::*;
    &[
        ("tests", Tests), ("actions", Actions), ("let", Let), ("assume", Assume), ("check", Check),
        ("given", Given), ("if", If), ("then", Then), ("else", Else), ("end", End),
        ("while", While), ("do", Do),
    ]
};

fn word(text: &str) -> Token {
    let text = normalise(text);
    KEYWORDS.iter().find(|(keyword, _)| *keyword == text).map_or(Token::Word, |&(_, token)| token)
}

pub fn tokens(text: &str, errors: &mut Vec<Finding>) -> Vec<Lexeme> {
    let (mut lexer, mut tokens) = (Token::lexer(text), Vec::with_capacity(text.len() / 2));
    while let Some(token) = lexer.next() {
        let span = Span::new(lexer.span().start, lexer.span().end);
        let token = match token {
            Ok(Token::Word) => word(lexer.slice()),
            Ok(Token::OpenComment) => {
                lexer.bump(skip_comment(text, span, errors));
                continue;
            }
            Ok(token) => token,
            Err(()) => {
                report_stray(text, span, stray_hint, errors);
                Token::Stray
            }
        };
        tokens.push((span.start as u32, token, span.end as u32));
    }
    tokens
}

fn stray_hint(stray: char) -> Option<&'static str> {
    Some(match stray {
        '|' | '∪' | '∨' => "write a choice with `+`",
        '&' | '∧' | '∘' => "write a product by putting its factors side by side",
        '?' => "write `(1 + e)` for an optional `e`",
        '⁺' => "write `e e*` for one or more",
        '∅' => "write `0` for the empty set",
        '²' | '³' => "write a power with `^`, as in `a^2`",
        '<' | '>' | '⊆' | '⊇' | '⊂' => "the comparisons are `=`, `<=` and `>=`",
        '-' | '−' | '\'' | '’' => "negate a test with `~`; there is no difference or converse",
        '[' | ']' => "group with parentheses",
        ':' => "actions have no inner structure here; `hoarekat verify` reads programs",
        _ => return None,
    })
}
