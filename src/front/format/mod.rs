//! The formatter. It lays out the author's tokens and comments, and changes only the space between them.
//!
//! `imp` and `kat` say how the words of a file hang together. `blocks` and `formula` turn that into a
//! document for Wadler's pretty printer, in which the author's line breaks are forced ones.

mod blocks;
mod formula;
mod imp;
mod kat;
mod page;
mod words;

use self::{blocks::Item, words::Word};
use crate::base::{Finding, Kind, Source, Span, limits};

/// The breaks that one pass adds are the author's to the next, which may then indent around them.
/// Breaks are hardly ever taken back, so the second or third pass is the last.
const MOST_PASSES: usize = 12;

/// A file that is free of syntax errors.
struct Reading<'t> {
    words: Vec<Word<'t>>,
    items: Vec<Item>,
    /// The terminals that the parser took, which with the words' text decide the meaning.
    terminals: Vec<u8>,
}

fn read(source: &Source, is_kat: bool) -> Result<Reading<'_>, Vec<Finding>> {
    if is_kat { kat::read(source) } else { imp::read(source) }
}

/// The text in the standard layout, with LF as its line end, or the syntax errors.
pub fn format(source: &Source, is_kat: bool) -> Result<String, Vec<Finding>> {
    let original = read(source, is_kat)?;
    let mut text = page::lay_out(&original);
    if text == source.text() {
        return Ok(text);
    }
    for _ in 1..MOST_PASSES {
        let result = Source::new(source.name(), &text);
        let again = page::lay_out(&reread(&original, &result, is_kat)?);
        if again == text {
            return Ok(text);
        }
        text = again;
    }
    Err(vec![Finding::unplaced(Kind::Limit, "the layout of this file does not settle")])
}

/// The safety net: reads `result`, unless it differs from the original in more than its layout.
fn reread<'t>(
    original: &Reading,
    result: &'t Source,
    is_kat: bool,
) -> Result<Reading<'t>, Vec<Finding>> {
    if result.text().len() > limits::FILE_BYTES {
        let mebibytes = limits::FILE_BYTES >> 20;
        let message = format!("formatted, the file would pass the limit of {mebibytes} MiB");
        return Err(vec![Finding::unplaced(Kind::Limit, message)]);
    }
    let place = match read(result, is_kat) {
        Ok(new) => {
            let mut pairs = original.words.iter().zip(&new.words);
            match pairs.find(|(old, new)| !old.says_the_same(new)) {
                None if original.terminals == new.terminals => return Ok(new),
                changed => changed.map(|(old, _)| old.span()),
            }
        }
        Err(errors) => errors.first().and_then(|own| counterpart(original, result, own.span())),
    };
    let message = "formatting would change how this is read";
    let error = place.map_or_else(
        || Finding::unplaced(Kind::Syntax, message),
        |span| Finding::error(Kind::Syntax, span, message),
    );
    Err(vec![
        error.hint("its meaning rests on a line break; make it plain with `;` or parentheses"),
    ])
}

/// The word of the original that has as much ink before it as `span` has in the result.
fn counterpart(original: &Reading, result: &Source, span: Span) -> Option<Span> {
    let ink = |text: &str| text.chars().filter(|own| !own.is_whitespace()).count();
    let (wanted, mut seen) = (ink(result.text().get(..span.start)?), 0);
    let word = original.words.iter().find(|word| {
        seen += ink(word.text) + word.comments.iter().map(|own| ink(own.text)).sum::<usize>();
        seen > wanted
    });
    word.map(Word::span)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(before: &str, after: &str, is_kat: bool) -> bool {
        let [before, after] = [before, after].map(|text| Source::new("", text));
        read(&after, is_kat).unwrap();
        reread(&read(&before, is_kat).unwrap(), &after, is_kat).is_ok()
    }

    #[test]
    fn the_safety_net_lets_only_space_change() {
        assert!(passes("x:=1// a \n;y:=2", "x := 1 // a\n; y := 2\n", false));
        assert!(!passes("x := 1 // a", "x := 1", false));
        assert!(!passes("x := 1 // a", "// a\nx := 1", false));
        assert!(!passes("x := 1; y := 2", "x := 1", false));
        assert!(!passes("{ a and b }", "{ a && b }", false));
        assert!(!passes("{ x! = y }", "{ x != y }", false));
        assert!(!passes("return\nx = 1", "return x = 1", false));
        assert!(!passes("check a b = 0", "check ab = 0", true));
    }
}
