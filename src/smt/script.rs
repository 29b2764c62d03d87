//! Queries as standard SMT-LIB.

use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::logic::{
    Bit, FunctionId, Int, Node, Op, Role, Symbol, Term, Terms, Width, signed_bits, two_to,
};

/// A subterm of at least this size is named if it occurs twice.
const SHARED_SIZE: u32 = 12;

/// Those that SMT-LIB has as they are.
pub(super) const OPERATORS: [(Op, &str); 18] = {
    use Op::*;
    [
        (Not, "not"),
        (And, "and"),
        (Or, "or"),
        (Implies, "=>"),
        (Eq, "="),
        (Iff, "="),
        (Ne, "distinct"),
        (Lt, "<"),
        (Le, "<="),
        (Gt, ">"),
        (Ge, ">="),
        (Add, "+"),
        (Neg, "-"),
        (Mul, "*"),
        (Div, "div"),
        (Mod, "mod"),
        (Ite, "ite"),
        (Store, "store"),
    ]
};

/// Users' names never reach a solver as they are: the number keeps them apart from its own words.
pub(super) fn symbol_name(terms: &Terms, symbol: Symbol) -> String {
    format!("{}_{}", plain(terms.name(symbol)), symbol.index())
}

pub(super) fn function_name(terms: &Terms, function: FunctionId) -> String {
    format!("{}_f{}", plain(&terms.function(function).name), function.index())
}

fn plain(name: &str) -> String {
    name.trim_end_matches(')')
        .chars()
        .take(40)
        .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
        .collect()
}

/// A whole script that asks whether `formulas` are satisfiable together.
pub fn script(terms: &Terms, formulas: &[Term]) -> String {
    let subterms = terms.subterms(formulas);
    let mut uses: FxHashMap<Term, usize> = FxHashMap::default();
    let operands =
        subterms.iter().filter_map(|&term| terms.as_app(term)).flat_map(|(_, operands)| operands);
    operands.chain(formulas).for_each(|&term| *uses.entry(term).or_default() += 1);

    let mut writer = Writer { terms, named: FxHashMap::default(), out: "(set-logic ALL)\n".into() };
    for id in terms.callees(formulas).into_iter().collect::<BTreeSet<_>>() {
        let function = terms.function(id);
        let domain = function.parameters.iter().map(|&own| terms.sort_of(own).names().1).join(" ");
        let (name, result) = (function_name(terms, id), function.result.names().1);
        writer.out += &format!("(declare-fun {name} ({domain}) {result})\n");
    }
    let bit =
        |&term: &Term| if let (Op::Bit(own), _) = terms.as_app(term)? { Some(own) } else { None };
    for bit in subterms.iter().filter_map(bit).unique() {
        writer.out += &format!("(declare-fun {bit:?} (Int Int) Int)\n");
    }
    for term in subterms {
        match terms.as_symbol(term) {
            Some(symbol) if terms.role(symbol) != Role::Bound => {
                let (name, sort) = (symbol_name(terms, symbol), terms.sort(term).names().1);
                writer.out += &format!("(declare-const {name} {sort})\n");
            }
            None if uses[&term] > 1 && terms.size(term) >= SHARED_SIZE => writer.define(term),
            _ => {}
        }
    }
    for (term, [low, high]) in terms.assumed_bounds(formulas) {
        writer.out += &format!("(assert (<= {} ", numeral(&low));
        writer.term(term);
        writer.out += &format!(" {}))\n", numeral(&high));
    }
    for &formula in formulas {
        writer.list("assert", &[formula]);
        writer.out += "\n";
    }
    writer.out + "(check-sat)\n"
}

fn numeral(value: &Int) -> String {
    if *value < Int::ZERO { format!("(- {})", -value) } else { value.to_string() }
}

struct Writer<'t> {
    terms: &'t Terms,
    named: FxHashMap<Term, String>,
    out: String,
}

impl Writer<'_> {
    fn binding(&self, variable: Symbol) -> String {
        let sort = self.terms.sort_of(variable).names().1;
        format!("({} {sort})", symbol_name(self.terms, variable))
    }

    /// Names `term` as a function of its bound variables.
    fn define(&mut self, term: Term) {
        let (terms, name) = (self.terms, format!("shared.{}", self.named.len()));
        let (loose, sort) = (terms.loose(term), terms.sort(term).names().1);
        let parameters = loose.iter().map(|&variable| self.binding(variable)).join("");
        self.list(&format!("define-fun {name} ({parameters}) {sort}"), &[term]);
        self.out += "\n";
        let call =
            format!("({name} {})", loose.iter().map(|&own| symbol_name(terms, own)).join(" "));
        self.named.insert(term, if loose.is_empty() { name } else { call });
    }

    fn list(&mut self, head: &str, operands: &[Term]) {
        self.out += if operands.is_empty() { "" } else { "(" };
        self.out += head;
        for &operand in operands {
            self.out += " ";
            self.term(operand);
        }
        self.out += if operands.is_empty() { "" } else { ")" };
    }

    fn term(&mut self, term: Term) {
        match (self.named.get(&term), self.terms.node(term)) {
            (Some(name), _) => self.out += name,
            (_, Node::Int(value)) => self.out += &numeral(value),
            (_, Node::Bool(value)) => self.out += &value.to_string(),
            (_, Node::Symbol(symbol)) => self.out += &symbol_name(self.terms, *symbol),
            (_, Node::App(op, operands)) => self.application(*op, operands),
        }
    }

    fn wrapped(&mut self, width: Width, inner: impl FnOnce(&mut Self)) {
        let least = numeral(&width.range()[0]);
        self.out += "(+ (mod (- ";
        inner(self);
        self.out += &format!(" {least}) {}) {least})", two_to(width.bits));
    }

    /// By way of bit vectors if the numbers have bounds. Otherwise the proof knew nothing of it.
    fn on_bits(&mut self, bit: Bit, operands: &[Term]) {
        let size = |term| self.terms.bounds(term).map(|own| signed_bits(&own));
        let growth = self
            .terms
            .bounds(operands[1])
            .and_then(|[_, most]| usize::try_from(most.max(Int::ZERO)).ok());
        let bits =
            || {
                u16::try_from(
                    size(operands[0])?
                        .max(size(operands[1])?)
                        .checked_add(if bit == Bit::Left { growth? } else { 0 })?,
                )
                .ok()
            };
        let Some(bits) = bits() else { return self.list(&format!("{bit:?}"), operands) };
        self.wrapped(Width::signed(bits), |this| {
            this.out += &format!(
                "(bv2nat ({} ((_ int2bv {bits}) ",
                ["bvand", "bvor", "bvxor", "bvshl", "bvashr"][bit as usize]
            );
            this.term(operands[0]);
            this.out += &format!(") ((_ int2bv {bits}) (let ((n ");
            this.term(operands[1]);
            this.out +=
                if Bit::NAMED.contains(&bit) { ")) n))))" } else { ")) (ite (< n 0) 0 n)))))" };
        });
    }

    fn application(&mut self, op: Op, operands: &[Term]) {
        let head = match op {
            Op::Select => return self.list("select", &operands[..2]),
            Op::Wrap(width) => return self.wrapped(width, |this| this.term(operands[0])),
            Op::Bit(bit) => return self.on_bits(bit, operands),

            Op::Call(function) => &function_name(self.terms, function),
            Op::Forall(variable) => &format!("forall ({})", self.binding(variable)),
            Op::Exists(variable) => &format!("exists ({})", self.binding(variable)),
            _ => OPERATORS.iter().find(|own| own.0 == op).map_or("", |own| own.1),
        };
        self.list(head, operands);
    }
}
