//! Quantifiers and aggregates.

use super::{Checker, expression::Context};
use crate::{
    base::Kind,
    front::imp::ast::{Binder, Expr, Name},
    ir::ClaimKind,
    logic::{Aggregate, Fold, Op, Role, Sort, Symbol, Term},
};

impl Checker<'_> {
    fn bind(&mut self, name: &Name) -> Symbol {
        let mut fresh = || self.terms.fresh(&name.text, Sort::Int, Role::Bound);
        // The checks inside speak of the outer variable too, so the two must differ.
        let symbol = if self.bound.iter().any(|own| own.0 == name.text) {
            fresh()
        } else {
            *self.binders.entry(name.text.clone()).or_insert_with(fresh)
        };
        self.bound.push((name.text.clone(), symbol));
        symbol
    }

    pub fn quantifier(&mut self, whole: &Expr, all: bool, names: &[Name], body: &Expr) -> Term {
        if matches!(self.context, Context::Code { .. }) {
            let message = "in code, a quantifier needs a range";
            self.error(Kind::Type, whole.span, message, "write `forall k in lo..hi. P`");
        }
        let symbols = Vec::from_iter(names.iter().map(|name| self.bind(name)));
        self.lint_quantifier(whole, all, body);
        let body = self.expect(body, Sort::Bool);
        self.bound.truncate(self.bound.len() - names.len());
        let bind = if all { Op::Forall } else { Op::Exists };
        symbols.into_iter().rfold(body, |body, symbol| self.terms.app(bind(symbol), &[body]))
    }

    /// In code, the body must be safe at every index of the range.
    pub fn ranged(&mut self, whole: &Expr, binder: Binder, name: &Name, parts: &[Expr; 3]) -> Term {
        let range @ [start, end] = [0, 1].map(|at| self.expect(&parts[at], Sort::Int));
        if matches!(binder, Binder::Fold(fold) if fold.unit().is_none()) {
            let has_index = self.terms.fold(Op::Lt, &range);
            self.require(ClaimKind::Range, parts[0].span.to(parts[1].span), has_index, None);
        }
        let index = self.bind(name);
        let within = self.terms.within(self.terms.symbol(index), range);
        self.only_if(within, true);
        let is_number = matches!(binder, Binder::Fold(fold) if fold != Fold::Count);
        self.lint_quantifier(whole, binder != Binder::Exists, &parts[2]);
        if binder == Binder::Fold(Fold::Count) {
            self.lint_count(whole, name, &parts[2]);
        }
        let body = self.expect(&parts[2], if is_number { Sort::Int } else { Sort::Bool });
        self.bound.pop();
        let (op, connective) = match binder {
            Binder::Fold(fold) => {
                return self.terms.aggregate(Aggregate { fold, index, start, end, body });
            }
            Binder::Forall => (Op::Forall(index), Op::Implies),
            Binder::Exists => (Op::Exists(index), Op::And),
        };
        let body = self.terms.app(connective, &[within, body]);
        self.terms.app(op, &[body])
    }
}
