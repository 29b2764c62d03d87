//! The proof of one program, from its side conditions to its verdict.

use std::time::Duration;

use super::{
    Evidence, invariants,
    settle::{self, Failures},
    vacuity,
    witness::Witnesses,
};
use crate::{
    base::{Finding, Options, Source, Verdict, count, limits::Deadline},
    ir::{Assumption, Keyword, Loop, Program},
    kat::Exhausted,
    logic::Terms,
    report::Report,
    smt::Prover,
    vc::{
        self, Executor, Judge, Judged, Justification, State,
        skeleton::{Equation, Skeleton},
    },
    verify::parallel::{self, Reading},
};

/// The time that a side condition gets before the others have had their turn.
pub const FIRST_TURN: Duration = Duration::from_millis(1_500);

/// All that the verifier did, for a view to print.
pub struct Proof<'a> {
    pub executor: Executor<'a>,
    pub skeleton: Skeleton,
    pub equation: Equation,
    pub judged: Vec<Judged>,
    /// See [`Justification::reached`].
    pub reached: Vec<Option<State>>,
    /// EQUIVKAT's answer.
    pub suffices: Result<bool, Exhausted>,
}

/// A proof after the first turn at its side conditions.
pub struct Draft<'a> {
    pub executor: Executor<'a>,
    pub judged: Vec<Judged>,
    skeleton: Skeleton,
    assumptions: Vec<(Assumption, State)>,
    reached: Vec<Option<State>>,
}

impl Draft<'_> {
    pub fn is_proved(&self) -> bool {
        self.judged.iter().all(Judged::is_proved)
    }
}

pub struct Verifier<'v> {
    pub source: &'v Source,
    pub options: &'v Options,
    pub prover: &'v mut Prover,
    pub deadline: Deadline,
}

impl Verifier<'_> {
    /// With `hasty`, the conditions after the first that fails are left out.
    pub fn draft<'a>(
        &mut self,
        program: &'a Program,
        terms: &'a mut Terms,
        hasty: bool,
    ) -> Option<Draft<'a>> {
        let mut executor = Executor::new(program, terms);
        let (skeleton, Justification { conditions, assumptions, reached }) =
            vc::side_conditions(&mut executor, self.options.strict)?;
        let (mut judge, mut judged) = (Judge::new(&mut executor, self.prover), Vec::new());
        for condition in conditions {
            judged.push(judge.judge(condition, self.deadline.share(2).within(FIRST_TURN)));
            if hasty && judged.last().is_some_and(|last| !last.is_proved()) {
                break;
            }
        }
        Some(Draft { executor, judged, skeleton, assumptions, reached })
    }

    /// For a parallel program, the sequential one that is proved in its place.
    pub fn lowered(&self, program: &Program, terms: &mut Terms) -> Option<Program> {
        let reading = if self.options.strict {
            Reading::Strict
        } else {
            Reading::Default { infers: self.options.infer }
        };
        program.is_concurrent().then(|| parallel::lower(program, reading, terms).0)
    }

    pub fn verify<T>(
        &mut self,
        program: &Program,
        terms: &mut Terms,

        view: impl FnOnce(&Report, Evidence) -> T,
    ) -> (Report, Option<T>) {
        let lowered = self.lowered(program, terms);
        let program = lowered.as_ref().unwrap_or(program);
        let measured = self.measure_loops(program, terms);
        let (program, measures) =
            measured.as_ref().map_or((program, &[][..]), |(program, found)| (program, found));
        let mut bare = program.loops();
        let is_open = |parts: &&Loop| match parts.guard.keyword {
            Keyword::Environment => !self.options.strict,
            _ => parts.is_bare() && self.options.infers(),
        };
        bare.retain(is_open);
        let (annotated, mut inferred, mut search);
        (inferred, search) = (Vec::new(), None);
        let mut draft = self.draft(program, terms, !bare.is_empty());
        if !bare.is_empty() && draft.as_ref().is_some_and(|draft| !draft.is_proved()) {
            drop(draft);
            let mut witnesses = Witnesses::new(program, terms);
            let lacks_invariant =
                bare.iter().any(|parts| parts.guard.keyword != Keyword::Environment);
            let time = if lacks_invariant { Duration::MAX } else { invariants::BRIEFLY };
            let proposal = self.propose(program, &bare, terms, &mut witnesses, time);
            annotated = proposal.applied(program, terms);
            inferred = proposal.findings(self.source, terms);
            search = Some(witnesses.found);
            draft = self.draft(&annotated, terms, false);
        }
        let Some(mut draft) = draft else {
            let summary = "a hypothesis does not fit its rule; please report this bug";
            return (Report::new(self.source.name(), Verdict::Unknown, summary), None);
        };
        let mut equation = draft.skeleton.equation(draft.executor.program);
        let suffices = equation.holds(self.deadline);
        let failures = settle::settle(self, &mut draft, search);
        let Draft { mut executor, judged, skeleton, assumptions, reached } = draft;
        let warnings =
            vacuity::warnings(&mut executor, self.prover, &assumptions, &judged, self.deadline);

        let mut proof = Proof { executor, skeleton, equation, judged, reached, suffices };
        let (verdict, summary) = proof.conclusion(&failures, self.options);
        let mut report = Report::new(self.source.name(), verdict, summary).with_findings(
            self.source,
            failures.findings,
            warnings,
        );
        report.inferred = [&inferred, measures].concat();
        report.inferred.sort_by_key(Finding::span);

        let shown = view(&report, Evidence::Proof(&mut proof));
        (report, Some(shown))
    }
}

impl Proof<'_> {
    /// The one place that says `verified` of a program with variables.
    fn conclusion(&self, failures: &Failures, options: &Options) -> (Verdict, String) {
        let own = self.executor.program.own_procedure();
        let worst = failures
            .findings
            .iter()
            .filter_map(|failure| Some((failure.verdict?, failure)))
            .max_by_key(|(verdict, _)| verdict.rank());
        let (verdict, summary) = match (worst, self.suffices) {
            (Some((Verdict::Refuted, _)), _) if failures.program_is_wrong => (
                Verdict::Refuted,
                own.map_or("the program is wrong", |own| {
                    if own.is_lemma { "the lemma is false" } else { "the procedure is wrong" }
                }),
            ),
            (Some((Verdict::Refuted, _)), _) => (Verdict::Refuted, "a run breaks an annotation"),
            (Some((Verdict::Unproved, _)), _) => {
                (Verdict::Unproved, "the proof has a gap, but no failing run was found")
            }
            (Some((_, failure)), _) => (Verdict::Unknown, failure.label.as_str()),
            (None, Ok(true)) if self.judged.iter().all(Judged::is_proved) => {
                let conditions = count(self.judged.len(), "side condition");
                (
                    Verdict::Verified,
                    &*match own {
                        Some(own) if own.is_lemma => format!("{conditions} by z3"),
                        _ => format!(
                            "{} correctness: control flow by EQUIVKAT, {conditions} by z3",
                            options.correctness()
                        ),
                    },
                )
            }
            (None, Ok(_)) => {
                (Verdict::Unknown, "the hypotheses do not suffice; please report this bug")
            }
            (None, Err(exhausted)) => (Verdict::Unknown, &*exhausted.reason(options.timeout)),
        };
        (verdict, summary.into())
    }
}
