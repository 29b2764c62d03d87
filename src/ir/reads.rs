//! Which values a program may still read.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use super::{Action, ClaimId, Concurrent, Program, Statement, Variable};
use crate::logic::{Symbol, Term, Terms};

type Live = BTreeSet<Symbol>;

impl Program {
    /// The variables whose initial values may matter.
    pub fn inputs(&self, terms: &Terms) -> Vec<&Variable> {
        let mut read = self.read_by(&self.body, terms);
        read.extend(self.olds.iter().map(|&(_, now)| now));
        read.extend(terms.symbols(self.precondition.map(|given| given.condition).as_slice()));
        let matters = |variable: &&Variable| variable.symbols().any(|own| read.contains(&own));
        self.variables.iter().filter(matters).collect()
    }

    /// For each loop, the symbols whose values may matter where its invariant holds.
    pub fn live_at_loops(&self, terms: &Terms) -> BTreeMap<ClaimId, Live> {
        let mut found = BTreeMap::new();
        self.live_before(&self.body, Live::new(), terms, &mut found);
        found
    }

    fn read_by(&self, block: &[Statement], terms: &Terms) -> Live {
        let mut reads =
            Reads { program: self, terms, assigned: IndexSet::new(), initial: Live::new() };
        reads.block(block);
        reads.initial
    }

    fn live_before(
        &self,
        block: &[Statement],
        mut live: Live,
        terms: &Terms,
        found: &mut BTreeMap<ClaimId, Live>,
    ) -> Live {
        for statement in block.iter().rev() {
            match statement {
                Statement::Act(action) => self
                    .action(*action)
                    .writes
                    .iter()
                    .for_each(|(symbol, _)| _ = live.remove(symbol)),
                Statement::If(_, yes, no) => {
                    let other = self.live_before(no, live.clone(), terms, found);
                    live = self.live_before(yes, live, terms, found);
                    live.extend(other);
                }
                _ => {}
            }
            live.extend(self.read_by(std::slice::from_ref(statement), terms));
            if let Statement::Loop(parts) = statement {
                let mut at_guard = self.live_before(&parts.second, live.clone(), terms, found);
                at_guard
                    .extend(live.iter().copied().chain(terms.symbols(parts.guard.test.as_slice())));
                self.live_before(&parts.first, at_guard, terms, found);
                found.insert(parts.entry, live.clone());
            }
        }
        live
    }
}

/// Finds the symbols that some path reads before it writes them.
struct Reads<'a> {
    program: &'a Program,
    terms: &'a Terms,
    assigned: IndexSet<Symbol>,
    initial: BTreeSet<Symbol>,
}

impl Reads<'_> {
    fn read(&mut self, term: Option<Term>) {
        self.initial.extend(
            self.terms
                .symbols(term.as_slice())
                .into_iter()
                .filter(|symbol| !self.assigned.contains(symbol)),
        );
    }

    /// Walks a block that may be skipped, and returns what it would have assigned.
    fn optional(&mut self, block: &[Statement]) -> IndexSet<Symbol> {
        let before = self.assigned.len();
        self.block(block);
        self.assigned.split_off(before)
    }

    fn block(&mut self, block: &[Statement]) {
        for statement in block {
            match statement {
                Statement::Act(action) => {
                    let writes = &self.program.action(*action).writes;
                    writes.iter().for_each(|&(_, value)| self.read(value));
                    let Action { effect, call, .. } = self.program.action(*action);
                    self.read(effect.as_ref().map(|effect| effect.relation));
                    call.iter()
                        .flat_map(|call| &call.arguments)
                        .for_each(|&argument| self.read(Some(argument)));
                    let axioms = self.program.axioms(self.program.action(*action));
                    axioms.iter().for_each(|axiom| self.read(Some(axiom.before)));
                    self.assigned.extend(writes.iter().map(|&(symbol, _)| symbol));
                }
                Statement::Check(claim) => self.read(Some(self.program.claim(*claim).condition)),
                Statement::Assume(assumption) => self.read(Some(assumption.condition)),
                Statement::If(guard, yes, no) => {
                    self.read(guard.test);
                    let (yes, no) = (self.optional(yes), self.optional(no));
                    self.assigned.extend(yes.intersection(&no));
                }
                Statement::Loop(parts) => {
                    self.read(Some(self.program.claim(parts.entry).condition));
                    self.block(&parts.first);
                    self.read(parts.guard.test);
                    self.optional(&parts.second);
                }
                Statement::Concurrent(Concurrent::Atomic(atomic)) => {
                    self.block(&atomic.checks);
                    self.read(atomic.guard.map(|guard| guard.condition));
                    self.block(&atomic.body);
                }
                Statement::Concurrent(Concurrent::Par(par)) => {
                    for promise in
                        par.branches.iter().flat_map(|own| [own.rely, own.guarantee]).flatten()
                    {
                        let related = self.program.related_by(promise, self.terms).into_iter();
                        self.initial
                            .extend(related.filter(|symbol| !self.assigned.contains(symbol)));
                    }
                    let assigned: Vec<Symbol> =
                        par.branches.iter().flat_map(|own| self.optional(&own.body)).collect();
                    self.assigned.extend(assigned);
                }
            }
        }
    }
}
