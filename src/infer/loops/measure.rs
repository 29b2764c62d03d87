//! Measures for loops, from what is known of them.

use indexmap::IndexSet;

use super::{Search, clauses::Head};
use crate::{
    infer::{
        Reasoner,
        ranking::{Transition, distances, loop_measure},
    },
    ir::{Program, Statement},
    logic::{Int, Op, Sort, Term},
};

const MOST_MEASURES: usize = 40;
/// Among this many, sums of two are tried too.
const SUMMED: usize = 6;

impl Search<'_> {
    /// A measure that falls in each iteration of a loop. The error is the likeliest one.
    pub fn measure(
        &mut self,
        program: &Program,
        at: usize,
        reasoner: &mut Reasoner,
    ) -> Result<Vec<Term>, Vec<Term>> {
        let candidates = self.measures(program, at, reasoner);
        let mut paths = Vec::new();
        for clause in 0..self.system.clauses.len() {
            if self.system.clauses[clause].head == Head::Preserved(at) {
                paths.extend(self.system.iteration(clause, &self.known, reasoner));
            }
        }
        let transitions: Vec<Transition> = paths
            .iter()
            .map(|(before, after)| Transition { ends: (0, 0), before, after })
            .collect();
        let found = loop_measure(&transitions, &candidates, reasoner);
        let mut worded = |measure: &[Term]| {
            let words =
                measure.iter().map(|&component| self.wording(at, reasoner).number(component));
            Some(words.collect::<Vec<_>>())
                .filter(|words| !words.is_empty())
                .unwrap_or(vec![Term::ZERO])
        };
        match found {
            Some(measure) => Ok(worded(&measure)),
            None => Err(worded(&candidates[..candidates.len().min(1)])),
        }
    }

    fn measures(&self, program: &Program, at: usize, reasoner: &mut Reasoner) -> Vec<Term> {
        let hole = &self.system.holes[at];
        let mut conditions = Vec::from_iter(hole.parts.guard.test);
        conditions.push(program.claim(hole.parts.entry).condition);
        for statement in hole.parts.statements() {
            if let Statement::If(guard, ..) = statement {
                conditions.extend(guard.test);
            }
        }
        let mut measures = IndexSet::new();
        for (number, condition) in conditions.into_iter().enumerate() {
            let cases = [reasoner.normal(condition), reasoner.not(condition)];
            let gaps = cases.map(|case| distances(&[case], reasoner));
            for distance in gaps.concat().into_iter().chain(if number == 0 {
                self.sites[at].changed()
            } else {
                Vec::new()
            }) {
                // `n - i` reads better than `n - i - 1`, and is at least as large.
                let mut sum = (*reasoner.normaliser.polynomial(reasoner.terms, distance)).clone();
                sum.add(&[], Int::from(sum.coefficient(&[]) == Some(&Int::NEG_ONE)));
                measures.insert(reasoner.normaliser.term(reasoner.terms, sum));
            }
        }
        measures.retain(|&measure| {
            hole.can_say(reasoner.terms, measure) && hole.is_changed(reasoner.terms, measure)
        });
        measures.truncate(MOST_MEASURES);
        let few: Vec<Term> = measures.iter().copied().take(SUMMED).collect();
        for (index, &a) in few.iter().enumerate() {
            measures.extend(few[..index].iter().map(|&b| reasoner.apply(Op::Add, &[a, b])));
        }
        for &symbol in hole.scope.iter().filter(|symbol| hole.written.contains(symbol)) {
            let (flag, one) = (reasoner.terms.symbol(symbol), reasoner.terms.int(1));
            if reasoner.terms.sort(flag) == Sort::Bool {
                measures.extend(
                    [[flag, Term::ZERO, one], [flag, one, Term::ZERO]]
                        .map(|cases| reasoner.apply(Op::Ite, &cases)),
                );
            }
        }
        // One that may sink below 0 while a later component does the work, and one that may be on either side.
        for distance in few {
            let [above, negated] = [
                reasoner.apply(Op::Ge, &[distance, Term::ZERO]),
                reasoner.apply(Op::Neg, &[distance]),
            ];
            measures.extend(
                [Term::ZERO, negated]
                    .map(|otherwise| reasoner.apply(Op::Ite, &[above, distance, otherwise])),
            );
        }
        measures.into_iter().filter(|&measure| reasoner.terms.as_int(measure).is_none()).collect()
    }
}
