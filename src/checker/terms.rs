//! Terms, lists of terms, and their partial derivatives.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{
    Checked,
    format::{ListId, Term, TermId},
    formulas::{FALSE, Formula, Formulas, TRUE},
};

pub const EMPTY: ListId = 0;
pub const ANYTHING: ListId = 1;

const MOST_NODES: usize = 20_000_000;
const MOST_DEPTH: usize = 500_000;

#[derive(Clone, Copy)]
pub struct Facts {
    /// The atoms that the term accepts. For a test, that is its value.
    pub accepts: Formula,
    pub is_test: bool,
    /// Whether it is free of `End`, `Before` and `After`.
    pub is_plain: bool,
    depth: usize,
}

/// On the atoms of the formula, the action leads to the list.
pub type Move = (TermId, Formula, ListId);

pub struct Terms {
    pub formulas: Formulas,
    pub terms: IndexSet<Term, FxBuildHasher>,
    pub facts: Vec<Facts>,
    lists: IndexSet<(TermId, ListId), FxBuildHasher>,
    /// By list: the atoms that it accepts, and whether it ends in [`ANYTHING`].
    pub ends: Vec<(Formula, bool)>,
    /// The lists of the certificate, by its numbers.
    named: Vec<ListId>,
}

impl Terms {
    pub fn load(terms: &[Term], lists: &[(TermId, ListId)]) -> Checked<Self> {
        let mut loaded = Terms {
            formulas: Formulas::new(),
            terms: IndexSet::default(),
            facts: Vec::new(),
            lists: [(usize::MAX, EMPTY), (usize::MAX, ANYTHING)].into_iter().collect(),
            ends: vec![(TRUE, false), (TRUE, true)],
            named: vec![EMPTY, ANYTHING],
        };
        for (at, term) in terms.iter().enumerate() {
            if loaded.add(term.clone())? != at {
                return Err(format!("term {at} repeats an earlier one"));
            }
        }
        for &(head, tail) in lists {
            let list = loaded.list(&[head], loaded.named(tail)?)?;
            loaded.named.push(list);
        }
        Ok(loaded)
    }

    pub fn named(&self, list: ListId) -> Checked<ListId> {
        self.named.get(list).copied().ok_or_else(|| format!("there is no list {list}"))
    }

    pub fn get(&self, term: TermId) -> Checked<&Term> {
        let undefined = || format!("term {term} is used before it is defined");
        self.terms.get_index(term).ok_or_else(undefined)
    }

    pub fn add(&mut self, term: Term) -> Checked<TermId> {
        if let Some(known) = self.terms.get_index_of(&term) {
            return Ok(known);
        }
        let facts = |part| self.get(part).map(|_| self.facts[part]);
        let parts = term.parts().into_iter().map(facts).collect::<Checked<Vec<_>>>()?;
        let accepted = parts.iter().map(|part| part.accepts);
        let is_auxiliary = matches!(term, Term::End | Term::Before(_) | Term::After(_));
        let accepts = match term {
            Term::Not(_) | Term::And(..) if parts.iter().any(|part| !part.is_test) => {
                return Err(format!("term {} treats an action as a test", self.terms.len()));
            }
            Term::True | Term::Star(_) => TRUE,
            Term::Action(_) => FALSE,
            Term::Test(_) | Term::End | Term::Before(_) | Term::After(_) => {
                self.formulas.variable()
            }
            Term::Not(_) => -parts[0].accepts,
            Term::And(..) | Term::Product(_) => accepted.fold(TRUE, |a, b| self.formulas.and(a, b)),
            Term::Sum(_) => accepted.fold(FALSE, |a, b| self.formulas.or(a, b)),
        };
        let depth = parts.iter().map(|part| part.depth + 1).max().unwrap_or(0);
        if depth > MOST_DEPTH {
            return Err(format!("a term is nested deeper than the limit of {MOST_DEPTH} levels"));
        }
        let is_test = is_auxiliary
            || matches!(term, Term::True | Term::Test(_) | Term::Not(_) | Term::And(..));
        let is_plain = !is_auxiliary && parts.iter().all(|part| part.is_plain);
        self.facts.push(Facts { accepts, is_test, is_plain, depth });
        Ok(self.terms.insert_full(term).0)
    }

    pub fn not(&mut self, test: TermId) -> Checked<TermId> {
        match self.get(test)? {
            Term::Not(opposite) => Ok(*opposite),
            _ => self.add(Term::Not(test)),
        }
    }

    /// `factors` and then `list`, with products spread out and without `True`.
    pub fn list(&mut self, factors: &[TermId], mut list: ListId) -> Checked<ListId> {
        for &factor in factors.iter().rev() {
            list = match self.get(factor)? {
                Term::True => list,
                Term::Product(inner) => self.list(&inner.clone(), list)?,
                _ => {
                    let (longer, is_new) = self.lists.insert_full((factor, list));
                    if is_new {
                        let (accepts, is_open) = self.ends[list];
                        let accepts = self.formulas.and(self.facts[factor].accepts, accepts);
                        self.ends.push((accepts, is_open));
                    }
                    longer
                }
            };
        }
        self.within_limit(0).map(|()| list)
    }

    pub fn within_limit(&self, more: usize) -> Checked<()> {
        match self.lists.len() + self.formulas.len() + more {
            ..=MOST_NODES => Ok(()),
            _ => Err(format!("the proof needs more than the limit of {MOST_NODES} nodes")),
        }
    }

    pub fn factors(&self, list: ListId) -> Vec<TermId> {
        let cells = std::iter::successors(Some(list), |&list| Some(self.lists[list].1));
        cells.take_while(|&list| list > ANYTHING).map(|list| self.lists[list].0).collect()
    }

    /// Whether `list` starts with the test that never holds.
    pub fn is_zero(&self, list: ListId) -> bool {
        let head = self.facts.get(self.lists[list].0);
        head.is_some_and(|head| head.is_test && head.accepts == FALSE)
    }

    /// Adds the moves that start in the part of `list` before `end`.
    pub fn derive(
        &mut self,
        mut list: ListId,
        end: ListId,
        mut guard: Formula,
        moves: &mut Vec<Move>,
    ) -> Checked<()> {
        while list != end && list > ANYTHING && guard != FALSE {
            let (head, tail) = self.lists[list];
            match self.terms[head].clone() {
                Term::Action(_) => moves.push((head, guard, tail)),
                Term::Sum(choices) => {
                    for choice in choices {
                        let inner = self.list(&[choice], tail)?;
                        self.derive(inner, tail, guard, moves)?;
                    }
                }
                Term::Star(body) => {
                    let inner = self.list(&[body], list)?;
                    self.derive(inner, list, guard, moves)?;
                }
                _ => {}
            }
            (list, guard) = (tail, self.formulas.and(guard, self.facts[head].accepts));
        }
        self.within_limit(moves.len())
    }
}
