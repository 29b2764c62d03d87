//! From the paths on the command line to sources.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::{Path, PathBuf},
};

use rustc_hash::FxHashSet;

use crate::{
    app::jobs::Answer,
    base::{Finding, Kind, Source, background::confinement, limits, one_line},
    front,
    report::Report,
};

/// A text is copied on its way to a worker and indexed by line, so it needs this many times its size.
const COPIES: u64 = 32;

/// A report on why an input is of no use, and the source to print it with.
pub type Refusal = Box<(Answer, Source)>;

pub enum Input {
    File(PathBuf),
    /// A name, and text from the command line.
    Text(&'static str, String),
    /// A path that is known to be of no use, and why.
    Faulty(PathBuf, String),
}

/// Puts the files with one of the extensions, at any depth and in order, in place of each folder.
pub fn expand(paths: &[PathBuf], extensions: &[&str]) -> Vec<Input> {
    let mut inputs = Vec::new();
    for path in paths {
        if is_standard_input(path) || !path.is_dir() {
            inputs.push(Input::File(path.clone()));
            continue;
        }
        let mut walk = Walk { extensions, ..Walk::default() };
        walk.visit(path.clone(), None);
        if walk.found.is_empty() {
            let why = format!("the folder holds no `.{}` file", extensions.join("` or `."));
            inputs.push(Input::Faulty(path.clone(), why));
        }
        inputs.append(&mut walk.found);
    }
    inputs
}

/// Follows links. `walkdir` can too, but takes each of the countless ways through a web of them.
#[derive(Default)]
struct Walk<'a> {
    extensions: &'a [&'a str],
    found: Vec<Input>,
    /// The real paths of the folders around the entry at hand, and of the links already followed.
    open: Vec<PathBuf>,
    followed: FxHashSet<PathBuf>,
}

impl Walk<'_> {
    /// `link` is where the entry really lies, if it is a link.
    fn visit(&mut self, path: PathBuf, link: Option<PathBuf>) {
        let is_wanted = self.extensions.iter().any(|own| has_extension(&path, own));
        let read = match fs::metadata(&path) {
            Ok(own) if own.is_dir() => {
                let is_new = link.is_none_or(|link| self.followed.insert(link));
                if is_new { self.enter(&path) } else { Ok(()) }
            }
            Ok(_) if !is_wanted => Ok(()),
            Ok(own) if own.is_file() => return self.found.push(Input::File(path)),
            // Reading a pipe could wait for ever.
            Ok(_) => Err(io::Error::other("this is not a regular file")),
            // Whatever its name, it may have been meant for a folder.
            Err(error) if link.is_some() => {
                Err(io::Error::other(format!("the link is broken: {error}")))
            }
            Err(error) => Err(error),
        };
        self.found.extend(read.err().map(|error| Input::Faulty(path, error.to_string())));
    }

    fn enter(&mut self, folder: &Path) -> io::Result<()> {
        let real = folder.canonicalize()?;
        if self.open.contains(&real) {
            return Ok(());
        }
        let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
        // Hidden entries are editors' and archivers' leftovers, such as `._sum.imp`.
        entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        self.open.push(real.clone());
        for entry in entries {
            let is_link = entry.file_type().is_ok_and(|own| own.is_symlink());
            self.visit(entry.path(), is_link.then(|| real.join(entry.file_name())));
        }
        self.open.pop();
        Ok(())
    }
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Input {
    pub fn limit(&self) -> usize {
        let is_module =
            matches!(self, Input::File(path) if path.extension().is_some_and(|own| own == "ll"));
        if is_module { limits::MODULE_BYTES } else { limits::FILE_BYTES }
    }

    pub fn read(&self, most: usize) -> Result<Source, Refusal> {
        self.load(most).map(|(source, _)| source)
    }

    /// The source, with the bytes that it was decoded from.
    pub fn load(&self, most: usize) -> Result<(Source, Vec<u8>), Refusal> {
        let most = confinement().map_or(most, |bytes| most.min((bytes / COPIES) as usize));
        let path = match self {
            Input::Text(name, text) => return Ok((Source::new(name, text), text.clone().into())),
            Input::File(path) | Input::Faulty(path, _) => path,
        };
        let name = path.to_string_lossy();
        let fault = |message| {
            Finding::unplaced(Kind::Io, one_line(&format!("cannot read {name}: {message}")))
        };
        let source = match self {
            Input::Faulty(_, message) => Err(fault(message.clone())),
            _ => match bytes(path, most as u64 + 1) {
                Ok(bytes) if bytes.len() > most => Err(front::too_large(most)),
                Ok(bytes) => Source::decode(&name, &bytes).map(|own| (own, bytes)).map_err(fault),
                Err(error) => Err(fault(error.to_string())),
            },
        };
        source.map_err(|finding| {
            let empty = Source::new(&name, "");
            Box::new((Report::rejected(&empty, vec![finding]).into(), empty))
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
