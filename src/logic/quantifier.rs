//! Evaluating a quantifier over all integers.
//!
//! Usually the body bounds the variable, and every value between the bounds is tried. If it does
//! not, the body may still be constant between finitely many breakpoints. Failing both, a witness
//! that turns up still settles the question; otherwise it stays undecided.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::ops::{Abs, DivEuclid};

use super::{Evaluator, FunctionId, Int, Node, Op, Sort, Stuck, Symbol, Term, Value};

/// Ranges up to this long are tried in full without looking for breakpoints.
const SHORT_RANGE: usize = 64;
const LONGEST_RANGE: usize = 2_000_000;
/// How far to look for a witness around 0 and around each bound.
const PROBE: i32 = 24;

#[derive(Clone, Default)]
struct Interval {
    low: Option<Int>,
    high: Option<Int>,
}

/// Where the variables may lie. Those left out may lie anywhere.
type Bounds = BTreeMap<Symbol, Interval>;

/// A constant plus multiples of variables that have no value yet.
#[derive(Default)]
struct Linear {
    constant: Int,
    factors: BTreeMap<Symbol, Int>,
}

impl Linear {
    fn plus(mut self, scale: &Int, other: Linear) -> Linear {
        self.constant += scale * other.constant;
        for (variable, factor) in other.factors {
            *self.factors.entry(variable).or_default() += scale * factor;
        }
        self.factors.retain(|_, factor| !factor.is_zero());
        self
    }

    /// Narrows `bounds` to where this is at most 0, or gives `None` if it nowhere is.
    fn at_most_zero(&self, mut bounds: Bounds) -> Option<Bounds> {
        if self.factors.is_empty() && self.constant > Int::ZERO {
            return None;
        }
        for (variable, factor) in &self.factors {
            let mut others = self.factors.iter().filter(|(other, _)| *other != variable);
            let least = others.try_fold(self.constant.clone(), |sum, (other, factor)| {
                let interval = bounds.get(other)?;
                let end = if *factor > Int::ZERO { &interval.low } else { &interval.high };
                Some(sum + factor * end.as_ref()?)
            });
            let Some(least) = least else { continue };
            let limit = (-least).div_euclid(factor.abs());
            let Interval { low, high } = bounds.entry(*variable).or_default();
            if *factor > Int::ZERO {
                *high = Some(high.take().map_or(limit.clone(), |high| high.min(limit)));
            } else {
                *low = low.take().max(Some(-limit));
            }
            if matches!((&*low, &*high), (Some(low), Some(high)) if low > high) {
                return None;
            }
        }
        Some(bounds)
    }
}

fn hull(a: Option<Bounds>, b: Option<Bounds>) -> Option<Bounds> {
    let (Some(a), Some(b)) = (&a, &b) else { return a.or(b) };
    let both = |(variable, x): (&Symbol, &Interval)| {
        let y = b.get(variable)?;
        let high = x.high.clone().zip(y.high.clone()).map(|(x, y)| x.max(y));
        Some((*variable, Interval { low: x.low.clone().min(y.low.clone()), high }))
    };
    Some(a.iter().filter_map(both).collect())
}

impl Evaluator<'_> {
    /// Whether `body` has the truth value `wanted` for some value of `variable`.
    pub fn occurs(&mut self, variable: Symbol, body: Term, wanted: bool) -> Result<bool, Stuck> {
        let shadowed = self.bind(variable, None);
        let result = self.search(variable, body, wanted);
        self.bind(variable, shadowed);
        result
    }

    fn search(&mut self, variable: Symbol, body: Term, wanted: bool) -> Result<bool, Stuck> {
        let Some(mut bounds) = self.narrow(body, wanted, Bounds::new()) else { return Ok(false) };
        let Interval { low, high } = bounds.remove(&variable).unwrap_or_default();
        let ends = low.as_ref().zip(high.as_ref());
        let length = ends.and_then(|(low, high)| usize::try_from(high - low).ok());
        let range = |longest| {
            let (low, length) = low.clone().zip(length.filter(|&length| length < longest))?;
            Some((0..=length).map(move |offset| &low + offset))
        };
        let witnesses = |this: &mut Self, value| {
            this.bind(variable, Some(Value::Int(value)));
            Ok(this.truth(body)? == wanted)
        };
        if let Some(all) = range(SHORT_RANGE) {
            return self.any_of(all, witnesses);
        }

        let mut points = BTreeSet::from([Int::ZERO]);
        let exact = self.breakpoints(variable, body, &mut points);
        if let Some(all) = range(LONGEST_RANGE).filter(|_| !exact) {
            return self.any_of(all, witnesses);
        }
        points.extend(low.into_iter().chain(high));
        let reach = if exact { 1 } else { PROBE };
        let around = |point| (-reach..=reach).map(move |step| point + step);
        let near: BTreeSet<Int> = points.iter().flat_map(around).collect();
        match self.any_of(near, witnesses) {
            Ok(false) if !exact => Err(Stuck::Undecided),
            result => result,
        }
    }

    fn is_open(&self, term: Term) -> bool {
        self.terms.loose(term).iter().any(|&variable| self.get(variable).is_none())
    }

    /// Bounds that hold wherever `term` can be `wanted`, or `None` if it nowhere can.
    fn narrow(&mut self, term: Term, wanted: bool, bounds: Bounds) -> Option<Bounds> {
        let Some((op, operands)) = self.terms.as_app(term).filter(|_| self.spend(4).is_ok()) else {
            return Some(bounds);
        };
        match (op, operands) {
            (Op::Not, &[inner]) => self.narrow(inner, !wanted, bounds),
            (Op::And | Op::Or | Op::Implies, _) => {
                let goal = |at| if op == Op::Implies && at == 0 { !wanted } else { wanted };
                let parts = operands.iter().enumerate().map(|(at, &part)| (part, goal(at)));
                if wanted == (op == Op::And) {
                    // Forwards for `0 <= i <= j`, and back for `i <= j < n`.
                    let back = parts.clone().rev().skip(1);
                    parts
                        .chain(back)
                        .try_fold(bounds, |bounds, (part, goal)| self.narrow(part, goal, bounds))
                } else {
                    parts.fold(None, |so_far, (part, goal)| {
                        hull(so_far, self.narrow(part, goal, bounds.clone()))
                    })
                }
            }
            (Op::Forall(inner) | Op::Exists(inner), &[body]) => {
                let mut bounds = bounds;
                let (value, interval) = (self.bind(inner, None), bounds.remove(&inner));
                let narrowed = self.narrow(body, wanted, bounds);
                self.bind(inner, value);
                let mut narrowed = narrowed?;
                narrowed.insert(inner, interval.unwrap_or_default());
                Some(narrowed)
            }
            (Op::Eq | Op::Ne | Op::Lt | Op::Le | Op::Gt | Op::Ge, &[a, b])
                if self.terms.sort(a) == Sort::Int =>
            {
                // Each pair says that the sign times `a - b`, plus the gap, is at most 0.
                let limits: &[(i8, u8)] = match (op, wanted) {
                    (Op::Eq, true) | (Op::Ne, false) => &[(1, 0), (-1, 0)],
                    (Op::Le, true) | (Op::Gt, false) => &[(1, 0)],
                    (Op::Lt, true) | (Op::Ge, false) => &[(1, 1)],
                    (Op::Ge, true) | (Op::Lt, false) => &[(-1, 0)],
                    (Op::Gt, true) | (Op::Le, false) => &[(-1, 1)],
                    _ => &[],
                };
                limits.iter().try_fold(bounds, |bounds, &(sign, gap)| match self.difference(a, b) {
                    Some(difference) => {
                        let gap = Linear { constant: gap.into(), ..Linear::default() };
                        gap.plus(&sign.into(), difference).at_most_zero(bounds)
                    }
                    None => Some(bounds),
                })
            }
            _ => Some(bounds),
        }
    }

    fn difference(&mut self, a: Term, b: Term) -> Option<Linear> {
        Some(self.linear(a)?.plus(&Int::NEG_ONE, self.linear(b)?))
    }

    fn linear(&mut self, term: Term) -> Option<Linear> {
        if !self.is_open(term) {
            return Some(Linear { constant: self.int(term).ok()?, ..Linear::default() });
        }
        self.spend(4).ok()?;
        match self.terms.node(term) {
            Node::Symbol(variable) => {
                Some(Linear { constant: Int::ZERO, factors: [(*variable, Int::ONE)].into() })
            }
            Node::App(op @ (Op::Add | Op::Neg), operands) => {
                let sign = if *op == Op::Neg { Int::NEG_ONE } else { Int::ONE };
                operands.iter().try_fold(Linear::default(), |sum, &next| {
                    Some(sum.plus(&sign, self.linear(next)?))
                })
            }
            Node::App(Op::Mul, operands) => {
                let (open, known): (Vec<Term>, Vec<Term>) =
                    operands.iter().partition(|&&operand| self.is_open(operand));
                let [open] = open[..] else { return None };
                let scale = known
                    .into_iter()
                    .try_fold(Int::ONE, |scale, next| Some(scale * self.int(next).ok()?))?;
                Some(Linear::default().plus(&scale, self.linear(open)?))
            }
            _ => None,
        }
    }

    /// Adds values of `variable` to `points`, and says whether `term` changes only next to them.
    fn breakpoints(&mut self, variable: Symbol, term: Term, points: &mut BTreeSet<Int>) -> bool {
        if !self.terms.loose(term).contains(&variable) {
            return true;
        }
        let Some((op, operands)) = self.terms.as_app(term).filter(|_| self.spend(4).is_ok()) else {
            return false;
        };
        if let Some(own) = self.terms.as_aggregate(op, operands) {
            let mut exact = own.index != variable;
            let visit = |this: &mut Self| {
                exact &= this.breakpoints(variable, own.body, points);
                Ok(())
            };
            let ends_are_closed = !self.is_open(own.start) && !self.is_open(own.end);
            return ends_are_closed && self.for_each(own, visit).is_ok() && exact;
        }
        if let Op::Call(function) = op
            && self.matched_values(variable, function, operands, points).is_some()
        {
            return true;
        }
        let mut crossings = |line: Option<Linear>, levels: Vec<Int>| {
            let line = line.filter(|line| line.factors.len() == 1)?;
            let slope = line.factors.get(&variable)?;
            points
                .extend(levels.into_iter().map(|level| (level - &line.constant).div_euclid(slope)));
            Some(())
        };
        let crossed = match (op, operands) {
            _ if op.bound().is_some() => return false,
            (Op::Eq | Op::Ne | Op::Lt | Op::Le | Op::Gt | Op::Ge, &[a, b])
                if self.terms.sort(a) == Sort::Int =>
            {
                crossings(self.difference(a, b), vec![Int::ZERO])
            }
            (Op::Select, &[array, index, ref length @ ..]) => {
                self.edges(array, length).and_then(|edges| crossings(self.linear(index), edges))
            }
            _ => None,
        };
        // Every operand adds its points, even after one that is not exact.
        let visit = |exact, &operand| self.breakpoints(variable, operand, points) && exact;
        crossed.is_some() || operands.iter().fold(true, visit)
    }

    /// For a call that only compares `variable` with elements, as a count does, adds those elements.
    fn matched_values(
        &mut self,
        variable: Symbol,
        function: FunctionId,
        arguments: &[Term],
        points: &mut BTreeSet<Int>,
    ) -> Option<()> {
        let mut values = Vec::new();
        for (at, &argument) in arguments.iter().enumerate() {
            if self.terms.as_symbol(argument) == Some(variable) {
                self.only_matches((function, at), &mut Vec::new()).then_some(())?;
            } else {
                let value = (!self.is_open(argument)).then(|| self.value(argument).ok())??;
                values.extend(value.sort().is_array().then_some(value));
            }
        }
        while let Some(value) = values.pop() {
            match value {
                Value::Array(array) => values
                    .extend(array.cells().map(|cell| cell.1).chain([array.elsewhere()]).cloned()),
                other => points.extend(other.into_int()),
            }
        }
        Some(())
    }

    /// Whether a parameter is only ever tested for equality with elements of the arguments.
    fn only_matches(&self, own: (FunctionId, usize), met: &mut Vec<(FunctionId, usize)>) -> bool {
        let (terms, function) = (self.terms, self.terms.function(own.0));
        let Some(body) = function.body.filter(|_| !met.contains(&own)) else { return true };
        met.push(own);
        let parameter = terms.symbol(function.parameters[own.1]);
        let is_element = |term| terms.is(Op::Select, term);
        body != parameter
            && terms.subterms(&[body]).into_iter().all(|part| match terms.as_app(part) {
                Some((Op::Store | Op::List, _)) => false,
                Some((Op::Eq | Op::Ne, &[a, b])) if is_element(a) || is_element(b) => true,
                Some((Op::Call(callee), arguments)) => (0..arguments.len())
                    .all(|at| arguments[at] != parameter || self.only_matches((callee, at), met)),
                Some((_, operands)) => !operands.contains(&parameter),
                None => true,
            })
    }

    /// The indices next to which reading `array` may give another result.
    fn edges(&mut self, array: Term, length: &[Term]) -> Option<Vec<Int>> {
        if self.is_open(array) || length.iter().any(|&term| self.is_open(term)) {
            return None;
        }
        let Ok(Value::Array(array)) = self.value(array) else { return None };
        let mut edges: Vec<Int> =
            array.cells().map(|(index, _)| index.clone()).chain([Int::ZERO]).collect();
        for &length in length {
            edges.push(self.int(length).ok()?);
        }
        Some(edges)
    }
}
