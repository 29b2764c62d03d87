//! Cuts what has been proved of the loops down to what the goals need.

use super::{
    Implication, Inference,
    clauses::{Head, Solution},
    wording::Wording,
};
use crate::{
    base::{Spent, minimal},
    logic::{Term, Terms},
    vc::Reasoner,
};

impl Inference<'_> {
    /// By loop, an invariant that is enough for the goals that are not open.
    pub fn needed(&mut self, reasoner: &mut Reasoner) -> Solution {
        let needed =
            self.trimmed(reasoner).unwrap_or_else(|Spent| vec![Vec::new(); self.sites.len()]);

        let worded = |(at, conjuncts): (usize, Vec<Term>)| {
            self.wording(at, reasoner.terms).invariant(&conjuncts)
        };
        needed.into_iter().enumerate().map(worded).collect()
    }

    fn wording<'s>(&'s self, at: usize, terms: &'s mut Terms) -> Wording<'s> {
        Wording { hole: &self.system.holes[at], site: &self.sites[at], terms }
    }

    fn trimmed(&mut self, reasoner: &mut Reasoner) -> Result<Solution, Spent> {
        let mut offers: Vec<(u32, usize, Term)> = Vec::new();
        for (at, known) in self.known.iter().enumerate() {
            offers.extend(
                known.iter().map(|&conjunct| {
                    (self.wording(at, reasoner.terms).cost(conjunct), at, conjunct)
                }),
            );
        }
        offers.sort_by_key(|offer| offer.0);

        let mut chosen: Solution = vec![Vec::new(); self.sites.len()];
        let is_met = |head| matches!(head, Head::Goal(part) if self.met.contains(&part));
        let mut implications: Vec<Implication> = (0..self.system.clauses.len())
            .filter(|&at| is_met(self.system.clauses[at].head))
            .map(|clause| Implication { clause, conjunct: None, needs_products: false })
            .collect();
        let mut next = 0;
        let known = self.known.clone();
        while let Some(implication) = implications.get_mut(next) {
            next += 1;
            if self.holds(*implication, &chosen, reasoner)? {
                continue;
            }
            implication.needs_products = !self.holds(*implication, &known, reasoner)?;
            let (implication, premises) =
                (*implication, &self.system.clauses[implication.clause].premises);
            let mut useful = offers.clone();
            useful.retain(|&(_, hole, conjunct)| {
                premises.contains(&hole) && !chosen[hole].contains(&conjunct)
            });
            let suffices = |some: &[(u32, usize, Term)], more: &[(u32, usize, Term)]| {
                let mut solution = chosen.clone();
                some.iter()
                    .chain(more)
                    .for_each(|&(_, hole, conjunct)| solution[hole].push(conjunct));
                self.holds(implication, &solution, reasoner)
            };
            for (_, hole, conjunct) in minimal(&useful, suffices)? {
                chosen[hole].push(conjunct);
                let into = (0..self.system.clauses.len())
                    .filter(|&at| self.system.clauses[at].head.hole() == Some(hole));
                implications.extend(into.map(|clause| Implication {
                    clause,
                    conjunct: Some(conjunct),
                    needs_products: false,
                }));
            }
        }

        // One that was chosen early may follow from later ones.
        for &(_, hole, conjunct) in offers.iter().rev() {
            if !chosen[hole].contains(&conjunct) {
                continue;
            }
            let (mut fewer, mut rest) = (chosen.clone(), implications.clone());
            fewer[hole].retain(|&own| own != conjunct);
            rest.retain(|implication| {
                (self.system.clauses[implication.clause].head.hole(), implication.conjunct)
                    != (Some(hole), Some(conjunct))
            });
            let stays = |&implication: &Implication| {
                !self.system.clauses[implication.clause].premises.contains(&hole)
                    || self.holds(implication, &fewer, reasoner).unwrap_or(false)
            };
            if rest.iter().all(stays) {
                (chosen, implications) = (fewer, rest);
            }
        }
        Ok(chosen)
    }
}
