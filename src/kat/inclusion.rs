//! EQUIVKAT, for all atoms at once.
//!
//! It departs from the textbook in three ways. An equation is two inclusions, so on each move of
//! the left side only the minimal sets on the right need a look. A pair that follows from the
//! others is dropped. And of `uru` the right side holds only the matches under way.
//!
//! The next pair taken is the one that could give the shortest witness. When the steps are recorded
//! it is the oldest one, as in the textbook.

use std::{cmp::Reverse, collections::BinaryHeap};

use rustc_hash::FxHashMap;

use super::{
    Exhausted, GuardedString,
    boolean::Bool,
    derivative::{Move, Rest},
    forbidden::{Record, Set, Space, Trail},
    oracle::Atom,
    relation::Relation,
    term::{Action, Algebra, Expr},
};
use crate::base::Budget;

/// What the search did with one pair.
#[derive(Default)]
pub struct Visit {
    /// The left side before any of it was dropped.
    pub left: Set,
    /// The pairs that imply what was dropped.
    pub implied_by: Vec<usize>,
    pub derivatives: Vec<Derivative>,
    pub hypotheses: Vec<usize>,
}

pub struct Derivative {
    pub atom: Atom,
    pub action: Action,
    /// The pairs that together say that this derivative is in order.
    pub pairs: Vec<usize>,
}

/// The goal that a pair came from, and by which actions.
#[derive(Clone, Copy)]
struct Origin {
    goal: usize,
    trail: Trail,
    length: u32,
}

pub struct Search<'a> {
    pub space: Space<'a>,
    pub relation: Relation,
    pub first_pairs: usize,
    /// S: the fewest actions that a witness through a pair can have, and its number.
    waiting: BinaryHeap<Reverse<(u32, usize)>>,
    origins: Vec<Origin>,
    known: FxHashMap<(Set, Set), usize>,
    record: Record,
    /// If reasons are recorded: the pairs that stand for the goals, and each pair's visit.
    pub starts: Vec<usize>,
    pub visits: Vec<Visit>,
}

impl<'a> Search<'a> {
    /// Each goal says that its first term is within its second.
    pub fn new(
        algebra: &'a mut Algebra,
        hypotheses: &[Expr],
        goals: &[(Expr, Expr)],
        record: Record,
        budget: Budget,
    ) -> Result<Self, Exhausted> {
        let mut search = Search {
            space: Space::new(algebra, hypotheses, record, budget)?,
            relation: Relation::default(),
            waiting: BinaryHeap::new(),
            first_pairs: 0,
            origins: Vec::new(),
            known: FxHashMap::default(),
            record,
            starts: Vec::new(),
            visits: Vec::new(),
        };
        for (goal, &(left, right)) in goals.iter().enumerate() {
            let mut start = |term| match term {
                Expr::ZERO => Ok::<_, Exhausted>(Set::default()),
                _ => Ok(Set::from([search.space.derivatives.push(term, Rest::EMPTY)?])),
            };
            let (left, right) = (start(left)?, start(right)?);
            let pairs = search.require(&left, right, |_| Origin { goal, trail: None, length: 0 });
            search.starts.extend(pairs);
        }
        search.first_pairs = search.relation.pairs.len();
        Ok(search)
    }

    /// A goal that fails, and a string that is only in its first term and that is not forbidden.
    pub fn run(&mut self) -> Result<Option<(usize, GuardedString)>, Exhausted> {
        while let Some(Reverse((_, number))) = self.waiting.pop() {
            let mut visit =
                Visit { left: self.relation.pairs[number].left.clone(), ..Visit::default() };
            let reasons = (self.record == Record::Reasons).then_some(&mut visit.implied_by);
            self.space.derivatives.spend(self.relation.reduce(number, reasons))?;
            let difference = self.expand(number, &mut visit)?;
            if self.record == Record::Reasons {
                visit.hypotheses = self.space.take_cited();
                self.space.derivatives.held += 2 * visit.derivatives.len();
                self.visits.push(visit);
            }
            if let Some(atom) = difference {
                let Origin { goal, trail, .. } = self.origins[number];
                return Ok(Some((goal, self.space.string(trail, &atom))));
            }
        }
        Ok(None)
    }

    /// Adds `left <= right` to S unless it is plain or known. Returns the pairs that say it.
    fn require(
        &mut self,
        left: &[Rest],
        right: Set,
        origin: impl FnOnce(&mut Space) -> Origin,
    ) -> Vec<usize> {
        let mut pairs = Vec::new();
        let is_open = |member: &Rest| {
            let void = self.relation.void(*member);
            pairs.extend(void.filter(|_| self.record == Record::Reasons));
            void.is_none() && right.binary_search(member).is_err()
        };
        let left: Vec<Rest> = left.iter().copied().filter(is_open).collect();
        if left.is_empty() {
            return pairs;
        }
        let (left, fresh) = (Set::from(left), self.relation.pairs.len());
        let number = *self.known.entry((left.clone(), right.clone())).or_insert(fresh);
        if number == fresh {
            self.space.derivatives.held += 2 + (left.len() + right.len()) / 16;
            let origin = origin(&mut self.space);
            let to_go = left.iter().map(|&member| self.space.derivatives.shortest(member)).min();
            let length = match self.record {
                Record::Reasons => 0,
                Record::Nothing => origin.length.saturating_add(to_go.unwrap_or(0)),
            };
            self.waiting.push(Reverse((length, number)));
            self.origins.push(origin);
            self.relation.add(left, right);
        }
        pairs.extend((self.record == Record::Reasons).then_some(number));
        pairs
    }

    /// Requires the derivatives of a pair, or returns an atom that only its left side accepts.
    fn expand(&mut self, number: usize, visit: &mut Visit) -> Result<Option<Atom>, Exhausted> {
        let pair = &self.relation.pairs[number];
        let (left, right) = (pair.left.clone(), pair.right.clone());
        if left.is_empty() {
            return Ok(None);
        }
        let accepted = (self.space.accepted(&left), self.space.accepted(&right));
        let only_left = self.space.and(accepted.0, !accepted.1);
        if let Some(atom) = self.space.satisfy(only_left)? {
            return Ok(Some(atom));
        }
        let matches: Vec<Rest> =
            right.iter().copied().filter(|&rest| self.space.derivatives.is_match(rest)).collect();
        let permitted = !self.space.accepted(&matches);
        if permitted == Bool::FALSE {
            return Ok(None);
        }

        let (mut challenges, answers) =
            (self.space.derivatives.moves(&left)?, self.space.derivatives.moves(&right)?);
        challenges.sort_by_key(|found| (found.action, found.guard));
        let Origin { goal, trail, length } = self.origins[number];
        for alike in challenges.chunk_by(|a, b| (a.action, a.guard) == (b.action, b.guard)) {
            let Move { action, guard, .. } = alike[0];
            let first = answers.partition_point(|answer| answer.action < action);
            let answers =
                &answers[first..answers.partition_point(|answer| answer.action <= action)];
            let targets: Vec<Rest> = alike.iter().map(|found| found.next).collect();
            let region = self.space.and(guard, permitted);
            for (atom, set) in self.space.successors(region, answers, action)? {
                let pairs = self.require(&targets, set, |space| Origin {
                    goal,
                    trail: space.extend(trail, atom.clone(), action),
                    length: length + 1,
                });
                if self.record == Record::Reasons {
                    visit.derivatives.push(Derivative { atom, action, pairs });
                }
            }
        }
        Ok(None)
    }
}
