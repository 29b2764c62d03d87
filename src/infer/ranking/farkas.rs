//! Linear and multiphase ranking functions, by Farkas' lemma (Podelski and Rybalchenko, 2004;
//! Ben-Amram and Genaim, 2017).
//!
//! An inequality follows from some others if it is a combination of them. That is linear in the
//! weights and in the unknown coefficients, so it is one linear program. It is solved in floating
//! point, and the result is only a candidate.

use std::collections::BTreeMap;

use microlp::{ComparisonOp, OptimizationDirection, Problem, Variable};

use super::{Measures, Transition};
use crate::{
    base::{Budget, tuning},
    logic::{Int, Op, Polynomial, Sort, Term, Terms},
};

/// Of a function that must fall on all transitions, and on one.
const MOST_PHASES: [usize; 2] = [4, 2];
/// Larger numbers would drown the others in rounding errors.
const LARGEST: f64 = 1e10;
const LARGEST_DENOMINATOR: u16 = 720;

/// Coefficients by monomial. The empty one is the constant.
type Row = BTreeMap<Vec<Term>, f64>;

/// A transition as a polyhedron.
struct Step {
    ends: [usize; 2],
    /// Each is at least 0, or with `true` is 0.
    facts: Vec<(Row, bool)>,
    /// The values of the features and of 1, before it and after.
    values: [Vec<Row>; 2],
}

/// By node, a function that rises on no transition and falls on some, with the smallest coefficients.
pub fn solve(
    transitions: &[&Transition],
    features: &BTreeMap<usize, Vec<Term>>,
    terms: &mut Terms,
    budget: Budget,
) -> Option<Measures> {
    if features.values().all(Vec::is_empty) {
        return None;
    }
    let steps = Vec::from_iter(transitions.iter().map(|own| Step::new(own, features, terms)));
    let (all, each) =
        (Vec::from_iter(0..steps.len()), 0..if steps.len() > 1 { steps.len() } else { 0 });
    let targets = |phases: usize| {
        let single = each.clone().filter(move |_| phases <= MOST_PHASES[1]).map(|at| vec![at]);
        [all.clone()].into_iter().chain(single).map(move |falling| (phases, falling))
    };
    let mut attempts = (1..=MOST_PHASES[0]).flat_map(targets).take_while(|_| !budget.is_spent());
    let found =
        attempts.find_map(|(phases, falling)| coefficients(&steps, features, phases, &falling))?;
    let measure = |(node, phases): (usize, Vec<Vec<Int>>)| {
        let component = |factors: Vec<Int>| {
            let parts = features[&node].iter().map(|&own| terms.polynomial(own));
            let parts = parts.chain([Polynomial::constant(Int::ONE).into()]).zip(&factors);
            let sum =
                parts.fold(Polynomial::default(), |sum, (part, factor)| sum.plus(&part, factor));
            let sum = terms.of_polynomial(sum);
            terms.readable_sum(sum)
        };
        (node, phases.into_iter().map(component).collect())
    };
    Some(found.into_iter().map(measure).collect())
}

/// By node, phase and feature. On the steps that are `falling` the first phase falls, each later one
/// falls once the one before it is negative, and the last is at least 0.
fn coefficients(
    steps: &[Step],
    features: &BTreeMap<usize, Vec<Term>>,
    phases: usize,
    falling: &[usize],
) -> Option<BTreeMap<usize, Vec<Vec<Int>>>> {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    // Each is the difference of two that are at least 0, so that its size can be minimised.
    let mut unknowns = BTreeMap::<usize, Vec<Vec<[Variable; 2]>>>::new();
    for (&node, own) in features {
        let cost = |at| if at < own.len() { 1.0 } else { 0.1 };
        let mut unknown = |at| [(); 2].map(|()| problem.add_var(cost(at), (0.0, f64::INFINITY)));
        unknowns.insert(
            node,
            (0..phases).map(|_| (0..=own.len()).map(&mut unknown).collect()).collect(),
        );
    }
    for (at, step) in steps.iter().enumerate() {
        let part = |side: usize, phase: usize, sign: f64| {
            let own = unknowns[&step.ends[side]][phase].iter().zip(&step.values[side]);
            Vec::from_iter(own.map(|(&unknown, value)| (unknown, value, sign)))
        };
        let falls = falling.contains(&at);
        for phase in 0..phases {
            let earlier =
                phase.checked_sub(1).filter(|_| falls).map_or(Vec::new(), |own| part(0, own, 1.0));
            let drop = [part(0, phase, 1.0), part(1, phase, -1.0), earlier].concat();
            step.implies(&drop, f64::from(falls && phase == 0), &mut problem);
        }
        if falls {
            step.implies(&part(0, phases - 1, 1.0), 0.0, &mut problem);
        }
    }
    let solution = problem.solve().ok()?.into_solution().ok()?;
    let value = |&[plus, minus]: &[Variable; 2]| solution[plus] - solution[minus];
    let is_whole = |number: f64| (number - number.round()).abs() < 1e-5;
    let all = || unknowns.values().flatten().flatten().map(value);
    let scale = (1..=LARGEST_DENOMINATOR)
        .map(f64::from)
        .find(|scale| all().all(|own| is_whole(own * scale)))?;
    let whole = |own: &Vec<_>| {
        own.iter().map(|own| Int::from((value(own) * scale).round() as i64)).collect()
    };
    Some(unknowns.iter().map(|(&node, own)| (node, own.iter().map(whole).collect())).collect())
}

impl Step {
    fn new(
        transition: &Transition,
        features: &BTreeMap<usize, Vec<Term>>,
        terms: &mut Terms,
    ) -> Self {
        let Transition { ends: (from, to), before, after } = transition;
        let values = [(from, before), (to, &after.values)].map(|(node, values)| {
            let own = features[node].iter().map(|&own| terms.normal_in(values, own));
            [Vec::from_iter(own), vec![terms.int(1)]].concat()
        });
        let mut formulas = after.path.facts();
        let mut atoms = terms.subterms(&[&formulas[..], &values.concat()].concat());
        atoms.retain(|&own| terms.sort(own) == Sort::Int && terms.loose(own).is_empty());
        formulas.extend(atoms.iter().flat_map(|&own| laws(terms, own)));
        let fact = |formula| {
            let formula = terms.normal(formula);
            let (op, &[a, b]) = terms.as_app(formula)? else { return None };
            let difference = match op {
                Op::Ge | Op::Eq if terms.sort(a) == Sort::Int => terms.difference(a, b),
                Op::Lt => {
                    terms.difference(b, a).plus(&Polynomial::constant(Int::ONE), &Int::NEG_ONE)
                }
                _ => return None,
            };
            Some((row(&difference), op == Op::Eq))
        };
        let mut facts = Vec::from_iter(formulas.into_iter().filter_map(fact));
        // A normal form leaves out what the width of a number makes plain.
        for atom in
            atoms.into_iter().filter(|&own| terms.is_confined(own) && terms.as_int(own).is_none())
        {
            for (bound, sign) in
                terms.bounds(atom).into_iter().flatten().zip([Int::ONE, Int::NEG_ONE])
            {
                let gap = Polynomial::constant(-bound * &sign).plus(&terms.polynomial(atom), &sign);
                facts.push((row(&gap), false));
            }
        }
        facts.retain(|own| own.0.values().all(|own| own.abs() < LARGEST));
        let values =
            values.map(|own| own.into_iter().map(|own| row(&terms.polynomial(own))).collect());
        Step { ends: [*from, *to], facts, values }
    }

    /// Demands that a sum of unknowns, each times a value and a sign, is at least `least` here.
    fn implies(&self, sum: &[([Variable; 2], &Row, f64)], least: f64, problem: &mut Problem) {
        let mut balances =
            BTreeMap::<&[Term], BTreeMap<Variable, f64>>::from([(&[][..], BTreeMap::new())]);
        let weights = Vec::from_iter(self.facts.iter().map(|(fact, is_equation)| {
            let lowest = if *is_equation { f64::NEG_INFINITY } else { 0.0 };
            (problem.add_var(0.0, (lowest, f64::INFINITY)), fact, -1.0)
        }));
        let unknowns = sum
            .iter()
            .flat_map(|&([plus, minus], row, sign)| [(plus, row, sign), (minus, row, -sign)]);
        for (variable, row, sign) in unknowns.chain(weights) {
            Budget::spend(row.len() as u64 * tuning::SIMPLEX_ENTRY);
            for (monomial, factor) in row {
                *balances.entry(monomial).or_default().entry(variable).or_default() +=
                    sign * factor;
            }
        }
        for (monomial, balance) in balances {
            let (op, side) = if monomial.is_empty() {
                (ComparisonOp::Ge, least)
            } else {
                (ComparisonOp::Eq, 0.0)
            };
            problem.add_constraint(balance.into_iter().filter(|own| own.1 != 0.0), op, side);
        }
    }
}

fn row(polynomial: &Polynomial) -> Row {
    let entry = |(monomial, factor): (&[Term], &Int)| {
        (monomial.to_vec(), factor.to_f64().value().clamp(-LARGEST, LARGEST))
    };
    polynomial.monomials().map(entry).collect()
}

/// What linear arithmetic can say of a term that it sees as a variable.
fn laws(terms: &mut Terms, atom: Term) -> Vec<Term> {
    let mut laws = Vec::new();

    match terms.as_app(atom) {
        Some((Op::Div | Op::Mod, &[a, b]))
            if terms.as_int(b).is_some_and(|own| *own > Int::ZERO) =>
        {
            let [quotient, rest] = [Op::Div, Op::Mod].map(|op| terms.app(op, &[a, b]));
            let whole = [terms.app(Op::Mul, &[b, quotient]), rest];
            let whole = terms.app(Op::Add, &whole);
            laws.extend(
                [(Op::Eq, [a, whole]), (Op::Ge, [rest, Term::ZERO]), (Op::Lt, [rest, b])]
                    .map(|(op, sides)| terms.app(op, &sides)),
            );
        }
        None if terms.as_symbol(atom).is_some_and(|own| terms.is_natural(own)) => {
            laws.push(terms.app(Op::Ge, &[atom, Term::ZERO]));
        }
        _ => {}
    }
    laws
}
