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
            Fold::Sum if self.is_indicator(series) => vec![(Op::Le, Term::ZERO, Term::ZERO), (Op::Ge, one, length)],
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
