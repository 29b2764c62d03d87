//! Finds atoms that satisfy a formula and that no hypothesis forbids.
//!
//! A long program has thousands of hypotheses on tests alone, and a query needs a few. So one
//! permitted atom is taken as the usual one, others are lists of differences from it, and a
//! hypothesis joins a query only when one of those differences has offended it.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Exhausted,
    boolean::{Bool, Booleans, Cone, Gate, Test},
    propositional,
};
use crate::base::Budget;

/// A truth value for each test.
#[derive(Clone, Debug)]
pub enum Atom {
    /// An atom of the sample in [`Booleans`]. These are used only when there are no hypotheses.
    Sampled(usize),
    /// The usual atom, with these tests flipped. They are in order.
    Flipped(Rc<[Test]>),
}

/// Formulas, arranged so that those true on an atom are found without trying them all.
#[derive(Default)]
pub struct Index {
    pub formulas: Vec<Bool>,
    usually_true: Vec<usize>,
    by_test: FxHashMap<Test, Vec<usize>>,
    /// A formula that is usually false stays so until one of the tests that it watches is flipped.
    by_watch: FxHashMap<Test, Vec<usize>>,
}

pub struct Oracle {
    usual: Vec<bool>,
    usually_true: Vec<Test>,
    /// If this is set, it collects the positions of the hypotheses on which a "no" rests.
    pub cited: Option<Vec<usize>>,
    hypotheses: usize,
    /// Gates that went to a solver.
    pub work: usize,
    /// `None` if the hypotheses forbid every atom.
    forbidden: Option<Rc<Index>>,
    use_sample: bool,
    answers: FxHashMap<Bool, Option<Atom>>,
    cone: Cone,
    budget: Budget,
}

impl Oracle {
    /// An oracle for a search without hypotheses.
    pub fn free(booleans: &Booleans, budget: Budget) -> Self {
        Oracle {
            usual: vec![false; booleans.tests()],
            usually_true: Vec::new(),
            cited: None,
            hypotheses: 0,
            work: 0,
            forbidden: Some(Rc::default()),
            use_sample: true,
            answers: FxHashMap::default(),
            cone: Cone::default(),
            budget,
        }
    }

    /// An oracle for the atoms on which each of `forbidden` is false.
    pub fn avoiding(
        booleans: &mut Booleans,
        forbidden: Vec<Bool>,
        budget: Budget,
    ) -> Result<Self, Exhausted> {
        let mut oracle = Oracle::free(booleans, budget);
        (oracle.use_sample, oracle.hypotheses) = (false, forbidden.len());
        if forbidden.iter().any(|&formula| booleans.signature(formula)[0] & 1 == 1) {
            let permitted = !booleans.any(forbidden.iter().copied());
            let Some(flips) = oracle.solve(booleans, permitted)? else {
                return Ok(Oracle { forbidden: None, ..oracle });
            };
            flips.iter().for_each(|test| oracle.usual[test.0 as usize] = true);
            oracle.usually_true = flips;
        }
        oracle.forbidden = Some(Rc::new(oracle.index(booleans, forbidden)));
        Ok(oracle)
    }

    pub fn index(&mut self, booleans: &Booleans, formulas: Vec<Bool>) -> Index {
        let mut index = Index::default();
        for (at, &formula) in formulas.iter().enumerate() {
            if self.holds(booleans, formula, &Atom::Flipped(Rc::new([]))) {
                index.usually_true.push(at);
            } else if formula != Bool::FALSE {
                self.cone.gather(booleans, formula);
                for &test in &self.cone.tests {
                    index.by_test.entry(test).or_default().push(at);
                }
            }
        }
        for (at, &formula) in formulas.iter().enumerate() {
            if formula != Bool::FALSE && index.usually_true.binary_search(&at).is_err() {
                for test in self.watches(booleans, formula, &index) {
                    index.by_watch.entry(test).or_default().push(at);
                }
            }
        }
        Index { formulas, ..index }
    }

    /// Tests whose usual values fix the value of `formula`, chosen to be rare in `index`.
    fn watches(&mut self, booleans: &Booleans, formula: Bool, index: &Index) -> Vec<Test> {
        self.cone.gather(booleans, formula);
        let Cone { tests, conjunctions, root, .. } = &self.cone;
        // By gate: its usual value, and the cost of watching it.
        let leaf = |test: &Test| (self.usual[test.0 as usize], index.by_test[test].len());
        let mut gates: Vec<(bool, usize)> = tests.iter().map(leaf).collect();
        let mut reasons = Vec::new();
        for &(a, b) in conjunctions {
            let is_false = |operand: &Bool| gates[operand.gate()].0 == operand.is_negated();
            let cost = |operand: &Bool| gates[operand.gate()].1;
            let (gate, reason) = match [a, b].into_iter().filter(is_false).min_by_key(cost) {
                Some(culprit) => ((false, cost(&culprit)), [culprit; 2]),
                None => ((true, cost(&a).saturating_add(cost(&b))), [a, b]),
            };
            gates.push(gate);
            reasons.push(reason);
        }
        let mut needed = vec![false; gates.len()];
        needed[root.gate()] = true;
        for (at, reason) in reasons.iter().enumerate().rev() {
            if needed[tests.len() + at] {
                reason.iter().for_each(|operand| needed[operand.gate()] = true);
            }
        }
        tests.iter().zip(needed).filter(|&(_, needed)| needed).map(|(&test, _)| test).collect()
    }

    /// The positions, in order, of the formulas in `index` that are true on `atom`.
    pub fn lookup(&mut self, booleans: &Booleans, index: &Index, atom: &Atom) -> Vec<usize> {
        let mut found: Vec<usize> = match atom {
            Atom::Sampled(_) => (0..index.formulas.len()).collect(),
            Atom::Flipped(flips) => {
                let touched = flips.iter().filter_map(|test| index.by_watch.get(test)).flatten();
                touched.chain(&index.usually_true).copied().collect()
            }
        };
        found.sort_unstable();
        found.dedup();
        found.retain(|&at| self.holds(booleans, index.formulas[at], atom));
        found
    }

    pub fn holds(&mut self, booleans: &Booleans, formula: Bool, atom: &Atom) -> bool {
        match (atom, booleans.gates()[formula.gate()]) {
            (Atom::Sampled(at), _) => booleans.signature(formula)[at / 64] >> (at % 64) & 1 == 1,
            (_, Gate::False) => formula.is_negated(),
            _ => {
                self.cone.gather(booleans, formula);
                let mut values: Vec<bool> =
                    self.cone.tests.iter().map(|&test| self.value(booleans, test, atom)).collect();
                let read =
                    |values: &[bool], operand: Bool| values[operand.gate()] != operand.is_negated();
                for &(a, b) in &self.cone.conjunctions {
                    values.push(read(&values, a) && read(&values, b));
                }
                read(&values, self.cone.root)
            }
        }
    }

    fn value(&self, booleans: &Booleans, test: Test, atom: &Atom) -> bool {
        match atom {
            Atom::Sampled(at) => booleans.sampled(test, *at),
            Atom::Flipped(flips) => {
                self.usual[test.0 as usize] != flips.binary_search(&test).is_ok()
            }
        }
    }

    pub fn true_tests(&self, booleans: &Booleans, atom: &Atom) -> Vec<Test> {
        let mut tests: Vec<Test> = match atom {
            Atom::Sampled(_) => (0..self.usual.len() as u32).map(Test).collect(),
            Atom::Flipped(flips) => [&self.usually_true, &flips[..]].concat(),
        };
        tests.retain(|&test| self.value(booleans, test, atom));
        tests.sort_unstable();
        tests
    }

    pub fn satisfy(
        &mut self,
        booleans: &mut Booleans,
        formula: Bool,
    ) -> Result<Option<Atom>, Exhausted> {
        if self.use_sample {
            let mut words = booleans.signature(formula).into_iter().enumerate();
            if let Some((at, word)) = words.find(|&(_, word)| word != 0) {
                return Ok(Some(Atom::Sampled(64 * at + word.trailing_zeros() as usize)));
            }
        }
        if formula == Bool::FALSE {
            return Ok(None);
        }
        if let Some(known) = self.answers.get(&formula)
            && (known.is_some() || self.cited.is_none())
        {
            return Ok(known.clone());
        }
        let answer = self.refine(booleans, formula)?;
        self.answers.insert(formula, answer.clone());
        Ok(answer)
    }

    fn refine(
        &mut self,
        booleans: &mut Booleans,
        mut query: Bool,
    ) -> Result<Option<Atom>, Exhausted> {
        const CAUTIOUS_ROUNDS: usize = 6;
        let Some(forbidden) = self.forbidden.clone() else {
            self.cited.iter_mut().for_each(|cited| cited.extend(0..self.hypotheses));
            return Ok(None);
        };
        let mut joined = FxHashSet::default();
        for round in 0.. {
            let Some(flips) = self.solve(booleans, query)? else { break };
            let atom = Atom::Flipped(flips.into());
            let mut joining = self.lookup(booleans, &forbidden, &atom);
            if joining.is_empty() {
                return Ok(Some(atom));
            }
            // Along a chain of implications, one link a round would be quadratic. So double.
            let wanted = if round < CAUTIOUS_ROUNDS { 0 } else { 2 * joined.len() };
            joined.extend(joining.iter().copied());
            let mut next = 0;
            while let Some(&at) = joining.get(next) {
                next += 1;
                query = booleans.and(query, !forbidden.formulas[at]);
                if joined.len() < wanted {
                    self.cone.gather(booleans, forbidden.formulas[at]);
                    let tests = self.cone.tests.iter();
                    let neighbours = tests.filter_map(|test| forbidden.by_test.get(test)).flatten();
                    joining.extend(neighbours.take(wanted).filter(|&&at| joined.insert(at)));
                }
            }
            self.budget.check()?;
        }
        self.cited.iter_mut().for_each(|cited| cited.extend(&joined));
        Ok(None)
    }

    fn solve(
        &mut self,
        booleans: &Booleans,
        formula: Bool,
    ) -> Result<Option<Vec<Test>>, Exhausted> {
        if formula.gate() == 0 {
            return Ok((formula == Bool::TRUE).then(Vec::new));
        }
        self.cone.gather(booleans, formula);
        self.work += self.cone.conjunctions.len();
        let mut flips = propositional::satisfy(&self.cone, &self.usual, self.budget)?;
        flips.iter_mut().for_each(|flips| flips.sort_unstable());
        Ok(flips)
    }
}
