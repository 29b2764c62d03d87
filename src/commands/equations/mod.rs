//! The `kat` command's job: a report for each `check` of a file.

mod drawing;
mod proof;
mod table;
mod witness;

pub use self::proof::check_proof;
use crate::{
    base::{Finding, Kind, Options, Source, Verdict, count, limits::Deadline},
    checker::format::{Certificate, Proof},
    front::{
        self,
        kat::{Check, File},
    },
    kat::{Answer, Engine, Exhausted, Extras, Question, Settings},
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
pub fn decide(
    source: &Source,
    request: &Request,
    options: &Options,
    deadline: Deadline,
) -> (Vec<Decision>, Certified) {
    let file = match front::kat::parse(source, &request.tests, request.bare) {
        Ok(file) => file,
        Err(errors) => return (vec![Report::rejected(source, errors).into()], None),
    };
    let job = Job { source, file: &file, request, options };
    // One hard check must not starve the others. Each gets a share, and then what they have left.
    let mut outcomes: Vec<Outcome> = file
        .checks
        .iter()
        .enumerate()
        .map(|(at, check)| job.check(check, deadline.share(file.checks.len() - at)))
        .collect();
    let late: Vec<usize> = (0..outcomes.len() - 1).filter(|&at| outcomes[at].wants_time).collect();
    for (done, &at) in late.iter().enumerate() {
        outcomes[at] = job.check(&file.checks[at], deadline.share(late.len() - done));
    }

    let (mut decisions, proofs): (Vec<Decision>, Vec<_>) =
        outcomes.into_iter().map(|outcome| (outcome.decision, outcome.proof)).unzip();
    decisions[0].report =
        decisions[0].report.clone().with_findings(source, Vec::new(), file.warnings);
    let proofs: Vec<_> = proofs.into_iter().flatten().collect();
    let certificate = (!proofs.is_empty()).then(|| {
        Ok(Certificate::new(
            source.name(),
            proofs.into_iter().collect::<Result<_, String>>()?,
            None,
        ))
    });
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
    wants_time: bool,
}

impl Job<'_> {
    fn check(&self, check: &Check, deadline: Deadline) -> Outcome {
        let Job { source, request, .. } = *self;
        let (forest, hypotheses) = (&self.file.forest, &self.file.hypotheses(check));
        let (line, mut extras) = (source.line(check.span.start), Extras::default());
        let settings = Settings {
            engine: request.engine,
            explore: request.trace || request.dot,
            certify: request.certificate,
        };
        let question = Question { forest, hypotheses, claim: &check.claim, settings, deadline };
        let refusal = self.refusal(check, &question);
        let answer = match refusal.is_some() || deadline.passed() {
            true => Err(Exhausted::Time),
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
                Report { notes: vec![note.into()], ..report(Verdict::Unknown, summary.into()) }
            }
            (Err(exhausted), _) => report(Verdict::Unknown, exhausted.reason(self.options.timeout)),
        };
        if extras.is_vacuous {
            let warning = Finding::warning(
                Kind::Vacuous,
                check.span,
                "the hypotheses give `1 = 0`, so every claim holds",
            );
            report = report.with_findings(source, Vec::new(), vec![warning]);
        }
        let claim = forest.print(&check.claim, LONGEST_SIDE);
        let view = drawing.or_else(|| {
            let exploration = extras.exploration.as_ref()?;
            Some(if request.dot {
                drawing::bisimulation(exploration, &claim)
            } else {
                table::table(exploration)
            })
        });
        Outcome {
            wants_time: report.verdict == Verdict::Unknown
                && matches!(answer, Err(Exhausted::Time))
                || matches!(extras.proof, Some(Err(Exhausted::Time))),
            decision: Decision {
                report: Report { line: Some(line), claim: Some(claim), ..report },
                view,
            },
            proof: extras.proof.map(|made| match made {
                Ok(proof) => Ok(Proof { line, ..proof }),
                Err(exhausted) => {
                    Err(format!("for line {line}, {}", exhausted.reason(self.options.timeout)))
                }
            }),
        }
    }

    /// The error if the engine is for regular expressions, and this is none.
    fn refusal(&self, check: &Check, question: &Question) -> Option<Finding> {
        let engine = self.request.engine;
        if engine.takes_tests() {
            return None;
        }
        let test = question
            .forest
            .tests_in(question.hypotheses.iter().chain([question.claim]))
            .into_iter()
            .next()?;
        let name = &question.forest.tests[test.0 as usize];
        let error = Finding::error(
            Kind::Type,
            check.span,
            format!("{} takes no tests, and `{name}` is one", engine.name()),
        );
        Some(error.hint("use `--engine derivatives`, or the default"))
    }
}
