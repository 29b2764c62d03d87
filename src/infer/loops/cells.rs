//! Candidates about arrays that the text does not suggest: what the samples hold in each cell, on either
//! side of a counter, and the sums that a loop adds up.

use indexmap::IndexSet;
use itertools::Itertools;

use super::{
    candidates::{for_all, swapped},
    clauses::Hole,
    site::Site,
    wording::Wording,
};
use crate::{
    base::{Budget, tuning},
    infer::{Guess, Origin, Seeds, Vocabulary},
    ir::{Program, Statement, Variable},
    logic::{Aggregate, Evaluator, Fold, Int, Op, Sort, Symbol, Term, Terms, Value},
    vc::Reasoner,
};

const MOST_ARRAYS: usize = 4;
const MOST_SCALARS: usize = 4;
const MOST_CONDITIONS: usize = 8;
const MOST_SUMS: usize = 8;
/// States that are looked at, and cells in each.
const STATES: usize = 60;
const CELLS: usize = 8;

/// The first index, and the one past the last.
type Range = [Term; 2];

/// The indices that a loop goes through.
struct Sweep {
    counter: Term,
    passed: Range,
    /// If its guard tells where it ends: what is still to come, and all.
    ahead: Option<[Range; 2]>,
}

pub fn propose(
    program: &Program,
    hole: &Hole,
    site: &mut Site,
    seeds: &Seeds,
    (index, strict): (Symbol, bool),
    reasoner: &mut Reasoner,
) {
    let terms = &mut *reasoner.terms;
    let Some(sweep) = Sweep::new(hole, site, terms) else { return };
    site.sums = sums(program, hole, &sweep, index, terms);
    let mut ranges = vec![sweep.passed];
    // The first few cells may have been set before the loop.
    if terms.as_int(sweep.passed[0]).is_some_and(|own| *own > Int::ZERO) {
        ranges.insert(0, [Term::ZERO, sweep.passed[1]]);
    }
    ranges.extend(sweep.ahead.map(|[rest, _]| rest));
    let mut fitter = Fitter {
        program,
        hole,
        site,
        seeds,
        index,
        strict,
        counter: sweep.counter,
        terms,
        budget: reasoner.budget,
    };
    let found = Vec::from_iter(ranges.into_iter().flat_map(|range| fitter.facts(range)));

    site.add_candidates(found, hole, terms);
}

impl Sweep {
    fn new(hole: &Hole, site: &Site, terms: &mut Terms) -> Option<Self> {
        let entry = |&own: &Term| Some((own, *site.entries.get(&terms.as_symbol(own)?)?));
        let (counter, first) = site.counters.iter().find_map(entry)?;
        let (guard, one) =
            (terms.normal(hole.parts.guard.test.unwrap_or(Term::TRUE)), terms.int(1));
        let tests = terms.conjuncts(guard);
        // By how much each comparison in the guard holds.
        let slacks = |test| match terms.as_app(test) {
            Some((Op::Ge, &[a, b])) => vec![terms.minus(a, b)],
            Some((Op::Lt | Op::Ne, &[a, b])) if terms.sort(a) == Sort::Int => {
                let orders =
                    [[a, b], [b, a]].into_iter().take(1 + usize::from(terms.is(Op::Ne, test)));
                let is_rising = site.directions(counter, first, terms)[0];
                let slacks = orders
                    .map(|[low, high]| {
                        let next = terms.apply(Op::Add, &[low, one]);
                        terms.minus(high, next)
                    })
                    .collect_vec();
                slacks
                    .into_iter()
                    .filter(|&own| {
                        terms
                            .polynomial(own)
                            .coefficient(&[counter])
                            .is_some_and(|own| (*own < Int::ZERO) == is_rising)
                    })
                    .collect()
            }
            _ => Vec::new(),
        };
        for distance in tests.into_iter().flat_map(slacks).collect_vec() {
            let [top, bottom] =
                [terms.apply(Op::Add, &[counter, distance, one]), terms.minus(counter, distance)];
            if !hole.is_changed(terms, top) {
                let top = terms.readable_sum(top);
                return Some(Sweep {
                    counter,
                    passed: [first, counter],
                    ahead: Some([[counter, top], [first, top]]),
                });
            } else if !hole.is_changed(terms, bottom) {
                // With `i > 0` for its guard, a loop is at the cell `i - 1`.
                let shift = terms.int(u8::from(bottom != one));
                let [next, top] = [counter, first].map(|own| terms.fold(Op::Add, &[own, shift]));
                let bottom = if bottom == one { Term::ZERO } else { terms.readable_sum(bottom) };
                return Some(Sweep {
                    counter,
                    passed: [next, top],
                    ahead: Some([[bottom, next], [bottom, top]]),
                });
            }
        }
        Some(Sweep { counter, passed: [first, counter], ahead: None })
    }
}

/// For each cell that the program adds to a variable of this loop: the sum of all, and of those passed.
fn sums(
    program: &Program,
    hole: &Hole,
    sweep: &Sweep,
    index: Symbol,
    terms: &mut Terms,
) -> Vec<Term> {
    let mut summands = IndexSet::new();
    for parts in program.loops() {
        let written = parts.written(program);
        let Some(counter) = terms
            .symbols(parts.guard.test.as_slice())
            .into_iter()
            .find(|own| written.contains(own))
        else {
            continue;
        };
        for &(symbol, value) in
            parts.actions().into_iter().flat_map(|own| &program.action(own).writes)
        {
            let Some(value) =
                value.filter(|&own| terms.sort(own) == Sort::Int && hole.written.contains(&symbol))
            else {
                continue;
            };
            let (gain, pairs) = (
                terms.difference(value, terms.symbol(symbol)),
                [(terms.symbol(counter), terms.symbol(index))],
            );
            for (factors, _) in gain
                .monomials()
                .filter(|own| {
                    gain.coefficient(&[terms.symbol(symbol)]).is_none()
                        && own.0.iter().any(|&own| terms.is(Op::Select, own))
                })
                .collect_vec()
            {
                let summand = terms.apply(Op::Mul, factors);
                summands.insert(swapped(terms, summand, &pairs));
            }
        }
    }
    summands.retain(|&own| hole.can_say(terms, own) && !hole.is_changed(terms, own));
    let ranges = Vec::from_iter(sweep.ahead.map(|[_, all]| all).into_iter().chain([sweep.passed]));
    let sum = |(&body, &[start, end]): (&Term, &Range)| {
        let sum = terms.aggregate(Aggregate { fold: Fold::Sum, index, start, end, body });
        terms.normal(sum)
    };
    summands.iter().cartesian_product(&ranges).take(MOST_SUMS).map(sum).collect()
}

struct Fitter<'f> {
    program: &'f Program,
    hole: &'f Hole<'f>,
    site: &'f Site,
    seeds: &'f Seeds,
    index: Symbol,
    strict: bool,
    counter: Term,
    terms: &'f mut Terms,
    budget: Budget,
}

impl Fitter<'_> {
    /// What is true in all samples of the cells in a range, for the arrays that the loop forgets.
    fn facts(&mut self, range: Range) -> Vec<Term> {
        let (at, hole) = (self.terms.symbol(self.index), self.hole);
        let arrays = self
            .program
            .variables
            .iter()
            .filter(|own| own.ty.sort() == Sort::ARRAY && hole.live.contains(&own.symbol));
        let mut cell = |array: &Variable| {
            let lengths = array.lengths.iter().map(|&own| self.terms.symbol(own));
            let operands =
                Vec::from_iter([self.terms.symbol(array.symbol), at].into_iter().chain(lengths));
            let cell = self.terms.app(Op::Select, &operands);
            self.terms.normal(cell)
        };
        let (mut written, mut kept): (Vec<Term>, Vec<Term>) = arrays
            .map(&mut cell)
            .collect_vec()
            .into_iter()
            .partition(|&own| self.strict || hole.is_changed(self.terms, own));
        written.truncate(MOST_ARRAYS);
        kept.truncate(MOST_ARRAYS);
        let scalars = Vec::from_iter(self.site.constants.iter().copied().take(MOST_SCALARS));
        let products = [at]
            .iter()
            .chain(scalars.iter().take(2))
            .combinations_with_replacement(2)
            .map(|own| own.into_iter().copied().collect_vec())
            .chain([vec![at; 3]])
            .collect_vec();
        let products = Vec::from_iter(products.iter().map(|own| self.terms.apply(Op::Mul, own)));
        let features = [&[at][..], &scalars, &products, &kept, &written].concat();

        let mut found = self.fit(
            Vocabulary { features: features.clone(), ..Vocabulary::default() },
            range,
            &written,
        );
        // A cell that no equation gives may still be bounded, or be given in each of some cases.
        let given = self.terms.subterms(&found);
        written.retain(|own| !given.contains(own));
        if !written.is_empty() {
            let bases = [Term::ZERO, at].into_iter().chain(scalars).chain(kept).collect_vec();
            let forms = written
                .iter()
                .cartesian_product(&bases)
                .map(|(&own, &base)| self.terms.minus(own, base))
                .collect();
            let thresholds = self.seeds.thresholds();
            found.extend(self.fit(
                Vocabulary { forms, thresholds, ..Vocabulary::default() },
                range,
                &written,
            ));
            let conditions = self.conditions();
            found.extend(self.fit(
                Vocabulary { features, conditions, ..Vocabulary::default() },
                range,
                &written,
            ));
        }
        let worded = |fact| {
            let words = Wording { hole, site: self.site, terms: self.terms }.words(fact);
            for_all(self.terms, self.index, range.map(Some), words)
        };
        found.into_iter().map(worded).collect()
    }

    /// The tests in the loop, as made at any cell.
    fn conditions(&mut self) -> Vec<Term> {
        let statements = self.hole.parts.statements().into_iter();
        let tests = statements
            .filter(|own| matches!(own, Statement::If(..)))
            .filter_map(Statement::condition);
        let (pairs, mut conditions) =
            ([(self.counter, self.terms.symbol(self.index))], IndexSet::new());
        for test in tests {
            let test = swapped(self.terms, test, &pairs);
            if !self.hole.is_changed(self.terms, test) {
                conditions.extend([self.terms.normal(test), self.terms.opposite(test)]);
            }
        }
        conditions.into_iter().take(MOST_CONDITIONS).collect()
    }

    /// The conjuncts that speak of one of `cells`.
    fn fit(&mut self, vocabulary: Vocabulary, [start, end]: Range, cells: &[Term]) -> Vec<Term> {
        let (features, mut guess) = (vocabulary.features.clone(), Guess::new(vocabulary));
        for state in self.site.samples.states.iter().take(STATES).filter(|_| !cells.is_empty()) {
            let mut evaluator = Evaluator::new(self.terms, self.budget.within(tuning::SAMPLE_RUN));
            evaluator.invents = true;
            evaluator.bind_all(&state.0);
            let (Ok(start), Ok(end)) = (evaluator.int(start), evaluator.int(end)) else { continue };
            let ends = (0..CELLS / 2).flat_map(|step| [&start + step, &end - 1 - step]);
            for index in ends.filter(|own| (&start..&end).contains(&own)).unique() {
                evaluator.bind(self.index, Some(Value::Int(index)));
                if features.iter().chain(cells).all(|&own| evaluator.int(own).is_ok()) {
                    guess.admit(&mut |term| evaluator.value(term).ok(), Origin::Run);
                }
            }
        }
        guess.drop_coincidences();
        let mut facts =
            Vec::from_iter(guess.conjuncts(self.terms).into_iter().map(|own| own.formula));
        facts.retain(|&own| self.terms.subterms(&[own]).iter().any(|part| cells.contains(part)));
        facts
    }
}
