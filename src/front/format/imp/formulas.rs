//! Finds where a formula ends, and sets its spaces and joints.

use super::Reader;
use crate::front::{
    format::words::{Joint, Level},
    imp::{
        lexer::Token::{self, *},
        print,
    },
};

/// A construct that has begun and not ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Open {
    Bracket,
    /// An `if` before its `else`.
    Cases,
    /// A quantifier or an aggregate before its body.
    Binder,
    /// The same, after the first colon of `(sum k : R : e)`.
    Range,
    /// The last part of any of those, which reaches as far as it can.
    Tail,
}

#[derive(Default)]
struct Scan {
    /// Each with its first word.
    open: Vec<(Open, usize)>,
    previous: Option<Token>,
    follows_operand: bool,
    /// Whether this is a declaration that has not come to its value.
    is_typed: bool,
    /// How many of the open constructs are not tails.
    unfinished: usize,
    /// What the last word asks of the gap after it.
    is_glued: bool,
    joint: Option<Joint>,
}

impl Scan {
    fn innermost(&self) -> Option<Open> {
        self.open.last().map(|own| own.0)
    }

    fn begin(&mut self, construct: Open, at: usize) {
        self.open.push((construct, at));
        self.unfinished += 1;
    }

    fn advance(&mut self, to: Open) {
        self.open.last_mut().into_iter().for_each(|own| own.0 = to);
        self.unfinished -= usize::from(to == Open::Tail);
    }

    fn takes(&self, token: Token) -> bool {
        !self.follows_operand
            || self.unfinished > 0
            || match token {
                OpenParen => self.previous == Some(Name),
                Box => self.is_typed,
                OpenBracket | Prime | Bang | Increment | Decrement | Caret => true,
                Comma | Colon | Assign | PlusAssign | MinusAssign | StarAssign => true,
                To | Downto | Returns => true,
                _ => operator(token).is_some(),
            }
    }
}

fn operator(token: Token) -> Option<Level> {
    Some(match token {
        Iff => Level::Iff,
        Implies => Level::Implies,
        Or => Level::Or,
        And => Level::And,
        Eq | Ne | Lt | Le | Gt | Ge => Level::Comparison,
        ShiftLeft | ShiftRight => Level::Shift,
        Plus | Minus => Level::Sum,
        Star | Slash | Percent => Level::Product,
        _ => return None,
    })
}

impl Reader<'_> {
    /// An expression, an assignment, an assertion, or what follows the keyword of a declaration.
    pub fn formula(&mut self, is_typed: bool) {
        let mut scan = Scan { is_typed, joint: self.words[self.at].joint, ..Scan::default() };
        while let Some(token) = self.peek(0).filter(|&own| scan.takes(own)) {
            if matches!(token, CloseParen | CloseBracket | CloseBrace | Then | Elif | Else)
                || matches!(token, Comma | Semicolon | Colon | Dot)
            {
                self.end_tails(&mut scan);
            }
            self.space(token, &mut scan);
            self.join(token, &mut scan);
            scan.follows_operand = match token {
                Star => !scan.follows_operand,
                ActionName | Box | CloseBrace | Increment | Decrement => true,
                _ => print::ends_operand(token, scan.follows_operand),
            };
            scan.previous = Some(token);
            self.at += 1;
        }
        self.end_tails(&mut scan);
    }

    fn end_tails(&mut self, scan: &mut Scan) {
        while let Some((_, first)) = scan.open.pop_if(|own| own.0 == Open::Tail) {
            // The end of a sum's term is known already.
            if self.words[first].past == first + 1 {
                self.words[first].past = self.at;
            }
        }
    }

    fn space(&mut self, token: Token, scan: &mut Scan) {
        let text = self.words[self.at].text;
        let spaced = match token {
            _ if scan.previous.is_none() => true,
            // Two signs would look like a decrement.
            Minus if scan.previous == Some(Minus) => true,
            Dot => text == "::",
            Semicolon => text != ";",
            Colon => scan.innermost() == Some(Open::Range),
            Box if scan.follows_operand => false,
            CloseBrace => scan.open.last().is_none_or(|own| self.words[own.1 + 1].spaced),
            _ => !scan.is_glued && !print::clings(token, scan.previous, scan.follows_operand),
        };
        self.words[self.at].spaced = spaced;
        scan.is_glued = match token {
            // A label, such as `{inv: I}`.
            OpenBrace => text == "{" && self.peek(1) == Some(Name) && self.peek(2) == Some(Colon),
            Not => !text.starts_with(char::is_alphabetic),
            _ => print::glues(token, scan.follows_operand),
        };
    }

    fn join(&mut self, token: Token, scan: &mut Scan) {
        let (at, mut before) = (self.at, scan.joint.take());
        match token {
            OpenParen | OpenBracket | OpenBrace => {
                scan.begin(Open::Bracket, at);
                scan.joint = Level::Bracket.allowed();
            }
            CloseParen | CloseBracket | CloseBrace => {
                scan.advance(Open::Tail);
                scan.open.pop().into_iter().for_each(|own| self.words[own.1].past = at + 1);
                before = Level::Bracket.closing();
            }
            If => scan.begin(Open::Cases, at),
            Then => (before, scan.joint) = (Level::Cases.allowed(), Level::Body.preferred()),
            Elif => before = Level::Cases.preferred(),
            Else => {
                scan.advance(Open::Tail);
                (before, scan.joint) = (Level::Cases.preferred(), Level::Body.allowed());
            }
            Forall | Exists | Aggregate => scan.begin(Open::Binder, at),
            SuchThat => scan.advance(Open::Range),
            Colon if scan.innermost() != Some(Open::Range) => {}
            Dot | Colon => {
                scan.advance(Open::Tail);
                scan.joint = Level::Body.preferred();
            }
            Eq if scan.is_typed => (scan.is_typed, scan.joint) = (false, Level::Body.preferred()),
            Assign | PlusAssign | MinusAssign | StarAssign => {
                (scan.is_typed, scan.joint) = (false, Level::Assignment.preferred());
            }
            Semicolon => (before, scan.joint) = (None, Level::Steps.preferred()),
            Comma => scan.joint = Level::List.preferred(),
            To | Downto | Returns => before = Level::Steps.preferred(),
            _ => {
                if let Some(level) = operator(token).filter(|_| scan.follows_operand) {
                    (before, scan.joint) = (level.preferred(), level.allowed());
                }
            }
        }
        self.words[at].joint = before;
    }
}
