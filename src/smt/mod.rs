//! Proving first-order obligations. This is the only module that names z3.
//!
//! z3 never sees a recursive definition, since its versions differ widely on them. It sees an
//! uninterpreted function and instances of the definition, to a growing depth. So `unsat` is a
//! proof, but `sat` is a guess until our own evaluator agrees.

mod alarm;
mod algebra;
mod backend;
mod cases;
mod expand;
mod horn;
mod instances;
mod matching;
mod opaque;
mod script;
mod sketch;
mod skolem;

use std::{collections::BTreeMap, time::Duration};

use self::{
    backend::{Answer, Backend, Guess, Mode},
    expand::{Expander, Query},
    opaque::Opaque,
};
use crate::{
    base::limits::Deadline,
    logic::{Evaluator, Normaliser, Op, Sort, Stuck, Symbol, Term, Terms, Value},
};
pub use backend::version;
pub use script::script;
pub use sketch::Sketch;

/// Counterexamples are sought with all integers within each of these in turn, to keep them small.
const BOUNDS: [i32; 3] = [2, 10, 1_000];
/// How often z3 may fail to answer before the obligation is given up.
const TRIES: u32 = 4;
const ROUNDS: usize = 80;
/// For checking one guess.
const FUEL: u64 = 2_000_000;

/// That the assumptions together imply the goal.
#[derive(Clone)]
pub struct Obligation {
    pub assumptions: Vec<Term>,
    pub goal: Term,
    /// Whether it speaks only of states of runs, whose arrays were never written out of range.
    pub of_runs: bool,
    /// The definitions of this name and of earlier ones are left out, to keep the query small.
    pub hidden: Option<Symbol>,
}

#[derive(Clone)]
pub enum Outcome {
    Proved,
    Counterexample(Model),
    Unknown(Doubt),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    Time,
    Memory,
    /// z3 stopped by itself.
    Incomplete,
    /// Each counterexample that z3 offered misread a recursive function.
    Unfolding,
}

/// Values of symbols. Those left out do not matter.
#[derive(Clone, Default)]
pub struct Model(pub BTreeMap<Symbol, Value>);

impl Model {
    pub fn evaluator<'t>(&self, terms: &'t Terms, deadline: Deadline) -> Evaluator<'t> {
        let mut evaluator = Evaluator::new(terms, deadline);
        evaluator.refuel(FUEL);
        evaluator.bind_all(&self.0);
        evaluator
    }
}

/// Belongs to one thread and one store of terms.
#[derive(Default)]
pub struct Prover {
    backend: Backend,
    expander: Expander,
    opaque: Opaque,
    normaliser: Normaliser,
    /// The formulas that z3 was last asked about, which are unsatisfiable if it proved the goal.
    pub last_query: Vec<Term>,
}

impl Prover {
    /// To be called when a function's trust changes.
    pub fn forget_functions(&mut self) {
        self.expander.forget();
    }

    /// One cheap try at a proof, with no interest in counterexamples.
    pub fn proves_quickly(
        &mut self,
        terms: &mut Terms,
        obligation: &Obligation,
        deadline: Deadline,
    ) -> bool {
        let mut query = self.expander.query(terms, obligation, deadline);
        self.expander.unfold(terms, &mut query, deadline);
        self.last_query = query.formulas;
        matches!(
            self.backend.check(terms, &self.last_query, Mode::Incremental, deadline),
            Answer::Unsat
        )
    }

    pub fn prove(
        &mut self,
        terms: &mut Terms,
        obligation: &Obligation,
        deadline: Deadline,
    ) -> Outcome {
        if self.proves_by_algebra(terms, obligation, deadline.share(6)) {
            return Outcome::Proved;
        }
        let mut query = self.expander.query(terms, obligation, deadline);
        let (mut tries, mut doubt) = (0, Doubt::Time);
        for round in 0..ROUNDS {
            let grew = self.expander.unfold(terms, &mut query, deadline);
            if round > 0 && !grew || round == 6 || tries == TRIES - 1 {
                self.expander.add_axioms(terms, &mut query, deadline);
            }

            // Products under a quantifier or in lemmas stall z3 so often that they are hidden first.
            let is_quantified = |term| !terms.loose(term).is_empty();
            let hide_first =
                query.has_lemmas || terms.subterms(&query.formulas).into_iter().any(is_quantified);
            if hide_first && self.proves_opaquely(terms, &query.formulas, deadline) {
                return Outcome::Proved;
            }
            self.last_query = query.formulas.clone();
            let mut answer =
                self.backend.check(terms, &query.formulas, Mode::Incremental, deadline.share(12));
            if matches!(answer, Answer::Unknown(_)) {
                if !hide_first && self.proves_opaquely(terms, &query.formulas, deadline) {
                    return Outcome::Proved;
                }
                // A fresh solver is dearer, but may use tactics that are stronger on products.
                answer = self.backend.check(
                    terms,
                    &query.formulas,
                    Mode::Fresh(tries),
                    deadline.share(3),
                );
            }
            let guess = match answer {
                Answer::Unsat => return Outcome::Proved,
                Answer::Sat(guess) => {
                    Some(self.small_guess(terms, &query, deadline).unwrap_or(guess))
                }
                Answer::Unknown(why) => {
                    (tries, doubt) = (tries + 1, why);
                    self.small_guess(terms, &query, deadline)
                }
            };
            if let Some(guess) = guess {
                let model = self.backend.read(terms, &guess, &query.formulas);
                if self.confirm(terms, obligation, &mut query, (&guess, &model), round, deadline) {
                    return Outcome::Counterexample(model);
                }
                if query.calls.is_empty() && !query.has_open_calls {
                    (tries, doubt) = (tries + 1, Doubt::Incomplete);
                } else {
                    doubt = Doubt::Unfolding;
                }
            }
            if tries >= TRIES || deadline.passed() {
                break;
            }
        }
        Outcome::Unknown(doubt)
    }

    fn proves_opaquely(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        deadline: Deadline,
    ) -> bool {
        let Some(hidden) = self.opaque.hide_all(terms, formulas) else { return false };
        let answer = self.backend.check(terms, &hidden, Mode::Incremental, deadline.share(16));
        let proved = matches!(answer, Answer::Unsat);
        if proved {
            self.last_query = hidden;
        }
        proved
    }

    fn small_guess(
        &mut self,
        terms: &mut Terms,
        query: &Query,
        deadline: Deadline,
    ) -> Option<Guess> {
        let is_number = |&term: &Term| match terms.as_symbol(term) {
            Some(symbol) => terms.sort(term) == Sort::Int && terms.definition(symbol).is_none(),
            None => matches!(terms.as_app(term), Some((Op::Select, _))),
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
            let time = deadline.share(10).within(Duration::from_millis(200));
            if let Answer::Sat(guess) =
                self.backend.check(terms, &formulas, Mode::Incremental, time)
            {
                Some(guess)
            } else {
                None
            }
        })
    }

    /// Whether a guess really breaks the obligation. If not, `query` learns the values it got wrong.
    fn confirm(
        &mut self,
        terms: &mut Terms,
        obligation: &Obligation,
        query: &mut Query,
        (guess, model): (&Guess, &Model),
        round: usize,
        deadline: Deadline,
    ) -> bool {
        let broken = terms.not(obligation.goal);
        let broken = terms.all(&[&obligation.assumptions[..], &[broken]].concat());
        let mut evaluator = model.evaluator(terms, deadline);
        let verdict = evaluator.truth(broken);
        if verdict == Ok(true) {
            return true;
        }

        if query.calls.is_empty() && !query.has_open_calls {
            // Arrays are read from the guess only in part, so with them z3 has the last word.
            let has_arrays = model.0.values().any(|value| value.sort() == Sort::Array);
            return verdict.is_err() || has_arrays;
        }

        let (mut agreed, mut corrections) = (!query.has_open_calls, Vec::new());
        for &call in &query.calls {
            let Some((Op::Call(function), arguments)) = terms.as_app(call) else { continue };
            evaluator.refuel(FUEL / query.calls.len() as u64);
            let values = arguments.iter().map(|&argument| {
                self.backend
                    .value(terms, guess, argument)
                    .map_or_else(|| evaluator.value(argument), Ok)
            });
            let values = values.collect::<Result<Vec<_>, _>>();
            match values.and_then(|values| Ok((evaluator.call(function, values.clone())?, values)))
            {
                Ok((value, _))
                    if self.backend.value(terms, guess, call).as_ref() == Some(&value) => {}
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
}
