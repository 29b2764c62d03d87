//! What shows that a claim of KAT fails.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::kat::{GuardedString, Names};

/// A guarded string that only one side of a claim has.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Witness {
    /// `"left"` or `"right"`. The sides of `{b} e {c}` are `b e ~c` and `0`.
    pub only_in: String,
    /// Atoms, with one action between each two.
    pub string: Vec<Segment>,
    /// The model in which the string is a path, if it was asked for or is more than that path.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) model: Option<Model>,
}

impl Witness {
    pub(crate) fn new(only_in: &str, string: &GuardedString, names: &dyn Names) -> Self {
        let atom =
            |atom: &Vec<_>| Segment::Atom(atom.iter().map(|&test| names.test(test)).collect());
        let actions = string.actions.iter().map(|&action| Segment::Action(names.action(action)));
        let string = string.atoms.iter().map(atom).interleave(actions).collect();
        Witness { only_in: only_in.into(), string, model: None }
    }
}

/// One entry of a guarded string.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Segment {
    /// The tests that are true at this point.
    Atom(Vec<String>),
    /// The action that leads to the next point.
    Action(String),
}

/// Only one side relates `from` to `to`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Model {
    /// The true tests of each point.
    pub points: Vec<Vec<String>>,
    pub arrows: Vec<Arrow>,
    pub from: usize,
    pub to: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Arrow {
    pub from: usize,
    pub action: String,
    pub to: usize,
}

impl Model {
    /// The arrows, joined into chains that fit on a line.
    pub fn drawing(&self) -> Vec<String> {
        const WIDTH: usize = 72;
        let point = |at: usize| {
            let tests: String = self.points[at].iter().map(|test| format!(" {test}")).collect();
            format!("({at}{tests})")
        };
        let (mut lines, mut end) = (vec![point(self.from)], self.from);
        let (forward, others): (Vec<_>, Vec<_>) =
            self.arrows.iter().partition(|arrow| arrow.to == arrow.from + 1);
        for arrow in forward.into_iter().chain(others) {
            let step = format!(" --{}--> {}", arrow.action, point(arrow.to));
            let fits = |line: &str| line.len() < WIDTH && (arrow.to > end || !line.contains('>'));
            match lines.last_mut() {
                Some(line) if end == arrow.from && fits(line) => *line += &step,
                _ => lines.push(point(arrow.from) + &step),
            }
            end = if arrow.to > arrow.from { arrow.to } else { usize::MAX };
        }
        lines
    }
}
