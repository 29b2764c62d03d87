//! What is compared: two programs, and the variables that count.

use super::align::Obstacle;
use crate::{
    base::{Finding, Kind, Options, Reason, Source, list},
    front::imp::{lexer, typing},
    interp::Ending,
    interp::Run,
    ir::{Loop, PartId, Program, Statement, Variable},
    logic::{Op, Term, Terms, Value},
    refute::{Found, Subject, Unrolling},
    vc::Stop,
};

/// Two programs without their annotations. They have the same variables, actions and claims.
pub struct Pair {
    pub programs: [Program; 2],
    pub observed: Vec<Variable>,
    /// Whether what abstract actions do besides writing variables counts too.
    pub observes_all: bool,
}

impl Pair {
    pub fn new(programs: [Program; 2], options: &Options) -> Result<Self, Box<Finding>> {
        let observed = observed(&programs[0], options)?;
        Ok(Pair {
            programs: programs.map(Program::bare),
            observed,
            observes_all: options.observed.is_none(),
        })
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

    /// A `*` or a `havoc`, if there is one.
    pub fn choice(&self) -> Option<Obstacle> {
        let choice = |program: &Program, statement: &Statement| match statement {
            Statement::If(guard, ..) | Statement::Loop(Loop { guard, .. }) => {
                guard.test.is_none().then_some(guard.span)
            }
            Statement::Act(action) => {
                let action = program.action(*action);
                let havocs = action
                    .writes
                    .iter()
                    .any(|(symbol, value)| value.is_none() && !program.tests.contains(symbol));
                (havocs && action.stands_for.is_none()).then_some(action.span)
            }
            _ => None,
        };
        let first = |own: &Program| own.statements().into_iter().find_map(|each| choice(own, each));
        let span = self.programs.iter().find_map(first)?;
        let doubt = "a program that makes choices has no one outcome to compare".into();
        Some(Obstacle { reason: Reason::Unsupported, doubt, loops: vec![span] })
    }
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
    type Fault = ();

    fn programs(&self) -> &[Program] {
        &self.programs
    }

    fn inputs(&self) -> &[Variable] {
        &self.programs[0].variables
    }

    fn faults(&self, runs: &[Run]) -> Vec<((), (usize, u64))> {
        use Ending::{Failed, Finished, Repeats};
        let differ = match [runs[0].ending, runs[1].ending] {
            [Finished, Finished] => {
                self.differing(runs).next().is_some()
                    || self.observes_all && runs[0].world != runs[1].world
            }
            [Failed, Failed] | [Repeats(_), Repeats(_)] => false,
            endings => {
                endings.iter().all(|ending| matches!(ending, Finished | Failed | Repeats(_)))
            }
        };
        Vec::from_iter(differ.then_some(((), (0, runs[0].steps.max(runs[1].steps)))))
    }

    fn has_targets(&self, found: &Found<Self>) -> bool {
        found.is_empty()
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
                        variable.symbols().map(|symbol| terms.read(&own.1.values, symbol)),
                    )
                });
                equal.extend(
                    (values[0] != values[1])
                        .then(|| terms.app(variable.equality(), &values.concat())),
                );
            }
        }
        let equal = terms.fold(Op::And, &equal);
        let plain = [
            &[ended[0], ended[1], terms.not(equal)][..],
            &[ended[0], failed[1]],
            &[failed[0], ended[1]],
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
