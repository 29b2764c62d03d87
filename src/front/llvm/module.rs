//! A module as its items, each of which is read only when it is needed.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeSet,
    ops::Range,
};

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{
    Read,
    lexer::{self, Cursor, Token, Tree},
    malformed,
    types::{Layout, Type},
};
use crate::base::{Source, Span, limits};

const OPENERS: [&str; 8] = [
    "define",
    "declare",
    "attributes",
    "target",
    "source_filename",
    "module",
    "uselistorder",
    "uselistorder_bb",
];

pub struct Module<'s> {
    text: &'s str,
    start: usize,
    trees: Vec<Tree>,
    /// By name, with its sign. That of the layout is `datalayout`.
    items: IndexMap<String, Range<usize>>,
    pub layout: Layout,
    /// The named types so far. One that is being read has `None`.
    pub types: RefCell<FxHashMap<String, Option<Type>>>,
    pub open_types: Cell<u32>,
}

/// Some items of a module, each with its line.
pub struct Extract {
    name: String,
    pieces: Vec<(usize, String)>,
}

impl Extract {
    /// The file with all else left blank, so that every place stays where it is.
    pub fn source(&self) -> Source {
        let (mut text, mut reached) = (String::new(), 1);
        for (line, piece) in &self.pieces {
            text.extend([
                "\n".repeat(line - reached),
                " ".repeat(usize::from(*line == reached && !text.is_empty())),
            ]);
            text += piece;
            reached = line + piece.matches('\n').count();
        }
        Source::new(&self.name, &text)
    }
}

impl<'s> Module<'s> {
    /// Reads the part of `text` that `span` covers.
    pub fn read(text: &'s str, span: Span) -> Read<Self> {
        if span.range().len() > limits::MODULE_BYTES {
            return Err(crate::front::too_large(limits::MODULE_BYTES).into());
        }
        let (trees, mut items) = (lexer::trees(text, span)?, IndexMap::new());
        let opens = |&at: &usize| {
            let (own, next) =
                (Cursor::new(text, &trees[at..]), Cursor::new(text, &trees[at + 1..]));
            let is_name = [Token::Global, Token::Local, Token::Metadata, Token::Other]
                .contains(&trees[at].token);
            is_name && next.peek() == "="
                || OPENERS.contains(&own.peek()) && !next.is(Token::Parentheses)
        };
        let starts = Vec::from_iter((0..trees.len()).filter(opens).chain([trees.len()]));
        if starts[0] > 0 {
            return Err(Cursor::new(text, &trees).expected("a definition or a declaration"));
        }
        for item in starts.windows(2).map(|own| own[0]..own[1]) {
            let mut cursor = Cursor::new(text, &trees[item.clone()]);
            let name = match cursor.peek() {
                "attributes" | "target" => cursor.ahead().peek().into(),
                "define" | "declare" => {
                    while !cursor.is(Token::Global) && !cursor.is_empty() {
                        cursor.skip();
                    }
                    if cursor.is_empty() {
                        return Err(cursor.expected("the name of a function"));
                    }
                    lexer::name(cursor.peek())
                }
                word if OPENERS.contains(&word) => continue,
                name => lexer::name(name),
            };
            if items.insert(name.clone(), item).is_some() && name.starts_with(['@', '%', '!']) {
                return Err(malformed(cursor.span(), &format!("`{name}` is defined twice")));
            }
        }
        let mut module = Module {
            text,
            start: span.start,
            trees,
            items,
            layout: Layout::default(),
            types: RefCell::default(),
            open_types: Cell::new(0),
        };
        if let Some(item) = module.item("datalayout") {
            module.layout = Layout::read(item.ahead().ahead().ahead())?;
        }
        Ok(module)
    }

    pub fn item(&self, name: &str) -> Option<Cursor<'_>> {
        Some(Cursor::new(self.text, &self.trees[self.items.get(name)?.clone()]))
    }

    /// The item that the name just taken from `at` refers to.
    pub fn referred(&self, name: &str, at: &Cursor) -> Read<Cursor<'_>> {
        self.item(&lexer::name(name))
            .ok_or_else(|| malformed(at.last, &format!("`{name}` is not defined")))
    }

    pub fn defines(&self, name: &str) -> bool {
        self.item(name).is_some_and(|own| own.peek() == "define")
    }

    /// In the order of the text, each with its `@`.
    pub fn functions(&self) -> impl Iterator<Item = &str> {
        self.items.keys().map(String::as_str).filter(|own| self.defines(own))
    }

    /// The items that a function needs, at any remove. Debug information is left out.
    fn needed(&self, function: &str) -> BTreeSet<usize> {
        let (mut needed, mut waiting) =
            (BTreeSet::new(), vec![function.to_owned(), "datalayout".into()]);
        while let Some(name) = waiting.pop() {
            let Some((at, item)) = self.items.get_index_of(&name).zip(self.item(&name)) else {
                continue;
            };
            let is_debug = name.starts_with('!')
                && item.tokens().skip(2).take(2).any(|own| own.1.starts_with("!DI"));
            if !is_debug && needed.insert(at) {
                let names = item.tokens().filter(|own| {
                    matches!(own.0, Token::Global | Token::Local | Token::Group | Token::Metadata)
                });
                waiting.extend(names.map(|own| lexer::name(own.1)));
            }
        }
        needed
    }

    /// What a function needs of the file `whole`, which starts after so many bytes of the text.
    pub fn extract(&self, function: &str, (whole, before): (&Source, usize)) -> Extract {
        let piece = |at: usize| {
            let item = &self.trees[self.items[at].clone()];
            let span = item[0].span.to(item[item.len() - 1].span);
            let indent = self.text[self.start..span.start]
                .chars()
                .rev()
                .take_while(|&own| own != '\n')
                .take(80)
                .count();
            (whole.line(span.start - before), " ".repeat(indent) + &self.text[span.range()])
        };
        Extract {
            name: whole.name().into(),
            pieces: self.needed(function).into_iter().map(piece).collect(),
        }
    }

    /// Text that is equal for two functions which differ at most in how attributes and metadata are numbered.
    pub fn fingerprint(&self, function: &str) -> String {
        let mut text = String::new();
        for (token, word) in self.item(function).into_iter().flat_map(Cursor::tokens) {
            let parts = self
                .item(word)
                .filter(|_| matches!(token, Token::Group | Token::Metadata))
                .map(|own| own.tokens().skip(2));
            match parts {
                Some(parts) => text.extend(
                    parts.filter(|own| own.0 != Token::Metadata).flat_map(|own| [own.1, " "]),
                ),
                None => text.extend([word, " "]),
            }
        }
        text
    }
}
