//! A program as a graph. Its nodes are the guards of the loops, and its edges have no loops in them.

use std::collections::BTreeSet;

use super::reasoner::{Late, Reasoner, State};
use crate::{
    base::Span,
    ir::{ClaimId, Loop, Program, Statement},
    logic::{Symbol, Term},
};

pub type Place = usize;
pub const START: Place = 0;
pub const END: Place = 1;
/// A divisor, index or `nat` was wrong.
pub const FAILED: Place = 2;
/// An `assume` was false.
pub const EXCLUDED: Place = 3;
const FIRST_LOOP: Place = 4;

/// Paths that step the loops' counters differently are kept apart, up to this many.
const MOST_PATHS: usize = 130;

pub fn is_final(place: Place) -> bool {
    (END..FIRST_LOOP).contains(&place)
}

pub struct Head {
    pub span: Span,
    pub guard: Term,
    pub in_guard: Vec<Symbol>,
    pub entry: ClaimId,
    pub written: BTreeSet<Symbol>,
    pub parent: Option<Place>,
}

pub struct Flow {
    heads: Vec<Head>,
    /// By place: where a step leads, on what condition, and what it writes. Exactly one applies.
    pub steps: Vec<Vec<(Place, State)>>,
}

/// What is left to run: some blocks, the last first, and then the guard of a loop or the end.
#[derive(Clone)]
struct Continuation<'p> {
    blocks: Vec<&'p [Statement]>,
    then: Place,
}

impl Flow {
    /// The program must make no choices.
    pub fn new(program: &Program, reasoner: &mut Reasoner) -> Result<Self, Late> {
        let mut builder = Builder {
            program,
            reasoner,
            loops: Vec::new(),
            heads: Vec::new(),
            control: Vec::new(),
            arrivals: Vec::new(),
        };
        builder.find_loops(&program.body, &Continuation { blocks: Vec::new(), then: END });
        let guards: Vec<Term> = builder.heads.iter().map(|head| head.guard).collect();
        builder.control = builder.reasoner.terms.symbols(&guards);

        builder.go_on(
            vec![State::default()],
            &Continuation { blocks: vec![&program.body], then: END },
        )?;
        let mut steps = vec![builder.take_steps(START), Vec::new(), Vec::new(), Vec::new()];
        for (place, (parts, after)) in (FIRST_LOOP..).zip(builder.loops.clone()) {
            let [again, done] =
                builder.split(vec![State::default()], builder.heads[place - FIRST_LOOP].guard);
            builder.go_on(
                again,
                &Continuation { blocks: vec![&parts.first, &parts.second], then: place },
            )?;
            builder.go_on(done, &after)?;
            steps.push(builder.take_steps(place));
        }
        Ok(Flow { heads: builder.heads, steps })
    }

    pub fn head(&self, place: Place) -> Option<&Head> {
        self.heads.get(place.checked_sub(FIRST_LOOP)?)
    }

    /// In the order of the text.
    pub fn heads(&self) -> impl DoubleEndedIterator<Item = (Place, &Head)> {
        self.heads.iter().enumerate().map(|(at, head)| (FIRST_LOOP + at, head))
    }

    /// The loop at `place`, and those around it.
    pub fn around(&self, place: Place) -> impl Iterator<Item = Place> {
        std::iter::successors(self.head(place).map(|_| place), |&inner| self.head(inner)?.parent)
    }

    /// By place, the symbols whose values may matter later, if `observed` are those at the end.
    pub fn live(&self, observed: BTreeSet<Symbol>, reasoner: &Reasoner) -> Vec<BTreeSet<Symbol>> {
        let mut live = vec![BTreeSet::new(); self.steps.len()];
        live[END] = observed;
        loop {
            let before: usize = live.iter().map(BTreeSet::len).sum();
            for (place, steps) in self.steps.iter().enumerate().rev() {
                for (to, step) in steps {
                    let values =
                        live[*to].iter().map(|&symbol| reasoner.read(&step.values, symbol));
                    let read: Vec<Term> = values.chain(step.facts.iter().copied()).collect();
                    live[place].extend(reasoner.terms.symbols(&read));
                }
            }
            if live.iter().map(BTreeSet::len).sum::<usize>() == before {
                return live;
            }
        }
    }
}

struct Builder<'p, 'r, 'a> {
    program: &'p Program,
    reasoner: &'r mut Reasoner<'a>,
    loops: Vec<(&'p Loop, Continuation<'p>)>,
    heads: Vec<Head>,
    /// The symbols in the guards of loops.
    control: Vec<Symbol>,
    arrivals: Vec<(Place, State)>,
}

impl<'p> Builder<'p, '_, '_> {
    fn find_loops(&mut self, block: &'p [Statement], after: &Continuation<'p>) {
        for (at, statement) in block.iter().enumerate() {
            let after = || Continuation {
                blocks: [&after.blocks[..], &[&block[at + 1..]]].concat(),
                ..*after
            };
            match statement {
                Statement::If(_, yes, no) => {
                    [yes, no].into_iter().for_each(|arm| self.find_loops(arm, &after()))
                }
                Statement::Loop(parts) => {
                    let (place, after) = (FIRST_LOOP + self.heads.len(), after());
                    self.heads.push(Head {
                        span: parts.guard.span,
                        guard: self.reasoner.normal(parts.guard.test.unwrap_or(Term::TRUE)),
                        in_guard: self.reasoner.terms.symbols(parts.guard.test.as_slice()),
                        entry: parts.entry,
                        written: parts.written(self.program),
                        parent: Some(after.then).filter(|&then| then != END),
                    });
                    self.loops.push((parts, after));
                    self.find_loops(
                        &parts.first,
                        &Continuation { blocks: Vec::new(), then: place },
                    );
                    self.find_loops(
                        &parts.second,
                        &Continuation { blocks: vec![&parts.first], then: place },
                    );
                }
                _ => {}
            }
        }
    }

    fn go_on(&mut self, states: Vec<State>, continuation: &Continuation) -> Result<(), Late> {
        let states = continuation
            .blocks
            .iter()
            .try_rfold(states, |states, block| self.block(block, states))?;
        self.arrivals.extend(states.into_iter().map(|state| (continuation.then, state)));
        Ok(())
    }

    /// The steps that were found since the last call. The one that goes round again comes last.
    fn take_steps(&mut self, from: Place) -> Vec<(Place, State)> {
        let mut arrivals = std::mem::take(&mut self.arrivals);
        arrivals.sort_by_key(|&(to, _)| (to == from, to));
        let mut steps = Vec::new();
        for alike in arrivals.chunk_by(|a, b| a.0 == b.0) {
            let states = self.join(alike.iter().map(|(_, state)| state.clone()).collect());
            steps.extend(states.into_iter().map(|state| (alike[0].0, state)));
        }
        steps
    }

    fn join(&mut self, states: Vec<State>) -> Vec<State> {
        let mut groups: indexmap::IndexMap<Vec<Term>, Vec<State>> = Default::default();
        for state in states {
            let key = self
                .control
                .iter()
                .map(|&symbol| self.reasoner.read(&state.values, symbol))
                .collect();
            groups.entry(key).or_default().push(state);
        }
        let mut groups: Vec<Vec<State>> = groups.into_values().collect();
        if groups.len() > MOST_PATHS {
            groups = vec![groups.concat()];
        }
        let merged = |group: Vec<State>| {
            group.into_iter().rev().reduce(|later, earlier| self.reasoner.merge(&earlier, &later))
        };
        groups.into_iter().filter_map(merged).collect()
    }

    fn split(&mut self, states: Vec<State>, condition: Term) -> [Vec<State>; 2] {
        [(states.clone(), condition), (states, self.reasoner.not(condition))].map(
            |(states, condition)| {
                states
                    .into_iter()
                    .filter_map(|state| self.reasoner.assume(state, condition))
                    .collect()
            },
        )
    }

    /// The states in which `condition` holds. The others stop at `otherwise`.
    fn require(&mut self, states: Vec<State>, condition: Term, otherwise: Place) -> Vec<State> {
        let [holds, fails] = self.split(states, condition);
        self.arrivals.extend(
            fails
                .into_iter()
                .map(|state| (otherwise, State { facts: state.facts, ..State::default() })),
        );
        holds
    }

    /// The states at the end of `block`, of the runs that meet no loop's guard in it.
    fn block(&mut self, block: &[Statement], mut states: Vec<State>) -> Result<Vec<State>, Late> {
        for statement in block {
            self.reasoner.in_time()?;
            states = match statement {
                _ if states.is_empty() => break,
                Statement::Act(action) => {
                    for state in &mut states {
                        let write = |&(symbol, value): &(Symbol, Option<Term>)| {
                            Some((symbol, self.reasoner.value(&state.values, value?)))
                        };
                        let writes: Vec<_> =
                            self.program.action(*action).writes.iter().filter_map(write).collect();
                        state.values.extend(writes);
                    }
                    states
                }
                Statement::Concurrent(_) => unreachable!("only a sequential program gets here"),
                Statement::Check(claim) => {
                    self.require(states, self.program.claim(*claim).condition, FAILED)
                }
                Statement::Assume(assumption) => {
                    self.require(states, assumption.condition, EXCLUDED)
                }
                Statement::If(guard, yes, no) => {
                    let [holds, fails] = self.split(states, guard.test.unwrap_or(Term::TRUE));
                    let ends = [self.block(yes, holds)?, self.block(no, fails)?];
                    self.join(ends.into_iter().flatten().collect())
                }
                Statement::Loop(parts) => {
                    let place = FIRST_LOOP
                        + self.heads.iter().take_while(|head| head.entry != parts.entry).count();
                    self.go_on(states, &Continuation { blocks: vec![&parts.first], then: place })?;
                    Vec::new()
                }
            };
        }
        Ok(states)
    }
}
