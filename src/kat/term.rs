//! Terms, shared so that equal ones are one node.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::boolean::{Bool, Booleans, Cone, Test};

/// A primitive action.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Action(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr(u32);

impl Expr {
    pub const ZERO: Expr = Expr(0);
    pub const ONE: Expr = Expr(1);
}

/// A term without actions is a single `Test`, unless [`Algebra::intern`] was used directly.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Node {
    Test(Bool),
    Action(Action),
    Sum(Box<[Expr]>),
    Product(Box<[Expr]>),
    Star(Expr),
}

impl Node {
    pub fn operands(&self) -> &[Expr] {
        match self {
            Node::Test(_) | Node::Action(_) => &[],
            Node::Sum(operands) | Node::Product(operands) => operands,
            Node::Star(body) => std::slice::from_ref(body),
        }
    }
}

pub struct Algebra {
    pub booleans: Booleans,
    nodes: IndexSet<Node, FxBuildHasher>,
    /// By node, the atoms that it accepts as strings without actions.
    accepted: Vec<Bool>,
    /// By node, a bound from below on the actions in any of its strings.
    shortest: Vec<u32>,
}

impl Default for Algebra {
    fn default() -> Self {
        let (booleans, nodes, accepted, shortest) = Default::default();
        let mut algebra = Algebra { booleans, nodes, accepted, shortest };
        algebra.test(Bool::FALSE);
        algebra.test(Bool::TRUE);
        algebra
    }
}

impl Algebra {
    /// The term with exactly this shape, as a certificate needs it.
    pub fn intern(&mut self, node: Node) -> Expr {
        let (index, new) = self.nodes.insert_full(node);
        if new {
            let of = |operand: &Expr| self.accepted[operand.0 as usize];
            let accepted = match &self.nodes[index] {
                Node::Test(test) => *test,
                Node::Action(_) => Bool::FALSE,
                Node::Sum(operands) => self.booleans.any(operands.iter().map(of)),
                Node::Product(operands)
                    if operands.iter().any(|operand| of(operand) == Bool::FALSE) =>
                {
                    Bool::FALSE
                }
                Node::Product(operands) => self.booleans.all(operands.iter().map(of)),
                Node::Star(_) => Bool::TRUE,
            };
            self.accepted.push(accepted);
            let lengths =
                self.nodes[index].operands().iter().map(|&operand| self.shortest(operand));
            self.shortest.push(match self.nodes[index] {
                Node::Test(_) | Node::Star(_) => 0,
                Node::Action(_) => 1,
                Node::Sum(_) => lengths.min().unwrap_or(0),
                Node::Product(_) => lengths.fold(0, u32::saturating_add),
            });
        }
        Expr(index as u32)
    }

    pub fn node(&self, expr: Expr) -> &Node {
        &self.nodes[expr.0 as usize]
    }

    pub fn accepted(&self, expr: Expr) -> Bool {
        self.accepted[expr.0 as usize]
    }

    pub fn shortest(&self, expr: Expr) -> u32 {
        self.shortest[expr.0 as usize]
    }

    pub fn as_test(&self, expr: Expr) -> Option<Bool> {
        if let Node::Test(test) = self.node(expr) { Some(*test) } else { None }
    }

    pub fn test(&mut self, test: Bool) -> Expr {
        self.intern(Node::Test(test))
    }

    pub fn action(&mut self, action: Action) -> Expr {
        self.intern(Node::Action(action))
    }

    pub fn sum(&mut self, operands: &[Expr]) -> Expr {
        let (mut tests, mut kept) = (Bool::FALSE, Vec::with_capacity(operands.len()));
        for &operand in operands {
            match self.as_test(operand) {
                Some(test) => tests = self.booleans.or(tests, test),
                None => kept.push(operand),
            }
        }
        if tests != Bool::FALSE || kept.is_empty() {
            kept.insert(0, self.test(tests));
        }
        if let [only] = kept[..] { only } else { self.intern(Node::Sum(kept.into())) }
    }

    pub fn product(&mut self, operands: &[Expr]) -> Expr {
        let mut kept: Vec<Expr> = Vec::with_capacity(operands.len());
        for &operand in operands.iter().filter(|&&operand| operand != Expr::ONE) {
            let tests =
                self.as_test(operand).and_then(|test| Some((self.as_test(*kept.last()?)?, test)));
            let operand = tests.map_or(operand, |(a, b)| {
                kept.pop();
                let both = self.booleans.and(a, b);
                self.test(both)
            });
            if operand == Expr::ZERO {
                return Expr::ZERO;
            }
            kept.push(operand);
        }
        match kept[..] {
            [] => Expr::ONE,
            [only] => only,
            _ => self.intern(Node::Product(kept.into())),
        }
    }

    pub fn star(&mut self, body: Expr) -> Expr {
        match self.node(body) {
            Node::Test(_) => Expr::ONE,
            Node::Star(_) => body,
            _ => self.intern(Node::Star(body)),
        }
    }

    /// A product in which nothing is merged or dropped.
    pub fn sequence(&mut self, factors: &[Expr]) -> Expr {
        self.intern(Node::Product(factors.into()))
    }

    /// By squaring, so that a high power is a few nodes.
    pub fn power(&mut self, base: Expr, times: u32) -> Expr {
        if times == 0 {
            return Expr::ONE;
        }
        let half = self.power(base, times / 2);
        self.product(&[half, half, if times % 2 == 1 { base } else { Expr::ONE }])
    }

    /// The terms in `roots` at any depth, each once and after its operands.
    pub fn parts(&self, roots: impl IntoIterator<Item = Expr>) -> Vec<Expr> {
        let mut parts: IndexSet<Expr, FxBuildHasher> = roots.into_iter().collect();
        let mut next = 0;
        while let Some(&part) = parts.get_index(next) {
            parts.extend(self.node(part).operands());
            next += 1;
        }
        parts.sort_unstable();
        parts.into_iter().collect()
    }

    /// The tests and the actions in some of the [`parts`](Self::parts) of terms, in order.
    pub fn alphabet(&self, parts: &[Expr]) -> (Vec<Test>, Vec<Action>) {
        let (mut tests, mut actions, mut cone) =
            (BTreeSet::new(), BTreeSet::new(), Cone::default());
        for &part in parts {
            match *self.node(part) {
                Node::Test(test) if test.gate() != 0 => {
                    cone.gather(&self.booleans, test);
                    tests.extend(&cone.tests);
                }
                Node::Action(action) => drop(actions.insert(action)),
                _ => {}
            }
        }
        (tests.into_iter().collect(), actions.into_iter().collect())
    }

    /// `test` and then `body`.
    pub fn guarded(&mut self, test: Bool, body: Expr) -> Expr {
        let test = self.test(test);
        self.product(&[test, body])
    }

    /// `before body ~after`, which is 0 exactly when the triple `{before} body {after}` holds.
    pub fn violation(&mut self, before: Bool, body: Expr, after: Bool) -> Expr {
        let operands = [self.test(before), body, self.test(!after)];
        self.product(&operands)
    }
}
