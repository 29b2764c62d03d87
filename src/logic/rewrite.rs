//! Substitution, and the light simplification that keeps its results small.

use rustc_hash::FxHashMap;

use super::{Int, Node, Op, Role, Symbol, Term, Terms, Value};

/// A symbol that is left out stands for itself. Copies share their entries.
pub type Values = rpds::RedBlackTreeMap<Symbol, Term>;

impl Terms {
    pub fn read(&self, values: &Values, symbol: Symbol) -> Term {
        values.get(&symbol).copied().unwrap_or(self.symbol(symbol))
    }

    pub fn value_in(&mut self, values: &Values, term: Term) -> Term {
        self.substitute(term, &|symbol| values.get(&symbol).copied())
    }

    /// Replaces the symbols that `image` maps, all at once and without capture, and folds.
    pub fn substitute(&mut self, term: Term, image: &dyn Fn(Symbol) -> Option<Term>) -> Term {
        self.replace(term, image, &mut FxHashMap::default())
    }

    /// `term` with each of `symbols` replaced by the value in its position.
    pub fn instantiate(&mut self, term: Term, symbols: &[Symbol], values: &[Term]) -> Term {
        self.substitute(term, &|symbol| {
            symbols.iter().position(|&s| s == symbol).map(|at| values[at])
        })
    }

    /// The body of the function that `call` calls, for its arguments.
    pub fn unfolded(&mut self, call: Term) -> Option<Term> {
        let Node::App(Op::Call(id), arguments) = self.node(call).clone() else { return None };
        let (body, parameters) = (self.function(id).body?, self.function(id).parameters.clone());
        Some(self.instantiate(body, &parameters, &arguments))
    }

    fn replace(
        &mut self,
        term: Term,
        image: &dyn Fn(Symbol) -> Option<Term>,
        done: &mut FxHashMap<Term, Term>,
    ) -> Term {
        if let Some(&result) = done.get(&term) {
            return result;
        }
        let result = match self.node(term).clone() {
            Node::Int(_) | Node::Bool(_) => term,
            Node::Symbol(symbol) => image(symbol).unwrap_or(term),
            Node::App(op @ (Op::Forall(bound) | Op::Exists(bound) | Op::Lambda(bound)), body) => {
                let symbols =
                    self.subterms(&body).into_iter().filter_map(|term| self.as_symbol(term));
                let mut incoming = symbols.filter(|&symbol| symbol != bound).filter_map(image);
                let captured = incoming.any(|value| self.loose(value).contains(&bound));
                let renamed = if captured { self.fresh_like(bound, Role::Bound) } else { bound };
                let variable = self.symbol(renamed);
                let inner = |symbol| if symbol == bound { Some(variable) } else { image(symbol) };
                let body = self.substitute(body[0], &inner);
                self.fold(op.binding(renamed), &[body])
            }
            Node::App(op, mut arguments) => {
                arguments
                    .iter_mut()
                    .for_each(|argument| *argument = self.replace(*argument, image, done));
                self.fold(op, &arguments)
            }
        };
        done.insert(term, result);
        result
    }

    /// Replaces the subterms that `image` maps, outermost first, and folds. No image may have a
    /// loose variable. `done` remembers results from one call to the next.
    pub fn rewrite(
        &mut self,
        term: Term,
        image: &mut dyn FnMut(&mut Terms, Term) -> Option<Term>,
        done: &mut FxHashMap<Term, Term>,
    ) -> Term {
        if let Some(&result) = done.get(&term) {
            return result;
        }
        let result = match (image(self, term), self.node(term).clone()) {
            (Some(result), _) => result,
            (None, Node::App(op, mut arguments)) => {
                arguments
                    .iter_mut()
                    .for_each(|argument| *argument = self.rewrite(*argument, image, done));
                self.fold(op, &arguments)
            }
            (None, _) => term,
        };
        done.insert(term, result);
        result
    }

    pub fn not(&mut self, term: Term) -> Term {
        self.fold(Op::Not, &[term])
    }

    pub fn as_value(&self, term: Term) -> Option<Value> {
        match self.node(term) {
            Node::Int(value) => Some(Value::Int(value.clone())),
            Node::Bool(value) => Some(Value::Bool(*value)),
            _ => None,
        }
    }

    /// The literal for a value. Arrays have none.
    pub fn literal(&mut self, value: Value) -> Option<Term> {
        match value {
            Value::Int(value) => Some(self.int(value)),
            Value::Bool(value) => Some(Terms::truth(value)),
            Value::Array(_) => None,
        }
    }

    /// A term equal to the application, with constants worked out.
    pub fn fold(&mut self, op: Op, arguments: &[Term]) -> Term {
        match (op, arguments) {
            (Op::And, _) => return self.connect(op, arguments, true),
            (Op::Or, _) => return self.connect(op, arguments, false),
            (Op::Add, _) => return self.add(arguments),
            (Op::List, _) => return self.app(op, arguments),
            (Op::Implies, &[Term::TRUE, result])
            | (Op::Ite, &[Term::TRUE, result, _] | &[Term::FALSE, _, result]) => {
                return result;
            }
            (Op::Implies, [Term::FALSE, _] | [_, Term::TRUE]) => return Term::TRUE,
            (Op::Ite, &[_, a, b]) if a == b => return a,
            (Op::Forall(bound) | Op::Exists(bound), &[body])
                if !self.loose(body).contains(&bound) =>
            {
                return body;
            }
            (Op::Not, &[inner]) => {
                if let Some((Op::Not, &[twice])) = self.as_app(inner) {
                    return twice;
                }
            }
            _ => {}
        }
        let values: Option<Vec<Value>> =
            arguments.iter().map(|&term| self.as_value(term)).collect();
        let value = values.and_then(|values| match (op, values.split_first()) {
            (Op::Mul, Some((first, rest))) => rest
                .iter()
                .try_fold(first.clone(), |product, next| Value::apply(op, &[product, next.clone()]))
                .ok(),
            _ => Value::apply(op, &values).ok(),
        });
        value.and_then(|value| self.literal(value)).unwrap_or_else(|| self.app(op, arguments))
    }

    fn connect(&mut self, op: Op, operands: &[Term], neutral: bool) -> Term {
        let mut kept = operands.to_vec();
        kept.retain(|&term| term != Terms::truth(neutral));
        let decisive = Terms::truth(!neutral);
        if kept.contains(&decisive) { decisive } else { self.series(op, &kept) }
    }

    /// Gathers the constants, so that a counter stays `i + 40` however often it is stepped.
    fn add(&mut self, operands: &[Term]) -> Term {
        let (mut constant, mut rest) = (Int::ZERO, Vec::new());
        for operand in operands {
            let summands = match self.as_app(*operand) {
                Some((Op::Add, summands)) if summands.len() <= 8 => summands,
                _ => std::slice::from_ref(operand),
            };
            for &summand in summands {
                match self.as_int(summand) {
                    Some(value) => constant += value,
                    None => rest.push(summand),
                }
            }
        }
        rest.extend((!constant.is_zero()).then(|| self.int(constant)));
        self.series(Op::Add, &rest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Sort;

    #[test]
    fn substitution_neither_captures_nor_enters_a_shadow() {
        let mut terms = Terms::default();
        let (x, k) =
            (terms.fresh("x", Sort::Int, Role::Free), terms.fresh("k", Sort::Int, Role::Bound));
        let less = terms.app(Op::Lt, &[terms.symbol(x), terms.symbol(k)]);
        let some = terms.app(Op::Exists(k), &[less]);

        let moved = terms.instantiate(some, &[x], &[terms.symbol(k)]);
        assert_eq!(terms.loose(moved), [k]);
        assert_eq!(terms.instantiate(some, &[k], &[Term::ZERO]), some);
    }
}
