//! The command line. `docs/command-line.md` is its manual. This module is not a public interface.

mod arguments;
mod inputs;
mod output;
mod workers;

use std::{process::ExitCode, time::Duration};

use clap::Parser;

use self::{
    arguments::{Arguments, Command, Common},
    output::Output,
    workers::Job,
};
use crate::{Options, RunOptions};

/// Does what the process's arguments ask.
pub fn main() -> ExitCode {
    let output = match Arguments::parse().command {
        Command::Verify { paths, strict, jobs, common } => {
            let mut output = Output::new(&common);
            let job = Job { strict, timeout: common.timeout };
            workers::verify_all(&inputs::expand(&paths, "imp"), job, jobs, |report, source| {
                output.report(report, source)
            });
            output.summarise();
            output
        }
        Command::Run { file, inputs, choices, trace, steps, common } => {
            let run = RunOptions::default()
                .inputs(inputs)
                .choices(choices.unwrap_or_default())
                .trace(trace)
                .steps(steps);
            with_source(&file, &common, |source, output| {
                output.report(&crate::run(source, &run, &options(false, common.timeout)), source)
            })
        }
        Command::Explain { file, view, strict, common } => {
            with_source(&file, &common, |source, output| {
                let (report, text) =
                    crate::explain(source, view.into(), &options(strict, common.timeout));
                output.explanation(&report, source, text);
            })
        }
        Command::Worker => return workers::serve(),
    };
    output.exit_code()
}

fn options(strict: bool, timeout: Duration) -> Options {
    Options::default().strict(strict).timeout(timeout)
}

fn with_source(
    file: &std::path::Path,
    common: &Common,
    job: impl FnOnce(&crate::Source, &mut Output),
) -> Output {
    let mut output = Output::new(common);
    match inputs::Input::File(file.into()).read() {
        Ok(source) => job(&source, &mut output),
        Err(unreadable) => output.report(&unreadable.0, &unreadable.1),
    }
    output
}
