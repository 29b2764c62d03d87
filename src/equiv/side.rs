//! One of the two programs, made ready to run beside the other.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
};

use crate::{
    base::{Budget, Span, Spent},
    infer::Entries,
    interp::{Ending, Machine, Moment, World, listed},
    ir::{Action, ClaimId, Program, Statement, Store},
    logic::{Role, Sort, Symbol, Term, Terms},
    vc::flow::{self, Flow, Place},
};

/// A loop saves the values on entry of this many of the symbols that it writes.
const MOST_ENTRIES: usize = 8;
/// An invariant may speak of the entries of this many loops that have ended.
const EARLIER_LOOPS: usize = 2;

/// The guards of loops that a run passed, and where it stopped, each with the state there.
pub type Trace = Vec<(Place, Store)>;

pub struct Side {
    /// With its own symbols, and with actions that save the values on entry to each loop.
    pub program: Program,
    pub flow: Flow,
    /// This side's symbol for each of the pair's that it does not share.
    pub own: BTreeMap<Symbol, Symbol>,
    entries: BTreeMap<ClaimId, Entries>,
    live: Vec<BTreeSet<Symbol>>,
    /// The symbols that it reads and never writes.
    constant: BTreeSet<Symbol>,
}

impl Side {
    pub fn new(
        program: &Program,
        own: BTreeMap<Symbol, Symbol>,
        observed: &[Symbol],
        terms: &mut Terms,
        budget: Budget,
    ) -> Result<Self, Spent> {
        let mut copier =
            Copier { program: program.clone(), own: &own, terms, entries: BTreeMap::new() };
        let program = Program { body: copier.copy(), ..copier.program };
        let (entries, flow) = (copier.entries, Flow::new(&program, terms, budget)?);
        let live = flow.live(
            observed.iter().map(|symbol| *own.get(symbol).unwrap_or(symbol)).collect(),
            terms,
        );
        let constant = live[flow::START].difference(&program.written()).copied().collect();
        Ok(Side { program, flow, own, entries, live, constant })
    }

    pub fn symbol(&self, symbol: Symbol) -> Symbol {
        *self.own.get(&symbol).unwrap_or(&symbol)
    }

    pub fn is_live(&self, place: Place, symbol: Symbol) -> bool {
        self.live[place].contains(&symbol)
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

    /// A run that makes up what is unspecified. It is empty if the inputs do not count.
    pub fn trace(&self, inputs: &Store, terms: &Terms, limits: (u64, Budget)) -> Trace {
        let places: BTreeMap<ClaimId, Place> =
            self.flow.heads().map(|(place, head)| (head.entry, place)).collect();
        // The copies of an inlined loop have one span, and the latest to have been entered is meant.
        let open = RefCell::new(BTreeMap::<Span, Place>::new());
        let mut probe = |entry, _: &dyn Fn() -> Store| {
            open.borrow_mut().extend(
                places.get(&entry).and_then(|&place| Some((self.flow.head(place)?.span, place))),
            );
        };
        let mut trace = Trace::new();
        let mut observer = |Moment { span, outcome, state, .. }: Moment| {
            trace.extend(outcome.and(open.borrow().get(&span)).map(|&place| (place, state())));
        };
        let inputs = Store(
            inputs.0.iter().map(|(&symbol, value)| (self.symbol(symbol), value.clone())).collect(),
        );
        let mut chooser = listed(&[]);
        let run = Machine::new(&self.program, terms, limits, &mut chooser)
            .deterministic(World::new(0))
            .inventive()
            .probed(&mut probe)
            .observed(&mut observer)
            .run(&inputs);
        match run.ending {
            Ending::Finished => trace.push((flow::END, run.state)),
            Ending::Failed => trace.push((flow::FAILED, run.state)),
            _ => {}
        }
        trace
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
            let saved = self.terms.fresh(
                &format!("entry({})", self.terms.name(symbol)),
                self.terms.sort(now),
                Role::Free,
            );
            self.program.symbols.push(saved);
            entries.insert_mut(symbol, self.terms.symbol(saved));
            writes.push((saved, Some(now)));
        }
        self.program.add_action(Action::added(writes, span, true))
    }
}
