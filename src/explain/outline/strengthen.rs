//! Weakest preconditions double with each `if`. In a row of them, shorter and stronger assertions
//! are tried, and they stay if they hold in the states that the verifier reached.

use rustc_hash::FxHashMap;

use super::{
    conjuncts::formulas,
    spell::{Spelled, Speller},
};
use crate::{
    base::tuning,
    logic::Term,
    vc::{
        Skeleton,
        skeleton::{Predicate, Rule, TestId},
    },
};

const SHORTEST_ROW: usize = 3;

/// The tests before and after each `if` of a block, from the last to the first.
pub type Row = Vec<[TestId; 2]>;

/// By the test before the last `if`.
pub fn rows(skeleton: &Skeleton) -> FxHashMap<TestId, Row> {
    let is_if = |[before, after]: &[TestId; 2]| {
        before > after && matches!(skeleton.predicates[before.0], Predicate::Branch(..))
    };
    let row = |tests: &Vec<TestId>| {
        tests.windows(2).rev().map(|own| [own[0], own[1]]).filter(is_if).collect()
    };
    let rows = skeleton.annotations.values().flatten().map(row);
    rows.filter(|row: &Row| row.len() >= SHORTEST_ROW).map(|row| (row[0][0], row)).collect()
}

impl Speller<'_> {
    /// Spells the row that ends at `last`, if there is one and stronger assertions will do.
    pub fn strengthen_row(&mut self, last: TestId) -> bool {
        // A stronger assertion would hide which step is to blame for a failure.
        let is_apt = self.context.report.failures.is_empty() && !self.context.budget.is_spent();
        let Some(row) = self.rows.get(&last).filter(|_| is_apt).cloned() else { return false };
        let (first, size, unworded) = (row[row.len() - 1][0], self.size, self.unworded.len());
        let was_tentative = std::mem::replace(&mut self.is_tentative, true);
        for [test, after] in row {
            self.spell_up_to(test);
            self.spelled.truncate(test.0);
            let spelled = self.stronger(first, test, after).unwrap_or_else(|| self.spell(test));
            self.spelled.push(spelled);
        }
        self.is_tentative = was_tentative;
        // States enter the row at its start, and wherever the strict reading starts afresh.
        let afresh = self.skeleton.hypotheses.iter().filter(|own| {
            matches!(own.rule, Rule::Consequence(_))
                && own.before.len() == 1
                && (last..first).contains(&own.after)
        });
        let stands = self.unworded.len() == unworded
            && afresh.map(|own| own.after).chain([first]).all(|test| {
                let formula = self.conjunction(&self.of(test));
                self.holds(test, formula)
            });
        if !stands {
            self.spelled.truncate(last.0);
            self.unworded.truncate(unworded);
            self.size = size;
        }
        stands
    }

    /// A few conjuncts that imply `test`: of what is needed `after` the `if`, of the facts before
    /// the `first` of the row if they still hold, or of what the arms need.
    fn stronger(&mut self, first: TestId, test: TestId, after: TestId) -> Option<Spelled> {
        let Predicate::Branch(guard, yes, no) = self.skeleton.predicates[test.0] else {
            return None;
        };
        let [after, yes, no] = [after, yes, no].map(|test| self.of(test));
        let weakest = self.branch(guard.test, yes.clone(), no.clone());
        let goal = self.conjunction(&weakest);
        let select = |this: &mut Self, mut candidates: Vec<Term>| {
            candidates.retain(|&candidate| candidate != Term::FALSE);
            this.select(&[], &candidates, goal, tuning::GLANCE)
        };
        let chosen = select(self, formulas(&after))
            .or_else(|| {
                let facts = self.facts(first, None).plain;
                select(self, facts).filter(|facts| facts.iter().all(|&fact| self.holds(test, fact)))
            })
            .or_else(|| select(self, formulas(&self.all([after, yes, no].concat()))))?;
        let kept = self.all(chosen);
        Some(Spelled { assertion: self.abbreviated(kept.clone()), kept: Some(kept) })
    }
}
