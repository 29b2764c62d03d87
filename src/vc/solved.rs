//! A state from formulas, with their equations solved, so that most goals then hold by syntax.

use super::{Form, State};
use crate::logic::{Op, Polynomial, Sort, Symbol, Term, Terms, Values};

impl State {
    /// The state of which `conjuncts` hold. Also the positions of those that were solved.
    pub fn solved(terms: &mut Terms, conjuncts: &[Term]) -> (Option<State>, Vec<usize>) {
        let (mut values, mut solved) = (Values::new(), Vec::new());
        for (at, &conjunct) in conjuncts.iter().enumerate() {
            let equation = terms.normal_in(&values, conjunct);
            if let Some((symbol, value)) = solve(terms, equation) {
                let solution = Values::new().insert(symbol, value);
                values = values
                    .iter()
                    .map(|(&own, &value)| (own, terms.normal_in(&solution, value)))
                    .collect();
                values.insert_mut(symbol, value);
                solved.push(at);
            }
        }
        let state = State::any(Form::Normal).with_values(values);
        (conjuncts.iter().try_fold(state, |state, &conjunct| state.assume(terms, conjunct)), solved)
    }
}

/// The latest symbol that an equation gives in terms of others, and its value.
fn solve(terms: &mut Terms, equation: Term) -> Option<(Symbol, Term)> {
    let Some((Op::Eq, &[a, b])) = terms.as_app(equation) else { return None };
    if terms.sort(a) != Sort::Int {
        return Some((terms.as_symbol(a.max(b))?, a.min(b)));
    }
    let difference = terms.difference(a, b);
    let units = difference
        .monomials()
        .filter(|(monomial, factor)| monomial.len() == 1 && factor.signum() == **factor);
    let mut lone: Vec<_> = units
        .filter_map(|(monomial, sign)| Some((terms.as_symbol(monomial[0])?, sign.clone())))
        .collect();
    lone.sort_unstable();
    lone.into_iter().rev().find_map(|(symbol, sign)| {
        let value =
            terms.of_polynomial(Polynomial::atom(terms.symbol(symbol)).plus(&difference, &-sign));
        (!terms.symbols(&[value]).contains(&symbol)).then_some((symbol, value))
    })
}
