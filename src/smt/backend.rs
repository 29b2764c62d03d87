//! The calls to z3. Operators map one to one here, as they do in `script.rs`.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use z3::{
    FuncDecl, Params, Solver,
    ast::{self, Ast, Dynamic},
};

use super::{Doubt, Model, alarm, script};
use crate::{
    base::limits::{self, Deadline},
    logic::{Array, FunctionId, Int, Node, Op, Role, Sort, Term, Terms, Value},
};

/// Array cells are read from 0 up to the largest integer in the model, or up to this.
const MOST_CELLS: usize = 2_000;

#[derive(Clone, Copy)]
pub enum Mode {
    /// Under push and pop, which is about a hundred times cheaper than a solver of its own.
    Incremental,
    /// In a new solver. Each variant is set up differently.
    Fresh(u32),
}

pub enum Answer {
    Unsat,
    Sat(Guess),
    Unknown(Doubt),
}

pub struct Guess(z3::Model);

#[derive(Default)]
pub struct Backend {
    shared: Option<Solver>,
    encoded: FxHashMap<Term, Dynamic>,
    functions: FxHashMap<FunctionId, FuncDecl>,
}

fn z3_sort(sort: Sort) -> z3::Sort {
    match sort {
        Sort::Int => z3::Sort::int(),
        Sort::Bool => z3::Sort::bool(),
        Sort::Array => z3::Sort::array(&z3::Sort::int(), &z3::Sort::int()),
    }
}

fn numeral(value: &Int) -> Option<ast::Int> {
    i64::try_from(value).map(ast::Int::from_i64).ok().or_else(|| value.to_string().parse().ok())
}

/// "z3 4.8.12"
pub fn version() -> String {
    let full = z3::full_version();
    format!(
        "z3 {}",
        full.trim_start_matches("Z3 ").split('.').take(3).collect::<Vec<_>>().join(".")
    )
}

fn new_solver(variant: u32) -> Solver {
    let (solver, mut params) = (Solver::new(), Params::new());
    params.set_u32("max_memory", limits::SOLVER_MEGABYTES);
    // Otherwise z3 takes over Ctrl-C, and the user's interrupt only ends one query.
    params.set_bool("ctrl_c", false);
    if variant > 0 {
        params.set_u32("random_seed", variant);
    }
    if variant % 2 == 1 {
        params.set_u32("arith.solver", 2);
    }
    solver.set_params(&params);
    solver
}

impl Backend {
    pub fn check(
        &mut self,
        terms: &Terms,
        formulas: &[Term],
        mode: Mode,
        deadline: Deadline,
    ) -> Answer {
        if formulas.contains(&Term::FALSE) {
            return Answer::Unsat;
        }
        let Some(formulas) = formulas
            .iter()
            .map(|&formula| self.encode(terms, formula)?.as_bool())
            .collect::<Option<Vec<_>>>()
        else {
            return Answer::Unknown(Doubt::Incomplete);
        };
        if deadline.passed() {
            return Answer::Unknown(Doubt::Time);
        }
        let ask = |solver: &Solver| {
            // The crate ignores z3's errors. Had a push or pop failed, old formulas would linger here.
            let clean = solver.get_assertions().is_empty();
            formulas.iter().for_each(|formula| solver.assert(formula));
            if !clean {
                return Answer::Unknown(Doubt::Incomplete);
            }
            match alarm::is_satisfiable(solver, deadline) {
                Ok(false) => Answer::Unsat,
                Ok(true) => solver
                    .get_model()
                    .map_or(Answer::Unknown(Doubt::Incomplete), |model| Answer::Sat(Guess(model))),
                Err(doubt) => Answer::Unknown(doubt),
            }
        };
        if let Mode::Fresh(variant) = mode {
            return ask(&new_solver(variant));
        }

        let solver = self.shared.get_or_insert_with(|| new_solver(0));
        solver.push();
        let answer = ask(solver);
        solver.pop(1);
        if matches!(answer, Answer::Unknown(_)) {
            // An interrupted solver is not trusted with the next query.
            self.shared = None;
        }
        answer
    }

    /// `None` only for a term that is not well sorted.
    pub fn encode(&mut self, terms: &Terms, term: Term) -> Option<Dynamic> {
        if let Some(known) = self.encoded.get(&term) {
            return Some(known.clone());
        }
        let encoded = match terms.node(term) {
            Node::Int(value) => numeral(value)?.into(),
            Node::Bool(value) => ast::Bool::from_bool(*value).into(),
            Node::Symbol(symbol) => {
                Dynamic::new_const(script::symbol_name(terms, *symbol), &z3_sort(terms.sort(term)))
            }
            Node::App(op, operands) => {
                let operands: Vec<Dynamic> = operands
                    .iter()
                    .map(|&operand| self.encode(terms, operand))
                    .collect::<Option<_>>()?;
                self.application(terms, *op, &operands)?
            }
        };
        self.encoded.insert(term, encoded.clone());
        Some(encoded)
    }

    fn application(&mut self, terms: &Terms, op: Op, operands: &[Dynamic]) -> Option<Dynamic> {
        let (int, bool) = (|at: usize| operands[at].as_int(), |at: usize| operands[at].as_bool());
        let ints = || operands.iter().map(Dynamic::as_int).collect::<Option<Vec<_>>>();
        let bools = || operands.iter().map(Dynamic::as_bool).collect::<Option<Vec<_>>>();
        Some(match op {
            Op::Not => bool(0)?.not().into(),
            Op::And => ast::Bool::and(&bools()?).into(),
            Op::Or => ast::Bool::or(&bools()?).into(),
            Op::Implies => bool(0)?.implies(bool(1)?).into(),
            Op::Iff | Op::Eq => operands[0].eq(&operands[1]).into(),
            Op::Ne => operands[0].eq(&operands[1]).not().into(),
            Op::Lt => int(0)?.lt(int(1)?).into(),
            Op::Le => int(0)?.le(int(1)?).into(),
            Op::Gt => int(0)?.gt(int(1)?).into(),
            Op::Ge => int(0)?.ge(int(1)?).into(),
            Op::Add => ast::Int::add(&ints()?).into(),
            Op::Neg => int(0)?.unary_minus().into(),
            Op::Mul => ast::Int::mul(&ints()?).into(),
            Op::Div => int(0)?.div(int(1)?).into(),
            Op::Mod => int(0)?.modulo(int(1)?).into(),
            Op::Ite => bool(0)?.ite(&operands[1], &operands[2]),
            Op::Select => operands[0].as_array()?.select(&operands[1]),
            Op::Store => operands[0].as_array()?.store(&operands[1], &operands[2]).into(),
            Op::SameList => {
                ast::Bool::and(&[operands[0].eq(&operands[2]), operands[1].eq(&operands[3])]).into()
            }
            Op::Call(id) => {
                let declaration = self.functions.entry(id).or_insert_with(|| {
                    let function = terms.function(id);
                    let domain: Vec<_> = function
                        .parameters
                        .iter()
                        .map(|&p| z3_sort(terms.sort(terms.symbol(p))))
                        .collect();
                    FuncDecl::new(
                        script::function_name(terms, id),
                        &domain.iter().collect::<Vec<_>>(),
                        &z3_sort(function.result),
                    )
                });
                declaration
                    .apply(&operands.iter().map(|operand| operand as &dyn Ast).collect::<Vec<_>>())
            }
            Op::Forall(bound) => {
                ast::forall_const(&[&self.encode(terms, terms.symbol(bound))?], &[], &bool(0)?)
                    .into()
            }
            Op::Exists(bound) => {
                ast::exists_const(&[&self.encode(terms, terms.symbol(bound))?], &[], &bool(0)?)
                    .into()
            }
        })
    }

    /// z3's value for an integer or Boolean term.
    pub fn value(&mut self, terms: &Terms, guess: &Guess, term: Term) -> Option<Value> {
        let encoded = self.encode(terms, term)?;
        match terms.sort(term) {
            Sort::Int => guess.int(&encoded).map(Value::Int),
            Sort::Bool => guess.0.eval(&encoded.as_bool()?, true)?.as_bool().map(Value::Bool),
            Sort::Array => None,
        }
    }

    /// The values of the free symbols in `formulas`.
    ///
    /// The form of z3's array values varies with its version, so arrays are read cell by cell, at
    /// the indices that are likely to matter. Whoever relies on a model checks it first.
    pub fn read(&mut self, terms: &Terms, guess: &Guess, formulas: &[Term]) -> Model {
        let (mut model, mut arrays, mut indices) = (Model::default(), Vec::new(), Vec::new());
        for term in terms.subterms(formulas) {
            match terms.node(term) {
                Node::Symbol(symbol)
                    if matches!(terms.role(*symbol), Role::Bound | Role::Defined(_)) => {}
                Node::Symbol(symbol) if terms.sort(term) == Sort::Array => arrays.push(*symbol),
                Node::Symbol(symbol) => {
                    model.0.extend(self.value(terms, guess, term).map(|value| (*symbol, value)));
                    indices.push(term);
                }
                Node::Int(_) => indices.push(term),
                Node::App(Op::Select | Op::Store, operands)
                    if terms.loose(operands[1]).is_empty() =>
                {
                    indices.push(operands[1])
                }
                _ => {}
            }
        }
        if arrays.is_empty() {
            return model;
        }
        let as_int = |value| if let Value::Int(value) = value { Some(value) } else { None };
        let mut indices: BTreeSet<Int> = indices
            .into_iter()
            .filter_map(|term| as_int(self.value(terms, guess, term)?))
            .collect();
        let reach = indices
            .iter()
            .filter_map(|index| usize::try_from(index).ok())
            .filter(|&index| index <= MOST_CELLS)
            .max();
        indices.extend((0..=reach.unwrap_or(0) + 1).map(Int::from));
        let far = indices.last().cloned().unwrap_or_default() + 1_000_003;
        for symbol in arrays {
            let array = self.encode(terms, terms.symbol(symbol)).and_then(|array| array.as_array());
            let cell = |index: &Int| guess.int(&array.as_ref()?.select(&numeral(index)?));
            let cells = indices.iter().filter_map(|index| Some((index.clone(), cell(index)?)));
            model.0.insert(symbol, Value::Array(Array::new(cells, cell(&far).unwrap_or_default())));
        }
        model
    }
}

impl Guess {
    fn int(&self, term: &Dynamic) -> Option<Int> {
        let value = self.0.eval(&term.as_int()?, true)?;
        value
            .as_i64()
            .map(Int::from)
            .or_else(|| value.to_string().replace(['(', ')', ' ', '\n'], "").parse().ok())
    }
}
