//! States in their simplest terms, so that most goals then hold by syntax.

use dashu_int::ops::BitTest;

use super::{Form, Path, State};
use crate::logic::{Context, Op, Polynomial, Sort, Symbol, Term, Terms, Values, Width, two_to};

impl State {
    /// The state of which `conjuncts` hold, with their equations solved. Also the positions of those.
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
        // A machine integer that is solved for takes its range with it.
        let range = |(&symbol, &value): (&Symbol, &Term)| {
            Some(terms.fits(terms.width(symbol).filter(|_| terms.sort(value) == Sort::Int)?, value))
        };
        let ranges = Vec::from_iter(values.iter().filter_map(range));
        let state = State::any(Form::Normal).with_values(values);
        let state = conjuncts
            .iter()
            .chain(&ranges)
            .try_fold(state, |state, &conjunct| state.assume(terms, conjunct));
        (state.and_then(|state| state.simplified(terms)), solved)
    }

    /// The same normal state, with each fact simplified by the smaller ones and each value by them all.
    pub fn simplified(mut self, terms: &mut Terms) -> Option<State> {
        let (mut facts, mut context) = (std::mem::take(&mut self.path).facts(), Context::default());
        let mut kept = Path::default();
        facts.sort_by_key(|&fact| terms.size(fact));
        for fact in facts {
            match context.simplify(terms, fact) {
                Term::FALSE => return None,
                Term::TRUE => context.note(fact),
                simple => {
                    context.note(fact);
                    for part in terms.conjuncts(simple) {
                        context.assume(terms, part);
                        kept.push(part);
                    }
                }
            }
        }
        self.values = self
            .values
            .iter()
            .map(|(&symbol, &value)| (symbol, context.simplify(terms, value)))
            .collect();
        self.path = kept;
        Some(self)
    }
}

/// A symbol that a formula gives in terms of others, and its value.
fn solve(terms: &mut Terms, formula: Term) -> Option<(Symbol, Term)> {
    let (a, b) = match terms.as_app(formula) {
        None => return Some((terms.as_symbol(formula)?, Term::TRUE)),
        Some((Op::Not, &[flag])) => return Some((terms.as_symbol(flag)?, Term::FALSE)),
        Some((Op::Eq, &[a, b])) => (a, b),
        _ => return None,
    };
    let is_free = |terms: &Terms, &(symbol, value): &(Symbol, Term)| {
        !terms.symbols(&[value]).contains(&symbol)
    };
    if terms.sort(a) != Sort::Int {
        let ways = [(a.max(b), a.min(b)), (a.min(b), a.max(b))].into_iter();
        return ways
            .filter_map(|(own, value)| Some((terms.as_symbol(own)?, value)))
            .find(|own| is_free(terms, own));
    }
    let difference = terms.difference(a, b);
    let units = difference
        .monomials()
        .filter(|(monomial, factor)| monomial.len() == 1 && factor.signum() == **factor);
    let mut lone: Vec<_> = units
        .filter_map(|(monomial, sign)| Some((terms.as_symbol(monomial[0])?, sign.clone())))
        .collect();
    // The widest and then the latest, so that the tighter bounds stay in sight.
    lone.sort_by_key(|own| (terms.width(own.0).map_or(u16::MAX, |own| own.bits), own.0));
    let linear = lone.into_iter().rev().find_map(|(symbol, sign)| {
        let value =
            terms.of_polynomial(Polynomial::atom(terms.symbol(symbol)).plus(&difference, &-sign));
        Some((symbol, value)).filter(|own| is_free(terms, own))
    });
    linear.or_else(|| multiple(terms, a, b))
}

/// For `x % 8 = 3` of a machine integer, `8 * k + 3`. Masks of the low bits of `x` then work out.
fn multiple(terms: &mut Terms, remainder: Term, constant: Term) -> Option<(Symbol, Term)> {
    let (Op::Mod, &[number, modulus]) = terms.as_app(remainder)? else { return None };
    let (symbol, by) = (terms.as_symbol(number)?, terms.as_int(modulus)?);
    let (width, places) = (terms.width(symbol)?, u16::try_from(by.bit_len().checked_sub(1)?).ok()?);
    (*by == two_to(places) && places < width.bits && terms.as_int(constant).is_some())
        .then_some(())?;
    let quotient = terms.fresh_within(
        "quotient",
        Sort::Int,
        Some(Width { bits: width.bits - places, ..width }),
    );
    let whole = terms.app(Op::Mul, &[modulus, terms.symbol(quotient)]);
    Some((symbol, terms.apply(Op::Add, &[whole, constant])))
}
