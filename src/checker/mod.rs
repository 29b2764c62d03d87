//! The certificate checker. It searches for nothing, and uses no other part of this crate.

pub mod format;
mod formulas;
mod print;
mod rules;
mod simulation;
mod terms;
#[cfg(test)]
mod tests;

use serde::Deserialize;

use self::format::{Certificate, FORMAT, Proof, Term, VERSION};
pub use self::rules::check as check_but_refutations;

/// The error says which step is wrong.
pub type Checked<T> = Result<T, String>;

/// What a proof shows, as the lines of a `.kat` file.
pub type Statement = Vec<String>;

pub enum Unreadable {
    /// It is no certificate, or one from a later version.
    Foreign(String),
    Damaged(String),
}

pub fn read(text: &str) -> Result<Certificate, Unreadable> {
    #[derive(Deserialize)]
    struct Header {
        format: String,
        version: u64,
    }

    match serde_json::from_str(text) {
        Ok(Header { format, version: VERSION }) if format == FORMAT => {}
        Ok(Header { format, version }) if format == FORMAT => {
            return Err(Unreadable::Foreign(format!(
                "the certificate has version {version}, and this hoarekat reads version {VERSION}"
            )));
        }
        Ok(_) => return Err(Unreadable::Foreign("this is not a hoarekat certificate".into())),
        Err(error) => {
            return Err(Unreadable::Foreign(format!(
                "this is not a whole hoarekat certificate: {error}"
            )));
        }
    }
    let mut certificate: Certificate =
        serde_json::from_str(text).map_err(|error| Unreadable::Damaged(error.to_string()))?;
    if certificate.digest() != certificate.sha256 {
        return Err(Unreadable::Damaged(
            "it was altered: its SHA-256 digest does not match".into(),
        ));
    }
    if certificate.proofs.is_empty() {
        return Err(Unreadable::Damaged("it holds no proof".into()));
    }
    Ok(certificate)
}

pub fn check(proof: &Proof) -> Checked<Statement> {
    let mut refutations = proof.refutations.iter();
    let mut refute = |clauses: Vec<_>| {
        refutations.next().is_some_and(|steps| formulas::is_refutation(&clauses, steps))
    };
    let terms = rules::check(proof, &mut refute)?;
    if refutations.next().is_some() {
        return Err("a refutation is left over".into());
    }

    // A name such as `a + b`, or one for both a test and an action, would make the text mislead.
    let (mut tests, mut actions, mut seen) =
        (Vec::new(), Vec::new(), rustc_hash::FxHashSet::default());
    for term in &proof.terms {
        let (Term::Test(name) | Term::Action(name)) = term else { continue };
        if !is_name(name) || !seen.insert(name) {
            return Err(format!("{name:?} is no name, or names two things"));
        }
        if matches!(term, Term::Test(_)) { &mut tests } else { &mut actions }.push(name.as_str());
    }
    let declarations =
        [("tests", tests), ("actions", actions)].into_iter().filter(|(_, names)| !names.is_empty());
    let mut lines: Statement =
        declarations.map(|(keyword, names)| format!("{keyword} {}", names.join(" "))).collect();
    lines.extend(
        proof.hypotheses.iter().map(|&hypothesis| format!("assume {}", terms.show(hypothesis))),
    );
    lines.push(format!("check {}", terms.show(proof.claim)));
    Ok(lines)
}

fn is_name(name: &str) -> bool {
    let inner = |c: char| {
        c.is_alphanumeric() || c == '_' || unicode_normalization::char::is_combining_mark(c)
    };
    name.starts_with(|c: char| c.is_alphabetic() || c == '_') && name.chars().all(inner)
}
