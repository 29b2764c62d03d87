//! Assertions for abstract actions, and for the loops of programs that EQUIVKAT decided alone.

use super::{
    conjuncts::{Assertion, Conjunct, formulas},
    frame::CutPoint,
    spell::Speller,
};
use crate::{
    base::tuning,
    ir::{Action, Loop},
    logic::{Op, Symbol, Term, Terms},
    vc::skeleton::{Predicate, TestId},
};

/// Past these, trying every set of axioms or every row of a truth table takes too long.
const MOST_AXIOMS: usize = 10;
const MOST_TESTS: usize = 10;

impl Speller<'_> {
    /// Before the action, the left sides must hold of some axioms whose right sides are enough.
    /// If not even all of them are, the second result is what is known after it.
    pub fn before_abstract(
        &mut self,
        cut: &CutPoint,
        action: &Action,
        after: Assertion,
    ) -> (Assertion, Option<Assertion>) {
        let axioms = self.program.axioms(action);
        let afters: Vec<Term> = axioms.iter().map(|axiom| axiom.after).collect();
        let (frame, is_enough) = match self.invariants {
            None => self.frame(cut, &[(self.all(afters.clone()), after.clone())]),
            Some(_) => (Vec::new(), true),
        };
        if !is_enough {
            return (frame.clone(), Some(frame));
        }
        let (known, goal, mut enough) =
            (formulas(&frame), self.conjunction(&after), Vec::<Vec<usize>>::new());
        let those = |is_chosen: &dyn Fn(usize) -> bool| {
            Vec::from_iter((0..axioms.len()).filter(|&at| is_chosen(at)))
        };
        if axioms.len() > MOST_AXIOMS {
            let chosen = self.select(&known, &afters, goal, tuning::CONDITION);
            enough.extend(chosen.map(|chosen| those(&|at| chosen.contains(&afters[at]))));
        } else {
            // In this order, each set comes after those that it contains.
            for set in (0..1 << axioms.len()).map(|bits: usize| those(&|at| bits >> at & 1 == 1)) {
                let facts = [known.clone(), set.iter().map(|&at| afters[at]).collect()].concat();
                let is_new =
                    !enough.iter().any(|smaller| smaller.iter().all(|at| set.contains(at)));
                if is_new && self.follows(&facts, goal, tuning::CONDITION) {
                    enough.push(set);
                }
            }
        }
        let befores = |set: Vec<usize>| {
            self.apply(Op::And, &Vec::from_iter(set.into_iter().map(|at| axioms[at].before)))
        };
        let ways: Vec<Term> = enough.into_iter().map(befores).collect();
        let needed = Conjunct::new(self.apply(Op::Or, &ways), &after);
        (self.all(frame.into_iter().chain([needed])), None)
    }

    /// The greatest fixed point, by spelling the loop's tests, which end at `kept`, again and again.
    /// There are finitely many states, so the search ends.
    pub fn find_invariant(&mut self, parts: &Loop, head: TestId, kept: TestId) {
        let Loop { entry, preserved, .. } = *parts;
        let is_first = |own: &Predicate| matches!(own, Predicate::Check(id, _) if *id == preserved);
        let Some(first) = self.skeleton.predicates[..kept.0].iter().rposition(is_first) else {
            return;
        };
        let size = self.size;
        while !self.context.budget.is_spent() {
            let stronger = self.all([self.claimed(entry), self.of(head)].concat());
            let whole = self.conjunction(&stronger);
            if self.follows(&formulas(&self.claimed(entry)), whole, tuning::CONDITION) {
                break;
            }
            let invariant = match clauses(self.terms, whole) {
                Some(clauses) => self.all(clauses),
                None => self.abbreviated(stronger),
            };
            let invariants = self.invariants.get_or_insert_default();
            invariants.extend([entry, preserved].map(|id| (id, invariant.clone())));
            self.spelled.truncate(first);
            self.size = size;
            self.spell_up_to(kept);
        }
    }
}

/// Short clauses whose conjunction is `formula`, if it is made of a few Boolean symbols.
fn clauses(terms: &mut Terms, formula: Term) -> Option<Vec<Term>> {
    let symbols: Vec<Symbol> =
        Some(terms.symbols(&[formula])).filter(|all: &Vec<_>| all.len() <= MOST_TESTS)?;
    let rows = 0..1usize << symbols.len();
    let mut is_true = |row: usize| {
        let values: Vec<Term> =
            (0..symbols.len()).map(|at| Terms::truth(row >> at & 1 == 1)).collect();
        let value = terms.instantiate(formula, &symbols, &values);
        [Term::TRUE, Term::FALSE].contains(&value).then_some(value == Term::TRUE)
    };
    let table: Vec<bool> = rows.clone().map(&mut is_true).collect::<Option<_>>()?;
    // Each is a false row, and the columns that are enough to make it so.
    let mut cubes: Vec<(usize, usize)> = Vec::new();
    for row in rows.clone().filter(|&row| !table[row]) {
        if cubes.iter().all(|(other, mask)| (row ^ other) & mask != 0) {
            let is_false =
                |mask: usize| rows.clone().all(|other| (row ^ other) & mask != 0 || !table[other]);
            let without = |mask: usize, at: usize| {
                Some(mask & !(1usize << at)).filter(|&less| is_false(less)).unwrap_or(mask)
            };
            cubes.push((row, (0..symbols.len()).fold(rows.end - 1, without)));
        }
    }
    let clause = |(row, mask): (usize, usize)| {
        let [given, result] = [row, !row].map(|bits| {
            let chosen = symbols.iter().enumerate().filter(|(at, _)| (bits & mask) >> at & 1 == 1);
            chosen.map(|(_, &symbol)| terms.symbol(symbol)).collect::<Vec<_>>()
        });
        match [terms.fold(Op::And, &given), terms.fold(Op::Or, &result)] {
            [given, Term::FALSE] => terms.not(given),
            sides => terms.fold(Op::Implies, &sides),
        }
    };
    Some(cubes.into_iter().map(clause).collect())
}
