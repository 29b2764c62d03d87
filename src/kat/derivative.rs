//! Partial derivatives, taken for all atoms at once.
//!
//! A partial derivative is a product of subterms: what is still to be done. It is kept as a shared
//! list, so taking one costs no more than the part of the term that it passes through. Where the
//! textbook tries each atom, a move here carries the formula for the atoms that allow it.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    Exhausted,
    boolean::Bool,
    term::{Action, Algebra, Expr, Node},
};
use crate::limits::{self, Deadline};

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
}

pub enum Step {
    Move(Move),
    Accept(Bool),
    /// The walk goes on beyond a sum or a star.
    Past(Walk),
    Nothing,
}

pub struct Derivatives<'a> {
    pub algebra: &'a mut Algebra,
    cells: IndexSet<(Expr, Rest), FxBuildHasher>,
    /// By list: the atoms that it accepts, and whether it ends in [`Rest::ANY`].
    accepted: Vec<(Bool, bool)>,
    products: FxHashMap<(Expr, Rest), Rest>,
    deadline: Deadline,
    work: usize,
    /// What the search that uses these holds besides.
    pub held: usize,
}

impl<'a> Derivatives<'a> {
    pub fn new(algebra: &'a mut Algebra, deadline: Deadline) -> Self {
        Derivatives {
            algebra,
            cells: [(Expr::ONE, Rest::EMPTY), (Expr::ONE, Rest::ANY)].into_iter().collect(),
            accepted: vec![(Bool::TRUE, false), (Bool::TRUE, true)],
            products: FxHashMap::default(),
            deadline,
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
        self.work = 0;
        if self.cells.len() + self.algebra.booleans.gates().len() + self.held > limits::KAT_NODES {
            return Err(Exhausted::Memory);
        }
        if self.deadline.passed() { Err(Exhausted::Time) } else { Ok(()) }
    }

    /// `expr` and then `rest`. Products are spread out, so their bracketing makes no difference.
    pub fn push(&mut self, expr: Expr, rest: Rest) -> Result<Rest, Exhausted> {
        self.spend(1)?;
        if let Node::Product(factors) = self.algebra.node(expr) {
            if let Some(&known) = self.products.get(&(expr, rest)) {
                return Ok(known);
            }
            let list =
                factors.clone().iter().try_rfold(rest, |rest, &factor| self.push(factor, rest))?;
            self.products.insert((expr, rest), list);
            return Ok(list);
        }
        if expr == Expr::ONE {
            return Ok(rest);
        }
        let (index, new) = self.cells.insert_full((expr, rest));
        if new {
            let both = (self.algebra.accepted(expr), self.accepted(rest));
            let is_match = self.is_match(rest);
            self.accepted.push((self.algebra.booleans.and(both.0, both.1), is_match));
        }
        Ok(Rest(index as u32))
    }

    /// The atoms that `rest` accepts with no further action.
    pub fn accepted(&self, rest: Rest) -> Bool {
        self.accepted[rest.index()].0
    }

    /// Whether `rest` is a match of a hypothesis, under way.
    pub fn is_match(&self, rest: Rest) -> bool {
        self.accepted[rest.index()].1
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
        self.factors(rest).all(|factor| self.algebra.as_test(factor).is_some())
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
            match self.algebra.node(head).clone() {
                Node::Action(action) => {
                    return Ok(Step::Move(Move { action, guard: condition, next: tail }));
                }
                Node::Test(test) => {
                    walk = Walk {
                        at: tail,
                        condition: self.algebra.booleans.and(condition, test),
                        floor,
                    };
                    continue;
                }
                Node::Sum(choices) => {
                    // At the very end the choices never meet again, so each can go its own way.
                    let last = tail.is_end() && floor.is_none();
                    for &choice in choices.iter().rev() {
                        if last || self.algebra.as_test(choice).is_none() {
                            inner.push(Walk {
                                at: self.push(choice, tail)?,
                                condition,
                                floor: (!last).then_some(tail),
                            });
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
            let skipped = self.algebra.accepted(head);
            let condition = self.algebra.booleans.and(condition, skipped);
            return Ok(if condition == Bool::FALSE {
                Step::Nothing
            } else {
                Step::Past(Walk { at: tail, condition, floor })
            });
        }
    }

    /// All moves from `rest`, in the order of their actions. No two share action and target.
    pub fn moves(&mut self, rest: Rest) -> Result<Vec<Move>, Exhausted> {
        let (mut moves, mut walks) = (Vec::new(), vec![Walk::new(rest, Bool::TRUE)]);
        while let Some(walk) = walks.pop() {
            match self.step(walk, &mut walks)? {
                Step::Move(found) => moves.push(found),
                Step::Past(walk) => walks.push(walk),
                Step::Accept(_) | Step::Nothing => {}
            }
        }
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
