//! From a report's places to the protocol's.
//!
//! Reports count characters from 1, skip a byte-order mark, and know three more line ends. The
//! protocol counts UTF-16 units from 0.

use lsp_types::{Position, Range, TextEdit};

pub struct Positions {
    text: String,
    /// For each line of a report, its first byte and its position.
    lines: Vec<(usize, Position)>,
}

/// Each character with its first byte and its position, and then the end.
fn walk(text: &str) -> impl Iterator<Item = (usize, Position, Option<char>)> {
    let all = text.char_indices().map(|(at, c)| (at, Some(c))).chain([(text.len(), None)]);
    all.scan(Position::default(), |next, (at, c)| {
        let position = *next;
        match c {
            Some('\r') if text[at..].starts_with("\r\n") => {}
            Some('\n' | '\r') => *next = Position::new(position.line + 1, 0),
            _ => next.character += c.map_or(0, char::len_utf16) as u32,
        }
        Some((at, position, c))
    })
}

impl Positions {
    pub fn new(text: String) -> Self {
        let (mut lines, mut starts_line) = (Vec::new(), true);
        for (at, position, c) in walk(&text).skip_while(|&(_, _, c)| c == Some('\u{feff}')) {
            lines.extend(starts_line.then_some((at, position)));
            starts_line = matches!(c, Some('\n' | '\r' | '\u{85}' | '\u{2028}' | '\u{2029}'))
                && !text[at..].starts_with("\r\n");
        }
        Positions { text, lines }
    }

    /// Line 0, which stands for the whole file, is its start.
    fn position(&self, (line, column): (usize, usize)) -> Position {
        let Some(&(start, first)) = self.lines.get(line.saturating_sub(1)) else {
            return Position::default();
        };
        let before = self.text[start..].chars().take(column.saturating_sub(1));
        let units: usize = before.map(char::len_utf16).sum();
        Position::new(first.line, first.character + units as u32)
    }

    pub fn range(&self, start: (usize, usize), end: (usize, usize)) -> Range {
        Range::new(self.position(start), self.position(end))
    }

    /// The edit, if one is needed, that makes `new` the text. The byte-order mark stays, and lines
    /// end as the first one did.
    pub fn rewrite(&self, new: &str) -> Option<TextEdit> {
        let is_crlf = self.text.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r'));
        let new = if is_crlf { new.replace('\n', "\r\n") } else { new.into() };
        let (&(at, start), (_, end, _)) = (self.lines.first()?, walk(&self.text).last()?);
        (self.text[at..] != new).then(|| TextEdit::new(Range::new(start, end), new))
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn into_text(self) -> String {
        self.text
    }

    pub fn replaced(mut self, range: Range, new: &str) -> String {
        // A position past the end of its line is at that end.
        let byte = |wanted: Position| {
            let is_there = |&(_, own, c): &(_, Position, _)| {
                own >= wanted || own.line == wanted.line && matches!(c, Some('\n' | '\r'))
            };
            walk(&self.text).find(is_there).map_or(self.text.len(), |(at, ..)| at)
        };
        let (start, end) = (byte(range.start), byte(range.end));
        self.text.replace_range(start..end.max(start), new);
        self.text
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Source;

    #[test]
    fn places_are_in_utf16_units_on_the_protocols_lines() {
        for (text, line, character) in [
            ("x ≤ 1 ∧ y", 0, 8),
            ("𝑥 < y", 0, 5),
            ("\u{feff}y", 0, 1),
            ("a\r\nb\r c\n y", 3, 1),
            ("a\nb\u{2028}y", 1, 2),
        ] {
            let source = Source::new("", text);
            let place = source.position(source.text().find('y').unwrap());
            assert_eq!(
                Positions::new(text.into()).position(place),
                Position::new(line, character),
                "{text}"
            );
        }
    }

    #[test]
    fn a_range_is_replaced() {
        let range = Range::new(Position::new(1, 2), Position::new(1, 99));
        assert_eq!(Positions::new("a\r\n𝑥bc\r\nd".into()).replaced(range, "!"), "a\r\n𝑥!\r\nd");
    }
}
