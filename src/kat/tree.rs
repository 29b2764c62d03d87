//! Terms and claims as a user wrote them.
//!
//! Nothing is simplified here. Reports print these, and witnesses are checked against them.

use super::{Action, Test};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tree(u32);

impl Tree {
    pub const ZERO: Tree = Tree(0);
    pub const ONE: Tree = Tree(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where the operands of a sum or a product lie in their [`Forest`].
#[derive(Clone, Copy)]
pub struct Operands(u32, u32);

#[derive(Clone, Copy)]
pub enum Form {
    Constant(bool),
    Test(Test),
    Action(Action),
    Not(Tree),
    Sum(Operands),
    Product(Operands),
    Star(Tree),
    Power(Tree, u32),
    If(Tree, Tree, Option<Tree>),
    While(Tree, Tree),
    /// What the `let` with this number stands for.
    Named(u32, Tree),
}

/// The terms of one file, and their names.
pub struct Forest {
    /// Each form, and whether it is free of actions.
    forms: Vec<(Form, bool)>,
    operands: Vec<Tree>,
    pub tests: Vec<String>,
    pub actions: Vec<String>,
    pub definitions: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Equal,
    Below,
    Above,
    /// The sides are `b e ~c` and 0, and these are `b`, `e` and `c`.
    Triple([Tree; 3]),
}

#[derive(Clone, Copy)]
pub struct Claim {
    pub left: Tree,
    pub sign: Sign,
    pub right: Tree,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub fn name(self) -> &'static str {
        if self == Side::Left { "left" } else { "right" }
    }
}

impl Claim {
    /// The sides that must lie within the other.
    pub fn smaller_sides(&self) -> &'static [Side] {
        match self.sign {
            Sign::Equal => &[Side::Left, Side::Right],
            Sign::Below | Sign::Triple(_) => &[Side::Left],
            Sign::Above => &[Side::Right],
        }
    }

    /// The given side, and the other.
    pub fn sides(&self, first: Side) -> (Tree, Tree) {
        if first == Side::Left { (self.left, self.right) } else { (self.right, self.left) }
    }
}

impl Default for Forest {
    fn default() -> Self {
        Forest {
            forms: vec![(Form::Constant(false), true), (Form::Constant(true), true)],
            operands: Vec::new(),
            tests: Vec::new(),
            actions: Vec::new(),
            definitions: Vec::new(),
        }
    }
}

impl Forest {
    pub fn add(&mut self, form: Form) -> Tree {
        let mut is_test = !matches!(form, Form::Action(_));
        self.each_part(form, |part| is_test &= self.is_test(part));
        self.forms.push((form, is_test));
        Tree(self.forms.len() as u32 - 1)
    }

    pub fn list(&mut self, operands: &[Tree]) -> Operands {
        self.operands.extend(operands);
        Operands((self.operands.len() - operands.len()) as u32, self.operands.len() as u32)
    }

    pub fn form(&self, tree: Tree) -> Form {
        self.forms[tree.index()].0
    }

    pub fn is_test(&self, tree: Tree) -> bool {
        self.forms[tree.index()].1
    }

    pub fn operands(&self, Operands(start, end): Operands) -> &[Tree] {
        &self.operands[start as usize..end as usize]
    }

    pub fn each_part(&self, form: Form, mut visit: impl FnMut(Tree)) {
        match form {
            Form::Constant(_) | Form::Test(_) | Form::Action(_) => {}
            Form::Not(part) | Form::Star(part) | Form::Power(part, _) | Form::Named(_, part) => {
                visit(part)
            }
            Form::Sum(parts) | Form::Product(parts) => {
                self.operands(parts).iter().copied().for_each(visit)
            }
            Form::If(guard, yes, no) => [guard, yes].into_iter().chain(no).for_each(visit),
            Form::While(guard, body) => [guard, body].into_iter().for_each(visit),
        }
    }

    /// The tests that occur in some claims, in order.
    pub fn tests_in<'a>(&self, claims: impl Iterator<Item = &'a Claim>) -> Vec<Test> {
        let (mut seen, mut tests) = (rustc_hash::FxHashSet::default(), Vec::new());
        let mut waiting: Vec<Tree> = claims.flat_map(|claim| [claim.left, claim.right]).collect();
        while let Some(tree) = waiting.pop() {
            match self.form(tree) {
                _ if !seen.insert(tree) => {}
                Form::Test(test) => tests.push(test),
                form => self.each_part(form, |part| waiting.push(part)),
            }
        }
        tests.sort_unstable();
        tests
    }
}
