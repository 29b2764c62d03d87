//! The [`Solver`] that calls z3's library. No other code names z3.
//!
//! Queries are bounded by `rlimit`, which counts z3's own steps. Its default tactics are avoided,
//! since they choose what to try next by the clock.

mod bits;
mod encode;
mod horn;
mod watcher;

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
    sync::Once,
};

use itertools::Itertools;
use rustc_hash::FxHashMap;
use z3::{Context, Params, SatResult, StatisticsValue, Tactic};

use self::{bits::Bits, encode::Encoder};
use super::solver::{Answer, Assignment, Mode, Solver};
use crate::{
    base::{Budget, Reason, Work, limits, tuning},
    logic::{Int, Sort, Term, Terms, Value},
};

pub use self::watcher::watched;

thread_local! {
    /// The steps of this thread's context that have been charged for.
    static CHARGED: Cell<u32> = const { Cell::new(0) };
}

#[derive(Default)]
pub struct Z3 {
    /// By whether a query has products, and whether it only matches.
    shared: [[Option<z3::Solver>; 2]; 2],
    tracking: Option<z3::Solver>,
    encoder: Rc<RefCell<Encoder>>,
}

/// It is dropped once z3 gives up on a value, since the others would take as long.
struct Model(RefCell<Option<z3::Model>>, Encoding);

enum Encoding {
    Integers(Rc<RefCell<Encoder>>),
    Bits(RefCell<Bits>),
}

/// "z3 4.8.12"
pub fn version() -> String {
    let numbers = z3::full_version().trim_start_matches("Z3 ").split('.');
    format!("z3 {}", numbers.take(3).join("."))
}

fn settings() -> Params {
    // The model of a quantifier may be a nest of definitions that takes exponential time to unfold.
    static BOUND_MODELS: Once = Once::new();
    BOUND_MODELS.call_once(|| z3::set_global_param("model_evaluator.max_steps", "100000"));
    let mut params = Params::new();
    // Otherwise z3 takes over Ctrl-C, and the user's interrupt only ends one query.
    params.set_bool("ctrl_c", false);
    params
}

fn new_solver(mode: Mode, has_products: bool) -> z3::Solver {
    let mut params = settings();
    // The procedure for polynomials would read this as bytes.
    if !matches!(mode, Mode::Polynomial) {
        params.set_u32("max_memory", limits::SOLVER_MEGABYTES);
    }
    // On products, the default arithmetic can let its numbers grow for seconds within one step.
    if has_products && !matches!(mode, Mode::LastResort(_)) {
        params.set_u32("arith.solver", 2);
    }
    let solver = match mode {
        Mode::Incremental | Mode::Matching => {
            params.set_u32("solver2_unknown", 0);
            if matches!(mode, Mode::Matching) {
                params.set_bool("mbqi", false);
            }
            z3::Solver::new()
        }
        Mode::Polynomial => after_simplifying("qfnra-nlsat"),
        Mode::Bits => after_simplifying("smt"),
        Mode::Fresh(seed) | Mode::LastResort(seed) => {
            params.set_u32("random_seed", seed);
            params.set_bool("arith.nl.nra", false);
            after_simplifying("smt")
        }
    };
    solver.set_params(&params);
    solver
}

fn after_simplifying(tactic: &str) -> z3::Solver {
    Budget::spend(tuning::FRESH_SOLVER);
    let steps = ["propagate-values", "solve-eqs", "simplify", tactic].into_iter().map(Tactic::new);
    steps.fold(Tactic::new("simplify"), |first, next| first.and_then(&next)).solver()
}

/// Whether the solver's formulas are satisfiable, at a `cost` for each of its steps. Nothing that it
/// says after reaching a limit counts.
fn is_satisfiable(solver: &z3::Solver, cost: Work, budget: Budget) -> Result<bool, Reason> {
    Budget::spend(tuning::QUERY);
    budget.check().map_err(|_| Reason::Effort)?;
    watcher::start();
    let steps = budget.left().div_ceil(cost).min(i32::MAX as u64);
    Context::thread_local().update_param_value("rlimit", &steps.to_string());

    let result = solver.check();
    let count = match solver.get_statistics().value("rlimit count") {
        Some(StatisticsValue::UInt(count)) => count,
        Some(StatisticsValue::Double(count)) => count as u64 as u32,
        None => CHARGED.get(),
    };
    Budget::spend(Work::from(count.wrapping_sub(CHARGED.replace(count))) * cost);
    match result {
        _ if budget.is_spent() => Err(Reason::Effort),
        SatResult::Sat => Ok(true),
        SatResult::Unsat => Ok(false),
        SatResult::Unknown => {
            let reason = solver.get_reason_unknown().unwrap_or_default();
            Err(if reason.contains("mem") { Reason::Memory } else { Reason::Incomplete })
        }
    }
}

impl Solver for Z3 {
    fn check(&mut self, terms: &Terms, formulas: &[Term], mode: Mode, budget: Budget) -> Answer {
        if formulas.contains(&Term::FALSE) {
            return Answer::Unsat;
        }
        if budget.is_spent() {
            return Answer::Unknown(Reason::Effort);
        }
        let Some((encoded, encoding)) = self.encode(terms, formulas, mode) else {
            return Answer::Unknown(Reason::Crash);
        };
        // Nested divisions stall the default arithmetic as products do.
        let has_products = terms.have_products(formulas) || terms.divisions(formulas) > 2;
        let cost = match mode {
            Mode::Bits => tuning::BIT_STEP,
            Mode::LastResort(_) => tuning::NONLINEAR_STEP,
            _ if formulas.iter().any(|&own| terms.is_quantified(own)) => tuning::QUANTIFIED_STEP,
            _ => tuning::SOLVER_STEP,
        };
        let only_matches = matches!(mode, Mode::Matching);
        let is_shared = only_matches || matches!(mode, Mode::Incremental);
        let shared = &mut self.shared[usize::from(has_products)][usize::from(only_matches)];
        let solver =
            shared.take_if(|_| is_shared).unwrap_or_else(|| new_solver(mode, has_products));
        solver.push();
        // The crate ignores z3's errors. Had a push or pop failed, old formulas would linger here.
        if !solver.get_assertions().is_empty() {
            return Answer::Unknown(Reason::Crash);
        }
        encoded.iter().for_each(|formula| solver.assert(formula));
        let answer = match is_satisfiable(&solver, cost, budget)
            .map(|found| found.then(|| solver.get_model()))
        {
            Ok(None) => Answer::Unsat,
            Ok(Some(Some(model))) => Answer::Sat(Box::new(Model(Some(model).into(), encoding))),
            Ok(Some(None)) => return Answer::Unknown(Reason::Incomplete),
            Err(Reason::Incomplete) if only_matches => Answer::Unknown(Reason::Incomplete),
            // A solver that was stopped is not trusted with the next query.
            Err(reason) => return Answer::Unknown(reason),
        };
        if is_shared {
            solver.pop(1);
            *shared = Some(solver);
        }
        answer
    }

    fn unsat_core(
        &mut self,
        terms: &Terms,
        formulas: &[Term],
        budget: Budget,
    ) -> Option<Vec<usize>> {
        let solver = self.tracking.take().unwrap_or_else(|| new_solver(Mode::Incremental, false));
        solver.push();
        let mut positions = FxHashMap::default();
        for (at, &formula) in formulas.iter().enumerate() {
            let name = z3::ast::Bool::new_const(format!("tracked {at}"));
            solver.assert_and_track(
                &self.encoder.borrow_mut().encode(terms, formula)?.as_bool()?,
                &name,
            );
            positions.insert(name, at);
        }
        let is_refuted = !is_satisfiable(&solver, tuning::SOLVER_STEP, budget).ok()?;
        let core = is_refuted.then(|| {
            solver
                .get_unsat_core()
                .iter()
                .filter_map(|own| positions.get(own).copied())
                .sorted()
                .collect()
        });
        solver.pop(1);
        self.tracking = Some(solver);
        core
    }

    fn solve_horn(
        &mut self,
        terms: &mut Terms,
        clauses: &[Term],
        relations: &[Term],
        budget: Budget,
    ) -> Option<Vec<Term>> {
        horn::solve(&mut self.encoder.borrow_mut(), terms, clauses, relations, budget)
    }
}

impl Z3 {
    fn encode(
        &self,
        terms: &Terms,
        formulas: &[Term],
        mode: Mode,
    ) -> Option<(Vec<z3::ast::Bool>, Encoding)> {
        if matches!(mode, Mode::Bits) {
            let mut bits = Bits::default();
            let parts = formulas.iter().flat_map(|&own| terms.conjuncts(own));
            return Some((
                parts.filter_map(|own| bits.formula(terms, own)).collect(),
                Encoding::Bits(bits.into()),
            ));
        }
        let mut encoder = self.encoder.borrow_mut();
        let mut encoded = encoder.bounds(terms, formulas)?;
        for &formula in formulas {
            encoded.push(encoder.encode(terms, formula)?.as_bool()?);
        }
        Some((encoded, Encoding::Integers(self.encoder.clone())))
    }
}

impl Assignment for Model {
    fn value(&self, terms: &Terms, term: Term) -> Option<Value> {
        Budget::spend(tuning::MODEL_VALUE);
        let encoded = match &self.1 {
            Encoding::Integers(encoder) => encoder.borrow_mut().encode(terms, term)?,
            Encoding::Bits(bits) if terms.sort(term) == Sort::Bool => {
                bits.borrow_mut().formula(terms, term)?.into()
            }
            Encoding::Bits(bits) => bits.borrow_mut().whole(terms, term)?.to_int(true).into(),
        };
        let model = self.0.take()?;
        let value = model.eval(&encoded, true)?;
        self.0.replace(Some(model));
        if terms.sort(term) == Sort::Bool {
            return value.as_bool()?.as_bool().map(Value::Bool);
        }
        let large = || value.to_string().replace(['(', ')', ' ', '\n'], "").parse().ok();
        value.as_int()?.as_i64().map(Int::from).or_else(large).map(Value::Int)
    }
}
