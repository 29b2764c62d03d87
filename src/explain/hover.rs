//! The assertions around each statement, for an editor.

use serde::{Deserialize, Serialize};

use super::outline::{Block, Outline, Point, Step};
use crate::{base::Span, front::imp::print};

/// What the proof needs before and after some code.
#[derive(Clone, Serialize, Deserialize)]
pub struct Spot {
    /// In bytes.
    pub start: usize,
    pub end: usize,
    /// Each assertion, after the words that say where it must hold.
    pub assertions: Vec<(String, String)>,
    /// The declarations of the functions that stand for large parts of those.
    pub helpers: Vec<String>,
}

/// In the order of the text.
pub fn spots(outlines: &[Outline]) -> Vec<Spot> {
    let mut spots = Vec::new();
    outlines.iter().for_each(|outline| gather(outline, &outline.body, &mut spots));
    spots.sort_by_key(|spot| spot.start);
    spots
}

fn gather(outline: &Outline, block: &Block, spots: &mut Vec<Spot>) {
    for (before, step, after) in block.triples() {
        let mut add = |span: Span, points: &[(&str, Point)]| {
            let assertions: Vec<(String, String)> = points
                .iter()
                .map(|&(place, point)| (place.into(), outline.assertion(point).into()))
                .collect();
            let words = assertions
                .iter()
                .filter(|_| !outline.helpers.is_empty())
                .flat_map(|(_, text)| print::words(text));
            let helpers: indexmap::IndexSet<_> =
                words.filter_map(|word| outline.helpers.get(&*word.text).cloned()).collect();
            spots.push(Spot {
                start: span.start,
                end: span.end,
                assertions,
                helpers: helpers.into_iter().collect(),
            });
        };
        match step {
            Step::Implies(_) | Step::Simple { span: None, .. } => {}
            Step::Simple { span: Some(span), .. } => {
                add(*span, &[("before this statement", before), ("after it", after)])
            }
            Step::If { guard, arms } => {
                add(guard.span, &[("before this test", before), ("after the `if`", after)]);
                arms.iter().for_each(|arm| gather(outline, arm, spots));
            }
            Step::Par(branches) => {
                branches.iter().for_each(|(_, body)| gather(outline, body, spots))
            }
            Step::Loop(parts) => {
                add(
                    parts.guard.span,
                    &[("whenever an iteration starts", parts.invariant), ("after the loop", after)],
                );
                gather(outline, &parts.body, spots);
            }
        }
    }
}
