//! KAT's word that the edges from a node of the product leave no run out.
//!
//! Each step of either program is an action. Whatever two paths the programs take from the node, some
//! trail must be the start of both: an edge, or one that was shown to be impossible.

use rpds::List;

use super::{schedule::Places, side::Side};
use crate::{
    base::Budget,
    kat::{self, Action, Algebra, Expr},
    vc::flow::{self, Place},
};

/// The steps of each side, the latest first. Each is a place and a number among the steps from there.
pub type Words = [List<(Place, usize)>; 2];

pub fn covers(sides: &[Side; 2], from: Places, trails: &[Words], budget: Budget) -> bool {
    let (mut algebra, mut numbers) = (Algebra::default(), (0..).map(Action));
    let actions = sides.each_ref().map(|side| {
        let letters = |steps: &Vec<_>| {
            Vec::from_iter(numbers.by_ref().take(steps.len()).map(|own| algebra.action(own)))
        };
        Vec::from_iter(side.flow.steps.iter().map(letters))
    });
    let anything = [0, 1].map(|side| {
        let any = algebra.sum(&actions[side].concat());
        algebra.star(any)
    });
    let paths = [0, 1].map(|side| {
        let (steps, depth) =
            (&sides[side].flow.steps, trails.iter().map(|own| own[side].len()).max().unwrap_or(0));
        let mut paths = vec![Expr::ONE; steps.len()];
        for _ in 0..depth.max(1) {
            let longer = |place: Place| {
                let ways = steps[place].iter().zip(&actions[side][place]);
                let ways = Vec::from_iter(
                    ways.map(|(step, &action)| algebra.product(&[action, paths[step.0]])),
                );
                if flow::is_final(place) { Expr::ONE } else { algebra.sum(&ways) }
            };
            paths = (0..steps.len()).map(longer).collect();
        }
        paths[from[side]]
    });
    let start = |words: &Words| {
        let parts = [1, 0].into_iter().flat_map(|side| {
            let actions = &actions[side];
            [anything[side]]
                .into_iter()
                .chain(words[side].iter().map(move |&(place, step)| actions[place][step]))
        });
        parts.fold(Expr::ONE, |rest, next| algebra.product(&[next, rest]))
    };
    let covered = Vec::from_iter(trails.iter().map(start));
    let (runs, covered) = (algebra.product(&paths), algebra.sum(&covered));
    let both = algebra.sum(&[runs, covered]);
    matches!(kat::compare(&mut algebra, &[], [both, covered], budget), Ok(None))
}
