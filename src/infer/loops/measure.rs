//! Measures for loops, from what is known of them.

use indexmap::IndexSet;
use itertools::Itertools;

use super::{Inference, clauses::Head};
use crate::{
    infer::ranking::{self, Measure, Template, Transition},
    ir::{Provenance, Statement},
    logic::{Op, Sort, Term, Terms},
    vc::Reasoner,
};

const MOST_FEATURES: usize = 12;
/// Of the tests that a measure may depend on: those tried alone, and those tried all at once.
const MOST_TESTS: [usize; 2] = [20, 3];

impl Inference<'_> {
    /// A measure that falls in each iteration of a loop, which `with_cases` may be made of `if`s. The
    /// error is the likeliest one.
    pub fn measure(
        &mut self,
        at: usize,
        with_cases: bool,
        reasoner: &mut Reasoner,
    ) -> Result<Measure, Measure> {
        let (conditions, guesses) =
            (self.conditions(at, reasoner.terms), self.guesses(at, reasoner.terms));
        let transitions = self.transitions(at, reasoner.terms);
        let template =
            |_: &[usize], _, terms: &mut Terms| Template::over(guesses.clone(), &[], terms);
        let guessed = (!with_cases)
            .then(|| ranking::synthesise(&transitions, template, Reasoner::proves, reasoner).ok());
        let found =
            guessed.flatten().map(|mut own| own.remove(&0).unwrap_or_default()).or_else(|| {
                let (features, transitions) = (
                    self.features(at, &conditions, reasoner.terms),
                    ranking::convex(&transitions, reasoner),
                );
                let splits = if with_cases {
                    self.splits(at, &conditions, reasoner.terms)
                } else {
                    Vec::new()
                };
                let mut splits = [Vec::new()].into_iter().chain(splits);
                splits
                    .find_map(|tests| ranking::by_cases(&transitions, &tests, &features, reasoner))
            });
        let found = found.map(|own| self.clamped(at, own, reasoner));
        let or_zero =
            |measure: Measure| if measure.is_empty() { vec![Term::ZERO] } else { measure };
        found.map(or_zero).ok_or_else(|| or_zero(guesses.into_iter().next().unwrap_or_default()))
    }

    /// One number must be at least 0 even in an iteration that an `assume` then rules out.
    fn clamped(&self, at: usize, measure: Measure, reasoner: &mut Reasoner) -> Measure {
        let parts = self.system.holes[at].parts;
        let is_written = |own: &&Statement| matches!(own, Statement::Assume(own) if own.provenance == Provenance::Written);
        let ([only], true) = (&measure[..], parts.statements().iter().any(is_written)) else {
            return measure;
        };
        let (is_natural, one) =
            (reasoner.terms.app(Op::Ge, &[*only, Term::ZERO]), reasoner.terms.int(1));
        if reasoner
            .proves(&self.known[at].iter().copied().chain(parts.guard.test).collect(), is_natural)
        {
            return measure;
        }
        let next = reasoner.terms.apply(Op::Add, &[*only, one]);
        let next = reasoner.terms.readable_sum(next);
        vec![reasoner.terms.app(Op::Ite, &[is_natural, next, Term::ZERO])]
    }

    fn transitions(&mut self, at: usize, terms: &mut Terms) -> Vec<Transition> {
        let mut transitions = Vec::new();
        for clause in 0..self.system.clauses.len() {
            if self.system.clauses[clause].head == Head::Preserved(at) {
                let iteration = self.system.iteration(clause, &self.known, terms);
                transitions.extend(iteration.map(|(before, after)| Transition {
                    ends: (0, 0),
                    before,
                    after,
                }));
            }
        }
        transitions
    }

    /// Those of the branches in the loop, and the flags that it sets.
    fn conditions(&self, at: usize, terms: &Terms) -> Vec<Term> {
        let hole = &self.system.holes[at];
        let branch = |own: &Statement| match own {
            Statement::If(guard, ..) => guard.test.or(own.as_arm().map(|arm| arm.0.condition)),
            _ => None,
        };
        let flags = hole.written.iter().map(|&own| terms.symbol(own));
        let branches = hole.parts.statements().into_iter().filter_map(branch);
        branches.chain(flags.filter(|&own| terms.sort(own) == Sort::Bool)).collect()
    }

    fn guesses(&self, at: usize, terms: &mut Terms) -> Vec<Measure> {
        let hole = &self.system.holes[at];
        let mut sources = Vec::from_iter(hole.parts.guard.test);
        sources.extend(self.sites[at].changed());
        sources.push(self.program.claim(hole.parts.entry).condition);
        sources.extend(self.conditions(at, terms));
        let is_usable =
            |terms: &Terms, own| hole.can_say(terms, own) && hole.is_changed(terms, own);
        let mut guesses = ranking::candidates(terms, &sources, is_usable);
        // The synthesiser makes its own pairs.
        guesses.retain(|measure| measure.len() == 1);
        guesses
    }

    /// The variables, and the products, cells and calls that are compared.
    fn features(&self, at: usize, conditions: &[Term], terms: &mut Terms) -> Vec<Term> {
        let (hole, site) = (&self.system.holes[at], &self.sites[at]);
        let tests = hole
            .parts
            .guard
            .test
            .iter()
            .chain(conditions)
            .map(|&own| terms.normal(own))
            .collect_vec();
        let mut features = IndexSet::<Term>::from_iter(site.counters.iter().copied());
        for [a, b] in terms.comparisons(&tests) {
            let difference = terms.difference(a, b);
            features.extend(difference.monomials().map(|own| terms.apply(Op::Mul, own.0)));
        }
        features.extend(site.others.iter().chain(&site.constants));
        features.into_iter().filter(|&own| hole.can_say(terms, own)).take(MOST_FEATURES).collect()
    }

    /// Lists of tests. With the guard among them, the last iteration owes nothing.
    fn splits(&self, at: usize, conditions: &[Term], terms: &mut Terms) -> Vec<Vec<Term>> {
        let (hole, ints) = (&self.system.holes[at], self.sites[at].ints());
        let guard = hole.parts.guard.test.map(|own| terms.normal(own));
        let mut written = IndexSet::new();
        for condition in conditions.iter().copied().chain(guard) {
            let condition = terms.normal(condition);
            for part in terms.subterms(&[condition]) {
                written.extend(match terms.as_app(part) {
                    _ if terms.sort(part) != Sort::Bool || !terms.loose(part).is_empty() => None,
                    Some((Op::Eq | Op::Ne, &[a, b]))
                        if terms.sort(a) == Sort::Int && Some(condition) == guard =>
                    {
                        Some(terms.apply(Op::Gt, &[a, b]))
                    }
                    Some((Op::Lt | Op::Ne, _)) => Some(terms.opposite(part)),
                    Some((Op::Ge | Op::Eq, _)) | None => Some(part),
                    _ => None,
                });
            }
        }
        written.retain(|&own| hole.can_say(terms, own) && Some(own) != guard);
        let mut tests = written.clone();
        for op in [Op::Gt, Op::Ge] {
            tests.extend(ints.iter().map(|&own| terms.apply(op, &[own, Term::ZERO])));
            tests.extend(ints.iter().array_combinations().map(|[&a, &b]| terms.apply(op, &[a, b])));
        }
        tests.retain(|&own| hole.can_say(terms, own));
        tests.truncate(MOST_TESTS[0]);
        let together = Vec::from_iter(written.into_iter().take(MOST_TESTS[1]));
        let mut splits = Vec::from_iter(tests.iter().map(|&own| vec![own]));
        splits.extend((together.len() > 1).then_some(together));
        if let Some(guard) = guard.filter(|&own| hole.can_say(terms, own)) {
            splits.push(vec![guard]);
            splits.extend(tests.into_iter().map(|own| vec![own, guard]));
        }
        splits
    }
}
