//! Terms in Coq's notation: as propositions, as values, and as IMP's expressions.

use std::cell::{Cell, RefCell};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{
    forms::{self, Builtin, Forms},
    names::{Names, identifier},
};
use crate::logic::{Bit, Fold, Int, Node, Op, Sort, Symbol, Term, Terms};

/// Coq's own levels. A higher one binds less tightly.
const ATOM: u8 = 0;
const APPLICATION: u8 = 10;
const ELEMENT: u8 = 29;
const PRODUCT: u8 = 40;
const SUM: u8 = 50;
const COMPARISON: u8 = 70;
const NEGATION: u8 = 75;
const OPEN: u8 = 200;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Proposition,
    Value,
    /// The type `exp` of `Imp.v`.
    Code,
}

type Text = (String, u8);

pub struct Printer<'p> {
    pub terms: &'p Terms,
    pub forms: &'p Forms,
    pub names: &'p Names,
    /// How each free symbol is written, such as `x1` or `s x`.
    pub symbols: &'p FxHashMap<Symbol, String>,
    pub bound: RefCell<Vec<(Symbol, String)>>,
    /// Is set where a value is needed of what Coq cannot compute.
    pub is_stuck: &'p Cell<bool>,
}

/// As a type of Coq's.
pub fn sort_name(sort: Sort) -> String {
    match sort.element() {
        Some(element) => format!("Z -> {}", sort_name(element)),
        None => if sort == Sort::Int { "Z" } else { "bool" }.into(),
    }
}

/// As a `type` of `Imp.v`, for a function of these sorts.
pub fn type_name(domain: &[Sort], sort: Sort) -> String {
    match (domain, sort.element()) {
        ([first, rest @ ..], _) => {
            format!("(Map {} {})", type_name(&[], *first), type_name(rest, sort))
        }
        (_, Some(element)) => type_name(&[Sort::Int], element),
        _ => if sort == Sort::Int { "Int" } else { "Bool" }.into(),
    }
}

/// `(x y : Z) (a : Z -> Z)`, with a space before each group.
pub fn binders(all: impl IntoIterator<Item = (String, Sort)>) -> String {
    let groups = all.into_iter().chunk_by(|own| own.1);
    let group = |(sort, own): (Sort, itertools::Group<_, _, _>)| {
        format!(" ({} : {})", own.map(|own: (String, Sort)| own.0).join(" "), sort_name(sort))
    };
    groups.into_iter().map(group).collect()
}

fn within((text, level): Text, most: u8) -> String {
    if level > most { format!("({text})") } else { text }
}

fn applied(head: &str, arguments: impl IntoIterator<Item = String>) -> Text {
    let text = [head.to_owned()].into_iter().chain(arguments).join(" ");
    let level = if text.contains(' ') { APPLICATION } else { ATOM };
    (text, level)
}

fn number(value: &Int) -> String {
    if *value < Int::ZERO { format!("({value})") } else { value.to_string() }
}

impl Printer<'_> {
    pub fn whole(&self, term: Term, mode: Mode) -> String {
        self.text(term, mode).0
    }

    pub fn argument(&self, term: Term, mode: Mode) -> String {
        self.part(term, mode, ATOM)
    }

    /// What may stand before a `->`.
    pub fn premise(&self, term: Term) -> String {
        self.part(term, Mode::Proposition, 85)
    }

    pub fn list(&self, all: &[Term]) -> String {
        format!("[{}]", all.iter().map(|&own| self.part(own, Mode::Value, SUM)).join("; "))
    }

    fn part(&self, term: Term, mode: Mode, most: u8) -> String {
        within(self.text(term, mode), most)
    }

    /// `(fun k => body)`
    pub fn function(&self, index: Symbol, body: Term, mode: Mode) -> String {
        let scope = if mode == Mode::Code { "%exp" } else { "" };
        self.binding(index, |name| format!("(fun {name} => {}){scope}", self.whole(body, mode)))
    }

    fn binding<T>(&self, symbol: Symbol, inside: impl FnOnce(&str) -> T) -> T {
        let mut name = identifier(self.terms.name(symbol));
        let is_used = |name: &str| {
            self.symbols.values().any(|own| own.rsplit(' ').next() == Some(name))
                || self.bound.borrow().iter().any(|own| own.1 == name)
        };
        while !self.names.can_bind(&name) || is_used(&name) {
            name.push('\'');
        }
        self.bound.borrow_mut().push((symbol, name.clone()));
        let result = inside(&name);
        self.bound.borrow_mut().pop();
        result
    }

    fn text(&self, term: Term, mode: Mode) -> Text {
        match mode {
            Mode::Proposition => self.proposition(term),
            _ => self.value(term, mode),
        }
    }

    fn proposition(&self, term: Term) -> Text {
        let (terms, mode) = (self.terms, Mode::Proposition);
        let is_true =
            |own| (format!("{} = true", self.part(own, Mode::Value, APPLICATION)), COMPARISON);
        let Some((op, operands)) = terms.as_app(term) else {
            return match term {
                Term::TRUE => ("True".into(), ATOM),
                Term::FALSE => ("False".into(), ATOM),
                _ => is_true(term),
            };
        };
        let infix = |sign, level: u8| {
            let last = operands.len() - 1;
            // An `iff` does not associate, and `A \/ B /\ C` is hard to read.
            let most = |at| {
                if op == Op::Implies && at == last {
                    OPEN
                } else if op == Op::Or || op == Op::Iff {
                    NEGATION
                } else if at == last {
                    level
                } else {
                    level.min(86) - 1
                }
            };
            (
                operands
                    .iter()
                    .enumerate()
                    .map(|(at, &own)| self.part(own, mode, most(at)))
                    .join(sign),
                level,
            )
        };
        let side = |own| self.part(own, Mode::Value, SUM);
        match (op, operands) {
            (Op::Eq, &[value, Term::TRUE]) => is_true(value),
            (Op::Not, &[inner]) => (format!("~ {}", self.part(inner, mode, APPLICATION)), NEGATION),
            (Op::And, &[a, b]) => match (terms.as_app(a), terms.as_app(b)) {
                (
                    Some((Op::Le | Op::Lt, &[_, middle])),
                    Some((next @ (Op::Le | Op::Lt), &[same, high])),
                ) if middle == same => {
                    (format!("{} {} {}", self.whole(a, mode), sign(next), side(high)), COMPARISON)
                }
                _ => infix(" /\\ ", 80),
            },
            (Op::And, _) => infix(" /\\ ", 80),
            (Op::Or, _) => infix(" \\/ ", 85),
            (Op::Iff, _) => infix(" <-> ", 95),
            (Op::Implies, _) => infix(" -> ", 99),
            (Op::Ite, &[test, yes, no]) => {
                let [yes, no] = [yes, no].map(|own| self.whole(own, mode));
                let (holds, fails) = (self.premise(test), self.part(test, mode, APPLICATION));
                (format!("({holds} -> {yes}) /\\ (~ {fails} -> {no})"), 80)
            }
            (Op::Eq | Op::Ne | Op::Lt | Op::Le | Op::Gt | Op::Ge, &[a, b]) => {
                (format!("{} {} {}", side(a), sign(op), side(b)), COMPARISON)
            }
            (Op::Forall(bound) | Op::Exists(bound), &[body]) => self.binding(bound, |name| {
                let word = if op == Op::Forall(bound) { "forall" } else { "exists" };
                // Without a use, nothing would say its type.
                let kind = if terms.loose(body).contains(&bound) { "" } else { " : Z" };
                (format!("{word} {name}{kind}, {}", self.whole(body, mode)), OPEN)
            }),
            (Op::Call(id), _) if self.forms.propositions.contains(&id) => {
                self.call(op, operands, Mode::Value)
            }
            _ => is_true(term),
        }
    }

    fn value(&self, term: Term, mode: Mode) -> Text {
        let (terms, is_code) = (self.terms, mode == Mode::Code);
        let (op, operands) = match terms.node(term) {
            Node::Int(value) => return (number(value), ATOM),
            Node::Bool(value) if is_code => return applied("Const Bool", [value.to_string()]),
            Node::Bool(value) => return (value.to_string(), ATOM),
            Node::Symbol(symbol) => {
                let bound = self.bound.borrow();
                let name = bound.iter().rfind(|own| own.0 == *symbol).map(|own| &own.1);
                return applied(name.or(self.symbols.get(symbol)).map_or("_", String::as_str), []);
            }
            Node::App(op, operands) => (*op, &operands[..]),
        };
        let (part, argument) =
            (|own, most| self.part(own, mode, most), |own| self.argument(own, mode));
        let not = |text: Text| applied(if is_code { "Not" } else { "negb" }, [within(text, ATOM)]);
        let choice = |parts: [Text; 3]| {
            if is_code {
                return applied("Cond", parts.map(|own| within(own, ATOM)));
            }
            // Coq works out an `if` on a constant as it reads it, so a lemma must not have one either.
            if let Some(at) = ["true", "false"].iter().position(|&own| own == parts[0].0) {
                return parts[1 + at].clone();
            }
            let [test, yes, no] = parts.map(|own| own.0);
            (format!("if {test} then {yes} else {no}"), OPEN)
        };
        let compare =
            |a, sign, b| (format!("{} {sign} {}", part(a, SUM), part(b, SUM)), COMPARISON);
        match (op, operands) {
            (Op::Eq, &[value, Term::TRUE]) => self.value(value, mode),
            (Op::Eq | Op::Ne | Op::Lt | Op::Le | Op::Gt | Op::Ge, &[a, b]) if is_code => {
                compare(a, sign(op), b)
            }
            (Op::Eq, &[a, b]) => compare(a, "=?", b),
            (Op::Ne, &[a, b]) => not(compare(a, "=?", b)),
            (Op::Lt, &[a, b]) | (Op::Gt, &[b, a]) => compare(a, "<?", b),
            (Op::Le, &[a, b]) | (Op::Ge, &[b, a]) => compare(a, "<=?", b),
            (Op::Not, &[inner]) => not(self.value(inner, mode)),
            // They nest to the right, as the propositions do.
            (Op::And | Op::Or, _) => {
                let sign = if op == Op::And { "&&" } else { "||" };
                let all = operands.iter().rev().map(|&own| self.value(own, mode));
                let join = |rest, own| {
                    (format!("{} {sign} {}", within(own, ELEMENT), within(rest, ELEMENT)), SUM)
                };
                all.reduce(join).unwrap_or_default()
            }
            (Op::Implies, &[a, b]) => {
                (format!("{} || {}", not(self.value(a, mode)).0, part(b, ELEMENT)), SUM)
            }
            (Op::Iff, &[a, b]) => {
                choice([self.value(a, mode), self.value(b, mode), not(self.value(b, mode))])
            }
            (Op::Ite, &[test, yes, no]) => choice([test, yes, no].map(|own| self.value(own, mode))),
            (Op::Add, [first, rest @ ..]) => {
                let summand = |&own: &Term| match terms.node(own) {
                    Node::App(Op::Neg, inner) => format!(" - {}", part(inner[0], PRODUCT)),
                    Node::Int(value) if *value < Int::ZERO => format!(" - {}", -value),
                    _ => format!(" + {}", part(own, PRODUCT)),
                };
                (part(*first, SUM) + &String::from_iter(rest.iter().map(summand)), SUM)
            }
            (Op::Neg, &[inner]) if is_code => applied("Neg", [argument(inner)]),
            (Op::Neg, &[inner]) => (format!("- {}", part(inner, APPLICATION)), SUM),
            (Op::Mul | Op::Div | Op::Mod, _) => {
                let most = |at| if at == 0 { PRODUCT } else { PRODUCT - 1 };
                let mut all = operands.iter().enumerate().map(|(at, &own)| part(own, most(at)));
                (all.join(&format!(" {} ", sign(op))), PRODUCT)
            }
            (Op::Select, &[array, index]) if is_code => {
                (format!("{} @ {}", part(array, ELEMENT), part(index, APPLICATION)), ELEMENT)
            }
            (Op::Select, &[array, index]) => applied(&part(array, APPLICATION), [argument(index)]),
            (Op::Store, _) => applied(
                if is_code { "Update" } else { "update" },
                operands.iter().map(|&own| argument(own)),
            ),
            (Op::Aggregate(_) | Op::Forall(_) | Op::Exists(_), _) => {
                self.over(term, (op, operands), mode)
            }
            (Op::Lambda(index), &[body]) => (self.function(index, body, mode), ATOM),
            (Op::Call(id), _) if self.forms.propositions.contains(&id) => self.stuck(),
            _ => self.call(op, operands, mode),
        }
    }

    fn over(&self, term: Term, (op, operands): (Op, &[Term]), mode: Mode) -> Text {
        let sum = self
            .terms
            .as_aggregate(op, operands)
            .map(|own| (own.index, [own.start, own.end], own.body));
        let Some((index, range, body)) = sum.or_else(|| forms::ranged(self.terms, term)) else {
            return self.stuck();
        };
        let word = match op {
            Op::Aggregate(fold) => Fold::word(fold),
            Op::Forall(_) => "all",
            _ => "any",
        };
        let over = format!("Over {} ", type_name(&[], self.terms.sort(term)));
        let head = format!("{}{word}_of", if mode == Mode::Code { &over } else { "" });
        let range = range.map(|own| self.argument(own, mode));
        applied(&head, range.into_iter().chain([self.function(index, body, mode)]))
    }

    /// An application of a function of Coq's.
    fn call(&self, op: Op, operands: &[Term], mode: Mode) -> Text {
        let (terms, builtin) = (self.terms, self.forms.builtin(op));
        let sorts = Vec::from_iter(operands.iter().map(|&own| terms.sort(own)));
        let (head, result) = match op {
            Op::Call(id) => {
                let name = builtin.map(Builtin::name).or(self
                    .names
                    .functions
                    .get(&id)
                    .map(String::as_str));
                (name.unwrap_or("_").to_owned(), terms.function(id).result)
            }
            Op::Wrap(width) => {
                let [least, greatest] = width.range();
                (format!("wrap {} {}", number(&least), greatest - &least + 1), Sort::Int)
            }
            Op::Bit(bit) => (bit_name(bit).into(), Sort::Int),
            Op::Slice => ("shift".into(), sorts[0]),
            _ => ("everywhere".into(), sorts[0].array().unwrap_or(Sort::ARRAY)),
        };
        match (builtin, operands) {
            (Some(Builtin::Power), &[base, exponent]) if mode == Mode::Value => (
                format!(
                    "{} ^ {}",
                    self.part(base, mode, APPLICATION),
                    self.argument(exponent, mode)
                ),
                30,
            ),
            _ if mode == Mode::Value || builtin == Some(Builtin::Index) => {
                applied(&head, operands.iter().map(|&own| self.argument(own, mode)))
            }
            _ => {
                let constant = format!(
                    "Const {} {}",
                    type_name(&sorts, result),
                    within(applied(&head, []), ATOM)
                );
                let arguments = operands.iter().map(|&own| self.part(own, mode, APPLICATION));
                ([constant].into_iter().chain(arguments).join(" @ "), ELEMENT)
            }
        }
    }

    fn stuck(&self) -> Text {
        self.is_stuck.set(true);
        ("_".into(), ATOM)
    }
}

fn sign(op: Op) -> &'static str {
    match op {
        Op::Eq => "=",
        Op::Ne => "<>",
        Op::Lt => "<",
        Op::Le => "<=",
        Op::Gt => ">",
        Op::Ge => ">=",
        Op::Mul => "*",
        Op::Div => "//",
        _ => "%%",
    }
}

fn bit_name(bit: Bit) -> &'static str {
    match bit {
        Bit::And => "Z.land",
        Bit::Or => "Z.lor",
        Bit::Xor => "Z.lxor",
        Bit::Left => "shift_left",
        Bit::Right => "shift_right",
    }
}
