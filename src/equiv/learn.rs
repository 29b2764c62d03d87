//! Compares the traces of two programs with EQUIVKAT, and learns hypotheses from z3 on the way.
//!
//! If the traces that stop are the same, so are the outcomes: a program without choices has at most
//! one such trace from each state, and if it has none it never ends.

use std::collections::BTreeSet;

use super::Pair;
use crate::{
    base::{Budget, Source, Span, Spent, minimal},
    ir::Action,
    kat::{self, Bool, Exhausted, Expr, GuardedString, Side},
    logic::{Printer, Term, Terms},
    smt::Prover,
    vc::{
        Executor, Form, Reasoner, State,
        runs::{self, Exit, Letter, Letters},
    },
};

pub struct Traces<'a> {
    pub letters: Letters<'a>,
    sides: [Expr; 2],
    zeros: Vec<Expr>,
    /// Whether each program has every action of the other.
    pub share_actions: bool,
    pub axioms: usize,
    pub frames: usize,
    /// Each says that no run does this.
    lemmas: Vec<Vec<Event>>,
}

/// A test with a value, or an action.
#[derive(Clone, Copy)]
enum Event {
    Test(kat::Test, bool),
    Action(kat::Action),
}

/// A trace that only one side has, or `None` if they have the same.
pub type Comparison = Option<(Side, GuardedString)>;

impl<'a> Traces<'a> {
    pub fn new(pair: &'a Pair, terms: &'a mut Terms) -> Self {
        // The two have the same tables of actions and claims.
        let mut letters = Letters::new(&pair.programs[0], terms);
        let sides = stopping_traces(pair, &mut letters, &[Exit::Broken]);
        let [a, b] = sides.map(|side| letters.algebra.alphabet(&letters.algebra.parts([side])).1);
        let zeros = letters.axioms();
        Traces {
            letters,
            sides,
            share_actions: a == b,
            axioms: zeros.len(),
            zeros,
            frames: 0,
            lemmas: Vec::new(),
        }
    }

    pub fn compare(&mut self, budget: Budget) -> Result<Comparison, Exhausted> {
        kat::compare(&mut self.letters.algebra, &self.zeros, self.sides, budget)
    }

    /// Whether the traces are still the same with more ways to stop: a run that breaks an `assume`, or
    /// whose abstract action fails, is not one that never ends.
    pub fn agree_with(
        &mut self,
        exit: Exit,
        pair: &Pair,
        prover: &mut Prover,
        budget: Budget,
    ) -> bool {
        self.letters.actions_may_fail = exit == Exit::Broken;
        let sides = stopping_traces(pair, &mut self.letters, &[Exit::Broken, exit]);
        let lemmas = if pair.programs[0].is_abstract() { usize::MAX } else { super::MOST_LEMMAS };
        std::mem::replace(&mut self.sides, sides) == sides
            || self.compare(budget).is_ok_and(|found| {
                found.is_none_or(|(_, string)| self.learn(string, lemmas, prover, budget))
            })
    }

    /// Goes on from a trace of one side only, for at most `lemmas` hypotheses from z3. True if the
    /// sides turn out to have the same traces.
    pub fn learn(
        &mut self,
        mut string: GuardedString,
        lemmas: usize,
        prover: &mut Prover,
        budget: Budget,
    ) -> bool {
        while !budget.is_spent() {
            if !self.learn_frames(&string) {
                let lemma = (self.lemmas.len() < lemmas)
                    .then(|| self.impossible_part(&string, prover, budget));
                let Some(Ok(Some(lemma))) = lemma else { break };
                let algebra = &mut self.letters.algebra;
                let factor = |event: &Event| match *event {
                    Event::Action(action) => algebra.action(action),
                    Event::Test(test, holds) => {
                        let test: Bool = algebra.booleans.test(test);
                        algebra.test(if holds { test } else { !test })
                    }
                };
                let factors: Vec<Expr> = lemma.iter().map(factor).collect();
                self.zeros.push(algebra.product(&factors));
                self.lemmas.push(lemma);
            }
            match self.compare(budget) {
                Ok(None) => return true,
                Ok(Some((_, next))) => string = next,
                Err(_) => break,
            }
        }
        false
    }

    /// Where `string` changes a test by an action that writes nothing in it, says that it cannot.
    fn learn_frames(&mut self, string: &GuardedString) -> bool {
        let mut found = std::collections::BTreeSet::new();
        for (atoms, &action) in string.atoms.windows(2).zip(&string.actions) {
            let changed = atoms
                .concat()
                .into_iter()
                .filter(|test| atoms.iter().any(|atom| !atom.contains(test)));
            let is_untouched = |test: &kat::Test| {
                let read = self.letters.terms.symbols(&[self.letters.tests[test.0 as usize]]);
                read.into_iter().all(|symbol| !self.letter(action).writes(symbol))
            };
            found.extend(changed.filter(is_untouched).map(|test| (test, action)));
        }
        self.frames += found.len();
        found
            .iter()
            .for_each(|&(test, action)| self.zeros.extend(self.letters.commuting(test, action)));
        !found.is_empty()
    }

    fn letter(&self, action: kat::Action) -> &Letter {
        self.letters
            .actions
            .get_index(action.0 as usize)
            .map_or(&Letter::Stop(Exit::Broken), |(letter, _)| letter)
    }

    /// The shortest early stretch of `string` that no state can run, with only the tests that say so.
    fn impossible_part(
        &mut self,
        string: &GuardedString,
        prover: &mut Prover,
        budget: Budget,
    ) -> Result<Option<Vec<Event>>, Spent> {
        let letters: Vec<Letter> =
            string.actions.iter().map(|&action| self.letter(action).clone()).collect();
        let Letters { program, terms, tests, .. } = &mut self.letters;
        let mut reasoner = Reasoner::new(terms, prover, budget);
        let naturals: Vec<Term> = program
            .natural_bounds(reasoner.terms)
            .into_iter()
            .map(|bound| reasoner.terms.normal(bound))
            .collect();

        // What the tests from one position to another say of the state at the first.
        let literals = |reasoner: &mut Reasoner, first: usize, last: usize| {
            let (mut state, mut literals) = (State::any(Form::Normal), Vec::new());
            for (at, atom) in string.atoms.iter().enumerate().take(last + 1).skip(first) {
                for (test, &formula) in (0..).map(kat::Test).zip(tests.iter()) {
                    let (holds, value) =
                        (atom.contains(&test), reasoner.terms.normal_in(&state.values, formula));
                    literals.push((
                        at,
                        Event::Test(test, holds),
                        if holds { value } else { reasoner.terms.opposite(value) },
                    ));
                }
                let Some(Letter::Writes(writes, _)) = letters.get(at) else { continue };
                state = Executor::new(program, reasoner.terms)
                    .act(&state, &Action::new(writes.clone(), Span::default(), false));
            }
            literals
        };
        let conflict = |reasoner: &mut Reasoner, literals: &[(usize, Event, Term)]| {
            let mut start = State::any(Form::Normal);
            start.path = naturals.iter().copied().collect();
            let mut is_impossible =
                |some: &[(usize, Event, Term)], more: &[(usize, Event, Term)]| {
                    reasoner.budget.check()?;
                    let state =
                        some.iter().chain(more).try_fold(start.clone(), |state, literal| {
                            state.learn(reasoner.terms, literal.2)
                        });
                    Ok(state.is_none_or(|state| reasoner.rules_out(&state.path)))
                };
            if is_impossible(literals, &[])? {
                minimal(literals, is_impossible).map(Some)
            } else {
                Ok::<_, Spent>(None)
            }
        };

        let all = literals(&mut reasoner, 0, letters.len());
        let Some(mut core) = conflict(&mut reasoner, &all)? else { return Ok(None) };
        // A later start forgets the assignments before it, and so says more.
        let (mut first, last) = (0, core.last().map_or(0, |literal| literal.0));
        for later in [core.first().map_or(0, |literal| literal.0), last.saturating_sub(1), last] {
            if later > first {
                let mut some = literals(&mut reasoner, later, last);
                some.reverse();
                let Some(smaller) = conflict(&mut reasoner, &some)? else { break };
                (first, core) = (later, smaller);
            }
        }

        let last = core.iter().map(|literal| literal.0).max().unwrap_or(first);
        let events = (first..=last).flat_map(|at| {
            let tests = core.iter().filter(move |literal| literal.0 == at).map(|literal| literal.1);
            tests.chain((at < last).then(|| Event::Action(string.actions[at])))
        });
        Ok(Some(events.collect()))
    }

    /// The hypotheses from z3, as triples.
    pub fn lemmas(&mut self, source: &Source) -> Vec<String> {
        let Letters { terms, tests, actions, .. } = &mut self.letters;
        let mut show = |event: &Event, negated: bool| match *event {
            Event::Action(action) => Some(source.excerpt(actions[action.0 as usize]))
                .filter(|text| !text.is_empty())
                .unwrap_or("skip".into()),
            Event::Test(test, holds) => {
                let formula = tests[test.0 as usize];
                let formula = if holds != negated { formula } else { terms.negation(formula) };
                let formula = terms.readable(formula);
                Printer::show(terms, formula)
            }
        };
        let triple = |lemma: &Vec<Event>| {
            let Some((last, others)) = lemma.split_last() else { return "false".into() };
            let (before, body) = others.split_at(
                others.iter().take_while(|event| matches!(event, Event::Test(..))).count(),
            );
            let before: Vec<String> = before.iter().map(|event| show(event, false)).collect();
            let before = if before.is_empty() { "true".into() } else { before.join(" && ") };
            let body: Vec<String> = body
                .iter()
                .map(|event| {
                    if matches!(event, Event::Test(..)) { "assume " } else { "" }.to_owned()
                        + &show(event, false)
                })
                .collect();
            match body.is_empty() {
                true => format!("{before} -> {}", show(last, true)),
                false => format!("{{ {before} }} {} {{ {} }}", body.join("; "), show(last, true)),
            }
        };
        self.lemmas.iter().map(triple).collect()
    }
}

/// For each program, the traces that end or take one of `exits`.
fn stopping_traces(pair: &Pair, letters: &mut Letters, exits: &[Exit]) -> [Expr; 2] {
    let start = pair.programs.each_ref().map(|program| letters.precondition(program));
    pair.programs.each_ref().map(|program| {
        let runs = runs::block(letters, &program.body);
        let mut stopping = vec![runs.ending];
        for &exit in BTreeSet::from_iter(exits) {
            let leaving = [runs.by(exit), letters.letter(Letter::Stop(exit), Span::default())];
            stopping.push(letters.algebra.product(&leaving));
        }
        let stopping = letters.algebra.sum(&stopping);
        letters.algebra.product(&[&start[..], &[stopping]].concat())
    })
}
