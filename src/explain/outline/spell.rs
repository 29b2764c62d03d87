//! The proof's tests, spelled out as assertions. Each refers only to earlier ones.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{
    Context,
    conjuncts::{Assertion, Conjunct, formulas},
    frame::CutPoint,
    names::Names,
    results::Failures,
    strengthen,
};
use crate::{
    base::{Span, limits},
    ir::{ActionId, ClaimId, Effect, Keyword, Loop, Program},
    logic::{Op, Symbol, Term, Terms, Tidier, assuming},
    smt::Prover,
    vc::{
        Proof, Skeleton, State,
        skeleton::{Predicate, Rule, TestId},
    },
};

#[derive(Default)]
pub struct Spelled {
    pub assertion: Assertion,
    /// If that is not a weakest precondition: what of it is left on the other side of the step.
    pub kept: Option<Assertion>,
}

pub struct Speller<'s> {
    pub context: &'s Context<'s>,
    pub program: &'s Program,
    pub terms: &'s mut Terms,
    pub skeleton: &'s Skeleton,
    pub reached: &'s [Option<State>],
    pub failures: Failures,
    pub prover: Prover,
    pub tidier: Tidier,
    pub names: Names,
    /// By invariant, the tests that must follow from it: one for each pass of the VCGen.
    pub heads: FxHashMap<ClaimId, Vec<TestId>>,
    /// By the test for what a loop keeps: that loop, and its head in the same pass.
    pub loops: FxHashMap<TestId, (&'s Loop, TestId)>,
    pub rows: FxHashMap<TestId, strengthen::Row>,
    /// For a program that was proved without invariants, the weakest ones.
    pub invariants: Option<FxHashMap<ClaimId, Assertion>>,
    /// By test, as far as it has got.
    pub spelled: Vec<Spelled>,
    /// By cut point, the proved conjuncts for which no frame was found.
    pub unworded: IndexSet<(Span, Term)>,
    /// Whether some assertion is stronger than its test, and not yet known to hold.
    pub is_tentative: bool,
    /// Roughly, of all that has been spelled.
    pub size: usize,
}

impl<'s> Speller<'s> {
    pub fn new(
        context: &'s Context,
        proof: &'s Proof,
        terms: &'s mut Terms,
        failures: Failures,
    ) -> Self {
        let Proof { program, skeleton, reached, .. } = proof;
        let by_entry: FxHashMap<_, _> =
            program.loops().into_iter().map(|own| (own.entry, own)).collect();
        let (mut heads, mut loops) = (FxHashMap::<_, Vec<_>>::default(), FxHashMap::default());
        for hypothesis in &skeleton.hypotheses {
            let Rule::Consequence(Some(claim)) = hypothesis.rule else { continue };
            heads.entry(claim).or_default().push(hypothesis.after);
            if let [(kept, _), _] = hypothesis.before[..] {
                loops.insert(kept, (by_entry[&claim], hypothesis.after));
            }
        }
        Speller {
            context,
            program,
            names: Names::new(program, terms, context.source),
            terms,
            skeleton,
            reached,
            failures,
            prover: Prover::default(),
            tidier: Tidier::default(),
            heads,
            loops,
            rows: strengthen::rows(skeleton),
            invariants: None,
            spelled: Vec::new(),
            unworded: IndexSet::new(),
            is_tentative: false,
            size: 0,
        }
    }

    pub fn of(&self, test: TestId) -> Assertion {
        self.spelled[test.0].assertion.clone()
    }

    /// Spells the tests before `end`.
    pub fn spell_up_to(&mut self, end: TestId) {
        while self.spelled.len() < end.0 {
            let test = TestId(self.spelled.len());
            if self.size > limits::OUTLINE_NODES {
                self.spelled.push(Spelled::default());
            } else if !self.strengthen_row(test) {
                let spelled = self.spell(test);
                self.spelled.push(spelled);
            }
        }
    }

    pub fn spell(&mut self, test: TestId) -> Spelled {
        let assertion = match self.skeleton.predicates[test.0] {
            Predicate::Entry => Vec::new(),
            Predicate::Formula(formula) => self.all([formula]),
            Predicate::Before(action, next) => return self.before(test, action, self.of(next)),
            Predicate::Check(claim, next) => self.checked(test, claim, next),
            Predicate::Given(assumption, next) => {
                let weakest = self.given(assumption.condition, &self.of(next));
                self.abbreviated(weakest)
            }
            Predicate::Branch(guard, yes, no) => {
                let weakest = self.branch(guard.test, self.of(yes), self.of(no));
                if guard.keyword == Keyword::While { weakest } else { self.abbreviated(weakest) }
            }
            Predicate::Kept(ref written) => self.loop_frame(test, written),
        };
        Spelled { assertion, kept: None }
    }

    pub fn claimed(&self, id: ClaimId) -> Assertion {
        let found = self.invariants.as_ref().and_then(|invariants| invariants.get(&id)).cloned();
        let parts = self.program.claim(id).parts.iter().enumerate().map(|(at, part)| {
            let failed = Some((id, at)).filter(|part| self.failures.contains_key(part));
            Conjunct { formula: part.condition, failed: failed.into_iter().collect() }
        });
        found.unwrap_or_else(|| self.all(parts))
    }

    fn checked(&mut self, test: TestId, id: ClaimId, next: TestId) -> Assertion {
        let (claim, claimed, mut after) = (self.program.claim(id), self.claimed(id), self.of(next));
        if claim.cuts && self.loops.get(&next).is_none_or(|(parts, _)| parts.entry != id) {
            let cut = CutPoint { test, span: claim.span, written: None };
            after = self.frame(&cut, &[(claimed.clone(), after)]).0;
        } else if claim.is_fatal() {
            // Code that reads `a[i]` three times should not make an assertion say so three times.
            let known = formulas(&claimed);
            for own in after.iter_mut().filter(|own| !known.contains(&own.formula)) {
                own.formula = assuming(self.terms, &known, own.formula);
            }
            // Only the first check of a statement is printed, and all would take the square.
            if let Predicate::Check(other, _) = self.skeleton.predicates[next.0]
                && self.program.claim(other).is_fatal()
            {
                self.spelled[next.0] = Spelled::default();
            }
        }
        let both = self.all([claimed, after].concat());
        if claim.cuts || claim.is_prelude() || next == Skeleton::TRUE {
            both
        } else {
            self.abbreviated(both)
        }
    }

    /// An assertion cannot say "for all values of `x`" of an array, so what an action chooses
    /// freely makes it a cut point.
    fn before(&mut self, test: TestId, id: ActionId, after: Assertion) -> Spelled {
        let action = self.program.action(id);
        let written: BTreeSet<Symbol> = action.writes.iter().map(|write| write.0).collect();
        let cut = CutPoint { test, span: action.span, written: Some(&written) };
        let is_havoc = !action.is_skip() && action.writes.iter().all(|write| write.1.is_none());
        let is_new = action.allocated(self.terms).is_some();
        let (assertion, kept) = if action.stands_for.is_some() {
            self.before_abstract(&cut, action, after)
        } else if action.effect.is_some() || is_new || is_havoc && self.invariants.is_none() {
            let (promise, mut frame) = (self.promise(id), after.clone());
            // What a call leaves alone may still be known only from its promise.
            frame.retain(|own| self.survives(&cut, own.formula));
            frame.retain(|own| action.effect.is_none() || self.holds(test, own.formula));
            let (more, _) = self.frame(&cut, &[([&frame[..], &promise].concat(), after)]);
            let frame = self.all([frame, more].concat());
            match self.names.save(id, action.span, self.terms) {
                Some(save) => (self.assigned(&save, frame.clone()), Some(frame)),
                None => (frame.clone(), Some(frame)),
            }
        } else if action.is_skip() {
            (after, None)
        } else {
            (self.assigned(action, after), None)
        };
        Spelled { assertion: self.abbreviated(assertion), kept }
    }

    /// What is known after a new array is made, or after a call, of the results and the saved arguments.
    pub fn promise(&mut self, id: ActionId) -> Assertion {
        let action = self.program.action(id);
        let Some(Effect { relation, outcomes }) = &action.effect else {
            let is_kept = |value| {
                self.terms
                    .symbols(&[value])
                    .iter()
                    .all(|own| action.writes.iter().all(|write| write.0 != *own))
            };
            let lengths = action.writes.iter().filter_map(|own| {
                Some([self.terms.symbol(own.0), own.1.filter(|&value| is_kept(value))?])
            });
            let lengths =
                Vec::from_iter(lengths.filter(|_| action.allocated(self.terms).is_some()));
            let equations =
                Vec::from_iter(lengths.iter().map(|sides| self.terms.app(Op::Eq, sides)));
            return self.all(equations);
        };
        let saved = self.names.saves.get(&id).into_iter().flatten().map(|&(copy, now)| (now, copy));
        let (terms, renamed) = (&mut *self.terms, saved.chain(outcomes.iter().copied()));
        let (from, to): (Vec<_>, Vec<_>) = renamed.map(|own| (own.0, terms.symbol(own.1))).unzip();
        let promise = terms.instantiate(*relation, &from, &to);
        self.all([promise])
    }
}
