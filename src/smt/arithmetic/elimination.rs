//! Fourier-Motzkin elimination, with each constraint tightened to the integers as in Pugh's Omega test.

use crate::base::{Budget, tuning};

/// More than this many constraints at once are z3's work.
const MOST_CONSTRAINTS: usize = 150;

/// A set of the tableau's choices, one to a bit.
pub type Choices = u64;

/// A sum of multiples of variables, which are in order. Variable 0 is the number 1.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Linear(Vec<(usize, i64)>);

impl Linear {
    pub fn constant(value: i64) -> Self {
        Linear(Vec::from_iter((value != 0).then_some((0, value))))
    }

    pub fn variable(variable: usize) -> Self {
        Linear(vec![(variable, 1)])
    }

    pub fn as_constant(&self) -> Option<i64> {
        self.0.last().is_none_or(|own| own.0 == 0).then(|| self.coefficient(0))
    }

    fn coefficient(&self, variable: usize) -> i64 {
        self.0.iter().find(|own| own.0 == variable).map_or(0, |own| own.1)
    }

    /// `a` times this plus `b` times `other`. `None` if a number grows too large to be negated.
    pub fn combined(&self, a: i64, other: &Linear, b: i64) -> Option<Linear> {
        let (mut left, mut right) = (self.0.iter().peekable(), other.0.iter().peekable());
        let mut sum = Vec::with_capacity(self.0.len() + other.0.len());
        while let Some(variable) =
            left.peek().into_iter().chain(right.peek()).map(|own| own.0).min()
        {
            let [x, y] = [&mut left, &mut right]
                .map(|side| side.next_if(|own| own.0 == variable).map_or(0, |own| own.1));
            let coefficient = a.checked_mul(x)?.checked_add(b.checked_mul(y)?)?;
            coefficient.checked_neg()?;
            sum.extend((coefficient != 0).then_some((variable, coefficient)));
        }
        Some(Linear(sum))
    }

    pub fn value(&self, values: &[i64]) -> i128 {
        let part =
            |&(variable, times): &(usize, i64)| i128::from(times) * i128::from(values[variable]);
        self.0.iter().map(part).fold(0, i128::saturating_add)
    }
}

/// `sum >= 0`, or `sum = 0`.
#[derive(Clone)]
pub struct Constraint {
    pub sum: Linear,
    pub is_equation: bool,
    pub choices: Choices,
}

impl Constraint {
    pub fn holds(&self, values: &[i64]) -> bool {
        let value = self.sum.value(values);
        value == 0 || value > 0 && !self.is_equation
    }

    /// Divides by the common factor of the variables, and says whether it can be true.
    fn tighten(&mut self) -> bool {
        let gcd = |mut a: i64, mut b: i64| {
            while b != 0 {
                (a, b) = (b, a % b);
            }
            a.abs()
        };
        match self.variables().iter().fold(0, |common, own| gcd(own.1, common)) {
            0 => return self.holds(&[1]),
            1 => {}
            factor if self.is_equation && self.sum.coefficient(0) % factor != 0 => return false,
            factor => self.sum.0.retain_mut(|own| {
                own.1 = own.1.div_euclid(factor);
                own.1 != 0
            }),
        }
        true
    }

    fn variables(&self) -> &[(usize, i64)] {
        &self.sum.0[usize::from(self.sum.0.first().is_some_and(|own| own.0 == 0))..]
    }

    /// What follows from the two without `variable`. This is an equation, or has the opposite sign there.
    fn eliminate(&self, variable: usize, other: &Constraint) -> Option<Constraint> {
        let (a, b) = (self.sum.coefficient(variable), other.sum.coefficient(variable));
        let sum = other.sum.combined(a.abs(), &self.sum, -b * a.signum())?;
        Some(Constraint { sum, choices: self.choices | other.choices, ..*other })
    }
}

pub enum Solved {
    Contradiction(Choices),
    /// By variable. They only guide the search, and may miss a constraint that has no integer left.
    Values(Vec<i64>),
}

/// `None` if it is too much work.
pub fn solve(constraints: &[Constraint], variables: usize, budget: Budget) -> Option<Solved> {
    let (mut open, mut new) = (Vec::<Constraint>::new(), constraints.to_vec());
    let (mut eliminated, mut signs) = (Vec::new(), vec![[0; 2]; variables]);
    loop {
        Budget::spend((open.len() + 4 * new.len()) as u64 * tuning::CONSTRAINT);
        for mut own in new.drain(..) {
            if !own.tighten() {
                return Some(Solved::Contradiction(own.choices));
            }
            let is_known =
                |old: &Constraint| old.is_equation == own.is_equation && old.sum == own.sum;
            if !own.variables().is_empty() && !open.iter().any(is_known) {
                open.push(own);
            }
        }
        // An equation adds no constraint. Otherwise the variable that adds the fewest goes first.
        let equation = open.iter().position(|own| own.is_equation).map(|at| open.remove(at));
        let next = match &equation {
            Some(own) => {
                own.variables().iter().rev().min_by_key(|own| own.1.abs()).map(|own| own.0)
            }
            None => {
                signs.fill([0; 2]);
                let occurrences = open.iter().flat_map(Constraint::variables);
                occurrences.for_each(|&(at, times)| signs[at][usize::from(times > 0)] += 1);
                let cost = |&at: &usize| signs[at][0] * signs[at][1] - signs[at][0] - signs[at][1];
                (0..variables).filter(|&at| signs[at] != [0, 0]).min_by_key(cost)
            }
        };
        let Some(variable) = next else { break };
        let sign = |own: &Constraint| own.sum.coefficient(variable).signum();
        let bounds = Vec::from_iter(open.extract_if(.., |own| sign(own) != 0));
        for first in equation.as_ref().map_or(&bounds[..], std::slice::from_ref) {
            for second in bounds.iter().filter(|own| first.is_equation || sign(first) > sign(own)) {
                new.push(first.eliminate(variable, second)?);
            }
        }
        (open.len() + new.len() <= MOST_CONSTRAINTS && budget.left() > 0).then_some(())?;
        eliminated.push((variable, equation.map_or(bounds, |own| vec![own])));
    }

    let mut values = vec![0; variables];
    values[0] = 1;
    for (variable, bounds) in eliminated.into_iter().rev() {
        let mut value = 0i128;
        for bound in bounds {
            let (times, rest) =
                (i128::from(bound.sum.coefficient(variable)), bound.sum.value(&values));
            let edge = rest.div_euclid(times.abs()).checked_mul(-times.signum())?;
            let is_outside = if times > 0 { value < edge } else { value > edge };
            value = if bound.is_equation || is_outside { edge } else { value };
        }
        values[variable] = value.try_into().ok()?;
    }
    Some(Solved::Values(values))
}
