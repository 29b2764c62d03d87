//! Messages for the items of a `.kat` file that do not parse.

use lalrpop_util::ParseError;

use super::lexer::{Lexeme, Token, span};
use crate::base::{Finding, Kind, Source, Span};

/// `None` if the lexer has said it already.
pub fn explain(
    source: &Source,
    item: &[Lexeme],
    error: &ParseError<u32, Token, ()>,
) -> Option<Finding> {
    let (found, expected) = match error {
        ParseError::UnrecognizedToken { token: (_, Token::Stray, _), .. } => return None,
        ParseError::UnrecognizedToken { token, expected } => (Some(*token), &expected[..]),
        ParseError::UnrecognizedEof { expected, .. } => (None, &expected[..]),
        _ => (None, &[][..]),
    };
    let expects =
        |terminal: &str| expected.iter().any(|quoted| quoted.trim_matches('"') == terminal);
    let text = |token| source.excerpt(span(token));
    let error = |token, message: &str| Finding::error(Kind::Syntax, span(token), message);
    if !item[0].1.starts_item() {
        let error = error(item[0], "expected `check`, `assume`, `let`, `tests` or `actions`");
        return Some(error.hint("a claim is written as `check a b = b a`"));
    }
    let read =
        &item[..item.partition_point(|token| found.is_none_or(|found| token.0 < found.0)).max(1)];
    let last = read[read.len() - 1];

    let wanted = match last.1 {
        Token::Tests | Token::Actions | Token::Let => "a name",
        Token::Caret => "a number",
        _ if matches!(item[0].1, Token::Tests | Token::Actions) => "a name",
        _ if expects("number") && !expects("+") => "a term",
        _ if unclosed(read).is_some() => {
            let (opener, closer) = unclosed(read)?;
            let error = match found {
                Some(found) => {
                    error(found, &format!("expected `{closer}`, found `{}`", text(found)))
                }
                None => error(last, &format!("`{closer}` is missing after this")),
            };
            let foreign = ["fi", "od", "done", "endif", "endwhile"];
            let habit =
                read.iter().find(|&&token| token.0 > opener.0 && foreign.contains(&&*text(token)));
            let error = error.related(span(opener), "opened here");
            return Some(match habit {
                Some(&word) => {
                    error.hint(format!("write `end` for `{}`", text(word))).fix(span(word), "end")
                }
                None => error,
            });
        }
        _ if expects("<=") => "`=`, `<=` or `>=`",
        _ if expects("=") => "`=`",
        _ if expects("{") => "the postcondition, in braces",
        _ => "",
    };
    let Some(found) = found else {
        let error = match last.0 == last.2 {
            true => Finding::error(Kind::Syntax, Span::default(), "the claim is empty"),
            false => error(last, &format!("expected {wanted} after `{}`", text(last))),
        };
        return Some(with_plus_hint(error, last));
    };
    if wanted.is_empty() {
        let error = error(found, &format!("unexpected `{}`", text(found)));
        return Some(match found.1 {
            Token::Equal | Token::Below | Token::Above | Token::OpenBrace | Token::Comma => {
                error.hint("each claim has one comparison, and needs its own `check` or `assume`")
            }
            _ => error,
        });
    }
    Some(with_plus_hint(error(found, &format!("expected {wanted}, found `{}`", text(found))), last))
}

fn with_plus_hint(error: Finding, last: Lexeme) -> Finding {
    if last.1 == Token::Plus {
        error.hint("`+` is a choice; write `e e*` for one or more")
    } else {
        error
    }
}

/// The innermost construct that `read` leaves open, and the word that it needs next.
fn unclosed(read: &[Lexeme]) -> Option<(Lexeme, &'static str)> {
    let mut open = Vec::new();
    for &token in read {
        match token.1 {
            Token::OpenParen => open.push((token, ")")),
            Token::OpenBrace => open.push((token, "}")),
            Token::If => open.push((token, "then")),
            Token::While => open.push((token, "do")),
            Token::Then | Token::Do => open.last_mut()?.1 = "end",
            Token::CloseParen | Token::CloseBrace | Token::End => drop(open.pop()),
            _ => {}
        }
    }
    open.pop()
}
