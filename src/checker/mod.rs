//! The certificate checker. It searches for nothing, and uses no other part of this crate.

pub mod format;
mod formulas;
mod print;
mod rules;
mod simulation;
mod statement;
mod terms;
#[cfg(test)]
mod tests;

use serde::Deserialize;

pub use self::rules::check as check_but_refutations;
use self::{
    format::{Certificate, FORMAT, Proof, VERSION},
    statement::Names,
    terms::Terms,
};

/// The error says which step is wrong.
pub type Checked<T> = Result<T, String>;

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

    let foreign = |why: &str| Err(Unreadable::Foreign(why.into()));
    let damaged = |why: &str| Err(Unreadable::Damaged(why.into()));
    match serde_json::from_str(text) {
        Ok(Header { format, version: VERSION }) if format == FORMAT => {}
        Ok(Header { format, version }) if format == FORMAT => {
            return foreign(&format!(
                "the certificate has version {version}, and this hoarekat reads version {VERSION}"
            ));
        }
        Ok(_) => return foreign("this is not a hoarekat certificate"),
        Err(error) => {
            return foreign(&format!("this is not a whole hoarekat certificate: {error}"));
        }
    }
    let mut certificate: Certificate =
        serde_json::from_str(text).map_err(|error| Unreadable::Damaged(error.to_string()))?;
    if certificate.digest() != certificate.sha256 {
        return damaged("it was altered: its SHA-256 digest does not match");
    }
    if certificate.proofs.is_empty() { damaged("it holds no proof") } else { Ok(certificate) }
}

pub fn check(proof: &Proof) -> Checked<Terms> {
    let mut refutations = proof.refutations.iter();
    let mut refute = |clauses: Vec<_>| {
        refutations.next().is_some_and(|steps| formulas::is_refutation(&clauses, steps))
    };
    let terms = rules::check(proof, &mut refute)?;
    if refutations.next().is_some() {
        return Err("a refutation is left over".into());
    }
    Ok(terms)
}

/// Checks each proof and says what it shows, in texts that together are one `.kat` file. `is_name`
/// tells whether a word reads back there as itself.
pub fn statements(proofs: &mut [Proof], is_name: fn(&str) -> bool) -> Checked<Vec<String>> {
    let (mut names, is_alone) = (Names::new(proofs, is_name), proofs.len() == 1);
    let state = |(number, proof): (usize, &mut Proof)| {
        let declarations = names.declare(&mut proof.terms);
        let stated = check(proof).and_then(|terms| names.state(proof, &terms, is_alone));
        Ok(declarations + &stated.map_err(|why| format!("proof {number} is wrong: {why}"))?)
    };
    (1..).zip(proofs).map(state).collect()
}
