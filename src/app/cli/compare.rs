//! `equiv`: two programs, two LLVM modules function by function, or a pipeline pass by pass.

use std::path::PathBuf;

use super::{
    arguments::Equiv,
    batch,
    inputs::Input,
    output::{Output, Placing},
};
use crate::{
    app::jobs::{Job, Pool, Task},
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
    let output = Output::new(&arguments.common, Placing::First);
    let read = |path: &PathBuf| {
        let input = Input::File(path.clone());
        input.read(if arguments.passes { limits::MODULE_BYTES } else { input.limit() })
    };
    let (source, after) = match read(&arguments.before)
        .and_then(|own| Ok((own, arguments.after.as_ref().map(read).transpose()?)))
    {
        Ok(both) => both,
        Err(unreadable) => return output.with(unreadable.0, &unreadable.1),
    };
    let job = Job { task: after.clone().map_or(Task::Refine, Task::Equiv), source, options };
    let (before, options, whole) = (&job.source, &job.options, job.whole_source());
    let is_llvm = is_module(before) || after.as_ref().is_some_and(is_module);
    let refuse =
        |message: &str| Err(Report::refused(&whole, Kind::Definition, message.into()).into());
    let comparisons = match &after {
        None if arguments.passes => llvm::by_pass(before, options),
        None if before.text().contains("*** IR Dump ") => {
            refuse("to check the dump of a pipeline, add `--passes`")
        }
        None if !is_llvm => refuse("name a second program to compare it with"),
        _ if is_llvm && options.observed.is_some() => {
            refuse("`--observe` is for IMP; all that an LLVM function does is compared")
        }
        _ if options.function.is_some() && (!is_llvm || after.is_none()) => {
            refuse("`--function` picks a function of two LLVM modules")
        }
        Some(after) if is_llvm => llvm::by_function(before, after, options),
        _ => {
            let mut answer = Pool::keeping(0).finish(&job);
            for report in answer
                .reports
                .iter_mut()
                .filter(|own| own.verdict == Verdict::Error && before.name().ends_with(".c"))
            {
                report
                    .notes
                    .push("C is compared as LLVM IR, which `clang -S -emit-llvm` makes".into());
            }
            return output.with(answer, &whole);
        }
    };
    match comparisons {
        Ok(all) => each(&all, &arguments, options, output),
        Err(report) => output.with((*report).into(), &whole),
    }
}

fn each(
    comparisons: &[Comparison],
    arguments: &Equiv,
    options: &Options,
    mut output: Output,
) -> Output {
    let (pool, mut culprit) = (Pool::keeping(comparisons.len()), None);
    let attend = |own: &Comparison| {
        let job = Job::comparing(own, options);
        let mut answer = pool.finish(&job);
        for (report, (pass, line)) in answer.reports.iter_mut().zip(&own.pass) {
            (report.other, report.pass, report.line) = (None, Some(pass.clone()), Some(*line));
            // The two versions are in no file of their own.
            report
                .failures
                .iter_mut()
                .flat_map(|own| &mut own.outcomes)
                .for_each(|own| own.replay = None);
        }
        // An answer may wait long for its turn, and only one that quotes needs the text.
        let quotes = answer.reports.iter().any(|own| own.verdict != Verdict::Refines);
        (answer, if quotes { job.whole_source() } else { Source::new(job.source.name(), "") })
    };
    output.expect(comparisons.len(), "functions");
    batch::in_order(comparisons, arguments.jobs, attend, |(answer, source)| {
        let broken = answer
            .reports
            .iter()
            .find(|own| own.verdict == Verdict::Different && culprit.is_none());
        if let Some(Report {
            file,
            pass: Some(pass),
            function: Some(function),
            line: Some(line),
            ..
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
