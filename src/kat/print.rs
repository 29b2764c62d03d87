//! Terms in the notation of `.kat` files.

use super::{
    boolean::{Bool, Gate, Test},
    term::{Action, Algebra, Expr, Node},
};

/// How tests and actions are written.
pub trait Names {
    fn test(&self, test: Test) -> String;
    fn action(&self, action: Action) -> String;
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Sum,
    Product,
    Operand,
}

struct Printer<'a> {
    algebra: &'a Algebra,
    names: &'a dyn Names,
    out: String,
    longest: usize,
}

impl Algebra {
    /// The text of `expr`, cut after about `longest` bytes.
    pub fn print(&self, expr: Expr, names: &dyn Names, longest: usize) -> String {
        let mut printer = Printer { algebra: self, names, out: String::new(), longest };
        printer.expr(expr, Level::Sum);
        if printer.out.len() > longest { printer.out + " ..." } else { printer.out }
    }
}

impl Printer<'_> {
    fn series<T: Copy>(
        &mut self,
        operands: &[T],
        level: Level,
        least: Level,
        write: fn(&mut Self, T, Level),
    ) {
        self.out += if level < least { "(" } else { "" };
        for (at, &operand) in operands.iter().enumerate() {
            if self.out.len() > self.longest {
                return;
            }
            self.out += if at == 0 {
                ""
            } else if level == Level::Sum {
                " + "
            } else {
                " "
            };
            write(self, operand, level);
        }
        self.out += if level < least { ")" } else { "" };
    }

    fn expr(&mut self, expr: Expr, least: Level) {
        match self.algebra.node(expr) {
            Node::Test(test) => self.test(*test, least),
            Node::Action(action) => self.out += &self.names.action(*action),
            Node::Sum(operands) => self.series(operands, Level::Sum, least, Self::expr),
            Node::Product(operands) => self.series(operands, Level::Product, least, Self::expr),
            Node::Star(body) => {
                self.expr(*body, Level::Operand);
                self.out += "*";
            }
        }
    }

    fn test(&mut self, test: Bool, least: Level) {
        match (self.algebra.booleans.gates()[test.gate()], test.is_negated()) {
            (Gate::False, negated) => self.out += if negated { "1" } else { "0" },
            (Gate::Test(name), negated) => {
                self.out += &format!("{}{}", if negated { "~" } else { "" }, self.names.test(name))
            }
            (Gate::And(a, b), false) if a.is_negated() && !b.is_negated() => {
                self.series(&[b, a], Level::Product, least, Self::test)
            }
            (Gate::And(a, b), false) => self.series(&[a, b], Level::Product, least, Self::test),
            (Gate::And(a, b), true) => self.series(&[!a, !b], Level::Sum, least, Self::test),
        }
    }
}
