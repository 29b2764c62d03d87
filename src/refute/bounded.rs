//! Bounded model checking: asks the solver for a fault among the runs whose loops go round a few times.

use super::{Search, Subject};
use crate::{
    base::{Budget, Spent, limits, tuning},
    ir::{Cfg, Program, Store},
    logic::{Op, Symbol, Term, Terms, Value},
    smt::{Model, Obligation, Outcome},
    vc::{Executor, Form, Path, Reasoner, State, Stop, Walk},
};

const DEPTHS: [usize; 9] = [0, 1, 2, 3, 5, 8, 16, 36, 80];
/// In an unrolled program, beyond three times those of the program itself.
const MOST_INSTRUCTIONS: usize = 2_000;

/// The runs of one program, up to some depth.
pub struct Unrolling {
    pub stops: Vec<(Stop, State)>,
    choices: Vec<(Path, Symbol)>,
}

impl Unrolling {
    /// That a run stops in one of the ways that are `wanted`.
    pub fn reaches(&self, terms: &mut Terms, wanted: impl Fn(Stop) -> bool) -> Term {
        let states = self.stops.iter().filter(|own| wanted(own.0));
        let ways: Vec<Term> =
            states.map(|(_, state)| terms.fold(Op::And, &state.path.facts())).collect();
        terms.fold(Op::Or, &ways)
    }

    /// What the run that `model` describes chooses.
    fn choices(&self, terms: &Terms, model: &Model, budget: Budget) -> Vec<Value> {
        let mut evaluator = model.evaluator(terms, budget);
        let made = |(path, choice): &(Path, Symbol)| {
            path.facts().into_iter().all(|fact| evaluator.truth(fact) == Ok(true)).then_some(())?;
            evaluator.value(terms.symbol(*choice)).ok()
        };
        self.choices.iter().filter_map(made).collect()
    }
}

impl<S: Subject> Search<S> {
    /// Goes to ever greater depths, up to `deepest`. Parallel programs have their interleavings tried.
    pub fn unroll(&mut self, deepest: usize, reasoner: Reasoner) {
        let budget = reasoner.budget;
        if self.subject.programs()[0].is_concurrent() {
            return self.interleave(reasoner.terms, budget);
        }
        let (mut depths, mut last_size) =
            (DEPTHS.into_iter().filter(|&depth| depth <= deepest).peekable(), None);
        while let Some(&depth) = depths.peek().filter(|_| self.subject.has_targets(&self.found)) {
            let terms = &mut *reasoner.terms;
            let unroll = |program| self.unrolling(program, terms, depth, budget);
            let Ok(unrolled) =
                self.subject.programs().iter().map(unroll).collect::<Result<Vec<_>, _>>()
            else {
                return;
            };
            let (known, suspicions) = (self.found.len(), self.subject.suspicions(&unrolled, terms));
            for &suspicion in suspicions.iter().filter(|&&own| own != Term::FALSE) {
                let safe = terms.not(suspicion);
                let obligation = Obligation::on_states(terms, Vec::new(), safe, None);
                if self.found.len() == known
                    && let Outcome::Counterexample(model) =
                        reasoner.prover.prove(terms, &obligation, tuning::UNROLLING, budget)
                {
                    let choices = unrolled[0].choices(terms, &model, budget);
                    self.replay(terms, (&Store(model.0), &choices), limits::DEFAULT_STEPS, budget);
                }
            }
            if self.found.len() > known {
                continue;
            }
            // No run was cut, or the limit on instructions has left nothing to gain.
            let is_cut = unrolled
                .iter()
                .flat_map(|own| &own.stops)
                .any(|own| matches!(own.0, Stop::Guard(_)));
            let size = Some(terms.cone(&suspicions).len()).filter(|_| depth > 5);
            if !is_cut || size.is_some() && size == last_size {
                return;
            }
            last_size = size;
            depths.next();
        }
    }

    fn unrolling(
        &self,
        program: &Program,
        terms: &mut Terms,
        depth: usize,
        budget: Budget,
    ) -> Result<Unrolling, Spent> {
        let (cfg, mut executor) = (Cfg::new(&program.body), Executor::new(program, terms));
        let walk = Walk {
            rounds: Some(depth),
            instructions: MOST_INSTRUCTIONS + 3 * cfg.nodes.len(),
            watched: &|part| self.subject.watches(part, &self.found),
            apart: &[],
        };
        let given = program.precondition.map_or(Term::TRUE, |given| given.condition);
        let start = executor.entry(Form::Named).assume(executor.terms, given);
        let stops = executor.walk(&cfg, start.map(|state| (cfg.start, state)), &walk, budget)?;
        Ok(Unrolling { stops, choices: executor.choices })
    }
}
