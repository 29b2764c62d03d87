//! Instances of the laws of sums, products and extremes in `Laws.v`.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::{Reason, Search};
use crate::{
    explain::coq::forms::{self, implying, replace},
    logic::{Fold, Node, Op, Role, Sort, Term},
};

const MOST_RANGES: usize = 6;
const MOST_SERIES: usize = 8;

/// A fold, and the function that gives its terms.
type Series = (Fold, Term);
type Range = [Term; 2];

impl Search<'_> {
    fn as_series(&self, atom: Term) -> Option<(Series, Range)> {
        let (Op::Aggregate(fold), &[start, end, function]) = self.terms.as_app(atom)? else {
            return None;
        };
        Some(((fold, function), [start, end]))
    }

    fn app<const N: usize>(&mut self, op: Op, operands: [Term; N]) -> Term {
        self.terms.app(op, &operands)
    }

    fn plus(&mut self, term: Term, step: i8) -> Term {
        let step = self.terms.int(step);
        self.app(Op::Add, [term, step])
    }

    fn minus(&mut self, a: Term, b: Term) -> Term {
        let b = self.app(Op::Neg, [b]);
        self.app(Op::Add, [a, b])
    }

    fn over(&mut self, (fold, function): Series, [start, end]: Range) -> Term {
        self.app(Op::Aggregate(fold), [start, end, function])
    }

    fn term(&mut self, (_, function): Series, index: Term) -> Term {
        let Some((Op::Lambda(bound), &[body])) = self.terms.as_app(function) else {
            return function;
        };
        forms::at(self.terms, body, bound, index)
    }

    fn joined(&mut self, (fold, _): Series, parts: [Term; 2]) -> Term {
        self.app(if fold == Fold::Sum { Op::Add } else { Op::Mul }, parts)
    }

    /// That something holds at each index of a range, or with an `exception` at each other one.
    fn each(
        &mut self,
        range: Range,
        exception: Option<Term>,
        say: impl FnOnce(&mut Self, Term) -> Term,
    ) -> Term {
        let bound =
            *self.index.get_or_insert_with(|| self.terms.fresh("k", Sort::Int, Role::Bound));
        let index = self.terms.symbol(bound);
        let mut given = vec![self.terms.within(index, range)];
        given.extend(exception.map(|own| self.app(Op::Ne, [index, own])));
        let rule = [self.terms.all(&given), say(self, index)];
        let rule = self.app(Op::Implies, rule);
        self.app(Op::Forall(bound), [rule])
    }

    fn agree(&mut self, pair: [Series; 2], range: Range, exception: Option<Term>) -> Term {
        self.each(range, exception, |this, index| {
            let both = pair.map(|own| this.term(own, index));
            this.app(Op::Eq, both)
        })
    }

    /// The lemma `FOLD_name f arguments`, which says that the conjunction of `given` implies a comparison.
    fn law(
        &mut self,
        ((fold, function), name): (Series, &str),
        arguments: &[Term],
        given: &[Term],
        (op, sides): (Op, [Term; 2]),
    ) {
        let (given, conclusion) = (self.terms.all(given), self.app(op, sides));
        let statement = implying(self.terms, &[given], conclusion);
        self.add(
            statement,
            Reason::Law(format!("{}_{name}", fold.word()), [&[function], arguments].concat()),
        );
    }

    /// Relates an aggregate over an array that is written, or chosen, to those over the arrays before.
    pub(super) fn aggregate_writes(&mut self, atom: Term) {
        let Some((series, range @ [start, end])) = self.as_series(atom) else { return };
        if series.0.unit().is_none() {
            return self.extreme(series, range);
        }
        let is_made = |&part: &Term| {
            self.terms.sort(part).is_array()
                && self.terms.loose(part).is_empty()
                && (self.terms.is(Op::Store, part) || self.terms.is(Op::Ite, part))
        };
        let is_read = |part| match self.terms.as_app(part)? {
            (Op::Select, &[array, index]) if !self.terms.loose(index).is_empty() => {
                match self.terms.as_app(array) {
                    Some((Op::Slice, &[whole, _])) => Some(whole),
                    _ => Some(array),
                }
            }
            _ => None,
        };
        let Some(made) =
            self.terms.subterms(&[series.1]).into_iter().filter_map(is_read).find(is_made)
        else {
            return;
        };
        let Node::App(op, operands) = self.terms.node(made).clone() else { return };
        let mut with = |array| {
            (
                series.0,
                replace(self.terms, series.1, &mut |_, part| (part == made).then_some(array)),
            )
        };
        if op == Op::Ite {
            let values = [with(operands[1]), with(operands[2])].map(|own| self.over(own, range));
            return self.arms(atom, operands[0], values);
        }
        let (before, index) = (with(operands[0]), operands[1]);
        if series.0 == Fold::Sum && self.write_at_own_index([series, before], range, made) {
            return;
        }
        self.same_terms([series, before], range);
        if series.0 == Fold::Sum {
            let given =
                [self.terms.within(index, range), self.agree([series, before], range, Some(index))];
            let sides = [[series, before], [before, series]].map(|[whole, one]| {
                let parts = [self.over(whole, range), self.term(one, index)];
                self.app(Op::Add, parts)
            });
            self.law((series, "write"), &[start, end, before.1, index], &given, (Op::Eq, sides));
        }
    }

    /// The short form of the law, if each term reads the `written` array only at its own index.
    fn write_at_own_index(
        &mut self,
        pair: [Series; 2],
        range @ [start, end]: Range,
        written: Term,
    ) -> bool {
        let (Some((Op::Lambda(bound), &[body])), Some((_, &[array, index, value]))) =
            (self.terms.as_app(pair[0].1), self.terms.as_app(written))
        else {
            return false;
        };
        let cell = self.app(Op::Select, [written, self.terms.symbol(bound)]);
        let element = self.terms.fresh("x", self.terms.sort(cell), Role::Bound);
        let body = replace(self.terms, body, &mut |terms, part| {
            (part == cell).then(|| terms.symbol(element))
        });
        if self.terms.sort(cell).is_array() || self.terms.subterms(&[body]).contains(&written) {
            return false;
        }
        let function = self.app(Op::Lambda(element), [body]);
        let function = self.app(Op::Lambda(bound), [function]);
        let (body, [after, before]) =
            (forms::at(self.terms, body, bound, index), pair.map(|own| self.over(own, range)));
        let sides =
            [(after, self.app(Op::Select, [array, index])), (before, value)].map(|(whole, own)| {
                let own = forms::computed(self.terms, own);
                let term = forms::at(self.terms, body, element, own);
                self.app(Op::Add, [whole, term])
            });
        let (inside, arguments) =
            (self.terms.within(index, range), [start, end, array, index, value]);
        let outside = self.app(Op::Not, [inside]);
        self.law(((Fold::Sum, function), "update"), &arguments, &[inside], (Op::Eq, sides));
        self.law(
            ((Fold::Sum, function), "update_outside"),
            &arguments,
            &[outside],
            (Op::Eq, [after, before]),
        );
        true
    }

    fn extreme(&mut self, series: Series, range: Range) {
        let (whole, order) =
            (self.over(series, range), if series.0 == Fold::Min { Op::Le } else { Op::Ge });
        let [is, bounds] = [Op::Eq, order].map(|op| {
            self.each(range, None, |this, index| {
                let term = this.term(series, index);
                this.app(op, [whole, term])
            })
        });
        let Some((Op::Forall(bound), &[rule])) = self.terms.as_app(is) else { return };
        let both = self.terms.as_app(rule).map_or(Vec::new(), |own| own.1.to_vec());
        let both = self.terms.all(&both);
        let (given, some) = (self.app(Op::Lt, range), self.app(Op::Exists(bound), [both]));
        self.law((series, "picks"), &range, &[given], (Op::And, [some, bounds]));
    }

    fn same_terms(&mut self, pair: [Series; 2], range @ [start, end]: Range) {
        let (given, sides) = (self.agree(pair, range, None), pair.map(|own| self.over(own, range)));
        self.law((pair[0], "same"), &[start, end, pair[1].1], &[given], (Op::Eq, sides));
    }

    /// More of the laws at each level: steps, then signs and splits, then comparisons.
    pub(super) fn aggregate_laws(&mut self) {
        let (mut all, mut stated) = (Vec::new(), IndexMap::<Series, IndexSet<Range>>::new());
        for &atom in self.atoms.keys() {
            if let Some((series, range)) =
                self.as_series(atom).filter(|own| own.0.0.unit().is_some())
            {
                all.push((series, range));
                if !self.derived.contains(&atom) {
                    stated.entry(series).or_default().insert(range);
                }
            }
        }
        let known = self.atoms.len();
        for (series, range) in all {
            let is_stated = stated.get(&series).is_some_and(|own| own.contains(&range));
            self.steps(series, range, [is_stated || self.level == 4, is_stated && self.level > 1]);
        }
        if self.level > 1 {
            let ranges =
                stated.values().flatten().copied().unique().take(MOST_RANGES).collect_vec();
            for (&series, own) in stated.iter().take(MOST_SERIES) {
                self.splits(series, own, if self.level > 2 { &ranges } else { &[] });
            }
            for [(&a, first), (&b, second)] in
                stated.iter().take(MOST_SERIES).array_combinations().filter(|[a, b]| a.0.0 == b.0.0)
            {
                self.comparisons([a, b], [first, second]);
            }
        }
        let new =
            self.atoms.keys().skip(known).copied().filter(|&own| self.as_series(own).is_some());
        self.derived.extend(Vec::from_iter(new));
    }

    fn steps(&mut self, series: Series, range @ [start, end]: Range, wanted: [bool; 2]) {
        let (whole, unit) =
            (self.over(series, range), self.terms.int(series.0.unit().unwrap_or(0)));
        let (is_empty, has_index) = (self.app(Op::Le, [end, start]), self.app(Op::Lt, range));
        self.law((series, "empty"), &range, &[is_empty], (Op::Eq, [whole, unit]));
        if wanted[0] {
            let last = self.plus(end, -1);
            let parts = [self.over(series, [start, last]), self.term(series, last)];
            let value = self.joined(series, parts);
            self.law((series, "last"), &range, &[has_index], (Op::Eq, [whole, value]));
        }
        if wanted[1] {
            let next = self.plus(start, 1);
            let parts = [self.term(series, start), self.over(series, [next, end])];
            let value = self.joined(series, parts);
            self.law((series, "first"), &range, &[has_index], (Op::Eq, [whole, value]));
            self.signs(series, range);
        }
    }

    fn bounded(&mut self, series: Series, range: Range, bound: Term, is_below: bool) -> Term {
        self.each(range, None, |this, index| {
            let term = this.term(series, index);
            this.app(Op::Le, if is_below { [bound, term] } else { [term, bound] })
        })
    }

    fn signs(&mut self, series: Series, range @ [start, end]: Range) {
        let (whole, one, length) =
            (self.over(series, range), self.terms.int(1), self.minus(end, start));
        for bound in [Term::ZERO, one] {
            let below = self.bounded(series, range, bound, true);
            if series.0 == Fold::Product {
                let is_small =
                    [self.app(Op::Le, [Term::ZERO, bound]), self.app(Op::Le, [bound, one])];
                let given = [self.app(Op::And, is_small), below];
                self.law(
                    (series, "at_least"),
                    &[start, end, bound],
                    &given,
                    (Op::Le, [bound, whole]),
                );
                continue;
            }
            let (in_order, total, above) = (
                self.app(Op::Le, range),
                self.app(Op::Mul, [bound, length]),
                self.bounded(series, range, bound, false),
            );
            self.law(
                (series, "at_least"),
                &[start, end, bound],
                &[in_order, below],
                (Op::Le, [total, whole]),
            );
            self.law(
                (series, "at_most"),
                &[start, end, bound],
                &[in_order, above],
                (Op::Le, [whole, total]),
            );
        }
        // A count of the value of some element.
        let index = |part| match self.terms.as_app(part)? {
            (Op::Select, &[_, index])
                if self.terms.loose(part).is_empty() && series.0 == Fold::Sum =>
            {
                Some(index)
            }
            _ => None,
        };
        for index in Vec::from_iter(self.terms.subterms(&[series.1]).into_iter().filter_map(index))
        {
            let given =
                [self.terms.within(index, range), self.bounded(series, range, Term::ZERO, true)];
            let term = self.term(series, index);
            self.law((series, "member"), &[start, end, index], &given, (Op::Le, [term, whole]));
        }
    }

    /// Splits each of a series' `own` ranges where one of those, or of the `others`, starts or ends.
    fn splits(&mut self, series: Series, own: &IndexSet<Range>, others: &[Range]) {
        for (&[start, end], &inner) in own
            .iter()
            .take(MOST_RANGES)
            .cartesian_product(own.iter().take(MOST_RANGES).chain(others))
        {
            for ([start, end], middle) in
                [([start, end], inner[0]), ([start, end], inner[1]), ([inner[0], end], inner[1])]
            {
                if middle == start || middle == end {
                    continue;
                }
                let order = [self.app(Op::Le, [start, middle]), self.app(Op::Le, [middle, end])];
                let halves = [[start, middle], [middle, end]];
                let parts = halves.map(|own| self.over(series, own));
                let sides = [self.over(series, [start, end]), self.joined(series, parts)];
                self.law((series, "split"), &[start, middle, end], &order, (Op::Eq, sides));
                if self.level == 3 {
                    halves.into_iter().for_each(|own| self.signs(series, own));
                }
            }
        }
    }

    fn comparisons(&mut self, pair: [Series; 2], stated: [&IndexSet<Range>; 2]) {
        let all = self
            .atoms
            .keys()
            .filter_map(|&own| self.as_series(own))
            .filter(|own| pair.contains(&own.0));
        let counts = all.map(|own| own.1).counts();
        let shared = self
            .atoms
            .keys()
            .filter_map(|&own| Some(self.as_series(own)?.1))
            .filter(|own| counts.get(own) == Some(&2));
        for range in Vec::from_iter(
            stated[0].iter().chain(stated[1]).copied().chain(shared).unique().take(2 * MOST_RANGES),
        ) {
            self.same_terms(pair, range);
        }
        if pair[0].0 != Fold::Sum || self.level < 4 {
            return;
        }
        for (&first, &second) in stated[0].iter().cartesian_product(stated[1]).take(MOST_RANGES) {
            self.order((pair[0], first), (pair[1], second));
            self.order((pair[1], second), (pair[0], first));
        }
    }

    fn order(&mut self, (a, first): (Series, Range), (b, second): (Series, Range)) {
        let lengths = [first, second].map(|[start, end]| self.minus(end, start));
        let offset = self.minus(second[0], first[0]);
        let each = self.each(first, None, |this, index| {
            let other = this.app(Op::Add, [index, offset]);
            let both = [this.term(a, index), this.term(b, other)];
            this.app(Op::Le, both)
        });
        let (given, sides) =
            ([self.app(Op::Eq, lengths), each], [self.over(a, first), self.over(b, second)]);
        self.law(
            (a, "order"),
            &[first[0], first[1], b.1, second[0], second[1]],
            &given,
            (Op::Le, sides),
        );
    }
}
