//! Runs a wholly abstract program along a guarded string, in the interpreter.

use std::cell::Cell;

use super::{Letter, Letters};
use crate::{
    base::{Budget, Span},
    interp::{Machine, Moment, Run, listed},
    ir::{Program, Store},
    kat::{GuardedString, Test},
    logic::{Symbol, Value},
};

pub struct Replay {
    pub inputs: Store,
    pub choices: Vec<Value>,
    pub run: Run,
    /// The places of its abstract actions, up to the first that leaves the string.
    pub steps: Vec<Span>,
    /// How many of them are the string's, and whether one then is not.
    pub actions: usize,
    pub strayed: bool,
    /// The last step of any kind.
    pub last: Option<Span>,
}

impl Letters<'_> {
    pub fn follow(&self, program: &Program, string: &GuardedString, budget: Budget) -> Replay {
        let value = |atom: &[Test], symbol: Symbol| {
            let test = self.tests.get_index_of(&self.terms.symbol(symbol));
            Value::Bool(test.is_some_and(|test| atom.contains(&Test(test as u32))))
        };
        let initial = |&symbol| (symbol, value(&string.atoms[0], symbol));
        let inputs = Store(program.symbols.iter().map(initial).collect());
        let (mut choices, mut wanted) = (Vec::new(), Vec::new());
        for (action, atom) in string.actions.iter().zip(&string.atoms[1..]) {
            match self.actions.get_index(action.0 as usize) {
                Some((Letter::Choose(choice), _)) => choices.push(value(atom, *choice)),
                Some((Letter::Writes(_, stands_for), _)) => {
                    wanted.push(*stands_for);
                    choices.extend(
                        program.variables.iter().map(|variable| value(atom, variable.symbol)),
                    );
                }
                _ => {}
            }
        }
        let by_place: rustc_hash::FxHashMap<Span, Option<usize>> =
            program.actions.iter().map(|action| (action.span, action.stands_for)).collect();
        let (mut steps, mut last, strayed) = (Vec::new(), None, Cell::new(false));
        let mut observer = |Moment { span, outcome, .. }: Moment| {
            if !strayed.get() && span != Span::default() {
                last = Some(span);
                if let Some(done) = by_place.get(&span).filter(|_| outcome.is_none()) {
                    strayed.set(wanted.get(steps.len()) != Some(done));
                    steps.push(span);
                }
            }
        };
        // Between two actions, a run that ends passes each guard only a few times.
        let most = (string.actions.len() as u64 + 1) * 4 * (program.statements().len() as u64 + 1);

        let run = Machine::new(program, self.terms, (most, budget), &mut listed(&choices))
            .observed(&mut observer)
            .run(&inputs);
        Replay {
            inputs,
            choices,
            run,
            actions: steps.len() - usize::from(strayed.get()),
            steps,
            strayed: strayed.get(),
            last,
        }
    }
}
