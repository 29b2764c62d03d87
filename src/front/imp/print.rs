//! Users' text again, in the canonical spelling and on one line.

use std::borrow::Cow;

use super::{
    context,
    lexer::{self, KEYWORDS, Token},
};
use crate::base::Source;

/// A token as it is printed.
pub struct Word<'t> {
    pub token: Token,
    pub text: Cow<'t, str>,
    /// Whether a space goes before it.
    pub spaced: bool,
    /// Whether an operand ends just before it, which tells `n!` from `!b`.
    pub follows_operand: bool,
}

#[rustfmt::skip]
const SIGNS: &[(Token, &str)] = {
    use Token::*;
    &[
        (OpenBrace, "{"), (CloseBrace, "}"), (OpenParen, "("), (CloseParen, ")"),
        (OpenBracket, "["), (CloseBracket, "]"), (Semicolon, ";"), (Comma, ","), (Colon, ":"),
        (Dot, "."), (Assign, ":="), (Iff, "<->"), (Implies, "->"), (Or, "||"), (And, "&&"),
        (Not, "!"), (Bang, "!"), (Eq, "="), (Ne, "!="), (Lt, "<"), (Le, "<="), (Gt, ">"), (Ge, ">="),
        (Plus, "+"), (Minus, "-"), (Star, "*"), (Slash, "/"), (Percent, "%"), (Caret, "^"),
        (Prime, "'"), (Box, "[]"), (MinusAssign, "-="), (Decrement, "--"),
    ]
};

fn spelling(token: Token, written: &str) -> Cow<'_, str> {
    let keywords = KEYWORDS.iter();
    let mut spellings = SIGNS.iter().copied().chain(keywords.map(|&(word, token)| (token, word)));
    spellings
        .find(|&(own, _)| own == token)
        .map_or_else(|| lexer::normalise(written), |(_, text)| text.into())
}

/// Whether no space goes before `token`.
pub fn clings(token: Token, previous: Option<Token>, follows_operand: bool) -> bool {
    use Token::*;
    match token {
        CloseParen | CloseBracket | Semicolon | Comma | Colon | Caret | Prime | Dot | Range
        | Increment | Decrement => true,
        OpenBracket | Bang => follows_operand,
        OpenParen => matches!(previous, Some(Name | Atomic)),
        _ => false,
    }
}

/// Whether no space goes after `token`.
pub fn glues(token: Token, follows_operand: bool) -> bool {
    use Token::*;
    matches!(token, OpenParen | OpenBracket | Caret | Not | Range)
        || matches!(token, Bang | Minus) && !follows_operand
}

pub fn ends_operand(token: Token, follows_operand: bool) -> bool {
    use Token::*;
    matches!(token, Name | Number | True | False | CloseParen | CloseBracket | Prime)
        || token == Bang && follows_operand
}

pub fn words(text: &str) -> Vec<Word<'_>> {
    let (mut words, mut follows_operand, mut glued) = (Vec::<Word>::new(), false, true);
    for (token, span) in context::words(text) {
        // In a type, and not between two arms.
        let is_suffix = token == Token::Box
            && text[..span.start].ends_with(char::is_alphabetic)
            && !text[span.end..].trim_start().starts_with(char::is_alphanumeric);
        let previous = words.last().map(|word| word.token);
        let spaced = !glued && !is_suffix && !clings(token, previous, follows_operand);
        let text = spelling(token, &text[span.range()]);
        words.push(Word { token, text, spaced, follows_operand });
        glued = glues(token, follows_operand);
        follows_operand = ends_operand(token, follows_operand);
    }
    words
}

pub fn canonical(text: &str) -> String {
    let parts = words(text);
    parts.iter().flat_map(|word| [if word.spaced { " " } else { "" }, &word.text]).collect()
}

/// Each line of each comment without its marks, after the byte at which that line starts.
pub fn comments(source: &Source) -> Vec<(usize, &str)> {
    let text = source.text();
    let spans: Vec<_> =
        lexer::tokens(text, &mut Vec::new()).into_iter().map(|(_, span)| span).collect();
    let starts = std::iter::once(0).chain(spans.iter().map(|span| span.end));
    let mut comments = Vec::new();
    for (mut at, end) in starts.zip(spans.iter().map(|span| span.start).chain([text.len()])) {
        for line in text[at..end].split_inclusive('\n') {
            let trimmed = line.trim();
            let bare = trimmed.strip_prefix("//").unwrap_or_else(|| {
                let opened = ["/*", "(*", "#"].into_iter().fold(trimmed, str::trim_start_matches);
                opened.trim_end_matches("*/").trim_end_matches("*)")
            });
            if bare.contains(char::is_alphanumeric) {
                comments.push((source.offset(source.line(at), 1).unwrap_or(at), bare.trim()));
            }
            at += line.len();
        }
    }
    comments
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_becomes_the_canonical_one() {
        assert_eq!(
            canonical("a [ i ],x≔ - n !−1 ,f (x)mod 2^ k"),
            "a[i], x := -n! - 1, f(x) % 2^k"
        );
        assert_eq!(
            canonical("∀k::NOT(k≠n!)∧!b /* why */ ⇒True"),
            "forall k. !(k != n!) && !b -> true"
        );
        assert_eq!(canonical("x := 1; ...; y := ..."), "x := 1; ...; y := ...");
    }

    #[test]
    fn comments_belong_to_their_lines() {
        let source = Source::new("", "# a\nx := 1 // b */\n(* c\n d *) skip");
        assert_eq!(comments(&source), [(0, "a"), (4, "b */"), (19, "c"), (24, "d")]);
    }
}
