//! What the invariant at a pair of places may be made of.
//!
//! It is read from the steps and from sample states, and so does not depend on names. It is kept small,
//! since each guess that is wrong costs a round of queries.

use std::collections::BTreeSet;

use dashu_int::ops::RemEuclid;
use indexmap::IndexSet;
use itertools::Itertools;

use super::{product::Material, schedule::Places, side::Side, summary};
use crate::{
    base::tuning,
    infer::{Seeds, Vocabulary},
    ir::Store,
    logic::{Evaluator, Int, Op, Polynomial, Role, Sort, Symbol, Term, Terms, gcd},
    vc::{
        Reasoner,
        flow::{self, Place},
    },
};

const MOST_CONDITIONS: usize = 6;
/// Among this many counters, squares and products are tried too.
const MOST_SQUARED: usize = 5;
/// Of each side: conditions of its loop, facts on the way there, and elements that it reads.
const MOST_DECISIONS: usize = 8;
const MOST_FACTS: usize = 16;
const MOST_ELEMENTS: usize = 3;
const MOST_PARAMETERS: usize = 16;
/// Bounds are left to the solver at a place that fewer runs than this have reached.
const FEW_RUNS: usize = 3;

/// A run, and the states of both sides in it.
type Sample<'s> = (usize, [&'s Store; 2]);

pub struct Relations<'a> {
    pub material: &'a Material,
    pub places: Places,
    pub rich: bool,
}

/// What some conditions compare with a constant, with the wrapping of `variables` left out.
pub fn forms(
    decisions: &[Term],
    variables: &BTreeSet<Symbol>,
    terms: &mut Terms,
) -> IndexSet<Term> {
    let varies =
        |terms: &Terms, own| terms.symbols(&[own]).iter().any(|own| variables.contains(own));
    let mut forms = IndexSet::new();
    for &decision in decisions {
        let Some((Op::Ge | Op::Eq, &[a, b])) =
            terms.as_app(decision).filter(|own| terms.sort(own.1[0]) == Sort::Int)
        else {
            continue;
        };
        let gap = unwrapped(terms, terms.difference(a, b), &varies);
        let is_plain = |atom: &Term| terms.as_symbol(*atom).is_some() || !varies(terms, *atom);
        if gap.monomials().all(|own| own.0.iter().all(is_plain)) {
            forms.extend(
                gap.primitive()
                    .0
                    .map(|form| terms.of_polynomial(form))
                    .filter(|&own| varies(terms, own)),
            );
        }
    }
    forms
}

fn unwrapped(
    terms: &Terms,
    whole: Polynomial,
    is_wanted: &dyn Fn(&Terms, Term) -> bool,
) -> Polynomial {
    let mut sum = Polynomial::default();
    for (monomial, factor) in whole.monomials() {
        match monomial.iter().exactly_one().ok().and_then(|&own| terms.as_app(own)) {
            Some((Op::Wrap(_), &[inner])) if is_wanted(terms, inner) => {
                sum = sum.plus(&terms.polynomial(inner), factor)
            }
            _ => sum.add(monomial, factor.clone()),
        }
    }
    sum
}

impl Relations<'_> {
    fn both(&self) -> impl Iterator<Item = (&Side, Place)> {
        self.material.sides.iter().zip(self.places)
    }

    pub fn vocabulary(
        &self,
        seeds: Option<&Seeds>,
        samples: &[Sample],
        reasoner: &mut Reasoner,
    ) -> Vocabulary {
        let terms = &mut *reasoner.terms;
        let variables =
            BTreeSet::from_iter(self.both().flat_map(|(side, place)| side.variables(place)));
        let scope = BTreeSet::from_iter(
            self.both()
                .flat_map(|own| own.0.constant.iter().copied())
                .chain(variables.iter().copied()),
        );
        let (mut forms, mut candidates, mut strides) =
            (IndexSet::new(), self.pairings(terms), BTreeSet::new());
        for (side, place) in self.both() {
            for around in side.flow.around(place) {
                forms.extend(
                    self::forms(&side.decisions[around], &variables, terms)
                        .into_iter()
                        .take(MOST_DECISIONS),
                );
                candidates.extend(side.decisions[around].iter().take(MOST_DECISIONS));
            }
            for (counter, stride) in summary::counters(&side.flow, place, terms) {
                forms.insert(terms.symbol(counter));
                candidates.extend(missed_exits(
                    &side.decisions[place],
                    (counter, &stride),
                    &variables,
                    terms,
                ));
                strides.extend([-&stride, stride]);
            }
            candidates.extend(arrival_facts(side, place, &scope, terms));
        }
        let compared = terms.symbols(&Vec::from_iter(forms.iter().copied()));
        forms.extend(
            compared.into_iter().filter(|own| variables.contains(own)).map(|own| terms.symbol(own)),
        );
        let mut features = self.features(&variables, terms);
        for own in [&mut features, &mut forms, &mut candidates] {
            own.retain(|&own| terms.symbols(&[own]).iter().all(|symbol| scope.contains(symbol)));
        }
        let mut vocabulary =
            seeds.map_or_else(Vocabulary::default, |seeds| self.seeded(seeds, reasoner));
        if samples.iter().map(|own| own.0).unique().count() < FEW_RUNS {
            let thresholds =
                strides.into_iter().chain([-1, 0, 1].map(Int::from)).chain(vocabulary.thresholds);
            vocabulary.thresholds = thresholds.sorted().dedup().collect();
            vocabulary.forms.extend(forms);
        } else {
            for form in forms {
                let strides = self.strides(form, reasoner.terms);
                candidates.extend(bounds(form, strides, samples, reasoner));
            }
        }
        if self.rich {
            let flags = self
                .both()
                .take(1)
                .flat_map(|(side, place)| side.variables(place))
                .map(|own| reasoner.terms.symbol(own));
            let flags = Vec::from_iter(flags.filter(|&own| {
                reasoner.terms.sort(own) == Sort::Bool && !self.material.poisons.is_empty()
            }));
            vocabulary.conditions.splice(
                ..0,
                flags.into_iter().take(MOST_CONDITIONS).map(|own| reasoner.terms.negation(own)),
            );
        }
        vocabulary.features = features.into_iter().chain(vocabulary.features).unique().collect();
        vocabulary.candidates =
            candidates.into_iter().chain(vocabulary.candidates).unique().collect();
        vocabulary
    }

    /// What an iteration of each side adds to a form, the smaller first, if the form is of the slower side.
    fn strides(&self, form: Term, terms: &mut Terms) -> Option<[Int; 2]> {
        let mut strides = self.both().map(|(side, place)| {
            let counters = summary::counters(&side.flow, place, terms);
            let step = |(counter, stride): (Symbol, Int)| {
                Some(terms.polynomial(form).coefficient(&[terms.symbol(counter)])? * stride)
            };
            let sum: Int = counters.iter().cloned().filter_map(step).sum();
            (
                &sum * sum.signum(),
                counters.into_iter().map(|own| &own.1 * own.1.signum()).collect::<Vec<_>>(),
            )
        });
        let ((own, first), (_, second)) = (strides.next()?, strides.next()?);
        let factor = second
            .iter()
            .cartesian_product(&first)
            .filter(|own| (own.0 % own.1).is_zero())
            .map(|own| own.0 / own.1)
            .min()?;
        (own > Int::ONE && factor > Int::ONE).then(|| [own.clone(), own * factor])
    }

    /// What the loops count from and to, what they read and call, and then the variables.
    fn features(&self, variables: &BTreeSet<Symbol>, terms: &mut Terms) -> IndexSet<Term> {
        let numbers = Vec::from_iter(
            variables
                .iter()
                .map(|&own| terms.symbol(own))
                .filter(|&own| terms.sort(own) == Sort::Int),
        );
        let (mut sums, mut reads, mut calls) = (Vec::new(), Vec::new(), IndexSet::new());
        for (side, place) in self.both() {
            for (other, head) in side.flow.heads() {
                sums.extend(
                    forms(&side.decisions[other], &head.written, terms)
                        .into_iter()
                        .take(MOST_DECISIONS),
                );
                for (counter, _) in summary::counters(&side.flow, other, terms) {
                    let entries = side
                        .flow
                        .steps
                        .iter()
                        .enumerate()
                        .filter(|own| own.0 != other)
                        .flat_map(|own| own.1);
                    sums.extend(
                        entries
                            .filter(|own| own.0 == other)
                            .map(|own| terms.read(&own.1.values, counter)),
                    );
                }
            }
            let rounds = side.flow.steps[place].iter().filter(|own| own.0 == place);
            let parts = terms.subterms(&Vec::from_iter(
                rounds.flat_map(|own| own.1.values.values().copied().chain(own.1.path.facts())),
            ));
            let is_read = |&own: &Term| {
                terms.is(Op::Select, own)
                    && terms.sort(own) == Sort::Int
                    && terms.loose(own).is_empty()
            };
            reads.extend(parts.into_iter().filter(is_read).take(MOST_ELEMENTS));
            let values = Vec::from_iter(
                side.flow.steps.iter().flatten().flat_map(|own| own.1.values.values().copied()),
            );
            let is_call = |&own: &Term| {
                terms.callee(own).is_some_and(|id| terms.function(id).recursive)
                    && terms.sort(own) == Sort::Int
                    && terms.loose(own).is_empty()
            };
            calls.extend(terms.subterms(&values).into_iter().filter(is_call).take(MOST_ELEMENTS));
        }
        let mut parameters = BTreeSet::new();
        for sum in sums {
            let whole = (*terms.polynomial(sum)).clone();
            for own in [unwrapped(terms, whole.clone(), &|_, _| true), whole] {
                parameters.extend(
                    own.monomials()
                        .filter(|own| !own.0.is_empty())
                        .map(|own| terms.apply(Op::Mul, own.0)),
                );
            }
        }
        let changing = BTreeSet::from_iter(
            self.both()
                .filter_map(|(side, place)| side.flow.head(place))
                .flat_map(|own| &own.written),
        );
        parameters.retain(|own| {
            !numbers.contains(own)
                && terms.symbols(&[*own]).iter().all(|own| !changing.contains(own))
        });
        let has_loop_alone = self.places.contains(&flow::END);
        let counters = Vec::from_iter(
            self.both()
                .flat_map(|(side, place)| summary::counters(&side.flow, place, terms))
                .map(|own| own.0)
                .unique()
                .take(MOST_SQUARED),
        );
        let counters = Vec::from_iter(counters.into_iter().map(|own| terms.symbol(own)));
        let squares = Vec::from_iter(
            counters
                .iter()
                .filter(|_| self.rich && has_loop_alone)
                .map(|&own| terms.apply(Op::Mul, &[own; 2])),
        );
        let calls = calls
            .into_iter()
            .filter(|_| has_loop_alone)
            .flat_map(|call| instances(call, [&counters, &numbers], self.rich, terms));
        parameters
            .into_iter()
            .take(MOST_PARAMETERS)
            .chain(reads)
            .chain(squares)
            .chain(calls)
            .chain(numbers.iter().copied())
            .collect()
    }

    /// How a variable of one side may go with one of the other, beyond linear equations.
    fn pairings(&self, terms: &mut Terms) -> IndexSet<Term> {
        let [first, second] = [0, 1].map(|side| {
            Vec::from_iter(
                self.material.sides[side].variables(self.places[side]).map(|own| terms.symbol(own)),
            )
        });
        let (mut candidates, all) = (IndexSet::new(), [&first[..], &second].concat());
        for &flag in &all {
            if terms.sort(flag) == Sort::Bool {
                candidates.extend([terms.negation(flag), flag]);
            }
        }
        let mut weaker = Vec::new();
        // An optimiser marks what cannot be negative, unless it is poison.
        let poisons = Vec::from_iter(
            first
                .iter()
                .copied()
                .filter(|&own| terms.sort(own) == Sort::Bool && !self.material.poisons.is_empty()),
        );
        // Data is seldom negative in the samples, and z3 is slow to show that it may be.
        let is_data = |terms: &Terms, number: Term| {
            let steps = &self.material.sides[0].flow.steps[self.places[0]];
            let values =
                steps.iter().filter_map(|own| own.1.values.get(&terms.as_symbol(number)?).copied());
            terms.subterms(&Vec::from_iter(values)).into_iter().any(|own| terms.is(Op::Select, own))
        };
        for &number in &first {
            if terms.sort(number) == Sort::Int && !poisons.is_empty() && !is_data(terms, number) {
                let cases = [&poisons[..], &[terms.apply(Op::Ge, &[number, Term::ZERO])]].concat();
                weaker.push(terms.apply(Op::Or, &cases));
            }
        }
        for (&x, &y) in first.iter().cartesian_product(&second) {
            let widths = [x, y].map(|own| terms.width(terms.as_symbol(own)?));
            match (terms.sort(x), widths) {
                (sort, _) if sort != terms.sort(y) => {}
                (Sort::Int, [Some(a), Some(b)]) if a != b => {
                    let (narrow, width, wide) = if a.bits < b.bits { (x, a, y) } else { (y, b, x) };
                    let sides = [narrow, terms.wrap(width, wide)];
                    weaker.push(terms.apply(Op::Eq, &sides));
                }
                (Sort::Int, _) => {}
                (Sort::Bool, _) => {
                    candidates.insert(terms.apply(Op::Eq, &[x, y]));
                    weaker.push(terms.apply(Op::Implies, &[y, x]));
                }
                _ => _ = candidates.insert(terms.apply(Op::Eq, &[x, y])),
            }
        }
        for (at, (side, place)) in self.both().enumerate() {
            let (other, others) = (&self.material.sides[1 - at], [&second, &first][at]);
            for (&array, &value) in side.flow.steps[place]
                .iter()
                .filter(|own| own.0 == place)
                .flat_map(|own| &own.1.values)
            {
                let twin = self.material.sides[1]
                    .own
                    .iter()
                    .map(|own| [*own.0, *own.1])
                    .find(|own| own[at] == array);
                let Some(twin) = twin.filter(|own| {
                    terms.sort(value).is_array() && other.is_live(self.places[1 - at], own[1 - at])
                }) else {
                    continue;
                };
                let twin = terms.symbol(twin[1 - at]);
                // The other side may be a write ahead, or keep one element in a variable.
                weaker.push(terms.apply(Op::Eq, &[twin, value]));
                let mut written = value;
                while let Some((Op::Store, &[inner, index, element])) = terms.as_app(written) {
                    let stands = side.flow.head(place).is_some_and(|head| {
                        terms.symbols(&[index]).iter().all(|own| !head.written.contains(own))
                    });
                    for &kept in others.iter().filter(|_| stands) {
                        if terms.sort(kept) == terms.sort(element) {
                            let sides =
                                [terms.symbol(array), terms.app(Op::Store, &[twin, index, kept])];
                            weaker.push(terms.apply(Op::Eq, &sides));
                        }
                    }
                    written = inner;
                }
            }
            // A flag may be that of an element which was read early.
            let rounds = side.flow.steps[place].iter().filter(|own| own.0 == place);
            let parts = terms.subterms(&Vec::from_iter(
                rounds.flat_map(|own| own.1.values.values().copied().chain(own.1.path.facts())),
            ));
            let is_flag = |&own: &Term| {
                terms.is(Op::Select, own)
                    && terms.sort(own) == Sort::Bool
                    && terms.loose(own).is_empty()
            };
            for read in Vec::from_iter(parts.into_iter().filter(is_flag).take(MOST_ELEMENTS)) {
                weaker.push(terms.negation(read));
                for &flag in others {
                    if terms.sort(flag) == Sort::Bool {
                        weaker.push(terms.apply(Op::Eq, &[flag, read]));
                    }
                }
            }
        }
        for &[cells, poison] in self.material.poisons.iter().filter(|_| self.rich) {
            if terms.sort_of(cells).is_array()
                && self.material.sides[0].is_live(self.places[0], poison)
            {
                let index = terms.fresh("k", Sort::Int, Role::Bound);
                let read = |side: &Side| {
                    [cells, poison].map(|own| {
                        terms
                            .app(Op::Select, &[terms.symbol(side.symbol(own)), terms.symbol(index)])
                    })
                };
                let cells = self.material.sides.each_ref().map(read);
                let refines = super::pair::refines(cells, terms);
                weaker.push(terms.app(Op::Forall(index), &[refines]));
            }
        }
        candidates.extend(weaker);
        candidates
    }

    /// What the text of the programs suggests.
    fn seeded(&self, seeds: &Seeds, reasoner: &mut Reasoner) -> Vocabulary {
        let places = self.places;
        let both = || self.material.sides.iter().zip(places);
        let scope: BTreeSet<Symbol> =
            both().flat_map(|(side, place)| side.scope(place, reasoner.terms)).collect();
        let entries: Vec<_> = both().flat_map(|(side, place)| side.entries_near(place)).collect();
        let mut vocabulary = seeds.vocabulary(&scope, &entries, self.rich, reasoner.terms);
        if !self.rich {
            return vocabulary;
        }
        let alone = both().flat_map(|(side, place)| side.invariants_near(place));
        vocabulary.candidates.extend(
            alone.filter(|&own| {
                reasoner.terms.symbols(&[own]).iter().all(|own| scope.contains(own))
            }),
        );
        let (mut conditions, mut counters) = (IndexSet::new(), IndexSet::new());
        for (side, place) in both() {
            let Some(head) = side.flow.head(place) else { continue };
            conditions.extend([head.guard, reasoner.terms.opposite(head.guard)]);
            for &symbol in &head.in_guard {
                let (now, entry) =
                    (reasoner.terms.symbol(symbol), side.entries(place).get(&symbol).copied());
                if reasoner.terms.sort(now) == Sort::Int {
                    conditions
                        .extend(entry.map(|entry| reasoner.terms.apply(Op::Ne, &[now, entry])));
                    counters.extend([now].into_iter().chain(entry));
                }
            }
        }
        for (side, place) in both() {
            // What an iteration adds, the whole loop adds many times.
            let round = side.flow.steps[place].iter().filter(|(to, _)| *to == place);
            let values: Vec<Term> =
                round.flat_map(|(_, step)| step.values.values().copied()).collect();
            let is_constant = |symbol: &Symbol| {
                side.flow.head(place).is_some_and(|head| !head.written.contains(symbol))
            };
            let constants = reasoner
                .terms
                .symbols(&values)
                .into_iter()
                .filter(is_constant)
                .map(|symbol| reasoner.terms.symbol(symbol));
            counters
                .extend(constants.filter(|&constant| reasoner.terms.sort(constant) == Sort::Int));
        }
        for &branch in &seeds.branches {
            if reasoner.terms.symbols(&[branch]).iter().all(|symbol| scope.contains(symbol)) {
                conditions.extend([branch, reasoner.terms.opposite(branch)]);
            }
        }
        vocabulary.conditions = conditions.into_iter().take(MOST_CONDITIONS).collect();
        // What one side sums up alone, the other may have as a formula.
        if places.contains(&flow::END) {
            let counters: Vec<Term> = counters.into_iter().take(MOST_SQUARED).collect();
            let pairs = counters
                .iter()
                .enumerate()
                .flat_map(|(at, &a)| counters[..=at].iter().map(move |&b| [a, b]));
            vocabulary
                .features
                .extend(pairs.map(|factors| reasoner.terms.apply(Op::Mul, &factors)));
        }
        vocabulary
    }
}

/// `call`, and it with a counter for one of its numbers. With `rich`, also times another variable.
fn instances(
    call: Term,
    [counters, numbers]: [&[Term]; 2],
    rich: bool,
    terms: &mut Terms,
) -> Vec<Term> {
    let Some((op, arguments)) = terms.as_app(call).map(|own| (own.0, own.1.to_vec())) else {
        return Vec::new();
    };
    let mut found = vec![call];
    for (at, &number) in (0..arguments.len()).cartesian_product(counters) {
        for step in if rich { -1..1 } else { 0..1 }.filter(|_| at < MOST_ELEMENTS) {
            let (mut own, operands) = (arguments.clone(), [number, terms.int(step)]);
            if terms.sort(own[at]) == Sort::Int {
                own[at] = terms.apply(Op::Add, &operands);
                let instance = terms.app(op, &own);
                let others = numbers
                    .iter()
                    .filter(|&&other| rich && step == 0 && other != number)
                    .take(MOST_SQUARED);
                found.extend(
                    others.map(|&other| terms.apply(Op::Mul, &[other, instance])).chain([instance]),
                );
            }
        }
    }
    found
}

/// That a counter steps over the value at which its loop ends.
fn missed_exits(
    decisions: &[Term],
    (counter, stride): (Symbol, &Int),
    variables: &BTreeSet<Symbol>,
    terms: &mut Terms,
) -> Option<Term> {
    let varies =
        |terms: &Terms, own| terms.symbols(&[own]).iter().any(|own| variables.contains(own));
    let gap = decisions.iter().find_map(|&own| {
        let (Op::Eq, &[a, b]) =
            terms.as_app(own).filter(|own| terms.sort(own.1[0]) == Sort::Int)?
        else {
            return None;
        };
        Some(unwrapped(terms, terms.difference(a, b), &varies))
            .filter(|own| own.coefficient(&[terms.symbol(counter)]).is_some())
    })?;
    let operands = [terms.of_polynomial(gap), terms.int(stride * stride.signum())];
    let remainder = terms.app(Op::Mod, &operands);
    Some(terms.apply(Op::Ne, &[remainder, Term::ZERO]))
}

/// Facts on the way to a loop that the loop cannot change.
fn arrival_facts(side: &Side, place: Place, scope: &BTreeSet<Symbol>, terms: &Terms) -> Vec<Term> {
    let written = side.flow.head(place).map(|head| &head.written);
    let stands = |&fact: &Term| {
        terms
            .symbols(&[fact])
            .iter()
            .all(|own| scope.contains(own) && written.is_none_or(|all| !all.contains(own)))
    };
    let steps = side
        .flow
        .steps
        .iter()
        .enumerate()
        .flat_map(|(from, steps)| steps.iter().filter(move |own| own.0 > from));
    let earlier = steps.filter(|own| {
        own.0 == place || side.flow.head(own.0).is_some() && (own.0 < place || place == flow::END)
    });
    earlier
        .rev()
        .flat_map(|own| own.1.path.facts())
        .unique()
        .filter(stands)
        .take(MOST_FACTS)
        .collect()
}

/// The sign and remainder of a form in the samples, and a bound that most runs reach.
fn bounds(
    form: Term,
    strides: Option<[Int; 2]>,
    samples: &[Sample],
    reasoner: &mut Reasoner,
) -> Vec<Term> {
    let terms = &mut *reasoner.terms;
    let symbols = terms.symbols(&[form]);
    let mut evaluator = Evaluator::new(terms, reasoner.budget.within(tuning::MODEL));
    let value = |(run, states): &Sample| {
        symbols.iter().for_each(|own| {
            drop(
                evaluator
                    .bind(*own, states.iter().rev().find_map(|state| state.0.get(own)).cloned()),
            )
        });
        Some((evaluator.int(form).ok()?, *run))
    };
    let values = BTreeSet::from_iter(samples.iter().filter_map(value));
    let Some((low, high)) = values.first().zip(values.last()).map(|own| (&own.0.0, &own.1.0))
    else {
        return Vec::new();
    };
    let (runs, mut found) = (values.iter().map(|own| own.1).unique().count(), Vec::new());
    let modulus = values.iter().fold(Int::ZERO, |common, own| gcd(&common, &(&own.0 - low)));
    if modulus > Int::ONE {
        let operands = [form, terms.int(modulus.clone())];
        let sides = [terms.app(Op::Mod, &operands), terms.int(low.rem_euclid(&modulus))];
        found.push(terms.apply(Op::Eq, &sides));
    }
    // The iterations that are left may be a multiple of those in one of the other side.
    if let Some([small, large]) = strides {
        let remainders =
            BTreeSet::from_iter(values.iter().map(|own| Int::from((&own.0).rem_euclid(&large))));
        let is_start = |start: &&Int| {
            remainders.iter().all(|own| Int::from((own - *start).rem_euclid(&large)) < small)
        };
        if let Some(start) = remainders.iter().find(is_start) {
            let (start, [small, large]) =
                (terms.int(start.clone()), [small, large].map(|own| terms.int(own)));
            let past = terms.minus(form, start);
            let [within, round] = [small, large].map(|own| terms.app(Op::Mod, &[past, own]));
            found.extend([terms.apply(Op::Lt, &[round, small])]);
            let cases =
                [terms.app(Op::Ne, &[within, Term::ZERO]), terms.app(Op::Eq, &[round, Term::ZERO])];
            found.extend((remainders.len() == 1).then(|| terms.apply(Op::Or, &cases)));
        }
    }
    for (end, op, sign) in [(low, Op::Ge, 1), (high, Op::Le, -1)] {
        let is_tight = 2 * values.iter().filter(|own| own.0 == *end).count() >= runs;
        let signs = [1, 0]
            .map(Int::from)
            .into_iter()
            .filter(|own| end * sign >= *own)
            .map(|own| own * sign);
        for bound in is_tight.then(|| end.clone()).into_iter().chain(signs) {
            let sides = [form, terms.int(bound)];
            found.push(terms.apply(op, &sides));
        }
    }
    found
}
