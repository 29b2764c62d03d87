//! Frames. At a cut point the verifier keeps all that it knows; an outline prints what is needed.
//!
//! For sequential programs, every question to the solver goes through [`Speller::follows`].

use std::{collections::BTreeSet, convert::Infallible};

use super::{
    Validity,
    conjuncts::{Assertion, Conjunct, by_result, formulas},
    facts::Facts,
    spell::Speller,
};
use crate::{
    base::{Span, Work, minimal, tuning},
    ir::{Keyword, Loop},
    logic::{Op, Sort, Symbol, Term},
    smt::{Obligation, Outcome},
    vc::skeleton::{Predicate, TestId},
};

/// Of the atoms of a goal, this many are tried as facts to keep.
const MOST_ATOMS: usize = 16;

/// What is known, and what must follow.
pub type Implication = (Assertion, Assertion);

/// A place where the strict reading forgets.
pub struct CutPoint<'c> {
    /// The test before it.
    pub test: TestId,
    pub span: Span,
    /// `None` for an assertion of the user's.
    pub written: Option<&'c BTreeSet<Symbol>>,
}

impl Speller<'_> {
    pub fn follows(&mut self, known: &[Term], goal: Term, effort: Work) -> bool {
        let is_plain = goal == Term::TRUE || known.contains(&goal);
        if is_plain || self.context.budget.is_spent() {
            return is_plain;
        }
        let obligation = Obligation::on_states(self.terms, known.to_vec(), goal, None);
        let (terms, budget) = (&mut *self.terms, self.context.budget.within(effort));
        match effort {
            tuning::GLANCE => self.prover.proves_quickly(terms, &obligation, budget),
            _ => matches!(self.prover.prove(terms, &obligation, effort, budget), Outcome::Proved),
        }
    }

    /// A few of `candidates` that give `goal` together with `known`, if all of them do.
    pub fn select(
        &mut self,
        known: &[Term],
        candidates: &[Term],
        goal: Term,
        effort: Work,
    ) -> Option<Vec<Term>> {
        let mut suffices = |chosen: &[Term], more: &[Term]| {
            Ok::<_, Infallible>(self.follows(&[known, chosen, more].concat(), goal, effort))
        };
        let is_enough = !candidates.is_empty() && suffices(&[], candidates) == Ok(true);
        is_enough.then(|| minimal(candidates, suffices).ok())?
    }

    /// Whether `formula` holds after the cut point if it did before.
    pub fn survives(&self, cut: &CutPoint, formula: Term) -> bool {
        cut.written.is_none_or(|written| {
            self.terms.symbols(&[formula]).iter().all(|own| !written.contains(own))
        })
    }

    /// The verifier's result for the claims that `conjunct` comes from.
    pub fn validity(&self, conjunct: &Conjunct) -> Validity {
        conjunct.failed.iter().map(|part| self.failures[part].validity).max().unwrap_or_default()
    }

    /// Lists of facts that could be kept for `goals`. Each is longer and uglier than the last.
    fn candidates(&mut self, cut: &CutPoint, goals: &[Term]) -> Vec<Vec<Term>> {
        let Facts { plain, historic, quantified } = self.facts(cut.test, cut.written);
        let terms = &*self.terms;
        let is_atom = |&part: &Term| {
            let is_compound = matches!(terms.as_app(part), Some((Op::And | Op::Not, _)));
            terms.sort(part) == Sort::Bool && !is_compound && terms.loose(part).is_empty()
        };
        let atoms = terms.subterms(goals).into_iter().filter(is_atom);
        let mut atoms: Vec<Term> =
            atoms.filter(|&atom| self.survives(cut, atom)).take(MOST_ATOMS).collect();
        let is_reached = plain != [Term::FALSE];
        atoms.retain(|&atom| is_reached && !plain.contains(&atom) && self.holds(cut.test, atom));

        let mut lists = vec![[plain, atoms, historic].concat()];
        if cut.written.is_some() && !quantified.is_empty() {
            lists.push([&lists[0][..], &quantified].concat());
        }
        lists
    }

    /// The facts to add on the left of each implication, and whether they give all on the right.
    pub fn frame(&mut self, cut: &CutPoint, implications: &[Implication]) -> (Assertion, bool) {
        let goals: Vec<Term> = implications.iter().flat_map(|own| formulas(&own.1)).collect();
        let (mut frame, mut candidates, mut is_enough) = (Assertion::new(), None, true);
        for (known, goals_here) in implications {
            let mut known = formulas(&[&known[..], &frame].concat());
            // What was proved may rest on what failed.
            for goal in by_result(goals_here).into_iter().rev().flatten() {
                // What the verifier left open stays open.
                let is_open = self.validity(&goal) == Validity::Unknown;
                let mut search = |effort| {
                    if self.follows(&known, goal.formula, effort) {
                        return Some(Vec::new());
                    }
                    let lists = candidates.get_or_insert_with(|| self.candidates(cut, &goals));
                    lists.iter().find_map(|list| self.select(&known, list, goal.formula, effort))
                };
                // Most questions have the answer no, so they get a cheap try first.
                let facts = [tuning::GLANCE, tuning::CONDITION]
                    .into_iter()
                    .filter(|_| !is_open)
                    .find_map(&mut search);
                known.extend(facts.iter().flatten().chain([&goal.formula]));
                match facts {
                    Some(facts) => frame.extend(facts.into_iter().map(Conjunct::from)),
                    // What this place cannot have changed is asked of the statements before it.
                    None if self.survives(cut, goal.formula) => frame.push(goal),
                    None if !goal.failed.is_empty() => is_enough = false,
                    // With nothing to keep, this is the very condition that the verifier proved.
                    None if !self.is_tentative
                        && candidates.iter().flatten().all(Vec::is_empty) => {}
                    None => {
                        self.unworded.insert((cut.span, goal.formula));
                        is_enough = false;
                    }
                }
            }
        }
        self.size += frame.len();
        (frame, is_enough)
    }

    /// That the invariant gives the guard a value, gives what the body needs, and gives what is
    /// needed after the loop. For a loop that tests last, the second is all.
    pub fn implications(&mut self, parts: &Loop, heads: &[TestId]) -> [Implication; 3] {
        let (is_while, predicates) =
            (parts.guard.keyword == Keyword::While, &self.skeleton.predicates);
        let [mut checks, mut body, mut after] = [const { Vec::new() }; 3];
        for mut test in heads.iter().copied() {
            while let Predicate::Check(claim, next) = predicates[test.0]
                && is_while
            {
                checks.extend(self.claimed(claim));
                test = next;
            }
            if let (Predicate::Given(_, next), Some(_)) = (&predicates[test.0], parts.range) {
                test = *next;
            }
            match predicates[test.0] {
                Predicate::Branch(_, yes, no) if is_while => {
                    body.extend(self.of(yes));
                    after.extend(self.of(no));
                }
                _ => body.extend(self.of(test)),
            }
        }
        let invariant = self.claimed(parts.entry);
        let [again, done] = self.outcomes(parts, &[&invariant[..], &checks].concat());
        [(invariant, checks), (again, body), (done, after)]
    }

    pub fn loop_frame(&mut self, kept: TestId, written: &BTreeSet<Symbol>) -> Assertion {
        let Some(&(parts, head)) = self.loops.get(&kept) else { return Vec::new() };
        if self.invariants.is_some() {
            self.find_invariant(parts, head, kept);
            return Vec::new();
        }
        // The state from before the invariant is claimed: a false one would make it say anything.
        let test = match self.skeleton.predicates.get(kept.0 + 1) {
            Some(&Predicate::Check(id, _)) if id == parts.entry => TestId(kept.0 + 1),
            _ => kept,
        };
        let cut = CutPoint { test, span: parts.guard.span, written: Some(written) };
        let mut implications = self.implications(parts, &[head]);
        // A failure that a `repeat` has no part in is asked of what comes before, without the guard.
        for goal in implications[1].1.iter_mut().filter(|_| parts.guard.keyword != Keyword::While) {
            if let Some((Op::Implies, &[_, unguarded])) = self.terms.as_app(goal.formula)
                && self.validity(goal) == Validity::Invalid
                && self.survives(&cut, unguarded)
            {
                goal.formula = unguarded;
            }
        }
        self.frame(&cut, &implications).0
    }

    /// `known` and what is known besides as an iteration starts, and as the guard ends the loop.
    pub fn outcomes(&mut self, parts: &Loop, known: &[Conjunct]) -> [Assertion; 2] {
        let Some(range) = parts.range else {
            return self
                .cases(known, parts.guard.test.filter(|_| parts.guard.keyword == Keyword::While));
        };
        range.map(|own| {
            let own = self.tidier.tidy(self.terms, own);
            self.all(known.iter().cloned().chain([own.into()]))
        })
    }

    /// `known` and the test, and `known` and its negation.
    pub fn cases(&mut self, known: &[Conjunct], test: Option<Term>) -> [Assertion; 2] {
        let cases = [test, test.map(|test| self.apply(Op::Not, &[test]))];
        cases.map(|case| self.all(known.iter().cloned().chain(case.map(Conjunct::from))))
    }
}
