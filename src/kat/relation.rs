//! The inclusions that a search has taken on, and what follows from them.
//!
//! `X <= Y` follows if `X` can be reached from `Y` by adding the left side of any pair whose right
//! side is already there. That is Bonchi and Pous's closure up to congruence, in one direction.

use super::{derivative::Rest, forbidden::Set};

/// An inclusion between sets of derivatives.
pub struct Pair {
    /// What is not implied by other pairs. If nothing is left, the pair needs no proof.
    pub left: Set,
    pub right: Set,
}

#[derive(Clone, Default)]
struct Member {
    /// The last saturation that reached it, and the pair by which.
    reached: u32,
    by: Option<u32>,
    /// A pair that has it on the left and nothing on the right.
    void: Option<u32>,
    /// How many pairs have had it on the left.
    claims: u32,
    /// The pairs that wait for it. Each pair waits for one member of its right side.
    watchers: Vec<u32>,
}

#[derive(Default)]
pub struct Relation {
    pub pairs: Vec<Pair>,
    members: Vec<Member>,
    saturations: u32,
    /// Along a chain each saturation is long and gains nothing. So their effort is kept in
    /// proportion to the pairs that are found and dropped.
    earned: usize,
    spent: usize,
}

const FIRST_CREDIT: usize = 100_000;
const CREDIT_FOR_MEMBER: usize = 8;
const CREDIT_FOR_DROP: usize = 1_000;

impl Relation {
    /// The pair that says `member` is 0.
    pub fn void(&self, member: Rest) -> Option<usize> {
        Some(self.members.get(member.index())?.void? as usize)
    }

    pub fn add(&mut self, left: Set, right: Set) {
        let number = self.pairs.len() as u32;
        self.earned += CREDIT_FOR_MEMBER * (left.len() + right.len());
        let highest = left.last().max(right.last()).map_or(0, |rest| rest.index());
        if self.members.len() <= highest {
            self.members.resize(highest + 1, Member::default());
        }
        for member in left.iter() {
            let member = &mut self.members[member.index()];
            member.claims += 1;
            member.void = member.void.or(right.is_empty().then_some(number));
        }
        if let Some(newest) = right.last() {
            self.members[newest.index()].watchers.push(number);
        }
        self.pairs.push(Pair { left, right });
    }

    fn is_reached(&self, member: Rest) -> bool {
        let member = &self.members[member.index()];
        member.reached == self.saturations || member.void.is_some()
    }

    /// Drops from a pair's left side what the other pairs imply. Returns the effort, and puts the
    /// pairs that were used in `reasons`, each after those that it needs.
    pub fn reduce(&mut self, number: usize, reasons: Option<&mut Vec<usize>>) -> usize {
        let (left, right) = (self.pairs[number].left.clone(), self.pairs[number].right.clone());
        let mut doubtful: Vec<Rest> =
            left.iter().copied().filter(|member| self.members[member.index()].claims > 1).collect();
        if right.is_empty() || doubtful.is_empty() {
            return 0;
        }
        self.saturations += 1;
        let mut reached = right.to_vec();
        for member in &reached {
            let member = &mut self.members[member.index()];
            (member.reached, member.by) = (self.saturations, None);
        }
        let (mut next, mut effort) = (0, reached.len());
        while let Some(&member) = reached.get(next) {
            while doubtful.pop_if(|last| self.is_reached(*last)).is_some() {}
            if doubtful.is_empty() || self.spent + effort > self.earned + FIRST_CREDIT {
                break;
            }
            next += 1;
            let mut watchers = std::mem::take(&mut self.members[member.index()].watchers);
            effort += watchers.len();
            watchers.retain(|&other| other as usize == number || self.visit(other, &mut reached));
            self.members[member.index()].watchers = watchers;
        }
        let (implied, kept): (Vec<Rest>, Vec<Rest>) =
            left.iter().partition(|&&member| self.is_reached(member));
        if let Some(reasons) = reasons {
            implied.iter().for_each(|&member| self.explain(member, reasons));
        }
        if !implied.is_empty() {
            self.pairs[number].left = kept.into();
            self.earned += CREDIT_FOR_DROP;
        }
        self.spent += effort;
        effort
    }

    /// Applies a pair, or makes it wait for a member that is missing. True if it stays where it is.
    fn visit(&mut self, number: u32, reached: &mut Vec<Rest>) -> bool {
        let Pair { left, right } = &self.pairs[number as usize];
        if left.is_empty() {
            return false;
        }
        if let Some(missing) = right.iter().rfind(|&&member| !self.is_reached(member)) {
            self.members[missing.index()].watchers.push(number);
            return false;
        }
        for &rest in left.iter() {
            let member = &mut self.members[rest.index()];
            if member.reached != self.saturations && member.void.is_none() {
                (member.reached, member.by) = (self.saturations, Some(number));
                reached.push(rest);
            }
        }
        true
    }

    fn explain(&mut self, member: Rest, reasons: &mut Vec<usize>) {
        let member = &mut self.members[member.index()];
        let reason =
            if member.reached == self.saturations { member.by.take() } else { member.void };
        if let Some(number) = reason {
            for &needed in self.pairs[number as usize].right.clone().iter() {
                self.explain(needed, reasons);
            }
            reasons.push(number as usize);
        }
    }
}
