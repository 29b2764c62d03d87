//! How the words of a `.kat` file hang together. A word such as `ab` stays whole.

use super::{
    Reading,
    blocks::{Arm, Item, Shape},
    words::{Level, Word, words},
};
use crate::{
    base::{Finding, Source},
    front::kat::{self, Token},
};

pub fn read(source: &Source) -> Result<Reading<'_>, Vec<Finding>> {
    let (tokens, spans): (Vec<_>, Vec<_>) = kat::well_formed(source)?.into_iter().unzip();
    let (mut words, mut items, mut start) =
        (words(source.text(), spans.into_iter()), Vec::new(), 0);
    join(&tokens, &mut words);
    for item in tokens.chunk_by(|_, next| !next.starts_item()) {
        let end = start + item.len();
        let given = item.iter().position(|&own| own == Token::Given);
        let shape = given.map_or(Shape::Formula, |at| {
            let head = start..start + at;
            let arm = Arm { head, clauses: vec![end], has_keyword: false, body: None, end };
            Shape::Compound { arms: vec![arm], is_guarded: false }
        });
        items.push(Item { words: start..end, shape });
        start = end;
    }
    Ok(Reading { words, items, terminals: tokens.into_iter().map(|own| own as u8).collect() })
}

/// Sets the spaces and joints, and pairs what opens with what closes.
fn join(tokens: &[Token], words: &mut [Word]) {
    use Token::*;
    let mut open = Vec::new();
    for (at, pair) in tokens.windows(2).enumerate().map(|(at, pair)| (at + 1, pair)) {
        let (previous, token) = (pair[0], pair[1]);
        words[at].spaced = !matches!(previous, OpenParen | OpenBrace | Not | Caret | Dot)
            && !matches!(token, CloseParen | CloseBrace | Comma | Semicolon | Star | Caret | Dot);
        words[at].joint = match (previous, token) {
            (_, CloseParen | CloseBrace) => Level::Bracket.closing(),
            (_, Else | End) => Level::Block.closing(),
            (_, Comma | Semicolon | Star | Caret | Dot | Then | Do) => None,
            (Not | Caret | If | While, _) => None,
            (OpenParen | OpenBrace, _) => Level::Bracket.allowed(),
            (Then | Else | Do, _) => Level::Block.preferred(),
            (Tests | Actions | Let | Assume | Check | Given, _) => Level::Keyword.allowed(),
            (Comma, _) => Level::List.preferred(),
            (_, Equal) if at >= 2 && tokens[at - 2] == Let => None,
            (Equal, _) if at >= 3 && tokens[at - 3] == Let => Level::Body.preferred(),
            (_, Equal | Below | Above | OpenBrace) | (CloseBrace, _) => {
                Level::Comparison.preferred()
            }
            (Equal | Below | Above, _) => Level::Comparison.allowed(),
            (_, Plus) => Level::Sum.preferred(),
            (Plus, _) => Level::Sum.allowed(),
            (Semicolon, _) => Level::Sequence.preferred(),
            _ => Level::Product.preferred(),
        };
        match token {
            OpenParen | OpenBrace | If | While => open.push(at),
            CloseParen | CloseBrace | End => {
                open.pop().into_iter().for_each(|opener| words[opener].past = at + 1);
            }
            _ => {}
        }
    }
}
