//! The strongest formula in a vocabulary that all states seen so far meet. It only ever weakens.

use dashu_int::ops::RemEuclid;

use super::affine::Affine;
use crate::logic::{Int, Op, Polynomial, Term, Terms, Value, gcd};

/// What an invariant may be made of. All terms are in normal form.
#[derive(Clone, Default)]
pub struct Vocabulary {
    /// Integer terms, for linear equations among them.
    pub features: Vec<Term>,
    /// Integer terms, for a bound on each side and a remainder.
    pub forms: Vec<Term>,
    /// The numbers that bounds may be, in order.
    pub thresholds: Vec<Int>,
    pub candidates: Vec<Term>,
    /// For each of these there is a guess of its own, about the states in which it holds.
    pub conditions: Vec<Term>,
}

/// Where a state comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Run,
    Solver,
    /// The solver, with made-up products. Such a state may break an equation that is true.
    Sketch,
}

/// A bound gives way this often to the solver's states, and is then dropped.
const WIDENINGS: u8 = 2;

#[derive(Clone)]
struct Range {
    /// The lower and the upper.
    bounds: [Option<Int>; 2],
    widenings: [u8; 2],
    sample: Int,
    /// Every value differs from the sample by a multiple of this.
    modulus: Int,
}

struct Case {
    condition: Term,
    /// Empty until some state has met the condition.
    ranges: Vec<Range>,
    is_reached: bool,
    equations: Affine,
    candidates: Vec<Term>,
}

/// Where a conjunct comes from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Unreached,
    Equation(usize),
    Candidate(usize),
    Bound(usize, usize),
    Remainder(usize),
}

#[derive(Clone, Copy)]
pub struct Conjunct {
    pub formula: Term,
    case: usize,
    source: Source,
}

impl Conjunct {
    pub fn is_equation(&self) -> bool {
        matches!(self.source, Source::Equation(_))
    }
}

pub struct Guess {
    vocabulary: Vocabulary,
    cases: Vec<Case>,
}

impl Guess {
    pub fn new(vocabulary: Vocabulary) -> Self {
        let case = |condition| Case {
            condition,
            ranges: Vec::new(),
            is_reached: false,
            equations: Affine::new(1 + vocabulary.features.len()),
            candidates: vocabulary.candidates.clone(),
        };
        let cases = std::iter::once(Term::TRUE)
            .chain(vocabulary.conditions.iter().copied())
            .map(case)
            .collect();
        Guess { vocabulary, cases }
    }

    /// Takes in a state, given as the values that terms have in it. Says whether the guess changed.
    pub fn admit(&mut self, value: &mut dyn FnMut(Term) -> Option<Value>, origin: Origin) -> bool {
        let Vocabulary { features, forms, thresholds, .. } = &self.vocabulary;
        let mut ints = |terms: &[Term]| -> Vec<Int> {
            terms
                .iter()
                .map(|&term| value(term).and_then(Value::into_int).unwrap_or_default())
                .collect()
        };
        let vector = (origin != Origin::Sketch).then(|| [vec![Int::ONE], ints(features)].concat());
        let values = ints(forms);
        let rounded = |value: &Int| {
            let above = thresholds.partition_point(|threshold| threshold < value);
            [
                thresholds[..thresholds.partition_point(|threshold| threshold <= value)]
                    .last()
                    .cloned(),
                thresholds.get(above).cloned(),
            ]
        };
        let mut changed = false;
        for case in &mut self.cases {
            if value(case.condition) == Some(Value::Bool(false)) {
                continue;
            }
            if !std::mem::replace(&mut case.is_reached, true) {
                let range = |value: &Int| Range {
                    bounds: rounded(value),
                    widenings: [0; 2],
                    sample: value.clone(),
                    modulus: Int::ZERO,
                };
                (case.ranges, changed) = (values.iter().map(range).collect(), true);
            }
            changed |= vector.as_ref().is_some_and(|vector| case.equations.admit(vector));
            for (range, value) in case.ranges.iter_mut().zip(&values) {
                let modulus = gcd(&range.modulus, &(value - &range.sample));
                changed |= modulus != std::mem::replace(&mut range.modulus, modulus.clone());
                for (end, beyond) in
                    [std::cmp::Ordering::Less, std::cmp::Ordering::Greater].into_iter().enumerate()
                {
                    if range.bounds[end].as_ref().is_some_and(|bound| value.cmp(bound) == beyond) {
                        range.widenings[end] += u8::from(origin != Origin::Run);
                        range.bounds[end] = rounded(value)[end]
                            .take()
                            .filter(|_| range.widenings[end] <= WIDENINGS);
                        changed = true;
                    }
                }
            }
            let count = case.candidates.len();
            case.candidates.retain(|&candidate| value(candidate) != Some(Value::Bool(false)));
            changed |= case.candidates.len() < count;
        }
        changed
    }

    /// Call this after the states of real runs. Too few of them fit long equations with wild
    /// coefficients, which are never true and on which z3 is slow.
    pub fn drop_coincidences(&mut self) {
        let largest = self.vocabulary.thresholds.last().cloned().unwrap_or_default().max(16.into());
        let wild = Int::from(2) * &largest * &largest;
        for case in &mut self.cases {
            case.equations.0.retain(|equation| {
                equation.len() < 5
                    || equation
                        .values()
                        .all(|coefficient| coefficient * coefficient.signum() < wild)
            });
        }
    }

    /// Gives up conjuncts that could not be proved.
    pub fn abandon(&mut self, mut conjuncts: Vec<Conjunct>) {
        conjuncts.sort_by_key(|conjunct| std::cmp::Reverse(conjunct.source));
        for Conjunct { case, source, .. } in conjuncts {
            let case = &mut self.cases[case];
            match source {
                Source::Unreached => (case.is_reached, case.equations) = (true, Affine::new(0)),
                Source::Equation(at) => drop(case.equations.0.remove(at)),
                Source::Candidate(at) => _ = case.candidates.remove(at),
                Source::Bound(at, end) => case.ranges[at].bounds[end] = None,
                Source::Remainder(at) => case.ranges[at].modulus = Int::ONE,
            }
        }
    }

    /// The guess, with its equations first.
    pub fn conjuncts(&self, terms: &mut Terms) -> Vec<Conjunct> {
        let mut conjuncts: Vec<Conjunct> = Vec::new();
        let mut always = rustc_hash::FxHashSet::from_iter([Term::TRUE]);
        for (number, case) in self.cases.iter().enumerate() {
            let otherwise = terms.opposite(case.condition);
            for (formula, source) in self.formulas(case, terms) {
                if if number == 0 {
                    always.insert(formula)
                } else {
                    formula != case.condition && !always.contains(&formula)
                } {
                    conjuncts.push(Conjunct {
                        formula: terms.apply(Op::Or, &[otherwise, formula]),
                        case: number,
                        source,
                    });
                }
            }
        }
        conjuncts
    }

    fn formulas(&self, case: &Case, terms: &mut Terms) -> Vec<(Term, Source)> {
        if !case.is_reached {
            return vec![(Term::FALSE, Source::Unreached)];
        }
        let mut formulas = Vec::new();
        for (at, equation) in case.equations.0.iter().enumerate() {
            let sum =
                equation.iter().fold(Polynomial::default(), |sum, (&feature, coefficient)| {
                    match feature.checked_sub(1) {
                        Some(feature) => sum.plus(
                            &terms.polynomial(self.vocabulary.features[feature]),
                            coefficient,
                        ),
                        None => sum.plus(&Polynomial::constant(Int::ONE), coefficient),
                    }
                });
            formulas.push((terms.equals_zero(sum), Source::Equation(at)));
        }
        formulas.extend(
            case.candidates
                .iter()
                .enumerate()
                .map(|(at, &candidate)| (candidate, Source::Candidate(at))),
        );
        for (at, (range, &form)) in case.ranges.iter().zip(&self.vocabulary.forms).enumerate() {
            for (end, op) in [Op::Ge, Op::Le].into_iter().enumerate() {
                if let Some(bound) = range.bounds[end].clone().map(|bound| terms.int(bound)) {
                    formulas.push((terms.apply(op, &[form, bound]), Source::Bound(at, end)));
                }
            }
            if range.modulus > Int::ONE {
                let [modulus, remainder] =
                    [range.modulus.clone(), (&range.sample).rem_euclid(&range.modulus).into()]
                        .map(|int| terms.int(int));
                let sides = [terms.apply(Op::Mod, &[form, modulus]), remainder];
                formulas.push((terms.apply(Op::Eq, &sides), Source::Remainder(at)));
            }
        }
        formulas
    }
}
