//! EQUIVKAT where one side is 0, as in every Hoare triple.
//!
//! A sum is 0 when each summand is, so derivatives are followed one by one and not in sets. A state
//! is a derivative, what is known of the current atom, and the matches of hypotheses under way.
//!
//! From each of n loops in a row, all later ones can be reached without an action. To keep that
//! linear, a walk that has skipped a loop or an `if` waits until no move is left to follow, and the
//! latest goes on first. When an older one has its turn, a move has usually reached the same place
//! knowing less, and it is dropped. The price is that the string found may not be a short one.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::{
    Exhausted, GuardedString,
    boolean::Bool,
    derivative::{Move, Rest, Step, Walk},
    forbidden::{Record, Set, Space, Trail},
    term::{Algebra, Expr},
};
use crate::base::Budget;

struct State {
    walk: Walk,
    under_way: Set,
    trail: Trail,
}

struct Search<'a> {
    space: Space<'a>,
    /// The conditions and matches with which each derivative has been taken up.
    history: FxHashMap<Rest, Vec<(Bool, Set)>>,
    moved: VecDeque<State>,
    waiting: Vec<State>,
}

/// A string of `goal` that no hypothesis forbids. If there is none, they entail `goal = 0`.
pub fn find_string(
    algebra: &mut Algebra,
    hypotheses: &[Expr],
    goal: Expr,
    budget: Budget,
) -> Result<Option<GuardedString>, Exhausted> {
    let mut space = Space::new(algebra, hypotheses, Record::Nothing, budget)?;
    let walk = Walk::new(space.derivatives.push(goal, Rest::EMPTY)?, Bool::TRUE);
    let start = State { walk, under_way: Set::default(), trail: None };
    let mut search =
        Search { space, history: FxHashMap::default(), moved: [start].into(), waiting: Vec::new() };
    loop {
        let state = match search.moved.pop_front() {
            Some(state) => state,
            None => match search.waiting.pop() {
                Some(state) if search.is_covered(state.walk, &state.under_way)? => continue,
                Some(state) => {
                    search.remember(state.walk, &state.under_way);
                    state
                }
                None => return Ok(None),
            },
        };
        if let Some(string) = search.explore(state)? {
            return Ok(Some(string));
        }
    }
}

impl Search<'_> {
    fn remember(&mut self, walk: Walk, under_way: &Set) {
        // Where no move is left, one query settles a state. Comparing it with others costs more.
        if walk.is_whole() && !self.space.derivatives.is_final(walk.at) {
            self.history.entry(walk.at).or_default().push((walk.condition, under_way.clone()));
        }
    }

    /// Whether states in the history lead to every string that this one does.
    fn is_covered(&mut self, walk: Walk, under_way: &[Rest]) -> Result<bool, Exhausted> {
        let Some(earlier) = self.history.get(&walk.at) else { return Ok(false) };
        self.space.derivatives.spend(earlier.len())?;
        let weaker = earlier.iter().filter(|(_, matches)| {
            matches.iter().all(|rest| under_way.binary_search(rest).is_ok())
        });
        if weaker.clone().any(|&(condition, _)| condition == walk.condition) {
            return Ok(true);
        }
        let known =
            weaker.fold(Bool::FALSE, |so_far, &(condition, _)| self.space.or(so_far, condition));
        let new = self.space.and(walk.condition, !known);
        Ok(self.space.satisfy(new)?.is_none())
    }

    fn explore(
        &mut self,
        State { walk, under_way, trail }: State,
    ) -> Result<Option<GuardedString>, Exhausted> {
        let (mut walks, mut accepted) = (vec![walk], Bool::FALSE);
        while let Some(walk) = walks.pop() {
            match self.space.derivatives.step(walk, &mut walks)? {
                Step::Move(found) => self.follow(found, &under_way, trail)?,
                Step::Accept(atoms) => accepted = self.space.or(accepted, atoms),
                Step::Past(walk) if self.space.derivatives.is_final(walk.at) => walks.push(walk),
                Step::Past(walk) => {
                    self.waiting.push(State { walk, under_way: under_way.clone(), trail })
                }
                Step::Nothing => {}
            }
        }
        Ok(self.space.satisfy(accepted)?.map(|atom| self.space.string(trail, &atom)))
    }

    fn follow(
        &mut self,
        Move { action, guard, next }: Move,
        under_way: &[Rest],
        trail: Trail,
    ) -> Result<(), Exhausted> {
        let mut continued = self.space.derivatives.moves(under_way)?;
        continued.retain(|found| found.action == action);
        for (atom, matches) in self.space.successors(guard, &continued, action)? {
            let walk = Walk::new(next, !self.space.accepted(&matches));
            let goes_on = |&rest: &Rest| !self.space.derivatives.is_final(rest);
            let under_way: Set = matches.iter().copied().filter(goes_on).collect();
            if !self.is_covered(walk, &under_way)? {
                self.remember(walk, &under_way);
                let trail = self.space.extend(trail, atom, action);
                self.moved.push_back(State { walk, under_way, trail });
            }
        }
        Ok(())
    }
}
