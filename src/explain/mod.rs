//! Views of the proof that the verifier used.

mod conditions;
mod schema;
mod skeleton;

use crate::{
    checker::format::{Certificate, Condition, Program},
    kat::{self, Exhausted},
    limits::Deadline,
    syntax::Source,
    verify::Evidence,
};

/// A way to show a proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// The numbered side conditions, with their results.
    Conditions,
    /// The control flow and its hypotheses, as a `.kat` file.
    Kat,
    /// The side conditions as an SMT-LIB script.
    Smt,
}

pub fn show(view: View, source: &Source, evidence: Evidence) -> String {
    let proof = match evidence {
        Evidence::Proof(proof) => proof,
        Evidence::Schema(schema) => return schema::show(view, source, schema),
    };
    match view {
        View::Conditions => conditions::list(source, proof),
        View::Kat => skeleton::kat_file(source, proof),
        View::Smt => conditions::script(source, proof),
    }
}

/// The proof of the control flow, with the side conditions that it leaves to a solver.
pub fn certificate(
    source: &Source,
    evidence: Evidence,
    deadline: Deadline,
) -> Result<Certificate, Exhausted> {
    let proof = match evidence {
        Evidence::Proof(proof) => proof,
        Evidence::Schema(schema) => return schema::certificate(source, schema, deadline),
    };
    let names = skeleton::Legend::new(&proof.skeleton);
    let conditions = conditions::queries(source, proof)
        .map(|(purpose, smt)| Condition { purpose, smt })
        .collect();
    let program = Program { legend: names.meanings(source, proof), conditions };
    let equation = &mut proof.equation;
    let flow = kat::certify_zero(
        &mut equation.algebra,
        &names,
        &equation.hypotheses,
        equation.goal,
        deadline,
    )?;
    Ok(Certificate::new(source.name(), vec![flow], Some(program)))
}

/// Users' text, made safe for a comment that ends with its line.
pub fn one_line(text: &str) -> String {
    text.chars().map(|c| if c.is_control() || c.is_whitespace() { ' ' } else { c }).collect()
}
