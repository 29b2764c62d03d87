//! Invariants for the loops of one program, in stages from the cheap to the dear.
//!
//! Each stage weakens a guess from real runs until it is inductive, and adds it to what is known.
//! The result is only a proposal: the verifier proves it as if the user had written it.

mod candidates;
mod clauses;
mod measure;
mod samples;
mod site;
mod trim;
mod vocabulary;
mod wording;

use std::{collections::BTreeSet, time::Duration};

use rustc_hash::FxHashSet;

use self::{
    clauses::{Filling, Head, System},
    site::Site,
    vocabulary::Speller,
};
use super::{Clues, Guess, Late, Reasoner, Vocabulary, weaken};
use crate::{
    ir::{Loop, PartId, Program, Store},
    logic::{Op, Term, Value},
    smt::{Obligation, Outcome},
};

/// Of samples for polynomials. Too few fit equations by chance, and z3 is slow to rule those out.
const ROUNDS_FOR_PRODUCTS: usize = 4;
const MOST_LEADS: usize = 4;
const FOR_A_LEAD: Duration = Duration::from_millis(150);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// The candidates, linear equations, bounds and remainders.
    Plain,
    /// The same, under each condition of the program.
    Phases,
    /// Equations of degree 2.
    Squares,
    /// Equations of degree 3.
    Cubes,
    /// What z3's engine for Horn clauses proposes.
    Horn,
    /// Bounds on all sums and differences, under each condition.
    Wide,
}

/// The start of a run that may break a goal, as far as the invariants can tell.
pub struct Lead {
    pub state: Store,
    /// What `havoc` chooses.
    pub choices: Vec<Value>,
}

/// That a clause gives its goal, or else this conjunct of its hole.
#[derive(Clone, Copy)]
struct Duty {
    clause: usize,
    conjunct: Option<Term>,
    /// Whether z3 may work on products, which is slow when the answer is no.
    needs_products: bool,
}

pub struct Search<'p> {
    program: &'p Program,
    system: System<'p>,
    sites: Vec<Site>,
    clues: Clues,
    strict: bool,
    known: Filling,
    /// The goals that what is known does not prove, and those that it does.
    pub open: BTreeSet<PartId>,
    met: BTreeSet<PartId>,
}

impl<'p> Search<'p> {
    pub fn new(
        program: &'p Program,
        loops: &[&'p Loop],
        strict: bool,
        reasoner: &mut Reasoner,
    ) -> Option<Self> {
        reasoner.is_wary = true;
        let system = System::new(program, loops, strict, reasoner)?;
        let (mut samples, mut sites) =
            (samples::collect(program, 1, reasoner.terms, reasoner.deadline), Vec::new());
        for (at, parts) in loops.iter().enumerate() {
            reasoner.in_time().ok()?;
            let mut site = Site::new(
                program,
                &system,
                at,
                samples.remove(&parts.entry).unwrap_or_default(),
                reasoner,
            );
            candidates::propose(program, &system, at, &mut site, reasoner);
            sites.push(site);
        }
        let mut clues = Clues::default();
        clues.read(program, Vec::new(), reasoner);
        for (at, site) in sites.iter().enumerate().rev() {
            let balanced = site.balanced(&system, at, &clues.forms, reasoner);
            clues.forms.extend(balanced);
        }
        let goal = |clause: &clauses::Clause| {
            if let Head::Goal(part) = clause.head { Some(part) } else { None }
        };
        let open = system.clauses.iter().filter_map(goal).collect();
        Some(Search {
            program,
            system,
            sites,
            clues,
            strict,
            known: vec![Vec::new(); loops.len()],
            open,
            met: BTreeSet::new(),
        })
    }

    /// In the order in which they are likely to help.
    pub fn stages(&self, reasoner: &mut Reasoner) -> [Stage; 6] {
        use Stage::*;
        let goals = self.system.clauses.iter().filter(|clause| clause.head.hole().is_none());
        let goals: Vec<Term> = goals.map(|clause| reasoner.normal(clause.conclusion)).collect();
        let is_curved = |part| {
            reasoner.terms.is_nonlinear(part)
                || matches!(reasoner.terms.as_app(part), Some((Op::Call(_), _)))
        };
        if reasoner.terms.subterms(&goals).into_iter().any(is_curved) {
            [Plain, Squares, Cubes, Phases, Wide, Horn]
        } else {
            [Plain, Phases, Squares, Horn, Wide, Cubes]
        }
    }

    pub fn advance(&mut self, stage: Stage, reasoner: &mut Reasoner) -> Result<(), Late> {
        if stage == Stage::Squares {
            self.sample_more(reasoner);
        }
        let guesses = if stage == Stage::Horn {
            self.horn(reasoner).unwrap_or_default()
        } else {
            let guess = |at: usize| {
                reasoner.in_time()?;
                let (hole, site, known) =
                    (&self.system.holes[at], &self.sites[at], &self.known[at]);
                Ok(Speller { hole, site, clues: &self.clues, known, strict: self.strict, reasoner }
                    .guess(stage))
            };
            (0..self.sites.len()).map(guess).collect::<Result<_, _>>()?
        };
        if !guesses.is_empty() {
            self.known = self.inductive(guesses, reasoner)?;
        }
        let known = self.known.clone();
        for part in self.open.clone() {
            let own: Vec<usize> = self.clauses_of(part).collect();
            if own.into_iter().all(|at| {
                self.holds(
                    Duty { clause: at, conjunct: None, needs_products: true },
                    &known,
                    reasoner,
                )
                .unwrap_or(false)
            }) {
                self.met.extend(self.open.take(&part));
            }
        }
        Ok(())
    }

    /// The new states come last, since a feature is chosen by its values in the first, small ones.
    fn sample_more(&mut self, reasoner: &Reasoner) {
        let deadline = reasoner.deadline.share(4);
        let mut more =
            samples::collect(self.program, ROUNDS_FOR_PRODUCTS, reasoner.terms, deadline);
        for (site, hole) in self.sites.iter_mut().zip(&self.system.holes) {
            site.samples.states.extend(more.remove(&hole.parts.entry).unwrap_or_default().states);
        }
    }

    fn clauses_of(&self, goal: PartId) -> impl Iterator<Item = usize> {
        (0..self.system.clauses.len())
            .filter(move |&at| self.system.clauses[at].head == Head::Goal(goal))
    }

    /// What is known, with as much of the guesses as every clause preserves.
    fn inductive(
        &mut self,
        mut guesses: Vec<Guess>,
        reasoner: &mut Reasoner,
    ) -> Result<Filling, Late> {
        let filled = |known: &[Term], guess: &Guess, reasoner: &mut Reasoner| {
            let guessed = guess.conjuncts(reasoner).into_iter().map(|conjunct| conjunct.formula);
            Vec::from_iter(indexmap::IndexSet::<Term>::from_iter(
                known.iter().copied().chain(guessed),
            ))
        };
        let mut filling: Filling = self
            .known
            .iter()
            .zip(&guesses)
            .map(|(known, guess)| filled(known, guess, reasoner))
            .collect();
        let mut stale: BTreeSet<usize> = (0..self.system.clauses.len()).collect();
        while let Some(at) = stale.pop_first() {
            let Some(hole) = self.system.clauses[at].head.hole() else { continue };
            let Some(state) = self.system.state(at, &filling, reasoner) else { continue };
            let (mut proved, mut changed) =
                (FxHashSet::from_iter(self.known[hole].iter().copied()), false);
            while weaken(&mut guesses[hole], &state, &mut proved, reasoner)? {
                changed = true;
            }
            if changed {
                filling[hole] = filled(&self.known[hole], &guesses[hole], reasoner);
                let clauses = self.system.clauses.iter().enumerate();
                stale.extend(
                    clauses.filter(|(_, clause)| clause.premises.contains(&hole)).map(|(at, _)| at),
                );
            }
        }
        Ok(filling)
    }

    fn holds(
        &mut self,
        duty: Duty,
        filling: &Filling,
        reasoner: &mut Reasoner,
    ) -> Result<bool, Late> {
        reasoner.in_time()?;
        let Some(state) = self.system.state(duty.clause, filling, reasoner) else {
            return Ok(true);
        };
        let goal = reasoner.value(
            &state.values,
            duty.conjunct.unwrap_or(self.system.clauses[duty.clause].conclusion),
        );
        Ok(reasoner.proves_plainly(&state.facts, goal, duty.needs_products))
    }

    fn horn(&mut self, reasoner: &mut Reasoner) -> Option<Vec<Guess>> {
        let relations: Vec<Term> = self.system.holes.iter().map(|hole| hole.call).collect();
        let is_simple =
            |&conjunct: &Term| !matches!(reasoner.terms.as_app(conjunct), Some((Op::Or, _)));
        let helped = |(known, &relation): (&Vec<Term>, &Term)| {
            known.iter().copied().filter(is_simple).chain([relation]).collect()
        };
        let filling: Filling = self.known.iter().zip(&relations).map(helped).collect();
        let mut clauses = Vec::new();
        for at in 0..self.system.clauses.len() {
            let clauses::Clause { head, conclusion, .. } = self.system.clauses[at];
            if !matches!(head, Head::Goal(part) if !self.open.contains(&part)) {
                clauses.push((self.system.facts(at, &filling, reasoner), conclusion));
            }
        }
        let answers = reasoner.prover.solve_horn(
            reasoner.terms,
            &clauses,
            &relations,
            reasoner.deadline.share(2),
        )?;
        let guess = |answer| {
            let answer = reasoner.normal(answer);
            Guess::new(Vocabulary {
                candidates: reasoner.terms.conjuncts(answer),
                ..Vocabulary::default()
            })
        };
        Some(answers.into_iter().map(guess).collect())
    }

    /// Counterexamples to the open goals that what is known allows.
    pub fn leads(&mut self, reasoner: &mut Reasoner) -> Vec<Lead> {
        let open: Vec<usize> =
            self.open.iter().flat_map(|&part| self.clauses_of(part)).take(MOST_LEADS).collect();
        let lead = |at: usize| {
            let assumptions = self.system.facts(at, &self.known, reasoner);
            let obligation = Obligation {
                assumptions,
                goal: self.system.clauses[at].conclusion,
                of_runs: true,
                hidden: None,
            };
            let Outcome::Counterexample(model) = reasoner.prover.prove(
                reasoner.terms,
                &obligation,
                reasoner.deadline.within(FOR_A_LEAD),
            ) else {
                return None;
            };
            let choices = self
                .system
                .choices
                .iter()
                .filter_map(|choice| model.0.get(choice).cloned())
                .collect();
            Some(Lead { state: Store(model.0), choices })
        };
        open.into_iter().filter_map(lead).collect()
    }
}
