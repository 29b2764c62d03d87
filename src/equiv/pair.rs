//! What is compared: two programs, and the variables that count.

use crate::{
    base::{Finding, Kind, Options, Source, Span, list},
    front::imp::{lexer, typing},
    ir::{Loop, Program, Statement, Variable},
    logic::{Term, Terms},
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
            |variable: &Variable| (variable.name.clone(), variable.ty, variable.length.is_some());
        let together: Vec<_> = self.programs[0].variables.iter().map(shape).collect();
        let alone = typing::read(file).ok()?.program.variables;
        alone.iter().map(|own| together.contains(&shape(own)).then(|| own.name.clone())).collect()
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
    pub fn choice(&self) -> Option<Span> {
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
        self.programs.iter().find_map(|program| {
            program.statements().into_iter().find_map(|statement| choice(program, statement))
        })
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
