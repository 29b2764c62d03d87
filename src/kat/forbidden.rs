//! The term `uru`, derived lazily.
//!
//! Each derivative of `uru` is `uru` itself plus some derivatives of `r`, each followed by `u`: the
//! matches of hypotheses that are under way. Only those are stored. An atom that completes one
//! reaches `u`, where both sides accept everything, so the search need not go there.
//!
//! More matches under way forbid more. So of all the atoms that allow a move, only those that start
//! a minimal set of matches are followed.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{
    Exhausted, GuardedString,
    boolean::{Bool, Test},
    derivative::{Derivatives, Move, Rest},
    oracle::{Atom, Index, Oracle},
    term::{Action, Algebra, Expr},
};
use crate::base::Budget;

/// A set of derivatives, in order.
pub type Set = Rc<[Rest]>;

/// The moves of `r` on one action.
#[derive(Default)]
struct Starts {
    guards: Index,
    targets: Vec<Rest>,
}

/// Whether a search notes what each of its steps rests on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Record {
    Nothing,
    Reasons,
}

/// How a search came to a state: the index of a step in its [`Space`], or `None` at the start.
pub type Trail = Option<usize>;

/// The strings that the hypotheses leave, and the means to move among them.
pub struct Space<'a> {
    pub derivatives: Derivatives<'a>,
    oracle: Oracle,
    starts: FxHashMap<Action, Rc<Starts>>,
    /// The hypotheses that start each match, if reasons are recorded.
    origins: FxHashMap<(Action, Rest), Vec<usize>>,
    steps: Vec<(Trail, Atom, Action)>,
}

impl<'a> Space<'a> {
    /// Each of `hypotheses` is a term that equals 0.
    pub fn new(
        algebra: &'a mut Algebra,
        hypotheses: &[Expr],
        record: Record,
        budget: Budget,
    ) -> Result<Self, Exhausted> {
        let atoms = hypotheses.iter().map(|&r| algebra.accepted(r)).collect();
        let mut oracle = match hypotheses {
            [] => Oracle::free(&algebra.booleans, budget),
            _ => Oracle::avoiding(&mut algebra.booleans, atoms, budget)?,
        };
        oracle.cited = (record == Record::Reasons).then(Vec::new);
        let mut derivatives = Derivatives::new(algebra, budget);
        let (mut moves, mut origins) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
        for (at, &hypothesis) in hypotheses.iter().enumerate() {
            let start = derivatives.push(hypothesis, Rest::ANY)?;
            for found in derivatives.moves(&[start])? {
                moves.push(found);
                if record == Record::Reasons {
                    origins.entry((found.action, found.next)).or_default().push(at);
                }
            }
        }
        derivatives.merge(&mut moves);
        let starts = moves.chunk_by(|a, b| a.action == b.action).map(|moves| {
            let (guards, targets) = moves.iter().map(|found| (found.guard, found.next)).unzip();
            let guards = oracle.index(&derivatives.algebra.booleans, guards);
            (moves[0].action, Rc::new(Starts { guards, targets }))
        });
        let starts = starts.collect();
        Ok(Space { derivatives, oracle, starts, origins, steps: Vec::new() })
    }

    pub fn and(&mut self, a: Bool, b: Bool) -> Bool {
        self.derivatives.algebra.booleans.and(a, b)
    }

    pub fn or(&mut self, a: Bool, b: Bool) -> Bool {
        self.derivatives.algebra.booleans.or(a, b)
    }

    pub fn satisfy(&mut self, formula: Bool) -> Result<Option<Atom>, Exhausted> {
        self.derivatives.spend(16 + std::mem::take(&mut self.oracle.work))?;
        self.oracle.satisfy(&mut self.derivatives.algebra.booleans, formula)
    }

    pub fn holds(&mut self, formula: Bool, atom: &Atom) -> bool {
        self.oracle.holds(&self.derivatives.algebra.booleans, formula, atom)
    }

    /// The atoms that some member of `set` accepts.
    pub fn accepted(&mut self, set: &[Rest]) -> Bool {
        set.iter()
            .fold(Bool::FALSE, |so_far, &rest| self.or(so_far, self.derivatives.accepted(rest)))
    }

    /// The hypotheses that were used since the last call.
    pub fn take_cited(&mut self) -> Vec<usize> {
        let mut cited = self.oracle.cited.as_mut().map(std::mem::take).unwrap_or_default();
        cited.sort_unstable();
        cited.dedup();
        cited
    }

    /// The minimal sets that `action` leads to, by the moves `continued` and by starting matches.
    /// Each comes with an atom of `region` that leads to it.
    pub fn successors(
        &mut self,
        mut region: Bool,
        continued: &[Move],
        action: Action,
    ) -> Result<Vec<(Atom, Set)>, Exhausted> {
        let starts = self.starts.get(&action).cloned();
        let fired = |this: &mut Self, atom: &Atom| -> Vec<(Rest, Bool)> {
            let going_on = continued.iter().filter(|found| this.holds(found.guard, atom));
            let mut fired: Vec<_> = going_on.map(|found| (found.next, found.guard)).collect();
            if let Some(starts) = &starts {
                let started =
                    this.oracle.lookup(&this.derivatives.algebra.booleans, &starts.guards, atom);
                fired.extend(
                    started.into_iter().map(|at| (starts.targets[at], starts.guards.formulas[at])),
                );
            }
            fired.sort_unstable();
            fired.dedup();
            fired
        };

        let mut successors = Vec::new();
        while let Some(mut atom) = self.satisfy(region)? {
            let (mut least, mut nothing_else) = (fired(self, &atom), Bool::TRUE);
            loop {
                let all =
                    least.iter().fold(Bool::TRUE, |so_far, &(_, guard)| self.and(so_far, guard));
                let elsewhere = self.and(region, !all);
                let smaller = self.and(elsewhere, nothing_else);
                let Some(other) = self.satisfy(smaller)? else {
                    region = elsewhere;
                    break;
                };
                let set = fired(self, &other);
                let extra = set.iter().filter(|member| least.binary_search(member).is_err());
                let extra = extra.fold(Bool::FALSE, |so_far, &(_, guard)| self.or(so_far, guard));
                if extra == Bool::FALSE {
                    (atom, least) = (other, set);
                }
                nothing_else = self.and(nothing_else, !extra);
            }
            least.dedup_by_key(|&mut (target, _)| target);
            self.derivatives.spend(continued.len())?;
            if let Some(cited) = &mut self.oracle.cited {
                let origins = least.iter().filter_map(|own| self.origins.get(&(action, own.0)));
                cited.extend(origins.flatten());
            }
            successors.push((atom, least.into_iter().map(|(target, _)| target).collect()));
        }
        Ok(successors)
    }

    pub fn extend(&mut self, trail: Trail, atom: Atom, action: Action) -> Trail {
        self.derivatives.held += 2;
        self.steps.push((trail, atom, action));
        Some(self.steps.len() - 1)
    }

    pub fn true_tests(&self, atom: &Atom) -> Vec<Test> {
        self.oracle.true_tests(&self.derivatives.algebra.booleans, atom)
    }

    /// The string that follows `trail` and ends in `last`.
    pub fn string(&self, trail: Trail, last: &Atom) -> GuardedString {
        let mut steps: Vec<_> = std::iter::successors(trail, |&at| self.steps[at].0)
            .map(|at| &self.steps[at])
            .collect();
        steps.reverse();
        let atoms = steps.iter().map(|(_, atom, _)| atom).chain([last]);
        GuardedString {
            atoms: atoms.map(|atom| self.true_tests(atom)).collect(),
            actions: steps.iter().map(|&&(_, _, action)| action).collect(),
        }
    }
}
