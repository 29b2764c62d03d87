//! `equiv`: two programs, two LLVM modules function by function, or a pipeline pass by pass.

use super::{
    arguments::Equiv,
    batch,
    inputs::Input,
    output::{Output, Placing},
};
use crate::{
    app::jobs::{Answer, Job, Pool},
    base::{Kind, Options, Source, Verdict, limits},
    commands::llvm::{self, Comparison},
    front::llvm::is_module,
    report::Report,
};

pub fn compare(arguments: Equiv) -> Output {
    let observed = arguments
        .observe
        .as_ref()
        .map(|names| names.iter().map(|name| name.trim().into()).collect());
    let options = Options {
        observed,
        refines: arguments.refines,
        function: arguments.function.clone(),
        ..arguments.common.patience.options()
    };
    let mut output = Output::new(&arguments.common, Placing::First);
    let (comparisons, file) = match comparisons(&arguments, &options) {
        Ok(found) => found,
        Err(refusal) => return output.with(refusal.0, &refusal.1),
    };
    let (pool, mut culprit) =
        (Pool::keeping(comparisons.len() - usize::from(comparisons.len() == 1)), None);
    let attend = |own: &Comparison| {
        let mut answer = pool.finish(&Job::comparing(own, &options));
        for (report, (pass, line)) in answer.reports.iter_mut().zip(&own.pass) {
            (report.file, report.other, report.pass, report.line) =
                (file.clone(), None, Some(pass.clone()), Some(*line));
            // The two versions are in no file of their own.
            report
                .failures
                .iter_mut()
                .flat_map(|own| &mut own.outcomes)
                .for_each(|own| own.replay = None);
        }
        (answer, own.source())
    };
    output.expect(comparisons.len(), "functions");
    batch::in_order(&comparisons, arguments.jobs, attend, |(answer, source)| {
        let broken = answer
            .reports
            .iter()
            .find(|own| own.verdict == Verdict::Different && culprit.is_none());
        if let Some(Report {
            pass: Some(pass), function: Some(function), line: Some(line), ..
        }) = broken
        {
            culprit = Some(format!(
                "the first pass that breaks a function is {pass}, on @{function}, at {file}:{line}"
            ));
        }
        output.answer(answer, &source);
        output.advance();
    });
    output.summarise(if arguments.passes { "change" } else { "function" });
    culprit.inspect(|own| output.conclude(own));
    output
}

/// Also the name of the first file. The error is a report, with the source to print it with.
fn comparisons(
    arguments: &Equiv,
    options: &Options,
) -> Result<(Vec<Comparison>, String), Box<(Answer, Source)>> {
    let read = |path: &std::path::PathBuf| {
        let input = Input::File(path.clone());
        input.read(if arguments.passes { limits::MODULE_BYTES } else { input.limit() })
    };
    let (before, after) =
        (read(&arguments.before)?, arguments.after.as_ref().map(read).transpose()?);
    let both = after.as_ref().map_or(before.clone(), |after| Source::join(&before, after));
    let is_llvm = is_module(&before) || after.as_ref().is_some_and(is_module);
    let refuse =
        |message: &str| Err(Report::refused(&both, Kind::Definition, message.into()).into());
    let found = match after {
        None if arguments.passes => llvm::by_pass(&before, options),
        None if !is_llvm => refuse("name a second program to compare it with"),
        _ if is_llvm && options.observed.is_some() => {
            refuse("`--observe` is for IMP; all that an LLVM function does is compared")
        }
        _ if options.function.is_some() && (!is_llvm || after.is_none()) => {
            refuse("`--function` picks a function of two LLVM modules")
        }
        Some(after) if is_llvm => llvm::by_function(&before, &after, options),
        after => {
            Ok(vec![Comparison { sources: (before.clone(), after), function: None, pass: None }])
        }
    };
    found
        .map(|own| (own, before.name().into()))
        .map_err(|report| Box::new(((*report).into(), both)))
}
