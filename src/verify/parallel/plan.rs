//! A parallel program cut into its steps, with a point wherever another branch may move.

use rustc_hash::FxHashMap;

use super::Reading;
use crate::{
    base::Span,
    ir::{
        Branch, Claim, ClaimId, ClaimKind, Concurrent, Guard, Loop, Par, Part, PartId, Program,
        Statement, Symbols,
    },
    logic::Terms,
};

pub enum Item {
    Point(Point),
    /// A claim or an action that is not in the text, which takes no time.
    Instant(Statement),
    /// With the claim that holds before it.
    Step(ClaimId, Statement, Span),
    If(Guard, [Vec<Item>; 2]),
    /// The loop as it is written, and its two parts.
    Loop(Loop, [Vec<Item>; 2]),
    Par(Par, Vec<Thread>),
}

#[derive(Clone, Copy)]
pub struct Point {
    /// What holds here: on arrival, and after a step of another branch.
    pub entry: ClaimId,
    pub stable: ClaimId,
    /// Whether the user wrote it here.
    pub is_written: bool,
}

pub struct Thread {
    pub items: Vec<Item>,
    pub last: Point,
    /// All that it and its promises speak of, and what it writes.
    pub mentions: Symbols,
    pub writes: Symbols,
}

/// Where the planning of a block has got to.
#[derive(Clone, Default)]
struct Position {
    /// The point that nothing has happened since.
    point: Option<Point>,
    /// Assertions that have not had their point yet.
    fresh: Vec<PartId>,
    /// Those of the last point, if no step since has written anything.
    standing: Vec<PartId>,
}

pub struct Planner<'p> {
    pub source: &'p Program,
    pub out: Program,
    pub terms: &'p mut Terms,
    pub reading: Reading,
    pub origins: FxHashMap<PartId, PartId>,
}

impl Planner<'_> {
    pub fn program(&mut self) -> Vec<Item> {
        let (mut items, mut position) = (Vec::new(), Position::default());
        self.block(&self.source.body, &mut position, &mut items);
        self.close(
            &mut position,
            &mut items,
            self.source.precondition.map_or(Span::default(), |own| own.span),
        );
        items
    }

    fn parts(&self, claim: ClaimId) -> impl Iterator<Item = PartId> + use<> {
        (0..self.out.claim(claim).parts.len()).map(move |index| (claim, index))
    }

    fn point(&mut self, position: &mut Position, items: &mut Vec<Item>, span: Span) -> Point {
        if let Some(point) = position.point.filter(|_| position.fresh.is_empty()) {
            return point;
        }
        let is_written = !position.fresh.is_empty();
        // An assertion adds to what is known, but in the strict reading it stands alone.
        if is_written && !matches!(self.reading, Reading::Default { .. }) {
            position.standing.clear();
        }
        let mut ids =
            [std::mem::take(&mut position.fresh), std::mem::take(&mut position.standing)].concat();
        let mut seen = rustc_hash::FxHashSet::default();
        ids.retain(|&id| seen.insert(self.out.part(id).condition));
        let parts: Vec<Part> = ids.iter().map(|&id| self.out.part(id)).collect();
        let span = ids.first().filter(|_| is_written).map_or(span, |id| self.out.claim(id.0).span);
        let [entry, stable] = [ClaimKind::Assertion, ClaimKind::Stability].map(|kind| {
            let claim = self.out.add_claim(Claim {
                cuts: true,
                ..Claim::new(kind, span, parts.clone(), self.terms)
            });
            self.origins.extend(self.parts(claim).zip(ids.iter().copied()));
            claim
        });
        let point = Point { entry, stable, is_written };
        (position.point, position.standing) = (Some(point), ids);
        items.push(Item::Point(point));
        point
    }

    /// Gives the assertions that wait their point. An outline has one here in any case.
    fn close(&mut self, position: &mut Position, items: &mut Vec<Item>, span: Span) {
        if !position.fresh.is_empty() || self.reading == Reading::Outline {
            self.point(position, items, span);
        }
    }

    fn block(&mut self, block: &[Statement], position: &mut Position, items: &mut Vec<Item>) {
        for statement in block {
            match statement {
                Statement::Check(claim) => self.check(*claim, position, items),
                Statement::Act(action) if self.out.action(*action).is_added() => {
                    items.extend(
                        (self.reading != Reading::Outline)
                            .then(|| Item::Instant(statement.clone())),
                    );
                }
                Statement::Act(action) => {
                    self.step(statement, self.out.action(*action).span, position, items)
                }
                Statement::Assume(assumption) => {
                    self.step(statement, assumption.span, position, items)
                }
                Statement::Concurrent(Concurrent::Atomic(atomic)) => {
                    self.step(statement, atomic.span, position, items)
                }
                Statement::If(guard, yes, no) => {
                    self.test(guard, position, items);
                    let [(yes, after_yes), (no, after_no)] =
                        [yes, no].map(|arm| self.inner(arm, position.clone(), guard.span));
                    let conditions = |ids: &[PartId]| {
                        ids.iter().map(|&id| self.out.part(id).condition).collect::<Vec<_>>()
                    };
                    let are_alike =
                        conditions(&after_yes.standing) == conditions(&after_no.standing);
                    position.standing = if are_alike { after_yes.standing } else { Vec::new() };
                    items.push(Item::If(*guard, [yes, no]));
                }
                Statement::Loop(parts) => self.looped(parts, position, items),
                Statement::Block(..) | Statement::Exit(..) => {
                    unreachable!("a parallel program has no exits")
                }
                Statement::Concurrent(Concurrent::Par(par)) => {
                    if !par.is_whole {
                        self.close(position, items, par.span);
                    }
                    let threads =
                        par.branches.iter().map(|branch| self.thread(par, branch)).collect();
                    *position = Position::default();
                    items.push(Item::Par(par.clone(), threads));
                }
            }
        }
    }

    fn check(&mut self, id: ClaimId, position: &mut Position, items: &mut Vec<Item>) {
        let claim = self.out.claim(id);
        if claim.is_prelude() {
            self.point(position, items, claim.span);
        } else if claim.kind == ClaimKind::Termination && self.reading == Reading::Outline {
            return;
        } else if claim.kind == ClaimKind::Termination {
            self.close(position, items, claim.span);
        } else {
            if claim.cuts
                && !position.fresh.is_empty()
                && !matches!(self.reading, Reading::Default { .. })
            {
                self.close(position, items, claim.span);
            }
            position.fresh.extend(self.parts(id));
        }
        items.push(Item::Instant(Statement::Check(id)));
    }

    fn step(
        &mut self,
        statement: &Statement,
        span: Span,
        position: &mut Position,
        items: &mut Vec<Item>,
    ) {
        let before = self.point(position, items, span);
        position.point = None;
        if !self.out.written_in(&[std::slice::from_ref(statement)]).is_empty() {
            position.standing.clear();
        }
        items.push(Item::Step(before.entry, statement.clone(), span));
    }

    fn test(&mut self, guard: &Guard, position: &mut Position, items: &mut Vec<Item>) {
        self.point(position, items, guard.span);
        position.point = None;
    }

    fn inner(
        &mut self,
        block: &[Statement],
        mut position: Position,
        span: Span,
    ) -> (Vec<Item>, Position) {
        let mut items = Vec::new();
        self.block(block, &mut position, &mut items);
        self.close(&mut position, &mut items, span);
        (items, position)
    }

    fn looped(&mut self, parts: &Loop, position: &mut Position, items: &mut Vec<Item>) {
        let (span, mut first) = (parts.guard.span, Vec::new());
        self.close(position, items, span);
        *position = Position { fresh: self.parts(parts.entry).collect(), ..Position::default() };
        self.close(position, &mut first, span);
        self.block(&parts.first, position, &mut first);
        self.test(&parts.guard, position, &mut first);
        let (second, _) = self.inner(&parts.second, position.clone(), span);
        items.push(Item::Loop(parts.clone(), [first, second]));
    }

    fn thread(&mut self, par: &Par, branch: &Branch) -> Thread {
        let (mut items, mut position) = (Vec::new(), Position::default());
        // Without inference, a precondition outlasts the environment's first steps only as a claim.
        if let Some(given) = self.source.precondition.filter(|_| {
            par.is_whole
                && branch.rely.is_some()
                && matches!(self.reading, Reading::Strict | Reading::Default { infers: false })
        }) {
            let part = Part { condition: given.condition, span: given.span, leads: true };
            let claim = Claim::new(ClaimKind::Assertion, given.span, vec![part], self.terms);
            position.fresh.push((self.out.add_claim(claim), 0));
        }
        self.block(&branch.body, &mut position, &mut items);
        let last = self.point(&mut position, &mut items, par.span);
        let mut mentions = self.source.mentioned_in(&branch.body, true, self.terms);
        mentions.extend(
            [branch.rely, branch.guarantee]
                .into_iter()
                .flatten()
                .flat_map(|promise| self.source.related_by(promise, self.terms)),
        );
        if par.is_whole {
            mentions.extend(self.source.named());
        }
        Thread { items, last, mentions, writes: self.source.written_in(&[&branch.body]) }
    }
}
