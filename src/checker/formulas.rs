//! Propositional formulas, and the check of a proof that one is false.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::format::Clause;

/// A gate's number from 1, negated for its negation.
pub type Formula = i32;
pub const TRUE: Formula = 1;
pub const FALSE: Formula = -1;

/// Each gate is a conjunction, or else a variable, written as 0 and its own number.
pub struct Formulas(IndexSet<(Formula, Formula), FxBuildHasher>);

impl Formulas {
    pub fn new() -> Self {
        Formulas([(0, TRUE)].into_iter().collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn variable(&mut self) -> Formula {
        self.0.insert_full((0, self.0.len() as Formula + 1)).0 as Formula + 1
    }

    pub fn and(&mut self, a: Formula, b: Formula) -> Formula {
        match (a, b) {
            _ if a == FALSE || b == FALSE || a == -b => FALSE,
            _ if a == TRUE || a == b => b,
            (_, TRUE) => a,
            _ => self.0.insert_full((a.min(b), a.max(b))).0 as Formula + 1,
        }
    }

    pub fn or(&mut self, a: Formula, b: Formula) -> Formula {
        -self.and(-a, -b)
    }

    /// Clauses that can all be true exactly if `formula` can. Gates are numbered as they are met.
    pub fn clauses(&self, formula: Formula) -> Vec<Clause> {
        if formula == TRUE {
            return Vec::new();
        }
        let mut gates = IndexSet::<Formula, FxBuildHasher>::from_iter([formula.abs()]);
        let (mut clauses, mut done) = (vec![vec![formula.signum()]], 0);
        while let Some(&gate) = gates.get_index(done) {
            done += 1;
            let (a, b) = self.0[gate as usize - 1];
            if a != 0 {
                let [a, b] =
                    [a, b].map(|old| old.signum() * (gates.insert_full(old.abs()).0 as i32 + 1));
                let gate = done as i32;
                clauses.extend([vec![-gate, a], vec![-gate, b], vec![gate, -a, -b]]);
            }
        }
        clauses
    }
}

/// Whether each of `steps`, and then the empty clause, follows by unit propagation.
pub fn is_refutation(clauses: &[Clause], steps: &[Clause]) -> bool {
    let mut known = Known::default();
    clauses.iter().for_each(|clause| known.add(clause));
    let in_range = |literal: &i32| *literal != 0 && *literal != i32::MIN;
    let follows = |step| {
        let holds = known.implies(step);
        known.add(step);
        holds
    };
    steps.iter().flatten().all(in_range)
        && steps.iter().map(Vec::as_slice).chain([&[][..]]).all(follows)
}

#[derive(Default)]
struct Known<'a> {
    units: Vec<i32>,
    containing: FxHashMap<i32, Vec<&'a [i32]>>,
}

impl<'a> Known<'a> {
    fn add(&mut self, clause: &'a [i32]) {
        self.units.extend(clause.first().filter(|_| clause.len() == 1));
        clause.iter().for_each(|&literal| self.containing.entry(literal).or_default().push(clause));
    }

    fn implies(&self, clause: &[i32]) -> bool {
        let denied = clause.iter().map(|literal| -literal);
        let mut assumed: IndexSet<i32, FxBuildHasher> =
            denied.chain(self.units.iter().copied()).collect();
        let mut done = 0;
        while let Some(&literal) = assumed.get_index(done) {
            done += 1;
            if assumed.contains(&-literal) {
                return true;
            }
            for clause in self.containing.get(&-literal).into_iter().flatten() {
                let mut open = clause.iter().filter(|&&literal| !assumed.contains(&-literal));
                match (open.next(), open.next()) {
                    (None, _) => return true,
                    (Some(&forced), None) => drop(assumed.insert(forced)),
                    _ => {}
                }
            }
        }
        false
    }
}
