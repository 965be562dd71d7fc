//! Output that appears whole or not at all: it is written beside its destination, and renamed once complete.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// A file being written. Dropped before [`commit`](Self::commit), it vanishes and an older file stays as it was.
pub(crate) struct Staged {
    pub file: File,
    /// Where the bytes go until the commit.
    pub path: PathBuf,
    /// `None` once committed, and for a device or pipe, which is written directly.
    destination: Option<PathBuf>,
}

impl Staged {
    pub(crate) fn create(destination: &Path) -> io::Result<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let older = fs::metadata(destination).ok();
        if older.as_ref().is_some_and(|older| !older.is_file()) {
            return Ok(Self { file: File::create(destination)?, path: destination.to_owned(), destination: None });
        }
        // A link keeps pointing at its file.
        let destination = fs::canonicalize(destination).unwrap_or_else(|_| destination.to_owned());
        loop {
            let name = format!(".curvgrid-{}-{}.part", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
            let path = destination.with_file_name(name);
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                created => {
                    let staged = Self { file: created?, path, destination: Some(destination) };
                    // Some file systems have no permissions to copy, which is no reason to fail.
                    let _ = older.map(|older| staged.file.set_permissions(older.permissions()));
                    return Ok(staged);
                }
            }
        }
    }

    pub(crate) fn commit(mut self) -> io::Result<()> {
        if let Some(destination) = &self.destination {
            fs::rename(&self.path, destination)?;
        }
        self.destination = None;
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        if self.destination.is_some() {
            let _ = fs::remove_file(&self.path);
        }
    }
}
