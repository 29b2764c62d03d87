//! Cuts what has been proved of the loops down to what the goals need.

use rustc_hash::FxHashMap;

use super::{
    Implication, Inference,
    clauses::{Head, Solution},
    wording::Wording,
};
use crate::{
    base::{Budget, Spent, minimal, tuning},
    logic::{Op, Term, Terms},
    smt::Sketch,
    vc::{Path, Reasoner},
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

    /// Forgets the disjunctions and quantifiers that follow from the plain conjuncts, and what the verifier
    /// keeps by itself. They would slow every later query. Says whether there were any.
    pub(super) fn drop_redundant(&mut self, reasoner: &mut Reasoner) -> Result<bool, Spent> {
        let mut has_dropped = false;
        for (known, hole) in self.known.iter_mut().zip(&self.system.holes) {
            let is_compound =
                |terms: &Terms, own| terms.is(Op::Or, own) || terms.is_quantified(own);
            let plain = Path::from_iter(
                known.iter().copied().filter(|&own| !is_compound(reasoner.terms, own)),
            );
            let (count, is_framed) = (known.len(), !self.strict && hole.parts.scope.is_none());
            known.retain(|&own| {
                let is_kept =
                    is_framed && own != Term::FALSE && !hole.is_changed(reasoner.terms, own);
                !(is_kept
                    || is_compound(reasoner.terms, own)
                        && matches!(reasoner.sketch(&plain, own), Sketch::Proved))
            });
            has_dropped |= known.len() < count;
        }
        reasoner.budget.check().map(|()| has_dropped)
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
            .map(|clause| Implication::new(clause, None))
            .collect();
        let (mut next, mut causes) = (0, FxHashMap::default());
        let known = self.known.clone();
        while let Some(implication) = implications.get_mut(next) {
            next += 1;
            // A proof from fewer conjuncts is seldom much dearer, and a search that finds none is.
            let start = Budget::spent();
            implication.needs_products = !self.holds(*implication, &known, reasoner)?;
            if !implication.needs_products {
                implication.allowance = tuning::STEP + 2 * (Budget::spent() - start);
            }
            if self.holds(*implication, &chosen, reasoner)? {
                continue;
            }
            let (implication, premises) =
                (*implication, &self.system.clauses[implication.clause].premises);
            let mut useful = offers.clone();
            useful.retain(|&(_, hole, conjunct)| {
                premises.contains(&hole) && !chosen[hole].contains(&conjunct)
            });
            let nearest = self.system.clauses[implication.clause]
                .facts
                .iter()
                .rev()
                .find_map(|&own| self.system.hole_at(reasoner.terms, own));
            let mut suffices = |some: &[(u32, usize, Term)], more: &[(u32, usize, Term)]| {
                let mut solution = chosen.clone();
                some.iter()
                    .chain(more)
                    .for_each(|&(_, hole, conjunct)| solution[hole].push(conjunct));
                self.holds(implication, &solution, reasoner)
            };
            // What the latest loop offers is usually enough.
            let latest =
                Vec::from_iter(useful.iter().copied().filter(|own| Some(own.1) == nearest));
            let useful = if latest.len() < useful.len() && suffices(&latest, &[])? {
                latest
            } else {
                useful
            };
            for (_, hole, conjunct) in minimal(&useful, suffices)? {
                chosen[hole].push(conjunct);
                causes.insert((hole, conjunct), implication);
                let into = (0..self.system.clauses.len())
                    .filter(|&at| self.system.clauses[at].head.hole() == Some(hole));
                implications.extend(into.map(|clause| Implication::new(clause, Some(conjunct))));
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
            // The one that it was chosen for is the likeliest to need it still.
            let cause = causes[&(hole, conjunct)];
            let mut order = rest.clone();
            order.retain(|own| self.system.clauses[own.clause].premises.contains(&hole));
            order.sort_by_key(|own| (own.clause, own.conjunct) != (cause.clause, cause.conjunct));
            // A claim that is copied for the way out may only spare z3 some work on products.
            let is_copy = reasoner.terms.is(Op::Or, conjunct);
            let stays = |&implication: &Implication| {
                let harder =
                    Implication { needs_products: true, allowance: tuning::GOAL, ..implication };
                let mut holds = |own| self.holds(own, &fewer, reasoner).unwrap_or(false);
                holds(implication) || is_copy && holds(harder)
            };

            if order.iter().all(stays) {
                (chosen, implications) = (fewer, rest);
            }
        }
        Ok(chosen)
    }
}
