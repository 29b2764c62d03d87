//! The command line. `docs/command-line.md` is its manual. This module is not a public interface.

mod arguments;
mod batch;
mod built_in;
mod certificate;
mod inputs;
mod kat;
mod output;
mod verify;

use std::{
    error::Error,
    io::{self, Write},
    net::{Ipv4Addr, Ipv6Addr},
    process::ExitCode,
};

use clap::Parser;

use self::{
    arguments::{Arguments, Command, Common, Serve},
    inputs::Input,
    output::{Output, Placing},
};
use crate::{
    app::{
        jobs::{self, Answer, Job, Pool, Task},
        lsp, serve,
    },
    base::{Options, RunOptions},
};

/// Does what the process's arguments ask.
pub fn main() -> ExitCode {
    let output = match Arguments::parse().command {
        Command::Verify(arguments) => verify::verify(arguments),
        Command::Equiv { before, after, observe, common } => {
            let mut options = common.patience.options();
            options.observed =
                observe.map(|names| names.iter().map(|name| name.trim().into()).collect());
            with_source(&Input::File(before), &common, |before, output| {
                match Input::File(after).read() {
                    Ok(after) => {
                        let both = crate::Source::join(before, &after);
                        perform(Task::Equiv(after), before, options)
                            .reports
                            .iter()
                            .for_each(|report| output.report(report, &both));
                    }
                    Err(unreadable) => output.report(&unreadable.0, &unreadable.1),
                }
            })
        }
        Command::Kat(arguments) => kat::decide(arguments),
        Command::CheckProof { certificate, smt, common } => {
            kat::check_proof(&certificate, smt, &common)
        }
        Command::Run { file, inputs, choices, procedure, total, trace, steps, common } => {
            let run = RunOptions { procedure, ..RunOptions::default() }
                .inputs(inputs)
                .choices(choices.unwrap_or_default())
                .trace(trace)
                .steps(steps);
            with_source(&Input::File(file), &common, |source, output| {
                let answer =
                    perform(Task::Run(run), source, common.patience.options().total(total));
                answer.reports.iter().for_each(|report| output.report(report, source));
            })
        }
        Command::Explain { file, view, reading, common } => {
            with_source(&Input::File(file), &common, |source, output| {
                let Answer { reports, mut view, .. } =
                    perform(Task::Explain(view.into()), source, reading.options(common.patience));
                reports.iter().for_each(|report| {
                    output.with_view(report, source, view.take(), Placing::Alone)
                });
            })
        }
        Command::Serve(arguments) => return exit_code(playground(arguments).map(|()| true)),
        Command::Lsp { reading, patience, .. } => {
            return exit_code(lsp::serve(reading.options(patience)));
        }
        Command::Examples { name } => return built_in::print(built_in::example(name.as_deref())),
        Command::Completions { shell } => return built_in::print(Ok(built_in::completions(shell))),
        Command::Worker => return jobs::serve(),
    };
    output.finish()
}

/// For a server, from whether it ended as it should.
fn exit_code(ended: Result<bool, Box<dyn Error>>) -> ExitCode {
    ExitCode::from(ended.map_or_else(
        |error| {
            let _ = writeln!(io::stderr(), "error: {error}");
            2
        },
        |well| u8::from(!well),
    ))
}

fn playground(
    Serve { host, port, allow_host, jobs, patience }: Serve,
) -> Result<(), Box<dyn Error>> {
    let listener =
        serve::listen(host, port).map_err(|error| format!("cannot listen on {host}: {error}"))?;
    let mut address = listener.local_addr()?;
    if host.is_unspecified() {
        address.set_ip(if host.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    let others = if host.is_loopback() { "" } else { " Other machines can reach it too." };
    // The server is of use even if nobody reads this.
    let _ = writeln!(
        io::stdout(),
        "The playground is at http://{address}/\nPress Ctrl-C to stop it.{others}"
    );
    Ok(serve::serve(
        listener,
        serve::Settings { names: allow_host, jobs: jobs.get().into(), timeout: patience.timeout },
    )?)
}

fn perform(task: Task, source: &crate::Source, options: Options) -> Answer {
    Pool::keeping(0).finish(&Job { task, source: source.clone(), options })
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
