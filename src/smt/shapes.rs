//! Aggregates as calls. Each has the function of its shape: its term with a parameter for every part
//! that does not depend on the index. So `sum k in l..h. a[k] * x` is `f(a, x, l, h)`.

use rustc_hash::FxHashMap;

use super::lists::reindexed;
use crate::logic::{Aggregate, Fold, Function, FunctionId, Op, Role, Sort, Symbol, Term, Terms};

#[derive(Default)]
pub struct Shapes {
    /// By position and sort. The index has the position `None`.
    parameters: FxHashMap<(Option<usize>, Sort), Symbol>,
    functions: FxHashMap<(Fold, Term), FunctionId>,
    shapes: FxHashMap<FunctionId, Shape>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shape {
    pub fold: Fold,
    pub function: FunctionId,
    /// For a sum, the function of which it is a difference: that of the sums from one fixed place.
    pub partial: FunctionId,
    pub index: Symbol,
    pub term: Term,
}

/// The aggregates that differ only in their ranges.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Series {
    pub shape: Shape,
    pub arguments: Vec<Term>,
}

pub type Range = [Term; 2];

impl Series {
    pub fn over(&self, terms: &mut Terms, range: Range) -> Term {
        terms.app(Op::Call(self.shape.function), &[&self.arguments[..], &range].concat())
    }

    pub fn at(&self, terms: &mut Terms, index: Term) -> Term {
        let mut symbols =
            terms.function(self.shape.function).parameters[..self.arguments.len()].to_vec();
        symbols.push(self.shape.index);
        terms.instantiate(self.shape.term, &symbols, &[&self.arguments[..], &[index]].concat())
    }

    /// The same with another array in place of one.
    pub fn with(&self, old: Term, new: Term) -> Series {
        let arguments = self.arguments.iter().map(|&own| if own == old { new } else { own });
        Series { shape: self.shape, arguments: arguments.collect() }
    }

    /// Whether each term reads `array` at its own index and nowhere else.
    pub fn is_pointwise_in(&self, terms: &Terms, array: Term) -> bool {
        let parameters = terms.function(self.shape.function).parameters.iter().zip(&self.arguments);
        let own = Vec::from_iter(
            parameters.filter(|own| *own.1 == array).map(|own| terms.symbol(*own.0)),
        );
        let parts =
            terms.subterms(&[self.shape.term]).into_iter().filter_map(|part| terms.as_app(part));
        parts.into_iter().all(|(op, operands)| {
            op == Op::Select && operands[1] == terms.symbol(self.shape.index)
                || !operands.iter().any(|operand| own.contains(operand))
        })
    }
}

impl Shapes {
    pub fn of(&self, terms: &Terms, call: Term) -> Option<(Series, Range)> {
        let (Op::Call(function), [arguments @ .., start, end]) = terms.as_app(call)? else {
            return None;
        };
        Some((
            Series { shape: *self.shapes.get(&function)?, arguments: arguments.into() },
            [*start, *end],
        ))
    }

    pub fn is_empty(&self) -> bool {
        self.shapes.is_empty()
    }

    pub fn has(&self, function: FunctionId) -> bool {
        self.shapes.contains_key(&function)
    }

    /// The call for an aggregate whose parts are expanded.
    pub fn lift(&mut self, terms: &mut Terms, own: Aggregate) -> Term {
        let (fold, body) = match (own.fold, terms.int(1)) {
            (Fold::Count, one) => (Fold::Sum, terms.fold(Op::Ite, &[own.body, one, Term::ZERO])),
            _ => (own.fold, own.body),
        };
        let (moved, body, offset) = reindexed(terms, own.index, body);
        let range = [own.start, own.end].map(|end| terms.fold(Op::Add, &[end, offset]));
        let index = self.parameter(terms, None, Sort::Int);
        let body = terms.instantiate(body, &[moved], &[terms.symbol(index)]);
        let mut arguments = Vec::new();
        let term = self.hollow(terms, body, &[index], &mut arguments, &mut FxHashMap::default());
        arguments.extend(range);

        if !self.functions.contains_key(&(fold, term)) {
            let sorts = Vec::from_iter(arguments.iter().map(|&own| terms.sort(own)));
            let numbered = sorts.iter().enumerate();
            let parameters =
                Vec::from_iter(numbered.map(|(at, &sort)| self.parameter(terms, Some(at), sort)));
            let [start, end] = [2, 1].map(|back| terms.symbol(parameters[sorts.len() - back]));
            let body = Some(terms.aggregate(Aggregate { fold, index, start, end, body: term }));
            let shell = Function::uninterpreted(fold.word(), parameters, Sort::Int);
            let function = terms.declare(Function { body, recursive: true, ..shell });
            let partial = terms.uninterpreted("partial", &sorts[..sorts.len() - 1], Sort::Int);
            self.functions.insert((fold, term), function);
            self.shapes.insert(function, Shape { fold, function, partial, index, term });
        }
        terms.app(Op::Call(self.functions[&(fold, term)]), &arguments)
    }

    fn parameter(&mut self, terms: &mut Terms, position: Option<usize>, sort: Sort) -> Symbol {
        let role = if position.is_some() { Role::Free } else { Role::Bound };
        *self.parameters.entry((position, sort)).or_insert_with(|| terms.fresh("k", sort, role))
    }

    /// `term` with parameters for its parts that have none of the `bound` variables.
    fn hollow(
        &mut self,
        terms: &mut Terms,
        term: Term,
        bound: &[Symbol],
        arguments: &mut Vec<Term>,
        done: &mut FxHashMap<(Term, Vec<Symbol>), Term>,
    ) -> Term {
        if !terms.loose(term).iter().any(|own| bound.contains(own)) {
            let parameter = self.parameter(terms, Some(arguments.len()), terms.sort(term));
            arguments.push(term);
            return terms.symbol(parameter);
        }
        let Some((op, operands)) = terms.as_app(term) else { return term };
        if let Some(&known) = done.get(&(term, bound.into())) {
            return known;
        }
        let inner = Vec::from_iter(bound.iter().copied().chain(op.bound()));
        let mut operands = operands.to_vec();
        for operand in &mut operands {
            *operand = self.hollow(terms, *operand, &inner, arguments, done);
        }
        let shape = terms.app(op, &operands);
        done.insert((term, bound.into()), shape);
        shape
    }
}
