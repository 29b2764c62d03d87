//! Cuts what has been proved of the loops down to what the goals need.

use super::{
    Duty, Search,
    clauses::{Filling, Head},
    wording::Wording,
};
use crate::{
    base::minimal,
    infer::{Late, Reasoner},
    logic::Term,
};

impl Search<'_> {
    /// By loop, an invariant that is enough for the goals that are not open.
    pub fn needed(&mut self, reasoner: &mut Reasoner) -> Filling {
        let needed =
            self.trimmed(reasoner).unwrap_or_else(|Late| vec![Vec::new(); self.sites.len()]);
        let worded =
            |(at, conjuncts): (usize, Vec<Term>)| self.wording(at, reasoner).invariant(&conjuncts);
        needed.into_iter().enumerate().map(worded).collect()
    }

    pub(super) fn wording<'s, 'a>(
        &'s self,
        at: usize,
        reasoner: &'s mut Reasoner<'a>,
    ) -> Wording<'s, 'a> {
        Wording { hole: &self.system.holes[at], site: &self.sites[at], reasoner }
    }

    fn trimmed(&mut self, reasoner: &mut Reasoner) -> Result<Filling, Late> {
        let mut offers: Vec<(u32, usize, Term)> = Vec::new();
        for (at, known) in self.known.iter().enumerate() {
            offers.extend(
                known
                    .iter()
                    .map(|&conjunct| (self.wording(at, reasoner).cost(conjunct), at, conjunct)),
            );
        }
        offers.sort_by_key(|offer| offer.0);

        let mut chosen: Filling = vec![Vec::new(); self.sites.len()];
        let is_met = |head| matches!(head, Head::Goal(part) if self.met.contains(&part));
        let mut duties: Vec<Duty> = (0..self.system.clauses.len())
            .filter(|&at| is_met(self.system.clauses[at].head))
            .map(|clause| Duty { clause, conjunct: None, needs_products: false })
            .collect();
        let mut next = 0;
        let known = self.known.clone();
        while let Some(duty) = duties.get_mut(next) {
            next += 1;
            if self.holds(*duty, &chosen, reasoner)? {
                continue;
            }
            duty.needs_products = !self.holds(*duty, &known, reasoner)?;
            let (duty, premises) = (*duty, &self.system.clauses[duty.clause].premises);
            let mut useful = offers.clone();
            useful.retain(|&(_, hole, conjunct)| {
                premises.contains(&hole) && !chosen[hole].contains(&conjunct)
            });
            let suffices = |some: &[(u32, usize, Term)], more: &[(u32, usize, Term)]| {
                let mut filling = chosen.clone();
                some.iter()
                    .chain(more)
                    .for_each(|&(_, hole, conjunct)| filling[hole].push(conjunct));
                self.holds(duty, &filling, reasoner)
            };
            for (_, hole, conjunct) in minimal(&useful, suffices)? {
                chosen[hole].push(conjunct);
                let into = (0..self.system.clauses.len())
                    .filter(|&at| self.system.clauses[at].head.hole() == Some(hole));
                duties.extend(into.map(|clause| Duty {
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
            let (mut fewer, mut rest) = (chosen.clone(), duties.clone());
            fewer[hole].retain(|&own| own != conjunct);
            rest.retain(|duty| {
                (self.system.clauses[duty.clause].head.hole(), duty.conjunct)
                    != (Some(hole), Some(conjunct))
            });
            let stays = |&duty: &Duty| {
                !self.system.clauses[duty.clause].premises.contains(&hole)
                    || self.holds(duty, &fewer, reasoner).unwrap_or(false)
            };
            if rest.iter().all(stays) {
                (chosen, duties) = (fewer, rest);
            }
        }
        Ok(chosen)
    }
}
