//! The checker's own printer of terms, in the notation of `.kat` files.

use std::collections::BTreeMap;

use super::{
    format::{ListId, Term, TermId},
    terms::Terms,
};

/// A list in an error message is cut after this many bytes.
const LONGEST_LIST: usize = 120;

/// The terms that a `let` has named.
pub type Aliases = BTreeMap<TermId, String>;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Sum,
    Product,
    Operand,
}

impl Terms {
    pub fn show(&self, term: TermId, aliases: &Aliases) -> String {
        aliases.get(&term).cloned().unwrap_or_else(|| self.expand(term, aliases))
    }

    /// Only the parts of `term` go by their aliases.
    pub fn expand(&self, term: TermId, aliases: &Aliases) -> String {
        self.text(aliases, usize::MAX, |printer| printer.form(term, false, Level::Sum))
    }

    pub fn show_lists(&self, lists: &[ListId]) -> String {
        let text = |&list: &ListId| {
            let factors = self.text(&Aliases::new(), LONGEST_LIST, |printer| {
                printer.series(&self.factors(list), false, Level::Product, Level::Sum)
            });
            if self.ends[list].1 { factors + " ANY" } else { factors }
        };
        let shown: Vec<String> =
            lists.iter().take(4).map(text).chain((lists.len() > 4).then(|| "...".into())).collect();
        if shown.is_empty() { "0".into() } else { shown.join(" + ") }
    }

    fn text(&self, aliases: &Aliases, longest: usize, write: impl Fn(&mut Printer)) -> String {
        let mut printer = Printer { terms: self, aliases, out: String::new(), longest };
        write(&mut printer);
        if printer.out.len() > longest { printer.out + " ..." } else { printer.out }
    }
}

struct Printer<'a> {
    terms: &'a Terms,
    aliases: &'a Aliases,
    out: String,
    longest: usize,
}

impl Printer<'_> {
    fn series(&mut self, parts: &[TermId], negated: bool, level: Level, least: Level) {
        let (sign, unit) = if level == Level::Sum { (" + ", "0") } else { (" ", "1") };
        self.out += if level < least { "(" } else { "" };
        self.out += if parts.is_empty() { unit } else { "" };
        for (at, &part) in parts.iter().enumerate() {
            if self.out.len() > self.longest {
                return;
            }
            self.out += if at > 0 { sign } else { "" };
            self.term(part, negated, level);
        }
        self.out += if level < least { ")" } else { "" };
    }

    fn term(&mut self, term: TermId, negated: bool, least: Level) {
        match self.aliases.get(&term) {
            Some(name) => self.out.extend([if negated { "~" } else { "" }, name]),
            None => self.form(term, negated, least),
        }
    }

    fn form(&mut self, term: TermId, negated: bool, least: Level) {
        let sign = if negated { "~" } else { "" };
        match &self.terms.terms[term] {
            Term::True => self.out += if negated { "0" } else { "1" },
            Term::Test(name) | Term::Action(name) => self.out += &format!("{sign}{name}"),
            Term::End => self.out += &format!("{sign}END"),
            Term::Before(_) | Term::After(_) => self.out += &format!("{sign}#{term}"),
            Term::Not(test) => self.term(*test, !negated, least),
            Term::And(a, b) if negated => self.series(&[*a, *b], true, Level::Sum, least),
            Term::And(a, b) => self.series(&[*a, *b], false, Level::Product, least),
            Term::Sum(parts) => self.series(parts, false, Level::Sum, least),
            Term::Product(parts) => self.series(parts, false, Level::Product, least),
            Term::Star(body) => {
                self.term(*body, false, Level::Operand);
                self.out += "*";
            }
        }
    }
}
