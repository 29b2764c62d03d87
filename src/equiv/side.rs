//! One of the two programs, made ready to run beside the other.

use std::collections::{BTreeMap, BTreeSet};

use super::summary;

use crate::{
    base::{Budget, Span, Spent},
    infer::Entries,
    ir::{Action, ClaimId, Program, Statement, Store},
    logic::{Sort, Symbol, Term, Terms},
    vc::flow::{self, Flow, Place, Trace},
};

/// A loop saves the values on entry of this many of the symbols that it writes.
const MOST_ENTRIES: usize = 8;
/// An invariant may speak of the entries of this many loops that have ended.
const EARLIER_LOOPS: usize = 2;

pub struct Side {
    /// With its own symbols, and with actions that save the values on entry to each loop.
    pub program: Program,
    pub flow: Flow,
    /// This side's symbol for each of the pair's that it does not share.
    pub own: BTreeMap<Symbol, Symbol>,
    entries: BTreeMap<ClaimId, Entries>,
    pub live: Vec<BTreeSet<Symbol>>,
    /// The symbols that it reads and never writes.
    pub constant: BTreeSet<Symbol>,
    /// By place, the conditions that choose among its steps.
    pub decisions: Vec<Vec<Term>>,
    /// By loop, what was found to be true of this side alone, once that has been looked for.
    pub invariants: BTreeMap<ClaimId, Vec<Term>>,
}

impl Side {
    /// Unless it `may_fail`, the runs that do are left out.
    pub fn new(
        program: &Program,
        own: BTreeMap<Symbol, Symbol>,
        observed: &[Symbol],
        may_fail: bool,
        terms: &mut Terms,
        budget: Budget,
    ) -> Result<Self, Spent> {
        let mut copier =
            Copier { program: program.clone(), own: &own, terms, entries: BTreeMap::new() };
        let program = Program { body: copier.copy(), ..copier.program };
        let (entries, mut flow) = (copier.entries, Flow::new(&program, terms, budget)?);
        let observed =
            BTreeSet::from_iter(observed.iter().map(|symbol| *own.get(symbol).unwrap_or(symbol)));
        if !may_fail {
            summary::leave_out_failures(&mut flow, terms);
        }
        summary::fold_temporaries(&mut flow, terms);
        let saved = entries.values().flat_map(|entries| entries.values().copied());
        let kept = terms.symbols(&Vec::from_iter(saved.chain(flow.heads().map(|own| own.1.guard))));
        let live = flow.live(observed.clone(), terms);
        summary::simplify(
            &mut flow,
            |to, symbol| live[to].contains(&symbol) || kept.contains(&symbol),
            terms,
        );
        summary::split_entries(&mut flow, terms);
        let live = flow.live(observed, terms);
        let constant = live[flow::START].difference(&program.written()).copied().collect();
        let decisions =
            (0..flow.steps.len()).map(|place| summary::decisions(&flow, place, terms)).collect();
        Ok(Side {
            program,
            flow,
            own,
            entries,
            live,
            constant,
            decisions,
            invariants: BTreeMap::new(),
        })
    }

    pub fn symbol(&self, symbol: Symbol) -> Symbol {
        *self.own.get(&symbol).unwrap_or(&symbol)
    }

    pub fn is_live(&self, place: Place, symbol: Symbol) -> bool {
        self.live[place].contains(&symbol)
    }

    /// The symbols that matter at `place` and may have changed on the way there.
    pub fn variables(&self, place: Place) -> impl Iterator<Item = Symbol> {
        self.live[place].difference(&self.constant).copied()
    }

    pub fn entries(&self, place: Place) -> Entries {
        self.flow.head(place).map(|head| self.entries[&head.entry].clone()).unwrap_or_default()
    }

    /// The symbols that hold values on entry.
    pub fn saved(&self) -> impl Iterator<Item = Term> {
        self.entries.values().flat_map(|entries| entries.values().copied())
    }

    /// The loops at and around `place`, and the last few before it.
    fn near(&self, place: Place) -> impl Iterator<Item = Place> {
        let earlier = self
            .flow
            .heads()
            .map(|(other, _)| other)
            .rev()
            .filter(move |&other| other < place || place == flow::END);
        let earlier =
            earlier.filter(move |&other| self.flow.around(place).all(|outer| outer != other));
        self.flow.around(place).chain(earlier.take(EARLIER_LOOPS))
    }

    pub fn invariants_near(&self, place: Place) -> impl Iterator<Item = Term> {
        self.near(place)
            .filter_map(|own| self.invariants.get(&self.flow.head(own)?.entry))
            .flatten()
            .copied()
    }

    pub fn entries_near(&self, place: Place) -> Vec<Entries> {
        self.near(place).map(|place| self.entries(place)).collect()
    }

    /// The symbols that an invariant at `place` may need. An earlier guard says why its loop ended.
    pub fn scope(&self, place: Place, terms: &Terms) -> impl Iterator<Item = Symbol> {
        let mut near: Vec<Term> = self
            .entries_near(place)
            .into_iter()
            .flat_map(|own| Vec::from_iter(own.values().copied()))
            .collect();
        near.extend(self.near(place).filter_map(|place| Some(self.flow.head(place)?.guard)));
        self.live[place].iter().chain(&self.constant).copied().chain(terms.symbols(&near))
    }

    /// A run from the pair's inputs, for so many visits.
    pub fn trace(&self, inputs: &Store, terms: &Terms, visits: usize, budget: Budget) -> Trace {
        let inputs = inputs.0.iter().map(|(&symbol, value)| (self.symbol(symbol), value.clone()));
        self.flow.trace(Store(inputs.collect()), terms, visits, true, budget)
    }
}

struct Copier<'a> {
    program: Program,
    own: &'a BTreeMap<Symbol, Symbol>,
    terms: &'a mut Terms,
    entries: BTreeMap<ClaimId, Entries>,
}

impl Copier<'_> {
    /// Changes the program's tables, and returns its new body.
    fn copy(&mut self) -> Vec<Statement> {
        let (own, mut program) = (self.own, std::mem::take(&mut self.program));
        let rename = |symbol: &mut Symbol| *symbol = *own.get(symbol).unwrap_or(symbol);
        program.symbols.iter_mut().for_each(rename);
        program.naturals =
            program.naturals.iter().map(|symbol| *own.get(symbol).unwrap_or(symbol)).collect();
        program.olds.iter_mut().for_each(|(_, now)| rename(now));
        for (symbol, value) in program.actions.iter_mut().flat_map(|action| &mut action.writes) {
            rename(symbol);
            value.iter_mut().for_each(|value| self.rename(value));
        }
        for claim in &mut program.claims {
            claim
                .parts
                .iter_mut()
                .map(|part| &mut part.condition)
                .chain([&mut claim.condition])
                .for_each(|condition| self.rename(condition));
        }
        program
            .precondition
            .iter_mut()
            .for_each(|precondition| self.rename(&mut precondition.condition));
        let body = std::mem::take(&mut program.body);
        self.program = program;
        self.block(body)
    }

    fn rename(&mut self, term: &mut Term) {
        if !self.own.is_empty() {
            let symbols = self.terms.symbols(&[*term]).into_iter();
            let images = symbols
                .filter_map(|symbol| Some((symbol, self.terms.symbol(*self.own.get(&symbol)?))));
            *term = self.terms.value_in(&images.collect(), *term);
        }
    }

    fn block(&mut self, block: Vec<Statement>) -> Vec<Statement> {
        let mut copy = Vec::new();
        for mut statement in block {
            match &mut statement {
                Statement::Assume(assumption) => self.rename(&mut assumption.condition),
                Statement::If(guard, ..) => {
                    guard.test.iter_mut().for_each(|test| self.rename(test))
                }
                Statement::Loop(parts) => {
                    parts.guard.test.iter_mut().for_each(|test| self.rename(test));
                    let (in_guard, mut written) = (
                        self.terms.symbols(parts.guard.test.as_slice()),
                        Vec::from_iter(parts.written(&self.program)),
                    );
                    written.retain(|&symbol| self.terms.sort_of(symbol) != Sort::Bool);
                    written.sort_by_key(|symbol| !in_guard.contains(symbol));
                    copy.push(self.save(
                        parts.entry,
                        parts.guard.span,
                        &written[..written.len().min(MOST_ENTRIES)],
                    ));
                }
                _ => {}
            }
            statement
                .blocks_mut()
                .into_iter()
                .for_each(|inner| *inner = self.block(std::mem::take(inner)));
            copy.push(statement);
        }
        copy
    }

    fn save(&mut self, entry: ClaimId, span: Span, symbols: &[Symbol]) -> Statement {
        let (mut writes, entries) = (Vec::new(), self.entries.entry(entry).or_default());
        for &symbol in symbols {
            let now = self.terms.symbol(symbol);
            let saved = self.terms.fresh_within(
                &format!("entry({})", self.terms.name(symbol)),
                self.terms.sort(now),
                self.terms.width(symbol),
            );
            self.program.symbols.push(saved);
            entries.insert_mut(symbol, self.terms.symbol(saved));
            writes.push((saved, Some(now)));
        }
        self.program.add_action(Action::added(writes, span, true))
    }
}
