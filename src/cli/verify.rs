//! The command `verify`.

use super::{
    arguments::Verify,
    batch,
    certificate::Destination,
    inputs::{self, Input},
    output::Output,
};
use crate::{
    Options, Report, Source,
    jobs::{Cancellation, Job, Pool, Task},
    template::Template,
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
        let job = match input.read() {
            Ok(source) => Job { task: task.clone(), source, options: options.clone() },
            Err(unreadable) => return (vec![unreadable.0], None, unreadable.1),
        };
        let (answer, certificate) = if destination.is_wanted() {
            let rejected = template
                .as_ref()
                .and_then(|template| crate::against(&job.source, template, &options));
            let (report, certificate) = rejected
                .map_or_else(|| crate::certify(&job.source, &options), |report| (report, None));
            (report.into(), certificate)
        } else if inputs.len() == 1 {
            // A lone job needs no child: this process ends soon after it.
            (job.perform(), None)
        } else {
            (pool.perform(&job, &Cancellation::never()).unwrap_or_default(), None)
        };
        (answer.reports, certificate, job.source)
    };
    output.expect(inputs.len());
    batch::in_order(&inputs, jobs, attend, |(reports, certificate, source)| {
        reports.iter().for_each(|report| output.report(report, &source));
        destination.write(certificate, &mut output);
        output.advance();
    });
    output.tabulate();
    output.summarise("file");
    output
}

/// A faulty template is reported once, and not for each submission.
fn template(input: &Input, options: &Options) -> Result<Source, Box<(Report, Source)>> {
    let source = input.read()?;
    let report = match crate::guarded(&source, options, |source, _, _| Template::read(source).err())
    {
        Ok(None) => return Ok(source),
        Ok(Some(errors)) => Report::rejected(&source, errors),
        Err(aborted) => Report::aborted(&source, &aborted),
    };
    Err(Box::new((report, source)))
}
