//! Made-up inputs: small numbers, and numbers near the program's own constants.

use fastrand::Rng;

use crate::{
    analysis,
    base::{Budget, tuning},
    ir::{self, Program, Store, Type, Variable},
    logic::{Array, Evaluator, Int, Op, Sort, Term, Terms, Value, Width, two_to},
};

const LONGEST_ARRAY: usize = 400;
const LARGEST_TRACED: i32 = 2_000;

pub struct Sampler {
    pub random: Rng,
    constants: Vec<Int>,
    preconditions: Vec<Term>,
    /// Most numbers lie within this.
    pub size: i64,
    /// Whether arrays without lengths have elements at all indices within twice the size.
    pub wide: bool,
    /// Whether to try small multiples of the constants, which are trip counts round an unrolling.
    multiplies: bool,
}

impl Sampler {
    pub fn new(programs: &[Program], terms: &Terms) -> Self {
        let preconditions =
            programs.iter().flat_map(|program| analysis::assumed_of_inputs(program, terms));
        Sampler {
            random: Rng::with_seed(0),
            constants: analysis::constants(programs, terms),
            preconditions: preconditions.flat_map(|own| terms.conjuncts(own)).collect(),
            size: 1,
            wide: false,
            multiplies: programs.len() > 1,
        }
    }

    /// One for runs that show how the loops go, and so should be short and stay clear of overflow.
    pub fn for_traces(mut self) -> Self {
        self.constants.retain(|own| own * own.signum() <= LARGEST_TRACED.into());
        Sampler { wide: true, ..self }
    }

    fn int(&mut self, natural: bool) -> Int {
        let value = match self.random.u8(..10) {
            0..=2 if self.size > 2 => {
                let times = if self.multiplies && self.random.u8(..3) == 0 {
                    self.random.u8(2..=3)
                } else {
                    1
                };
                &self.constants[self.random.usize(..self.constants.len())] * times
                    + self.random.i8(-1..=2)
            }
            0..=7 => self.random.i64(0..=self.size).into(),
            _ => self.random.i64(-self.size..0).into(),
        };
        if natural && value < Int::ZERO { -value } else { value }
    }

    /// Now and then it is next to where a number of its width wraps.
    pub fn machine(&mut self, width: Option<Width>) -> Int {
        let Some(width) = width else { return self.int(false) };
        let value = match self.random.u8(..if self.wide { 1 } else { 12 }) {
            9 => two_to(self.random.u16(..width.bits)) + self.random.i8(-1..=1),
            10.. => two_to(width.bits - u16::from(self.random.bool())) + self.random.i8(-3..=2),
            _ => self.int(!width.signed),
        };
        width.wrap(&value)
    }

    fn array(&mut self, sort: Sort, lengths: &[usize]) -> Value {
        let (Some(element), [length, inner @ ..]) = (sort.element(), lengths) else {
            return if sort == Sort::Bool {
                Value::Bool(self.random.bool())
            } else {
                self.choice(sort, false)
            };
        };
        let length = (*length).min(LONGEST_ARRAY.div_ceil(ir::size(inner)));
        Budget::spend(length as u64 * 10 * tuning::EVALUATION);
        let mut elements: Vec<Value> = (0..length).map(|_| self.array(element, inner)).collect();
        if self.random.u8(..3) == 0 {
            elements.sort_by_key(|own| own.clone().into_int());
        }
        Value::Array(Array::from_list(element, elements))
    }

    pub fn choice(&mut self, sort: Sort, natural: bool) -> Value {
        match sort {
            Sort::Int => Value::Int(self.int(natural)),
            // Larger rounds stay longer in a `while *`.
            Sort::Bool => Value::Bool(self.random.i64(0..=1 + self.size / 3) > 0),
            Sort::ARRAY if self.wide => {
                let reach = (2 * self.size).min(LONGEST_ARRAY as i64 / 2);
                let cells =
                    (-reach / 2..reach).map(|index| (index.into(), Value::Int(self.int(false))));
                Value::Array(Array::new(cells, Value::Int(Int::ONE)))
            }
            // A loop to a constant may read far beyond the others.
            Sort::ARRAY if self.size > 4 && self.random.u8(..4) == 0 => {
                let cells = Vec::from_iter(
                    (0..=self.size.min(LONGEST_ARRAY as i64))
                        .map(|index| (index.into(), Value::Int(self.int(false)))),
                );
                Value::Array(Array::new(cells, Value::Int(self.int(false))))
            }
            _ => self.array(sort, &vec![self.size as usize + 1; sort.rank()]),
        }
    }

    /// New inputs, or a variation on some that met the precondition.
    pub fn inputs(
        &mut self,
        variables: &[Variable],
        terms: &Terms,
        admitted: &[Store],
        budget: Budget,
    ) -> Store {
        let base = self.random.choice(admitted).filter(|_| self.random.bool());
        let mut inputs = base.cloned().unwrap_or_default();
        let mut fresh = Vec::new();
        for variable in variables {
            if base.is_some() && self.random.usize(..variables.len().max(2)) > 0 {
                continue;
            }
            for &length in &variable.lengths {
                let longest =
                    if variable.lengths.len() > 1 { LONGEST_ARRAY.isqrt() } else { LONGEST_ARRAY };
                inputs.0.insert(length, Value::Int(self.int(true).min(longest.into())));
            }
            let value = match variable.ty.sort() {
                _ if !variable.lengths.is_empty() => {
                    fresh.push(variable);
                    continue;
                }
                Sort::Bool => Value::Bool(self.random.bool()),
                _ if variable.ty.width().is_some() => Value::Int(self.machine(variable.ty.width())),
                sort => self.choice(sort, variable.ty == Type::Nat),
            };
            inputs.0.insert(variable.symbol, value);
        }
        // The precondition may set a length, so elements come after it. It may then copy them.
        self.meet_equations(terms, &mut inputs, budget);
        for array in &fresh {
            let lengths = Vec::from_iter(array.lengths.iter().map(|own| inputs.0[own].as_length()));
            inputs.0.insert(array.symbol, self.array(array.ty.sort(), &lengths));
        }
        if !fresh.is_empty() {
            self.meet_equations(terms, &mut inputs, budget);
        }
        inputs
    }

    /// Chance rarely meets a precondition `x = e` or `(x + d) % m = e`, so `x` is set to fit.
    fn meet_equations(&self, terms: &Terms, inputs: &mut Store, budget: Budget) {
        let mut evaluator = Evaluator::new(terms, budget.within(tuning::MODEL));
        evaluator.bind_all(&inputs.0);
        for &conjunct in &self.preconditions {
            let Some((Op::Eq | Op::SameList, operands)) = terms.as_app(conjunct) else { continue };
            let (left, right) = operands.split_at(operands.len() / 2);
            for (&a, &b) in left.iter().zip(right) {
                let mut solve = |unknown, known| match terms.as_app(unknown) {
                    Some((Op::Mod, &[dividend, _])) => {
                        let symbol = terms.as_symbol(
                            terms.as_app(dividend).map_or(dividend, |(_, parts)| parts[0]),
                        )?;
                        let [now, found, wanted] = [terms.symbol(symbol), unknown, known]
                            .map(|term| evaluator.int(term).ok());
                        Some((symbol, Value::Int(now? - found? + wanted?)))
                    }
                    _ => Some((terms.as_symbol(unknown)?, evaluator.value(known).ok()?)),
                };
                if let Some((symbol, value)) = solve(a, b).or_else(|| solve(b, a)) {
                    evaluator.bind(symbol, Some(value.clone()));
                    inputs.0.insert(symbol, value);
                }
            }
        }
    }
}
