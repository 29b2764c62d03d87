//! The `check-proof` command's job: the checker's result as a report.

use super::Decision;
use crate::{
    base::{Kind, Source, Verdict, count, one_line},
    checker::{
        self, Unreadable,
        format::{Certificate, Condition},
    },
    front::kat,
    report::Report,
};

/// The view is what was proved, as a `.kat` file, or if `smt` the side conditions.
pub fn check_proof(source: &Source, smt: bool) -> Decision {
    let invalid = |why: String| Report::new(source.name(), Verdict::Invalid, one_line(&why)).into();
    let certificate = match checker::read(source.text()) {
        Ok(certificate) => certificate,
        Err(Unreadable::Foreign(why)) => return Report::refused(source, Kind::Syntax, why).into(),
        Err(Unreadable::Damaged(why)) => return invalid(why),
    };
    let Certificate { file, mut proofs, program, .. } = certificate;
    let checked = match checker::statements(&mut proofs, kat::reads_back) {
        Ok(checked) => checked,
        Err(why) => return invalid(why),
    };
    let mut statements = String::new();
    for (proof, statement) in proofs.iter().zip(checked) {
        let place = if proof.line == 0 { String::new() } else { format!(", line {}", proof.line) };
        statements += &format!("// From {}{place}\n", one_line(&file));
        for (name, meaning) in program.iter().flat_map(|program| &program.legend) {
            statements += &format!("// {:>5}  {}\n", one_line(name), one_line(meaning));
        }
        statements += &(statement + "\n\n");
    }
    let conditions = || program.iter().flat_map(|program| &program.conditions);
    let query =
        |each: &Condition| format!("; {}\n{}(reset)\n\n", one_line(&each.purpose), each.smt);
    let mut report =
        Report::new(source.name(), Verdict::Valid, count(proofs.len(), "proof") + " checked");
    if program.is_some() {
        report.summary = "the proof of the control flow is checked".into();
        report.notes.push(format!(
            "that leaves {} to a solver: `--smt` prints them, and each must be `unsat`",
            count(conditions().count(), "side condition")
        ));
    }
    Decision {
        report,
        view: Some(if smt { conditions().map(query).collect() } else { statements }),
    }
}
