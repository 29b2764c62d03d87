//! Writes files so that a failure loses nothing.

use std::{
    fs::{self, File, Metadata},
    io::{self, Write},
    path::{Path, PathBuf},
};

/// As many in a row as Linux follows.
const MOST_LINKS: usize = 40;

/// `path`, and each one that it leads to. The last need not exist.
pub fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let next = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(Some(path.into()), next).take(1 + MOST_LINKS)
}

/// An earlier file stays as it is until the new one is complete.
pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let earlier = match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        found => Some(found?),
    };
    // A device, a pipe or an open stream such as `/dev/stdout` cannot be replaced.
    let is_stream = links(path).any(|own| own.starts_with("/proc") || own.starts_with("/dev/fd"));
    if is_stream || earlier.as_ref().is_some_and(|own| !own.is_file()) {
        return fs::write(path, bytes);
    }
    let target = links(path).last().unwrap_or_default();
    if let Some(earlier) = &earlier {
        if earlier.permissions().readonly() {
            return Err(io::Error::other("the file is read-only"));
        }
        // Renaming asks only the folder for permission.
        File::options().write(true).open(&target)?;
    }
    let folder = target.parent().unwrap_or(&target);
    let mut draft = tempfile::Builder::new().make_in(folder, |own| File::create_new(own))?;
    earlier.map_or(Ok(()), |own| inherit(draft.as_file(), &own))?;
    draft.as_file_mut().write_all(bytes)?;
    // A full disk may show only now.
    draft.as_file().sync_all()?;
    draft.persist(&target).map(drop).map_err(|failed| failed.error)
}

fn inherit(file: &File, earlier: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Most users may set the group at best.
        let _ = fchown(file, Some(earlier.uid()), Some(earlier.gid()))
            .or_else(|_| fchown(file, None, Some(earlier.gid())));
    }
    file.set_permissions(earlier.permissions())
}
