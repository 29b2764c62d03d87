//! Where `--certificate` writes.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use clap::{CommandFactory, error::ErrorKind};

use super::{arguments::Arguments, inputs::Input, output::Output};
use crate::base::limits;

pub struct Destination(Option<PathBuf>);

impl Destination {
    /// Ends the process if the flag is used wrongly.
    pub fn new(path: Option<PathBuf>, inputs: &[Input]) -> Self {
        let is_source = |path: &Path| {
            path.extension().is_some_and(|own| {
                own.eq_ignore_ascii_case("imp") || own.eq_ignore_ascii_case("kat")
            })
        };
        let is_same = |a: &Path, b: &Path| {
            a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
        };
        let complaint = match (&path, inputs) {
            (Some(path), [Input::File(input)]) if is_same(path, input) => {
                "--certificate would overwrite the input"
            }
            (Some(path), _) if is_source(path) => {
                "--certificate names the file to write, which must not end in .imp or .kat"
            }
            (Some(_), [_, _, ..]) => "--certificate takes one input file at a time",
            _ => return Destination(path),
        };
        Arguments::command().error(ErrorKind::ArgumentConflict, complaint).exit()
    }

    pub fn is_wanted(&self) -> bool {
        self.0.is_some()
    }

    pub fn write(&self, certificate: Option<Result<String, String>>, output: &mut Output) {
        let Some(path) = &self.0 else { return };
        let Some(certificate) = certificate else {
            return output.remark(&format!(
                "note: nothing was proved, so {} was not written",
                path.display()
            ));
        };
        let write =
            |text: String| write_whole(path, &(text + "\n")).map_err(|error| error.to_string());
        if let Err(why) = certificate.and_then(write) {
            output.lose(&format!("cannot write {}: {why}", path.display()));
        }
    }
}

fn write_whole(path: &Path, text: &str) -> io::Result<()> {
    if text.len() > limits::CERTIFICATE_BYTES {
        return Err(io::Error::other(format!(
            "it would pass the limit of {} MiB",
            limits::CERTIFICATE_BYTES >> 20
        )));
    }
    // Renaming would replace a device or a link, such as `/dev/stdout`, with a file.
    if path.symlink_metadata().is_ok_and(|existing| !existing.is_file()) {
        return fs::write(path, text);
    }
    let mut draft = path.as_os_str().to_owned();
    draft.push(format!(".{}.part", std::process::id()));
    fs::write(&draft, text)
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}
