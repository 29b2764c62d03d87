//! The command line. `docs/command-line.md` is its manual. This module is not a public interface.

mod arguments;
mod batch;
mod certificate;
mod inputs;
mod kat;
mod output;
mod workers;

use std::{process::ExitCode, time::Duration};

use clap::Parser;

use self::{
    arguments::{Arguments, Command, Common},
    certificate::Destination,
    inputs::Input,
    output::{Output, Placing},
    workers::Job,
};
use crate::{Options, RunOptions};

/// Does what the process's arguments ask.
pub fn main() -> ExitCode {
    let output = match Arguments::parse().command {
        Command::Verify { paths, strict, certificate, jobs, common } => {
            let (mut output, inputs) = (Output::new(&common), inputs::expand(&paths, "imp"));
            let destination = Destination::new(certificate, &inputs);
            if destination.is_wanted() {
                with_source(&inputs[0], &common, |source, output| {
                    let (report, certificate) =
                        crate::certify(source, &options(strict, common.timeout));
                    output.report(&report, source);
                    destination.write(certificate, output);
                })
            } else {
                let job = Job { strict, timeout: common.timeout };
                workers::verify_all(&inputs, job, jobs, |report, source| {
                    output.report(report, source)
                });
                output.summarise("file");
                output
            }
        }
        Command::Equiv { before, after, observe, common } => {
            let mut options = options(false, common.timeout);
            options.observed =
                observe.map(|names| names.iter().map(|name| name.trim().into()).collect());
            with_source(&Input::File(before), &common, |before, output| {
                match Input::File(after).read() {
                    Ok(after) => output.report(
                        &crate::equiv(before, &after, &options),
                        &crate::Source::join(before, &after),
                    ),
                    Err(unreadable) => output.report(&unreadable.0, &unreadable.1),
                }
            })
        }
        Command::Kat(arguments) => kat::decide(arguments),
        Command::CheckProof { certificate, smt, common } => {
            kat::check_proof(&certificate, smt, &common)
        }
        Command::Run { file, inputs, choices, trace, steps, common } => {
            let run = RunOptions::default()
                .inputs(inputs)
                .choices(choices.unwrap_or_default())
                .trace(trace)
                .steps(steps);
            with_source(&Input::File(file), &common, |source, output| {
                output.report(&crate::run(source, &run, &options(false, common.timeout)), source)
            })
        }
        Command::Explain { file, view, strict, common } => {
            with_source(&Input::File(file), &common, |source, output| {
                let (report, text) =
                    crate::explain(source, view.into(), &options(strict, common.timeout));
                output.with_view(&report, source, text, Placing::Alone);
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
    input: &Input,
    common: &Common,
    job: impl FnOnce(&crate::Source, &mut Output),
) -> Output {
    let mut output = Output::new(common);
    match input.read() {
        Ok(source) => job(&source, &mut output),
        Err(unreadable) => output.report(&unreadable.0, &unreadable.1),
    }
    output
}
