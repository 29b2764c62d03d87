//! The [`Solver`] that calls z3's library. No other code names z3.
//!
//! Queries are bounded by `rlimit`, which counts z3's own steps. Its default tactics are avoided,
//! since they choose what to try next by the clock.

mod encode;
mod horn;
mod watcher;

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
};

use z3::{Context, Params, SatResult, StatisticsValue, Tactic};

use self::encode::Encoder;
pub use self::watcher::watched;
use super::solver::{Answer, Assignment, Mode, Solver};
use crate::{
    base::{Budget, Reason, Work, limits, tuning},
    logic::{Int, Sort, Term, Terms, Value},
};

thread_local! {
    /// The steps of this thread's context that have been charged for.
    static CHARGED: Cell<u32> = const { Cell::new(0) };
}

#[derive(Default)]
pub struct Z3 {
    shared: Option<z3::Solver>,
    encoder: Rc<RefCell<Encoder>>,
}

struct Model(z3::Model, Rc<RefCell<Encoder>>);

/// "z3 4.8.12"
pub fn version() -> String {
    let full = z3::full_version();
    format!(
        "z3 {}",
        full.trim_start_matches("Z3 ").split('.').take(3).collect::<Vec<_>>().join(".")
    )
}

fn settings() -> Params {
    let mut params = Params::new();
    // Otherwise z3 takes over Ctrl-C, and the user's interrupt only ends one query.
    params.set_bool("ctrl_c", false);
    params
}

fn new_solver(mode: Mode) -> z3::Solver {
    let mut params = settings();
    params.set_u32("max_memory", limits::SOLVER_MEGABYTES);
    // This part of the arithmetic can run for seconds without counting a step.
    params.set_bool("arith.nl.nra", false);
    let solver = match mode {
        Mode::Incremental => {
            params.set_u32("solver2_unknown", 0);
            z3::Solver::new()
        }
        Mode::Fresh(variant) => {
            Budget::spend(tuning::FRESH_SOLVER);
            params.set_u32("random_seed", variant);
            params.set_u32("arith.solver", if variant % 2 == 0 { 2 } else { 6 });
            let steps = ["simplify", "propagate-values", "solve-eqs", "simplify", "smt"];
            let tactics = steps.into_iter().map(Tactic::new);
            tactics.fold(Tactic::create_skip(), |first, next| first.and_then(&next)).solver()
        }
    };
    let var = match mode {
        Mode::Incremental => "ZI".to_string(),
        Mode::Fresh(v) => format!("ZF{v}"),
    };
    for kv in std::env::var(var).unwrap_or_default().split(',') {
        if let Some((k, v)) = kv.split_once('=') {
            match v.parse::<u32>() {
                Ok(n) => params.set_u32(k, n),
                _ => params.set_bool(k, v == "true"),
            }
        }
    }
    solver.set_params(&params);
    solver
}
pub fn cpu() -> u64 {
    if std::env::var_os("ZLOG").is_none() {
        return 0;
    }
    let _ = std::thread::yield_now();
    std::fs::read_to_string("/proc/thread-self/schedstat")
        .unwrap()
        .split(' ')
        .next()
        .unwrap()
        .parse()
        .unwrap()
}

/// Whether the solver's formulas are satisfiable, at a `cost` for each of its steps. Nothing that it
/// says after reaching a limit counts.
fn is_satisfiable(solver: &z3::Solver, cost: Work, budget: Budget) -> Result<bool, Reason> {
    Budget::spend(tuning::QUERY);
    budget.check().map_err(|_| Reason::Effort)?;
    let steps = budget.left().div_ceil(cost).min(i32::MAX as u64);
    Context::thread_local().update_param_value("rlimit", &steps.to_string());
    let t0 = cpu();
    let result = solver.check();
    let count = match solver.get_statistics().value("rlimit count") {
        Some(StatisticsValue::UInt(count)) => count,
        Some(StatisticsValue::Double(count)) => count as u64 as u32,
        None => CHARGED.get(),
    };
    if let Ok(path) = std::env::var("ZLOG") {
        use std::io::Write;
        let mut f = std::fs::OpenOptions::new().append(true).create(true).open(path).unwrap();
        f.write_all(
            format!(
                "{cost} {} {} {result:?} {steps}\n",
                count.wrapping_sub(CHARGED.get()),
                (cpu() - t0) / 1000
            )
            .as_bytes(),
        )
        .unwrap();
    }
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
        let encode = |&formula: &Term| self.encoder.borrow_mut().encode(terms, formula)?.as_bool();
        let Some(encoded) = formulas.iter().map(encode).collect::<Option<Vec<_>>>() else {
            return Answer::Unknown(Reason::Crash);
        };
        let is_nonlinear =
            terms.subterms(formulas).into_iter().any(|part| terms.is_nonlinear(part));
        let cost = if is_nonlinear { tuning::NONLINEAR_STEP } else { tuning::SOLVER_STEP };
        if let Some(dir) = std::env::var("ZDUMP").ok().filter(|_| is_nonlinear) {
            use std::hash::BuildHasher;
            let s = super::script(terms, formulas);
            std::fs::write(format!("{dir}/{:x}.smt2", rustc_hash::FxBuildHasher.hash_one(&s)), s)
                .unwrap();
        }
        let is_shared = matches!(mode, Mode::Incremental);
        let solver = self.shared.take_if(|_| is_shared).unwrap_or_else(|| new_solver(mode));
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
            Ok(Some(Some(model))) => Answer::Sat(Box::new(Model(model, self.encoder.clone()))),
            Ok(Some(None)) => return Answer::Unknown(Reason::Incomplete),
            // A solver that was stopped is not trusted with the next query.
            Err(reason) => return Answer::Unknown(reason),
        };
        if is_shared {
            solver.pop(1);
            self.shared = Some(solver);
        }
        answer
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

impl Assignment for Model {
    fn value(&self, terms: &Terms, term: Term) -> Option<Value> {
        Budget::spend(tuning::MODEL_VALUE);
        let value = self.0.eval(&self.1.borrow_mut().encode(terms, term)?, true)?;
        if terms.sort(term) == Sort::Bool {
            return value.as_bool()?.as_bool().map(Value::Bool);
        }
        let large = || value.to_string().replace(['(', ')', ' ', '\n'], "").parse().ok();
        value.as_int()?.as_i64().map(Int::from).or_else(large).map(Value::Int)
    }
}
