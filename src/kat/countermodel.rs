//! Looks for a small model of equations that cannot be eliminated, in which a claim fails.
//!
//! It draws a route for one side of the claim, then adds arrows wherever a hypothesis wants them.
//! The choices are random but seeded, so an input always gets the same answer.

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::{
    Action, Exhausted, Question,
    model::{Countermodel, END, Evaluator, Model, Place, Point},
    tree::Tree,
};

const MOST_POINTS: usize = 8;

/// `hint` is a model in which the claim fails, though some hypothesis does too.
pub fn search(
    question: &Question,
    hint: &Model,
    effort: usize,
) -> Result<Option<Countermodel>, Exhausted> {
    let Question { forest, hypotheses, claim, budget, .. } = *question;
    let tests = forest.tests_in(hypotheses.iter().chain([claim]));
    let (mut random, mut spent) = (Rng::with_seed(effort as u64), 0);
    while spent < effort {
        // Small models come first, since they are easier to read.
        let points = random.usize(1..=2 + (MOST_POINTS - 1) * spent / effort);
        let use_hint = random.usize(..4) == 0 && hint.atoms.len() <= 4 * MOST_POINTS;
        let mut model = if use_hint { hint.clone() } else { Model::default() };
        for _ in usize::from(use_hint)..points {
            // With many hypotheses on tests, few atoms are permitted. Those of the hint are.
            model.atoms.push(match random.bool() {
                true => hint.atoms[random.usize(..hint.atoms.len())].clone(),
                false => tests.iter().copied().filter(|_| random.bool()).collect(),
            });
            model.arrows.push(Vec::new());
        }
        let side = claim.smaller_sides()[random.usize(..claim.smaller_sides().len())];
        let mut drawing =
            Drawing { evaluator: Evaluator::new(forest, model, budget), random: &mut random };
        let mut drawn = use_hint || {
            let end = drawing.random.usize(..points);
            drawing.relate(claim.sides(side).0, 0, end)
        };
        while drawn && let Some((term, route)) = drawing.evaluator.breach(hypotheses)? {
            drawn =
                drawing.evaluator.work() < effort && drawing.relate(term, route.start, route.end());
        }
        spent += 10 + tests.len() + drawing.evaluator.work();
        if drawn && let Some(found) = question.refute(drawing.evaluator.model, side)? {
            return shrink(question, found).map(Some);
        }
    }
    Ok(None)
}

struct Drawing<'a> {
    evaluator: Evaluator<'a>,
    random: &'a mut Rng,
}

impl Drawing<'_> {
    /// Adds arrows so that `term` relates the two points, if any will do.
    fn relate(&mut self, term: Tree, start: Point, end: Point) -> bool {
        // Each entry has the arrow that led to it and the entry that it came from.
        type Entry = (Place, Point, Option<(Point, Action)>, usize);
        let mut entries: Vec<Entry> = vec![(self.evaluator.enter(term, END), start, None, 0)];
        let (mut seen, mut waiting, mut next) = (FxHashSet::default(), vec![0], Vec::new());
        while !waiting.is_empty() {
            let mut at = waiting.swap_remove(self.random.usize(..waiting.len()));
            let (place, point, ..) = entries[at];
            if (place, point) == (END, end) {
                while at > 0 {
                    let (_, point, arrow, from) = entries[at];
                    if let Some((source, action)) = arrow {
                        let arrows = &mut self.evaluator.model.arrows[source];
                        arrows.retain(|&known| known != (action, point));
                        arrows.push((action, point));
                    }
                    at = from;
                }
                return true;
            }
            if !seen.insert((place, point)) {
                continue;
            }
            let action = self.evaluator.advance(place, point, &mut next);
            let everywhere = 0..self.evaluator.model.atoms.len();
            let points = if action.is_some() { everywhere } else { point..point + 1 };
            for place in next.drain(..) {
                for target in points.clone() {
                    waiting.push(entries.len());
                    entries.push((place, target, action.map(|action| (point, action)), at));
                }
            }
        }
        false
    }
}

/// Drops each arrow that the countermodel can do without, and the points that it then cannot reach.
fn shrink(question: &Question, mut best: Countermodel) -> Result<Countermodel, Exhausted> {
    let side = best.only_in;
    let check = |model| question.refute(model, side);
    for point in 0..best.model.atoms.len() {
        for at in (0..best.model.arrows[point].len()).rev() {
            let mut smaller = best.model.clone();
            smaller.arrows[point].remove(at);
            best = check(smaller)?.unwrap_or(best);
        }
    }
    let (mut kept, mut smaller) = (indexmap::IndexSet::from([0]), Model::default());
    while let Some(&point) = kept.get_index(smaller.atoms.len()) {
        smaller.atoms.push(best.model.atoms[point].clone());
        let renumbered = |&(action, target): &(Action, Point)| (action, kept.insert_full(target).0);
        smaller.arrows.push(best.model.arrows[point].iter().map(renumbered).collect());
    }
    Ok(check(smaller)?.unwrap_or(best))
}
