//! The verifier's proof with its assertions written out. Every view for people is drawn from it.
//!
//! The assertions are the VCGen's weakest preconditions. Where the default reading keeps what is
//! known, the facts that the proof needs of that are added, so the outline stands in the strict one.

mod axioms;
mod calls;
mod facts;
mod forward;
mod kept;
mod names;
mod needs;
mod parallel;
mod rules;

use std::{collections::BTreeSet, ops::Range};

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use self::{forward::Known, names::Names, needs::Need};
use super::Context;
use crate::{
    base::{Finding, Kind, Span, Verdict, limits, one_line},
    front::imp::print,
    ir::{Keyword, Program},
    logic::{Op, Printer, Term, Terms, Tidier},
    smt::Prover,
    vc::Executor,
};

pub struct Outline {
    /// If the file has several pieces: what this one is called, with its verdict.
    pub title: Option<String>,
    /// Functions that name large assertions: each name, and its declaration.
    pub helpers: IndexMap<String, String>,

    pub body: Block,
    assertions: Vec<String>,
}

/// A place between two steps.
#[derive(Clone, Copy)]
pub struct Point(usize);

/// Steps with an assertion before, between and after them. At least one is a statement.
pub struct Block {
    pub start: Point,
    pub steps: Vec<(Step, Point)>,
}

pub enum Step {
    /// The assertion before it implies the one after.
    Implies(Side),
    Simple {
        rule: &'static str,
        code: String,
        span: Option<Span>,
    },
    If {
        guard: Condition,
        arms: [Block; 2],
    },
    Loop(Box<Loop>),
    /// Each branch, after its relies and guarantees.
    Par(Vec<(Vec<String>, Block)>),
}

pub struct Condition {
    pub keyword: Keyword,
    pub text: String,
    pub span: Span,
}

pub struct Loop {
    pub guard: Condition,
    pub invariant: Point,
    /// The conjuncts of the invariant that the default reading keeps without being told.
    pub kept: Option<Point>,
    pub measure: Option<String>,
    /// What the invariant must imply for the guard to have a value.
    pub safety: Option<(Point, Side)>,
    pub body: Block,
}

/// The result for a side condition.
#[derive(Clone, Default)]
pub struct Side {
    pub validity: Validity,
    pub reasons: BTreeSet<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Validity {
    #[default]
    Valid,
    Unknown,
    Invalid,
}

impl Validity {
    pub fn word(self) -> &'static str {
        match self {
            Validity::Valid => "valid",
            Validity::Unknown => "UNKNOWN",
            Validity::Invalid => "NOT VALID",
        }
    }
}

impl Side {
    fn blame(&mut self, failure: &Finding) {
        let is_false = failure.verdict != Some(Verdict::Unknown);
        self.validity =
            self.validity.max(if is_false { Validity::Invalid } else { Validity::Unknown });
        let causes = failure
            .related
            .iter()
            .filter(|_| matches!(failure.kind, Kind::Stability | Kind::Guarantee | Kind::Rely));
        let causes: String =
            causes.map(|cause| format!("; line {}: {}", cause.place.line, cause.text)).collect();
        self.reasons.insert(one_line(&format!(
            "{} (line {}: {}{causes})",
            failure.message,
            failure.line(),
            failure.label
        )));
    }

    fn leave_open(&mut self) {
        self.validity = self.validity.max(Validity::Unknown);
        self.reasons.insert("the verifier proved this step, but the facts that it kept could not be written down here".into());
    }

    /// What to say at a step that does not hold, a line for each reason.
    pub fn remarks(&self) -> impl Iterator<Item = String> {
        let mark = if self.validity == Validity::Invalid { "FAILS" } else { "UNKNOWN" };
        self.reasons.iter().map(move |reason| format!("{mark}: {reason}"))
    }
}

impl Loop {
    /// The words before the body and after it, without the annotations.
    pub fn brackets(&self) -> (String, String) {
        let guard = &self.guard.text;
        match self.guard.keyword {
            Keyword::Until => ("repeat".into(), format!("until {guard}")),
            Keyword::DoWhile => ("do".into(), format!("while {guard} end")),
            _ => (format!("while {guard} do"), "end".into()),
        }
    }
}

impl Block {
    /// Each step, between its two points.
    pub fn triples(&self) -> impl Iterator<Item = (Point, &Step, Point)> {
        let before = std::iter::once(self.start).chain(self.steps.iter().map(|(_, after)| *after));
        before.zip(&self.steps).map(|(before, (step, after))| (before, step, *after))
    }

    /// Drops the implications between an assertion and itself.
    fn drop_repeats(&mut self, assertions: &[String], mut keeps_first: bool) {
        let mut last = self.start;
        self.steps.retain_mut(|(step, after)| {
            let is_repeat =
                !std::mem::take(&mut keeps_first) && assertions[last.0] == assertions[after.0];
            last = *after;
            match step {
                Step::Implies(_) => return !is_repeat,
                Step::Simple { .. } | Step::Par(_) => {}
                Step::If { arms, .. } => {
                    arms.iter_mut().for_each(|arm| arm.drop_repeats(assertions, false))
                }
                Step::Loop(parts) => parts.body.drop_repeats(assertions, false),
            }
            true
        });
    }
}

impl Outline {
    /// `None` if it would pass the limit on the size of a file. With `finds_invariants`, the program
    /// is wholly abstract and its loops have none.
    pub fn new(
        context: &Context,
        program: &Program,
        terms: &mut Terms,
        finds_invariants: bool,
    ) -> Option<Self> {
        if program.lowering.is_some() {
            return Some(parallel::outline(context, program, terms));
        }
        // A repeat of the precondition then forgets that each `old(x)` is `x`.
        let forgets_entry = context.strict && !program.olds.is_empty();
        let mut program = program.clone();
        let mut names = Names::new(&mut program, terms, context.source);
        let saved = calls::save_arguments(&mut program, &mut names, terms);
        let mut executor = Executor::new(&program, terms);
        let mut failures: FxHashMap<_, Vec<usize>> = FxHashMap::default();
        for (index, failure) in context.report.failures.iter().enumerate() {
            failures.entry((failure.span(), failure.kind)).or_default().push(index);
        }
        let mut builder = Builder {
            context,
            program: &program,
            known: Known::new(&mut executor, context.strict),
            executor,
            prover: Prover::default(),
            tidier: Tidier::default(),
            names,
            saved,
            failures,
            finds_invariants,
            points: Vec::new(),
            size: 0,
            measured: 0,
            guessing: 0,
            gaps: 0,
        };
        let mut body = builder.program();
        if builder.is_too_large() {
            return None;
        }
        let Builder { executor: Executor { terms, .. }, points, names, .. } = builder;
        let formulas: Vec<Term> = points.iter().map(|conjuncts| terms.all(conjuncts)).collect();
        let assertions: Vec<String> =
            formulas.iter().map(|&formula| Printer::source(terms, formula)).collect();
        body.drop_repeats(&assertions, forgets_entry);
        Some(Outline {
            title: context.title(&program),
            helpers: names.helpers(terms, &formulas).into_iter().collect(),

            body,
            assertions,
        })
    }

    pub fn points(&self) -> usize {
        self.assertions.len()
    }

    pub fn assertion(&self, point: Point) -> &str {
        &self.assertions[point.0]
    }
}

/// Works from the end of the program to its start.
struct Builder<'a> {
    context: &'a Context<'a>,
    program: &'a Program,
    executor: Executor<'a>,
    prover: Prover,
    tidier: Tidier,
    known: Known,
    names: Names,
    saved: calls::Saved,
    /// The positions of the report's failures, by the claim that they are about.
    failures: FxHashMap<(Span, Kind), Vec<usize>>,
    finds_invariants: bool,
    /// The conjuncts at each point.
    points: Vec<Vec<Term>>,
    /// Of all that has been made, in nodes.
    size: usize,
    /// How many loops with a measure, and how many blocks with guessed assertions, are open.
    measured: usize,
    guessing: usize,
    /// How many steps were left unproved that the verifier did prove.
    gaps: usize,
}

impl Builder<'_> {
    fn is_too_large(&self) -> bool {
        self.size > limits::OUTLINE_NODES
    }

    fn point(&mut self, needs: &[Need]) -> Point {
        self.points.push(Vec::new());
        let point = self.points.len() - 1;
        self.strengthen(point..point + 1, needs);
        Point(point)
    }

    fn strengthen(&mut self, points: Range<usize>, needs: &[Need]) {
        for conjuncts in &mut self.points[points] {
            for formula in needs.iter().map(|need| need.formula) {
                if self.size <= limits::OUTLINE_NODES && !conjuncts.contains(&formula) {
                    self.size += self.executor.terms.size(formula) as usize;
                    conjuncts.push(formula);
                }
            }
        }
    }

    /// A tidy application.
    fn apply(&mut self, op: Op, operands: &[Term]) -> Term {
        let term = self.executor.terms.fold(op, operands);
        self.tidier.tidy(self.executor.terms, term)
    }

    fn code(&self, span: Span) -> String {
        print::canonical(&self.context.source.text()[span.range()])
    }
}
