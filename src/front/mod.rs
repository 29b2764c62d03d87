//! Readers of users' files, and the formatter.

pub mod format;
pub mod imp;
pub mod kat;
pub mod llvm;

use crate::base::{Finding, Kind, Source, limits};

/// After this many errors, later ones are more likely echoes than news.
pub const MOST_ERRORS: usize = 12;

pub fn check_size(source: &Source) -> Result<(), Vec<Finding>> {
    if source.text().len() > limits::FILE_BYTES {
        Err(vec![too_large(limits::FILE_BYTES)])
    } else {
        Ok(())
    }
}

pub fn too_large(limit: usize) -> Finding {
    let message = format!("the file is larger than the limit of {} MiB", limit >> 20);
    Finding::unplaced(Kind::Limit, message)
}
