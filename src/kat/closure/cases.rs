//! Terms as automata over a few explicit classes of atoms.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::{
    base::{Budget, limits},
    kat::{
        Action, Algebra, Bool, Exhausted, Expr,
        derivative::Rest,
        forbidden::{Record, Space},
        oracle::Atom,
    },
};

/// A set of cases, one to a bit.
pub type Mask = u64;

pub fn members(mask: Mask) -> impl Iterator<Item = usize> {
    let less = |mask: &Mask| Some(mask & (mask - 1)).filter(|&rest| rest != 0);
    std::iter::successors(Some(mask).filter(|&mask| mask != 0), less)
        .map(|mask| mask.trailing_zeros() as usize)
}

pub fn subset(mask: Mask, mut is_kept: impl FnMut(usize) -> bool) -> Mask {
    members(mask).filter(|&case| is_kept(case)).map(|case| 1 << case).sum()
}

/// What a derivative does in each case.
pub struct Steps {
    pub accepted: Mask,
    pub moves: Vec<(Action, Mask, Rest)>,
}

/// The classes of atoms that the tests in some terms tell apart.
pub struct Cases<'a> {
    pub space: Space<'a>,
    cases: Vec<(Bool, Atom)>,
    pub all: Mask,
    steps: FxHashMap<Rest, Rc<Steps>>,
}

impl<'a> Cases<'a> {
    pub fn new(
        algebra: &'a mut Algebra,
        terms: Vec<Expr>,
        budget: Budget,
    ) -> Result<Self, Exhausted> {
        let tests: Vec<Bool> =
            algebra.parts(terms).into_iter().filter_map(|part| algebra.as_test(part)).collect();
        let mut space = Space::new(algebra, &[], Record::Nothing, budget)?;
        let mut cases = Vec::from_iter(space.satisfy(Bool::TRUE)?.map(|atom| (Bool::TRUE, atom)));
        for test in tests {
            for at in 0..cases.len() {
                let (case, atom) = cases[at].clone();
                let test = if space.holds(test, &atom) { test } else { !test };
                let other = space.and(case, !test);
                if let Some(atom) = space.satisfy(other)? {
                    cases[at].0 = space.and(case, test);
                    cases.push((other, atom));
                }
            }
            if cases.len() > limits::CLOSURE_CASES {
                let (who, unit) = ("the closure under equations", "combinations of tests");
                return Err(Exhausted::Limit(who, limits::CLOSURE_CASES, unit));
            }
        }
        let all = Mask::MAX >> (Mask::BITS as usize - cases.len());
        Ok(Cases { space, cases, all, steps: FxHashMap::default() })
    }

    pub fn len(&self) -> usize {
        self.cases.len()
    }

    fn mask(&mut self, test: Bool) -> Mask {
        subset(self.all, |case| self.space.holds(test, &self.cases[case].1))
    }

    pub fn formula(&mut self, mask: Mask) -> Bool {
        if mask == self.all {
            return Bool::TRUE;
        }
        members(mask).fold(Bool::FALSE, |so_far, case| self.space.or(so_far, self.cases[case].0))
    }

    pub fn list(&mut self, term: Expr) -> Result<Rest, Exhausted> {
        self.space.derivatives.push(term, Rest::EMPTY)
    }

    pub fn steps(&mut self, rest: Rest) -> Result<Rc<Steps>, Exhausted> {
        if let Some(known) = self.steps.get(&rest) {
            return Ok(known.clone());
        }
        let accepted = self.mask(self.space.derivatives.accepted(rest));
        let moves = self.space.derivatives.moves(&[rest])?;
        let moves = moves.iter().map(|own| (own.action, self.mask(own.guard), own.next)).collect();
        Ok(self.steps.entry(rest).or_insert(Rc::new(Steps { accepted, moves })).clone())
    }
}
