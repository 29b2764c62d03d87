//! From the paths on the command line to sources.

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use walkdir::WalkDir;

use crate::{
    base::{Finding, Kind, Source, limits},
    front,
    report::Report,
};

pub enum Input {
    File(PathBuf),
    /// A name, and text from the command line.
    Text(&'static str, String),
    /// A path that is known to be of no use, and why.
    Faulty(PathBuf, String),
}

/// Puts the files with the given extension, at any depth and in order, in place of each folder.
pub fn expand(paths: &[PathBuf], extension: &str) -> Vec<Input> {
    let mut inputs = Vec::new();
    for path in paths {
        if is_standard_input(path) || !path.is_dir() {
            inputs.push(Input::File(path.clone()));
            continue;
        }
        let before = inputs.len();
        // Hidden entries are editors' and archivers' leftovers, such as `._sum.imp`.
        let visible = |entry: &walkdir::DirEntry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
        };
        for entry in WalkDir::new(path).sort_by_file_name().into_iter().filter_entry(visible) {
            match entry {
                Ok(entry)
                    if !entry
                        .path()
                        .extension()
                        .is_some_and(|own| own.eq_ignore_ascii_case(extension)) => {}
                Ok(entry) if entry.path().is_dir() => {}
                // Reading a pipe could wait for ever.
                Ok(entry) if !entry.path().is_file() => inputs
                    .push(Input::Faulty(entry.into_path(), "this is not a regular file".into())),
                Ok(entry) => inputs.push(Input::File(entry.into_path())),
                Err(error) => inputs
                    .push(Input::Faulty(error.path().unwrap_or(path).into(), error.to_string())),
            }
        }
        if inputs.len() == before {
            inputs.push(Input::Faulty(
                path.clone(),
                format!("the folder holds no `.{extension}` file"),
            ));
        }
    }
    inputs
}

fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Input {
    /// The source, or a report on why there is none and an empty source to print it with.
    pub fn read(&self) -> Result<Source, Box<(Report, Source)>> {
        self.read_up_to(limits::FILE_BYTES)
    }

    pub fn read_up_to(&self, most: usize) -> Result<Source, Box<(Report, Source)>> {
        let path = match self {
            Input::Text(name, text) => return Ok(Source::new(name, text)),
            Input::File(path) | Input::Faulty(path, _) => path,
        };
        let name = path.to_string_lossy();
        let fault = |message| Finding::unplaced(Kind::Io, format!("cannot read {name}: {message}"));
        let source = match self {
            Input::Faulty(_, message) => Err(fault(message.clone())),
            _ => match bytes(path, most as u64 + 1) {
                Ok(bytes) if bytes.len() > most => Err(front::too_large(most)),
                Ok(bytes) => Source::decode(&name, &bytes).map_err(fault),
                Err(error) => Err(fault(error.to_string())),
            },
        };
        source.map_err(|finding| {
            let empty = Source::new(&name, "");
            Box::new((Report::rejected(&empty, vec![finding]), empty))
        })
    }
}

fn bytes(path: &Path, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if is_standard_input(path) {
        io::stdin().take(most).read_to_end(&mut bytes)?;
    } else {
        let file = File::open(path)?;
        bytes.reserve(file.metadata()?.len().min(most) as usize);
        file.take(most).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}
