//! What the verifier found, as the results of an outline's implications.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use crate::{
    base::{Finding, Kind, Verdict, one_line},
    ir::{PartId, Program},
    report::Report,
    smt::Outcome,
    vc::Judged,
    verify::purpose,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Validity {
    #[default]
    Valid,
    Unknown,
    Invalid,
}

impl Validity {
    pub fn of(judged: &Judged) -> Self {
        match judged.outcome {
            Outcome::Proved => Validity::Valid,
            Outcome::Unknown(_) => Validity::Unknown,
            Outcome::Counterexample(_) => Validity::Invalid,
        }
    }

    pub fn word(self) -> &'static str {
        match self {
            Validity::Valid => "valid",
            Validity::Unknown => "UNKNOWN",
            Validity::Invalid => "NOT VALID",
        }
    }
}

#[derive(Clone, Default)]
pub struct SideCondition {
    pub validity: Validity,
    reasons: BTreeSet<String>,
}

impl SideCondition {
    pub(super) fn unworded() -> Self {
        let reason = "the verifier proved this step, but the facts that it kept could not be written down here";
        SideCondition { validity: Validity::Unknown, reasons: [reason.into()].into() }
    }

    pub(super) fn reported(failure: &Finding) -> Self {
        let Finding { message, label, kind, verdict, .. } = failure;
        let mut reason = format!("{message} (line {}: {label}", failure.line());
        if matches!(kind, Kind::Stability | Kind::Guarantee | Kind::Rely) {
            for cause in &failure.related {
                reason += &format!("; line {}: {}", cause.place.line, cause.text);
            }
        }
        let validity =
            if *verdict == Some(Verdict::Unknown) { Validity::Unknown } else { Validity::Invalid };
        SideCondition { validity, reasons: [one_line(&(reason + ")"))].into() }
    }

    pub(super) fn add(&mut self, other: &SideCondition) {
        self.validity = self.validity.max(other.validity);
        self.reasons.extend(other.reasons.iter().cloned());
    }

    /// What to say at a step that does not hold, a line for each reason.
    pub fn remarks(&self) -> impl Iterator<Item = String> {
        let mark = if self.validity == Validity::Invalid { "FAILS" } else { "UNKNOWN" };
        self.reasons.iter().map(move |reason| format!("{mark}: {reason}"))
    }
}

/// The parts of claims that were not proved.
pub type Failures = BTreeMap<PartId, SideCondition>;

/// The report adds the words, and the runs that refute what z3 left open.
pub fn failures(report: &Report, program: &Program, judged: &[Judged]) -> Failures {
    let mut findings: FxHashMap<_, SideCondition> = FxHashMap::default();
    for finding in &report.failures {
        let reported = SideCondition::reported(finding);
        findings.entry((finding.span(), finding.kind)).or_default().add(&reported);
    }
    let mut failures = Failures::new();
    for judged in judged.iter().filter(|judged| !judged.is_proved()) {
        let (part, validity) = (judged.condition.part, Validity::of(judged));
        let kinds = [part, program.origin(part)].map(|(claim, _)| program.claim(claim).kind);
        let reported =
            kinds.iter().find_map(|&own| findings.get(&(program.part(part).span, own.into())));
        let reasons = [format!("could not prove {}", purpose(kinds[0]))].into();
        let unreported = SideCondition { validity, reasons };
        failures.entry(part).or_default().add(reported.unwrap_or(&unreported));
    }
    failures
}
