//! Regular expressions by Asperti's pointed expressions.
//!
//! A state is the expression itself, with a point before each letter that may come next, and a
//! flag for a point at its end. Reading a letter pushes the points on it past it, and drops the rest.

use itertools::Itertools;

use super::Automaton;
use crate::kat::{Action, Algebra, Bool, Expr, Names, Test, exploration::LONGEST_TERM, term::Node};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Item {
    Constant(bool),
    Letter { action: Action, pointed: bool },
    Sum(Vec<Item>),
    Product(Vec<Item>),
    Star(Box<Item>),
}

impl Item {
    fn new(algebra: &Algebra, term: Expr) -> Self {
        let all = |terms: &[Expr]| terms.iter().map(|&term| Item::new(algebra, term)).collect();
        match algebra.node(term) {
            Node::Test(test) => Item::Constant(*test == Bool::TRUE),
            Node::Action(action) => Item::Letter { action: *action, pointed: false },
            Node::Sum(terms) => Item::Sum(all(terms)),
            Node::Product(terms) => Item::Product(all(terms)),
            Node::Star(body) => Item::Star(Box::new(Item::new(algebra, *body))),
        }
    }

    /// Sends a point in from the left. True if one comes out on the right.
    fn broadcast(&mut self) -> bool {
        match self {
            Item::Constant(value) => *value,
            Item::Letter { pointed, .. } => {
                *pointed = true;
                false
            }
            Item::Sum(items) => items.iter_mut().fold(false, |out, item| item.broadcast() | out),
            Item::Product(items) => items.iter_mut().all(Item::broadcast),
            Item::Star(body) => body.broadcast() | true,
        }
    }

    /// Moves the points over `letter`. True if one comes out on the right.
    fn read(&mut self, letter: Action) -> bool {
        match self {
            Item::Constant(_) => false,
            Item::Letter { action, pointed } => std::mem::take(pointed) && *action == letter,
            Item::Sum(items) => items.iter_mut().fold(false, |out, item| item.read(letter) | out),
            Item::Product(items) => items
                .iter_mut()
                .fold(false, |entering, item| item.read(letter) | (entering && item.broadcast())),
            Item::Star(body) => body.read(letter) && (body.broadcast() | true),
        }
    }

    fn size(&self) -> usize {
        match self {
            Item::Constant(_) | Item::Letter { .. } => 1,
            Item::Sum(items) | Item::Product(items) => {
                1 + items.iter().map(Item::size).sum::<usize>()
            }
            Item::Star(body) => 1 + body.size(),
        }
    }

    /// `binding` is 0 in a sum, 1 in a product, and 2 under a star.
    fn show(&self, binding: u8, names: &dyn Names) -> String {
        let series = |items: &[Item], own: u8, sign| {
            let text = items.iter().map(|item| item.show(own, names)).join(sign);
            if own < binding { format!("({text})") } else { text }
        };
        match self {
            Item::Constant(value) => u8::from(*value).to_string(),
            Item::Letter { action, pointed } => {
                format!("{}{}", if *pointed { "•" } else { "" }, names.action(*action))
            }
            Item::Sum(items) => series(items, 0, " + "),
            Item::Product(items) => series(items, 1, " "),
            Item::Star(body) => body.show(2, names) + "*",
        }
    }
}

pub struct Pointed<'a>(pub &'a Algebra);

impl Automaton for Pointed<'_> {
    type State = (Item, bool);

    fn start(&mut self, term: Expr) -> Self::State {
        let mut item = Item::new(self.0, term);
        let at_end = item.broadcast();
        (item, at_end)
    }

    fn accepts(&self, (_, at_end): &Self::State, _: &[Test]) -> bool {
        *at_end
    }

    fn read(&self, (item, _): &Self::State, _: &[Test], action: Action) -> Self::State {
        let mut item = item.clone();
        let at_end = item.read(action);
        (item, at_end)
    }

    fn size(&self, (item, _): &Self::State) -> usize {
        item.size()
    }

    fn show(&self, (item, at_end): &Self::State, names: &dyn Names) -> String {
        let mut text = item.show(u8::from(*at_end), names);
        if let Some((cut, _)) = text.char_indices().nth(4 * LONGEST_TERM) {
            text.replace_range(cut.., " ...");
        }
        text + if *at_end { " •" } else { "" }
    }
}
