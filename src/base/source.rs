//! A user's file as text, and positions in it.

use std::{ops::Range, sync::Arc};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Span { start, end }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Self {
        Span::new(self.start, last.end)
    }

    pub fn shifted(self, by: usize) -> Self {
        Span::new(self.start + by, self.end + by)
    }

    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

/// The text of one input, with the name that reports call it by. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    text: Arc<str>,
    line_starts: Arc<[usize]>,
    /// The two sources that this one joins, if it does.
    joined: Option<Arc<[Source; 2]>>,
}

impl Source {
    /// A source from text. Line ends may be LF, CRLF or CR.
    pub fn new(name: &str, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}');
        let line_ends = ['\r', '\u{85}', '\u{2028}', '\u{2029}'];
        let text: Arc<str> = if text.contains(line_ends) {
            text.replace("\r\n", "\n").replace(line_ends, "\n").into()
        } else {
            text.into()
        };
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        Source { name: name.into(), text, line_starts, joined: None }
    }

    /// Two texts as one, so that a span tells which it is in. Reports still speak of the two.
    pub(crate) fn join(first: &Source, second: &Source) -> Self {
        let text = Source::new(first.name(), &format!("{}\n{}", first.text, second.text));
        Source { joined: Some(Arc::new([first.clone(), second.clone()])), ..text }
    }

    /// The files that this is made of, each with the byte at which it starts.
    pub(crate) fn parts(&self) -> Vec<(usize, &Source)> {
        match self.joined.as_deref() {
            Some([first, second]) => vec![(0, first), (first.text.len() + 1, second)],
            None => vec![(0, self)],
        }
    }

    /// Which of the parts a byte is in, that part, and the place of the byte there.
    pub(crate) fn part_at(&self, offset: usize) -> (usize, &Source, usize) {
        let parts = self.parts();
        let index = parts.iter().rposition(|&(start, _)| start <= offset).unwrap_or(0);
        (index, parts[index].1, offset - parts[index].0)
    }

    /// A source from a file's bytes: UTF-8, UTF-16, or failing those Windows-1252.
    ///
    /// # Errors
    /// Says why, if the bytes are not text in the encoding that they announce.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, String> {
        if bytes.starts_with(b"BC\xc0\xde") || bytes.starts_with(b"\xde\xc0\x17\x0b") {
            return Err("the file is LLVM bitcode; turn it into text with `llvm-dis`".into());
        }
        if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
            return Err("the file is in UTF-32; save it as UTF-8".into());
        }
        let (encoding, skip) = Source::encoding(bytes);
        // Read as Windows-1252, a `≤` would turn into three letters.
        let has_sign = |chunk: std::str::Utf8Chunk| chunk.valid().chars().any(|c| c.len_utf8() > 2);
        if encoding == WINDOWS_1252 && !bytes.contains(&0) && bytes.utf8_chunks().any(has_sign) {
            let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            let line = 1 + valid.matches('\n').count();
            return Err(format!(
                "the file mixes two encodings, and line {line} is not UTF-8; save all of it as UTF-8"
            ));
        }
        match encoding.decode_without_bom_handling_and_without_replacement(&bytes[skip..]) {
            Some(text) if !text.contains('\0') => Ok(Source::new(name, &text)),
            Some(_) => Err("the file holds binary data, not text".into()),
            None => Err(format!("the file is not valid {}; save it as UTF-8", encoding.name())),
        }
    }

    /// The encoding of a file, and the length of its byte-order mark.
    pub(crate) fn encoding(bytes: &[u8]) -> (&'static Encoding, usize) {
        Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes), 0))
    }

    /// The name given when the source was made.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text, with every line end as LF.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text of `span` on one line, shortened if it is long.
    pub(crate) fn excerpt(&self, span: Span) -> String {
        const LONGEST: usize = 100;
        let words = self.text[span.range()].split_whitespace();
        let spaced = words.flat_map(|word| std::iter::once(' ').chain(word.chars())).skip(1);
        let mut excerpt: Vec<char> = spaced.take(LONGEST + 1).collect();
        if excerpt.len() > LONGEST {
            excerpt.truncate(LONGEST - 3);
            excerpt.extend(['.'; 3]);
        }
        excerpt.into_iter().collect()
    }

    /// The line of a byte, from 1.
    pub(crate) fn line(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// The line and column of a byte, both from 1. Columns count characters.
    pub(crate) fn position(&self, offset: usize) -> (usize, usize) {
        let line = self.line(offset);
        (line, self.text[self.line_starts[line - 1]..offset].chars().count() + 1)
    }

    /// The inverse of [`Source::position`], or `None` for a line that is not in the text.
    pub(crate) fn offset(&self, line: usize, column: usize) -> Option<usize> {
        let start = *self.line_starts.get(line.checked_sub(1)?)?;
        let before = self.text[start..].chars().take(column.saturating_sub(1));
        Some(start + before.map(char::len_utf8).sum::<usize>())
    }
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    // Programs are mostly ASCII, so in UTF-16 most high bytes are zero.
    let mostly_zero = |first| {
        4 * bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > bytes.len()
    };
    if !bytes.contains(&0) {
        if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 }
    } else if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else {
        WINDOWS_1252
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "año := 1\r\nx := 2\r";
        let utf16 =
            |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect();
        let files: [Vec<u8>; 6] = [
            text.into(),
            format!("\u{feff}{text}").into(),
            b"a\xf1o := 1\r\nx := 2\r".into(),
            utf16(u16::to_le_bytes, &format!("\u{feff}{text}")),
            utf16(u16::to_le_bytes, text),
            utf16(u16::to_be_bytes, text),
        ];
        for bytes in files {
            assert_eq!(Source::decode("", &bytes).unwrap().text(), "año := 1\nx := 2\n");
        }
    }

    #[test]
    fn binary_data_is_refused() {
        assert!(Source::decode("", b"\x7fELF\x02\x01\x01\0\x03").unwrap_err().contains("binary"));
    }

    #[test]
    fn columns_count_characters() {
        let source = Source::new("", "a\nx ≤ y");
        let y = source.text().find('y').unwrap();
        assert_eq!(source.position(y), (2, 5));
        assert_eq!(source.offset(2, 5), Some(y));
    }
}
