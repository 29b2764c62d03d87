//! Case splits, which give a loop convex transitions and a measure for each kind of state.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::{Measure, Measures, Template, Transition, synthesise};
use crate::{
    logic::{Op, Sort, Term, Terms, two_to},
    vc::{Form, Reasoner, State},
};

/// Beyond this many, what is not convex is left for Farkas' lemma to ignore.
const MOST_CASES: usize = 40;

/// A fact to learn, and what then replaces some terms.
type Case = (Term, Vec<(Term, Term)>);

/// Transitions that cover the same steps, with no `if`, `||` or `!=` in them.
pub fn convex(transitions: &[Transition], reasoner: &mut Reasoner) -> Vec<Transition> {
    let (mut done, mut waiting) = (Vec::new(), VecDeque::from(transitions.to_vec()));
    while let Some(transition) = waiting.pop_front() {
        let has_room = done.len() + waiting.len() < MOST_CASES && !reasoner.budget.is_spent();
        match fork(&transition.after, reasoner.terms).filter(|_| has_room) {
            Some(cases) => waiting
                .extend(cases.into_iter().filter_map(|case| transition.assuming(case, reasoner))),
            None => done.push(transition),
        }
    }
    done
}

fn fork(state: &State, terms: &mut Terms) -> Option<[Case; 2]> {
    let facts = state.path.facts();
    let both = |test: Term, terms: &mut Terms| {
        let other = terms.opposite(test);
        [[test, other], [other, test]]
            .map(|[yes, no]| (yes, vec![(yes, Term::TRUE), (no, Term::FALSE)]))
    };
    let values =
        Vec::from_iter(state.values.values().copied().filter(|&own| terms.sort(own) == Sort::Int));
    for part in terms.subterms(&[&facts[..], &values].concat()) {
        match terms.as_app(part).filter(|_| terms.loose(part).is_empty()) {
            Some((Op::Ite, &[test, ..])) => return Some(both(test, terms)),
            // Where it does wrap, the result is any number of its width unless one amount is taken off.
            Some((Op::Wrap(width), &[inner])) => {
                let turns = terms
                    .turns(part)
                    .filter(|own| own.len() == 2 && own.contains(&0) && width.bits <= 32);
                let other = match turns.map(|own| own.start() + own.end()) {
                    Some(turn) => {
                        let amount = terms.int(two_to(width.bits) * turn);
                        terms.minus(inner, amount)
                    }
                    None => {
                        let any = terms.fresh_within("wrapped", Sort::Int, Some(width));
                        terms.symbol(any)
                    }
                };
                let fits = terms.fits(width, inner);
                let cases = [(fits, inner), (terms.opposite(fits), other)];
                return Some(cases.map(|(fact, value)| (fact, vec![(part, value)])));
            }
            _ => {}
        }
    }
    facts.into_iter().find_map(|fact| match terms.as_app(fact)? {
        (Op::Or, &[first, ..]) if !terms.is_quantified(fact) => Some(both(first, terms)),
        (Op::Ne, &[a, b]) if terms.sort(a) == Sort::Int => {
            Some([Op::Lt, Op::Gt].map(|op| (terms.apply(op, &[a, b]), vec![(fact, Term::TRUE)])))
        }
        _ => None,
    })
}

impl Transition {
    /// `None` if it is impossible then.
    fn assuming(&self, (fact, changes): Case, reasoner: &mut Reasoner) -> Option<Transition> {
        let (terms, mut done) = (&mut *reasoner.terms, FxHashMap::from_iter(changes));
        let mut changed = |term| {
            let term = terms.rewrite(term, &mut |_, _| None, &mut done);
            terms.normal(term)
        };
        let facts =
            Vec::from_iter(self.after.path.facts().into_iter().map(&mut changed).chain([fact]));
        let [before, values] = [&self.before, &self.after.values]
            .map(|own| own.iter().map(|(&symbol, &value)| (symbol, changed(value))).collect());
        let any = State::any(Form::Normal).with_values(values);
        let after = facts.into_iter().try_fold(any, |state, fact| state.learn(terms, fact))?;
        (!reasoner.rules_out(&after.path)).then_some(Transition { ends: self.ends, before, after })
    }
}

/// A measure for the convex transitions of one loop. It may be another linear function for each outcome
/// of the `tests`, which are normal formulas.
pub fn by_cases(
    transitions: &[Transition],
    tests: &[Term],
    features: &[Term],
    reasoner: &mut Reasoner,
) -> Option<Measure> {
    // The bits of a node are the outcomes.
    let mut split = transitions.to_vec();
    for (bit, &test) in tests.iter().enumerate() {
        for is_after in [false, true] {
            for own in std::mem::take(&mut split) {
                let holds = reasoner
                    .terms
                    .normal_in(if is_after { &own.after.values } else { &own.before }, test);
                for (outcome, fact) in
                    [reasoner.terms.opposite(holds), holds].into_iter().enumerate()
                {
                    let Some(mut case) = own.assuming((fact, Vec::new()), reasoner) else {
                        continue;
                    };
                    *(if is_after { &mut case.ends.1 } else { &mut case.ends.0 }) |= outcome << bit;
                    split.push(case);
                }
            }
        }
        reasoner.budget.check().ok()?;
    }
    let template = |_: &[usize], _, _: &mut Terms| Template {
        guesses: Vec::new(),
        features: features.to_vec(),
    };
    let split = convex(&split, reasoner);
    let measures = synthesise(&split, template, Reasoner::proves, reasoner).ok()?;
    let length = measures.values().map(Vec::len).max().unwrap_or(0);
    let mut measure = Vec::from_iter(
        (0..length).filter_map(|at| component(&measures, at, (tests, 0), reasoner.terms)),
    );
    for at in (0..measure.len()).rev() {
        let shorter = Measures::from([(0, [&measure[..at], &measure[at + 1..]].concat())]);
        if transitions.iter().all(|own| own.lowers(&shorter, false, Reasoner::proves, reasoner)) {
            measure.remove(at);
        }
    }
    Some(measure)
}

/// For the nodes whose later bits are those of `node`. Past the end of a node's measure any value will do.
fn component(
    measures: &Measures,
    at: usize,
    (tests, node): (&[Term], usize),
    terms: &mut Terms,
) -> Option<Term> {
    let Some((&test, earlier)) = tests.split_last() else {
        return measures.get(&node)?.get(at).copied();
    };
    match [node | 1 << earlier.len(), node]
        .map(|own| component(measures, at, (earlier, own), terms))
    {
        [Some(yes), Some(no)] if yes != no => {
            let test = terms.readable(test);
            Some(terms.app(Op::Ite, &[test, yes, no]))
        }
        [yes, no] => yes.or(no),
    }
}
