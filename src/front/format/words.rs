//! Tokens as they were written, each with the comments and line breaks before it.

use crate::{base::Span, front::imp::lexer};

pub struct Word<'t> {
    /// Empty for the word that stands for the end of the file.
    pub text: &'t str,
    start: usize,
    /// In characters, from 0.
    pub column: usize,
    pub comments: Box<[Comment<'t>]>,
    /// Line ends between it and what comes before. Two stand for any more.
    pub breaks: u8,
    /// In a formula, whether a space goes before it.
    pub spaced: bool,
    /// In a formula, whether a line may start with it.
    pub joint: Option<Joint>,
    /// The index after the bracket, quantifier or conditional that it opens, or else after itself.
    pub past: usize,
}

pub struct Comment<'t> {
    pub text: &'t str,
    pub breaks: u8,
    /// Whether it starts a line, and is indented no further than the word after it.
    pub is_outdented: bool,
}

/// A place at which a formula may be broken.
#[derive(Clone, Copy)]
pub struct Joint {
    pub level: Level,
    /// Whether the formatter breaks here. Otherwise only the author does.
    pub is_preferred: bool,
    /// Whether the new line closes something, and so is not indented.
    pub is_flush: bool,
}

/// From the loosest binding to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Keyword,
    Bracket,
    /// Around the bodies of KAT's `if` and `while`.
    Block,
    /// Before the `elif` and `else` of an expression.
    Cases,
    /// Before the body of a function, a quantifier or a case.
    Body,
    Steps,
    Assignment,
    List,
    Iff,
    Implies,
    Or,
    And,
    Comparison,
    Shift,
    Sum,
    /// KAT's `;`
    Sequence,
    Product,
}

impl Level {
    pub fn preferred(self) -> Option<Joint> {
        Some(Joint { level: self, is_preferred: true, is_flush: false })
    }

    pub fn allowed(self) -> Option<Joint> {
        Some(Joint { level: self, is_preferred: false, is_flush: false })
    }

    pub fn closing(self) -> Option<Joint> {
        Some(Joint { level: self, is_preferred: self == Level::Block, is_flush: true })
    }
}

impl Word<'_> {
    pub fn span(&self) -> Span {
        Span::new(self.start, self.start + self.text.len())
    }

    /// Whether a line ends between it and the word before.
    pub fn is_broken(&self) -> bool {
        self.breaks > 0 || self.comments.iter().any(|own| own.breaks > 0)
    }

    /// Whether that line end must stay, for the sake of a comment.
    pub fn is_forced(&self) -> bool {
        !self.comments.is_empty() && self.is_broken()
    }

    pub fn says_the_same(&self, other: &Word) -> bool {
        let [own, others] = [self, other].map(|word| word.comments.iter().map(|own| own.text));
        self.text == other.text && own.eq(others)
    }
}

/// A word for each span, and one for the end of the text.
pub fn words(text: &str, spans: impl Iterator<Item = Span>) -> Vec<Word<'_>> {
    let (mut words, mut end) = (Vec::<Word>::new(), 0);
    for span in spans.chain([Span::new(text.len(), text.len())]) {
        let (comments, mut breaks) = gap(text, Span::new(end, span.start));
        // A `;` that starts a line goes to the end of the line before.
        if let Some(last) = words.last_mut().filter(|own| own.text == ";" && !own.is_forced())
            && comments.is_empty()
        {
            breaks = breaks.max(std::mem::take(&mut last.breaks));
        }
        let (from, column) = words.last().map_or((0, 0), |own| (own.start, own.column));
        let step = |column, character| if character == '\n' { 0 } else { column + 1 };
        words.push(Word {
            text: &text[span.range()],
            start: span.start,
            column: text[from..span.start].chars().fold(column, step),
            comments,
            breaks: if span.range().is_empty() { 1 } else { breaks },
            spaced: true,
            joint: None,
            past: words.len() + 1,
        });
        end = span.end;
    }
    words
}

/// The comments between two tokens, and the line ends after them.
fn gap(text: &str, gap: Span) -> (Box<[Comment<'_>]>, u8) {
    let indent = |space: &str| space.rsplit_once('\n').map(|own| own.1.chars().count());
    let spans = lexer::comments_in(text, gap);
    let last = &text[spans.last().map_or(gap.start, |own| own.end)..gap.end];
    let (mut comments, mut end, outer) = (Vec::<Comment>::new(), gap.start, indent(last));
    // What follows a comment of several lines starts a line, so that no line holds one in its middle.
    let breaks = |space: &str, before: Option<&Comment>| {
        let least = before.is_some_and(|own| own.text.contains('\n'));
        (space.matches('\n').take(2).count() as u8).max(least.into())
    };
    for span in spans {
        let space = &text[end..span.start];
        comments.push(Comment {
            text: text[span.range()].trim_end(),
            breaks: breaks(space, comments.last()),
            is_outdented: indent(space).is_some_and(|own| outer.is_none_or(|outer| own <= outer)),
        });
        end = span.end;
    }
    let breaks = breaks(last, comments.last());
    (comments.into(), breaks)
}
