//! The command `fmt`: which files it takes, and how it puts the text back.

use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE};

use super::{
    arguments::{Common, Fmt, Format},
    inputs::{self, Input, Refusal, has_extension, is_standard_input},
    output::{Output, Placing},
    saving,
};
use crate::{
    app::jobs::{Answer, Job, Pool, Task},
    base::{Options, Source, limits},
};

const EXTENSIONS: [&str; 2] = ["imp", "kat"];

pub fn format(Fmt { paths, check, patience, color }: Fmt) -> Output {
    let mut output = Output::new(&Common { format: Format::Text, patience, color }, Placing::Alone);
    let (pool, options) = (Pool::keeping(1), patience.options());
    for input in inputs::expand(&paths, &EXTENSIONS) {
        let path = if let Input::File(path) = &input { path.as_path() } else { Path::new("") };
        let name = path.display();
        if let Some(why) = objection(path) {
            output.lose(&format!("cannot format {name}: {why}"));
            continue;
        }
        let formatted = input.load(limits::FILE_BYTES).and_then(|(source, bytes)| {
            Ok((formatted(path, &source, &options, &pool)?, source, bytes))
        });
        let (text, source, before) = match formatted {
            Ok(all) => all,
            Err(refusal) => {
                output.answer(refusal.0, &refusal.1);
                continue;
            }
        };
        match encode(&text, &before) {
            None => output.lose(&format!("cannot keep the encoding of {name}; save it as UTF-8")),
            Some(after) if is_standard_input(path) && !check => output.write(&after),
            Some(after) if after == before => {}
            Some(_) if check => {
                let line = first_difference(source.text(), &text);
                output.object(&format!("{name}:{line}: not formatted"));
            }
            Some(after) => match saving::replace(path, &after) {
                Ok(()) => output.remark(&format!("formatted {name}")),
                Err(why) => output.lose(&format!("cannot write {name}: {why}")),
            },
        }
    }
    output
}

/// Why a file that exists is not one to rewrite.
fn objection(path: &Path) -> Option<&'static str> {
    let is_source = |path: &Path| EXTENSIONS.iter().any(|own| has_extension(path, own));
    let real = path.canonicalize().ok().filter(|_| !is_standard_input(path))?;
    if !is_source(path) {
        Some("its name does not end in .imp or .kat")
    } else if !real.is_file() {
        Some("it is not a regular file")
    } else {
        let is_foreign = real.extension().is_some() && !is_source(&real);
        is_foreign.then_some("it is a link to a file of another kind")
    }
}

fn formatted(
    path: &Path,
    source: &Source,
    options: &Options,
    pool: &Pool,
) -> Result<String, Refusal> {
    let attempt = |is_kat| {
        let job =
            Job { task: Task::Format { is_kat }, source: source.clone(), options: options.clone() };
        let mut answer = pool.finish(&job);
        answer.views.pop().flatten().ok_or_else(|| Box::new((answer, job.source)))
    };
    if !is_standard_input(path) {
        return attempt(has_extension(path, "kat"));
    }
    // If it is of neither kind, the errors are those of the one as which more of it was read.
    let reach = |answer: &Answer| {
        answer.reports.first()?.failures.first().map(|own| (own.line(), own.column()))
    };
    attempt(false).or_else(|imp| {
        attempt(true).map_err(|kat| match (reach(&imp.0), reach(&kat.0)) {
            (Some(as_imp), Some(as_kat)) if as_kat > as_imp => kat,
            _ => imp,
        })
    })
}

/// `text` with the encoding, the byte-order mark and the first line end of `model`, unless it would
/// then be read as another text.
fn encode(text: &str, model: &[u8]) -> Option<Vec<u8>> {
    let (encoding, mark) = Source::encoding(model);
    let (old, _) = encoding.decode_without_bom_handling(&model[mark..]);
    let line_end = match old.find(['\r', '\n']).map(|at| &old.as_bytes()[at..]) {
        Some([b'\r', b'\n', ..]) => "\r\n",
        Some([b'\r', ..]) => "\r",
        _ => "\n",
    };
    let (new, mut bytes) = (text.replace('\n', line_end), model[..mark].to_vec());
    if encoding == UTF_16LE {
        bytes.extend(new.encode_utf16().flat_map(u16::to_le_bytes));
    } else if encoding == UTF_16BE {
        bytes.extend(new.encode_utf16().flat_map(u16::to_be_bytes));
    } else {
        bytes.extend(encoding.encode(&new).0.iter());
    }
    Source::decode("", &bytes).is_ok_and(|own| own.text() == text).then_some(bytes)
}

/// Its line, from 1. If only line ends differ, that is the first.
fn first_difference(before: &str, after: &str) -> usize {
    let pairs = before.split_inclusive('\n').zip(after.split_inclusive('\n'));
    if before == after { 1 } else { 1 + pairs.take_while(|(old, new)| old == new).count() }
}
