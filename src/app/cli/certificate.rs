//! Where `--certificate` writes.

use std::{
    io,
    path::{Path, PathBuf},
};

use clap::{CommandFactory, error::ErrorKind};

use super::{
    arguments::Arguments,
    formats::escaped,
    inputs::Input,
    output::Output,
    saving::{links, replace},
};
use crate::base::limits;

pub struct Destination(Option<PathBuf>);

impl Destination {
    /// Ends the process if the flag is used wrongly.
    pub fn new(path: Option<PathBuf>, inputs: &[Input], template: Option<&Input>) -> Self {
        let Some(path) = path else { return Destination(None) };
        let is_source = |path: PathBuf| {
            let extension = path.extension().unwrap_or_default();
            extension.eq_ignore_ascii_case("imp") || extension.eq_ignore_ascii_case("kat")
        };
        let real = path.canonicalize().ok();
        let is_same = |input: &Input| matches!(input, Input::File(own) if real.is_some() && own.canonicalize().ok() == real);
        let complaint = if inputs.iter().chain(template).any(is_same) {
            "--certificate would overwrite the input"
        } else if links(&path).any(is_source) {
            "--certificate names the file to write, which must not end in .imp or .kat"
        } else if inputs.len() > 1 {
            "--certificate takes one input file at a time"
        } else {
            return Destination(Some(path));
        };
        Arguments::command().error(ErrorKind::ArgumentConflict, complaint).exit()
    }

    pub fn write(&self, certificate: Option<Result<String, String>>, output: &mut Output) {
        let Some(path) = &self.0 else { return };
        let name = path.display();
        let Some(certificate) = certificate else {
            return output.remark(&format!("note: nothing was proved, so {name} was not written"));
        };
        let write = |text: String| {
            write_whole(path, &(escaped(&text) + "\n")).map_err(|error| error.to_string())
        };
        if let Err(why) = certificate.and_then(write) {
            output.lose(&format!("cannot write {name}: {why}"));
        }
    }
}

fn write_whole(path: &Path, text: &str) -> io::Result<()> {
    if text.len() > limits::CERTIFICATE_BYTES {
        let mebibytes = limits::CERTIFICATE_BYTES >> 20;
        return Err(io::Error::other(format!("it would pass the limit of {mebibytes} MiB")));
    }
    replace(path, text.as_bytes())
}
