//! Comparing two programs, by the cheapest means first.
//!
//! `learn` compares their traces with EQUIVKAT and hypotheses from z3. `align` runs them side by
//! side with inferred relations. In between, the search for failing runs looks for an input to blame.

mod align;
mod alone;
mod choices;
mod cover;
mod difference;
mod edges;
mod functions;
mod inline;
mod learn;
mod pair;
mod partners;
mod plan;
mod product;
mod recursion;
mod relations;
mod schedule;
mod side;
mod summary;
mod traces;

use self::{
    align::{Alignment, Detail, Obstacle},
    learn::Traces,
    pair::{Fault, Pair},
    schedule::Strategy,
};
use crate::{
    base::{
        Budget, Finding, Kind, Options, Reason, Source, Span, Verdict, Work, count, list, tuning,
    },
    front::llvm::Lowered,
    infer::{self, Recurrence},
    interp::Ending,
    ir::Program,
    logic::{Term, Terms},
    refute::{Search, Tests, Witness},
    report::Report,
    smt::Prover,
    vc::{Reasoner, runs::Exit},
};

/// Hypotheses from z3 before aligning the loops is the quicker way.
const MOST_LEMMAS: usize = 12;
/// A report lists this many reasons, each cut after this many characters.
const MOST_REASONS: usize = 8;
const LONGEST_REASON: usize = 240;

/// One way to settle a pair whose traces differ.
#[derive(Clone, Copy)]
enum Stage {
    Align(Strategy, Detail),
    /// To this depth.
    Unroll(usize, Work),
    Test(Tests),
    /// That a side which outlasts the other never ends.
    Recur,
}

/// An alignment that runs out of effort has a longer turn after the others.
const STAGES: [Stage; 14] = [
    Stage::Align(Strategy::Planned, Detail::Plain),
    Stage::Test(Tests::Usual),
    Stage::Recur,
    Stage::Align(Strategy::Learnt, Detail::Plain),
    Stage::Unroll(2, tuning::SHALLOW_UNROLLING),
    Stage::Align(Strategy::Planned, Detail::Rich),
    Stage::Align(Strategy::Learnt, Detail::Rich),
    Stage::Align(Strategy::Unwound, Detail::Plain),
    Stage::Test(Tests::Many),
    Stage::Recur,
    Stage::Align(Strategy::Planned, Detail::Inferred),
    Stage::Align(Strategy::Learnt, Detail::Inferred),
    Stage::Unroll(usize::MAX, tuning::UNROLLING),
    Stage::Recur,
];

/// `source` is the two files, [joined](Source::join). Their functions must have been admitted.
pub fn equiv(
    source: &Source,
    programs: [Program; 2],
    options: &Options,
    reasoner: Reasoner,
) -> Report {
    let Reasoner { terms, prover, budget, .. } = reasoner;
    let (mut programs, obstacle) = match inline::inline(&programs, &mut |_, _, _, _| None, terms) {
        Ok(inlined) => (inlined, None),
        Err(obstacle) => (programs, Some(obstacle)),
    };
    choices::settle(&mut programs, &mut Reasoner::new(terms, prover, budget));
    let pair = match Pair::new(programs, options) {
        Ok(pair) => pair,
        Err(error) => return Report::rejected(source, vec![*error]),
    };
    let mut job = Job {
        source,
        pair: &pair,
        options,
        prover,
        budget,
        search: Search::new(&pair, terms),
        is_searched: true,
    };
    let mut report = match obstacle {
        Some(obstacle) if pair.programs.iter().all(|own| recursion::can_run(own, terms)) => {
            job.by_recursion(obstacle, terms)
        }
        _ => obstacle.or(pair.choice()).map_or_else(|| job.compare(terms), Err),
    }
    .unwrap_or_else(|own| job.unknown(own));
    if report.verdict.exit_code() == 0 {
        report = report.with_findings(source, Vec::new(), Vec::from_iter(job.vacuity(terms)));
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
    report
}

/// Whether one LLVM function refines another. The two are lowered once for proofs, and once for runs
/// unless those could not be trusted to show a difference.
pub fn refine(
    source: &Source,
    (proof, runs): (Lowered, Result<Lowered, String>),
    options: &Options,
    reasoner: Reasoner,
) -> Report {
    let Reasoner { terms, prover, budget, .. } = reasoner;
    let (proof, runs) = (Pair::of_functions(proof), runs.map(Pair::of_functions));
    let pair = runs.as_ref().unwrap_or(&proof);
    let mut job = Job {
        source,
        pair,
        options,
        prover,
        budget,
        search: Search::new(pair, terms),
        is_searched: runs.is_ok(),
    };
    let mut report =
        job.by_alignment(&proof, &STAGES, terms).unwrap_or_else(|own| job.unknown(own));
    report.notes.extend(
        runs.as_ref()
            .err()
            .filter(|_| report.verdict == Verdict::Unknown)
            .map(|why| format!("no difference was looked for, since {why}")),
    );
    report
}

struct Job<'a> {
    source: &'a Source,
    /// The one whose runs show differences.
    pair: &'a Pair,
    is_searched: bool,
    options: &'a Options,
    prover: &'a mut Prover,
    budget: Budget,
    search: Search<&'a Pair>,
}

impl Job<'_> {
    fn compare(&mut self, terms: &mut Terms) -> Result<Report, Obstacle> {
        let Job { source, pair, budget, .. } = *self;
        let is_abstract = pair.programs[0].is_abstract();
        let mut traces = Traces::new(pair, terms);
        let (lemmas, turn) = if is_abstract {
            (usize::MAX, budget)
        } else {
            (MOST_LEMMAS, budget.within(2 * tuning::LEARNING))
        };
        let are_alike = match traces.compare(turn) {
            Ok(None) => true,
            Ok(Some(found)) if traces.letters.is_propositional() => {
                let doubt = "the trace that tells them apart may break an `assume`, and then does not count";
                return difference::of_trace(pair, &traces.letters, found, source, budget)
                    .ok_or(doubt.into());
            }
            Ok(Some((_, string))) => {
                self.search.test(
                    if is_abstract { Tests::Usual } else { Tests::Few },
                    traces.letters.terms,
                    budget,
                );
                let turn = if is_abstract {
                    budget.within(2 * tuning::STAGE)
                } else {
                    turn.within(tuning::LEARNING)
                };
                !self.search.is_settled()
                    && (traces.share_actions || is_abstract)
                    && traces.learn(string, lemmas, self.prover, turn)
            }
            Err(exhausted) if is_abstract => {
                return Err(Obstacle {
                    reason: exhausted.reason(),
                    ..exhausted.words(self.options.timeout).as_str().into()
                });
            }
            Err(_) => false,
        };
        let mut doubt = "the traces differ, and where there are abstract actions or tests nothing else is compared";
        if are_alike {
            let turn = if is_abstract { budget } else { budget.within(tuning::LEARNING) };
            if !traces.agree_with(Exit::Broken, pair, self.prover, turn) {
                doubt = "they are equivalent if no abstract action can fail, but in runs that never end they may do different ones";
            } else if !traces.agree_with(Exit::Excluded, pair, self.prover, turn) {
                doubt = "one may break an `assume` where the other does not, or never ends";
            } else {
                return Ok(self.by_traces(traces));
            }
        } else if is_abstract {
            self.search.test(Tests::Many, terms, budget);
        }
        match self.difference(terms) {
            Some(report) => Ok(report),
            None if is_abstract => Err(doubt.into()),
            None => self.by_alignment(pair, &STAGES, terms),
        }
    }

    fn by_recursion(&mut self, obstacle: Obstacle, terms: &mut Terms) -> Result<Report, Obstacle> {
        let Job { pair, options, budget, .. } = *self;
        self.search.test(Tests::Few, terms, budget);
        if let Some(report) = self.difference(terms) {
            return Ok(report);
        }
        let stages = [STAGES[0], Stage::Align(Strategy::Learnt, Detail::Plain)];
        let mut agree =
            |own: &Pair, terms: &mut Terms| self.by_alignment(own, &stages, terms).is_ok();
        if recursion::coupled(&pair.programs, options, terms)
            .is_some_and(|pairs| pairs.iter().all(|own| agree(own, terms)))
        {
            return Ok(
                self.proved("by matching the recursive calls one for one".into(), Vec::new())
            );
        }
        let functions = recursion::as_functions(
            &pair.programs,
            &mut Reasoner::new(terms, self.prover, budget.within(tuning::STAGE)),
        );
        match functions.and_then(|own| Pair::new(own, options).ok()) {
            Some(functions) => {
                let mut report = self.by_alignment(&functions, &STAGES, terms)?;
                report.notes.extend((report.verdict.exit_code() == 0).then(|| {
                    "each recursive procedure was shown to end, and read as a function".into()
                }));
                Ok(report)
            }
            None => {
                self.search.test(Tests::Usual, terms, budget);
                self.search.test(Tests::Many, terms, budget);
                self.difference(terms).ok_or(obstacle)
            }
        }
    }

    fn by_alignment(
        &mut self,
        pair: &Pair,
        stages: &[Stage],
        terms: &mut Terms,
    ) -> Result<Report, Obstacle> {
        let Job { source, budget, .. } = *self;
        let describe = |span: Span| {
            let (_, part, offset) = source.part_at(span.start);
            format!(
                "{}:{}",
                part.name().rsplit(['/', '\\']).next().unwrap_or_default(),
                part.line(offset)
            )
        };
        let mut obstacle = Obstacle::from("");
        let Ok(mut alignment) =
            Alignment::new(pair, &mut Reasoner::new(terms, self.prover, budget))
        else {
            return Err(obstacle);
        };
        let mut stages = stages.to_vec();
        for allowance in budget.turns(tuning::STAGE) {
            for stage in std::mem::take(&mut stages) {
                match stage {
                    Stage::Align(strategy, _) if !alignment.suits(strategy) => {}
                    Stage::Align(_, Detail::Inferred)
                        if !alignment.infer(&mut Reasoner::new(
                            terms,
                            self.prover,
                            budget.within(allowance),
                        )) => {}
                    Stage::Align(strategy, detail) => {
                        let mut reasoner =
                            Reasoner::new(terms, self.prover, budget.within(allowance));
                        match alignment.prove((strategy, detail), &describe, &mut reasoner) {
                            Ok(()) => {
                                return Ok(
                                    self.proved(alignment.summary().into(), alignment.reasons)
                                );
                            }
                            Err(_) if reasoner.budget.is_spent() => stages.push(stage),
                            Err(_)
                                if strategy != Strategy::Planned
                                    && (pair.interface.is_some()
                                        || strategy == Strategy::Unwound)
                                    && !obstacle.doubt.is_empty() => {}
                            Err(latest) => obstacle = latest,
                        }
                    }

                    _ if !self.is_searched => {}
                    Stage::Recur => {
                        if let Some(report) = self.endless(terms) {
                            return Ok(report);
                        }
                    }
                    Stage::Unroll(depth, allowance) => self
                        .search
                        .unroll(depth, Reasoner::new(terms, self.prover, budget.within(allowance))),
                    Stage::Test(tests) => self.search.test(tests, terms, budget),
                }
                if let Some(report) = self.difference(terms) {
                    return Ok(report);
                }
            }
            if stages.is_empty() {
                break;
            }
        }
        Err(obstacle)
    }

    fn by_traces(&self, mut traces: Traces) -> Report {
        let mut reasons = traces.lemmas(self.source);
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
        self.proved(summary, reasons)
    }

    fn difference(&mut self, terms: &Terms) -> Option<Report> {
        let found = self
            .search
            .is_settled()
            .then(|| self.search.shrunk(Fault::Difference, terms, Budget::UNLIMITED))?;
        let report = self.different(&found, None, terms);
        // One that cannot be replayed leaves the search open.
        self.search.found.remove(&Fault::Difference);
        report
    }

    fn endless(&mut self, terms: &mut Terms) -> Option<Report> {
        let found = self.search.found.remove(&Fault::Outlasting)?;
        let program = &self.pair.programs
            [found.runs.iter().position(|own| own.ending == Ending::OutOfSteps)?];
        recursion::recursive(program).is_empty().then_some(())?;
        let mut reasoner = Reasoner::new(terms, self.prover, self.budget.within(2 * tuning::GOAL));
        let recurrence = infer::never_ends(program, &found.inputs, &mut reasoner)?;
        self.different(&found, Some(&recurrence), terms)
    }

    fn different(
        &self,
        found: &Witness,
        endless: Option<&Recurrence>,
        terms: &Terms,
    ) -> Option<Report> {
        let finding = match &self.pair.interface {
            Some(interface) => functions::difference(
                self.pair,
                interface,
                found,
                endless,
                (self.source, self.options),
                terms,
            )?,
            None => difference::of_runs(self.pair, found, endless, self.source, terms),
        };
        let report =
            Report::new(self.source.name(), Verdict::Different, "an input tells them apart");
        Some(report.with_findings(self.source, vec![finding], Vec::new()))
    }

    fn unknown(&self, Obstacle { mut reason, mut doubt, loops }: Obstacle) -> Report {
        let mut notes = Vec::new();
        if reason == Reason::Incomplete && self.budget.is_spent() {
            notes.extend(
                (!doubt.is_empty()).then(|| format!("an earlier attempt ended so: {doubt}")),
            );
            reason = if Budget::is_late() { Reason::Time } else { Reason::Effort };
            doubt = reason.words(self.options.timeout);
        }
        let finding = loops.split_last().map(|(&last, others)| {
            let finding = Finding::unknown(reason, Kind::Difference, last, &doubt)
                .label("the comparison got as far as this");
            others.iter().fold(finding, |finding, &other| finding.related(other, "and this"))
        });
        let mut report = Report::unknown(self.source, reason, doubt);
        let was_tested = !self.search.admitted.is_empty() && !self.pair.programs[0].is_abstract();
        report.notes.extend(notes);
        report.notes.extend(was_tested.then(|| "no input was found on which they differ".into()));
        report.with_findings(self.source, Vec::from_iter(finding), Vec::new())
    }

    fn vacuity(&mut self, terms: &mut Terms) -> Option<Finding> {
        let given = self.pair.programs.iter().rev().find_map(|program| program.precondition);
        let span = given.filter(|_| self.search.admitted.is_empty())?.span;
        let assumptions = self.pair.assumptions(terms).into_iter().collect();
        let mut reasoner = Reasoner::new(terms, self.prover, self.budget.within(tuning::GLANCE));
        let message = "no input meets the preconditions, so there is nothing to compare";
        reasoner
            .proves(&assumptions, Term::FALSE)
            .then(|| Finding::warning(Kind::Vacuous, span, message))
    }

    fn proved(&self, summary: String, mut reasons: Vec<String>) -> Report {
        if reasons.len() > MOST_REASONS {
            let more = format!("and {} more", reasons.len() + 1 - MOST_REASONS);
            reasons.splice(MOST_REASONS - 1.., [more]);
        }
        for reason in &mut reasons {
            if let Some((cut, _)) = reason.char_indices().nth(LONGEST_REASON) {
                reason.replace_range(cut.., "...");
            }
        }
        let verdict = if self.pair.refines { Verdict::Refines } else { Verdict::Equivalent };
        Report { notes: reasons, ..Report::new(self.source.name(), verdict, summary) }
    }
}
