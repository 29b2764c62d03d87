//! The `kat` command's job: a report for each `check` of a file.

mod drawing;
mod proof;
mod table;
mod witness;

use std::{collections::BTreeMap, sync::mpsc};

pub use self::proof::check_proof;
use crate::{
    base::{Budget, Finding, Kind, Options, Reason, Source, Verdict, count, tuning},
    checker::format::{Certificate, Proof},
    front::{
        self,
        kat::{Check, File},
    },
    kat::{Answer, Engine, Exhausted, Extras, Names, Question, Settings},
    report::Report,
};

/// Each side of a claim is cut after about this many bytes in a report.
const LONGEST_SIDE: usize = 200;

/// What the command line can ask for beyond the answers.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Request {
    /// More names of tests.
    pub tests: Vec<String>,
    /// Whether the text may be a claim without its `check`.
    pub bare: bool,
    pub engine: Engine,
    pub trace: bool,
    pub dot: bool,
    pub relations: bool,
    pub certificate: bool,
}

pub struct Decision {
    pub report: Report,
    /// The trace or the drawing.
    pub view: Option<String>,
}

impl From<Report> for Decision {
    fn from(report: Report) -> Self {
        Decision { report, view: None }
    }
}

/// Nothing if nothing was proved, and otherwise the certificate or the reason why there is none.
pub type Certified = Option<Result<Certificate, String>>;

/// A decision for each `check`, or one error for the file. The certificate covers those that hold.
pub fn decide(source: &Source, request: Request, options: &Options) -> (Vec<Decision>, Certified) {
    // Results come out one by one, so that a check which overruns cannot take the others with it.
    let (sender, results) = mpsc::channel();
    let ended = super::guarded(source, options, move |source, options, budget| {
        let send = |at: usize, outcome: Outcome| _ = sender.send((at, outcome));
        match front::kat::parse(source, &request.tests, request.bare) {
            Ok(file) => {
                Job { source, file: &file, request: &request, options }.check_all(budget, send)
            }
            Err(errors) => send(0, Report::rejected(source, errors).into()),
        }
    });
    let mut outcomes = BTreeMap::from_iter(results.try_iter());
    if let Err(reason) = ended {
        let aborted = Report::aborted(source, reason, options);
        outcomes.entry(0).or_insert(aborted.clone().into());
        for Outcome { decision: Decision { report, .. }, .. } in outcomes.values_mut() {
            if report.reason == Some(Reason::Effort) {
                (report.reason, report.summary) = (aborted.reason, aborted.summary.clone());
            }
        }
    }
    let (decisions, proofs): (Vec<Decision>, Vec<_>) =
        outcomes.into_values().map(|own| (own.decision, own.proof)).unzip();
    let proofs: Vec<_> = proofs.into_iter().flatten().collect();
    let certify = |proofs| Certificate::new(source.name(), proofs, None);
    let certificate = (!proofs.is_empty()).then(|| Result::from_iter(proofs).map(certify));
    (decisions, certificate)
}

struct Job<'a> {
    source: &'a Source,
    file: &'a File,
    request: &'a Request,
    options: &'a Options,
}

struct Outcome {
    decision: Decision,
    proof: Option<Result<Proof, String>>,
}

impl From<Report> for Outcome {
    fn from(report: Report) -> Self {
        Outcome { decision: report.into(), proof: None }
    }
}

impl Job<'_> {
    fn check_all(&self, budget: Budget, send: impl Fn(usize, Outcome)) {
        let checks = &self.file.checks;
        // Until its turn comes, each stands as one that had no effort.
        (0..checks.len()).for_each(|at| send(at, self.check(at, Budget::of(0))));
        budget.take_turns(checks.len(), tuning::PIECE, |at, turn| {
            let outcome = self.check(at, turn);
            let is_open = outcome.decision.report.reason == Some(Reason::Effort)
                || matches!(outcome.proof, Some(Err(_)));
            // What an earlier turn has shown stays.
            if !budget.is_spent() || outcome.decision.report.reason != Some(Reason::Effort) {
                send(at, outcome);
            }
            !(is_open && turn.is_spent())
        });
    }

    fn check(&self, at: usize, budget: Budget) -> Outcome {
        let check = &self.file.checks[at];
        let Job { source, request, .. } = *self;
        let (forest, hypotheses) = (&self.file.forest, &self.file.hypotheses(check));
        let (line, mut extras) = (source.line(check.span.start), Extras::default());
        let explore = request.trace || request.dot;
        let settings = Settings { engine: request.engine, explore, certify: request.certificate };
        let question = Question { forest, hypotheses, claim: &check.claim, settings, budget };
        let refusal = self.refusal(check, &question);
        let answer = match refusal.is_some() || budget.is_spent() {
            true => Err(Exhausted::Effort),
            false => question.answer(&mut extras),
        };

        let given = match hypotheses.len() {
            0 => String::new(),
            1 => ", given 1 hypothesis".into(),
            many => format!(", given {many} hypotheses"),
        };
        let report = |verdict, summary: String| Report::new(source.name(), verdict, summary);
        let mut drawing = None;
        let mut report = match (&answer, refusal) {
            (_, Some(refusal)) => Report::rejected(source, vec![refusal]),
            _ if Budget::is_late() => Report::aborted(source, Reason::Time, self.options),
            (Ok(Answer::Holds), _) => {
                report(Verdict::Holds, format!("by {}{given}", request.engine.name()))
            }
            (Ok(Answer::Follows(lemmas)), _) => report(
                Verdict::Holds,
                format!("by closure under the equations, in {}{given}", count(*lemmas, "lemma")),
            ),
            (Ok(Answer::Fails(countermodel)), _) => {
                drawing = (request.dot && request.relations)
                    .then(|| drawing::model(countermodel, forest));
                witness::report(source.name(), countermodel, &question, request.relations)
            }
            (Ok(Answer::Open), _) => {
                let summary =
                    "the bounded closure found no proof and the bounded search no countermodel";
                let note = "equations between actions are undecidable in general; try assuming a step on the way, and checking that apart";
                Report {
                    notes: vec![note.into()],
                    ..Report::unknown(source, Reason::Incomplete, summary)
                }
            }
            (Err(exhausted), _) => {
                Report::unknown(source, exhausted.reason(), exhausted.words(self.options.timeout))
            }
        };
        if at == 0 {
            report = report.with_findings(source, Vec::new(), self.file.warnings.clone());
        }
        if extras.is_vacuous {
            let message = "the hypotheses give `1 = 0`, so every claim holds";
            let warning = Finding::warning(Kind::Vacuous, check.span, message);
            report = report.with_findings(source, Vec::new(), vec![warning]);
        }
        let claim = forest.print(&check.claim, LONGEST_SIDE);
        let view = drawing.or_else(|| match extras.exploration.as_ref()? {
            exploration if request.dot => Some(drawing::bisimulation(exploration, &claim)),
            exploration => Some(table::table(exploration)),
        });
        let excuse =
            |why: Exhausted| format!("for line {line}, {}", why.words(self.options.timeout));
        let proof = extras.proof.map(|made| made.map(|own| Proof { line, ..own }).map_err(excuse));
        let report = Report { line: Some(line), claim: Some(claim), ..report };
        Outcome { decision: Decision { report, view }, proof }
    }

    /// The error if the engine is for regular expressions, and this is none.
    fn refusal(&self, check: &Check, question: &Question) -> Option<Finding> {
        let engine = self.request.engine;
        if engine.takes_tests() {
            return None;
        }
        let Question { forest, hypotheses, claim, .. } = *question;
        let name = forest.test(*forest.tests_in(hypotheses.iter().chain([claim])).first()?);
        let message = format!("{} takes no tests, and `{name}` is one", engine.name());
        let error = Finding::error(Kind::Type, check.span, message);
        Some(error.hint("use `--engine derivatives`, or the default"))
    }
}
