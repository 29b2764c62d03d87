//! Terms in IMP's notation, with no more parentheses than needed.

use std::{collections::BTreeSet, mem::discriminant};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bit, Int, Node, Op, Role, Symbol, Term, Terms};

/// Output is cut here, since a shared term can be exponentially long when written out.
const LONGEST: usize = 4_000;

#[rustfmt::skip]
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level { Open, Iff, Implies, Or, And, Not, Comparison, Shift, Sum, Product, Signed, Postfix }

/// Prints terms that belong together.
pub struct Printer<'t> {
    terms: &'t Terms,
    /// For symbols that share a name.
    suffixes: FxHashMap<Symbol, String>,
    longest: usize,
}

impl<'t> Printer<'t> {
    /// Symbols that share a name are told apart by subscripts.
    pub fn new(terms: &'t Terms, together: &[Term]) -> Self {
        let mut namesakes: FxHashMap<&str, Vec<Symbol>> = FxHashMap::default();
        for symbol in terms.cone(together).into_iter().filter_map(|term| terms.as_symbol(term)) {
            namesakes.entry(terms.name(symbol)).or_default().push(symbol);
        }
        let subscript = |number: usize| {
            let lowered = |digit| char::from_u32(0x2080 + u32::from(digit - b'0'));
            number.to_string().bytes().filter_map(lowered).collect()
        };
        let shared = namesakes.into_values().filter(|symbols| symbols.len() > 1);
        let suffixes = shared.flat_map(|symbols| symbols.into_iter().zip((0..).map(subscript)));
        Printer { terms, suffixes: suffixes.collect(), longest: LONGEST }
    }

    /// One term on its own.
    pub fn show(terms: &Terms, term: Term) -> String {
        Printer::new(terms, &[term]).print(term)
    }

    /// One term in full, as text that reads back with the same meaning. Its free symbols must have
    /// distinct names.
    pub fn source(terms: &Terms, term: Term) -> String {
        let named = |part| match terms.node(part) {
            Node::Symbol(symbol) => Some(*symbol),
            Node::App(op, _) => op.bound(),
            _ => None,
        };
        let symbols: BTreeSet<Symbol> =
            terms.subterms(&[term]).into_iter().filter_map(named).collect();
        let (bound, free): (Vec<Symbol>, Vec<Symbol>) =
            symbols.into_iter().partition(|&symbol| terms.role(symbol) == Role::Bound);
        // A bound `x` would also hide the `x` in `old(x)`.
        let words = free.iter().flat_map(|&symbol| terms.name(symbol).split(['(', ')']));
        let mut taken: FxHashSet<String> = words.map(String::from).collect();
        let suffix = |symbol| {
            let numbers = (0..).map(|n: u32| n.to_string());
            let is_free = |suffix: &String| taken.insert(format!("{}{suffix}", terms.name(symbol)));
            Some((symbol, std::iter::once(String::new()).chain(numbers).find(is_free)?))
        };
        let suffixes = bound.into_iter().filter_map(suffix).collect();
        Printer { terms, suffixes, longest: usize::MAX }.print(term)
    }

    pub fn print(&self, term: Term) -> String {
        let mut out = String::new();
        self.write(term, Level::Open, &mut out);
        if out.len() > self.longest {
            out.truncate((0..=self.longest).rfind(|&at| out.is_char_boundary(at)).unwrap_or(0));
            out += "...";
        }
        out
    }

    fn name(&self, symbol: Symbol, out: &mut String) {
        *out += self.terms.name(symbol);
        *out += self.suffixes.get(&symbol).map_or("", String::as_str);
    }

    /// Writes `0 <= i && i < n` as `0 <= i < n`.
    fn conjunction(&self, operands: &[Term], out: &mut String) {
        let rising = |term| match self.terms.as_app(term)? {
            (Op::Lt, &[low, high]) => Some((low, " < ", high)),
            (Op::Le, &[low, high]) => Some((low, " <= ", high)),
            _ => None,
        };
        let mut reached = None;
        for (at, &term) in operands.iter().enumerate() {
            let part = match rising(term) {
                Some((low, sign, high)) if reached == Some(low) => (sign, high, Level::Sum),
                _ => (if at == 0 { "" } else { " && " }, term, Level::And),
            };
            self.parts(&[part], "", out);
            reached = rising(term)
                .map(|(_, _, high)| high)
                .filter(|&high| self.terms.as_int(high).is_none());
        }
    }

    fn level(&self, term: Term) -> Level {
        match self.terms.node(term) {
            Node::Int(value) if *value < Int::ZERO => Level::Signed,
            Node::App(op, _) => match op {
                Op::Forall(_) | Op::Exists(_) | Op::Aggregate(_) | Op::Lambda(_) | Op::Ite => {
                    Level::Open
                }
                Op::Iff => Level::Iff,
                Op::Implies => Level::Implies,
                Op::Or => Level::Or,
                Op::And => Level::And,
                Op::Not => Level::Not,
                Op::Eq | Op::Ne | Op::Lt | Op::Le | Op::Gt | Op::Ge | Op::SameList => {
                    Level::Comparison
                }
                Op::Add => Level::Sum,
                Op::Bit(Bit::Left | Bit::Right) => Level::Shift,
                Op::Wrap(_) | Op::Bit(_) => Level::Postfix,
                Op::Mul | Op::Div | Op::Mod => Level::Product,
                Op::Neg => Level::Signed,
                Op::Call(function) if Some(*function) == self.terms.power => Level::Signed,
                Op::Call(_) | Op::Select | Op::Store | Op::Slice | Op::List | Op::Everywhere => {
                    Level::Postfix
                }
            },
            _ => Level::Postfix,
        }
    }

    fn write(&self, term: Term, least: Level, out: &mut String) {
        match self.terms.node(term) {
            _ if out.len() > self.longest => {}
            _ if self.level(term) < least => self.parts(&[("(", term, Level::Open)], ")", out),
            Node::Int(value) => *out += &value.to_string(),
            Node::Bool(value) => *out += &value.to_string(),
            Node::Symbol(symbol) => self.name(*symbol, out),
            Node::App(op, operands) => self.application(*op, operands, out),
        }
    }

    /// Writes each term after its text, and then `end`.
    fn parts(&self, parts: &[(&str, Term, Level)], end: &str, out: &mut String) {
        for &(text, term, least) in parts {
            *out += text;
            self.write(term, least, out);
        }
        *out += end;
    }

    fn application(&self, op: Op, operands: &[Term], out: &mut String) {
        use Level::*;
        let mut infix = |sign, first, rest| {
            let parts = operands.iter().enumerate();
            let parts = parts
                .map(|(at, &term)| if at == 0 { ("", term, first) } else { (sign, term, rest) });
            self.parts(&parts.collect::<Vec<_>>(), "", out);
        };
        match (op, operands) {
            (Op::Iff, _) => infix(" <-> ", Implies, Implies),
            (Op::Implies, _) => infix(" -> ", Or, Implies),
            (Op::Or, _) => infix(" || ", Or, Or),
            (Op::And, _) => self.conjunction(operands, out),
            (Op::Eq, _) => infix(" = ", Sum, Sum),
            (Op::Ne, _) => infix(" != ", Sum, Sum),
            (Op::Lt, _) => infix(" < ", Sum, Sum),
            (Op::Le, _) => infix(" <= ", Sum, Sum),
            (Op::Gt, _) => infix(" > ", Sum, Sum),
            (Op::Ge, _) => infix(" >= ", Sum, Sum),
            (Op::Mul, _) => infix(" * ", Product, Signed),
            (Op::Div, _) => infix(" / ", Product, Signed),
            (Op::Mod, _) => infix(" % ", Product, Signed),
            (Op::Bit(Bit::Left), _) => infix(" << ", Product, Product),
            (Op::Bit(Bit::Right), _) => infix(" >> ", Product, Product),
            (Op::Bit(bit), &[a, b]) => {
                self.parts(&[(&format!("{}(", bit.word()), a, Open), (", ", b, Open)], ")", out)
            }
            (Op::Wrap(width), &[inner]) => {
                self.parts(&[(&format!("{width}("), inner, Open)], ")", out)
            }
            (Op::Call(function), _) if Some(function) == self.terms.power => {
                infix("^", Postfix, Signed)
            }
            (Op::Call(function), &[n]) if Some(function) == self.terms.factorial => {
                self.parts(&[("", n, Postfix)], "!", out);
            }
            (Op::Call(function), _) => {
                let function = self.terms.function(function);
                let pairs = operands.iter().zip(&function.parameters);
                let written = pairs.filter(|&(_, &own)| self.terms.role(own) != Role::Length);
                let part = |(at, (&term, _))| (if at == 0 { "" } else { ", " }, term, Open);
                let parts = written.enumerate().map(part);
                *out += &format!("{}(", function.name);
                self.parts(&parts.collect::<Vec<_>>(), ")", out);
            }
            (Op::Add, [first, rest @ ..]) => {
                self.write(*first, Sum, out);
                for &term in rest {
                    match (self.terms.as_app(term), self.terms.as_int(term)) {
                        (Some((Op::Neg, &[inner])), _) => {
                            self.parts(&[(" - ", inner, Product)], "", out)
                        }
                        (_, Some(value)) if *value < Int::ZERO => *out += &format!(" - {}", -value),
                        _ => self.parts(&[(" + ", term, Product)], "", out),
                    }
                }
            }
            (Op::Not, &[inner]) => self.parts(&[("!", inner, Postfix)], "", out),
            (Op::Neg, &[inner]) => self.parts(&[("-", inner, Postfix)], "", out),
            (Op::Ite, &[c, a, b]) => {
                self.parts(&[("if ", c, Iff), (" then ", a, Iff), (" else ", b, Open)], "", out)
            }
            (Op::Select, &[a, i, ..]) => match self.terms.as_app(a) {
                Some((Op::Select, &[m, row, ..])) => {
                    self.parts(&[("", m, Postfix), ("[", row, Open), (", ", i, Open)], "]", out)
                }
                _ => self.parts(&[("", a, Postfix), ("[", i, Open)], "]", out),
            },
            (Op::Store, &[a, i, v, ..]) => {
                let is_own = |row| matches!(self.terms.as_app(row), Some((Op::Select, own)) if own[..2] == [a, i]);
                let written = match self.terms.as_app(v) {
                    Some((Op::Store, &[row, j, v, ..])) if is_own(row) => {
                        vec![(", ", j, Open), (" := ", v, Open)]
                    }
                    _ => vec![(" := ", v, Open)],
                };
                self.parts(&[vec![("", a, Postfix), ("[", i, Open)], written].concat(), "]", out)
            }
            (Op::Slice, &[a, start, end, ..]) => {
                self.parts(&[("", a, Postfix), ("[", start, Sum), ("..", end, Sum)], "]", out)
            }
            (Op::Everywhere, &[value]) => self.parts(&[("{else: ", value, Open)], "}", out),
            (Op::List, _) => {
                let part = |(at, &term)| (if at == 0 { "" } else { ", " }, term, Open);
                *out += "[";
                self.parts(&Vec::from_iter(operands.iter().enumerate().map(part)), "]", out)
            }
            (Op::SameList, _) => self.parts(
                &[("", operands[0], Sum), (" = ", operands[operands.len() / 2], Sum)],
                "",
                out,
            ),
            (Op::Lambda(_), &[body]) => self.write(body, Open, out),
            (Op::Aggregate(fold), &[start, end, lambda]) => {
                *out += &format!("{} ", fold.word());
                self.terms.as_aggregate(op, operands).inspect(|own| self.name(own.index, out));
                self.parts(&[(" in ", start, Sum), ("..", end, Sum), (". ", lambda, Open)], "", out)
            }
            (Op::Forall(bound) | Op::Exists(bound), &[mut body]) => {
                *out += if op == Op::Forall(bound) { "forall " } else { "exists " };
                self.name(bound, out);
                while let Some((inner @ (Op::Forall(next) | Op::Exists(next)), &[rest])) =
                    self.terms.as_app(body)
                    && discriminant(&inner) == discriminant(&op)
                {
                    *out += ", ";
                    self.name(next, out);
                    body = rest;
                }
                self.parts(&[(". ", body, Open)], "", out);
            }
            _ => unreachable!("{op:?} has the wrong number of operands"),
        }
    }
}
