//! The command line. `docs/command-line.md` is its manual. This module is not a public interface.

mod arguments;
mod batch;
mod built_in;
mod certificate;
mod compare;
mod formats;
mod formatting;
mod inputs;
mod output;
mod saving;

use std::{
    error::Error,
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use clap::Parser;

use self::{
    arguments::{Arguments, Command, Common, Kat, Verify},
    certificate::Destination,
    inputs::Input,
    output::{Output, Placing},
};
use crate::{
    app::jobs::{self, Answer, Job, Pool, Task},
    base::{Options, RunOptions, Source, limits, printable},
    commands::equations::Request,
    explain::View,
};

/// Does what the process's arguments ask.
pub fn main() -> ExitCode {
    jobs::memory::share_one_arena();
    let command = match Arguments::try_parse() {
        Ok(arguments) => arguments.command,
        // clap quotes a bad argument as it is, and that may be a file's name from a wildcard.
        Err(error)
            if std::env::args_os().any(|own| own.to_string_lossy().contains(char::is_control)) =>
        {
            let text = error.to_string();
            return exit_code(Err(text.trim_start_matches("error: ").trim_end().into()));
        }
        Err(error) => error.exit(),
    };
    let output = match command {
        Command::Verify(arguments) => verify(arguments),
        Command::Equiv(arguments) => compare::compare(arguments),
        Command::Kat(arguments) => decide(arguments),
        Command::Fmt(arguments) => formatting::format(arguments),
        Command::CheckProof { certificate, smt, common } => {
            single(certificate, Task::CheckProof { smt }, &common.patience.options(), &common)
        }
        Command::Run {
            file,
            inputs,
            choices,
            procedure,
            function,
            total,
            trace,
            steps,
            common,
        } => {
            let choices = choices.unwrap_or_default();
            let run = RunOptions { inputs, choices, trace, steps, procedure };
            single(
                file,
                Task::Run(run),
                &Options { function, ..common.patience.options().total(total) },
                &common,
            )
        }
        Command::Explain { view, exercise, .. }
            if !exercise.is_empty() && View::from(view) != View::Coq =>
        {
            return exit_code(Err("`--exercise` needs `--as coq`".into()));
        }
        Command::Explain { file, view, exercise, reading, common } => single(
            file,
            Task::Explain(view.into()),
            &reading.options(common.patience).exercises(exercise),
            &common,
        ),
        #[cfg(feature = "serve")]
        Command::Serve { settings, patience } => {
            return exit_code(super::serve::serve(settings, patience.timeout).map(|()| true));
        }
        #[cfg(feature = "lsp")]
        Command::Lsp { reading, patience, .. } => {
            return exit_code(super::lsp::serve(reading.options(patience)));
        }
        Command::Examples { name } => return built_in::print(built_in::example(name.as_deref())),
        Command::Completions { shell } => return built_in::print(Ok(built_in::completions(shell))),
        Command::Worker => return jobs::serve(),
    };
    output.finish()
}

/// For a command without reports, from whether it ended as it should.
fn exit_code(ended: Result<bool, Box<dyn Error>>) -> ExitCode {
    if let Err(error) = &ended {
        let _ = writeln!(io::stderr(), "error: {}", printable(&error.to_string()));
    }
    ended.map_or(2, |well| u8::from(!well)).into()
}

/// The answer, and the source to print it with.
fn attend(input: &Input, task: &Task, options: &Options, pool: &Pool) -> (Answer, Source) {
    let is_proof = matches!(task, Task::CheckProof { .. });
    match input.read(if is_proof { limits::CERTIFICATE_BYTES } else { input.limit() }) {
        Ok(source) => {
            let job = Job { task: task.clone(), source, options: options.clone() };
            (pool.finish(&job), job.source)
        }
        Err(unreadable) => *unreadable,
    }
}

fn single(file: PathBuf, task: Task, options: &Options, common: &Common) -> Output {
    let (answer, source) = attend(&Input::File(file), &task, options, &Pool::keeping(0));
    let is_piped = matches!(task, Task::Explain(_) | Task::CheckProof { smt: true });
    Output::new(common, if is_piped { Placing::Alone } else { Placing::First })
        .with(answer, &source)
}

fn verify(Verify { paths, reading, against, several, common }: Verify) -> Output {
    let (mut output, options) =
        (Output::new(&common, Placing::First), reading.options(common.patience));
    let (inputs, template) = (inputs::expand(&paths, &["imp"]), against.map(Input::File));
    let mut task = if several.certificate.is_some() { Task::Certify } else { Task::Verify };
    let destination = Destination::new(several.certificate, &inputs, template.as_ref());
    if let Some(template) = template {
        // A faulty template is reported once, and not for each submission.
        let (answer, source) = attend(&template, &Task::Template, &options, &Pool::keeping(0));
        if !answer.reports.is_empty() {
            return output.with(answer, &source);
        }
        task = Task::Grade(source, task.into());
    }
    batch::run(&inputs, several.jobs, &task, &options, &destination, &mut output);
    output.tabulate();
    output.summarise("file");
    output
}

fn decide(arguments: Kat) -> Output {
    let Kat { paths, expression, tests, engine, trace, dot, relations, several, common } =
        arguments;
    let (bare, certificate) = (expression.is_some(), several.certificate.is_some());
    let request = Request { tests, bare, engine, trace, dot, relations, certificate };
    let inputs = expression
        .map_or_else(|| inputs::expand(&paths, &["kat"]), |claim| vec![Input::Text("-e", claim)]);
    let destination = Destination::new(several.certificate, &inputs, None);
    let mut output = Output::new(&common, if dot { Placing::Alone } else { Placing::First });
    let options = common.patience.options();
    batch::run(&inputs, several.jobs, &Task::Kat(request), &options, &destination, &mut output);
    if !dot {
        output.summarise("result");
    }
    output
}
