//! Proving first-order obligations.
//!
//! z3 never sees a recursive definition, since its versions differ widely on them. It sees an
//! uninterpreted function and instances of the definition, to a growing depth. So `unsat` is a
//! proof, but `sat` is a guess until our own evaluator agrees.

mod aggregates;
mod arithmetic;
mod cases;
mod expand;
mod frames;
mod instances;
mod ladder;
mod laws;
mod lists;
mod matching;
mod model;
mod opaque;
mod query;
mod script;
mod shapes;
mod shortcut;
mod sketch;
mod skolem;
mod solver;
mod z3;

use self::{
    arithmetic::Decision,
    expand::Expander,
    opaque::Opaque,
    query::Query,
    solver::{Answer, Assignment, Mode, Solver},
};
pub use self::{
    matching::{GENERATIONS, is_trigger, matches},
    model::Model,
    z3::{version, watched},
};
use crate::{
    base::{Budget, Reason, Work, tuning},
    logic::{Op, Sort, Stuck, Symbol, Term, Terms, Values},
};
pub use script::script;
pub use sketch::Sketch;

/// Counterexamples are sought with all integers within each of these in turn, to keep them small.
const BOUNDS: [i32; 3] = [2, 10, 1_000];
/// How often z3 may fail to answer before the obligation is given up.
const TRIES: u32 = 4;
const ROUNDS: usize = 80;

/// That the assumptions together imply the goal.
#[derive(Clone)]
pub struct Obligation {
    pub assumptions: Vec<Term>,
    pub goal: Term,

    /// The definitions of this name and of earlier ones are left out, to keep the query small.
    pub hidden: Option<Symbol>,
}

impl Obligation {
    pub fn new(assumptions: Vec<Term>, goal: Term) -> Self {
        Obligation { assumptions, goal, hidden: None }
    }

    /// With the fact that each `nat` and each length in it is at least 0.
    pub fn on_states(
        terms: &mut Terms,
        mut facts: Vec<Term>,
        goal: Term,
        hidden: Option<Symbol>,
    ) -> Self {
        let mut used = terms.cone_after(&[&facts[..], &[goal]].concat(), hidden);
        used.retain(|&term| terms.as_symbol(term).is_some_and(|symbol| terms.is_natural(symbol)));
        facts
            .splice(..0, used.into_iter().map(|natural| terms.app(Op::Ge, &[natural, Term::ZERO])));
        Obligation { assumptions: facts, goal, hidden }
    }
}

#[derive(Clone)]
pub enum Outcome {
    Proved,
    Counterexample(Model),
    Unknown(Inconclusive),
}

impl Outcome {
    pub fn wants_effort(&self) -> bool {
        matches!(self, Outcome::Unknown(doubt) if doubt.reason == Reason::Effort)
    }
}

/// Why an obligation has no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inconclusive {
    pub reason: Reason,
    /// Whether the last counterexample that z3 offered misread a recursive function.
    pub is_unfolding: bool,
}

impl From<Reason> for Inconclusive {
    fn from(reason: Reason) -> Self {
        Inconclusive { reason, is_unfolding: false }
    }
}

/// Belongs to one thread and one store of terms.
pub struct Prover {
    solver: Box<dyn Solver>,
    expander: Expander,
    opaque: Opaque,
    /// The queries that `shortcut.rs` has left open.
    misses: u8,
    /// The formulas of the last query, which are unsatisfiable if it proved the goal.
    pub last_query: Vec<Term>,
}

impl Default for Prover {
    fn default() -> Self {
        let (expander, opaque, last_query) = Default::default();
        Prover { solver: Box::<z3::Z3>::default(), expander, opaque, misses: 0, last_query }
    }
}

impl Prover {
    /// To be called when a function's trust changes.
    pub fn forget_functions(&mut self) {
        self.expander.forget();
    }

    /// See [`Solver::unsat_core`]. No verdict rests on it.
    pub fn unsat_core(
        &mut self,
        terms: &Terms,
        formulas: &[Term],
        budget: Budget,
    ) -> Option<Vec<usize>> {
        self.solver.unsat_core(terms, formulas, budget)
    }

    /// One cheap try at a proof, with no interest in counterexamples.
    pub fn proves_quickly(
        &mut self,
        terms: &mut Terms,
        obligation: &Obligation,
        budget: Budget,
    ) -> bool {
        let mut query = self.expander.query(terms, obligation, budget);
        self.expander.unfold(terms, &mut query, budget);
        let answer = self.try_to_refute(terms, &query.formulas, Mode::Incremental, budget);
        self.last_query = query.formulas;
        matches!(answer, Answer::Unsat)
    }

    /// Each way of asking gets a fixed part of `allowance`, and `budget` can only cut that short.
    pub fn prove(
        &mut self,
        terms: &mut Terms,
        obligation: &Obligation,
        allowance: Work,
        budget: Budget,
    ) -> Outcome {
        let (whole, budget) = (budget, budget.within(allowance));
        let [per_query, in_all] =
            [(allowance / 12).max(tuning::GLANCE / 2), (allowance / 3).max(tuning::GOAL)];
        if self.proves_by_instances(terms, obligation, per_query, budget.within(in_all)) {
            return Outcome::Proved;
        }
        let mut query = self.expander.query(terms, obligation, budget);
        let (mut tries, mut doubt) = (0, Inconclusive::from(Reason::Incomplete));
        for round in 0..ROUNDS {
            let grew = self.expander.unfold(terms, &mut query, budget);
            if round > 0 && !grew || round == 6 || tries == TRIES - 1 {
                self.expander.add_axioms(terms, &mut query, budget);
            }
            let guess = match self.ask(terms, &query, tries, allowance, budget) {
                Answer::Unsat => return Outcome::Proved,
                Answer::Sat(guess) => {
                    Some(self.small_guess(terms, &query, allowance, budget).unwrap_or(guess))
                }
                Answer::Unknown(reason) => {
                    // One try that was cut short is reason enough for a longer turn.
                    let is_cut = doubt.reason == Reason::Effort && reason == Reason::Incomplete;
                    (tries, doubt.reason) = (tries + 1, if is_cut { doubt.reason } else { reason });
                    // With quantifiers, a longer turn often does find the instances.
                    doubt.is_unfolding &=
                        !query.formulas.iter().any(|&own| terms.is_quantified(own));
                    self.small_guess(terms, &query, allowance, budget)
                }
            };
            if let Some(guess) = guess {
                let model = Model::read(terms, &*guess, &query.formulas);
                if confirm(terms, obligation, &mut query, (&*guess, &model), round, budget)
                    && !budget.is_spent()
                {
                    return Outcome::Counterexample(model);
                }
                doubt.is_unfolding = !query.calls.is_empty() || query.has_open_calls;
                tries += u32::from(!doubt.is_unfolding);
            }
            if budget.is_spent() {
                // What two turns of unfolding have not settled needs an induction.
                let is_hopeless =
                    doubt.is_unfolding && allowance > tuning::CONDITION && !whole.is_spent();
                doubt.reason = if is_hopeless { Reason::Incomplete } else { Reason::Effort };
                break;
            } else if tries >= TRIES || matches!(doubt.reason, Reason::Memory | Reason::Crash) {
                break;
            }
        }
        Outcome::Unknown(doubt)
    }

    /// A formula for each of `relations`. Each clause is some facts and what follows from them. Only
    /// linear arithmetic is taken on.
    pub fn solve_horn(
        &mut self,
        terms: &mut Terms,
        clauses: &[(Vec<Term>, Term)],
        relations: &[Term],
        budget: Budget,
    ) -> Option<Vec<Term>> {
        let (unknowns, mut rules) = (terms.callees(relations), Vec::new());
        let is_linear = |terms: &Terms, formula: Term| {
            terms.subterms(&[formula]).into_iter().all(|part| match terms.as_app(part) {
                Some((Op::Call(function), _)) => unknowns.contains(&function),
                _ => {
                    !terms.sort(part).is_array()
                        && terms.loose(part).is_empty()
                        && !terms.is_nonlinear(part)
                }
            })
        };
        for (facts, conclusion) in clauses {
            let conclusion = self.expander.expand(terms, *conclusion, budget);
            is_linear(terms, conclusion).then_some(())?;
            let mut facts: Vec<Term> =
                facts.iter().map(|&fact| self.expander.expand(terms, fact, budget)).collect();
            facts.retain(|&fact| is_linear(terms, fact));
            let sides = [terms.all(&facts), conclusion];
            rules.push(terms.app(Op::Implies, &sides));
        }
        self.solver.solve_horn(terms, &rules, relations, budget)
    }

    /// One try at the query as it stands.
    fn ask(
        &mut self,
        terms: &mut Terms,
        query: &Query,
        tries: u32,
        allowance: Work,
        budget: Budget,
    ) -> Answer {
        if tries == 0 && self.shortcut(terms, &query.formulas, budget) == Decision::Unsat {
            self.last_query = query.formulas.clone();
            return Answer::Unsat;
        }
        let mut ways = vec![(query.formulas.clone(), Mode::Incremental, 8)];
        // Products under a quantifier or in lemmas stall z3 so often that they are hidden first.
        if let Some(hidden) = self.opaque.hide_all(terms, &query.formulas) {
            let is_first =
                query.has_lemmas || query.formulas.iter().any(|&own| terms.is_quantified(own));
            ways.insert(usize::from(!is_first), (hidden, Mode::Incremental, 16));
        }
        let (has_products, is_early) =
            (terms.have_products(&query.formulas), allowance <= tuning::CONDITION);
        let fresh = match tries {
            0 if has_products => Mode::Polynomial,
            _ if has_products && !is_early => Mode::LastResort(tries),
            _ => Mode::Fresh(tries),
        };
        ways.push((query.formulas.clone(), fresh, 4));
        let has_bits = terms.have_bits(&query.formulas);
        if wants_bits(terms, &query.formulas) {
            let at = if has_bits { 1 } else { ways.len() - 1 };
            ways.insert(at, (query.formulas.clone(), Mode::Bits, 2));
            ways.splice(at..at, bounded(terms, &query.formulas).map(|own| (own, Mode::Bits, 2)));
        }
        let mut answer = Answer::Unknown(Reason::Effort);
        for (formulas, mode, parts) in ways {
            answer = self.solver.check(terms, &formulas, mode, budget.within(allowance / parts));
            let is_exact = formulas == query.formulas && (!has_bits || matches!(mode, Mode::Bits));
            self.last_query = formulas;
            if matches!(answer, Answer::Unsat) || is_exact && matches!(answer, Answer::Sat(_)) {
                break;
            }
        }
        match answer {
            // The last resort is still to come.
            Answer::Unknown(Reason::Incomplete) if has_products && is_early => {
                Answer::Unknown(Reason::Effort)
            }
            answer => answer,
        }
    }

    fn small_guess(
        &mut self,
        terms: &mut Terms,
        query: &Query,
        allowance: Work,
        budget: Budget,
    ) -> Option<Box<dyn Assignment>> {
        let is_number = |&term: &Term| match terms.as_symbol(term) {
            Some(symbol) => terms.sort(term) == Sort::Int && terms.definition(symbol).is_none(),
            None => terms.is(Op::Select, term),
        };
        let closed = terms
            .subterms(&query.formulas)
            .into_iter()
            .filter(|&term| terms.loose(term).is_empty());
        let numbers: Vec<Term> = closed.filter(is_number).collect();
        BOUNDS.into_iter().filter(|_| !numbers.is_empty()).find_map(|bound| {
            let (low, high) = (terms.int(-bound), terms.int(bound));
            let mut formulas = query.formulas.clone();
            formulas.extend(numbers.iter().flat_map(|&number| {
                [terms.app(Op::Le, &[low, number]), terms.app(Op::Le, &[number, high])]
            }));
            let budget = budget.within(allowance / 16).within(tuning::GLANCE);
            let mode = if terms.have_bits(&formulas) { Mode::Bits } else { Mode::Incremental };
            let answer = self.solver.check(terms, &formulas, mode, budget);
            if let Answer::Sat(guess) = answer { Some(guess) } else { None }
        })
    }
}

/// Whether bit vectors may settle what integers do not.
fn wants_bits(terms: &Terms, formulas: &[Term]) -> bool {
    formulas.iter().any(|&own| terms.is_confined(own))
}

/// With a machine integer in place of each number without bounds that equals one, if there is any.
fn bounded(terms: &mut Terms, formulas: &[Term]) -> Option<Vec<Term>> {
    let mut values = Values::new();
    for fact in formulas.iter().flat_map(|&own| terms.conjuncts(own)) {
        let Some((Op::Eq, &[a, b])) = terms.as_app(fact) else { continue };
        for [free, other] in [[a, b], [b, a]]
            .into_iter()
            .filter(|own| terms.bounds(own[0]).is_none() && terms.is_confined(own[1]))
        {
            terms.as_symbol(free).inspect(|&own| values.insert_mut(own, other));
        }
    }
    (!values.is_empty()).then(|| formulas.iter().map(|&own| terms.value_in(&values, own)).collect())
}

/// Whether a guess really breaks the obligation. If not, `query` learns the values it got wrong.
fn confirm(
    terms: &mut Terms,
    obligation: &Obligation,
    query: &mut Query,
    (guess, model): (&dyn Assignment, &Model),
    round: usize,
    budget: Budget,
) -> bool {
    let broken = terms.not(obligation.goal);
    let broken = terms.all(&[&obligation.assumptions[..], &[broken]].concat());
    let mut evaluator = model.evaluator(terms, budget);
    let verdict = evaluator.truth(broken);
    if verdict == Ok(true) {
        return true;
    }

    if query.calls.is_empty() && !query.has_open_calls {
        // Arrays are read from the guess only in part, so with them z3 has the last word.
        let has_arrays = model.0.values().any(|value| value.sort().is_array());
        return verdict.is_err() || has_arrays && !terms.is_confined(broken);
    }

    let (mut agreed, mut corrections) = (!query.has_open_calls, Vec::new());
    let is_open = verdict == Err(Stuck::Unspecified) && round >= 3;
    for &call in &query.calls {
        let Some((Op::Call(function), arguments)) = terms.as_app(call) else { continue };
        evaluator.renew(budget.within(tuning::MODEL / query.calls.len() as u64));
        let values = arguments.iter().map(|&argument| {
            guess.value(terms, argument).map_or_else(|| evaluator.value(argument), Ok)
        });
        let values = values.collect::<Result<Vec<_>, _>>();
        match values.and_then(|values| Ok((evaluator.call(function, values.clone())?, values))) {
            Ok((value, _)) if guess.value(terms, call).as_ref() == Some(&value) => {}
            // z3 may not say what a call on arrays is in its own model.
            Ok((_, values)) if is_open && values.iter().any(|own| own.sort().is_array()) => {}
            Ok((value, arguments)) => corrections.push((function, arguments, value)),
            // z3 may choose what is unspecified, once a few unfoldings have not stopped it.
            Err(stuck) => agreed &= stuck == Stuck::Unspecified && round >= 3,
        }
    }
    agreed &= corrections.is_empty() && verdict.is_err();
    for (function, arguments, value) in corrections {
        let arguments: Option<Vec<Term>> =
            arguments.into_iter().map(|value| terms.literal(value)).collect();
        if let Some((arguments, value)) = arguments.zip(terms.literal(value)) {
            let call = terms.app(Op::Call(function), &arguments);
            query.formulas.push(terms.app(Op::Eq, &[call, value]));
        }
    }
    agreed
}
