//! Partial derivatives, taken for all atoms at once.
//!
//! A partial derivative is a product of subterms: what is still to be done. It is kept as a shared
//! list, so taking one costs no more than the part of the term that it passes through. Where the
//! textbook tries each atom, a move here carries the formula for the atoms that allow it.

use std::collections::{BinaryHeap, binary_heap::PeekMut};

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    Exhausted,
    boolean::Bool,
    term::{Action, Algebra, Expr, Node},
};
use crate::base::{Budget, limits, tuning};

/// A list of terms to be matched in turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Rest(u32);

impl Rest {
    pub const EMPTY: Rest = Rest(0);
    /// The term `u`, which accepts every string. The lists of hypotheses end in it.
    pub const ANY: Rest = Rest(1);

    fn is_end(self) -> bool {
        self <= Rest::ANY
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move {
    pub action: Action,
    pub guard: Bool,
    pub next: Rest,
}

/// A place reached without any action, on the atoms of `condition`.
#[derive(Clone, Copy)]
pub struct Walk {
    pub at: Rest,
    pub condition: Bool,
    /// Where to stop, because another walk goes on from there for all paths together.
    floor: Option<Rest>,
}

impl Walk {
    pub fn new(at: Rest, condition: Bool) -> Self {
        Walk { at, condition, floor: None }
    }

    /// Whether it goes on to the end of its list.
    pub fn is_whole(&self) -> bool {
        self.floor.is_none()
    }
}

pub enum Step {
    Move(Move),
    Accept(Bool),
    /// The walk goes on beyond a sum or a star.
    Past(Walk),
    Nothing,
}

/// The moves into the first terms of a list, and the later lists whose moves are also its own.
#[derive(Default)]
struct Opening {
    moves: Vec<Move>,
    beyond: Vec<(Rest, Bool)>,
}

/// What is known of one list.
#[derive(Clone, Copy)]
struct Facts {
    accepted: Bool,
    shortest: u32,
    is_match: bool,
    is_final: bool,
}

pub struct Derivatives<'a> {
    pub algebra: &'a mut Algebra,
    cells: IndexSet<(Expr, Rest), FxBuildHasher>,
    facts: Vec<Facts>,
    products: FxHashMap<(Expr, Rest), Rest>,
    openings: FxHashMap<Rest, Opening>,
    budget: Budget,
    work: usize,
    /// What the search that uses these holds besides.
    pub held: usize,
}

impl<'a> Derivatives<'a> {
    pub fn new(algebra: &'a mut Algebra, budget: Budget) -> Self {
        let end = |is_match| Facts { accepted: Bool::TRUE, shortest: 0, is_match, is_final: true };
        Derivatives {
            algebra,
            cells: [(Expr::ONE, Rest::EMPTY), (Expr::ONE, Rest::ANY)].into_iter().collect(),
            facts: vec![end(false), end(true)],
            products: FxHashMap::default(),
            openings: FxHashMap::default(),
            budget,
            work: 0,
            held: 0,
        }
    }

    /// Counts some work, and now and then looks at the limits.
    pub fn spend(&mut self, work: usize) -> Result<(), Exhausted> {
        self.work += work;
        if self.work < 1 << 10 {
            return Ok(());
        }
        Budget::spend(std::mem::take(&mut self.work) as u64 * tuning::KAT_STEP);
        if self.cells.len() + self.algebra.booleans.gates().len() + self.held > limits::KAT_NODES {
            return Err(Exhausted::Memory);
        }
        Ok(self.budget.check()?)
    }

    /// `expr` and then `rest`. Products are spread out, so their bracketing makes no difference.
    pub fn push(&mut self, expr: Expr, rest: Rest) -> Result<Rest, Exhausted> {
        self.spend(1)?;
        if let Node::Product(factors) = self.algebra.node(expr) {
            if let Some(&known) = self.products.get(&(expr, rest)) {
                return Ok(known);
            }
            let list = (0..factors.len()).try_rfold(rest, |rest, at| {
                self.push(self.algebra.node(expr).operands()[at], rest)
            })?;
            self.products.insert((expr, rest), list);
            return Ok(list);
        }
        if expr == Expr::ONE {
            return Ok(rest);
        }
        let (index, new) = self.cells.insert_full((expr, rest));
        if new {
            let tail = self.facts[rest.index()];
            self.facts.push(Facts {
                accepted: self.algebra.booleans.and(self.algebra.accepted(expr), tail.accepted),
                shortest: tail.shortest.saturating_add(self.algebra.shortest(expr)),
                is_match: tail.is_match,
                is_final: tail.is_final && self.algebra.as_test(expr).is_some(),
            });
        }
        Ok(Rest(index as u32))
    }

    /// The atoms that `rest` accepts with no further action.
    pub fn accepted(&self, rest: Rest) -> Bool {
        self.facts[rest.index()].accepted
    }

    /// No string of `rest` has fewer actions than this.
    pub fn shortest(&self, rest: Rest) -> u32 {
        self.facts[rest.index()].shortest
    }

    /// Whether `rest` is a match of a hypothesis, under way.
    pub fn is_match(&self, rest: Rest) -> bool {
        self.facts[rest.index()].is_match
    }

    /// The first term of a list, and the others.
    pub fn split(&self, rest: Rest) -> Option<(Expr, Rest)> {
        (!rest.is_end()).then(|| self.cells[rest.index()])
    }

    pub fn factors(&self, rest: Rest) -> impl Iterator<Item = Expr> {
        std::iter::successors(self.split(rest), |&(_, tail)| self.split(tail)).map(|(head, _)| head)
    }

    /// Whether `rest` holds no action.
    pub fn is_final(&self, rest: Rest) -> bool {
        self.facts[rest.index()].is_final
    }

    /// Takes `walk` through the first term of its list. Walks into that term go to `inner`.
    pub fn step(&mut self, mut walk: Walk, inner: &mut Vec<Walk>) -> Result<Step, Exhausted> {
        loop {
            self.spend(1)?;
            let Walk { at, condition, floor } = walk;
            if condition == Bool::FALSE || floor == Some(at) {
                return Ok(Step::Nothing);
            }
            if at.is_end() {
                return Ok(Step::Accept(condition));
            }
            let (head, tail) = self.cells[at.index()];
            match *self.algebra.node(head) {
                Node::Action(action) => {
                    return Ok(Step::Move(Move { action, guard: condition, next: tail }));
                }
                Node::Test(test) => {
                    (walk.at, walk.condition) = (tail, self.algebra.booleans.and(condition, test));
                    continue;
                }
                Node::Sum(ref choices) => {
                    // At the very end the choices never meet again, so each can go its own way.
                    let last = tail.is_end() && floor.is_none();
                    for at in (0..choices.len()).rev() {
                        let choice = self.algebra.node(head).operands()[at];
                        if last || self.algebra.as_test(choice).is_none() {
                            let floor = (!last).then_some(tail);
                            inner.push(Walk { at: self.push(choice, tail)?, condition, floor });
                        }
                    }
                    if last {
                        return Ok(Step::Nothing);
                    }
                }
                Node::Star(body) => {
                    inner.push(Walk { at: self.push(body, at)?, condition, floor: Some(at) })
                }
                Node::Product(_) => unreachable!("`push` spreads products out"),
            }
            let (mut at, mut condition) =
                (tail, self.algebra.booleans.and(condition, self.algebra.accepted(head)));
            // It stops before an action, a sum or a star, where moves arrive too.
            while condition != Bool::FALSE
                && floor != Some(at)
                && let Some((next, later)) = self.split(at)
                && let Some(test) = self.algebra.as_test(next)
            {
                (at, condition) = (later, self.algebra.booleans.and(condition, test));
            }
            let goes_on = condition != Bool::FALSE && floor != Some(at);
            let past = Walk { at, condition, floor };
            return Ok(if goes_on { Step::Past(past) } else { Step::Nothing });
        }
    }

    fn opening(&mut self, rest: Rest) -> Result<Opening, Exhausted> {
        let (mut opening, mut walks) = (Opening::default(), Vec::new());
        let mut next = Some(Walk::new(rest, Bool::TRUE));
        while let Some(walk) = next.take().or_else(|| walks.pop()) {
            match self.step(walk, &mut walks)? {
                Step::Move(found) => opening.moves.push(found),
                Step::Past(walk) if self.is_final(walk.at) => {}
                Step::Past(walk) if walk.is_whole() => {
                    opening.beyond.push((walk.at, walk.condition))
                }
                Step::Past(walk) => next = Some(walk),
                Step::Accept(_) | Step::Nothing => {}
            }
        }
        self.merge(&mut opening.moves);
        Ok(opening)
    }

    /// All moves from the sum of `set`, in the order of their actions. No two share action and
    /// target. A tail that several members can skip to is passed once for them all.
    pub fn moves(&mut self, set: &[Rest]) -> Result<Vec<Move>, Exhausted> {
        let mut moves = Vec::new();
        // A list is newer than its tails, so it comes out first.
        let mut waiting: BinaryHeap<(Rest, Bool)> =
            set.iter().map(|&rest| (rest, Bool::TRUE)).collect();
        while let Some((rest, mut condition)) = waiting.pop() {
            while let Some(same) = waiting.peek_mut().filter(|next| next.0 == rest) {
                condition = self.algebra.booleans.or(condition, PeekMut::pop(same).1);
            }
            let (head, next) = self.cells[rest.index()];
            if let Node::Action(action) = *self.algebra.node(head) {
                moves.push(Move { action, guard: condition, next });
                self.work += 1;
                continue;
            }
            if !self.openings.contains_key(&rest) {
                let opening = self.opening(rest)?;
                self.held += 1 + opening.moves.len() / 4;
                self.openings.insert(rest, opening);
            }
            let (opening, booleans) = (&self.openings[&rest], &mut self.algebra.booleans);
            let guarded = |own: &Move| Move { guard: booleans.and(condition, own.guard), ..*own };
            moves.extend(opening.moves.iter().map(guarded));
            let beyond =
                opening.beyond.iter().map(|&(later, skip)| (later, booleans.and(condition, skip)));
            waiting.extend(beyond.filter(|&(_, condition)| condition != Bool::FALSE));
            self.spend(1 + opening.moves.len())?;
        }
        moves.retain(|found| found.guard != Bool::FALSE);
        self.merge(&mut moves);
        Ok(moves)
    }

    /// Sorts `moves`, and joins those that differ only in their guards.
    pub fn merge(&mut self, moves: &mut Vec<Move>) {
        moves.sort_unstable_by_key(|found| (found.action, found.next, found.guard));
        moves.dedup_by(|later, kept| {
            let same = (later.action, later.next) == (kept.action, kept.next);
            if same {
                kept.guard = self.algebra.booleans.or(kept.guard, later.guard);
            }
            same
        });
    }
}
