//! The tokens of LLVM's text, and the trees that its brackets make of them.

use lalrpop_util::{ParseError, lalrpop_mod};
use logos::Logos;

use super::{Read, malformed};
use crate::base::{Finding, Kind, Span, limits};

lalrpop_mod!(
    #[allow(clippy::all, clippy::unwrap_used)]
    grammar,
    "/llvm.rs"
);

#[rustfmt::skip]
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\n\r\x0c]+")]
#[logos(skip(r";[^\n]*", allow_greedy = true))]
#[logos(skip r"/\*([^*]|\*+[^*/])*\*+/")]
#[logos(subpattern name = r#"[-a-zA-Z$._0-9]+|"[^"]*""#)]
pub enum Token {
    #[regex("[a-zA-Z_][a-zA-Z0-9_.]*")] Word,
    #[regex("(?&name):")] Label,
    #[regex("%(?&name)")] Local,
    #[regex("@(?&name)")] Global,
    /// A comdat, or an entry of a summary.
    #[regex(r"[$^](?&name)")] Other,
    #[regex(r"![-a-zA-Z$._0-9\\]+")] Metadata,
    #[regex("#[0-9]+")] Group,
    #[regex("#[a-z_]+")] Record,
    #[regex("-?[0-9]+")] Integer,
    #[regex(r"[-+]?[0-9]+\.[0-9]*([eE][-+]?[0-9]+)?|0x[KLMHR]?[0-9A-Fa-f]+")] Float,
    #[regex(r#""[^"]*""#)] Text,
    #[regex(r"[=,*|!:]|\.\.\.")] Sign,
    #[regex(r"[()\[\]{}<>]")] Bracket,
    Parentheses, Brackets, Braces, Angles,
}

#[derive(Clone, Copy, Debug)]
pub enum Piece {
    Atom(Token),
    Bracket(char),
}

pub struct Tree {
    pub token: Token,
    pub span: Span,
    pub inner: Box<[Tree]>,
}

/// Of the part of `text` that `span` covers.
pub fn trees(text: &str, span: Span) -> Read<Vec<Tree>> {
    let (mut depth, mut fault) = (0u32, None);
    let pieces = Token::lexer(&text[span.range()]).spanned().map_while(|(token, at)| {
        let at = Span::new(at.start, at.end).shifted(span.start);
        let first = text[at.range()].chars().next()?;
        depth = (depth + u32::from("([{<".contains(first)))
            .saturating_sub(")]}>".contains(first).into());
        fault = match token {
            Err(()) => Some(malformed(
                Span::new(at.start, at.start + first.len_utf8()),
                if first == '"' {
                    "this string is never closed"
                } else {
                    "this is not part of LLVM's text"
                },
            )),
            _ if depth > limits::NESTING => Some(
                Finding::error(
                    Kind::Limit,
                    at,
                    format!("brackets pass the limit of {} deep", limits::NESTING),
                )
                .into(),
            ),
            Ok(Token::Bracket) => return Some((at.start, Piece::Bracket(first), at.end)),
            Ok(token) => return Some((at.start, Piece::Atom(token), at.end)),
        };
        None
    });
    let trees = grammar::TreesParser::new().parse(pieces).map_err(|error| match error {
        ParseError::UnrecognizedToken { token: (start, _, end), .. } => {
            malformed(Span::new(start, end), "this bracket closes nothing")
        }
        _ => {
            let end = span.start + text[span.range()].trim_end().len();
            malformed(Span::new(end, end), "the file ends with a bracket still open")
        }
    });
    fault.map_or(trees, Err)
}

/// A place among some trees.
#[derive(Clone, Copy)]
pub struct Cursor<'m> {
    text: &'m str,
    pub rest: &'m [Tree],
    /// What was taken last.
    pub last: Span,
}

impl<'m> Cursor<'m> {
    pub fn new(text: &'m str, rest: &'m [Tree]) -> Self {
        Cursor { text, rest, last: rest.first().map_or(Span::default(), |own| own.span) }
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn is(&self, token: Token) -> bool {
        self.rest.first().is_some_and(|own| own.token == token)
    }

    /// The text of the next tree, or nothing.
    pub fn peek(&self) -> &'m str {
        self.rest.first().map_or("", |own| &self.text[own.span.range()])
    }

    pub fn span(&self) -> Span {
        self.rest.first().map_or(self.last, |own| own.span)
    }

    /// The same, one tree on.
    pub fn ahead(mut self) -> Self {
        self.skip();
        self
    }

    pub fn skip(&mut self) -> &'m str {
        let text = self.peek();
        (self.last, self.rest) = (self.span(), self.rest.get(1..).unwrap_or_default());
        text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        (self.peek() == text).then(|| self.skip()).is_some()
    }

    pub fn take(&mut self, token: Token) -> Option<&'m str> {
        self.is(token).then(|| self.skip())
    }

    /// What is inside the next tree, if that has these brackets.
    pub fn enter(&mut self, token: Token) -> Option<Cursor<'m>> {
        let tree = self.rest.first().filter(|own| own.token == token)?;
        self.skip();
        Some(Cursor {
            text: self.text,
            rest: &tree.inner,
            last: Span::new(tree.span.start, tree.span.start + 1),
        })
    }

    pub fn expected(&self, what: &str) -> Box<Finding> {
        let at = Span::new(
            self.span().start,
            self.span().start + self.text[self.span().range()].lines().next().map_or(0, str::len),
        );
        malformed(
            at,
            &format!("expected {what} {}", if self.is_empty() { "after this" } else { "here" }),
        )
    }

    pub fn expect(&mut self, text: &str) -> Read<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn number(&mut self) -> Read<u64> {
        let number = self
            .peek()
            .parse()
            .map_err(|_| self.expected("a number from 0 that has at most 64 bits"))?;
        self.skip();
        Ok(number)
    }

    /// All that is left, as items with commas between them.
    pub fn list<T>(mut self, mut item: impl FnMut(&mut Self) -> Read<T>) -> Read<Vec<T>> {
        let mut items = Vec::new();
        while !self.is_empty() {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(&mut self)?);
        }
        Ok(items)
    }

    /// The tokens of all that is left, at any depth, with the brackets as they open.
    pub fn tokens(self) -> impl Iterator<Item = (Token, &'m str)> {
        let mut open = vec![self.rest.iter()];
        std::iter::from_fn(move || {
            let Some(tree) = open.last_mut()?.next() else {
                open.pop();
                return Some((Token::Bracket, ""));
            };
            let is_group = matches!(
                tree.token,
                Token::Parentheses | Token::Brackets | Token::Braces | Token::Angles
            );
            open.extend(is_group.then(|| tree.inner.iter()));
            Some((
                tree.token,
                &self.text
                    [tree.span.start..if is_group { tree.span.start + 1 } else { tree.span.end }],
            ))
        })
    }
}

/// A name with its sign, and without the quotes that it does not need.
pub fn name(token: &str) -> String {
    let (sign, rest) = token.split_at_checked(1).unwrap_or_default();
    let is_plain = |own: &&str| {
        !own.starts_with(|c: char| c.is_ascii_digit())
            && own.chars().all(|c| c.is_ascii_alphanumeric() || "-$._".contains(c))
    };
    let bare = rest.strip_prefix('"').and_then(|own| own.strip_suffix('"')).filter(is_plain);
    format!("{sign}{}", bare.unwrap_or(rest))
}
