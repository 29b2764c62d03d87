//! Lays out statements and declarations. What the author had on one line stays there if it fits.

use std::ops::Range;

use super::page::{Gap, Page};

pub struct Item {
    pub words: Range<usize>,
    pub shape: Shape,
}

pub enum Shape {
    /// A simple statement, an assertion or a short declaration.
    Formula,
    /// `;` in any spelling.
    Separator,
    /// Statements in parentheses, in braces or between `BEGIN` and `END`.
    Group(Vec<Item>),
    /// Any words after the last arm close it, as `fi` and `until B` do.
    Compound { arms: Vec<Arm>, is_guarded: bool },
}

/// A head such as `while B`, its clauses, a keyword such as `do`, and a body.
pub struct Arm {
    pub head: Range<usize>,
    /// Where each ends.
    pub clauses: Vec<usize>,
    pub has_keyword: bool,
    pub body: Option<Vec<Item>>,
    pub end: usize,
}

impl Arm {
    /// The statements of a body that is one pair of brackets.
    fn bracketed(&self) -> Option<&[Item]> {
        match self.body.as_deref() {
            Some([Item { shape: Shape::Group(items), .. }]) => Some(items),
            _ => None,
        }
    }
}

impl Page<'_> {
    /// `first` goes before the first item.
    pub fn block(&mut self, items: &[Item], first: Gap) {
        let mut gap = first;
        let is_short = |item: &Item| self.is_one_line(item.words.start, item.words.end);
        let shares_line = |item: &Item, next: &Item| {
            !self.words[next.words.start].is_broken()
                && (matches!(next.shape, Shape::Separator) || is_short(item) && is_short(next))
        };
        for line in Vec::from_iter(items.chunk_by(shares_line)) {
            self.kept_gap(std::mem::replace(&mut gap, Gap::Break));
            // The `;` after a statement of several lines ends the last of them.
            let is_long = !self.is_one_line(line[0].words.start, line[0].words.end);
            let is_separator = |item: &&Item| matches!(item.shape, Shape::Separator);
            let ends = line[1..].iter().take_while(is_separator).count();
            let (own, rest) = line.split_at(if is_long { 1 + ends } else { line.len() });
            self.line(own);
            if !rest.is_empty() {
                self.gap(Gap::Break);
                self.line(rest);
            }
        }
    }

    /// Items side by side, or if they do not fit, each on a line of its own.
    fn line(&mut self, items: &[Item]) {
        self.group(|page| {
            for (at, item) in items.iter().enumerate() {
                match item.shape {
                    _ if at == 0 => {}
                    Shape::Separator if page.next().text == ";" => page.gap(Gap::Tight),
                    Shape::Separator => page.gap(Gap::Space),
                    _ => page.gap(Gap::Line),
                }
                page.item(item);
            }
        });
    }

    fn item(&mut self, item: &Item) {
        match &item.shape {
            Shape::Formula => self.formula(item.words.end),
            Shape::Separator => self.word(),
            Shape::Group(items) => self.group(|page| page.brackets(items)),
            Shape::Compound { arms, is_guarded } => {
                self.group(|page| page.compound(arms, *is_guarded, item.words.end));
            }
        }
    }

    fn brackets(&mut self, items: &[Item]) {
        let gap = if ["(", "⟨"].contains(&self.next().text) { Gap::TightLine } else { Gap::Line };
        self.word();
        self.nest(|page| page.block(items, gap));
        self.last_comments(false);
        self.kept_gap(gap);
        self.word();
    }

    fn compound(&mut self, arms: &[Arm], is_guarded: bool, end: usize) {
        // One arm to a line, as in a table of cases.
        let is_table = is_guarded
            || arms.iter().all(|arm| self.is_one_line(arm.head.start, arm.end))
                && arms[1..].iter().any(|arm| self.words[arm.head.start].is_broken());
        for arm in arms {
            if is_table {
                self.group(|page| page.arm(arm));
            } else {
                self.arm(arm);
            }
            if self.at == end {
                return;
            }
            let opens_arm = arms.last().is_some_and(|last| self.at <= last.head.start);
            if arm.bracketed().is_none() || is_table {
                self.last_comments(opens_arm);
                self.kept_gap(Gap::Line);
            } else if opens_arm || self.words[self.at - 1].text == "}" {
                self.gap(Gap::Space);
            } else {
                self.kept_gap(Gap::Space);
            }
        }
        self.formula(end);
    }

    fn arm(&mut self, arm: &Arm) {
        let bracketed = arm.bracketed();
        self.group(|page| {
            let breaks = page.breaks;
            page.formula(arm.head.end);
            page.nest(|page| {
                for &end in &arm.clauses {
                    page.kept_gap(Gap::Line);
                    page.formula(end);
                }
            });
            if !arm.has_keyword && bracketed.is_none() {
                return;
            }
            // After a head of several lines, the keyword marks where the body starts.
            if !arm.clauses.is_empty() {
                page.last_comments(false);
                page.kept_gap(Gap::Line);
            } else {
                page.gap(if page.breaks > breaks { Gap::Break } else { page.spacing() });
            }
            if arm.has_keyword {
                page.word();
            }
        });
        if let Some(items) = bracketed {
            if arm.has_keyword {
                self.gap(Gap::Space);
            }
            self.brackets(items);
        } else if let Some(items) = &arm.body {
            self.nest(|page| page.block(items, Gap::Line));
        }
    }
}
