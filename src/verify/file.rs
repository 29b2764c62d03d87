//! The pieces of a file take turns, and their reports become one.

use std::collections::BTreeMap;

use super::{Piece, Verifier};
use crate::{
    base::{Finding, Kind, Options, Reason, Source, Verdict, count, list, tuning},
    ir::{Atomic, Concurrent, Par, Program, Statement},
    logic::Standing,
    report::{Report, Unit},
    vc::Reasoner,
};

/// The functions of `program` must have been admitted.
pub fn verify(
    source: &Source,
    mut program: Program,
    options: &Options,
    reasoner: Reasoner,
) -> (Report, Vec<Piece>) {
    let Reasoner { terms, prover, budget, .. } = reasoner;
    let mut verifier = Verifier { source, options, terms, prover, budget };
    let guessed = verifier.measure_recursion(&mut program);
    let has_program = !program.body.is_empty() || program.procedures.is_empty();
    let (pieces, is_cut) =
        verifier.pieces(&program, program.procedures.len() + usize::from(has_program));
    let mut report = combined(source, options, &program, &pieces);
    if is_cut && report.verdict == Verdict::Unproved {
        report = report.cut_short(options);
    }
    report.inferred.extend(guessed);
    report.inferred.sort_by_key(Finding::span);
    let units = program.procedures.iter().map(|own| &own.program).chain([&program]);
    report.notes.extend(units.into_iter().find_map(Program::note_on_arrays));
    (report, pieces)
}

impl Verifier<'_> {
    /// Also says whether a larger budget might have changed any.
    fn pieces(&mut self, program: &Program, count: usize) -> (Vec<Piece>, bool) {
        let (prelude, budget) = (self.terms.lemmas.len(), self.budget);
        // By number: the results, and the lemmas, which have a statement once proved.
        let (mut pieces, mut lemmas) = (BTreeMap::<usize, Piece>::new(), BTreeMap::new());
        let open = budget.take_turns(count, tuning::PIECE, |at, turn| {
            if budget.is_spent() && pieces.contains_key(&at) {
                return false;
            }
            self.terms.lemmas.truncate(prelude);
            self.terms.lemmas.extend(lemmas.range(..at).filter_map(|(_, own)| Option::clone(own)));
            let lemma = program.procedures.get(at).filter(|own| own.is_lemma);
            let own =
                if at < program.procedures.len() { program.unit(at) } else { program.clone() };
            let mut piece = self.under(turn, |this| this.piece(own));
            let is_proved = piece.report.verdict == Verdict::Verified;
            let may_gain = turn.is_spent() || lemmas.range(..at).any(|own| own.1.is_none());
            if !is_proved && may_gain {
                piece.report = piece.report.cut_short(self.options);
            }
            match lemma.filter(|_| is_proved || may_gain) {
                Some(own) => lemmas.insert(
                    at,
                    is_proved.then(|| own.statement(None, Standing::Proved, self.terms)),
                ),
                None => lemmas.remove(&at),
            };
            let was_refuted =
                pieces.get(&at).is_some_and(|own| own.report.verdict == Verdict::Refuted);
            if !(was_refuted && budget.is_spent()) {
                pieces.insert(at, piece);
            }
            is_proved || !may_gain
        });
        self.terms.lemmas.truncate(prelude);
        self.terms.lemmas.extend(lemmas.into_values().flatten());
        (pieces.into_values().collect(), !open.is_empty())
    }

    fn piece(&mut self, program: Program) -> Piece {
        if let Some(refusal) = beyond_total(self.source, &program).filter(|_| self.options.total) {
            return refusal.into();
        }
        let program = std::rc::Rc::new(program);
        match program.own_procedure() {
            Some(own) if own.is_lemma => self.lemma(&program, own),
            None => self.decide(&program).unwrap_or_else(|| self.verify(program)),
            _ => self.verify(program),
        }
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
    let finding = Finding::unknown(Reason::Unsupported, Kind::Termination, span, message)
        .hint("leave out `--total`");
    Some(Report::unknown(source, Reason::Unsupported, message).with_findings(
        source,
        vec![finding],
        Vec::new(),
    ))
}

/// A piece may rest on the contracts of all others, so only all of them together are a proof.
fn combined(source: &Source, options: &Options, program: &Program, pieces: &[Piece]) -> Report {
    if let ([only], []) = (pieces, &program.procedures[..]) {
        return only.report.clone();
    }
    let numbers = (0..).map(|at| (at < program.procedures.len()).then_some(at));
    let pieces = Vec::from_iter(numbers.zip(pieces.iter().map(|piece| piece.report.clone())));
    let title = |piece: Option<usize>| {
        piece.map_or("the program".into(), |unit| program.procedures[unit].title())
    };
    let worst = pieces.iter().rev().max_by_key(|(_, report)| report.verdict.rank());
    let reason = worst.and_then(|own| own.1.reason);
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
    let mut whole = Report { reason, ..Report::new(source.name(), verdict, summary) };
    for (piece, Report { verdict, reason, summary, failures, warnings, inferred, .. }) in pieces {
        let own = piece.map(|unit| &program.procedures[unit]);
        let kind = own.map_or("program", |own| if own.is_lemma { "lemma" } else { "procedure" });
        whole.units.push(Unit {
            kind: kind.into(),
            name: own.map(|own| own.name.clone()),
            verdict,
            reason,
            summary,
        });
        whole.failures.extend(failures);
        whole.warnings.extend(warnings);
        whole.inferred.extend(inferred);
    }
    whole
}
