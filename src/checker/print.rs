//! The checker's own account of what it checked, in the notation of `.kat` files.

use super::{
    format::{Comparison, ListId, Sign, Term, TermId},
    terms::Terms,
};

/// Sharing lets a small table stand for a huge term, so texts are cut after this many bytes.
const LONGEST_STATEMENT: usize = 1 << 20;
const LONGEST_LIST: usize = 120;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Sum,
    Product,
    Operand,
}

impl Terms {
    pub fn show(&self, comparison: Comparison) -> String {
        let [left, right] =
            [comparison.left, comparison.right].map(|side| self.text(&[side], LONGEST_STATEMENT));
        format!("{left} {} {right}", if comparison.sign == Sign::Equal { "=" } else { "<=" })
    }

    pub fn show_lists(&self, lists: &[ListId]) -> String {
        let text = |&list: &ListId| {
            let factors = self.text(&self.factors(list), LONGEST_LIST);
            if self.ends[list].1 { factors + " ANY" } else { factors }
        };
        let shown: Vec<String> =
            lists.iter().take(4).map(text).chain((lists.len() > 4).then(|| "...".into())).collect();
        if shown.is_empty() { "0".into() } else { shown.join(" + ") }
    }

    fn text(&self, factors: &[TermId], longest: usize) -> String {
        let mut printer = Printer { terms: self, out: String::new(), longest };
        match factors {
            [only] => printer.term(*only, false, Level::Sum),
            _ => printer.series(factors, false, Level::Product, Level::Sum),
        }
        if printer.out.len() > longest { printer.out + " ..." } else { printer.out }
    }
}

struct Printer<'a> {
    terms: &'a Terms,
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
        let sign = if negated { "~" } else { "" };
        match &self.terms.terms[term] {
            Term::True => self.out += if negated { "0" } else { "1" },
            Term::Test(name) | Term::Action(name) => self.out += &format!("{sign}{name}"),
            Term::End => self.out += &format!("{sign}END"),
            Term::Before(_) | Term::After(_) => self.out += &format!("{sign}#{term}"),
            Term::Not(test) => self.term(*test, !negated, least),
            Term::And(a, b) => self.series(
                &[*a, *b],
                negated,
                if negated { Level::Sum } else { Level::Product },
                least,
            ),
            Term::Sum(parts) => self.series(parts, false, Level::Sum, least),
            Term::Product(parts) => self.series(parts, false, Level::Product, least),
            Term::Star(body) => {
                self.term(*body, false, Level::Operand);
                self.out += "*";
            }
        }
    }
}
