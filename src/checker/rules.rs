//! The rules of a proof. Each is true of binary relations, whatever set `End` stands for.

use super::{
    Checked,
    format::{Clause, Comparison, Conclusion, Lemma, ListId, Proof, Sign, Term, TermId},
    simulation::Checker,
    terms::{ANYTHING, EMPTY, Terms},
};

/// Checks all of `proof` but its refutations. Each formula that must be false goes to `refute`.
pub fn check(proof: &Proof, refute: &mut dyn FnMut(Vec<Clause>) -> bool) -> Checked<Terms> {
    let mut terms = Terms::load(&proof.terms, &proof.lists)?;
    for side in proof.sides() {
        if side >= proof.terms.len() || !terms.facts[side].is_plain {
            return Err(format!("term {side} cannot stand in a statement"));
        }
    }
    let images = replace_idle_actions(proof, &mut terms)?;
    let replaced =
        |old: &Comparison| Comparison { left: images[old.left], right: images[old.right], ..*old };
    let hypotheses: Vec<Comparison> = proof.hypotheses.iter().map(replaced).collect();

    let mut checker = Checker { terms, zeros: Vec::new(), refute };
    for (number, lemma) in proof.lemmas.iter().enumerate() {
        let zero =
            checker.lemma(lemma, &hypotheses).map_err(|why| format!("in lemma {number}, {why}"))?;
        checker.zeros.push(zero);
    }
    checker
        .conclusion(&proof.conclusion, replaced(&proof.claim))
        .map_err(|why| format!("in its conclusion, {why}"))?;
    Ok(checker.terms)
}

/// By term, an equal one: given `c p = c`, `p` is `~c p + c`, and given `p c = c`, it is `p ~c + c`.
fn replace_idle_actions(proof: &Proof, terms: &mut Terms) -> Checked<Vec<TermId>> {
    let mut images: Vec<TermId> = (0..proof.terms.len()).collect();
    for &number in &proof.idle {
        let shape = |(product, test): (TermId, TermId)| {
            let (action, test_first) = match (&proof.terms[product], &proof.terms[test]) {
                (Term::Action(_), Term::True) => (product, true),
                (Term::Product(factors), _) => match factors[..] {
                    [first, action] if first == test => (action, true),
                    [action, last] if last == test => (action, false),
                    _ => return None,
                },
                _ => return None,
            };
            (terms.facts[test].is_test && matches!(proof.terms[action], Term::Action(_)))
                .then_some((test, action, test_first))
        };
        let equation =
            proof.hypotheses.get(number).filter(|hypothesis| hypothesis.sign == Sign::Equal);
        let (test, action, test_first) = equation
            .and_then(|equation| equation.inclusions().into_iter().find_map(shape))
            .ok_or_else(|| format!("hypothesis {number} is neither `c p = c` nor `p c = c`"))?;
        let (busy, image) = (terms.not(test)?, images[action]);
        let factors = if test_first { vec![busy, image] } else { vec![image, busy] };
        let acts = terms.add(Term::Product(factors))?;
        images[action] = terms.add(Term::Sum(vec![acts, test]))?;
    }
    for (at, term) in proof.terms.iter().enumerate() {
        let replaced = |parts: &[TermId]| parts.iter().map(|&part| images[part]).collect();
        images[at] = match term {
            Term::Sum(parts) => terms.add(Term::Sum(replaced(parts)))?,
            Term::Product(parts) => terms.add(Term::Product(replaced(parts)))?,
            Term::Star(body) => terms.add(Term::Star(images[*body]))?,
            _ => images[at],
        };
    }
    Ok(images)
}

impl Checker<'_> {
    /// What the lemma shows to be 0.
    fn lemma(&mut self, lemma: &Lemma, hypotheses: &[Comparison]) -> Checked<ListId> {
        let (zero, premise, simulation) = match *lemma {
            Lemma::Hypothesis { number, inclusion, before, after, ref premise } => {
                let inclusions =
                    hypotheses.get(number).map(|each| each.inclusions()).unwrap_or_default();
                let &(smaller, larger) =
                    inclusions.get(inclusion).ok_or("the hypothesis does not exist")?;
                (vec![before, smaller, after], vec![before, larger, after], premise)
            }
            Lemma::Definition { test } => {
                let zero = match *self.terms.get(test)? {
                    Term::Before(term) => [self.terms.not(test)?, term],
                    Term::After(term) => [term, self.terms.not(test)?],
                    _ => return Err(format!("term {test} has no definition")),
                };
                return self.terms.list(&zero, ANYTHING);
            }
            Lemma::Elimination { test, context, ref premise } => match *self.terms.get(test)? {
                Term::Before(term) => (vec![context, test], vec![context, term], premise),
                Term::After(term) => (vec![test, context], vec![term, context], premise),
                _ => return Err(format!("term {test} has no definition")),
            },
        };
        let premise = self.terms.list(&premise, EMPTY)?;
        self.simulation(&[(premise, None)], simulation)?;
        self.terms.list(&zero, ANYTHING)
    }

    fn conclusion(&mut self, conclusion: &Conclusion, claim: Comparison) -> Checked<()> {
        match conclusion {
            Conclusion::Direct(simulation) => {
                let mut goals = Vec::new();
                for (smaller, larger) in claim.inclusions() {
                    let smaller = self.terms.list(&[smaller], EMPTY)?;
                    goals.push((smaller, Some(self.terms.list(&[larger], EMPTY)?)));
                }
                self.simulation(&goals, simulation)
            }
            Conclusion::Pointwise(simulations) if simulations.len() == claim.inclusions().len() => {
                // Take for `End` any one point. Wherever `smaller` leads to it, so does `larger`.
                let end = self.terms.add(Term::End)?;
                for ((smaller, larger), simulation) in
                    claim.inclusions().into_iter().zip(simulations)
                {
                    let ending = self.terms.add(Term::Product(vec![larger, end]))?;
                    let leads_there = self.terms.add(Term::Before(ending))?;
                    let does_not = self.terms.not(leads_there)?;
                    let goal = self.terms.list(&[does_not, smaller, end], EMPTY)?;
                    self.simulation(&[(goal, None)], simulation)?;
                }
                Ok(())
            }
            Conclusion::Pointwise(_) => Err("each inclusion needs one simulation".into()),
        }
    }
}
