//! The commands `kat` and `check-proof`.

use std::path::Path;

use super::{
    arguments::{Common, Kat},
    batch,
    certificate::Destination,
    inputs::{self, Input},
    output::{Output, Placing},
};
use crate::{
    base::limits,
    commands::equations::{self, Decision, Request},
    report::Report,
};

pub fn decide(arguments: Kat) -> Output {
    let Kat { paths, expression, tests, engine, trace, dot, relations, certificate, jobs, common } =
        arguments;
    let request = Request {
        tests,
        bare: expression.is_some(),
        engine: engine.into(),
        trace,
        dot,
        relations,
        certificate: certificate.is_some(),
    };
    let inputs = expression
        .map_or_else(|| inputs::expand(&paths, "kat"), |claim| vec![Input::Text("-e", claim)]);
    let (destination, options) =
        (Destination::new(certificate, &inputs), common.patience.options());
    let mut output = Output::new(&common);

    // No solver is involved and every search heeds its deadline, so threads will do.
    let attend = |input: &Input| match input.read() {
        Ok(source) => (equations::decide(&source, request.clone(), &options), source),
        Err(unreadable) => ((vec![unreadable.0.into()], None), unreadable.1),
    };
    output.expect(inputs.len());
    batch::in_order(&inputs, jobs, attend, |((decisions, certificate), source)| {
        for Decision { report, view } in decisions {
            output.with_view(
                &report,
                &source,
                view,
                if dot { Placing::Alone } else { Placing::First },
            );
        }
        destination.write(certificate.map(|made| made.map(|own| own.text())), &mut output);
        output.advance();
    });
    if !dot {
        output.summarise("result");
    }
    output
}

pub fn check_proof(file: &Path, smt: bool, common: &Common) -> Output {
    let mut output = Output::new(common);
    match Input::File(file.into()).read_up_to(limits::CERTIFICATE_BYTES) {
        Ok(source) => {
            let options = common.patience.options();
            let Decision { report, view } =
                crate::commands::guarded(&source, &options, move |source, _, _| {
                    equations::check_proof(source, smt)
                })
                .unwrap_or_else(|reason| Report::aborted(&source, reason, &options).into());
            let empty = crate::Source::new(source.name(), "");
            output.with_view(
                &report,
                &empty,
                view,
                if smt { Placing::Alone } else { Placing::First },
            );
        }
        Err(unreadable) => output.report(&unreadable.0, &unreadable.1),
    }
    output
}
