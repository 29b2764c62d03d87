//! Side conditions: which hold, and which known facts must be kept for that.

use std::{collections::BTreeSet, convert::Infallible};

use super::{
    Builder, Side,
    facts::Facts,
    needs::{Need, formulas},
};
use crate::{
    base::minimal,
    ir::Statement,
    logic::{Op, Sort, Symbol, Term},
    smt::{Obligation, Outcome},
};

/// Most questions have the answer no, so they get a cheap try first.
#[derive(Clone, Copy)]
pub enum Effort {
    Glance,
    Full,
}

const GLANCE: u64 = 60_000_000;
const FULL: u64 = 700_000_000;
/// Of the parts of a goal, this many are tried as facts to keep.
const MOST_PARTS: usize = 16;

/// That the first list implies the second.
pub type Implication<'n> = (&'n [Need], &'n [Need]);

/// A place where the strict reading forgets.
pub enum Cut<'s> {
    /// Nothing can be added to what is known.
    Closed,
    /// An assertion of the user's.
    Assertion(&'s Statement),
    /// The statement changes these symbols.
    Change(&'s Statement, &'s BTreeSet<Symbol>),
}

impl Builder<'_> {
    pub(super) fn proves(&mut self, known: &[Term], goal: Term, effort: Effort) -> bool {
        if goal == Term::TRUE || known.contains(&goal) {
            return true;
        }
        let budget = self.context.budget;
        if self.context.budget.is_spent() {
            return false;
        }
        let obligation = Obligation::on_states(self.executor.terms, known.to_vec(), goal, None);
        let terms = &mut *self.executor.terms;
        match effort {
            Effort::Glance => self.prover.proves_quickly(terms, &obligation, budget.within(GLANCE)),
            Effort::Full => {
                matches!(self.prover.prove(terms, &obligation, FULL, budget), Outcome::Proved)
            }
        }
    }

    /// Whether `formula` holds in every state before `statement`.
    pub(super) fn holds_before(&mut self, statement: &Statement, formula: Term) -> bool {
        self.known.before(statement).is_none_or(|state| {
            let goal = state.value(self.executor.terms, formula);
            self.proves(&state.path.facts(), goal, Effort::Glance)
        })
    }

    /// A few of `candidates` that give `goal` together with `known`, if all of them do.
    pub(super) fn select(
        &mut self,
        known: &[Term],
        candidates: &[Term],
        goal: Term,
        effort: Effort,
    ) -> Option<Vec<Term>> {
        let mut suffices = |chosen: &[Term], more: &[Term]| {
            self.proves(&[known, chosen, more].concat(), goal, effort)
        };
        if candidates.is_empty() || !suffices(&[], candidates) {
            return None;
        }
        let Ok(chosen) =
            minimal(candidates, |chosen, more| Ok::<_, Infallible>(suffices(chosen, more)));
        Some(chosen)
    }

    /// Whether `formula` holds after the cut if it did before.
    pub(super) fn passes(&self, cut: &Cut, formula: Term) -> bool {
        match cut {
            Cut::Closed => false,
            Cut::Assertion(_) => true,
            Cut::Change(_, lost) => {
                self.executor.terms.symbols(&[formula]).iter().all(|own| !lost.contains(own))
            }
        }
    }

    /// Lists of facts that could be kept for `goals`. Each is longer and uglier than the last.
    fn candidates(&mut self, cut: &Cut, goals: &[Term]) -> Vec<Vec<Term>> {
        let (statement, lost) = match *cut {
            Cut::Closed => return Vec::new(),
            Cut::Assertion(statement) => (statement, &BTreeSet::new()),
            Cut::Change(statement, lost) => (statement, lost),
        };
        let Some(state) = self.known.before(statement) else { return vec![vec![Term::FALSE]] };
        let Facts { plain, historic, quantified } = self.facts(&state, lost);
        let terms = &*self.executor.terms;
        let is_atom = |&part: &Term| {
            let is_compound = matches!(terms.as_app(part), Some((Op::And | Op::Not, _)));
            terms.sort(part) == Sort::Bool && !is_compound && terms.loose(part).is_empty()
        };
        let parts = terms
            .subterms(goals)
            .into_iter()
            .filter(is_atom)
            .filter(|&part| self.passes(cut, part));
        let mut parts: Vec<Term> = parts.take(MOST_PARTS).collect();
        parts.retain(|&part| !plain.contains(&part) && self.holds_before(statement, part));

        let mut lists = vec![[plain, parts, historic].concat()];
        if matches!(cut, Cut::Change(..)) && !quantified.is_empty() {
            lists.push([&lists[0][..], &quantified].concat());
        }
        lists
    }

    /// The facts to add on the left of each implication, and which of those then hold.
    pub(super) fn keep<const N: usize>(
        &mut self,
        cut: &Cut,
        implications: [Implication; N],
    ) -> (Vec<Need>, [Side; N]) {
        let forgets = self.context.strict
            && matches!(cut, Cut::Assertion(_) | Cut::Change(Statement::Loop(_), _));
        let cut = if forgets && self.measured == 0 { &Cut::Closed } else { cut };
        let goals: Vec<Term> = implications.iter().flat_map(|(_, needs)| formulas(needs)).collect();
        let (mut kept, mut candidates) = (Vec::<Need>::new(), None);
        let sides = implications.map(|(known, needs)| {
            let (mut known, mut side) =
                ([formulas(known), formulas(&kept)].concat(), Side::default());
            // What was proved may rest on what failed, so it must not be used to excuse that.
            let (proved, failed): (Vec<&Need>, Vec<&Need>) =
                needs.iter().partition(|need| need.blame.is_empty());
            for need in failed.into_iter().chain(proved) {
                // In the strict reading, only a measure's proof may go beyond the annotations.
                let may_keep = !forgets || need.blame.is_empty();
                let is_trusted = need.blame.is_empty() && self.guessing == 0;
                let mut more = (is_trusted && matches!(cut, Cut::Closed)).then(Vec::new);
                for effort in [Effort::Glance, Effort::Full] {
                    more =
                        more.or_else(|| self.proves(&known, need.formula, effort).then(Vec::new));
                    if more.is_none() && may_keep {
                        let lists = candidates.get_or_insert_with(|| self.candidates(cut, &goals));
                        more = lists
                            .iter()
                            .find_map(|list| self.select(&known, list, need.formula, effort));
                    }
                }
                match more {
                    Some(more) => {
                        known.extend(&more);
                        kept.extend(more.into_iter().map(Need::from));
                    }
                    // What this place cannot have changed is asked of the statements before it.
                    None if may_keep && self.passes(cut, need.formula) => kept.push(need.clone()),
                    // With nothing to keep, this is the very condition that the verifier proved.
                    None if is_trusted && candidates.iter().flatten().all(Vec::is_empty) => {}
                    None => self.blame(need, &mut side),
                }
                known.push(need.formula);
            }
            side
        });
        (kept, sides)
    }

    fn blame(&mut self, need: &Need, side: &mut Side) {
        if need.blame.is_empty() {
            self.gaps += 1;
            side.leave_open();
        }
        need.blame.iter().for_each(|&at| side.blame(&self.context.report.failures[at]));
    }
}
