//! The command `verify`.

use super::{
    arguments::Verify,
    batch,
    certificate::Destination,
    inputs::{self, Input},
    output::Output,
};
use crate::{
    app::jobs::{Answer, Job, Pool, Task},
    base::{Options, Source},
    commands::template::Template,
    report::Report,
};

pub fn verify(Verify { paths, reading, against, certificate, jobs, common }: Verify) -> Output {
    let (mut output, inputs) = (Output::new(&common), inputs::expand(&paths, "imp"));
    let (destination, options) =
        (Destination::new(certificate, &inputs), reading.options(common.patience));
    let template = match against.map(|path| template(&Input::File(path), &options)).transpose() {
        Ok(template) => template,
        Err(unusable) => {
            output.report(&unusable.0, &unusable.1);
            return output;
        }
    };
    let (task, pool) =
        (template.clone().map_or(Task::Verify, Task::Grade), Pool::keeping(inputs.len()));
    let attend = |input: &Input| {
        let source = match input.read() {
            Ok(source) => source,
            Err(unreadable) => return (unreadable.0.into(), unreadable.1),
        };
        let job = |task| Job { task, source: source.clone(), options: options.clone() };
        let answer = if destination.is_wanted() {
            let rejected = template
                .as_ref()
                .and_then(|template| crate::commands::against(&source, template, &options));
            rejected.map_or_else(|| pool.finish(&job(Task::Certify)), Answer::from)
        } else {
            pool.finish(&job(task.clone()))
        };
        (answer, source)
    };
    output.expect(inputs.len());
    batch::in_order(&inputs, jobs, attend, |(answer, source)| {
        answer.reports.iter().for_each(|report| output.report(report, &source));
        destination.write(answer.certificate, &mut output);
        output.advance();
    });
    output.tabulate();
    output.summarise("file");
    output
}

/// A faulty template is reported once, and not for each submission.
fn template(input: &Input, options: &Options) -> Result<Source, Box<(Report, Source)>> {
    let source = input.read()?;
    let report = match crate::commands::guarded(&source, options, |source, _, _| {
        Template::read(source).err()
    }) {
        Ok(None) => return Ok(source),
        Ok(Some(errors)) => Report::rejected(&source, errors),
        Err(reason) => Report::aborted(&source, reason, options),
    };
    Err(Box::new((report, source)))
}
