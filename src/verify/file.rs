//! A file is verified piece by piece: its lemmas and procedures in order, and then its program.

use super::{Evidence, Schema, load, schematic, unit::Verifier};
use crate::{
    base::{Finding, Kind, Options, Source, Verdict, count, limits::Deadline, list},
    front::imp::typing::Typed,
    ir::{Atomic, Concurrent, Par, Program, Statement},
    logic::Terms,
    report::{Report, Unit},
    smt::Prover,
};

/// Verifies `source`, and lets `view` look at the proof of each piece, with the report on that.
pub fn verify<T>(
    source: &Source,
    options: &Options,
    deadline: Deadline,
    mut view: impl FnMut(&Report, Evidence) -> T,
) -> (Report, Vec<T>) {
    let mut prover = Prover::default();
    let Typed { mut program, mut terms, warnings } =
        match load(source, &mut prover, options.timeout, deadline) {
            Ok(typed) => typed,
            Err(report) => return (*report, Vec::new()),
        };
    let mut verifier =
        Verifier { source, options, prover: &mut prover, deadline: deadline.share(2) };
    let guessed = verifier.measure_recursion(&mut program, &mut terms);
    let has_program = !program.body.is_empty() || program.procedures.is_empty();
    let mut pieces: Vec<Option<usize>> = (0..program.procedures.len()).map(Some).collect();
    pieces.extend(has_program.then_some(None));

    let (mut reports, mut views) = (Vec::new(), Vec::new());
    for (done, &piece) in pieces.iter().enumerate() {
        // A hard piece leaves half of the time to the others.
        verifier.deadline = deadline.share((pieces.len() - done).min(2));
        let own = piece.map_or(&program, |unit| &program.procedures[unit].program);
        if let Some(refusal) = beyond_total(source, own).filter(|_| options.total) {
            reports.push(refusal);
            continue;
        }
        let (report, shown) = match piece {
            Some(unit) if program.procedures[unit].is_lemma => {
                verifier.lemma(&program.unit(unit), &mut terms, &mut view)
            }
            Some(unit) => verifier.verify(&program.unit(unit), &mut terms, &mut view),
            None => verifier.program(&program, &mut terms, &mut view),
        };
        reports.push(report);
        views.extend(shown);
    }
    let mut report = combined(source, options, &program, pieces.into_iter().zip(reports).collect());
    // That it ends is a claim.
    let is_apt = |warning: &Finding| !options.total || warning.kind != Kind::NoClaim;
    report
        .warnings
        .extend(warnings.into_iter().filter(is_apt).map(|warning| warning.located(source)));
    report.inferred.extend(guessed);
    [&mut report.warnings, &mut report.inferred]
        .into_iter()
        .for_each(|list| list.sort_by_key(Finding::span));
    let units = program.procedures.iter().map(|own| &own.program).chain([&program]);
    report.notes.extend(units.into_iter().find_map(Program::note_on_arrays));
    report.correctness = Some(options.correctness().into());
    (report, views)
}

impl Verifier<'_> {
    fn program<T>(
        &mut self,
        program: &Program,
        terms: &mut Terms,
        view: impl FnOnce(&Report, Evidence) -> T,
    ) -> (Report, Option<T>) {
        let Verifier { source, options, deadline, .. } = *self;
        if !options.total
            && schematic::applies(program, options.strict)
            && let Some(mut schema) = Schema::new(program, terms)
        {
            let report = schema.decide(source, options.timeout, deadline);
            let shown = view(&report, Evidence::Schema(&mut schema));
            return (report, Some(shown));
        }
        self.verify(program, terms, view)
    }
}

/// The report on a program that `--total` cannot take.
fn beyond_total(source: &Source, program: &Program) -> Option<Report> {
    let (span, message) =
        program.statements().into_iter().find_map(|statement| match statement {
            Statement::Act(action) if program.action(*action).stands_for.is_some() => Some((
                program.action(*action).span,
                "an abstract action stands for any statement, so it may never end",
            )),
            Statement::Concurrent(
                Concurrent::Par(Par { span, .. }) | Concurrent::Atomic(Atomic { span, .. }),
            ) => Some((*span, "`--total` is not supported for parallel programs")),
            _ => None,
        })?;
    let finding = Finding::failure(Verdict::Unknown, Kind::Termination, span, message)
        .hint("leave out `--total`");
    Some(Report::new(source.name(), Verdict::Unknown, message).with_findings(
        source,
        vec![finding],
        Vec::new(),
    ))
}

/// A piece may rest on the contracts of all others, so only all of them together are a proof.
fn combined(
    source: &Source,
    options: &Options,
    program: &Program,
    mut pieces: Vec<(Option<usize>, Report)>,
) -> Report {
    if program.procedures.is_empty()
        && let Some((_, only)) = pieces.pop()
    {
        return only;
    }
    let title = |piece: Option<usize>| {
        piece.map_or("the program".into(), |unit| program.procedures[unit].title())
    };
    let worst = pieces.iter().rev().max_by_key(|(_, report)| report.verdict.rank());
    let (verdict, summary) = match worst.filter(|(_, report)| report.verdict != Verdict::Verified) {
        Some((None, report)) => (report.verdict, report.summary.clone()),
        Some((piece, report)) => {
            (report.verdict, format!("in {}, {}", title(*piece), report.summary))
        }
        None => {
            let lemmas = program.procedures.iter().filter(|own| own.is_lemma).count();
            let counts = [(program.procedures.len() - lemmas, "procedure"), (lemmas, "lemma")];
            let proved = counts
                .into_iter()
                .filter(|own| own.0 > 0)
                .map(|(number, noun)| count(number, noun));
            let proved = list(
                proved.chain(pieces.iter().filter(|own| own.0.is_none()).map(|_| title(None))),
            );
            (Verdict::Verified, format!("{} correctness: {proved}", options.correctness()))
        }
    };
    let mut whole = Report::new(source.name(), verdict, summary);
    for (piece, Report { verdict, summary, failures, warnings, inferred, .. }) in pieces {
        let own = piece.map(|unit| &program.procedures[unit]);
        let kind = own.map_or("program", |own| if own.is_lemma { "lemma" } else { "procedure" });
        whole.units.push(Unit {
            kind: kind.into(),
            name: own.map(|own| own.name.clone()),
            verdict,
            summary,
        });
        whole.failures.extend(failures);
        whole.warnings.extend(warnings);
        whole.inferred.extend(inferred);
    }
    whole
}
