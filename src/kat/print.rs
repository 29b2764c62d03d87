//! Terms in the notation of `.kat` files.

use super::{
    boolean::{Bool, Gate, Test},
    term::{Action, Algebra, Expr, Node},
    tree::{Claim, Forest, Form, Sign, Tree},
};

/// How tests and actions are written.
pub trait Names {
    fn test(&self, test: Test) -> String;
    fn action(&self, action: Action) -> String;
}

impl Names for Forest {
    fn test(&self, test: Test) -> String {
        self.tests[test.0 as usize].clone()
    }

    fn action(&self, action: Action) -> String {
        self.actions[action.0 as usize].clone()
    }
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Sum,
    Product,
    Postfix,
    Prefix,
}

struct Printer<'a, Terms> {
    terms: &'a Terms,
    names: &'a dyn Names,
    out: String,
    longest: usize,
}

impl<'a, Terms> Printer<'a, Terms> {
    /// What `write` writes, cut after about `longest` bytes.
    fn text(
        terms: &'a Terms,
        names: &'a dyn Names,
        longest: usize,
        write: impl FnOnce(&mut Self),
    ) -> String {
        let mut printer = Printer { terms, names, out: String::new(), longest };
        write(&mut printer);
        if printer.is_full() { printer.out.trim_end().to_owned() + " ..." } else { printer.out }
    }

    fn is_full(&self) -> bool {
        self.out.len() > self.longest
    }

    fn put(&mut self, text: &str) {
        if !self.is_full() {
            self.out += text;
        }
    }

    fn series<T: Copy>(
        &mut self,
        operands: &[T],
        level: Level,
        least: Level,
        write: fn(&mut Self, T, Level),
    ) {
        self.put(if level < least { "(" } else { "" });
        for (at, &operand) in operands.iter().enumerate() {
            if self.is_full() {
                return;
            }
            if at > 0 {
                self.put(if level == Level::Sum { " + " } else { " " });
            }
            write(self, operand, level);
        }
        self.put(if level < least { ")" } else { "" });
    }
}

impl Algebra {
    /// The text of a product, cut after about `longest` bytes.
    pub fn print(&self, factors: &[Expr], names: &dyn Names, longest: usize) -> String {
        Printer::text(self, names, longest, |printer| match factors {
            [] => printer.put("1"),
            [only] => printer.expr(*only, Level::Sum),
            _ => printer.series(factors, Level::Product, Level::Sum, Printer::expr),
        })
    }
}

impl Printer<'_, Algebra> {
    fn expr(&mut self, expr: Expr, least: Level) {
        match self.terms.node(expr) {
            Node::Test(test) => self.test(*test, least),
            Node::Action(action) => self.put(&self.names.action(*action)),
            Node::Sum(operands) => self.series(operands, Level::Sum, least, Self::expr),
            Node::Product(operands) => self.series(operands, Level::Product, least, Self::expr),
            Node::Star(body) => {
                self.expr(*body, Level::Postfix);
                self.put("*");
            }
        }
    }

    fn test(&mut self, test: Bool, least: Level) {
        match (self.terms.booleans.gates()[test.gate()], test.is_negated()) {
            (Gate::False, negated) => self.put(if negated { "1" } else { "0" }),
            (Gate::Test(name), negated) => {
                self.put(&format!("{}{}", if negated { "~" } else { "" }, self.names.test(name)))
            }
            (Gate::And(a, b), false) if a.is_negated() && !b.is_negated() => {
                self.series(&[b, a], Level::Product, least, Self::test)
            }
            (Gate::And(a, b), false) => self.series(&[a, b], Level::Product, least, Self::test),
            (Gate::And(a, b), true) => self.series(&[!a, !b], Level::Sum, least, Self::test),
        }
    }
}

impl Forest {
    /// The text of a claim, with each term cut after about `longest` bytes.
    pub fn print(&self, claim: &Claim, longest: usize) -> String {
        let text =
            |tree| Printer::text(self, self, longest, |printer| printer.tree(tree, Level::Sum));
        let sign = match claim.sign {
            Sign::Equal => "=",
            Sign::Below => "<=",
            Sign::Above => ">=",
            Sign::Triple([before, body, after]) => {
                return format!("{{{}}} {} {{{}}}", text(before), text(body), text(after));
            }
        };
        format!("{} {sign} {}", text(claim.left), text(claim.right))
    }
}

impl Printer<'_, Forest> {
    fn tree(&mut self, tree: Tree, least: Level) {
        let forest = self.terms;
        match forest.form(tree) {
            Form::Constant(value) => self.put(if value { "1" } else { "0" }),
            Form::Test(test) => self.put(&self.names.test(test)),
            Form::Action(action) => self.put(&self.names.action(action)),
            Form::Named(name, _) => self.put(&forest.definitions[name as usize]),
            Form::Sum(parts) => self.series(forest.operands(parts), Level::Sum, least, Self::tree),
            Form::Product(parts) => {
                self.series(forest.operands(parts), Level::Product, least, Self::tree)
            }
            Form::Not(test) => {
                self.put("~");
                self.tree(test, Level::Prefix);
            }
            Form::Star(_) | Form::Power(..) if least == Level::Prefix => {
                self.clauses(&[("(", tree)], ")")
            }
            Form::Star(body) => {
                self.tree(body, Level::Postfix);
                self.put("*");
            }
            Form::Power(body, times) => {
                self.tree(body, Level::Postfix);
                self.put(&format!("^{times}"));
            }
            Form::If(guard, yes, None) => self.clauses(&[("if ", guard), (" then ", yes)], " end"),
            Form::If(guard, yes, Some(no)) => {
                self.clauses(&[("if ", guard), (" then ", yes), (" else ", no)], " end")
            }
            Form::While(guard, body) => self.clauses(&[("while ", guard), (" do ", body)], " end"),
        }
    }

    fn clauses(&mut self, clauses: &[(&str, Tree)], end: &str) {
        for &(keyword, tree) in clauses {
            self.put(keyword);
            if !self.is_full() {
                self.tree(tree, Level::Sum);
            }
        }
        self.put(end);
    }
}
