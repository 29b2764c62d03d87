//! For each loop without a measure, finds one or a run that never leaves the loop. A measure is then
//! proved like a written one.

use std::{collections::BTreeMap, rc::Rc};

use super::{Verifier, snapshots};
use crate::{
    base::{Finding, Kind, Span, Verdict, show_state, tuning},
    infer::{
        self, Endless,
        loops::{Inference, Stage},
        ranking::Measure,
    },
    ir::{ClaimId, Keyword, Layout, Loop, Notation, Program},
    logic::{Printer, Term, Terms},
    refute::{Search, Tests},
    vc::Reasoner,
};

pub fn words(measure: &[Term], terms: &Terms) -> String {
    Vec::from_iter(measure.iter().map(|&component| Printer::source(terms, component))).join(", ")
}

pub struct Measured {
    pub program: Rc<Program>,
    /// For the measures that work.
    pub inferred: Vec<Finding>,
    /// For a loop that has been proved not to end. No loop is then given a measure that does not work.
    pub endless: Option<Finding>,
}

/// By loop, a measure that works, or else the likeliest.
#[derive(Clone)]
struct Guesses(BTreeMap<ClaimId, Result<Measure, Measure>>);

impl Guesses {
    fn are_found(&self) -> bool {
        self.0.values().all(Result::is_ok)
    }

    /// Tries the loops that have no measure yet, with the invariants of one more stage.
    fn improve(
        &mut self,
        inference: &mut Inference,
        (stage, with_cases): (Option<Stage>, bool),
        loops: &[&Loop],
        reasoner: &mut Reasoner,
    ) {
        if self.are_found()
            || stage.is_some_and(|own| {
                inference.advance(own, &mut reasoner.within(tuning::STAGE)).is_err()
            })
        {
            return;
        }
        for (at, parts) in loops.iter().enumerate() {
            if let Some(measure) = self.0.get_mut(&parts.entry).filter(|own| own.is_err()) {
                *measure =
                    inference.measure(at, with_cases, &mut reasoner.within(tuning::STAGE / 2));
            }
        }
    }

    fn applied(&self, program: &Program, terms: &mut Terms) -> Rc<Program> {
        let worded = |(&entry, Ok(own) | Err(own)): (&ClaimId, &Result<Measure, Measure>)| {
            (entry, (own.clone(), words(own, terms)))
        };
        let (chosen, mut measured) =
            (BTreeMap::from_iter(self.0.iter().map(worded)), program.clone());
        measured.guess_measures(|entry| chosen.get(&entry).cloned(), terms);
        measured.into()
    }
}

impl Verifier<'_> {
    /// With `--total`, gives every loop a measure.
    pub fn measure_loops(&mut self, program: Rc<Program>) -> Measured {
        let loops = if self.options.total { program.loops() } else { Vec::new() };
        let open =
            loops.iter().filter(|own| own.measure(&program).is_none() && own.range.is_none());
        let mut guesses = Guesses(open.map(|own| (own.entry, Err(vec![Term::ZERO]))).collect());
        let inference = (!guesses.are_found())
            .then(|| Inference::new(&program, &loops, false, &mut self.reasoner()));
        let Some(mut inference) = inference.flatten() else {
            return self.measured(&program, &guesses, None);
        };
        // A measure that needs no more than is written is the best, unless nothing is.
        let is_free = self.options.infers() && loops.iter().all(|parts| parts.is_bare());
        for stage in [None, Some(Stage::Plain)].into_iter().skip(usize::from(is_free)) {
            guesses.improve(&mut inference, (stage, false), &loops, &mut self.wary());
        }
        if guesses.are_found() || self.repeats(&program, &guesses) {
            return self.measured(&program, &guesses, None);
        }
        if let Some(endless) =
            infer::endless_run(&program, &mut self.reasoner().within(tuning::RECURRENCE))
                .filter(|own| guesses.0.contains_key(&own.recurrence.entry))
        {
            guesses.0.retain(|&entry, own| own.is_ok() && entry != endless.recurrence.entry);
            return self.measured(&program, &guesses, Some(endless));
        }
        if let Some(measured) = self.with_snapshots(&program, &guesses) {
            return measured;
        }
        for stage in [None, Some(Stage::Phases), Some(Stage::Wide)] {
            guesses.improve(&mut inference, (stage, true), &loops, &mut self.wary());
        }
        self.measured(&program, &guesses, None)
    }

    fn wary(&mut self) -> Reasoner<'_> {
        let mut reasoner = self.reasoner();
        reasoner.is_wary = true;
        reasoner
    }

    /// Whether a test run comes back to a state. That is the better evidence, since it can be replayed.
    fn repeats(&mut self, program: &Program, guesses: &Guesses) -> bool {
        let measured = guesses.applied(program, self.terms);
        let falls = Vec::from_iter(
            measured
                .loops()
                .iter()
                .filter(|own| guesses.0.contains_key(&own.entry))
                .filter_map(|own| own.measure(&measured)),
        );
        let mut search = Search::for_claims(measured, self.terms);
        search.aim_at(falls.iter().map(|&own| (own, 0)));
        search.test(Tests::Few, self.terms, self.budget);
        falls.into_iter().any(|own| search.shows((own, 0)))
    }

    /// Tries again with names for what the inner loops start from, so that their invariants can say
    /// what they have done in all.
    fn with_snapshots(&mut self, program: &Program, guesses: &Guesses) -> Option<Measured> {
        self.options.infers().then_some(())?;
        let is_open = |parts: &Loop| guesses.0.get(&parts.entry).is_some_and(Result::is_err);
        let program = snapshots::added(program, is_open, self.source, self.terms)?;
        let (loops, mut guesses) = (program.loops(), guesses.clone());
        let mut inference = Inference::new(&program, &loops, false, &mut self.reasoner())?;
        for step in [(Some(Stage::Plain), false), (Some(Stage::Phases), false), (None, true)] {
            guesses.improve(&mut inference, step, &loops, &mut self.wary());
        }
        guesses.are_found().then(|| self.measured(&program, &guesses, None))
    }

    fn measured(
        &mut self,
        program: &Rc<Program>,
        guesses: &Guesses,
        endless: Option<Endless>,
    ) -> Measured {
        let finding = |parts: &Loop| {
            let text = words(guesses.0.get(&parts.entry)?.as_ref().ok()?, self.terms);
            let Layout { copies, notation, opening, .. } = &parts.layout;
            let is_clause = parts.guard.keyword == Keyword::While && *notation == Notation::Clause;
            let last = copies.last().filter(|own| is_clause && self.is_clause(**own));
            let place = last.map_or(*opening, |last| last.end);
            let clause = if *notation == Notation::Label {
                format!("{{bd: {text}}} ")
            } else {
                format!(" decreases {text}")
            };
            Some(self.inferred_measure(parts.guard.span, place, &text, clause))
        };
        Measured {
            inferred: program.loops().into_iter().filter_map(finding).collect(),
            endless: endless.map(|own| never_ends(program, own)),
            program: if guesses.0.is_empty() {
                program.clone()
            } else {
                guesses.applied(program, self.terms)
            },
        }
    }

    pub fn inferred_measure(
        &self,
        span: Span,
        place: usize,
        text: &str,
        clause: String,
    ) -> Finding {
        let finding =
            Finding::warning(Kind::Inferred, span, format!("inferred the measure `{text}`"));
        finding
            .titled_fix("Insert the measure", Span::new(place, place), clause)
            .located(self.source)
    }
}

fn never_ends(program: &Program, Endless { inputs, rules, recurrence }: Endless) -> Finding {
    let (inputs, label) = (inputs.show(program), recurrence.remark());
    let finding = Finding::failure(
        Verdict::Refuted,
        Kind::Termination,
        recurrence.span,
        "this loop may never end",
    );
    let mut finding = rules
        .into_iter()
        .fold(finding.label(label), |finding, (span, rule)| finding.related(span, rule));
    if !inputs.is_empty() {
        finding = finding.note(format!("the run starts with {}", show_state(&inputs)));
    }
    finding.procedure = program.own_procedure().map(|own| own.name.clone());
    (finding.inputs, finding.recurrent_set) = (Some(inputs), Some(recurrence.set));
    finding.note("it is proved that each iteration from there leads to another such state")
}
