//! From claims as written to shared terms.

use rustc_hash::FxHashMap;

use super::{
    boolean::Bool,
    term::{Algebra, Expr},
    tree::{Claim, Forest, Form, Tree},
};

/// `left = right`, or `left <= right`.
#[derive(Clone, Copy)]
pub struct Comparison {
    pub left: Expr,
    pub right: Expr,
    pub is_equation: bool,
}

impl Comparison {
    /// The one or two inclusions that it says, the smaller side first.
    pub fn inclusions(self) -> impl Iterator<Item = (Expr, Expr)> {
        [(self.left, self.right), (self.right, self.left)]
            .into_iter()
            .take(1 + usize::from(self.is_equation))
    }
}

/// That the hypotheses entail the claim.
pub struct Statement {
    pub hypotheses: Vec<Comparison>,
    pub claim: Comparison,
}

impl Statement {
    /// The inclusions of each comparison are in the order of [`Claim::smaller_sides`].
    pub fn new(
        algebra: &mut Algebra,
        forest: &Forest,
        hypotheses: &[Claim],
        claim: &Claim,
    ) -> Self {
        let mut lowering = Lowering { algebra, forest, definitions: FxHashMap::default() };
        Statement {
            claim: lowering.claim(claim),
            hypotheses: hypotheses.iter().map(|hypothesis| lowering.claim(hypothesis)).collect(),
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = Expr> {
        self.hypotheses.iter().chain([&self.claim]).flat_map(|each| [each.left, each.right])
    }
}

struct Lowering<'a> {
    algebra: &'a mut Algebra,
    forest: &'a Forest,
    definitions: FxHashMap<u32, Expr>,
}

impl Lowering<'_> {
    fn claim(&mut self, claim: &Claim) -> Comparison {
        let sides = claim.smaller_sides();
        let (left, right) = claim.sides(sides[0]);
        Comparison { left: self.term(left), right: self.term(right), is_equation: sides.len() == 2 }
    }

    /// The atoms that `tree` accepts.
    fn test(&mut self, tree: Tree) -> Bool {
        let forest = self.forest;
        match forest.form(tree) {
            Form::Test(test) => self.algebra.booleans.test(test),
            Form::Not(test) => !self.test(test),
            Form::Sum(tests) => forest.operands(tests).iter().fold(Bool::FALSE, |so_far, &next| {
                let next = self.test(next);
                self.algebra.booleans.or(so_far, next)
            }),
            Form::Product(tests) => {
                forest.operands(tests).iter().fold(Bool::TRUE, |so_far, &next| {
                    let next = self.test(next);
                    self.algebra.booleans.and(so_far, next)
                })
            }
            _ => {
                let term = self.term(tree);
                self.algebra.accepted(term)
            }
        }
    }

    fn terms(&mut self, trees: &[Tree]) -> Vec<Expr> {
        trees.iter().map(|&tree| self.term(tree)).collect()
    }

    fn guarded(&mut self, guard: Bool, body: Tree) -> Expr {
        if guard == Bool::FALSE {
            return Expr::ZERO;
        }
        let body = self.term(body);
        self.algebra.guarded(guard, body)
    }

    fn term(&mut self, tree: Tree) -> Expr {
        let forest = self.forest;
        match forest.form(tree) {
            Form::Constant(true) => Expr::ONE,
            Form::Constant(false) => Expr::ZERO,
            Form::Action(action) => self.algebra.action(action),
            Form::Sum(parts) if !forest.is_test(tree) => {
                let parts = self.terms(forest.operands(parts));
                self.algebra.sum(&parts)
            }
            Form::Product(parts) if !forest.is_test(tree) => {
                let parts = self.terms(forest.operands(parts));
                self.algebra.product(&parts)
            }
            Form::Test(_) | Form::Not(_) | Form::Sum(_) | Form::Product(_) => {
                let test = self.test(tree);
                self.algebra.test(test)
            }
            Form::Star(body) => {
                let body = self.term(body);
                self.algebra.star(body)
            }
            Form::Power(base, times) => {
                let base = self.term(base);
                self.algebra.power(base, times)
            }
            Form::If(guard, yes, no) => {
                let guard = self.test(guard);
                let arms =
                    [self.guarded(guard, yes), self.guarded(!guard, no.unwrap_or(Tree::ONE))];
                self.algebra.sum(&arms)
            }
            Form::While(guard, body) => {
                let guard = self.test(guard);
                let iteration = self.guarded(guard, body);
                let factors = [self.algebra.star(iteration), self.algebra.test(!guard)];
                self.algebra.product(&factors)
            }
            Form::Named(name, body) => self.definitions.get(&name).copied().unwrap_or_else(|| {
                let term = self.term(body);
                self.definitions.insert(name, term);
                term
            }),
        }
    }
}
