//! What is known of one loop before anything is guessed.

use std::{cmp::Ordering, collections::BTreeSet};

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::{
    clauses::{Head, Hole, System},
    samples::{Samples, reader},
};
use crate::{
    base::Budget,
    infer::Entries,
    ir::Program,
    logic::{Polynomial, Sort, Symbol, Term, Terms, Tidier, Values},
};

const MOST_COUNTERS: usize = 4;
const MOST_BALANCED: usize = 8;
const SCREENING: usize = 24;
const MOST_CANDIDATES: usize = 400;

pub struct Site {
    pub samples: Samples,
    /// The integers that matter: those that the loop leaves alone, its counters, and the others.
    pub constants: Vec<Term>,
    pub counters: Vec<Term>,
    pub others: Vec<Term>,
    /// Values on entry, in terms of what the loop leaves alone.
    pub entries: Entries,
    /// Candidates in normal form, each with the words for it.
    pub candidates: IndexMap<Term, Term>,
    /// Those that are claims as they stand.
    pub claims: Vec<Term>,
    /// Those that only say that the goal holds once the loop ends. They explain little.
    pub exits: Vec<Term>,
    /// Sums over arrays that its variables may be made of.
    pub sums: Vec<Term>,
}

impl Site {
    pub fn new(
        program: &Program,
        system: &System,
        at: usize,
        samples: Samples,
        terms: &mut Terms,
    ) -> Self {
        let hole = &system.holes[at];
        let entries = entries(system, at, &samples, terms);
        let in_entries = terms.symbols(&entries.values().copied().collect::<Vec<_>>());
        let matters = |symbol: &&Symbol| hole.live.contains(symbol) || in_entries.contains(symbol);
        let mut ints: Vec<Term> =
            hole.scope.iter().filter(matters).map(|&symbol| terms.symbol(symbol)).collect();
        ints.retain(|&int| terms.sort(int) == Sort::Int);
        let (mut others, constants): (Vec<Term>, Vec<Term>) =
            ints.into_iter().partition(|&int| hole.is_changed(terms, int));
        let mut counters = counters(program, hole, terms);
        counters.retain(|counter| others.contains(counter));
        counters.truncate(MOST_COUNTERS);
        others.retain(|int| !counters.contains(int));
        Site {
            samples,
            constants,
            counters,
            others,
            entries,
            candidates: IndexMap::new(),
            claims: Vec::new(),
            exits: Vec::new(),
            sums: Vec::new(),
        }
    }

    pub fn add_candidates(
        &mut self,
        candidates: impl IntoIterator<Item = Term>,
        hole: &Hole,
        terms: &mut Terms,
    ) {
        let mut tidier = Tidier::default();
        let most = self.candidates.len() + MOST_CANDIDATES;
        for candidate in candidates {
            let words = tidier.tidy(terms, candidate);
            let normal = terms.normal(words);
            if hole.can_say(terms, words) && self.candidates.len() < most {
                self.candidates.entry(normal).or_insert(words);
            }
        }
    }

    pub fn changed(&self) -> Vec<Term> {
        [&self.counters[..], &self.others].concat()
    }

    /// Sums that an iteration leaves as they are: each of `forms` less a multiple of a counter.
    /// What a later loop needs of such a sum, an earlier one must provide.
    pub fn balanced(
        &self,
        system: &System,
        at: usize,
        forms: &IndexSet<Term>,
        terms: &mut Terms,
    ) -> Vec<Term> {
        let (hole, mut balanced) = (&system.holes[at], Vec::new());
        let mut forms: IndexSet<Term> =
            self.changed().into_iter().chain(forms.iter().copied()).collect();
        forms.retain(|&form| hole.can_say(terms, form));
        for clause in system.clauses.iter().filter(|clause| clause.head == Head::Preserved(at)) {
            let Some(premise) = system.premise(terms, clause, at) else { continue };
            let states = [premise, clause.conclusion].map(|instance| hole.values(terms, instance));
            let mut stride = |form: Term| {
                let [before, after] = states.each_ref().map(|values| terms.normal_in(values, form));
                let stride = terms.difference(after, before).as_constant()?;
                (!stride.is_zero()).then_some((form, stride))
            };
            let Some((counter, step)) = self.counters.iter().copied().find_map(&mut stride) else {
                continue;
            };
            for (form, stride) in forms.iter().copied().filter_map(stride).collect::<Vec<_>>() {
                let sum = Polynomial::default()
                    .plus(&terms.polynomial(form), &step)
                    .plus(&Polynomial::atom(counter), &-stride);
                balanced.extend(sum.primitive().0.map(|sum| terms.of_polynomial(sum)));
            }
        }
        balanced.truncate(MOST_BALANCED);
        balanced
    }

    /// Whether a counter is ever above its value on entry, and whether below, as far as the samples tell.
    pub fn directions(&self, counter: Term, entry: Term, terms: &Terms) -> [bool; 2] {
        let order = |state| {
            let mut value = reader(state, terms, Budget::UNLIMITED);
            Some(value(counter)?.into_int()?.cmp(&value(entry)?.into_int()?))
        };
        let seen =
            BTreeSet::from_iter(self.samples.states.iter().take(SCREENING).filter_map(order));
        [Ordering::Less, Ordering::Greater]
            .map(|other| !seen.contains(&other) || seen.contains(&other.reverse()))
    }

    pub fn ints(&self) -> Vec<Term> {
        [self.constants.clone(), self.changed()].concat()
    }
}

/// The symbols in the guard, and those that are stepped by a constant.
fn counters(program: &Program, hole: &Hole, terms: &mut Terms) -> Vec<Term> {
    let mut counters = IndexSet::<Symbol>::from_iter(terms.symbols(&hole.parts.exit_tests()));
    for action in hole.parts.actions() {
        for &(symbol, value) in &program.action(action).writes {
            let Some(value) = value.filter(|&value| terms.sort(value) == Sort::Int) else {
                continue;
            };
            let stride = terms.minus(value, terms.symbol(symbol));
            counters.extend(terms.as_int(stride).map(|_| symbol));
        }
    }
    counters.into_iter().map(|symbol| terms.symbol(symbol)).collect()
}

fn entries(system: &System, at: usize, samples: &Samples, terms: &mut Terms) -> Entries {
    let hole = &system.holes[at];
    let arrivals: Vec<Values> = system
        .clauses
        .iter()
        .filter(|clause| clause.head == Head::Entry(at))
        .map(|clause| hole.values(terms, clause.conclusion))
        .collect();
    let (written, kept): (Vec<Symbol>, Vec<Symbol>) =
        hole.scope.iter().partition(|symbol| hole.written.contains(symbol));
    let mut entries = Entries::new();
    for symbol in written {
        let mut said = |values: &Values| {
            let kept = values.iter().filter(|(own, _)| !hole.written.contains(own));
            read_back(terms, values[&symbol], &kept.map(|(&own, &value)| (own, value)).collect())
        };
        let said: IndexSet<Option<Term>> = arrivals.iter().map(&mut said).collect();
        // A precondition `x = N` gives the value on entry a name too.
        let is_twin = |other: &&Symbol| {
            !samples.arrivals.is_empty()
                && samples.arrivals.iter().all(|state| state.0.get(other) == state.0.get(&symbol))
        };
        let twin = || kept.iter().find(is_twin).map(|&twin| terms.symbol(twin));
        let entry = said.first().copied().flatten().filter(|_| said.len() == 1).or_else(twin);
        entry.into_iter().for_each(|entry| entries.insert_mut(symbol, entry));
    }
    entries
}

/// A term over the symbols of `values` that has the value `term`, if one is evident.
pub fn read_back(terms: &mut Terms, term: Term, values: &Values) -> Option<Term> {
    let names = values.iter().rev().filter(|&(_, &value)| terms.as_value(value).is_none());
    let mut names: FxHashMap<Term, Term> =
        names.map(|(&symbol, &value)| (value, terms.symbol(symbol))).collect();
    let mut is_lost = false;
    let mut unknown = |terms: &mut Terms, part: Term| {
        is_lost |= terms.as_symbol(part).is_some() && terms.loose(part).is_empty();
        None
    };
    let said = terms.rewrite(term, &mut unknown, &mut names);
    (!is_lost).then_some(said)
}
