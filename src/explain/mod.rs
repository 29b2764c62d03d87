//! Views of the proof that the verifier used.

mod bisimulation;
mod conditions;
pub mod coq;
mod derivation;
mod equation;
mod flowchart;
mod hover;
mod html;
mod latex;
mod listing;
mod outline;
mod tree;

use itertools::Itertools;

use self::outline::Outline;
pub use self::{
    equation::certified,
    hover::{Spot, spots},
    html::{DRAWINGS, THEME},
};
use crate::{
    base::{Budget, Source, Span, limits, one_line},
    checker::format::{Certificate, Program, Proof},
    front::imp::print,
    ir,
    logic::Terms,
    report::Report,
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
    /// A file for Coq with the semantics of IMP, the program, and a proof of its triple.
    Coq,
}

/// What a view is of, beside the proof.
pub struct Context<'a> {
    pub source: &'a Source,
    pub report: &'a Report,
    pub strict: bool,
    pub budget: Budget,
}

impl Context<'_> {
    /// "sum.imp: refuted (the program is wrong)"
    fn heading(&self) -> String {
        self.with_verdict(self.source.name())
    }

    /// What to call a piece, with its verdict.
    fn title(&self, program: &ir::Program) -> Option<String> {
        title(program).map(|title| self.with_verdict(&title))
    }

    fn with_verdict(&self, name: &str) -> String {
        one_line(&format!("{name}: {} ({})", self.report.verdict, self.report.summary))
    }

    fn code(&self, span: Span) -> String {
        print::canonical(&self.source.text()[span.range()])
    }

    pub fn outline(&self, evidence: &Evidence, terms: &mut Terms) -> Result<Outline, String> {
        Outline::new(self, evidence, terms).ok_or_else(|| {
            format!("the outline passes the limit of {} symbols", limits::OUTLINE_NODES)
        })
    }
}

/// What the views need of one procedure, lemma or program.
#[derive(Default)]
pub struct Piece {
    outline: Option<Outline>,
    conditions: String,
    kat: String,
    smt: String,
    /// The equation and its bisimulation, as HTML.
    drawn: String,
}

/// What to call a piece, if the file has several.
fn title(program: &ir::Program) -> Option<String> {
    (!program.procedures.is_empty()).then(|| {
        program.own_procedure().map_or("the program".into(), |own| own.title().replace('`', ""))
    })
}

/// With `draws`, it has what a drawing needs too.
pub fn piece(
    (view, draws): (View, bool),
    context: &Context,
    evidence: &mut Evidence,
    terms: &mut Terms,
) -> Result<Piece, String> {
    let (source, mut piece) = (context.source, Piece::default());
    if matches!(view, View::Outline | View::Tree | View::Latex | View::Html) {
        piece.outline = Some(context.outline(evidence, terms)?);
    }
    if matches!(view, View::Conditions | View::Html) {
        piece.conditions = match evidence {
            Evidence::Proof(proof) => conditions::list(context, proof, terms),
            Evidence::Schema(..) => {
                "There are no side conditions: the program is wholly abstract.\n".into()
            }
        };
    }
    if matches!(view, View::Kat | View::Html) {
        piece.kat = equation::file(source, evidence, terms);
    }
    if view == View::Html || view == View::Kat && draws {
        piece.drawn =
            html::equation(&piece.kat, &equation::picture(source, evidence, terms, context.budget));
    }
    if view == View::Smt {
        piece.smt = match evidence {
            Evidence::Proof(proof) => conditions::script(source, proof, terms),
            Evidence::Schema(..) => {
                let name = one_line(source.name());
                format!("; {name} is wholly abstract, so it has no side conditions.\n")
            }
        };
    }
    Ok(piece)
}

/// The text of a view. If it `draws` and the view has a drawing, that too, as HTML.
pub fn show(
    (view, draws): (View, bool),
    context: &Context,
    mut pieces: Vec<Piece>,
) -> (String, Option<String>) {
    let outlines: Vec<Outline> =
        pieces.iter_mut().filter_map(|piece| piece.outline.take()).collect();
    let all = |text: fn(&Piece) -> &str| pieces.iter().map(text).join("\n");
    let drawing = match view {
        View::Tree if draws => Some(html::derivations(
            &outlines,
            &mut derivation::Drawing::new(context.source, tree::PANEL_WIDTH),
        )),
        View::Kat if draws => Some(all(|own| &own.drawn)),
        _ => None,
    };
    let text = match view {
        View::Conditions => all(|piece| &piece.conditions),
        View::Kat => all(|piece| &piece.kat),
        View::Smt => all(|piece| &piece.smt),
        View::Coq => unreachable!("it is made of all the pieces at once"),
        View::Outline => listing::text(context, &outlines),
        View::Tree => tree::text(context, &outlines),
        View::Latex => latex::document(context, &outlines),
        View::Html => {
            html::page(context, &outlines, &all(|own| &own.conditions), &all(|own| &own.drawn))
        }
    };
    (text, drawing)
}

pub fn certificate(source: &Source, pieces: Vec<(Proof, Program)>) -> Certificate {
    let (proofs, programs): (_, Vec<Program>) = pieces.into_iter().unzip();
    let mut whole = Program::default();
    for Program { legend, conditions } in programs {
        whole.legend.extend(legend);
        whole.conditions.extend(conditions);
    }
    Certificate::new(source.name(), proofs, Some(whole))
}
