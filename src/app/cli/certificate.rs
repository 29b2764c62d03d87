//! Where `--certificate` writes.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use clap::{CommandFactory, error::ErrorKind};

use super::{arguments::Arguments, formats::escaped, inputs::Input, output::Output};
use crate::base::limits;

/// As many in a row as Linux follows.
const MOST_LINKS: usize = 40;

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

/// `path`, and each one that it leads to. The last need not exist.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let next = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(Some(path.into()), next).take(1 + MOST_LINKS)
}

/// An earlier file stays as it is until the new one is complete.
fn write_whole(path: &Path, text: &str) -> io::Result<()> {
    if text.len() > limits::CERTIFICATE_BYTES {
        let mebibytes = limits::CERTIFICATE_BYTES >> 20;
        return Err(io::Error::other(format!("it would pass the limit of {mebibytes} MiB")));
    }
    let earlier = match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        found => Some(found?),
    };
    // A device, a pipe or an open stream such as `/dev/stdout` cannot be replaced.
    let is_stream = links(path).any(|own| own.starts_with("/proc") || own.starts_with("/dev/fd"));
    if is_stream || earlier.as_ref().is_some_and(|own| !own.is_file()) {
        return fs::write(path, text);
    }
    let (target, permissions) =
        (links(path).last().unwrap_or_default(), earlier.map(|own| own.permissions()));
    if let Some(permissions) = &permissions {
        if permissions.readonly() {
            return Err(io::Error::other("the file is read-only"));
        }
        // Renaming asks only the folder for permission.
        File::options().write(true).open(&target)?;
    }
    let folder = target.parent().unwrap_or(&target);
    let mut draft = tempfile::Builder::new().make_in(folder, |own| File::create_new(own))?;
    permissions.map_or(Ok(()), |own| draft.as_file().set_permissions(own))?;
    draft.as_file_mut().write_all(text.as_bytes())?;
    draft.persist(&target).map(drop).map_err(|failed| failed.error)
}
