//! Which laws a query gets for its aggregates, and when. The cheap ones come first.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::{
    laws::Laws,
    shapes::{Range, Series},
};
use crate::logic::{Op, Term, Terms};

/// Of one series, for the laws about two of them.
const MOST_RANGES: usize = 6;
const MOST_COMPARISONS: usize = 120;

#[derive(Default)]
pub struct Aggregates {
    /// Those of the obligation and its lemmas, and what their writes lead to.
    pub stated: IndexMap<Series, IndexSet<Range>>,
    /// Those with their signs, which include the gaps between stated ones.
    signed: IndexMap<Series, IndexSet<Range>>,
    splits: IndexSet<(Series, (Range, Term))>,
    compared: IndexSet<[(Series, Range); 2]>,
}

impl Aggregates {
    /// First terms and signs, and `with_gaps` the same of what lies between two ranges.
    pub fn signs(&mut self, terms: &mut Terms, with_gaps: bool) -> Vec<Term> {
        let (mut laws, mut found) = (Laws(terms), Vec::new());
        for (series, ranges) in &self.stated {
            let mut wanted = Vec::from_iter(ranges.iter().map(|&range| (range, None)));
            for [&a, &b] in
                ranges.iter().take(if with_gaps { MOST_RANGES } else { 0 }).array_combinations()
            {
                for [inner, outer] in [[a, b], [b, a]] {
                    wanted.push(([outer[0], inner[0]], Some((outer, inner[0]))));
                    wanted.push(([inner[1], outer[1]], Some((outer, inner[1]))));
                }
            }
            let signed = self.signed.entry(series.clone()).or_default();
            for (range, split) in wanted {
                let length = laws.0.minus(range[1], range[0]);
                // The steps have dealt with a gap of one term.
                let is_small = laws.0.as_int(length).is_some_and(|own| *own < 2.into());
                if is_small && split.is_some() {
                    continue;
                }
                let new = split.filter(|&own| self.splits.insert((series.clone(), own)));
                found.extend(new.map(|(outer, middle)| laws.split(series, outer, middle)));
                if signed.insert(range) {
                    found.extend([true, false].map(|is_last| laws.step(series, range, is_last)));
                    found.extend(laws.signs(series, range));
                    for &argument in &series.arguments {
                        if let Some((Op::Select, &[_, index])) = laws.0.as_app(argument) {
                            found.push(laws.member(series, range, index));
                        }
                    }
                }
            }
        }
        found
    }

    /// Two series that are stated for one range, on what any other range has besides it.
    pub fn frames(&self, terms: &mut Terms) -> Vec<Term> {
        let (mut laws, mut found) = (Laws(terms), Vec::new());
        let all = IndexSet::<Range>::from_iter(self.stated.values().flatten().copied());
        for [(a, own), (b, other)] in self.stated.iter().array_combinations() {
            for (inner, outer) in
                own.intersection(other).cartesian_product(all.iter().take(MOST_RANGES))
            {
                for gap in [[outer[0], inner[0]], [inner[1], outer[1]]] {
                    if gap[0] != gap[1] && found.len() < MOST_COMPARISONS {
                        found.extend([
                            laws.comparison((a, gap), (b, gap)),
                            laws.comparison((b, gap), (a, gap)),
                        ]);
                    }
                }
            }
        }
        found
    }

    /// Different series over the same range, and over their own ranges as they are or moved by one.
    pub fn comparisons(&mut self, terms: &mut Terms) -> Vec<Term> {
        let mut wanted = [Vec::new(), Vec::new(), Vec::new()];
        for [(a, own), (b, other)] in self.stated.iter().array_combinations() {
            // To count different values is to count different things.
            let are_unlike = |(&x, &y): (&Term, &Term)| x != y && !terms.sort(x).is_array();
            if a.shape == b.shape && a.arguments.iter().zip(&b.arguments).any(are_unlike) {
                continue;
            }
            let pair = |first, second| [(a.clone(), first), (b.clone(), second)];
            let ranges = [a, b].into_iter().flat_map(|series| self.signed.get(series)).flatten();
            wanted[0].extend(ranges.map(|&range| pair(range, range)));
            for (&first, &second) in own.iter().cartesian_product(other).take(MOST_RANGES) {
                let [[first_init, first_tail], [second_init, second_tail]] =
                    [first, second].map(|[start, end]| {
                        let steps = [[start, terms.int(1)], [end, terms.int(-1)]];
                        let [next, last] = steps.map(|own| terms.fold(Op::Add, &own));
                        [[start, last], [next, end]]
                    });
                wanted[1].push(pair(first, second));
                wanted[2].extend([pair(first_init, second_tail), pair(first_tail, second_init)]);
            }
        }
        let (mut laws, mut found) = (Laws(terms), Vec::new());
        for pair in wanted.concat() {
            if self.compared.len() < MOST_COMPARISONS && self.compared.insert(pair.clone()) {
                let [a, b] = pair.each_ref().map(|own| (&own.0, own.1));
                found.extend([laws.comparison(a, b), laws.comparison(b, a)]);
            }
        }
        found
    }
}
