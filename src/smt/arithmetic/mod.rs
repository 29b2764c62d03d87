//! A small decision procedure, for the conditions that z3 would take longer to start than to settle.
//!
//! It is a tableau over linear constraints (`translate.rs`), each set of which goes to Fourier-Motzkin
//! elimination (`elimination.rs`). It splits only on a disjunction that the latest solution breaks, and
//! jumps back over a split that had no part in a contradiction. All three files are trusted code.

mod elimination;
#[cfg(test)]
mod tests;
mod translate;

use self::{
    elimination::{Choices, Constraint, Solved},
    translate::{Formula, Problem},
};
use crate::{
    base::{Budget, tuning},
    logic::{Term, Terms},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    Unsat,
    /// It only spares a query that would prove nothing, so no verdict rests on it.
    Sat,
    Open,
}

pub fn decide(terms: &Terms, formulas: &[Term], budget: Budget) -> Decision {
    if formulas.contains(&Term::FALSE) {
        return Decision::Unsat;
    }
    let Some(problem) = Problem::new(terms, formulas) else { return Decision::Open };
    let mut tableau =
        Tableau { problem: &problem, constraints: Vec::new(), disjunctions: Vec::new(), budget };
    problem.roots.iter().rev().for_each(|&root| tableau.assume(root, 0));
    tableau.refute(1).map_or_else(|decision| decision, |_| Decision::Unsat)
}

/// One branch: what it assumes, each with the choices on which that rests.
struct Tableau<'p> {
    problem: &'p Problem,
    constraints: Vec<Constraint>,
    disjunctions: Vec<(usize, Choices)>,
    budget: Budget,
}

impl Tableau<'_> {
    fn assume(&mut self, formula: usize, choices: Choices) {
        Budget::spend(tuning::TERM);
        match &self.problem.formulas[formula] {
            // To assume less is sound.
            _ if self.budget.left() == 0 => {}
            Formula::Atom(own) => self.constraints.push(Constraint { choices, ..own.clone() }),
            Formula::All(parts) => parts.iter().for_each(|&part| self.assume(part, choices)),
            Formula::Any(_) => self.disjunctions.push((formula, choices)),
        }
    }

    /// The earlier choices that contradict one another. `choice` is the bit for the next.
    fn refute(&mut self, choice: Choices) -> Result<Choices, Decision> {
        let problem = self.problem;
        let values = match elimination::solve(&self.constraints, problem.variables, self.budget) {
            Some(Solved::Contradiction(choices)) => return Ok(choices),
            Some(Solved::Values(values)) if choice != 0 && self.budget.left() > 0 => values,
            _ => return Err(Decision::Open),
        };
        let truths = problem.truths(&values);
        // The latest comes first, since it may be a part of one that is split already.
        let Some(&(broken, mut choices)) = self.disjunctions.iter().rfind(|own| !truths[own.0])
        else {
            let is_model = problem.is_exact && problem.roots.iter().all(|&root| truths[root]);
            return Err(if is_model { Decision::Sat } else { Decision::Open });
        };
        let Formula::Any(cases) = &problem.formulas[broken] else { return Err(Decision::Open) };
        let (constraints, disjunctions) = (self.constraints.len(), self.disjunctions.len());
        for &case in cases {
            self.assume(case, choice);
            let culprits = self.refute(choice << 1)?;
            self.constraints.truncate(constraints);
            self.disjunctions.truncate(disjunctions);
            if culprits & choice == 0 {
                return Ok(culprits);
            }
            choices |= culprits & !choice;
        }
        Ok(choices)
    }
}
