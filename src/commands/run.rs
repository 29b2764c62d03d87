//! One run of a program on a user's inputs, as a report.

use crate::{
    base::{Budget, Finding, Kind, Options, Reason, RunOptions, Source, Verdict, count},
    front::imp::{self, lexer, typing::Typed},
    interp::{self, Ending, Machine, Moment, Run},
    ir::{self, Program},
    logic::{Stuck, Term},
    report::{self, Report, Tracer},
};

pub fn run(
    source: &Source,
    typed: Typed,
    run: &RunOptions,
    options: &Options,
    budget: Budget,
) -> Report {
    let Typed { program, mut terms, mut warnings, .. } = typed;
    let mut program = match chosen(program, run) {
        Ok(program) => program,
        Err(message) => return Report::refused(source, Kind::Definition, message),
    };
    if options.total {
        program.guess_measures(|_| Some((vec![Term::ZERO], String::new())), &mut terms);
    }
    let given = imp::parse_inputs(&program, &run.inputs)
        .and_then(|inputs| Ok((inputs, imp::parse_choices(&run.choices)?)));
    let (inputs, choices) = match given {
        Ok(given) => given,
        Err(message) => return Report::refused(source, Kind::Type, message),
    };

    let mut tracer = Tracer::new(source);
    let mut observer = |moment: Moment| tracer.observe(moment);
    let mut chooser = interp::listed(&choices);
    let machine = Machine::new(&program, &terms, (run.steps, budget), &mut chooser);
    let result = if run.trace { machine.observed(&mut observer) } else { machine }.run(&inputs);

    let mut failures: Vec<Finding> = Vec::new();
    let outer = result.breaches.iter().map(|(&part, breach)| (None, part, breach));
    let inner = result.inner_breaches.iter().map(|(&(unit, part), own)| (Some(unit), part, own));
    for (unit, part, breach) in outer.chain(inner) {
        let unit = unit.map(|unit| program.unit(unit));
        let mut failure = report::breach(unit.as_ref().unwrap_or(&program), &terms, part, breach);
        failure.procedure = run.procedure.clone();
        failure.inputs = Some(inputs.show(&program));
        failure.step = run.trace.then_some(breach.steps);
        failure.choices =
            result.choices[..breach.choices].iter().map(|choice| ir::show(choice, &[])).collect();
        failures.push(failure);
    }
    warnings.retain(|warning| warning.kind != Kind::NoClaim);
    warnings.extend(result.unchecked.iter().map(|(&span, stuck)| {
        Finding::warning(Kind::Unchecked, span, "this claim could not be checked")
            .label(stuck.to_string())
    }));
    let (verdict, summary) = match stop(&program, &result, options) {
        _ if !failures.is_empty() => {
            (Verdict::Refuted, format!("this run breaks {}", count(failures.len(), "claim")))
        }
        Some(failure) => {
            let conclusion = (failure.verdict.unwrap_or(Verdict::Error), failure.message.clone());
            failures.push(failure);
            conclusion
        }
        None => (
            Verdict::Finished,
            format!("after {}, with no claim broken", count(result.steps as usize, "step")),
        ),
    };

    let reason = failures.last().and_then(|failure| failure.reason);
    let mut report = Report { reason, ..Report::new(source.name(), verdict, summary) }
        .with_findings(source, failures, warnings);
    if tracer.is_full() {
        report.notes.push(format!("the trace is cut after {}", count(tracer.steps.len(), "row")));
    }
    if result.choices.len() > choices.len() {
        let note = "past the end of `--choices`, each `*` and `havoc` chose false or 0, and the first branch that could move did";
        report.notes.push(note.into());
    }
    Report { state: Some(result.state.show(&program)), trace: tracer.steps, ..report }
}

/// The program, or the procedure that was asked for.
fn chosen(program: Program, run: &RunOptions) -> Result<Program, String> {
    let Some(name) = run.procedure.as_deref().map(lexer::normalise) else {
        if program.body.is_empty() && !program.procedures.is_empty() {
            return Err("the file has no program; name a procedure with `--procedure`".into());
        }
        return Ok(program);
    };
    let unit = program.procedures.iter().position(|procedure| procedure.name == name);
    unit.map(|unit| program.unit(unit)).ok_or(format!("there is no procedure or lemma `{name}`"))
}

/// Why the run did not reach its end, unless it was for a broken claim.
pub fn stop(program: &Program, run: &Run, options: &Options) -> Option<Finding> {
    let limit = |message| {
        let mut finding = Finding::unplaced(Kind::Limit, message);
        (finding.verdict, finding.reason) = (Some(Verdict::Unknown), Some(Reason::Effort));
        finding
    };
    let halt = |reason, span, why: &str| {
        Finding::unknown(reason, Kind::Limit, span, format!("the run cannot go on, because {why}"))
    };
    Some(match run.ending {
        Ending::Finished | Ending::Failed | Ending::Repeats(_) => return None,
        Ending::Excluded(span)
            if program.precondition.is_some_and(|precondition| precondition.span == span) =>
        {
            Finding::error(Kind::Precondition, span, "the inputs do not meet the precondition")
                .hint("give inputs as `name=value`; one that is left out is 0, false or empty")
        }
        Ending::Excluded(span) => {
            let message = "this run breaks an `assume` or an axiom, so it does not count";
            Finding::error(Kind::Precondition, span, message)
        }
        Ending::BadChoice(index, span) => {
            let message = format!("choice {} has the wrong type for this", index + 1);
            Finding::error(Kind::Type, span, message)
        }
        Ending::Blocked(span) => halt(Reason::Incomplete, span, "all that is left of it waits"),
        Ending::OutOfSteps => limit(format!("the limit of {} steps was reached", run.steps))
            .hint("the program may never end; `--steps` raises the limit"),
        Ending::Stuck(Stuck::Effort, _) => {
            limit(Reason::Effort.words(options.timeout)).hint("`--timeout` raises the limit")
        }
        Ending::Stuck(stuck, span) => halt(stuck.reason(), span, &stuck.to_string()),
    })
}
