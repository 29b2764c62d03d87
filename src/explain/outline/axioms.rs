//! Assertions for abstract actions, and for the loops of programs that EQUIVKAT decided alone.

use super::{
    Builder, Step,
    kept::{Cut, Effort},
    needs::{Need, blame, formulas},
    rules::Chain,
};
use crate::{
    ir::{Action, Loop},
    logic::{Op, Symbol, Term, Terms},
};

/// Past these, trying every set of axioms or every row of a truth table takes too long.
const MOST_AXIOMS: usize = 10;
const MOST_TESTS: usize = 10;

impl Builder<'_> {
    /// Before the action, the left sides must hold of some axioms whose right sides are enough.
    pub(super) fn abstract_action(&mut self, chain: &mut Chain, cut: &Cut, action: &Action) {
        let axioms = self.program.axioms(action);
        let (afters, mut kept) =
            (Vec::from_iter(axioms.iter().map(|axiom| axiom.after)), Vec::new());
        if !self.finds_invariants {
            let promised = self.all(afters.iter().copied().map(Need::from));
            let (facts, [side]) = self.keep(cut, [(&promised, &chain.needs)]);
            kept = facts;
            if !side.reasons.is_empty() {
                self.push(chain, Step::Implies(side), kept.clone());
            }
        }
        let (known, goal) = (formulas(&kept), self.executor.terms.all(&formulas(&chain.needs)));
        let mut enough: Vec<Vec<usize>> = Vec::new();
        if axioms.len() > MOST_AXIOMS {
            let chosen = self.select(&known, &afters, goal, Effort::Full);
            enough.extend(chosen.map(|chosen| {
                (0..axioms.len()).filter(|&at| chosen.contains(&afters[at])).collect()
            }));
        }
        // In this order, each set comes after those that it contains.
        for bits in (0..1 << axioms.len().min(MOST_AXIOMS)).filter(|_| axioms.len() <= MOST_AXIOMS)
        {
            let set: Vec<usize> = (0..axioms.len()).filter(|at| bits >> at & 1 == 1).collect();
            let facts: Vec<Term> =
                known.iter().copied().chain(set.iter().map(|&at| afters[at])).collect();
            let is_new = !enough.iter().any(|smaller| smaller.iter().all(|at| set.contains(at)));
            if is_new && self.proves(&facts, goal, Effort::Full) {
                enough.push(set);
            }
        }
        let befores = |set: Vec<usize>| {
            self.apply(Op::And, &Vec::from_iter(set.into_iter().map(|at| axioms[at].before)))
        };
        let ways: Vec<Term> = enough.into_iter().map(befores).collect();
        let needed = Need { formula: self.apply(Op::Or, &ways), blame: blame(&chain.needs) };
        let needs = self.all(kept.into_iter().chain([needed]));
        self.simple(chain, "axiom", self.code(action.span), action.span, needs);
    }

    /// The greatest fixed point. There are finitely many states, so the search ends.
    pub(super) fn weakest_invariant(&mut self, parts: &Loop, after: &[Need]) -> Vec<Need> {
        let (mut invariant, before) = (Vec::new(), (self.points.len(), self.size));
        loop {
            let needs = self.head(parts, &invariant, after).needs;
            self.points.truncate(before.0);
            self.size = before.1;
            let (known, goal) = (formulas(&invariant), self.executor.terms.all(&formulas(&needs)));
            if self.proves(&known, goal, Effort::Full) {
                return invariant;
            }
            let stronger = self.all([invariant, needs].concat());
            let whole = self.executor.terms.all(&formulas(&stronger));
            invariant = match clauses(self.executor.terms, whole) {
                Some(clauses) => clauses
                    .into_iter()
                    .map(|formula| Need { formula, blame: blame(&stronger) })
                    .collect(),
                None => self.shortened(stronger),
            };
            if self.context.budget.is_spent() {
                return invariant;
            }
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
