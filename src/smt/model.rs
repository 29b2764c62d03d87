//! Values for the symbols of a query, read from a solver's model.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::solver::Assignment;
use crate::{
    base::{Budget, tuning},
    logic::{Array, Evaluator, Int, Node, Op, Role, Symbol, Term, Terms, Value},
};

/// Array cells are read from 0 up to the largest integer in the model, or up to this.
const MOST_CELLS: usize = 2_000;

/// Of a matrix, this many rows and columns are read.
const MOST_ROWS: usize = 16;

/// Values of symbols. Those left out do not matter.
#[derive(Clone, Default)]
pub struct Model(pub BTreeMap<Symbol, Value>);

impl Model {
    pub fn evaluator<'t>(&self, terms: &'t Terms, budget: Budget) -> Evaluator<'t> {
        let mut evaluator = Evaluator::new(terms, budget.within(tuning::MODEL));
        evaluator.bind_all(&self.0);
        evaluator
    }

    /// The form of z3's array values varies with its version, so arrays are read cell by cell, at
    /// the indices that are likely to matter. Whoever relies on a model checks it first.
    pub(super) fn read(terms: &mut Terms, guess: &dyn Assignment, formulas: &[Term]) -> Model {
        let (mut model, mut arrays, mut indices) = (Model::default(), Vec::new(), Vec::new());
        for term in terms.subterms(formulas) {
            match terms.node(term) {
                Node::Symbol(symbol)
                    if matches!(terms.role(*symbol), Role::Bound | Role::Defined(_)) => {}
                Node::Symbol(symbol) if terms.sort(term).is_array() => arrays.push(*symbol),
                Node::Symbol(symbol) => {
                    model.0.extend(guess.value(terms, term).map(|value| (*symbol, value)));
                    indices.push(term);
                }
                Node::Int(_) => indices.push(term),
                Node::App(Op::Select | Op::Store, operands)
                    if terms.loose(operands[1]).is_empty() =>
                {
                    indices.push(operands[1])
                }
                _ => {}
            }
        }
        if arrays.is_empty() {
            return model;
        }
        let int = |terms: &Terms, term| guess.value(terms, term)?.into_int();
        let mut indices: BTreeSet<Int> =
            indices.into_iter().filter_map(|term| int(terms, term)).collect();
        let near = indices.iter().filter_map(|index| usize::try_from(index).ok());
        let reach = near.filter(|&index| index <= MOST_CELLS).max();
        indices.extend((0..=reach.unwrap_or(0) + 1).map(Int::from));
        let far = indices.last().cloned().unwrap_or_default() + 1_000_003;
        for symbol in arrays {
            let most = if terms.sort_of(symbol).rank() > 1 { MOST_ROWS } else { usize::MAX };
            let nearest = indices.iter().sorted_by_key(|&own| own * own).take(most);
            let array = cells(terms, guess, terms.symbol(symbol), (&Vec::from_iter(nearest), &far));
            model.0.insert(symbol, array);
        }
        model
    }
}

/// The value of `term`, read at these indices and at one that is far from them all.
fn cells(terms: &mut Terms, guess: &dyn Assignment, term: Term, at: (&[&Int], &Int)) -> Value {
    let sort = terms.sort(term);
    if !sort.is_array() {
        return guess.value(terms, term).unwrap_or_else(|| sort.zero());
    }
    let mut cell = |index: &Int| {
        let operands = [term, terms.int(index.clone())];
        let cell = terms.app(Op::Select, &operands);
        cells(terms, guess, cell, at)
    };
    let elsewhere = cell(at.1);
    Value::Array(Array::new(at.0.iter().map(|&index| (index.clone(), cell(index))), elsewhere))
}
