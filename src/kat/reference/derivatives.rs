//! EQUIVKAT as in the textbook, and without tests EQUIVP: a state is a set of partial derivatives.

use std::collections::BTreeSet;

use super::Automaton;
use crate::kat::{
    Action, Algebra, Expr, Names, Test,
    exploration::{LONGEST_TERM, show_set},
    term::Node,
};

/// A product, as the list of its factors.
type Product = Vec<Expr>;

pub struct Derivatives<'a>(pub &'a Algebra);

impl Derivatives<'_> {
    /// E(term): whether `atom` alone is a string of it.
    fn has(&self, term: Expr, atom: &[Test]) -> bool {
        match self.0.node(term) {
            Node::Test(test) => self.0.booleans.value(*test, atom),
            Node::Action(_) => false,
            Node::Sum(terms) => terms.iter().any(|&term| self.has(term, atom)),
            Node::Product(terms) => terms.iter().all(|&term| self.has(term, atom)),
            Node::Star(_) => true,
        }
    }

    /// D(term): what can remain of it after `atom` and `action`.
    fn derive(&self, term: Expr, atom: &[Test], action: Action) -> Vec<Product> {
        match self.0.node(term) {
            Node::Action(own) if *own == action => vec![Vec::new()],
            Node::Test(_) | Node::Action(_) => Vec::new(),
            // D(e + f) = D(e) ∪ D(f)
            Node::Sum(terms) => {
                terms.iter().flat_map(|&term| self.derive(term, atom, action)).collect()
            }
            Node::Product(terms) => self.derive_product(terms, atom, action),
            // D(e*) = D(e) e*
            Node::Star(body) => self.then(self.derive(*body, atom, action), &[term]),
        }
    }

    /// D(e f) = D(e) f, and also D(f) if E(e)
    fn derive_product(&self, factors: &[Expr], atom: &[Test], action: Action) -> Vec<Product> {
        let mut derivatives = Vec::new();
        for (at, &factor) in factors.iter().enumerate() {
            derivatives.extend(self.then(self.derive(factor, atom, action), &factors[at + 1..]));
            if !self.has(factor, atom) {
                break;
            }
        }
        derivatives
    }

    fn then(&self, mut products: Vec<Product>, factors: &[Expr]) -> Vec<Product> {
        products.iter_mut().for_each(|product| self.append(product, factors));
        products
    }

    fn append(&self, product: &mut Product, factors: &[Expr]) {
        for &factor in factors {
            match self.0.node(factor) {
                Node::Product(inner) => self.append(product, inner),
                _ => product.extend((factor != Expr::ONE).then_some(factor)),
            }
        }
    }
}

impl Automaton for Derivatives<'_> {
    type State = BTreeSet<Product>;

    fn start(&mut self, term: Expr) -> Self::State {
        self.then(vec![Vec::new()], &[term]).into_iter().collect()
    }

    fn accepts(&self, state: &Self::State, atom: &[Test]) -> bool {
        state.iter().any(|product| product.iter().all(|&factor| self.has(factor, atom)))
    }

    fn read(&self, state: &Self::State, atom: &[Test], action: Action) -> Self::State {
        state.iter().flat_map(|product| self.derive_product(product, atom, action)).collect()
    }

    fn size(&self, state: &Self::State) -> usize {
        state.iter().map(|product| 6 + product.len()).sum()
    }

    fn show(&self, state: &Self::State, names: &dyn Names) -> String {
        show_set(state.iter().map(|product| self.0.print(product, names, LONGEST_TERM)))
    }
}
