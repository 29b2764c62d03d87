//! The hypotheses as a person would give them: a triple for each path from one assertion to the next.
//!
//! From `{a} p {w}` and `{w b} q {c}` follows `{a} p b q {c}`, so the named preconditions drop out.
//! Only that rule and conjunction are used. A triple that is missing costs a proof, but fakes none.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::skeleton::{Hypothesis, Literal, Predicate, Rule, Skeleton, TestId};
use crate::ir::ActionId;

/// A precondition keeps its name if it starts more paths than this, or a longer one.
const MOST_PATHS: usize = 16;
const LONGEST_PATH: usize = 16;
/// With more tests than this nobody reads the triples, and short paths are quicker to check.
const READABLE: usize = 400;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Letter {
    Test(Literal),
    Action(ActionId),
}

/// A run of `path` from where all of `before` hold ends where all of `after` do.
#[derive(Clone)]
pub struct Triple {
    pub before: Vec<Literal>,
    pub path: Vec<Letter>,
    pub after: Vec<TestId>,
    /// Whether it says only that an action leaves alone what a loop keeps.
    pub is_frame: bool,
}

/// Some letters, and what holds after them.
type Path = (Vec<Letter>, TestId);

impl Triple {
    fn actions(&self) -> impl Iterator<Item = ActionId> {
        self.path
            .iter()
            .filter_map(|own| if let Letter::Action(action) = own { Some(*action) } else { None })
    }
}

/// The paths that start with a hypothesis, less its first `skipped` tests.
fn extended(
    hypothesis: &Hypothesis,
    skipped: usize,
    eliminated: &FxHashMap<TestId, Vec<Path>>,
) -> Vec<Path> {
    let tests = hypothesis.before[skipped..].iter().copied().map(Letter::Test);
    let start = Vec::from_iter(tests.chain(hypothesis.action.map(Letter::Action)));
    match eliminated.get(&hypothesis.after) {
        Some(later) => {
            later.iter().map(|(rest, after)| ([&start[..], rest].concat(), *after)).collect()
        }
        None => vec![(start, hypothesis.after)],
    }
}

pub fn contracted(skeleton: &Skeleton) -> Vec<Triple> {
    let is_named = |test: TestId| {
        !matches!(
            skeleton.predicates[test.0],
            Predicate::Formula(_) | Predicate::Entry | Predicate::Kept(_)
        )
    };
    let mut defining = vec![Vec::new(); skeleton.predicates.len()];
    for hypothesis in &skeleton.hypotheses {
        if let Some(&(test, true)) = hypothesis.before.first().filter(|own| is_named(own.0)) {
            defining[test.0].push(hypothesis);
        }
    }
    // A test is defined by earlier ones.
    let mut eliminated = FxHashMap::default();
    let most_paths = if skeleton.predicates.len() > READABLE { 2 } else { MOST_PATHS };
    for (test, own) in defining.iter().enumerate().filter(|own| !own.1.is_empty()) {
        let paths = Vec::from_iter(own.iter().flat_map(|own| extended(own, 1, &eliminated)));
        if paths.len() <= most_paths && paths.iter().all(|own| own.0.len() <= LONGEST_PATH) {
            eliminated.insert(TestId(test), paths);
        }
    }

    let (mut merged, mut frames) = (IndexMap::<_, IndexSet<TestId>>::new(), Vec::new());
    for hypothesis in &skeleton.hypotheses {
        match (hypothesis.rule, &hypothesis.before[..], hypothesis.action) {
            (Rule::Frame, &[(kept, true)], Some(action)) if kept == hypothesis.after => {
                frames.push((kept, action))
            }
            (_, [(first, true), ..], _) if eliminated.contains_key(first) => {}
            _ => {
                for (letters, after) in extended(hypothesis, 0, &eliminated) {
                    merged.entry(letters).or_default().insert(after);
                }
            }
        }
    }
    let triple = |(mut path, after): (Vec<Letter>, IndexSet<TestId>)| {
        let before = Vec::from_iter(
            path.iter()
                .map_while(|own| if let Letter::Test(test) = own { Some(*test) } else { None }),
        );
        path.drain(..before.len());
        Triple { before, path, after: after.into_iter().collect(), is_frame: false }
    };
    with_frames(merged.into_iter().map(triple).collect(), &frames, skeleton)
}

/// Carries what a loop keeps along its paths. An action needs an axiom of its own only if that leaves a gap.
fn with_frames(
    mut triples: Vec<Triple>,
    frames: &[(TestId, ActionId)],
    skeleton: &Skeleton,
) -> Vec<Triple> {
    let (axioms, mut starts) =
        (FxHashSet::from_iter(frames), FxHashMap::<ActionId, FxHashSet<_>>::default());
    for triple in &mut triples {
        // With the invariant `true`, no path leads round the loop.
        let kept = match triple.before[..] {
            [(kept, true), (invariant, true), ..] if invariant != Skeleton::TRUE => {
                Some((kept, invariant))
            }
            _ => None,
        };
        triple
            .actions()
            .for_each(|own| _ = starts.entry(own).or_default().insert(kept.map(|own| own.0)));
        let Some((kept, invariant)) = kept.filter(|_| !triple.path.is_empty()) else { continue };
        let goes_on = |&own: &TestId| {
            own == invariant || !matches!(skeleton.predicates[own.0], Predicate::Formula(_))
        };
        if triple.after.iter().any(goes_on)
            && triple.actions().all(|own| axioms.contains(&(kept, own)))
        {
            triple.after.push(kept);
        }
    }
    let is_carried = |(kept, action): &(TestId, ActionId)| {
        starts.get(action).is_some_and(|all| all.iter().all(|&own| own == Some(*kept)))
    };
    triples.extend(frames.iter().filter(|own| !is_carried(own)).map(|&(kept, action)| Triple {
        before: vec![(kept, true)],
        path: vec![Letter::Action(action)],
        after: vec![kept],
        is_frame: true,
    }));
    triples
}
