//! A path condition: the facts that hold on the way to a state.

use rpds::List;

use crate::logic::Term;

/// A slice has this many of the first facts and of the last.
const SLICE: usize = 12;

/// Paths that part share their beginning.
#[derive(Clone, Default)]
pub struct Path {
    latest_first: List<Term>,
    /// The first [`SLICE`] facts.
    beginning: List<Term>,
}

impl Path {
    pub fn len(&self) -> usize {
        self.latest_first.len()
    }

    pub fn push(&mut self, fact: Term) {
        self.latest_first.push_front_mut(fact);
        if self.len() <= SLICE {
            self.beginning = self.latest_first.clone();
        }
    }

    pub fn truncate(&mut self, length: usize) {
        for list in [&mut self.latest_first, &mut self.beginning] {
            while list.len() > length && list.drop_first_mut() {}
        }
    }

    pub fn contains(&self, fact: Term) -> bool {
        self.latest_first.iter().any(|&own| own == fact)
    }

    pub fn facts(&self) -> Vec<Term> {
        self.since(0)
    }

    /// The facts after the first `count`, in order.
    pub fn since(&self, count: usize) -> Vec<Term> {
        let mut facts = Vec::from_iter(self.latest_first.iter().copied().take(self.len() - count));
        facts.reverse();
        facts
    }

    /// The first and the last facts, which are most often the ones that matter.
    pub fn slice(&self) -> Vec<Term> {
        let mut facts = Vec::from_iter(self.beginning.iter().copied());
        facts.reverse();
        facts.extend(self.since(facts.len().max(self.len().saturating_sub(SLICE))));
        facts
    }

    /// How many facts the two had before they parted.
    pub fn shared(&self, other: &Path) -> usize {
        let most = self.len().min(other.len());
        let [a, b] = [self, other].map(|path| path.latest_first.iter().skip(path.len() - most));
        a.zip(b).position(|(a, b)| std::ptr::eq(a, b)).map_or(0, |apart| most - apart)
    }
}

impl FromIterator<Term> for Path {
    fn from_iter<I: IntoIterator<Item = Term>>(facts: I) -> Self {
        let mut path = Path::default();
        facts.into_iter().for_each(|fact| path.push(fact));
        path
    }
}
