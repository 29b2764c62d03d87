//! What the words of a `.kat` file stand for.
//!
//! Declarations count for the whole file, so a word never means one thing before its declaration
//! and another after it.

use std::borrow::Cow;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{
    Builder,
    lexer::{Lexeme, Token, span},
};
use crate::{
    base::{Finding, Kind, Span},
    front::{MOST_ERRORS, imp::lexer::normalise},
    kat::{Action, Form, Test, Tree},
};

pub struct Meaning {
    /// The keyword that declared the name, or `Word` for an action that was only used.
    kind: Token,
    /// `None` until its `let` has been read.
    pub tree: Option<Tree>,
    /// `None` if it was declared outside the text.
    span: Option<Span>,
}

#[derive(Default)]
pub struct Names<'s> {
    pub meanings: FxHashMap<Cow<'s, str>, Meaning>,
    /// Whether the file has an `actions` line.
    closed: bool,
}

/// Whether `word` is one letter and any digits.
fn is_short(word: &str) -> bool {
    let mut characters = word.chars();
    characters.next().is_some_and(char::is_alphabetic) && characters.all(char::is_numeric)
}

impl<'s> Builder<'s> {
    pub fn word(&self, span: Span) -> Cow<'s, str> {
        normalise(&self.text[span.range()])
    }

    /// Takes note of the names that an item declares.
    pub fn declare_all(&mut self, item: &[Lexeme]) {
        let names = match item {
            [(_, Token::Tests | Token::Actions, _), names @ ..] => names,
            [(_, Token::Let, _), name, ..] => std::slice::from_ref(name),
            _ => return,
        };
        self.names.closed |= item[0].1 == Token::Actions;
        for &name in names.iter().filter(|name| name.1.is_word()) {
            self.declare(self.word(span(name)), item[0].1, Some(span(name)));
        }
    }

    pub fn declare(&mut self, name: Cow<'s, str>, kind: Token, span: Option<Span>) -> Option<Tree> {
        if let Some(earlier) = self.names.meanings.get(&name) {
            let tree = earlier.tree;
            if let Some(span) = span.filter(|_| earlier.kind != kind || kind == Token::Let) {
                let error =
                    Finding::error(Kind::Definition, span, format!("`{name}` is declared twice"));
                self.errors.push(match earlier.span {
                    Some(first) => error.related(first, "first declared here"),
                    None => error.note("`--tests` declares it as a test"),
                });
            }
            return tree;
        }
        let form = match kind {
            Token::Let => None,
            Token::Tests => {
                self.forest.tests.push(name.to_string());
                Some(Form::Test(Test(self.forest.tests.len() as u32 - 1)))
            }
            _ => {
                self.forest.actions.push(name.to_string());
                Some(Form::Action(Action(self.forest.actions.len() as u32 - 1)))
            }
        };
        let tree = form.map(|form| self.add(form));
        self.names.meanings.insert(name, Meaning { kind, tree, span });
        tree
    }

    /// Adds the names that a word in a term splits into.
    pub fn split(&mut self, word: Lexeme, names: &mut Vec<Lexeme>) {
        let (text, word) = (self.word(span(word)), (word.0, Token::Name, word.2));
        if is_short(&text) || self.names.meanings.contains_key(&text) {
            return names.push(word);
        }
        let (written, first) = (&self.text[span(word).range()], names.len());
        let letters = written.char_indices().filter(|&(at, c)| at == 0 || c.is_alphabetic());
        names.extend(letters.map(|(at, _)| (word.0 + at as u32, Token::Name, word.2)));
        for at in first + 1..names.len() {
            names[at - 1].2 = names[at].0;
        }
        let is_name = |name: &Lexeme| {
            let name = self.word(span(*name));
            self.names.meanings.contains_key(&name) || !self.names.closed && is_short(&name)
        };
        if !names[first..].iter().all(is_name) {
            // `name` will report it whole.
            names.truncate(first);
            names.push(word);
        } else if text.len() > 2
            && self.warnings.len() < MOST_ERRORS
            && self.doubted.insert(text.clone())
            && let Some(similar) = self.similar(&text)
        {
            let parts = names[first..].iter().map(|&name| self.word(span(name))).join(" ");
            let message = format!("`{text}` is read as the product `{parts}`");
            let warning = Finding::warning(Kind::SimilarName, span(word), message);
            self.warnings.push(warning.hint(format!("did you mean `{similar}`?")));
        }
    }

    /// A declared long name that `word` may be a slip for.
    fn similar(&self, word: &str) -> Option<&str> {
        let is_near = |name: &&str| {
            name.len().abs_diff(word.len()) < 2
                && name.len() < 40
                && strsim::damerau_levenshtein(&name.to_lowercase(), &word.to_lowercase()) <= 1
        };
        self.long_names.iter().map(String::as_str).find(is_near)
    }

    /// Call this once all declarations are known.
    pub fn list_long_names(&mut self) {
        // Comparing each word with thousands of names would be quadratic.
        const MOST: usize = 100;
        let names = self.names.meanings.keys().filter(|name| name.len() > 2 && !is_short(name));
        self.long_names = names.sorted().take(MOST).map(|name| name.to_string()).collect();
    }

    pub fn name(&mut self, span: Span) -> Tree {
        // Nearly always it is known just as it is written.
        if let Some(Meaning { tree: Some(tree), .. }) =
            self.names.meanings.get(&self.text[span.range()])
        {
            return *tree;
        }
        let name = self.word(span);
        let error = |message| Finding::error(Kind::Definition, span, message);
        let error = match self.names.meanings.get(&name) {
            Some(Meaning { tree: Some(tree), .. }) => return *tree,
            Some(_) => error(format!("`{name}` is used before its `let` is complete"))
                .hint("a `let` may use only the ones above it; write repetition with `*`"),
            None if is_short(&name) && !self.names.closed => {
                if name == "ε" || name == "λ" {
                    let message = format!("`{name}` is read as an action");
                    let warning = Finding::warning(Kind::SimilarName, span, message);
                    self.warnings.push(warning.hint("write `1` for the empty string"));
                }
                return self.declare(name, Token::Word, Some(span)).unwrap_or(Tree::ONE);
            }
            None => error(format!("`{name}` is not declared")).hint(match self.similar(&name) {
                Some(similar) => format!("did you mean `{similar}`?"),
                None => "add it to a `tests` or an `actions` line".into(),
            }),
        };
        self.errors.push(error);
        // One message for each name is enough.
        let stand_in = Meaning { kind: Token::Word, tree: Some(Tree::ONE), span: None };
        self.names.meanings.insert(name, stand_in);
        Tree::ONE
    }
}
