//! Facts about a program that need neither a run nor a solver.

mod liveness;

use crate::{
    ir::Program,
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
