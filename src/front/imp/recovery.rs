//! Finds several syntax errors in one file: name the first, repair the tokens, and parse again.
//!
//! Unlike skipping ahead, a repair keeps the blocks balanced, so one slip gives one message.

use std::ops::Range;

use itertools::Itertools;

use super::{
    MOST_ERRORS, Stop, attempt, habits,
    lexer::{self, KEYWORDS, Lexeme, Token},
};
use crate::base::{Finding, Kind, Source, Span};

/// A syntax error, and the change to the tokens that gets the parser past it.
pub struct Repair {
    pub error: Finding,
    /// In order of position. None at all means that parsing cannot usefully go on.
    pub edits: Vec<Edit>,
}

pub type Edit = (Range<usize>, Vec<Token>);

/// The tokens at the moment when the parser stopped.
pub struct Scene<'a> {
    pub source: &'a Source,
    pub tokens: &'a [Lexeme],
    pub stop: Stop,
}

pub fn find_errors(source: &Source, mut tokens: Vec<Lexeme>, errors: &mut Vec<Finding>) {
    for _ in 0..4 * MOST_ERRORS {
        let Err(stop) = attempt(source, &tokens) else { return };
        let scene = Scene { source, tokens: &tokens, stop };
        let Repair { error, edits } = habits::recognise(&scene).unwrap_or_else(|| scene.guess());
        tokens = scene.edited(&edits);
        // A second error on a line is usually an echo of the first.
        let line = |error: &Finding| source.line(error.span().start);
        if errors.iter().all(|earlier| {
            line(earlier) != line(&error) || earlier.fix.is_some() && error.fix.is_some()
        }) {
            errors.push(error);
        }
        if edits.is_empty() || errors.len() >= MOST_ERRORS {
            return;
        }
    }
}

impl Scene<'_> {
    pub fn token(&self, index: usize) -> Option<Token> {
        self.tokens.get(index).map(|&(token, _)| token)
    }

    /// Past the end, the empty span after the last token.
    pub fn span(&self, index: usize) -> Span {
        let end = self.tokens.last().map_or(0, |(_, span)| span.end);
        self.tokens.get(index).map_or(Span::new(end, end), |&(_, span)| span)
    }

    pub fn text(&self, index: usize) -> &str {
        &self.source.text()[self.span(index).range()]
    }

    pub fn line(&self, index: usize) -> usize {
        self.source.line(self.span(index).start)
    }

    pub fn is_among(&self, index: usize, tokens: &[Token]) -> bool {
        self.token(index).is_some_and(|token| tokens.contains(&token))
    }

    /// Whether a token is on the same line as the one before it.
    pub fn continues_line(&self, index: usize) -> bool {
        index > 0 && self.line(index - 1) == self.line(index)
    }

    pub fn error(&self, index: usize, message: impl Into<String>) -> Finding {
        Finding::error(Kind::Syntax, self.span(index), message)
    }

    fn edited(&self, edits: &[Edit]) -> Vec<Lexeme> {
        let mut tokens = self.tokens.to_vec();
        for (range, new) in edits.iter().rev() {
            let span = self.span(range.start);
            tokens.splice(range.clone(), new.iter().map(|&token| (token, span)));
        }
        tokens
    }

    /// How many tokens the parser still refuses after `edit`.
    fn refused_after(&self, edit: &Edit) -> usize {
        let tokens = self.edited(std::slice::from_ref(edit));
        attempt(self.source, &tokens).err().map_or(0, |stop| tokens.len() + 1 - stop.at)
    }

    /// For a slip that is no known habit: the small change that gets the parser furthest.
    fn guess(&self) -> Repair {
        let at = self.stop.at;
        // A token that was put in to close a block stands for nothing in the text.
        let found = (at..self.tokens.len()).find(|&own| !self.text(own).is_empty());
        let found = found.map_or("the end of the file".into(), |own| {
            format!("`{}`", self.source.excerpt(self.span(own)))
        });
        let unexpected = || self.error(at, format!("expected {}, found {found}", self.wanted()));
        let mut guesses = self.misspelt_keywords();
        let missing = [
            ("then", Token::Then),
            ("do", Token::Do),
            (")", Token::CloseParen),
            ("]", Token::CloseBracket),
            ("}", Token::CloseBrace),
            (".", Token::Dot),
        ];
        for (text, token) in missing.into_iter().filter(|(text, _)| self.stop.expects(text)) {
            let last = self.span(at.saturating_sub(1));
            let gap = if text.len() > 1 || text == "}" { " " } else { "" };
            let error =
                Finding::error(Kind::Syntax, last, format!("`{text}` is missing after this"))
                    .fix(Span::new(last.end, last.end), format!("{gap}{text}"))
                    .hint(format!("add `{text}` before {found}"));
            guesses.push((error, (at..at, vec![token])));
            if at < self.tokens.len() {
                let error = self.error(at, format!("expected `{text}`, found {found}"));
                guesses.push((error.fix(self.span(at), text), (at..at + 1, vec![token])));
            }
        }
        guesses.push((unexpected(), (at..at, vec![Token::Number])));
        if at < self.tokens.len() {
            guesses.push((unexpected(), (at..at + 1, Vec::new())));
            guesses.push((unexpected(), (at..at + 1, vec![Token::Number])));
        }

        // A guess must carry the parser a few tokens on, or it only moves the error.
        let refused = self.tokens.len() + 1 - at;
        let scored = guesses.into_iter().map(|guess| (self.refused_after(&guess.1), guess));
        match scored.min_by_key(|&(left, _)| left) {
            Some((left, (error, edit))) if left == 0 || left + 3 <= refused => {
                Repair { error, edits: vec![edit] }
            }
            _ => Repair { error: unexpected(), edits: self.without_line().into_iter().collect() },
        }
    }

    /// Drops the line of the error, unless that would unbalance a block.
    fn without_line(&self) -> Option<Edit> {
        use Token::*;
        let line = self.line(self.stop.at);
        let first = self.tokens.partition_point(|(_, span)| self.source.line(span.start) < line);
        let past = self.tokens.partition_point(|(_, span)| self.source.line(span.start) <= line);
        let structure = [
            If, Then, Elif, Else, Fi, End, While, Do, Od, Repeat, Until, Function, Procedure,
            Lemma, Par, With, Atomic, Await, For, GuardedDo, Arrow, Proof,
        ];
        let plain = self.tokens[first..past].iter().all(|(token, _)| !structure.contains(token));
        (plain && first < past).then(|| (first..past, Vec::new()))
    }

    fn misspelt_keywords(&self) -> Vec<(Finding, Edit)> {
        let mut guesses = Vec::new();
        for index in self.stop.at.saturating_sub(1)..=self.stop.at {
            if self.token(index) != Some(Token::Name) {
                continue;
            }
            let word = lexer::normalise(self.text(index)).to_lowercase();
            let slips = if word.len() < 3 { 0 } else { 1 + word.len() / 6 };
            for &(keyword, token) in KEYWORDS {
                if strsim::damerau_levenshtein(&word, keyword) <= slips {
                    let error = self
                        .error(index, format!("`{}` is not a keyword", self.text(index)))
                        .hint(format!("did you mean `{keyword}`?"))
                        .fix(self.span(index), keyword);
                    guesses.push((error, (index..index + 1, vec![token])));
                }
            }
        }
        guesses
    }

    /// What the parser expected, in a learner's words.
    fn wanted(&self) -> String {
        let kinds = [("number", "an expression"), ("skip", "a statement"), ("name", "a name")];
        if let Some((_, words)) = kinds.iter().find(|(terminal, _)| self.stop.expects(terminal)) {
            return (*words).into();
        }
        let marks = [":=", "then", "do", "else", "}", ")", "]", ":", "."];
        let marks = marks.iter().filter(|mark| self.stop.expects(mark));
        match marks.map(|mark| format!("`{mark}`")).join(" or ") {
            marks if !marks.is_empty() => marks,
            _ => self.stop.expected.iter().take(4).join(" or ").replace('"', "`"),
        }
    }
}
