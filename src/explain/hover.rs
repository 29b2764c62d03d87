//! The assertions around each statement, for an editor.

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::outline::{Block, Form, Outline};
use crate::front::imp::print;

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
    for (at, (step, after)) in block.steps.iter().enumerate() {
        let Some(command) = step.command() else { continue };
        command.blocks.iter().for_each(|inner| gather(outline, inner, spots));
        let Some(span) = command.span else { continue };
        let assertions = match &command.form {
            Form::If { .. } | Form::Guarded { clauses: None, .. } => {
                [("before this test", block.before(at)), ("after the `if`", after)]
            }
            Form::Loop { clauses, .. } | Form::Guarded { clauses: Some(clauses), .. } => {
                [("whenever an iteration starts", &*clauses.invariant), ("after the loop", after)]
            }
            _ => [("before this statement", block.before(at)), ("after it", after)],
        };
        let texts = assertions.iter().filter(|_| !outline.helpers.is_empty());
        let words = texts.flat_map(|(_, text)| print::words(text));
        let helpers: IndexSet<_> =
            words.filter_map(|word| outline.helpers.get(&*word.text)).collect();
        let assertions = assertions.map(|(place, text)| (place.into(), text.into())).into();
        let helpers = helpers.into_iter().cloned().collect();
        spots.push(Spot { start: span.start, end: span.end, assertions, helpers });
    }
}
