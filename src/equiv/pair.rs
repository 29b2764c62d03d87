//! What is compared: two programs, and the variables that count.

use std::collections::BTreeMap;

use super::align::Obstacle;
use crate::{
    base::{Budget, Finding, Kind, Options, Reason, Source, Span, list},
    front::{
        imp::{lexer, typing},
        llvm::{Interface, Lowered},
    },
    interp::{Ending, Run, Sampler},
    ir::{Loop, PartId, Program, Statement, Store, Variable},
    logic::{Op, Sort, Symbol, Term, Terms, Value, Width},
    refute::{Found, Subject, Unrolling},
    vc::Stop,
};

/// Two programs without their annotations. They have the same variables, actions and claims.
pub struct Pair {
    pub programs: [Program; 2],
    pub observed: Vec<Variable>,
    /// Whether what abstract actions do besides writing variables counts too.
    pub observes_all: bool,
    /// Whether the inputs on which the first fails are left out.
    pub refines: bool,
    /// For an observed symbol, the flag that says where it is poison. Anything refines that.
    pub poisons: BTreeMap<Symbol, Symbol>,
    /// For two LLVM functions, what their inputs and outcomes are.
    pub interface: Option<Interface>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    Difference,
    /// One has stopped, and the other was still going when its steps ran out.
    Outlasting,
}

/// That the second of two values, each with whether it is poison, refines the first.
pub fn refines(
    [[value, poison], [other, other_poison]]: [[Term; 2]; 2],
    terms: &mut Terms,
) -> Term {
    let same = [terms.opposite(other_poison), terms.apply(Op::Eq, &[value, other])];
    let cases = [poison, terms.apply(Op::And, &same)];
    if value == other && poison == other_poison { Term::TRUE } else { terms.apply(Op::Or, &cases) }
}

impl Pair {
    pub fn new(programs: [Program; 2], options: &Options) -> Result<Self, Box<Finding>> {
        let observed = observed(&programs[0], options)?;
        let mut procedures = (*programs[0].procedures).clone();
        procedures.iter_mut().for_each(|own| own.program = std::mem::take(&mut own.program).bare());
        let procedures = std::rc::Rc::new(procedures);
        Ok(Pair {
            programs: programs.map(|own| Program { procedures: procedures.clone(), ..own.bare() }),
            observed,
            observes_all: options.observed.is_none(),
            refines: options.refines,
            poisons: BTreeMap::new(),
            interface: None,
        })
    }

    pub fn of_functions(Lowered { programs, interface }: Lowered) -> Self {
        let (observed, poisons) = interface.observed();
        Pair {
            programs,
            observed,
            observes_all: true,
            refines: true,
            poisons,
            interface: Some(interface),
        }
    }

    /// Those of an observed variable, and then its flag for poison.
    pub fn symbols(&self, variable: &Variable) -> impl Iterator<Item = Symbol> + use<> {
        variable.symbols().chain(self.poisons.get(&variable.symbol).copied())
    }

    /// That a variable ends as it should, given the values of its symbols on each side. For an array with
    /// poison, it says so at an index that may be any.
    pub fn agreement(
        &self,
        variable: &Variable,
        values: [Vec<Term>; 2],
        terms: &mut Terms,
    ) -> Term {
        if values[0] == values[1] {
            return Term::TRUE;
        }
        if !self.poisons.contains_key(&variable.symbol) {
            return terms.app(variable.equality(), &values.concat());
        }
        // No run writes beyond the addresses, and with bounds the index can be a bit vector.
        let index = terms.fresh_within("index", Sort::Int, Some(Width::unsigned(64)));
        let mut cell = |own: Term| {
            if terms.sort(own).is_array() {
                terms.app(Op::Select, &[own, terms.symbol(index)])
            } else {
                own
            }
        };
        refines(values.map(|own| [cell(own[0]), cell(own[1])]), terms)
    }

    /// The names of a file's own variables, if they are the same when it is read alone.
    pub fn read_alone(&self, file: &Source) -> Option<Vec<String>> {
        let shape =
            |variable: &Variable| (variable.name.clone(), variable.ty, variable.lengths.len());
        let together: Vec<_> = self.programs[0].variables.iter().map(shape).collect();
        let alone = typing::read(file).ok()?.program.variables;
        alone.iter().map(|own| together.contains(&shape(own)).then(|| own.name.clone())).collect()
    }

    /// The observed variables that two finished runs leave different.
    pub fn differing<'a>(&'a self, runs: &'a [Run]) -> impl Iterator<Item = &'a Variable> {
        self.observed.iter().filter(|variable| {
            if let Some(poison) = self.poisons.get(&variable.symbol) {
                return crate::front::llvm::unrefined(
                    [0, 1].map(|side| {
                        [variable.symbol, *poison].map(|own| &runs[side].state.0[&own])
                    }),
                )
                .is_some();
            }
            let values =
                runs.iter().flat_map(|run| variable.symbols().map(|own| run.state.0[&own].clone()));
            Value::apply(variable.equality(), &Vec::from_iter(values)) == Ok(Value::Bool(false))
        })
    }

    /// What holds of the state in which both start.
    pub fn assumptions(&self, terms: &mut Terms) -> Vec<Term> {
        let preconditions = self.programs.iter().filter_map(|program| program.precondition);
        let mut assumptions: Vec<Term> = preconditions
            .flat_map(|precondition| terms.conjuncts(precondition.condition))
            .collect();
        assumptions.extend(self.programs[0].natural_bounds(terms));
        assumptions
    }

    pub fn choice(&self) -> Option<Obstacle> {
        let span = self.programs.iter().find_map(choice)?;
        let doubt = "a program that makes choices has no one outcome to compare".into();
        Some(Obstacle { reason: Reason::Unsupported, doubt, loops: vec![span] })
    }
}

/// A `*` or a `havoc`, if there is one.
pub fn choice(program: &Program) -> Option<Span> {
    program.statements().into_iter().find_map(|statement| match statement {
        Statement::If(guard, ..) | Statement::Loop(Loop { guard, .. }) => {
            guard.test.is_none().then_some(guard.span)
        }
        Statement::Act(action) => {
            let action = program.action(*action);
            let havocs = action
                .writes
                .iter()
                .any(|(symbol, value)| value.is_none() && !program.tests.contains(symbol));
            (havocs && action.stands_for.is_none() && action.call.is_none()).then_some(action.span)
        }
        _ => None,
    })
}

fn observed(program: &Program, options: &Options) -> Result<Vec<Variable>, Box<Finding>> {
    let variables =
        program.variables.iter().filter(|variable| !program.tests.contains(&variable.symbol));
    let Some(names) = &options.observed else {
        return Ok(variables
            .filter(|variable| !program.locals.contains(&variable.symbol))
            .cloned()
            .collect());
    };
    let names: Vec<_> = names.iter().map(|name| lexer::normalise(name)).collect();
    if let Some(unknown) =
        names.iter().find(|name| variables.clone().all(|variable| variable.name != **name))
    {
        let error = Finding::unplaced(
            Kind::Definition,
            format!("neither program has a variable `{unknown}` to observe"),
        );
        let known = list(variables.take(20).map(|variable| format!("`{}`", variable.name)));
        return Err(error
            .hint(if known.is_empty() {
                "they have no variables".into()
            } else {
                format!("they have {known}")
            })
            .into());
    }
    Ok(variables
        .filter(|variable| names.iter().any(|name| variable.name == *name))
        .cloned()
        .collect())
}

impl Subject for &Pair {
    type Fault = Fault;

    fn programs(&self) -> &[Program] {
        &self.programs
    }

    fn inputs(&self) -> &[Variable] {
        &self.programs[0].variables
    }

    fn sample(
        &self,
        sampler: &mut Sampler,
        terms: &Terms,
        earlier: &[Store],
        budget: Budget,
    ) -> Store {
        let Some(interface) = &self.interface else {
            return sampler.inputs(self.inputs(), terms, earlier, budget);
        };
        let (mut random, size, is_wide) = (sampler.random.fork(), sampler.size, sampler.wide);
        interface.sample(
            (size, is_wide),
            &mut random,
            &mut |width| sampler.machine(Some(width)),
            terms,
        )
    }

    fn simpler(&self, inputs: &Store) -> Vec<Store> {
        self.interface.as_ref().map_or(Vec::new(), |own| own.shortened(inputs))
    }

    fn faults(&self, runs: &[Run]) -> Vec<(Fault, (usize, u64))> {
        use Ending::{Failed, Finished, OutOfSteps, Repeats};
        let fault = match [runs[0].ending, runs[1].ending] {
            [Failed, _] if self.refines => None,
            [Repeats(_) | OutOfSteps, _]
                if self.programs[0].loops().iter().any(|own| own.must_end) =>
            {
                None
            }
            [Finished, Finished] => (self.differing(runs).next().is_some()
                || self.observes_all && runs[0].world != runs[1].world)
                .then_some(Fault::Difference),
            [Failed, Failed] | [Repeats(_), Repeats(_)] => None,
            [Finished | Failed | Repeats(_), Finished | Failed | Repeats(_)] => {
                Some(Fault::Difference)
            }
            [Finished | Failed, OutOfSteps] | [OutOfSteps, Finished | Failed] => {
                Some(Fault::Outlasting)
            }
            _ => None,
        };
        Vec::from_iter(fault.map(|own| (own, (0, runs[0].steps.max(runs[1].steps)))))
    }

    fn has_targets(&self, found: &Found<Self>) -> bool {
        !found.contains_key(&Fault::Difference)
    }

    fn watches(&self, _: PartId, _: &Found<Self>) -> bool {
        true
    }

    fn suspicions(&self, unrolled: &[Unrolling], terms: &mut Terms) -> Vec<Term> {
        let ways: [fn(Stop) -> bool; 3] = [
            |own| own == Stop::End,
            |own| own == Stop::Broken,
            |own| matches!(own, Stop::Guard(_)),
        ];
        let [ended, failed, running] =
            ways.map(|way| [0, 1].map(|side| unrolled[side].reaches(terms, way)));
        let mut equal = Vec::new();
        if let [Some(a), Some(b)] =
            [0, 1].map(|side| unrolled[side].stops.iter().find(|own| own.0 == Stop::End))
        {
            for variable in &self.observed {
                let values = [a, b].map(|own| {
                    Vec::from_iter(
                        self.symbols(variable).map(|symbol| terms.read(&own.1.values, symbol)),
                    )
                });
                equal.push(self.agreement(variable, values, terms));
            }
        }
        let equal = terms.fold(Op::And, &equal);
        let plain = [
            &[ended[0], ended[1], terms.not(equal)][..],
            &[ended[0], failed[1]],
            &[failed[0], ended[1], Terms::truth(!self.refines)],
        ]
        .map(|case| terms.fold(Op::And, case));
        // One may have stopped while the other goes round for ever.
        let apart = [0, 1].map(|side| {
            let both = [running[side], terms.fold(Op::Or, &[ended[1 - side], failed[1 - side]])];
            terms.fold(Op::And, &both)
        });
        vec![terms.fold(Op::Or, &plain), terms.fold(Op::Or, &apart)]
    }
}
