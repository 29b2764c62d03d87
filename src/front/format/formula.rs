//! Lays out a formula: breaks it at its loosest joints first, and lets the later lines hang.

use itertools::Itertools;

use super::{
    page::{Gap, Page, tally},
    words::{Joint, Level, Word},
};

/// A formula of at most this many characters is joined up, but for the breaks that show its logic.
const SHORT: usize = 40;
/// Parts that are nested deeper than this keep their lines, which bounds the stack.
const DEEPEST: usize = 200;

/// The line breaks of one formula that stay.
struct Kept {
    first: usize,
    tally: Vec<usize>,
}

impl Kept {
    fn new(words: &[Word], first: usize) -> Self {
        use Level::*;
        let width = words.iter().map(|own| own.text.chars().count() + usize::from(own.spaced));
        let is_long = width.sum::<usize>() > SHORT;
        let stays = |Joint { level, .. }| {
            is_long || matches!(level, Block | Cases | Body | Iff | Implies | Or | And | Sequence)
        };
        let is_kept =
            |own: &Word| own.is_forced() || own.breaks > 0 && own.joint.is_some_and(stays);
        let later = words.iter().skip(1).map(is_kept);
        Kept { first, tally: tally(std::iter::once(false).chain(later)) }
    }

    fn before(&self, word: usize) -> bool {
        self.within(word, word + 1)
    }

    /// Whether there is one before any word from `start` up to `end`.
    fn within(&self, start: usize, end: usize) -> bool {
        self.tally[start - self.first] < self.tally[end - self.first]
    }
}

/// Where in a formula the next words lie.
#[derive(Clone, Copy)]
struct Scope<'k> {
    kept: &'k Kept,
    /// The word that opens the innermost construct around them.
    opener: Option<usize>,
    /// The joints of that construct are dealt with up to this level.
    done: Option<Level>,
    depth: usize,
}

impl Page<'_> {
    /// Writes the words up to `end`. The gap before the first must have been written.
    pub fn formula(&mut self, end: usize) {
        let kept = &Kept::new(&self.words[self.at..end], self.at);
        self.chain(end, Scope { kept, opener: None, done: None, depth: 0 });
    }

    /// The index after the word or the inner construct at `at`.
    fn past(&self, at: usize, end: usize, scope: Scope) -> usize {
        let is_entered = scope.opener == Some(at) || scope.depth > DEEPEST;
        if is_entered { at + 1 } else { self.words[at].past.min(end) }
    }

    /// The loosest level of the joints up to `end`, and those of its joints that may be broken.
    fn cuts(&self, end: usize, scope: Scope) -> Option<(Level, Vec<usize>)> {
        let next = |&at: &usize| Some(self.past(at, end, scope)).filter(|&next| next < end);
        let joints = std::iter::successors(Some(self.at), next)
            .skip(1)
            .filter_map(|at| Some((at, self.words[at].joint?)))
            .filter(|(_, joint)| Some(joint.level) > scope.done);
        let level = joints.clone().map(|own| own.1.level).min()?;
        // The author has chosen the other side of this operator.
        let trails = |at: usize| {
            let is_twin = |own: Joint| own.level == level && !own.is_preferred;
            at + 1 < end
                && scope.kept.before(at + 1)
                && self.words[at + 1].joint.is_some_and(is_twin)
        };
        let cuts = joints.filter(|&(at, joint)| {
            joint.level == level && (scope.kept.before(at) || joint.is_preferred && !trails(at))
        });
        Some((level, cuts.map(|own| own.0).collect()))
    }

    /// Words that are cut into parts at their loosest joints.
    fn chain(&mut self, end: usize, scope: Scope) {
        let found = (scope.depth <= DEEPEST).then(|| self.cuts(end, scope)).flatten();
        let Some((level, cuts)) = found else { return self.run(end, scope) };
        match self.alignment(level, &cuts, scope.kept) {
            Some((true, offset)) => self.align(offset, |page| page.parts(level, &cuts, end, scope)),
            Some((false, offset)) => {
                self.overhang(offset);
                self.parts(level, &cuts, end, scope)
            }
            None => self.parts(level, &cuts, end, scope),
        }
    }

    /// The warning `misleading` is for conjuncts that start left of the first one after a `->` or a
    /// quantifier, so it must neither come nor go. Says whether the author set them below that one, and
    /// how far right of here their lines would then start.
    fn alignment(&self, level: Level, cuts: &[usize], kept: &Kept) -> Option<(bool, isize)> {
        let cut = *cuts.iter().find(|&&at| level == Level::And && kept.before(at))?;
        // The operand at a place, and the room that an operator before it takes.
        let operand = |at: usize| match self.words[at].joint {
            Some(own) if own.is_preferred && matches!(own.level, Level::Implies | Level::And) => {
                (&self.words[at + 1], self.words[at].text.chars().count() as isize + 1)
            }
            _ => (&self.words[at], 0),
        };
        let [(first, before_first), (later, before_later)] = [self.at, cut].map(operand);
        let is_reach = matches!(first.joint?.level, Level::Implies | Level::Body);
        is_reach.then_some((later.column >= first.column, before_first - before_later))
    }

    fn parts(&mut self, level: Level, cuts: &[usize], end: usize, scope: Scope) {
        let (kept, words) = (scope.kept, self.words);
        // Like parts stand below each other, if the first has a line to itself.
        let follows_operator = words[self.at + 1].joint.is_some_and(|own| own.level < level);
        let is_aligned = kept.before(self.at)
            && !follows_operator
            && matches!(level, Level::Cases | Level::List | Level::Sequence | Level::Product);
        let hangs = |at: usize| !is_aligned && !words[at].joint.is_some_and(|own| own.is_flush);
        let inner = Scope { done: Some(level), depth: scope.depth + 1, ..scope };
        let is_all_or_none = matches!(level, Level::Block | Level::Cases);
        let is_connective = (Level::Iff..=Level::And).contains(&level);
        let starts = std::iter::once(self.at).chain(cuts.iter().copied()).chain([end]);

        self.group(|page| {
            let is_deeper =
                level > Level::Body && cuts.iter().any(|&at| kept.before(at) && hangs(at));
            page.nest_if(is_deeper, |page| page.chain(cuts.first().map_or(end, |&at| at), inner));
            let mut has_broken = false;
            for (previous, at, end) in starts.tuple_windows() {
                let part = |page: &mut Self, is_nested, gap| {
                    if words[at].joint.is_some_and(|own| own.is_flush) {
                        page.last_comments(false);
                    }
                    page.nest_if(is_nested, |page| {
                        page.gap(gap);
                        page.chain(end, inner);
                    });
                };
                let line = if words[at].spaced { Gap::Line } else { Gap::TightLine };
                if kept.before(at) {
                    has_broken = true;
                    part(page, hangs(at), Gap::Break);
                } else if is_all_or_none {
                    part(page, hangs(at), line);
                } else if kept.within(at, end) {
                    // The author has broken this part further in.
                    part(page, has_broken && hangs(at), page.spacing());
                } else if is_connective && kept.within(previous + 1, at) {
                    // At the end of a broken part, it would seem to bind tighter than it does.
                    part(page, hangs(at), Gap::Break);
                } else {
                    page.group(|page| part(page, hangs(at), line));
                }
            }
        });
    }

    /// Words and inner constructs with no joint between them.
    fn run(&mut self, end: usize, scope: Scope) {
        let first = self.at;
        while self.at < end {
            let (at, past) = (self.at, self.past(self.at, end, scope));
            let is_broken = at > first && scope.kept.before(at);
            self.nest_if(is_broken, |page| {
                if at > first {
                    page.gap(if is_broken { Gap::Break } else { page.spacing() });
                }
                if past == at + 1 {
                    return page.word();
                }
                page.chain(past, Scope { opener: Some(at), done: None, ..scope });
            });
        }
    }
}
