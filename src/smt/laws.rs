//! The laws of aggregates, as ground instances. `docs/reasoning.md` lists them.
//!
//! Where a law says "unless some term in the range is such", that term's index is a new symbol.

use super::shapes::{Range, Series};
use crate::logic::{Fold, Op, Role, Sort, Term, Terms};

pub struct Laws<'t>(pub &'t mut Terms);

impl Laws<'_> {
    fn app<const N: usize>(&mut self, op: Op, operands: [Term; N]) -> Term {
        self.0.fold(op, &operands)
    }

    fn plus(&mut self, term: Term, step: i8) -> Term {
        let step = self.0.int(step);
        self.app(Op::Add, [term, step])
    }

    fn minus(&mut self, a: Term, b: Term) -> Term {
        let b = self.app(Op::Neg, [b]);
        self.app(Op::Add, [a, b])
    }

    /// `value` if the range has an index, and otherwise the unit.
    fn unless_empty(&mut self, series: &Series, range: Range, value: Term) -> Term {
        let (has_index, unit) =
            (self.app(Op::Lt, range), self.0.int(series.shape.fold.unit().unwrap_or(0)));
        self.app(Op::Ite, [has_index, value, unit])
    }

    fn equals(&mut self, series: &Series, range: Range, value: Term) -> Term {
        let whole = series.over(self.0, range);
        self.0.app(Op::Eq, &[whole, value])
    }

    fn joined(&mut self, series: &Series, parts: &[Term]) -> Term {
        self.0.fold(if series.shape.fold == Fold::Sum { Op::Add } else { Op::Mul }, parts)
    }

    /// That `fact` holds, or else some index in the range is an `exception`.
    fn unless(
        &mut self,
        fact: Term,
        range: Range,
        exception: impl FnOnce(&mut Self, Term) -> Term,
    ) -> Term {
        let index = self.0.fresh("index", Sort::Int, Role::Free);
        let index = self.0.symbol(index);
        let both = [self.0.within(index, range), exception(self, index)];
        let exists = self.app(Op::And, both);
        self.app(Op::Or, [fact, exists])
    }

    /// What is said of every aggregate, at once.
    pub fn basic(&mut self, series: &Series, range @ [start, end]: Range) -> Vec<Term> {
        let (shape, whole) = (series.shape, series.over(self.0, range));
        let any = self.0.symbol(shape.index);
        let (term, length, mut laws) = (series.at(self.0, any), self.0.extent(range), Vec::new());
        let is_constant = self.0.loose(term).is_empty();
        match shape.fold {
            Fold::Min | Fold::Max => {
                let is_empty = self.app(Op::Le, [end, start]);
                laws.push(self.unless(is_empty, range, |this, index| {
                    let term = series.at(this.0, index);
                    this.app(Op::Eq, [whole, term])
                }));
                let order = if shape.fold == Fold::Min { Op::Le } else { Op::Ge };
                let rule = [self.0.within(any, range), self.app(order, [whole, term])];
                let rule = self.app(Op::Implies, rule);
                // The shape's own index must stay out of queries, where another shape may capture it.
                let index = self.0.fresh("k", Sort::Int, Role::Bound);
                let rule = self.0.instantiate(rule, &[shape.index], &[self.0.symbol(index)]);
                laws.push(self.0.closure(rule));
            }
            Fold::Product => {
                let power = self.0.power.filter(|_| is_constant);
                let power = power.map(|own| self.app(Op::Call(own), [term, length]));
                laws.extend(power.map(|power| self.equals(series, range, power)));
            }
            // Splitting at any point is then linear arithmetic.
            Fold::Sum | Fold::Count => {
                let partial = |end| {
                    self.0.app(Op::Call(shape.partial), &[&series.arguments[..], &[end]].concat())
                };
                let [before, after] = range.map(partial);
                let difference = self.minus(after, before);
                let difference = self.unless_empty(series, range, difference);
                laws.push(self.equals(series, range, difference));
                if is_constant {
                    let product = self.app(Op::Mul, [length, term]);
                    laws.push(self.equals(series, range, product));
                } else if self.is_indicator(series) {
                    laws.extend(
                        [[Term::ZERO, whole], [whole, length]].map(|own| self.app(Op::Le, own)),
                    );
                }
            }
        }
        laws
    }

    /// Whether each term is 0 or 1, as in a count.
    fn is_indicator(&mut self, series: &Series) -> bool {
        let term = series.at(self.0, self.0.symbol(series.shape.index));
        let bits = [Term::ZERO, self.0.int(1)];
        matches!(self.0.as_app(term), Some((Op::Ite, [_, arms @ ..])) if arms.iter().all(|own| bits.contains(own)))
    }

    /// A sum or a product as its last term and the rest, or as its first and the rest.
    pub fn step(&mut self, series: &Series, range @ [start, end]: Range, is_last: bool) -> Term {
        if series.shape.fold.unit().is_none() {
            return Term::TRUE;
        }
        let (index, rest) = if is_last {
            let last = self.plus(end, -1);
            (last, [start, last])
        } else {
            (start, [self.plus(start, 1), end])
        };
        let parts = [series.over(self.0, rest), series.at(self.0, index)];
        let value = self.joined(series, &parts);
        let value = self.unless_empty(series, range, value);
        self.equals(series, range, value)
    }

    /// How it follows from the aggregates of the arrays that its argument `array` is `made` of.
    pub fn write(
        &mut self,
        series: &Series,
        range: Range,
        array: Term,
        made: Term,
    ) -> Option<Term> {
        series.shape.fold.unit()?;
        let value = match self.0.as_app(made)? {
            (Op::Ite, &[condition, yes, no]) => {
                let [yes, no] = [yes, no].map(|arm| series.with(array, arm).over(self.0, range));
                self.app(Op::Ite, [condition, yes, no])
            }
            (Op::Store, &[before, index, _]) if series.is_pointwise_in(self.0, array) => {
                let old = series.with(array, before);
                let (whole, is_inside) = (old.over(self.0, range), self.0.within(index, range));
                let [lost, gained] = [&old, series].map(|own| own.at(self.0, index));
                if series.shape.fold == Fold::Product {
                    let around = [[range[0], index], [self.plus(index, 1), range[1]]];
                    let [left, right] = around.map(|part| old.over(self.0, part));
                    let both = [(&old, lost), (series, gained)].map(|(own, term)| {
                        let product = self.joined(own, &[left, term, right]);
                        self.equals(own, range, product)
                    });
                    let cases =
                        [is_inside, self.app(Op::And, both), self.equals(series, range, whole)];
                    return Some(self.app(Op::Ite, cases));
                }
                let cases = [is_inside, self.minus(gained, lost), Term::ZERO];
                let change = self.app(Op::Ite, cases);
                self.app(Op::Add, [whole, change])
            }
            _ => return None,
        };
        Some(self.equals(series, range, value))
    }

    /// That it has the sign of its terms. A sum of positive terms is at least their number.
    pub fn signs(&mut self, series: &Series, range: Range) -> Vec<Term> {
        let (whole, one, length) =
            (series.over(self.0, range), self.0.int(1), self.0.extent(range));
        let rules = match series.shape.fold {
            Fold::Product => vec![
                (Op::Ge, Term::ZERO, Term::ZERO),
                (Op::Ge, one, one),
                (Op::Ne, Term::ZERO, Term::ZERO),
            ],
            Fold::Sum if self.is_indicator(series) => {
                vec![(Op::Le, Term::ZERO, Term::ZERO), (Op::Ge, one, length)]
            }
            Fold::Sum => vec![
                (Op::Ge, Term::ZERO, Term::ZERO),
                (Op::Le, Term::ZERO, Term::ZERO),
                (Op::Ge, one, length),
                (Op::Le, one, length),
            ],
            _ => Vec::new(),
        };
        let law = |(op, each, all)| {
            let fact = self.app(op, [whole, all]);
            self.unless(fact, range, |this, index| {
                let term = series.at(this.0, index);
                let holds = this.app(op, [term, each]);
                this.0.not(holds)
            })
        };
        rules.into_iter().map(law).collect()
    }

    /// A product splits at any point of its range.
    pub fn split(&mut self, series: &Series, range @ [start, end]: Range, middle: Term) -> Term {
        if series.shape.fold != Fold::Product {
            return Term::TRUE;
        }
        let halves = [[start, middle], [middle, end]];
        let (order, parts) =
            (halves.map(|own| self.app(Op::Le, own)), halves.map(|own| series.over(self.0, own)));
        let value = self.joined(series, &parts);
        let rule = [self.app(Op::And, order), self.equals(series, range, value)];
        self.app(Op::Implies, rule)
    }

    /// A count is at least its term at any index of its range.
    pub fn member(&mut self, series: &Series, range: Range, index: Term) -> Term {
        if series.shape.fold != Fold::Sum || !self.is_indicator(series) {
            return Term::TRUE;
        }
        let sides = [series.over(self.0, range), series.at(self.0, index)];
        let rule = [self.0.within(index, range), self.app(Op::Ge, sides)];
        self.app(Op::Implies, rule)
    }

    /// Two aggregates of one kind over ranges of one length compare as their terms do: sums by `<=`,
    /// and the others by `=`.
    pub fn comparison(
        &mut self,
        (a, first): (&Series, Range),
        (b, second): (&Series, Range),
    ) -> Term {
        if a.shape.fold != b.shape.fold || a.shape.fold.unit().is_none() {
            return Term::TRUE;
        }
        let op = if a.shape.fold == Fold::Sum { Op::Le } else { Op::Eq };
        let offset =
            if first[0] == second[0] { Term::ZERO } else { self.minus(second[0], first[0]) };
        let wholes = [a.over(self.0, first), b.over(self.0, second)];
        let fact = self.app(op, wholes);
        let law = self.unless(fact, first, |this, index| {
            let other = this.app(Op::Add, [index, offset]);
            let terms = [a.at(this.0, index), b.at(this.0, other)];
            let holds = this.app(op, terms);
            this.0.not(holds)
        });
        let ends = [self.app(Op::Add, [first[1], offset]), second[1]];
        let are_as_long = self.0.apply(Op::Eq, &ends);
        self.app(Op::Implies, [are_as_long, law])
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use itertools::Itertools;

    use super::*;
    use crate::{
        base::Budget,
        logic::{Aggregate, Array, Evaluator, Function, Symbol, Value},
        smt::shapes::Shapes,
    };

    /// Indices and bounds lie in this range, so a witness does too.
    const NEAR: std::ops::RangeInclusive<i8> = -1..=4;

    fn series(terms: &mut Terms, shapes: &mut Shapes, fold: Fold, array: Term, kind: u8) -> Series {
        let index = terms.fresh("k", Sort::Int, Role::Bound);
        let (cell, one) = (terms.app(Op::Select, &[array, terms.symbol(index)]), terms.int(1));
        let next = terms.app(Op::Select, &[array, cell]);
        let body =
            [cell, terms.app(Op::Add, &[cell, terms.symbol(index)]), next, one][usize::from(kind)];
        let body = if fold == Fold::Count { terms.app(Op::Eq, &[body, one]) } else { body };
        let call = shapes.lift(terms, Aggregate { fold, index, start: Term::ZERO, end: one, body });
        let (series, _) = shapes.of(terms, call).unwrap();
        // The partial sums, from a place before every range.
        let Function { parameters, .. } = terms.function(series.shape.partial);
        let own = Vec::from_iter(parameters.iter().map(|&own| terms.symbol(own)));
        let (end, arguments) = own.split_last().unwrap();
        let range = [terms.int(-9), *end];
        let partial =
            Series { shape: series.shape, arguments: arguments.into() }.over(terms, range);
        terms.function_mut(series.shape.partial).body = Some(partial);
        series
    }

    /// Whether some values of the symbols that the law made up let it be true.
    fn can_hold(terms: &Terms, law: Term, state: &[(Symbol, Value)]) -> bool {
        let made_up = terms
            .symbols(&[law])
            .into_iter()
            .filter(|own| state.iter().all(|known| known.0 != *own));
        made_up.map(|own| NEAR.map(move |value| (own, value))).multi_cartesian_product().any(
            |witnesses| {
                let mut evaluator = Evaluator::new(terms, Budget::UNLIMITED);
                evaluator.bind_all(state.iter().map(|own| (&own.0, &own.1)));
                witnesses.iter().for_each(|&(own, value)| {
                    drop(evaluator.bind(own, Some(Value::Int(value.into()))))
                });
                evaluator.truth(law) == Ok(true)
            },
        )
    }

    #[test]
    fn every_law_is_true() {
        let mut random = Rng::with_seed(1);
        for (fold, kind) in Fold::ALL.into_iter().cartesian_product(0..4) {
            let (terms, shapes) = (&mut Terms::default(), &mut Shapes::default());
            let arrays = ["a", "b"].map(|name| terms.fresh(name, Sort::ARRAY, Role::Free));
            let numbers = ["l", "h", "m", "n"].map(|name| terms.fresh(name, Sort::Int, Role::Free));
            let ([a, b], [l, h, m, n]) =
                (arrays.map(|own| terms.symbol(own)), numbers.map(|own| terms.symbol(own)));
            let (stored, test) = (terms.app(Op::Store, &[a, m, n]), terms.app(Op::Lt, &[m, n]));
            let either = terms.app(Op::Ite, &[test, a, b]);
            let [first, second, written, chosen] =
                [a, b, stored, either].map(|array| series(terms, shapes, fold, array, kind));
            let (mut all, range) = (Laws(terms), [l, h]);
            let mut laws = [all.basic(&first, range), all.signs(&first, range)].concat();
            laws.extend([true, false].map(|is_last| all.step(&first, range, is_last)));
            laws.extend([all.split(&first, range, m), all.member(&first, range, m)]);
            laws.extend(
                [range, [m, n]].map(|other| all.comparison((&first, range), (&second, other))),
            );
            laws.extend(
                [
                    all.write(&written, range, stored, stored),
                    all.write(&chosen, range, either, either),
                ]
                .into_iter()
                .flatten(),
            );
            for _ in 0..150 {
                let mut list = || {
                    Value::Array(Array::from_list(
                        Sort::Int,
                        [0; 4].map(|_| Value::Int(random.i8(-1..=2).into())),
                    ))
                };
                let mut state = Vec::from(arrays.map(|own| (own, list())));
                state.extend(numbers.map(|own| (own, Value::Int(random.i8(NEAR).into()))));
                for &law in &laws {
                    assert!(
                        can_hold(terms, law, &state),
                        "{}\n{state:?}",
                        crate::logic::Printer::show(terms, law)
                    );
                }
            }
        }
    }
}
