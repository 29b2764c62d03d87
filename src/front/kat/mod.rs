//! Reads `.kat` files.
//!
//! Every item starts with a keyword of its own, so each is parsed alone, and a slip in one does not
//! hide a slip in the next.

mod builder;
mod lexer;
mod mistakes;
mod names;

use std::borrow::Cow;

use lalrpop_util::lalrpop_mod;

pub use self::lexer::KEYWORDS;
use self::lexer::Lexeme;
pub use self::{builder::Builder, lexer::Token};
use super::{MOST_ERRORS, check_size, imp::lexer::normalise};
use crate::{
    base::{Finding, Kind, Source, Span, limits},
    kat::{Claim, Forest, Tree},
};

lalrpop_mod!(
    #[allow(clippy::all, clippy::unwrap_used)]
    grammar,
    "/kat.rs"
);

pub enum Item {
    Declaration,
    Assume(Vec<Claim>),
    /// The claim, where it ends, and what is given.
    Check(Claim, usize, Vec<Claim>),
}

pub struct Check {
    /// From the keyword to the end of the claim.
    pub span: Span,
    pub claim: Claim,
    /// How many of the file's assumptions come before it.
    assumed: usize,
    given: Vec<Claim>,
}

pub struct File {
    pub forest: Forest,
    pub checks: Vec<Check>,
    pub warnings: Vec<Finding>,
    assumptions: Vec<Claim>,
}

impl File {
    pub fn hypotheses(&self, check: &Check) -> Vec<Claim> {
        [&self.assumptions[..check.assumed], &check.given].concat()
    }
}

/// Whether `word` can be declared.
pub fn is_name(word: &str) -> bool {
    matches!(lexer::tokens(word, &mut Vec::new())[..], [(0, token, end)] if token.is_word() && end as usize == word.len())
}

/// Whether `word` can be declared, and is then the name of no other word.
pub fn reads_back(word: &str) -> bool {
    is_name(word) && normalise(word) == word
}

/// Reads a file, given more `tests`. If `bare`, it may start with a claim that lacks its `check`.
pub fn parse<'s>(
    source: &'s Source,
    tests: &'s [String],
    bare: bool,
) -> Result<File, Vec<Finding>> {
    check_size(source)?;
    let mut builder = Builder::new(source.text());
    let mut tokens = lexer::tokens(source.text(), &mut builder.errors);
    if bare && !tokens.first().is_some_and(|first| first.1.starts_item()) {
        tokens.insert(0, (0, Token::Check, 0));
    }
    let items = || tokens.chunk_by(|_, next| !next.1.starts_item());
    for test in tests {
        builder.declare(normalise(test), Token::Tests, None);
    }
    items().for_each(|item| builder.declare_all(item));
    builder.list_long_names();

    let (mut assumptions, mut checks) = (Vec::new(), Vec::new());
    for item in items() {
        match parse_item(source, item, &mut builder) {
            Some(Item::Assume(claims)) => assumptions.extend(claims),
            Some(Item::Check(claim, end, given)) => {
                let span = Span::new(item[0].0 as usize, end);
                checks.push(Check { span, claim, assumed: assumptions.len(), given });
            }
            Some(Item::Declaration) | None => {}
        }
        if builder.errors.len() >= 4 * MOST_ERRORS {
            break;
        }
    }
    let Builder { forest, mut errors, warnings, .. } = builder;
    if errors.is_empty() && checks.is_empty() {
        let error = Finding::unplaced(Kind::Syntax, "the file has no `check`");
        errors.push(error.hint("state a claim, such as `check (a b)* a = a (b a)*`"));
    }
    errors.sort_by_key(Finding::span);
    errors.truncate(MOST_ERRORS);
    if errors.is_empty() { Ok(File { forest, checks, warnings, assumptions }) } else { Err(errors) }
}

/// The tokens of a file without syntax errors. What its names stand for is not asked.
pub fn well_formed(source: &Source) -> Result<Vec<(Token, Span)>, Vec<Finding>> {
    check_size(source)?;
    let (mut builder, mut errors) = (Builder::new(source.text()), Vec::new());
    let tokens = lexer::tokens(source.text(), &mut errors);
    for item in tokens.chunk_by(|_, next| !next.1.starts_item()) {
        let names = item.iter().map(|&(start, token, end)| {
            (start, if token.is_word() { Token::Name } else { token }, end)
        });
        if let Err(error) = grammar::ItemParser::new().parse(&mut builder, names) {
            errors.extend(mistakes::explain(source, item, &error));
        }
        errors.extend(builder.errors.drain(..).filter(|own| own.kind == Kind::Syntax));
        if errors.len() >= 4 * MOST_ERRORS {
            break;
        }
    }
    errors.sort_by_key(Finding::span);
    errors.truncate(MOST_ERRORS);
    let placed = tokens.into_iter().map(|own| (own.1, lexer::span(own)));
    if errors.is_empty() { Ok(placed.collect()) } else { Err(errors) }
}

fn parse_item(source: &Source, item: &[Lexeme], builder: &mut Builder) -> Option<Item> {
    let mut depth = 0;
    let too_deep = item.iter().find(|token| {
        depth += i64::from(token.1 == Token::OpenParen) - i64::from(token.1 == Token::CloseParen);
        depth > limits::TERM_DEPTH.into()
    });
    if let Some(&parenthesis) = too_deep {
        builder.errors.push(builder::too_deep(lexer::span(parenthesis)));
    } else {
        let tokens = names_in(item, builder);
        match grammar::ItemParser::new().parse(builder, tokens.iter().copied()) {
            Ok(item) => return Some(item),
            Err(error) => builder.errors.extend(mistakes::explain(source, item, &error)),
        }
    }
    // Later uses of a broken `let` are not further errors.
    if let [(_, Token::Let, _), name @ (_, Token::Word | Token::Name, _), ..] = item {
        builder.define(lexer::span(*name), (Tree::ONE, Span::default()));
    }
    None
}

/// The tokens of an item, with each word turned into names.
fn names_in<'t>(item: &'t [Lexeme], builder: &mut Builder) -> Cow<'t, [Lexeme]> {
    if item.iter().all(|token| token.1 != Token::Word) {
        return item.into();
    }
    let declaring = match item[0].1 {
        Token::Tests | Token::Actions => item.len(),
        Token::Let => 2,
        _ => 0,
    };
    let mut tokens = Vec::with_capacity(item.len());
    for (at, &token) in item.iter().enumerate() {
        match token {
            (start, Token::Word, end) if at < declaring => tokens.push((start, Token::Name, end)),
            (_, Token::Word, _) => builder.split(token, &mut tokens),
            _ => tokens.push(token),
        }
    }
    tokens.into()
}
