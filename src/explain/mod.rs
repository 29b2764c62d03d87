//! Views of the proof that the verifier used.

mod conditions;
mod skeleton;

use crate::{syntax::Source, verify::Proof};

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

pub fn show(view: View, source: &Source, proof: &mut Proof) -> String {
    match view {
        View::Conditions => conditions::list(source, proof),
        View::Kat => skeleton::kat_file(source, proof),
        View::Smt => conditions::script(source, proof),
    }
}

/// Users' text, made safe for a comment that ends with its line.
fn one_line(text: &str) -> String {
    text.chars().map(|c| if c.is_control() || c.is_whitespace() { ' ' } else { c }).collect()
}
