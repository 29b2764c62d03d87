//! Comparing two programs, by the cheapest means first.
//!
//! `learn` compares their traces with EQUIVKAT and hypotheses from z3. `align` runs them side by
//! side with inferred relations. In between, `testing` and `bounded` look for an input to blame.

mod align;
mod bounded;
mod difference;
mod inline;
mod learn;
mod pair;
mod partners;
mod product;
mod schedule;
mod side;
mod testing;
mod traces;

use std::time::Duration;

use self::{
    align::{Alignment, Obstacle},
    learn::Traces,
    pair::Pair,
    testing::Difference,
};
use crate::{
    base::{
        Finding, Kind, Options, Source, Span, Verdict, count,
        limits::{self, Deadline},
        list,
    },
    front::imp::typing,
    infer::Reasoner,
    logic::{Term, Terms},
    report::Report,
    smt::Prover,
    verify,
};

/// Hypotheses from z3 before aligning the loops is the quicker way.
const MOST_LESSONS: usize = 12;
const LEARNING: Duration = Duration::from_millis(800);

/// One way to settle a pair whose traces differ.
enum Stage {
    /// With invariants that may be rich, or must be plain.
    Align(bool),
    /// To this many steps from guard to guard.
    Solve(usize),
    Test,
}

/// Each stage, with the most seconds that it gets. None gets more than half of what is left, but
/// the last.
const STAGES: [(Stage, f64); 6] = [
    (Stage::Align(false), f64::MAX),
    (Stage::Solve(3), 0.1),
    (Stage::Align(true), 1.5),
    (Stage::Test, f64::MAX),
    (Stage::Solve(usize::MAX), 1.5),
    (Stage::Align(true), f64::MAX),
];

/// A report lists this many reasons, each cut after this many characters.
const MOST_REASONS: usize = 8;
const LONGEST_REASON: usize = 240;

/// `source` is the two files, [joined](Source::join).
pub fn equiv(source: &Source, options: &Options, deadline: Deadline) -> Report {
    let mut prover = Prover::default();
    let (typed, second) = match typing::read_pair(source) {
        Ok(read) => read,
        Err(errors) => return Report::rejected(source, errors),
    };
    let typing::Typed { program, mut terms, mut warnings } =
        match verify::admit(source, typed, &mut prover, options.timeout, deadline) {
            Ok(typed) => typed,
            Err(report) => return *report,
        };
    let programs = [program, second];
    let (programs, obstacle) = match inline::inline(programs.clone(), &mut terms) {
        Ok(inlined) => (inlined, None),
        Err(obstacle) => (programs, Some(obstacle)),
    };
    let pair = match Pair::new(programs, options) {
        Ok(pair) => pair,
        Err(error) => return Report::rejected(source, vec![*error]),
    };
    let mut job = Job { source, pair: &pair, options, prover, deadline, has_inputs: false };
    let mut report = match obstacle {
        Some(obstacle) => job.unknown(obstacle),
        None => job.compare(&mut terms),
    };

    warnings.retain(|warning| warning.kind != Kind::NoClaim);
    if report.verdict == Verdict::Equivalent {
        warnings.extend(job.vacuity(&mut terms));
        for (_, file) in source.parts().into_iter().filter(|_| !pair.programs[0].is_abstract()) {
            let note = || {
                format!(
                    "{} is read with the declarations of both files, and means something else alone",
                    file.name()
                )
            };
            report.notes.extend(pair.read_alone(file).is_none().then(note));
        }
        if pair.observed.is_empty() && !pair.programs[0].is_abstract() {
            report
                .notes
                .push("no variable is observed, so only ending and failing were compared".into());
        }
    }
    report.notes.extend(pair.programs[0].note_on_arrays());
    report.with_findings(source, Vec::new(), warnings)
}

struct Job<'a> {
    source: &'a Source,
    pair: &'a Pair,
    options: &'a Options,
    prover: Prover,
    deadline: Deadline,
    /// Whether some input is known to meet both preconditions.
    has_inputs: bool,
}

impl Job<'_> {
    fn compare(&mut self, terms: &mut Terms) -> Report {
        let Job { source, pair, deadline, .. } = *self;
        if let Some(span) = pair.choice() {
            return self.unknown(Obstacle {
                doubt: "a program that makes choices has no one outcome to compare".into(),
                loops: vec![span],
            });
        }
        let is_abstract = pair.programs[0].is_abstract();
        let mut traces = Traces::new(pair, terms);
        let string = match traces.compare(if is_abstract { deadline } else { deadline.share(8) }) {
            Ok(None) => return self.by_traces(traces),
            Ok(Some(found)) if traces.letters.is_propositional() => {
                let doubt = "the trace that tells them apart may break an `assume`, and then does not count".into();
                return difference::of_trace(pair, &traces.letters, found, source, deadline)
                    .unwrap_or_else(|| self.unknown(Obstacle { doubt, loops: Vec::new() }));
            }
            Ok(Some((_, string))) => Some(string),
            Err(exhausted) if is_abstract => {
                return Report::new(
                    source.name(),
                    Verdict::Unknown,
                    exhausted.reason(self.options.timeout),
                );
            }
            Err(_) => None,
        };
        match pair.test(testing::GLANCE, traces.letters.terms, deadline.share(4)) {
            Ok(found) => return self.different(found, traces.letters.terms),
            Err(admitted) => self.has_inputs = admitted,
        }
        let (lessons, time) = if is_abstract {
            (usize::MAX, deadline.share(2))
        } else {
            (MOST_LESSONS, deadline.share(4).within(LEARNING))
        };
        if (traces.share_actions || is_abstract)
            && string.is_some_and(|string| traces.learn(string, lessons, &mut self.prover, time))
        {
            return self.by_traces(traces);
        }
        if is_abstract {
            let doubt = "the traces differ, and where there are abstract actions or tests nothing else is compared".into();
            return match pair.test(testing::SEARCH, terms, deadline.share(2)) {
                Ok(found) => self.different(found, terms),
                Err(_) => self.unknown(Obstacle { doubt, loops: Vec::new() }),
            };
        }
        self.by_alignment(terms)
    }

    fn by_alignment(&mut self, terms: &mut Terms) -> Report {
        let Job { source, pair, deadline, .. } = *self;
        let describe = |span: Span| {
            let (_, part, offset) = source.part_at(span.start);
            format!(
                "{}:{}",
                part.name().rsplit(['/', '\\']).next().unwrap_or_default(),
                part.line(offset)
            )
        };
        let mut reasoner = Reasoner::new(terms, &mut self.prover, deadline.share(2));
        let Ok(mut alignment) = Alignment::new(pair, &mut reasoner) else {
            return Report::new(
                source.name(),
                Verdict::Unknown,
                limits::out_of_time(self.options.timeout),
            );
        };
        let (mut obstacle, mut is_hopeless) = (Obstacle::default(), false);
        for (number, (stage, seconds)) in (1..).zip(STAGES) {
            let share = deadline.left().mul_f64(if number == STAGES.len() { 0.95 } else { 0.5 });
            reasoner.deadline =
                deadline.within(Duration::from_secs_f64(seconds.min(share.as_secs_f64())));
            let found = match stage {
                Stage::Align(_) if is_hopeless => None,
                Stage::Align(rich) => {
                    let Err(latest) = alignment.prove(rich, &describe, &mut reasoner) else {
                        return equivalent(source, alignment.summary().into(), alignment.reasons);
                    };
                    if reasoner.deadline.passed() {
                        obstacle.doubt = format!(
                            "{} in the search for a relation between the loops",
                            limits::out_of_time(self.options.timeout)
                        );
                    } else {
                        (obstacle, is_hopeless) = (latest, rich);
                    }
                    None
                }
                Stage::Solve(depth) => bounded::search(pair, depth, &mut reasoner).ok().flatten(),
                Stage::Test => pair.test(testing::SEARCH, reasoner.terms, reasoner.deadline).ok(),
            };
            if let Some(found) = found {
                return self.different(found, terms);
            }
        }
        let mut report = self.unknown(obstacle);
        report.notes.push("no input was found on which they differ".into());
        report
    }

    fn by_traces(&mut self, mut traces: Traces) -> Report {
        if !traces.agree_if_actions_fail(self.pair, &mut self.prover, self.deadline) {
            let doubt = "they are equivalent if no abstract action can fail, but in runs that never end they may do different ones";
            return self.unknown(Obstacle { doubt: doubt.into(), loops: Vec::new() });
        }
        let mut reasons = traces.lessons(self.source);
        let axioms = (traces.axioms > 0).then(|| count(traces.axioms, "axiom"));
        let given = axioms
            .into_iter()
            .chain((!reasons.is_empty()).then(|| count(reasons.len(), "fact") + " from z3"));
        let given: Vec<String> = given
            .chain((traces.frames > 0).then(|| "which tests the assignments leave alone".into()))
            .collect();
        reasons.sort_by_key(String::len);
        let summary = if given.is_empty() {
            "by KAT alone".into()
        } else {
            format!("by KAT, given {}", list(given))
        };
        equivalent(self.source, summary, reasons)
    }

    fn different(&self, found: Difference, terms: &Terms) -> Report {
        let found = self.pair.shrunk(found, terms, self.deadline.share(2));
        let finding = difference::of_runs(self.pair, &found, self.source, terms, self.deadline);
        Report::new(self.source.name(), Verdict::Different, "an input tells them apart")
            .with_findings(self.source, vec![finding], Vec::new())
    }

    fn unknown(&self, Obstacle { doubt, loops }: Obstacle) -> Report {
        let finding = loops.split_last().map(|(&last, others)| {
            let finding = Finding::failure(Verdict::Unknown, Kind::Difference, last, &doubt)
                .label("the comparison got as far as this");
            others.iter().fold(finding, |finding, &other| finding.related(other, "and this"))
        });
        Report::new(self.source.name(), Verdict::Unknown, doubt).with_findings(
            self.source,
            Vec::from_iter(finding),
            Vec::new(),
        )
    }

    fn vacuity(&mut self, terms: &mut Terms) -> Option<Finding> {
        let span = self
            .pair
            .programs
            .iter()
            .rev()
            .find_map(|program| program.precondition)
            .filter(|_| !self.has_inputs)?
            .span;
        let assumptions = self.pair.assumptions(terms);
        let mut reasoner = Reasoner::new(
            terms,
            &mut self.prover,
            self.deadline.within(Duration::from_millis(100)),
        );
        let warning = Finding::warning(
            Kind::Vacuous,
            span,
            "no input meets the preconditions, so there is nothing to compare",
        );
        reasoner.proves(&assumptions, Term::FALSE).then_some(warning)
    }
}

fn equivalent(source: &Source, summary: String, mut reasons: Vec<String>) -> Report {
    if reasons.len() > MOST_REASONS {
        let more = format!("and {} more", reasons.len() + 1 - MOST_REASONS);
        reasons.splice(MOST_REASONS - 1.., [more]);
    }
    for reason in &mut reasons {
        if let Some((cut, _)) = reason.char_indices().nth(LONGEST_REASON) {
            reason.replace_range(cut.., "...");
        }
    }
    Report { notes: reasons, ..Report::new(source.name(), Verdict::Equivalent, summary) }
}
