//! Terms with only the operators that a solver has.

use rustc_hash::FxHashMap;

use super::{
    lists::{Lists, reindexed},
    shapes::Shapes,
};
use crate::{
    base::{Budget, tuning},
    logic::{
        Evaluator, Function, FunctionId, LONGEST_POWER, Node, Op, Sort, Symbol, Term, Terms, Trust,
        is_reflexive,
    },
};

/// Inlining can be exponential. Calls past this many are unfolded like recursive ones.
const MOST_INLINED: usize = 50_000;

#[derive(Default)]
pub struct Expander {
    expanded: FxHashMap<Term, Term>,
    inlined: usize,
    /// What `/` and `%` give for a zero divisor. z3's versions do not agree on their own.
    by_zero: FxHashMap<Op, FunctionId>,
    pub(super) lists: Lists,
    pub(super) shapes: Shapes,
}

impl Expander {
    pub fn forget(&mut self) {
        self.expanded.clear();
    }

    /// Inlines what is not recursive, works out calls on constants, and guards divisions.
    pub fn expand(&mut self, terms: &mut Terms, term: Term, budget: Budget) -> Term {
        if let Some(&known) = self.expanded.get(&term) {
            return known;
        }
        let Node::App(op, mut arguments) = terms.node(term).clone() else { return term };
        arguments.iter_mut().for_each(|argument| *argument = self.expand(terms, *argument, budget));
        let result = match (op, &arguments[..]) {
            (Op::Aggregate(_), _) => {
                terms.as_aggregate(op, &arguments).map_or(term, |own| self.shapes.lift(terms, own))
            }
            (Op::Forall(bound), &[body]) if extensionality(terms, bound, body).is_some() => {
                extensionality(terms, bound, body)
                    .map_or(term, |arrays| terms.fold(Op::Eq, &arrays))
            }
            (Op::Forall(bound) | Op::Exists(bound), &[body]) => {
                let (bound, body, _) = reindexed(terms, bound, body);
                terms.fold(op.binding(bound), &[body])
            }
            (Op::Select, &[array, index, ref length @ ..]) => {
                length.iter().for_each(|&length| self.lists.note_length(terms, array, length));
                self.lists.select(terms, array, index)
            }
            (Op::Slice, &[array, start, ..]) => self.lists.shifted(terms, array, start),
            (Op::List, _) => self.lists.literal(terms, terms.sort(term), &arguments),
            (Op::Call(_), _) => {
                let call = terms.app(op, &arguments);
                self.call(terms, call, budget).unwrap_or(call)
            }
            (Op::Bit(bit), &[a, b]) => {
                terms.as_arithmetic(bit, [a, b]).unwrap_or_else(|| terms.fold(op, &arguments))
            }
            (Op::Div | Op::Mod, &[dividend, divisor]) if !terms.excludes_zero(divisor) => {
                let name = if op == Op::Div { "div0" } else { "mod0" };
                let declare = || terms.uninterpreted(name, &[Sort::Int], Sort::Int);
                let by_zero = *self.by_zero.entry(op).or_insert_with(declare);
                let cases = [
                    terms.fold(Op::Eq, &[divisor, Term::ZERO]),
                    terms.app(Op::Call(by_zero), &[dividend]),
                    terms.fold(op, &arguments),
                ];
                terms.fold(Op::Ite, &cases)
            }
            (Op::Store, &[array, index, value, length]) => {
                let cases =
                    [terms.in_range(index, length), terms.app(op, &[array, index, value]), array];
                terms.fold(Op::Ite, &cases)
            }
            (Op::SameList, _) if is_reflexive(&arguments) => Term::TRUE,
            (Op::SameList, _) => self.lists.equality(terms, &arguments),
            _ => terms.fold(op, &arguments),
        };
        self.expanded.extend([(term, result), (result, result)]);
        result
    }

    pub fn closed_form(&mut self, terms: &mut Terms, call: Term, budget: Budget) -> Option<Term> {
        let Node::App(Op::Call(id), arguments) = terms.node(call).clone() else { return None };
        let Function { closed_form, parameters, .. } = terms.function(id);
        let form = terms.instantiate((*closed_form)?, &parameters.clone(), &arguments);
        Some(self.expand(terms, form, budget))
    }

    fn call(&mut self, terms: &mut Terms, call: Term, budget: Budget) -> Option<Term> {
        let Node::App(Op::Call(function), arguments) = terms.node(call).clone() else {
            return None;
        };
        if terms.function(function).trust < Trust::Definition {
            return None;
        }
        if let Some(values) = arguments.iter().map(|&argument| terms.as_value(argument)).collect()
            && let Ok(value) =
                Evaluator::new(terms, budget.within(tuning::MODEL)).call(function, values)
        {
            return terms.literal(value);
        }
        if Some(function) == terms.power {
            let exponent = usize::try_from(terms.as_int(arguments[1])?).ok()?;
            let factors = (exponent <= LONGEST_POWER).then(|| vec![arguments[0]; exponent])?;
            return Some(terms.series(Op::Mul, &factors));
        }
        // A function of numbers alone is unfolded first, which is most often all that it needs.
        if arguments.iter().any(|&own| terms.sort(own).is_array())
            && let Some(form) = self.closed_form(terms, call, budget)
        {
            return Some(form);
        }
        if terms.function(function).recursive || self.inlined >= MOST_INLINED {
            return None;
        }
        self.inlined += 1;
        let body = terms.unfolded(call)?;
        Some(self.expand(terms, body, budget))
    }
}

/// The two arrays, if `body` says that they agree at `index`. z3 does better with their equality.
fn extensionality(terms: &Terms, index: Symbol, body: Term) -> Option<[Term; 2]> {
    let array = |cell| match terms.as_app(cell)? {
        (Op::Select, &[array, at])
            if at == terms.symbol(index) && !terms.loose(array).contains(&index) =>
        {
            Some(array)
        }
        _ => None,
    };
    let (Op::Eq, &[a, b]) = terms.as_app(body)? else { return None };
    Some([array(a)?, array(b)?])
}
