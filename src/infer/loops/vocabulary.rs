//! What each stage of the search may say of a loop, and its first guess from real runs.

use indexmap::IndexSet;
use itertools::Itertools;

use super::{Stage, clauses::Hole, samples::reader, site::Site};
use crate::{
    base::Budget,
    infer::{Guess, Origin, Seeds, Vocabulary, affine::Affine},
    logic::{Int, Op, Polynomial, Sort, Term, Terms},
};

const HIGHEST_POWER: usize = 9;
const MOST_CALLS: usize = 16;
const MOST_MONOMIALS: usize = 90;
const MOST_PAIRS: usize = 40;
const MOST_FACTORS: usize = 12;
const MOST_CONDITIONS: usize = 16;
/// A feature is left out if it has no value in a third of this many states.
const SCREENING: usize = 24;

pub struct Generator<'s> {
    pub hole: &'s Hole<'s>,
    pub site: &'s Site,
    pub seeds: &'s Seeds,
    /// What has been proved of the loop so far.
    pub known: &'s [Term],
    pub strict: bool,
    pub has_calls: bool,
    pub terms: &'s mut Terms,
    pub budget: Budget,
}

impl Generator<'_> {
    pub fn guess(&mut self, stage: Stage) -> Guess {
        let vocabulary = self.vocabulary(stage);
        let (features, mut guess) = (vocabulary.features.clone(), Guess::new(vocabulary));
        for state in &self.site.samples.states {
            let mut value = reader(state, self.terms, self.budget);
            if features.iter().all(|&feature| value(feature).is_some()) {
                guess.admit(&mut value, Origin::Run);
            }
        }
        guess.drop_coincidences();
        guess
    }

    fn vocabulary(&mut self, stage: Stage) -> Vocabulary {
        let Generator { hole, site, .. } = *self;
        if stage == Stage::Claims {
            let signs = site.changed().into_iter().cartesian_product([Op::Ge, Op::Gt]);
            let mut candidates =
                Vec::from_iter(signs.map(|(own, op)| self.terms.apply(op, &[own, Term::ZERO])));
            candidates.extend(site.claims.iter().filter(|&&own| hole.is_changed(self.terms, own)));
            return Vocabulary { candidates, ..Vocabulary::default() };
        }
        let ints = site.ints();
        let matters =
            |symbol: &_| hole.live.contains(symbol) || ints.contains(&self.terms.symbol(*symbol));
        let scope = hole.scope.iter().copied().filter(matters).collect();
        let Vocabulary { mut features, mut forms, mut thresholds, mut candidates, .. } =
            self.seeds.vocabulary(&scope, std::slice::from_ref(&site.entries), false, self.terms);
        features.retain(|feature| !ints.contains(feature));
        let calls = if self.has_calls { self.calls() } else { Vec::new() };
        let powers = self.powers(&features);
        features = [
            &site.constants[..],
            &site.counters,
            &powers,
            &calls,
            &site.sums,
            &features,
            &site.others,
        ]
        .concat();
        features = self.screened(features);
        match stage {
            Stage::Squares => features = self.monomials(&features, 2),
            Stage::Cubes => features = self.monomials(&features, 3),
            Stage::Plain | Stage::Cells => {}
            _ => features.retain(|&feature| !self.terms.is_nonlinear(feature)),
        }
        forms.extend(if hole.parts.scope.is_some() { ints.clone() } else { site.changed() });
        forms.extend(self.pairs(stage == Stage::Wide));
        if stage == Stage::Scaled {
            candidates.extend(self.extremes(&forms));
            let widths = hole.written.iter().filter_map(|&own| self.terms.width(own));
            let bounds = widths.flat_map(|own| own.range()).flat_map(|own| [-&own, own]);
            thresholds = thresholds.into_iter().chain(bounds).sorted().dedup().collect();
            forms.extend(self.scaled(&thresholds));
        }
        candidates.splice(..0, site.candidates.keys().copied());
        candidates.extend(site.exits.iter().filter(|_| stage == Stage::Phases));
        if !self.has_calls {
            for list in [&mut features, &mut forms, &mut candidates] {
                list.retain(|&own| self.terms.callees(&[own]).is_empty());
            }
        }
        let conditions = match stage {
            Stage::Phases | Stage::Wide => self.conditions(),
            Stage::Scaled => self.has_started().into_iter().collect(),
            _ => Vec::new(),
        };
        for list in [&mut forms, &mut candidates] {
            let mut seen = IndexSet::new();
            // The default reading keeps what is known of the other variables by itself.
            let is_news = |term| {
                self.strict
                    || hole.parts.scope.is_some()
                    || !conditions.is_empty()
                    || hole.is_changed(self.terms, term)
            };
            list.retain(|&term| is_news(term) && !self.known.contains(&term) && seen.insert(term));
        }
        Vocabulary { features, forms, thresholds, candidates, conditions }
    }

    /// The calls in the candidates, such as `z!` from a claim about `x!`.
    fn calls(&mut self) -> Vec<Term> {
        let terms = &*self.terms;
        let mut calls = terms.subterms(&self.site.candidates.keys().copied().collect::<Vec<_>>());
        calls.retain(|&call| {
            terms.is_call(call) && terms.sort(call) == Sort::Int && terms.loose(call).is_empty()
        });
        calls.sort_by_key(|&call| terms.size(call));
        calls.truncate(MOST_CALLS);
        calls
    }

    /// Those of the first counter, to one degree more than the program has.
    fn powers(&mut self, products: &[Term]) -> Vec<Term> {
        let terms = &*self.terms;
        let degree = |product| match terms.as_app(product) {
            Some((Op::Mul, factors)) if terms.is_nonlinear(product) => factors.len() + 1,
            _ => 0,
        };
        let roots: Vec<Term> =
            products.iter().chain(self.site.candidates.keys()).copied().collect();
        let degree =
            terms.subterms(&roots).into_iter().map(degree).max().unwrap_or(0).min(HIGHEST_POWER);
        let counter = self.site.counters.first();
        (2..=degree)
            .filter_map(|times| Some(self.terms.apply(Op::Mul, &vec![*counter?; times])))
            .collect()
    }

    fn screened(&self, features: Vec<Term>) -> Vec<Term> {
        let states = self.site.samples.states.iter().take(SCREENING);
        let mut readers: Vec<_> =
            states.map(|state| reader(state, self.terms, self.budget)).collect();
        let mut features = IndexSet::<Term>::from_iter(features);
        features.retain(|&feature| {
            readers
                .iter_mut()
                .map(|value| value(feature))
                .filter(Option::is_none)
                .nth(SCREENING / 3)
                .is_none()
        });
        features.into_iter().collect()
    }

    /// The features and their products. One that the samples give in terms of earlier ones is not
    /// multiplied further, since the same equation would come back.
    fn monomials(&mut self, features: &[Term], degree: usize) -> Vec<Term> {
        let is_atom =
            |&feature: &Term| self.terms.as_app(feature).is_none() || self.terms.is_call(feature);
        let atoms: Vec<Term> = features.iter().copied().filter(is_atom).collect();
        let mut all = IndexSet::<Term>::from_iter(atoms.iter().copied());
        let factors = self.independent(&atoms);
        let mut last = factors.clone();
        for _ in 1..degree {
            let known = all.len();
            for (a, b) in factors.iter().flat_map(|&a| last.iter().map(move |&b| (a, b))) {
                all.insert(self.terms.apply(Op::Mul, &[a, b]));
            }
            all.truncate(MOST_MONOMIALS.max(known));
            last = self.independent(&Vec::from_iter(all.iter().copied()));
            last.retain(|monomial| all.get_index_of(monomial) >= Some(known));
        }
        all.into_iter().collect()
    }

    fn independent(&self, features: &[Term]) -> Vec<Term> {
        let mut equations = Affine::new(1 + features.len());
        for state in &self.site.samples.states {
            let mut value = reader(state, self.terms, self.budget);
            let number = |&feature| value(feature)?.into_int();
            if let Some(vector) = [Some(Int::ONE)]
                .into_iter()
                .chain(features.iter().map(number))
                .collect::<Option<Vec<_>>>()
            {
                equations.admit(&vector);
            }
        }
        let is_given = |at: usize| {
            equations.0.iter().any(|equation| equation.keys().last() == Some(&(at + 1)))
        };
        features
            .iter()
            .enumerate()
            .filter(|&(at, _)| !is_given(at))
            .map(|(_, &feature)| feature)
            .collect()
    }

    /// Differences with the counters, or with `all` the differences and sums of any two.
    fn pairs(&mut self, all: bool) -> Vec<Term> {
        let (mut pairs, ints) = (IndexSet::new(), self.site.ints());
        for (at, &a) in ints.iter().enumerate().skip(self.site.constants.len()) {
            for &b in &ints[..at] {
                if all
                    || ints.len() <= 4
                    || [a, b].iter().any(|own| self.site.counters.contains(own))
                {
                    pairs.insert(self.terms.minus(a.min(b), a.max(b)));
                }
                pairs.extend(all.then(|| self.terms.apply(Op::Add, &[a, b])));
            }
        }
        pairs.into_iter().take(MOST_PAIRS).collect()
    }

    /// Each variable less a counter times one of `numbers`, of the sign that the samples suggest.
    fn scaled(&mut self, numbers: &[Int]) -> Vec<Term> {
        let (site, mut forms) = (self.site, Vec::new());
        let mut factors =
            Vec::from_iter(numbers.iter().filter(|&own| *own > Int::ONE || *own < Int::NEG_ONE));

        factors.sort_by_key(|&own| (own * own.signum(), *own < Int::ZERO));
        for (&counter, &other) in site
            .counters
            .iter()
            .take(2)
            .cartesian_product(&site.changed())
            .filter(|own| own.0 != own.1)
        {
            let value = |state| {
                let mut value = reader(state, self.terms, self.budget);
                value(counter)?.into_int().zip(value(other)?.into_int())
            };
            let points = Vec::from_iter(site.samples.states.iter().filter_map(value));
            let rises = points.iter().map(|(x, y)| x * y).sum::<Int>() >= Int::ZERO;
            for &factor in
                factors.iter().filter(|&&own| (*own > Int::ZERO) == rises).take(MOST_FACTORS)
            {
                let form = Polynomial::atom(other).plus(&Polynomial::atom(counter), &-factor);
                forms.push(self.terms.of_polynomial(form));
            }
        }
        forms.truncate(MOST_PAIRS);
        forms
    }

    /// That each form stays within what the samples give it, where several of them reach that.
    fn extremes(&mut self, forms: &[Term]) -> Vec<Term> {
        let (mut found, states) = (Vec::new(), &self.site.samples.states);
        for &form in forms.iter().take(MOST_PAIRS) {
            let values = Vec::from_iter(
                states
                    .iter()
                    .filter_map(|own| reader(own, self.terms, self.budget)(form)?.into_int()),
            );
            for (op, ends) in [(Op::Ge, values.iter().min_set()), (Op::Le, values.iter().max_set())]
            {
                if let [end, _, _, ..] = ends[..] {
                    let end = self.terms.int(end.clone());
                    found.push(self.terms.apply(op, &[form, end]));
                }
            }
        }
        found
    }

    /// That the first counter has left its value on entry.
    fn has_started(&mut self) -> Option<Term> {
        let &counter = self.site.counters.first()?;
        let &entry = self.site.entries.get(&self.terms.as_symbol(counter)?)?;
        Some(self.terms.apply(Op::Ne, &[counter, entry]))
    }

    /// What may tell one phase of the loop from another.
    fn conditions(&mut self) -> Vec<Term> {
        let Generator { hole, site, seeds, .. } = *self;
        let mut found: Vec<Term> = hole.parts.guard.test.into_iter().collect();
        found.extend(hole.parts.guard.test.map(|guard| self.terms.normal_in(&site.entries, guard)));
        found.extend(self.has_started());
        found.extend(
            hole.written
                .iter()
                .map(|&symbol| self.terms.symbol(symbol))
                .filter(|&flag| self.terms.sort(flag) == Sort::Bool),
        );
        found.extend(seeds.branches.iter().chain(&seeds.formulas));
        let mut conditions = IndexSet::new();
        for condition in found {
            let cases = [self.terms.normal(condition), self.terms.opposite(condition)];
            let terms = &*self.terms;
            if hole.can_say(terms, cases[0])
                && !terms.is_quantified(condition)
                && !cases.iter().any(|case| self.known.contains(case))
            {
                conditions.extend(cases);
            }
        }
        conditions.into_iter().take(MOST_CONDITIONS).collect()
    }
}
