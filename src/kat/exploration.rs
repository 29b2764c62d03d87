//! What a search did, as text, for showing it step by step.

use itertools::Itertools;

use super::{
    Algebra, Exhausted, Expr, Names, Test, derivative::Rest, forbidden::Record, inclusion::Search,
    symbolic::sparing_tests, term::Action,
};
use crate::base::{Budget, limits};

/// A term in a pair is cut after about this many bytes, and a set after this many members.
pub const LONGEST_TERM: usize = 100;
const MOST_MEMBERS: usize = 12;

#[derive(Default)]
pub struct Exploration {
    /// `=` or `<=`.
    pub sign: &'static str,
    /// In the order in which they joined S, which is also the order in which they left it.
    pub pairs: Vec<(String, String)>,
    /// How many pairs S starts with.
    pub starts: usize,
    pub steps: Vec<Step>,
    /// Whether it was cut short for display.
    pub is_partial: bool,
}

/// What became of one pair.
#[derive(Default)]
pub struct Step {
    /// The pairs that imply it, wholly or in part.
    pub implied_by: Vec<usize>,
    pub is_dropped: bool,
    /// Each atom and action, with the pairs that stand for that derivative. There are none if it
    /// plainly holds.
    pub derivatives: Vec<(String, Vec<usize>)>,
    /// An atom that just one side accepts.
    pub difference: Option<String>,
}

pub fn show_set(members: impl ExactSizeIterator<Item = String>) -> String {
    let more = members.len().saturating_sub(MOST_MEMBERS);
    let shown = members.take(MOST_MEMBERS).chain((more > 0).then(|| format!("{more} more")));
    format!("{{{}}}", shown.format(", "))
}

/// An atom as the list of its true tests.
pub fn show_atom(atom: &[Test], names: &dyn Names) -> String {
    format!("[{}]", atom.iter().map(|&test| names.test(test)).join(" "))
}

/// Without tests there is only one atom, so it is left out.
pub fn show_letter(atom: Option<&[Test]>, action: Action, names: &dyn Names) -> String {
    atom.map(|atom| show_atom(atom, names) + " ").unwrap_or_default() + &names.action(action)
}

/// The search that shows that the `zeros` make `goal` 0, or that finds that they do not.
pub fn explore_zero(
    algebra: &mut Algebra,
    names: &dyn Names,
    zeros: &[Expr],
    goal: Expr,
    budget: Budget,
) -> Result<Exploration, Exhausted> {
    let zeros = sparing_tests(zeros.iter().copied());
    let mut search = Search::new(algebra, &zeros, &[(goal, Expr::ZERO)], Record::Reasons, budget)?;
    let found = search.run()?;
    Ok(search.exploration(names, found.as_ref().and_then(|own| Some(&own.1.atoms.last()?[..]))))
}

impl Search<'_> {
    /// `last_atom` ends the string that was found, if one was.
    pub fn exploration(&self, names: &dyn Names, last_atom: Option<&[Test]>) -> Exploration {
        let derivatives = &self.space.derivatives;
        let has_tests = derivatives.algebra.booleans.tests() > 0;
        let member = |&rest: &Rest| {
            let mut factors: Vec<_> = derivatives.factors(rest).take(LONGEST_TERM).collect();
            if !derivatives.is_match(rest) {
                return derivatives.algebra.print(&factors, names, LONGEST_TERM);
            }
            // With one more factor, a lone sum gets its brackets.
            factors.push(Expr::ONE);
            let text = derivatives.algebra.print(&factors, names, LONGEST_TERM);
            let text = text.trim_end_matches('1').trim_end();
            if factors.len() == 1 { "ANY".into() } else { format!("{text} ANY") }
        };
        let mut exploration =
            Exploration { sign: "<=", starts: self.first_pairs, ..Exploration::default() };
        for (number, pair) in self.relation.pairs.iter().enumerate().take(limits::SHOWN_PAIRS) {
            let visit = self.visits.get(number);
            let left = visit.map_or(&pair.left, |visit| &visit.left);
            let sides = [left, &pair.right].map(|set| show_set(set.iter().map(member)));
            exploration.pairs.push(sides.into());
            let Some(visit) = visit else { continue };
            let derivative = |found: &super::inclusion::Derivative| {
                let atom = has_tests.then(|| self.space.true_tests(&found.atom));
                (show_letter(atom.as_deref(), found.action, names), found.pairs.clone())
            };
            exploration.steps.push(Step {
                implied_by: visit.implied_by.clone(),
                is_dropped: pair.left.is_empty(),
                derivatives: visit.derivatives.iter().map(derivative).collect(),
                difference: last_atom
                    .filter(|_| number + 1 == self.visits.len())
                    .map(|atom| show_atom(atom, names)),
            });
        }
        Exploration { is_partial: self.visits.len() > limits::SHOWN_PAIRS, ..exploration }
    }
}

/// Joins words, writing a long run of one action as a power.
pub fn abridge(words: &[String]) -> String {
    const MOST_STEPS: usize = 200;
    let run = |same: &[String]| {
        if same.len() > 3 { format!("{}^{}", same[0], same.len()) } else { same.join(" ") }
    };
    let mut runs: Vec<String> = words.chunk_by(|a, b| a == b).map(run).collect();
    if runs.len() > MOST_STEPS {
        runs.splice(MOST_STEPS / 2..runs.len() - MOST_STEPS / 2, ["...".into()]);
    }
    runs.join(" ")
}
