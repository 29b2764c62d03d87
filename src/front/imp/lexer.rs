//! IMP's tokens. Every spelling of a token is folded into one here.

use std::borrow::Cow;

use logos::Logos;
use unicode_normalization::UnicodeNormalization;

use crate::base::{Finding, Kind, Span};

#[rustfmt::skip]
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{200B}-\u{200F}\u{2060}\u{FEFF}\u{AD}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
pub enum Token {
    #[regex(r"[\p{L}_][\p{L}\p{M}\p{Nd}₀-₉_\u{200B}-\u{200D}\u{2060}\u{FEFF}\u{AD}]*")]
    #[regex("∑|∏")] Name,
    #[regex("[0-9]+")] Number,
    #[token("⊤")] True,
    #[token("⊥")] False,
    #[token("∀")] Forall,
    #[token("∃")] Exists,
    #[regex(r"\{|\{\{|\(\||⦇")] OpenBrace,
    #[regex(r"\}|\}\}|\|\)|⦈")] CloseBrace,
    #[regex(r"\(|⟨")] OpenParen,
    #[regex(r"\)|⟩")] CloseParen,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[regex(r";|->>|\|=|⊨")] Semicolon,
    #[token(",")] Comma,
    #[token(":")] Colon,
    #[regex(r"\.|::")] Dot,
    #[token("..")] Range,
    /// In a view, for what is left out.
    #[token("...")] Ellipsis,
    /// Between the arms of a guarded command. It is also the empty array.
    #[regex(r"\[ *\]|□|▯|⫿")] Box,
    #[token("++")] Increment,
    #[token("+=")] PlusAssign,
    #[regex("-=|−=")] MinusAssign,
    #[token("*=")] StarAssign,
    #[regex(":=|::=|≔|←")] Assign,
    #[regex("<->|<==>|<=>|↔|⇔|≡")] Iff,
    #[regex("->|-->|==>|=>|→|⇒")] Implies,
    #[regex(r"\|\||\||\\/|∨")] Or,
    #[regex(r"&&|&|/\\|∧")] And,
    #[regex("~|¬")] Not,
    /// Negation before an operand, the factorial after one.
    #[token("!")] Bang,
    #[regex("=|==")] Eq,
    #[regex("!=|~=|<>|≠|=\u{338}")] Ne,
    #[token("<")] Lt,
    #[regex("<=|≤")] Le,
    #[token(">")] Gt,
    #[regex(">=|≥")] Ge,
    #[token("+")] Plus,
    #[regex("-|−|–")] Minus,
    #[regex(r"\*|×|·|⋆|∗|\(\*\)")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("^")] Caret,
    #[token("<<")] ShiftLeft,
    #[token(">>")] ShiftRight,
    #[regex("'|’|′")] Prime,
    #[regex(r"/\*|\(\*")] OpenComment,
    #[token("#")] Hash,
    Var, Function, Skip, Assert, Assume, Havoc, If, Then, Elif, Else, Fi, End, While, Do, Od,
    Repeat, Until, Invariant, Decreases, Local, Action, Test, Axiom,
    Procedure, Returns, Requires, Ensures, Lemma, Call,
    Par, With, Atomic, Await, Rely, Guarantee, Ghost,
    /// A name that an `action` declaration has made a statement.
    ActionName,

    // `context.rs` makes these of tokens that mean something else in other places.
    For, To, Downto, Break, Continue, Return, ReturnValue, Const, Predicate, Modifies, Proof, New,
    In, Aggregate, Decrement,
    /// The `->` after a guard, and the `do` before one.
    Arrow, GuardedDo,
    /// The `:` before the range in `(sum k : 0 <= k < n : e)`.
    SuchThat,
    /// Before an invariant or a measure that precedes its loop.
    Labelled,
    }

#[rustfmt::skip]
pub const KEYWORDS: &[(&str, Token)] = {
    use Token::*;
    &[
        ("var", Var), ("function", Function), ("skip", Skip), ("assert", Assert),
        ("assume", Assume), ("havoc", Havoc), ("if", If), ("then", Then), ("elif", Elif),
        ("else", Else), ("fi", Fi), ("endif", Fi), ("end", End), ("while", While), ("do", Do),
        ("od", Od), ("done", Od), ("endwhile", Od), ("repeat", Repeat), ("until", Until),
        ("invariant", Invariant), ("inv", Invariant), ("decreases", Decreases),
        ("variant", Decreases), ("forall", Forall), ("exists", Exists), ("true", True),
        ("false", False), ("and", And), ("or", Or), ("not", Not), ("div", Slash), ("mod", Percent),
        ("local", Local), ("action", Action), ("test", Test), ("axiom", Axiom),
        ("procedure", Procedure), ("returns", Returns), ("requires", Requires),
        ("ensures", Ensures), ("lemma", Lemma), ("call", Call), ("par", Par),
        ("with", With), ("atomic", Atomic), ("await", Await), ("rely", Rely),
        ("guarantee", Guarantee), ("ghost", Ghost),
    ]
};

/// The words that are special only where no name can stand.
#[rustfmt::skip]
pub const CONTEXTUAL: &[&str] = &[
    "for", "to", "downto", "break", "continue", "return", "begin", "const", "predicate", "modifies",
    "proof", "new", "in", "implies", "cand", "cor",
];

pub type Lexeme = (Token, Span);

/// A word as it looks: without invisible characters, ligatures or loose accents.
pub fn normalise(word: &str) -> Cow<'_, str> {
    if word.is_ascii() {
        return word.into();
    }
    let invisible = ['\u{200B}', '\u{200C}', '\u{200D}', '\u{2060}', '\u{FEFF}', '\u{AD}'];
    word.chars().filter(|c| !invisible.contains(c)).nfkc().collect()
}

/// Whether `word` is `keyword` in lower case or in capitals.
pub fn spells(word: &str, keyword: &str) -> bool {
    word == keyword || word.eq_ignore_ascii_case(keyword) && !word.contains(char::is_lowercase)
}

pub fn keyword(word: &str) -> Option<Token> {
    match &*normalise(word) {
        "True" => Some(Token::True),
        "False" => Some(Token::False),
        word => KEYWORDS.iter().find(|(keyword, _)| spells(word, keyword)).map(|&(_, token)| token),
    }
}

/// The tokens of `text`. What is not a token goes to `errors` and is left out.
pub fn tokens(text: &str, errors: &mut Vec<Finding>) -> Vec<Lexeme> {
    let mut lexer = Token::lexer(text);
    let mut tokens: Vec<Lexeme> = Vec::new();
    while let Some(token) = lexer.next() {
        let span = Span::new(lexer.span().start, lexer.span().end);
        match token {
            Ok(Token::Name) => tokens.push((keyword(lexer.slice()).unwrap_or(Token::Name), span)),
            Ok(Token::OpenComment | Token::Hash) => lexer.bump(skip_comment(text, span, errors)),
            Ok(token) => tokens.push((token, span)),
            Err(()) => report_stray(text, span, stray_hint, errors),
        }
    }
    tokens
}

/// Marks the names that the `action` declarations among `tokens` list. A lone name is a statement
/// only then, so a misspelt keyword still gets its own message.
pub fn mark_actions(text: &str, tokens: &mut [Lexeme]) {
    let word = |span: Span| normalise(&text[span.range()]);
    let (mut actions, mut wanted) = (rustc_hash::FxHashSet::default(), None);
    for &(token, span) in tokens.iter() {
        wanted = match token {
            Token::Action => Some(Token::Name),
            Token::Comma if wanted == Some(token) => Some(Token::Name),
            Token::Name if wanted == Some(token) => {
                actions.insert(word(span));
                Some(Token::Comma)
            }
            _ => None,
        };
    }
    for (token, span) in tokens.iter_mut().filter(|(token, _)| *token == Token::Name) {
        if !actions.is_empty() && actions.contains(&word(*span)) {
            *token = Token::ActionName;
        }
    }
}

/// How many bytes follow `opener`, one of `/*`, `(*` and `#`, in its comment.
pub fn skip_comment(text: &str, opener: Span, errors: &mut Vec<Finding>) -> usize {
    let rest = &text[opener.end..];
    let closer = match &text[opener.range()] {
        "/*" => "*/",
        "(*" => "*)",
        _ => {
            let line = text[..opener.start].rsplit('\n').next().unwrap_or_default();
            if !line.trim().is_empty() {
                let message = "`#` starts a comment only at the start of a line";
                let hint = "write `//` for a comment here, `count` for how many, or `!=` for \"not equal\"";
                errors.push(Finding::error(Kind::Syntax, opener, message).hint(hint));
            }
            return rest.find('\n').unwrap_or(rest.len());
        }
    };
    rest.find(closer).map(|at| at + closer.len()).unwrap_or_else(|| {
        let error = Finding::error(Kind::Syntax, opener, "this comment is never closed");
        errors.push(error.hint(format!("end it with `{closer}`")));
        rest.len()
    })
}

/// The comments in the gap between two tokens.
pub fn comments_in(text: &str, gap: Span) -> Vec<Span> {
    let (mut comments, mut at) = (Vec::new(), gap.start);
    while let Some(space) = text[at..gap.end].find(['/', '(', '#']) {
        let (start, rest) = (at + space, &text[at + space..gap.end]);
        at = if rest.starts_with("//") || rest.starts_with('#') {
            start + rest.find('\n').unwrap_or(rest.len())
        } else {
            start + 2 + skip_comment(text, Span::new(start, start + 2), &mut Vec::new())
        };
        comments.push(Span::new(start, at));
    }
    comments
}

pub fn report_stray(
    text: &str,
    span: Span,
    hint: fn(char) -> Option<&'static str>,
    errors: &mut Vec<Finding>,
) {
    // A file in some other language would otherwise give an error for each character.
    if errors.len() >= super::MOST_ERRORS {
        return;
    }
    let stray = text[span.start..].chars().next().unwrap_or_default();
    let shown = if stray.is_control() {
        format!("U+{:04X}", u32::from(stray))
    } else {
        format!("`{stray}`")
    };
    let message = format!("unexpected character {shown}");
    let error =
        Finding::error(Kind::Syntax, Span::new(span.start, span.start + stray.len_utf8()), message);
    errors.push(hint(stray).into_iter().fold(error, Finding::hint));
}

fn stray_hint(stray: char) -> Option<&'static str> {
    Some(match stray {
        '"' | '“' | '”' => "there are no strings, only integers, booleans and arrays",
        '²' | '³' => "write a power with `^`, as in `x^2`",
        '?' => {
            "write a choice as `if b then x else y`; if a symbol was lost in saving, save as UTF-8"
        }
        _ => return None,
    })
}
