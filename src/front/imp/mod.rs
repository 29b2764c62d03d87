//! Reads IMP: text to tokens, to a tree with spans, and by `typing` to the program form.

pub mod ast;
pub mod context;
mod habits;
pub mod lexer;
mod literal;
pub mod print;
mod recovery;
pub mod typing;

use lalrpop_util::{ParseError, lalrpop_mod};

use self::context::Brackets;
use self::lexer::Lexeme;
pub use self::literal::{parse_choices, parse_inputs};
use super::{MOST_ERRORS, check_size};
use crate::base::{Finding, Kind, Source, Span};

lalrpop_mod!(
    #[allow(clippy::all, clippy::unwrap_used)]
    grammar,
    "/imp.rs"
);

/// The message and the hint.
const STRAY_PRIME: (&str, &str) = (
    "a prime stands only in a `rely` or a `guarantee`",
    "names cannot hold primes; write `x0`, or `old(x)` for the value on entry",
);

const BODY_IN_BRACES: (&str, &str) = (
    "braces after a function are the precondition, and not its body",
    "write the body after `=`, without braces",
);

/// Parses an IMP file, or lists its syntax errors.
pub fn parse(source: &Source) -> Result<ast::File, Vec<Finding>> {
    let (tokens, errors) = lex(source)?;
    parse_tokens(source, tokens, errors)
}

/// The tokens of a file without syntax errors: as they are written, and as the parser took them.
pub fn well_formed(source: &Source) -> Result<[Vec<Lexeme>; 2], Vec<Finding>> {
    let (plain, errors) = lex(source)?;
    let (_, marked) = accept(source, plain.clone(), errors)?;
    Ok([if marked == plain { plain } else { context::unmerged(source.text(), &plain) }, marked])
}

/// The tokens, and the errors among them.
fn lex(source: &Source) -> Result<(Vec<Lexeme>, Vec<Finding>), Vec<Finding>> {
    check_size(source)?;
    if source.name().ends_with(".ll") && super::llvm::looks_like_module(source.text()) {
        return Err(vec![Finding::unplaced(
            Kind::Syntax,
            "this is LLVM IR, which only `equiv` and `run` take",
        )]);
    }
    let mut errors = Vec::new();
    let mut tokens = lexer::tokens(source.text(), &mut errors);
    lexer::mark_actions(source.text(), &mut tokens);
    Ok((tokens, errors))
}

/// Parses both files of a [joined](Source::join) source.
pub fn parse_pair(source: &Source) -> Result<[ast::File; 2], Vec<Finding>> {
    let (mut tokens, mut parts) = (Vec::new(), Vec::new());
    for (offset, part) in source.parts() {
        check_size(part)?;
        let mut errors = Vec::new();
        let own = lexer::tokens(part.text(), &mut errors);
        let first = tokens.len();
        tokens.extend(own.into_iter().map(|(token, span)| (token, span.shifted(offset))));
        let errors = errors.into_iter().map(|error| error.shifted(offset)).collect();
        parts.push((offset, first..tokens.len(), errors));
    }
    lexer::mark_actions(source.text(), &mut tokens);
    let (mut files, mut errors) = (Vec::new(), Vec::new());
    for (offset, range, found) in parts {
        match parse_tokens(source, tokens[range].to_vec(), found) {
            Ok(file) if file.body.is_empty() => errors.push(no_program(Span::new(offset, offset))),
            Ok(file) => files.push(file),
            Err(found) => errors.extend(found),
        }
    }
    files.try_into().map_err(|_| errors)
}

pub fn no_program(span: Span) -> Finding {
    let error = Finding::error(Kind::Syntax, span, "there is no program here");
    error.hint("write statements and claims, such as `{ x > 0 } y := x { y > 0 }`")
}

fn parse_tokens(
    source: &Source,
    tokens: Vec<Lexeme>,
    errors: Vec<Finding>,
) -> Result<ast::File, Vec<Finding>> {
    Ok(accept(source, tokens, errors)?.0.with_precondition_first())
}

/// The tree, and the tokens that gave it.
fn accept(
    source: &Source,
    tokens: Vec<Lexeme>,
    mut errors: Vec<Finding>,
) -> Result<(ast::File, Vec<Lexeme>), Vec<Finding>> {
    match reading(source, tokens) {
        Ok(read) if errors.is_empty() => return Ok(read),
        Ok(_) => {}
        Err(tokens) => recovery::find_errors(source, tokens, &mut errors),
    }
    errors.sort_by_key(Finding::span);
    errors.truncate(MOST_ERRORS);
    Err(errors)
}

/// The tokens as they are come first, so a file of the first release never meets a later keyword. The
/// error is the reading that got furthest.
fn reading(source: &Source, plain: Vec<Lexeme>) -> Result<(ast::File, Vec<Lexeme>), Vec<Lexeme>> {
    let mut failed = Vec::new();
    for style in [None, Some(Brackets::Close), Some(Brackets::Group)] {
        let tokens =
            style.map_or_else(|| plain.clone(), |own| context::mark(source.text(), &plain, own));
        match attempt(source, &tokens) {
            Ok(file) => return Ok((file, tokens)),
            Err(stop) => failed.push((
                tokens.get(stop.at).map_or(usize::MAX, |own| own.1.start),
                style == Some(Brackets::Close),
                tokens,
            )),
        }
    }
    Err(failed.into_iter().max_by_key(|own| (own.0, own.1)).map_or(plain, |own| own.2))
}

/// Where the parser stopped, and the terminals that it could have taken there.
struct Stop {
    /// An index into the tokens, or their number at the end of the file.
    at: usize,
    expected: Vec<String>,
}

impl Stop {
    fn expects(&self, terminal: &str) -> bool {
        self.expected.iter().any(|quoted| quoted.trim_matches('"') == terminal)
    }
}

fn attempt(source: &Source, tokens: &[Lexeme]) -> Result<ast::File, Stop> {
    let mut taken = 0;
    let stream =
        tokens.iter().inspect(|_| taken += 1).map(|&(token, span)| (span.start, token, span.end));
    grammar::FileParser::new().parse(source.text(), stream).map_err(|error| match error {
        ParseError::UnrecognizedToken { expected, .. } => Stop { at: taken - 1, expected },
        ParseError::UnrecognizedEof { expected, .. } => Stop { at: tokens.len(), expected },
        _ => Stop { at: taken.saturating_sub(1), expected: Vec::new() },
    })
}
