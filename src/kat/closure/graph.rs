//! Assertions, and the triples of one step that are known between them.

use std::cell::RefCell;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cases::{Cases, Mask, members};
use crate::kat::{Action, Exhausted, derivative::Rest};

pub type Id = usize;
pub const FALSE: Id = 0;
pub const TRUE: Id = 1;
/// Some point has been chosen, and this is not it.
pub const ELSEWHERE: Id = 2;
/// The larger side of the claim does not lead to that point.
pub const START: Id = 3;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Assertion {
    Fixed(Id),
    /// Whenever the term ends in one of the cases, the assertion holds.
    Weakest(Rest, Mask, Id),
    /// The action can have led here from the assertion, in one of the cases.
    Strongest(Id, Mask, Action),
}

/// From `from` in a case of `before`, if `term` ends in a case of `after`, then `to` holds.
#[derive(Clone, Copy)]
pub struct Triple<Term = Rest> {
    pub from: Id,
    pub before: Mask,
    pub term: Term,
    pub after: Mask,
    pub to: Id,
}

/// Why a triple is true. Each `origin` is the position of another reason.
#[derive(Clone, Copy)]
pub enum Reason {
    /// The lemma with this number.
    Assumed(usize),
    Defined(Id),
    /// The first `edges` edges prove `triple` of the larger side of an equation.
    Rewritten {
        equation: usize,
        triple: Triple,
        edges: usize,
    },
    /// The first step of a longer triple leads to the weakest precondition of the rest.
    Backward {
        origin: usize,
        step: Triple<Action>,
    },
    /// The rest of a longer triple holds from the strongest postcondition of its first step.
    Forward {
        origin: usize,
        rest: Triple,
    },
}

/// Where to put the assertions inside a triple of several steps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Backward,
    Forward,
}

/// Assertions that hold together, in order.
pub type Known = Vec<Id>;

#[derive(Default)]
pub struct Graph {
    pub assertions: IndexSet<Assertion, FxBuildHasher>,
    /// Each with the position of its reason. Without an action it is an implication.
    pub edges: Vec<(Triple<Option<Action>>, usize)>,
    pub reasons: Vec<Reason>,
    /// By assertion, the positions of its implications and of its other edges.
    outgoing: Vec<[Vec<usize>; 2]>,
    pub work: usize,
    /// By assertion, all false between calls of `implied`.
    seen: RefCell<Vec<bool>>,
}

impl Graph {
    pub fn new() -> Self {
        Graph { assertions: (0..=START).map(Assertion::Fixed).collect(), ..Graph::default() }
    }

    pub fn reason(&mut self, reason: Reason) -> usize {
        self.reasons.push(reason);
        self.reasons.len() - 1
    }

    fn edge(&mut self, edge: Triple<Option<Action>>, reason: usize) {
        if edge.before != 0 && edge.after != 0 {
            self.outgoing.resize_with(self.assertions.len(), Default::default);
            self.outgoing[edge.from][usize::from(edge.term.is_some())].push(self.edges.len());
            self.edges.push((edge, reason));
        }
    }

    pub fn can_take(&self, from: Id, action: Action) -> bool {
        let mut edges = self.outgoing.get(from).into_iter().flat_map(|own| &own[1]);
        edges.any(|&edge| self.edges[edge].0.term == Some(action))
    }

    /// Adds edges that prove `triple`. Going forward, its term must have no star.
    pub fn add(
        &mut self,
        cases: &mut Cases,
        triple: Triple,
        reason: usize,
        direction: Direction,
    ) -> Result<(), Exhausted> {
        let (mut waiting, all) = (vec![(triple, reason)], cases.all);
        while let Some((Triple { from, before, term, after, to }, origin)) = waiting.pop() {
            let steps = cases.steps(term)?;
            self.work += 1 + steps.moves.len();
            cases.space.derivatives.held += 1 + steps.moves.len();
            cases.space.derivatives.spend(steps.moves.len())?;
            let at_once = before & after & steps.accepted;
            self.edge(Triple { from, before: at_once, term: None, after: all, to }, origin);
            for &(action, guard, next) in steps.moves.iter().filter(|found| found.1 & before != 0) {
                let before = before & guard;
                let step = |after, to| Triple { from, before, term: Some(action), after, to };
                let later = cases.steps(next)?;
                if later.moves.is_empty() {
                    self.edge(step(after & later.accepted, to), origin);
                    continue;
                }
                let (middle, is_new) = self.assertions.insert_full(match direction {
                    Direction::Backward => Assertion::Weakest(next, after, to),
                    Direction::Forward => Assertion::Strongest(from, before, action),
                });
                let rest = Triple { from: middle, before: all, term: next, after, to };
                let defined = is_new.then(|| self.reason(Reason::Defined(middle)));
                let (to_middle, from_middle) = match direction {
                    Direction::Backward => {
                        let step = Triple { from, before, term: action, after: all, to: middle };
                        (Some(self.reason(Reason::Backward { origin, step })), defined)
                    }
                    Direction::Forward => {
                        (defined, Some(self.reason(Reason::Forward { origin, rest })))
                    }
                };
                to_middle.into_iter().for_each(|reason| self.edge(step(all, middle), reason));
                waiting.extend(from_middle.map(|reason| (rest, reason)));
            }
        }
        Ok(())
    }

    /// The edges from `from` that are enabled and that apply in `case`.
    fn leaving<'a>(
        &'a self,
        from: Id,
        action: Option<Action>,
        case: usize,
        enabled: &'a impl Fn(usize) -> bool,
    ) -> impl Iterator<Item = &'a Triple<Option<Action>>> {
        let edges =
            self.outgoing.get(from).map_or(&[][..], |own| &own[usize::from(action.is_some())]);
        edges.iter().filter_map(move |&at| {
            let edge = &self.edges[at].0;
            (edge.term == action && edge.before >> case & 1 == 1 && enabled(at)).then_some(edge)
        })
    }

    /// All that `known` implies in `case`, or `None` if that is a contradiction.
    pub fn implied(
        &self,
        known: impl IntoIterator<Item = Id>,
        case: usize,
        enabled: &impl Fn(usize) -> bool,
    ) -> Option<Known> {
        let mut seen = self.seen.borrow_mut();
        seen.resize(self.assertions.len(), false);
        let mut is_new = |id: &Id| !std::mem::replace(&mut seen[*id], true);
        let (mut all, mut next) = (Vec::with_capacity(16), 0);
        all.extend(known.into_iter().chain([TRUE]).filter(&mut is_new));
        while let Some(&from) = all.get(next) {
            all.extend(
                self.leaving(from, None, case, enabled).map(|edge| edge.to).filter(&mut is_new),
            );
            next += 1;
        }
        let is_consistent = !seen[FALSE];
        all.iter().for_each(|&id| seen[id] = false);
        is_consistent.then(|| {
            all.sort_unstable();
            all
        })
    }

    /// Runs `term` from an assertion in one case. For each case, what is known if it ends in that
    /// one, or `None` if it cannot.
    pub fn run(
        &mut self,
        cases: &mut Cases,
        from: Id,
        case: usize,
        term: Rest,
        enabled: &impl Fn(usize) -> bool,
    ) -> Result<Vec<Option<Known>>, Exhausted> {
        let mut endings: Vec<Option<Known>> = vec![None; cases.len()];
        let mut history: FxHashMap<(Rest, usize), Vec<Known>> = FxHashMap::default();
        let mut waiting = std::collections::VecDeque::from_iter(
            self.implied([from], case, enabled).map(|known| (term, case, known)),
        );
        while let Some((rest, case, known)) = waiting.pop_front() {
            let (steps, mut work) = (cases.steps(rest)?, known.len());
            if steps.accepted >> case & 1 == 1 {
                endings[case]
                    .get_or_insert_with(|| known.clone())
                    .retain(|id| known.binary_search(id).is_ok());
            }
            for &(action, _, next) in steps.moves.iter().filter(|found| found.1 >> case & 1 == 1) {
                let leaving = |&from: &Id| self.leaving(from, Some(action), case, enabled);
                let taken: Vec<_> = known.iter().flat_map(leaving).collect();
                let later = cases.steps(next)?;
                let viable = later.moves.iter().fold(later.accepted, |mask, found| mask | found.1);
                for case in members(viable) {
                    let reached =
                        taken.iter().filter(|edge| edge.after >> case & 1 == 1).map(|edge| edge.to);
                    let Some(known) = self.implied(reached, case, enabled) else {
                        continue;
                    };
                    let earlier = history.entry((next, case)).or_default();
                    work += 4 + taken.len() + known.len() + earlier.len();
                    let is_known = |id: &Id| known.binary_search(id).is_ok();
                    if !earlier.iter().any(|less| less.iter().all(is_known)) {
                        earlier.push(known.clone());
                        waiting.push_back((next, case, known));
                    }
                }
            }
            self.work += work;
            cases.space.derivatives.spend(work)?;
        }
        Ok(endings)
    }

    pub fn proves(
        &mut self,
        cases: &mut Cases,
        triple: Triple,
        enabled: &impl Fn(usize) -> bool,
    ) -> Result<bool, Exhausted> {
        for case in members(triple.before) {
            let endings = self.run(cases, triple.from, case, triple.term, enabled)?;
            if members(triple.after)
                .any(|end| endings[end].as_ref().is_some_and(|known| !known.contains(&triple.to)))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
