//! Proofs from equations that cannot be eliminated, such as `p q = q p`.
//!
//! `e <= f` says: if no run of `f` leads to a certain point, then no run of `e` does. That is a
//! Hoare triple, and the derivatives of `f` are its first assertions. A hypothesis `g <= h` turns
//! each triple known of `h` into one of `g`, with new assertions between the steps of `g`. This is
//! the closure of an automaton, in terms that EQUIVKAT can check afterwards.
//!
//! The new assertions are weakest preconditions or strongest postconditions. Only the first kind
//! can move an action out of a loop to the right, and only the second to the left. With both the
//! graph grows fastest. So the three choices take turns.

mod cases;
mod graph;
mod lemmas;

use self::{
    cases::{Cases, Mask, members, subset},
    graph::{Direction, ELSEWHERE, FALSE, Graph, Id, Known, Reason, START, TRUE, Triple},
};
use super::{
    Algebra, Exhausted, Expr,
    argument::{Argument, Auxiliary},
    derivative::Rest,
    hypotheses::Sorted,
    statement::Statement,
    term::Node,
};
use crate::base::Budget;

/// Steps for each of the three graphs. It is a fixed amount, so that answers do not vary.
const EFFORT: usize = 20_000_000;

/// How many assertions each round visits.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pace {
    /// A quarter more than the last. New ones breed more, so this finds most proofs ten times sooner.
    Gradual,
    /// All of them, which gets further with the same effort.
    Whole,
}

/// One direction of a hypothesis.
struct Equation {
    smaller: Rest,
    larger: Rest,
    has_star: bool,
}

/// An argument for the claim of `statement`, if one is found. It is not trusted.
pub fn argue(
    algebra: &mut Algebra,
    statement: &Statement,
    sorted: &Sorted,
    budget: Budget,
) -> Result<Option<Argument>, Exhausted> {
    let mut argument = Argument::new(algebra, statement, sorted);
    let zeros = argument.zeros();
    let end = argument.auxiliary(algebra, Auxiliary::End);
    let mut cases = Cases::new(algebra, statement.terms().collect(), budget)?;
    let mut equations = Vec::new();
    for &(_, _, smaller, larger) in &sorted.others {
        let algebra = &cases.space.derivatives.algebra;
        let is_star = |part| matches!(algebra.node(part), Node::Star(_));
        let has_star = algebra.parts([smaller]).into_iter().any(is_star);
        let (smaller, larger) = (cases.list(smaller)?, cases.list(larger)?);
        equations.push(Equation { smaller, larger, has_star });
    }
    for claim in statement.claim.inclusions() {
        let mut at = |pace| close(&mut cases, &zeros, &equations, claim, pace).transpose();
        let Some((graph, goal)) = at(Pace::Gradual).or_else(|| at(Pace::Whole)).transpose()? else {
            return Ok(None);
        };
        lemmas::add(&mut argument, graph, &mut cases, sorted, end, claim, goal)?;
    }
    Ok(Some(argument))
}

struct Attempt {
    graph: Graph,
    directions: &'static [Direction],
    /// The assertions that this round has still to visit.
    round: std::ops::Range<Id>,
    /// How many edges there were when it began.
    edges: usize,
}

fn close(
    cases: &mut Cases,
    zeros: &[Expr],
    equations: &[Equation],
    (smaller, larger): (Expr, Expr),
    pace: Pace,
) -> Result<Option<(Graph, Triple)>, Exhausted> {
    use Direction::{Backward, Forward};
    let (all, effort) = (cases.all, if pace == Pace::Gradual { EFFORT / 12 } else { EFFORT });
    let goal =
        Triple { from: START, before: all, term: cases.list(smaller)?, after: all, to: ELSEWHERE };
    let mut attempts = Vec::new();
    for directions in [&[Backward][..], &[Forward], &[Backward, Forward]] {
        let mut graph = Graph::new();
        for (lemma, &zero) in zeros.iter().enumerate() {
            let (term, reason) = (cases.list(zero)?, graph.reason(Reason::Assumed(lemma)));
            graph.add(cases, Triple { from: TRUE, term, to: FALSE, ..goal }, reason, Backward)?;
        }
        let (term, reason) = (cases.list(larger)?, graph.reason(Reason::Defined(START)));
        graph.add(cases, Triple { term, ..goal }, reason, Backward)?;
        attempts.push(Attempt { graph, directions, round: 0..0, edges: usize::MAX });
    }
    while let Some(at) = (0..attempts.len()).min_by_key(|&at| attempts[at].graph.work) {
        let attempt = &mut attempts[at];
        let within_effort = attempt.graph.work < effort;
        if within_effort && let Some(from) = attempt.round.next() {
            (0..equations.len())
                .try_for_each(|number| attempt.rewrite(cases, from, number, &equations[number]))?;
        } else if attempt.graph.proves(cases, goal, &|_| true)? {
            return Ok(Some((attempts.swap_remove(at).graph, goal)));
        } else if within_effort
            && (attempt.edges != attempt.graph.edges.len()
                || attempt.round.end < attempt.graph.assertions.len())
        {
            let end = match pace {
                Pace::Gradual => attempt.round.end * 5 / 4 + 8,
                Pace::Whole => Id::MAX,
            };
            (attempt.round, attempt.edges) =
                (TRUE..end.min(attempt.graph.assertions.len()), attempt.graph.edges.len());
        } else {
            attempts.swap_remove(at);
        }
    }
    Ok(None)
}

/// What is known after a term, by the case in which it starts and the case in which it ends.
type Outcomes = Vec<Vec<Option<Known>>>;

/// For each starting case, the ending cases in which `to` is known.
fn ensured(outcomes: &Outcomes, to: Id) -> Vec<Mask> {
    let holds =
        |known: &Option<Known>| known.as_ref().is_none_or(|known| known.binary_search(&to).is_ok());
    let row = |endings: &Vec<_>| {
        endings.iter().enumerate().map(|(end, known)| Mask::from(holds(known)) << end).sum()
    };
    outcomes.iter().map(row).collect()
}

impl Attempt {
    fn outcomes(&mut self, cases: &mut Cases, from: Id, term: Rest) -> Result<Outcomes, Exhausted> {
        members(cases.all).map(|case| self.graph.run(cases, from, case, term, &|_| true)).collect()
    }

    /// Makes the smaller side ensure, from one assertion, all that the larger side does.
    fn rewrite(
        &mut self,
        cases: &mut Cases,
        from: Id,
        number: usize,
        equation: &Equation,
    ) -> Result<(), Exhausted> {
        let first = cases.steps(equation.larger)?;
        self.graph.work += 1;
        if from != TRUE
            && first.accepted == 0
            && !first.moves.iter().any(|found| self.graph.can_take(from, found.0))
        {
            return Ok(());
        }
        let (edges, wanted) =
            (self.graph.edges.len(), self.outcomes(cases, from, equation.larger)?);
        let mut have = self.outcomes(cases, from, equation.smaller)?;

        // The strongest go first, since what they imply then needs no edges of its own.
        let mut missing = std::collections::BTreeMap::from([(FALSE, usize::MAX)]);
        for (wanted, have) in wanted.iter().zip(&have) {
            for (end, both) in wanted.iter().zip(have).enumerate() {
                let (Some(wanted), Some(have)) = both else { continue };
                for &to in wanted.iter().filter(|to| have.binary_search(to).is_err()) {
                    missing.entry(to).or_insert_with(|| {
                        self.graph.implied([to], end, &|_| true).map_or(0, |known| known.len())
                    });
                }
            }
        }
        let mut missing: Vec<(Id, usize)> = missing.into_iter().collect();
        missing.sort_by_key(|&(_, strength)| std::cmp::Reverse(strength));

        let directions = if equation.has_star { &[Direction::Backward] } else { self.directions };
        for (to, _) in missing {
            let (rows, mut known, unchanged) =
                (ensured(&wanted, to), ensured(&have, to), self.graph.edges.len());
            for (case, &after) in rows.iter().enumerate() {
                if after & !known[case] == 0 {
                    continue;
                }
                let before = subset(cases.all, |other| after & !rows[other] == 0);
                members(before).for_each(|other| known[other] |= after);
                let triple = Triple { from, before, term: equation.larger, after, to };
                let reason =
                    self.graph.reason(Reason::Rewritten { equation: number, triple, edges });
                let smaller = Triple { term: equation.smaller, ..triple };
                for &direction in directions {
                    self.graph.add(cases, smaller, reason, direction)?;
                }
            }
            if self.graph.work > EFFORT {
                break;
            } else if self.graph.edges.len() > unchanged {
                have = self.outcomes(cases, from, equation.smaller)?;
            }
        }
        Ok(())
    }
}
