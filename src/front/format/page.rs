//! Writes words in their order into a document, and keeps each comment between the same two.

use pretty::{Arena, Doc, DocAllocator, RefDoc};
use unicode_width::UnicodeWidthStr;

use super::{
    Reading,
    words::{Comment, Word},
};

const WIDTH: usize = 100;
const INDENT: usize = 2;
/// Lines are indented no further than this, or deep nesting would give output of quadratic size.
const DEEPEST: usize = 80;

/// What stands between two words, unless a comment ends the line there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gap {
    Tight,
    Space,
    /// A new line if the group around it does not fit on one, and otherwise a space.
    Line,
    /// The same, with nothing in place of the space.
    TightLine,
    Break,
}

pub struct Page<'a> {
    arena: &'a Arena<'a>,
    pub words: &'a [Word<'a>],
    /// The next word, and how many of the comments before it are written.
    pub at: usize,
    said: usize,
    /// How many line breaks have been forced so far.
    pub breaks: usize,
    /// For each word, how many of those before it the author broke a line at.
    lines: Vec<usize>,
    indent: usize,
    /// The parts of all open groups.
    parts: Vec<RefDoc<'a>>,
}

pub fn lay_out(Reading { words, items, .. }: &Reading) -> String {
    let (arena, lines) = (&Arena::new(), tally(words.iter().map(Word::is_broken)));
    let mut page =
        Page { arena, words, at: 0, said: 0, breaks: 0, lines, indent: 0, parts: Vec::new() };
    let whole = page.gather(|page| {
        page.block(items, Gap::Break);
        page.gap(Gap::Break);
    });
    whole.pretty(WIDTH).to_string()
}

/// For each index and the end, how many flags before it are set.
pub fn tally(flags: impl Iterator<Item = bool>) -> Vec<usize> {
    let sums = flags.scan(0, |sum, flag| {
        *sum += usize::from(flag);
        Some(*sum)
    });
    std::iter::once(0).chain(sums).collect()
}

impl<'a> Page<'a> {
    pub fn next(&self) -> &'a Word<'a> {
        &self.words[self.at]
    }

    /// The gap before the next word, where no line ends.
    pub fn spacing(&self) -> Gap {
        if self.next().spaced { Gap::Space } else { Gap::Tight }
    }

    /// Whether the author had the words from `start` up to `end` on one line.
    pub fn is_one_line(&self, start: usize, end: usize) -> bool {
        start >= end || self.lines[start + 1] == self.lines[end]
    }

    fn push(&mut self, part: Doc<'a, RefDoc<'a>>) {
        self.parts.push(self.arena.alloc(part));
    }

    fn gather(&mut self, write: impl FnOnce(&mut Self)) -> RefDoc<'a> {
        let (first, arena) = (self.parts.len(), self.arena);
        write(self);
        // Nested to the right, so that the printer's look ahead stops at the end of the line.
        let parts = self.parts.drain(first..).rev();
        let whole = parts.reduce(|rest, part| arena.alloc(Doc::Append(part, rest)));
        whole.unwrap_or_else(|| arena.alloc(Doc::Nil))
    }

    pub fn group(&mut self, write: impl FnOnce(&mut Self)) {
        let inner = self.gather(write);
        self.push(Doc::Group(inner));
    }

    pub fn nest(&mut self, write: impl FnOnce(&mut Self)) {
        self.nest_if(true, write);
    }

    pub fn nest_if(&mut self, is_nested: bool, write: impl FnOnce(&mut Self)) {
        if !is_nested || self.indent >= DEEPEST {
            return write(self);
        }
        self.indent += INDENT;
        let inner = self.gather(write);
        self.indent -= INDENT;
        self.push(Doc::Nest(INDENT as isize, inner));
    }

    /// Indents so that lines which hang start at least `offset` columns right of this place.
    pub fn align(&mut self, offset: isize, write: impl FnOnce(&mut Self)) {
        let (arena, inner) = (self.arena, self.gather(write));
        let aligned = arena.column(move |column| {
            let wanted = column.saturating_add_signed(offset).saturating_sub(INDENT).min(DEEPEST);
            let nested = move |indent| Doc::Nest(wanted.saturating_sub(indent) as isize, inner);
            arena.nesting(move |indent| arena.alloc(nested(indent))).into_doc()
        });
        self.parts.push(aligned.into_doc());
    }

    /// Moves right until lines that hang start less than `offset` columns right of this place.
    pub fn overhang(&mut self, offset: isize) {
        let arena = self.arena;
        let padding = arena.column(move |column| {
            let lacking = move |indent: usize| {
                (indent + INDENT + 1).saturating_add_signed(-offset).saturating_sub(column)
            };
            arena
                .nesting(move |indent| arena.text(" ".repeat(lacking(indent))).into_doc())
                .into_doc()
        });
        self.parts.push(padding.into_doc());
    }

    /// Writes the next word. The gap before it must have been written.
    pub fn word(&mut self) {
        self.parts.push(self.arena.text(self.next().text).into_doc());
        (self.at, self.said) = (self.at + 1, 0);
    }

    fn measured(&mut self, text: &'a str, width: usize) {
        self.push(Doc::RenderLen(width, self.arena.alloc(Doc::BorrowedText(text))));
    }

    fn separate(&mut self, gap: Gap, breaks: u8) {
        match gap {
            _ if self.at == 0 && self.said == 0 => {}
            Gap::Tight => {}
            Gap::Space => self.push(Doc::BorrowedText(" ")),
            Gap::Line => self.parts.push(self.arena.line().into_doc()),
            Gap::TightLine => self.parts.push(self.arena.line_().into_doc()),
            Gap::Break => {
                // As text, since the printer would indent the blank line.
                if breaks > 1 {
                    self.measured("\n", 0);
                }
                self.breaks += 1;
                self.push(Doc::Hardline);
            }
        }
    }

    /// `otherwise` goes before a comment that does not start a line.
    fn comment(&mut self, comment: &'a Comment, otherwise: Gap, is_forced: bool) {
        self.separate(if comment.breaks > 0 { Gap::Break } else { otherwise }, comment.breaks);
        // Code is not broken to make room for a comment at its end.
        let is_trailing = is_forced && comment.breaks == 0;
        self.measured(comment.text, if is_trailing { 0 } else { comment.text.width() });
        self.said += 1;
    }

    /// Writes what comes before the next word.
    pub fn gap(&mut self, gap: Gap) {
        let word = self.next();
        let (comments, is_forced) = (&word.comments[self.said..], word.is_forced());
        let mut before = match gap {
            _ if is_forced => Gap::Space,
            Gap::Tight if !word.text.starts_with(char::is_alphanumeric) => Gap::Space,
            _ => gap,
        };
        for comment in comments {
            self.comment(comment, before, is_forced);
            before = Gap::Space;
        }
        let last = match gap {
            _ if is_forced && word.breaks > 0 => Gap::Break,
            _ if comments.is_empty() => gap,
            _ if [",", ";", ")", "]"].contains(&word.text) => Gap::Tight,
            _ => Gap::Space,
        };
        self.separate(last, word.breaks);
    }

    /// The same, but with the author's line break if there is one.
    pub fn kept_gap(&mut self, gap: Gap) {
        self.gap(if self.next().is_broken() { Gap::Break } else { gap });
    }

    /// Indents the comments before a closing word with what it closes. If that word opens an arm too,
    /// the comments that the author set level with it stay there.
    pub fn last_comments(&mut self, opens_arm: bool) {
        let word = self.next();
        let (comments, is_forced) = (word.comments[self.said..].iter(), word.is_forced());
        self.nest(|page| {
            for comment in comments.take_while(|own| !(opens_arm && own.is_outdented)) {
                page.comment(comment, Gap::Space, is_forced);
            }
        });
    }
}
