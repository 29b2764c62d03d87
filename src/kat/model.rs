//! Finite models, in which tests are sets of points and actions are relations.
//!
//! No claim is said to fail until it has failed here, as it was written, in a model where every
//! hypothesis holds. A guarded string is the model whose points lie in a row.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{
    Action, Exhausted, GuardedString, Test,
    tree::{Claim, Forest, Form, Side, Tree},
};
use crate::base::{Budget, limits, tuning};

pub type Point = usize;

#[derive(Clone, Default)]
pub struct Model {
    /// By point, its true tests in order.
    pub atoms: Vec<Vec<Test>>,
    pub arrows: Vec<Vec<(Action, Point)>>,
}

impl Model {
    /// Each arrow, as its start, its action and its end.
    pub fn all_arrows(&self) -> impl Iterator<Item = (Point, Action, Point)> {
        let points = self.arrows.iter().enumerate();
        points.flat_map(|(from, arrows)| arrows.iter().map(move |&(action, to)| (from, action, to)))
    }
}

impl From<GuardedString> for Model {
    fn from(GuardedString { atoms, actions }: GuardedString) -> Self {
        let arrows = actions.into_iter().zip(1..).map(|arrow| vec![arrow]).chain([Vec::new()]);
        Model { atoms, arrows: arrows.collect() }
    }
}

/// A way through a model.
pub struct Route {
    pub start: Point,
    pub steps: Vec<(Action, Point)>,
}

impl Route {
    pub fn end(&self) -> Point {
        self.steps.last().map_or(self.start, |&(_, point)| point)
    }
}

/// A model of the hypotheses, with a route that one side of the claim follows. The other side does
/// not relate its ends.
pub struct Countermodel {
    pub model: Model,
    pub only_in: Side,
    pub route: Route,
}

/// A place in a term: an index into [`Evaluator::places`].
pub type Place = usize;
pub const END: Place = 0;

pub struct Evaluator<'a> {
    forest: &'a Forest,
    pub model: Model,
    /// A term, how many of its factors are done, and what comes after it.
    places: IndexSet<(Tree, u32, Place), FxBuildHasher>,
    /// The true tests that an evaluation has looked at.
    read: FxHashSet<(Point, Test)>,
    budget: Budget,
    work: usize,
}

/// How a place and a point were first reached: from which entry, and by which action if any.
type Reached = IndexMap<(Place, Point), (usize, Option<Action>), FxBuildHasher>;

impl<'a> Evaluator<'a> {
    pub fn new(forest: &'a Forest, model: Model, budget: Budget) -> Self {
        let places = [(Tree::ONE, u32::MAX, END)].into_iter().collect();
        Evaluator { forest, model, places, read: FxHashSet::default(), budget, work: 0 }
    }

    pub fn work(&self) -> usize {
        self.work
    }

    fn holds(&mut self, test: Tree, point: Point) -> bool {
        let forest = self.forest;
        self.work += 1;
        match forest.form(test) {
            Form::Constant(value) => value,
            Form::Test(test) => {
                let holds = self.model.atoms[point].binary_search(&test).is_ok();
                self.read.extend(holds.then_some((point, test)));
                holds
            }
            Form::Action(_) => false,
            Form::Not(test) | Form::While(test, _) => !self.holds(test, point),
            Form::Sum(tests) => forest.operands(tests).iter().any(|&test| self.holds(test, point)),
            Form::Product(tests) => {
                forest.operands(tests).iter().all(|&test| self.holds(test, point))
            }
            Form::Star(_) | Form::Power(_, 0) => true,
            Form::Power(test, _) | Form::Named(_, test) => self.holds(test, point),
            Form::If(guard, yes, _) if self.holds(guard, point) => self.holds(yes, point),
            Form::If(_, _, no) => no.is_none_or(|no| self.holds(no, point)),
        }
    }

    pub fn enter(&mut self, term: Tree, then: Place) -> Place {
        self.places.insert_full((term, 0, then)).0
    }

    /// Adds the places that follow `place` at `point`. If an action comes first, returns it.
    pub fn advance(&mut self, place: Place, point: Point, next: &mut Vec<Place>) -> Option<Action> {
        self.work += 1;
        let (forest, (term, done, then)) = (self.forest, self.places[place]);
        let mut factor = |factor: Option<Tree>| match factor {
            Some(factor) => {
                let later = self.places.insert_full((term, done + 1, then)).0;
                self.enter(factor, later)
            }
            None => then,
        };
        match forest.form(term) {
            _ if place == END => {}
            Form::Action(action) => {
                next.push(then);
                return Some(action);
            }
            Form::Product(parts) if !forest.is_test(term) => {
                next.push(factor(forest.operands(parts).get(done as usize).copied()))
            }
            Form::Power(base, times) => next.push(factor((done < times).then_some(base))),
            Form::Sum(parts) if !forest.is_test(term) => {
                next.extend(forest.operands(parts).iter().map(|&part| self.enter(part, then)))
            }
            Form::Star(body) => next.extend([then, self.enter(body, place)]),
            Form::Named(_, body) => next.push(self.enter(body, then)),
            Form::If(guard, yes, no) => {
                let arm = if self.holds(guard, point) { yes } else { no.unwrap_or(Tree::ONE) };
                next.push(self.enter(arm, then));
            }
            Form::While(guard, body) if self.holds(guard, point) => {
                next.push(self.enter(body, place))
            }
            Form::While(..) => next.push(then),
            _ => next.extend(self.holds(term, point).then_some(then)),
        }
        None
    }

    fn reach(&mut self, term: Tree, start: Point) -> Result<Reached, Exhausted> {
        let mut reached = Reached::default();
        reached.insert((self.enter(term, END), start), (0, None));
        let (mut at, mut next) = (0, Vec::new());
        while let Some((&(place, point), _)) = reached.get_index(at) {
            let action = self.advance(place, point, &mut next);
            for place in next.drain(..) {
                let arrows =
                    self.model.arrows[point].iter().filter(|arrow| Some(arrow.0) == action);
                for point in arrows.map(|arrow| arrow.1).chain(action.is_none().then_some(point)) {
                    reached.entry((place, point)).or_insert((at, action));
                }
            }
            Budget::spend(tuning::KAT_NODE);
            if at % 256 == 0 && self.budget.is_spent() {
                return Err(Exhausted::Effort);
            } else if reached.len() > limits::KAT_NODES {
                return Err(Exhausted::Memory);
            }
            at += 1;
        }
        Ok(reached)
    }

    /// A route from `start` that `smaller` follows, to a point that `larger` does not lead to.
    pub fn excess(
        &mut self,
        (smaller, larger): (Tree, Tree),
        start: Point,
    ) -> Result<Option<Route>, Exhausted> {
        let reached = self.reach(smaller, start)?;
        let mut ends = reached.keys().enumerate().filter(|(_, key)| key.0 == END).peekable();
        if ends.peek().is_none() {
            return Ok(None);
        }
        let covered = self.reach(larger, start)?;
        let Some((mut at, _)) = ends.find(|(_, end)| !covered.contains_key(*end)) else {
            return Ok(None);
        };
        let mut steps = Vec::new();
        while let Some((&(_, point), &(from, action))) = reached.get_index(at).filter(|_| at > 0) {
            steps.extend(action.map(|action| (action, point)));
            at = from;
        }
        steps.reverse();
        Ok(Some(Route { start, steps }))
    }

    /// The larger side of a hypothesis that is false, and a route whose ends it should relate.
    pub fn breach(&mut self, hypotheses: &[Claim]) -> Result<Option<(Tree, Route)>, Exhausted> {
        let starts = Starts::new(self.forest, &self.model);
        for hypothesis in hypotheses {
            for &side in hypothesis.smaller_sides() {
                let sides = hypothesis.sides(side);
                for start in
                    starts.of(sides.0).unwrap_or_else(|| (0..self.model.atoms.len()).collect())
                {
                    if let Some(route) = self.excess(sides, start)? {
                        return Ok(Some((sides.1, route)));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Checks that the model meets the hypotheses, and that the claim fails from its first point.
    /// Tests that play no part are made false.
    pub fn refute(
        mut self,
        hypotheses: &[Claim],
        claim: &Claim,
        only_in: Side,
    ) -> Result<Option<Countermodel>, Exhausted> {
        loop {
            let Some(route) = self.excess(claim.sides(only_in), 0)? else { return Ok(None) };
            if !hypotheses.is_empty() && self.breach(hypotheses)?.is_some() {
                return Ok(None);
            }
            if self.read.len() == self.model.atoms.iter().map(Vec::len).sum::<usize>() {
                return Ok(Some(Countermodel { model: self.model, only_in, route }));
            }
            for (point, atom) in self.model.atoms.iter_mut().enumerate() {
                atom.retain(|&test| self.read.contains(&(point, test)));
            }
        }
    }
}

/// Where terms can start. Trying each of many hypotheses at every point would be quadratic.
struct Starts<'a> {
    forest: &'a Forest,
    tests: FxHashMap<Test, Vec<Point>>,
    actions: FxHashMap<Action, Vec<Point>>,
}

impl<'a> Starts<'a> {
    fn new(forest: &'a Forest, model: &Model) -> Self {
        let mut starts =
            Starts { forest, tests: FxHashMap::default(), actions: FxHashMap::default() };
        for (point, (atom, arrows)) in model.atoms.iter().zip(&model.arrows).enumerate() {
            atom.iter().for_each(|&test| starts.tests.entry(test).or_default().push(point));
            arrows.iter().for_each(|arrow| starts.actions.entry(arrow.0).or_default().push(point));
        }
        starts
    }

    /// `term` relates no other point to anything. `None` stands for all points.
    fn of(&self, term: Tree) -> Option<Vec<Point>> {
        match self.forest.form(term) {
            Form::Constant(false) => Some(Vec::new()),
            Form::Test(test) => Some(self.tests.get(&test).cloned().unwrap_or_default()),
            Form::Action(action) => Some(self.actions.get(&action).cloned().unwrap_or_default()),
            Form::Product(factors) => {
                let factors = self.forest.operands(factors);
                let tests =
                    factors.iter().take_while(|&&factor| self.forest.is_test(factor)).count();
                let leading = factors.iter().take(tests + 1);
                leading.filter_map(|&factor| self.of(factor)).min_by_key(Vec::len)
            }
            _ => None,
        }
    }
}
