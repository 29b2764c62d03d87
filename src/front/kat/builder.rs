//! What the grammar's actions call: builds trees, and refuses those that are ill-formed or too big.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::{Item, names::Names};
use crate::{
    base::{Finding, Kind, Span, limits},
    kat::{Claim, Forest, Form, Operands, Tree},
};

/// How large a term is when its powers and `let`s are written out.
#[derive(Clone, Copy, Default)]
struct Extent {
    depth: u32,
    size: u32,
}

#[derive(Default)]
pub struct Builder<'s> {
    pub text: &'s str,
    pub forest: Forest,
    pub errors: Vec<Finding>,
    pub warnings: Vec<Finding>,
    pub names: Names<'s>,
    /// Those of the item at hand.
    pub claims: Vec<Claim>,
    pub long_names: Vec<String>,
    /// The words that have been compared with those.
    pub doubted: FxHashSet<Cow<'s, str>>,
    extents: Vec<Extent>,
    operands: Vec<Tree>,
}

impl<'s> Builder<'s> {
    pub fn new(text: &'s str) -> Self {
        Builder { text, extents: vec![Extent { depth: 0, size: 1 }; 2], ..Builder::default() }
    }

    pub fn add(&mut self, form: Form) -> Tree {
        let mut extent = Extent::default();
        self.forest.each_part(form, |part| {
            let Extent { depth, size } = self.extents[part.index()];
            extent.depth = extent.depth.max(depth + 1);
            extent.size = extent.size.saturating_add(size);
        });
        extent.size = match form {
            Form::Power(_, times) => extent.size.saturating_mul(times.max(1)),
            _ => extent.size.max(1),
        };
        self.extents.push(extent);
        self.forest.add(form)
    }

    pub fn operand(&mut self, tree: Tree) -> u32 {
        self.operands.push(tree);
        self.operands.len() as u32 - 1
    }

    pub fn series(&mut self, form: fn(Operands) -> Form, start: u32, last: Tree) -> Tree {
        self.operands.push(last);
        let operands = self.forest.list(&self.operands[start as usize..]);
        self.operands.truncate(start as usize);
        self.add(form(operands))
    }

    pub fn constant(&mut self, span: Span) -> Tree {
        match &self.text[span.range()] {
            "0" => return Tree::ZERO,
            "1" => {}
            _ => self.errors.push(
                Finding::error(Kind::Syntax, span, "the only numbers that are terms are 0 and 1")
                    .hint("write a power as `e^2`"),
            ),
        }
        Tree::ONE
    }

    pub fn power(&mut self, body: Tree, times: Span) -> Tree {
        self.add(Form::Power(body, self.text[times.range()].parse().unwrap_or(u32::MAX)))
    }

    pub fn negation(&mut self, operand: (Tree, Span)) -> Tree {
        let test = self.only_tests(operand, "`~` applies to tests only");
        self.add(Form::Not(test))
    }

    pub fn test(&mut self, term: (Tree, Span)) -> Tree {
        self.only_tests(term, "a condition is made of tests only")
    }

    fn only_tests(&mut self, (tree, span): (Tree, Span), rule: &str) -> Tree {
        if self.forest.is_test(tree) {
            return tree;
        }
        let mut culprit = tree;
        let name = loop {
            match self.forest.form(culprit) {
                Form::Action(action) => break &self.forest.actions[action.0 as usize],
                form => self.forest.each_part(form, |part| {
                    if !self.forest.is_test(part) {
                        culprit = part;
                    }
                }),
            }
        };
        let error = Finding::error(Kind::Type, span, format!("{rule}, and `{name}` is an action"));
        let hint = format!("if it is a test, declare it with `tests {name}` or `--tests {name}`");
        self.errors.push(error.hint(hint));
        Tree::ONE
    }

    pub fn triple(&mut self, before: (Tree, Span), body: Tree, after: (Tree, Span)) -> Claim {
        let [before, after] = [before, after].map(|(tree, span)| {
            let tree = self.within_limits((tree, span));
            self.test((tree, span))
        });
        let broken = self.add(Form::Not(after));
        let start = self.operand(before);
        self.operand(body);
        let left = self.series(Form::Product, start, broken);
        Claim { left, sign: crate::kat::Sign::Triple([before, body, after]), right: Tree::ZERO }
    }

    pub fn define(&mut self, name: Span, body: (Tree, Span)) -> Item {
        let (name, body) = (self.word(name), self.within_limits(body));
        self.forest.definitions.push(name.to_string());
        let named = self.add(Form::Named(self.forest.definitions.len() as u32 - 1, body));
        if let Some(meaning) = self.names.meanings.get_mut(&name) {
            meaning.tree.get_or_insert(named);
        }
        Item::Declaration
    }

    pub fn within_limits(&mut self, (tree, span): (Tree, Span)) -> Tree {
        let Extent { depth, size } = self.extents[tree.index()];
        if depth > limits::TERM_DEPTH {
            self.errors.push(too_deep(span));
        } else if size > limits::TERM_SIZE {
            let message =
                format!("written out, this term passes the limit of {} symbols", limits::TERM_SIZE);
            self.errors.push(Finding::error(Kind::Limit, span, message));
        } else {
            return tree;
        }
        Tree::ONE
    }
}

pub fn too_deep(span: Span) -> Finding {
    let message =
        format!("this term is nested deeper than the limit of {} levels", limits::TERM_DEPTH);
    Finding::error(Kind::Limit, span, message)
}
