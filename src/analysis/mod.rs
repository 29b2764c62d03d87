//! Facts about a program that need neither a run nor a solver.

mod liveness;

use std::collections::BTreeSet;

use crate::{
    ir::{Program, Statement},
    logic::{Int, Term, Terms},
};
pub use liveness::{inputs, live_at_loops};

/// The numbers in some programs, and 0.
pub fn constants(programs: &[Program], terms: &Terms) -> Vec<Int> {
    let mut roots: Vec<Term> = Vec::new();
    for program in programs {
        roots.extend(program.claims.iter().map(|claim| claim.condition));
        roots.extend(program.actions.iter().flat_map(|own| &own.writes).flat_map(|write| write.1));
        roots.extend(program.conditions());
    }
    let numbers = terms.subterms(&roots).into_iter().filter_map(|term| terms.as_int(term));
    numbers.cloned().chain([Int::ZERO]).collect()
}

/// The precondition, and each `assume` at the top level that reads only initial values.
pub fn assumed_of_inputs(program: &Program, terms: &Terms) -> Vec<Term> {
    let mut assumed = Vec::from_iter(program.precondition.map(|own| own.condition));
    let mut written = BTreeSet::new();
    for statement in &program.body {
        match statement {
            Statement::Assume(own)
                if terms.symbols(&[own.condition]).iter().all(|own| !written.contains(own)) =>
            {
                assumed.push(own.condition)
            }
            _ => written.extend(program.written_in(&[std::slice::from_ref(statement)])),
        }
    }
    assumed
}
