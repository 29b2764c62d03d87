//! Checks that a set of inclusions is closed under derivatives, and so holds.
//!
//! By induction on the length of a string: if the left side of a pair has it, then so does the
//! right side, or else a part of it is in a term that a lemma has shown to be 0.

use std::collections::BTreeMap;

use super::{
    Checked,
    format::{Clause, ListId, Pair, Simulation, TermId},
    formulas::{FALSE, Formula, TRUE},
    terms::{EMPTY, Terms},
};

/// For each list, the atoms on which a sum is known to include it.
type Included = BTreeMap<ListId, Formula>;

pub struct Checker<'a> {
    pub terms: Terms,
    /// What each lemma so far has shown to be 0, followed by anything.
    pub zeros: Vec<ListId>,
    /// Says whether some clauses are contradictory.
    pub refute: &'a mut dyn FnMut(Vec<Clause>) -> bool,
}

impl Checker<'_> {
    /// Checks that each goal's first list is within its second, or is 0 if there is no second.
    pub fn simulation(
        &mut self,
        goals: &[(ListId, Option<ListId>)],
        simulation: &Simulation,
    ) -> Checked<()> {
        for &(left, right) in goals {
            let mut included = right.map(|right| (right, TRUE)).into_iter().collect();
            self.apply(&simulation.start, &simulation.pairs, &mut included)?;
            if included.get(&left) != Some(&TRUE) && !self.terms.is_zero(left) {
                let left = self.terms.show_lists(&[left]);
                return Err(format!("its pairs say nothing of `{left}`"));
            }
        }
        for (number, pair) in simulation.pairs.iter().enumerate() {
            let (left, right) = (self.side(&pair.left)?, self.side(&pair.right)?);
            if left.iter().any(|&list| self.terms.ends[list].1) {
                return Err(format!("pair {number} has the list of all strings on its left"));
            }
            let fault = self.fault(pair, &simulation.pairs)?;
            if fault != FALSE && !(self.refute)(self.terms.formulas.clauses(fault)) {
                let [left, right] = [left, right].map(|side| self.terms.show_lists(&side));
                return Err(format!("pair {number}, `{left} <= {right}`, is not shown to hold"));
            }
        }
        Ok(())
    }

    fn side(&self, lists: &[ListId]) -> Checked<Vec<ListId>> {
        lists.iter().map(|&list| self.terms.named(list)).collect()
    }

    /// Adds the left side of each cited pair, wherever its right side is included.
    fn apply(&mut self, cited: &[usize], pairs: &[Pair], included: &mut Included) -> Checked<()> {
        for &number in cited {
            let pair = pairs.get(number).ok_or_else(|| format!("there is no pair {number}"))?;
            let mut applies = TRUE;
            for list in self.side(&pair.right)? {
                applies = self.terms.formulas.and(applies, *included.get(&list).unwrap_or(&FALSE));
            }
            for list in self.side(&pair.left)? {
                self.include(included, list, applies);
            }
            self.terms.within_limit(0)?;
        }
        Ok(())
    }

    fn include(&mut self, included: &mut Included, list: ListId, atoms: Formula) {
        let known = included.entry(list).or_insert(FALSE);
        *known = self.terms.formulas.or(*known, atoms);
    }

    /// The atoms that a sum of lists accepts, and its derivative by each action.
    fn derive(&mut self, lists: &[ListId]) -> Checked<(Formula, BTreeMap<TermId, Included>)> {
        let (mut accepts, mut moves, mut derivatives) = (FALSE, Vec::new(), BTreeMap::new());
        for &list in lists {
            accepts = self.terms.formulas.or(accepts, self.terms.ends[list].0);
            self.terms.derive(list, EMPTY, TRUE, &mut moves)?;
        }
        for (action, guard, next) in moves {
            self.include(derivatives.entry(action).or_default(), next, guard);
        }
        Ok((accepts, derivatives))
    }

    /// The atoms on which the left side of `pair` does something that the right does not answer.
    fn fault(&mut self, pair: &Pair, pairs: &[Pair]) -> Checked<Formula> {
        let (left, mut right) = (self.side(&pair.left)?, self.side(&pair.right)?);
        for &lemma in &pair.lemmas {
            let zero = self.zeros.get(lemma);
            right.push(*zero.ok_or_else(|| format!("lemma {lemma} is not proved yet"))?);
        }
        let ((left_accepts, challenges), (right_accepts, mut answers)) =
            (self.derive(&left)?, self.derive(&right)?);
        for (action, cited) in &pair.steps {
            self.apply(cited, pairs, answers.entry(*action).or_default())?;
        }
        let formulas = &mut self.terms.formulas;
        let mut fault = formulas.and(left_accepts, -right_accepts);
        for (action, derivative) in challenges {
            for (list, guard) in derivative {
                let answer = answers.get(&action).and_then(|included| included.get(&list));
                let unanswered = formulas.and(guard, -answer.unwrap_or(&FALSE));
                fault = formulas.or(fault, unanswered);
            }
        }
        // Where the right side has reached "anything", nothing more is asked of it.
        for (accepts, is_open) in right.into_iter().map(|list| self.terms.ends[list]) {
            fault = formulas.and(fault, if is_open { -accepts } else { TRUE });
        }
        Ok(fault)
    }
}
