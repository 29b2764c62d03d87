//! Looks for failing runs by trying inputs: small ones first, then the program's own constants.

use fastrand::Rng;

use super::witness::Witnesses;
use crate::{
    interp::{Budget, Ending, Store},
    limits::Deadline,
    logic::{Array, Int, Op, Sort, Symbol, Term, Terms, Value},
    program::{PartId, Program, Type},
    smt::Model,
};

const RUNS: usize = 600;
/// Operations for all runs together. It keeps the search under about a tenth of a second.
const FUEL: u64 = 3_000_000;
const LONGEST_ARRAY: usize = 200;

/// Tries inputs until each of `open` has a witness and the program is known to be at fault.
/// `seeds` are inputs that the solver proposed.
pub fn test(
    witnesses: &mut Witnesses,
    terms: &Terms,
    open: &[PartId],
    seeds: Vec<Store>,
    deadline: Deadline,
) {
    let program = witnesses.program;
    let mut maker =
        Maker { random: Rng::with_seed(0), constants: constants(program, terms), size: 0 };
    let (mut fuel, mut admitted) = (FUEL, Vec::new());
    let mut seeds = seeds.into_iter();
    for round in 0..RUNS + seeds.len() {
        maker.size = (round as f64).sqrt() as i64 / 2 + 1;
        let (inputs, steps) = match seeds.next() {
            Some(seed) => (seed, 20_000),
            None => (
                maker.inputs(witnesses, terms, &admitted, deadline),
                if round % 16 == 15 { 20_000 } else { 500 },
            ),
        };
        let budget = Budget { steps, fuel: fuel.min(FUEL / 4), deadline };
        let run = witnesses.attempt(
            terms,
            &inputs,
            &mut |sort, natural| maker.choice(sort, natural),
            budget,
        );
        if !matches!(run.ending, Ending::Excluded(_)) {
            admitted.push(inputs);
        }
        fuel = fuel.saturating_sub(run.fuel_used + 10 * program.symbols.len() as u64);
        let done = witnesses.blame_the_program()
            && open.iter().all(|part| witnesses.found.contains_key(part));
        if done || fuel == 0 || deadline.passed() {
            return;
        }
    }
}

fn constants(program: &Program, terms: &Terms) -> Vec<Int> {
    let mut roots: Vec<Term> = program.claims.iter().map(|claim| claim.condition).collect();
    roots.extend(
        program.actions.iter().flat_map(|action| &action.writes).filter_map(|&(_, value)| value),
    );
    roots.extend(program.conditions());
    terms
        .subterms(&roots)
        .into_iter()
        .filter_map(|term| terms.as_int(term).cloned())
        .chain([Int::ZERO])
        .collect()
}

struct Maker {
    random: Rng,
    constants: Vec<Int>,
    size: i64,
}

impl Maker {
    fn int(&mut self, natural: bool) -> Int {
        let value = match self.random.u8(..10) {
            0..=2 if self.size > 2 => {
                &self.constants[self.random.usize(..self.constants.len())] + self.random.i8(-1..=2)
            }
            0..=7 => self.random.i64(0..=self.size).into(),
            _ => self.random.i64(-self.size..0).into(),
        };
        if natural && value < Int::ZERO { -value } else { value }
    }

    fn array(&mut self, length: usize) -> Array {
        let mut elements: Vec<Int> = (0..length).map(|_| self.int(false)).collect();
        if self.random.u8(..3) == 0 {
            elements.sort();
        }
        Array::from_list(elements)
    }

    fn choice(&mut self, sort: Sort, natural: bool) -> Value {
        match sort {
            Sort::Int => Value::Int(self.int(natural)),
            // Larger rounds stay longer in a `while *`.
            Sort::Bool => Value::Bool(self.random.i64(0..=1 + self.size / 3) > 0),
            Sort::Array => Value::Array(self.array(self.size as usize + 1)),
        }
    }

    /// New inputs, or a variation on some that met the precondition.
    fn inputs(
        &mut self,
        witnesses: &Witnesses,
        terms: &Terms,
        admitted: &[Store],
        deadline: Deadline,
    ) -> Store {
        let base = self.random.choice(admitted).filter(|_| self.random.bool());
        let mut inputs = base.cloned().unwrap_or_default();
        for variable in &witnesses.inputs {
            if base.is_some() && self.random.usize(..witnesses.inputs.len().max(2)) > 0 {
                continue;
            }
            let value = match variable.length {
                Some(symbol) => {
                    let length = usize::try_from(self.int(true)).unwrap_or(0).min(LONGEST_ARRAY);
                    inputs.0.insert(symbol, Value::Int(length.into()));
                    Value::Array(self.array(length))
                }
                None if variable.ty == Type::Bool => Value::Bool(self.random.bool()),
                None => self.choice(variable.ty.sort(), variable.ty == Type::Nat),
            };
            inputs.0.insert(variable.symbol, value);
        }
        meet_equations(witnesses.program, terms, inputs, deadline)
    }
}

/// Chance rarely meets a precondition `x = e`, so `x` is set to the value of `e`.
fn meet_equations(program: &Program, terms: &Terms, inputs: Store, deadline: Deadline) -> Store {
    let Some(precondition) = program.precondition else { return inputs };
    let mut model = Model(inputs.0);
    let mut evaluator = model.evaluator(terms, deadline);
    for conjunct in terms.conjuncts(precondition.condition) {
        let Some((Op::Eq | Op::SameList, operands)) = terms.as_app(conjunct) else { continue };
        let (left, right) = operands.split_at(operands.len() / 2);
        for (&a, &b) in left.iter().zip(right) {
            let solved: Option<(Symbol, Term)> =
                terms.as_symbol(a).map(|x| (x, b)).or(terms.as_symbol(b).map(|x| (x, a)));
            if let Some((symbol, Ok(value))) =
                solved.map(|(symbol, term)| (symbol, evaluator.value(term)))
            {
                evaluator.bind(symbol, Some(value.clone()));
                model.0.insert(symbol, value);
            }
        }
    }
    Store(model.0)
}
