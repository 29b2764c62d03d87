//! Views of the proof that the verifier used.

mod conditions;
mod flowchart;
mod hover;
mod html;
mod latex;
mod listing;
mod outline;
mod schema;
mod skeleton;
mod tree;

use self::outline::Outline;
pub use self::{hover::Spot, html::THEME};
use crate::{
    checker::format::{Certificate, Condition, Program},
    kat::{self, Exhausted},
    limits::{self, Deadline},
    report::Report,
    syntax::Source,
    verify::Evidence,
};

/// A way to show a proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum View {
    /// The numbered side conditions, with their results.
    Conditions,
    /// The control flow and its hypotheses, as a `.kat` file.
    Kat,
    /// The side conditions as an SMT-LIB script.
    Smt,
    /// The program with an assertion between any two steps.
    Outline,
    /// The derivation by the Hoare rules.
    Tree,
    /// A LaTeX document with the outline and the derivation.
    Latex,
    /// A web page with the source, a drawing and the other views.
    Html,
}

/// What a view is of, beside the proof.
pub struct Context<'a> {
    pub source: &'a Source,
    pub report: &'a Report,
    pub strict: bool,
    pub deadline: Deadline,
}

impl Context<'_> {
    /// "sum.imp: refuted (the program is wrong)"
    fn heading(&self) -> String {
        one_line(&format!(
            "{}: {} ({})",
            self.source.name(),
            self.report.verdict,
            self.report.summary
        ))
    }

    fn outline(&self, evidence: &mut Evidence) -> Result<Outline, String> {
        let is_schema = matches!(evidence, Evidence::Schema(_));
        let (program, terms) = evidence.program();
        Outline::new(self, program, terms, is_schema).ok_or_else(|| {
            format!("the outline passes the limit of {} symbols", limits::OUTLINE_NODES)
        })
    }
}

/// The view, or why there is none.
pub fn show(view: View, context: &Context, evidence: &mut Evidence) -> Result<String, String> {
    let source = context.source;
    Ok(match (view, evidence) {
        (View::Conditions, Evidence::Proof(proof)) => conditions::list(source, proof),
        (View::Conditions, Evidence::Schema(_)) => {
            "There are no side conditions: the program is wholly abstract.\n".into()
        }
        (View::Kat, Evidence::Proof(proof)) => skeleton::kat_file(source, proof),
        (View::Kat, Evidence::Schema(schema)) => schema::kat_file(source, schema),
        (View::Smt, Evidence::Proof(proof)) => conditions::script(source, proof),
        (View::Smt, Evidence::Schema(_)) => format!(
            "; {} is wholly abstract, so it has no side conditions.\n",
            one_line(source.name())
        ),
        (View::Outline, evidence) => listing::text(context, &context.outline(evidence)?),
        (View::Tree, evidence) => tree::text(context, &context.outline(evidence)?),
        (View::Latex, evidence) => latex::document(context, &context.outline(evidence)?),
        (View::Html, evidence) => {
            let outline = context.outline(evidence)?;
            let (conditions, kat) =
                (show(View::Conditions, context, evidence)?, show(View::Kat, context, evidence)?);
            html::page(context, &outline, &conditions, &kat)
        }
    })
}

pub fn spots(context: &Context, evidence: &mut Evidence) -> Result<Vec<Spot>, String> {
    Ok(hover::spots(&context.outline(evidence)?))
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
