//! Output that appears whole or not at all: it is written beside its destination, and renamed once complete.

use std::fs::{self, File, Permissions};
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
    /// Those of the file that it replaces.
    permissions: Option<Permissions>,
}

impl Staged {
    pub(crate) fn create(destination: &Path) -> io::Result<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let older = fs::metadata(destination).ok();
        if older.as_ref().is_some_and(|older| !older.is_file()) {
            let (file, path) = (File::create(destination)?, destination.to_owned());
            return Ok(Self { file, path, destination: None, permissions: None });
        }
        // A link keeps pointing at its file.
        let destination = fs::canonicalize(destination).unwrap_or_else(|_| destination.to_owned());
        loop {
            let name = format!(".curvgrid-{}-{}.part", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
            let path = destination.with_file_name(name);
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                created => {
                    let permissions = older.map(|older| older.permissions());
                    let staged = Self { file: created?, path, destination: Some(destination), permissions };
                    staged.copy_permissions(writable_by_owner);
                    return Ok(staged);
                }
            }
        }
    }

    fn copy_permissions(&self, adapt: fn(Permissions) -> Permissions) {
        // Some file systems have no permissions to copy, which is no reason to fail.
        let _ = self.permissions.clone().map(|permissions| self.file.set_permissions(adapt(permissions)));
    }

    /// Without this, a crash soon after the commit could leave neither the older file nor this one.
    #[allow(dead_code, reason = "the tool, which shares this file, writes only reports with it")]
    pub(crate) fn force_to_disk_if_replacing(&self) -> io::Result<()> {
        if self.destination.as_deref().is_some_and(Path::exists) { self.file.sync_all() } else { Ok(()) }
    }

    pub(crate) fn commit(mut self) -> io::Result<()> {
        self.copy_permissions(std::convert::identity);
        if let Some(destination) = &self.destination {
            fs::rename(&self.path, destination)?;
        }
        self.destination = None;
        Ok(())
    }
}

/// Other ranks must be able to open the file, even if the one that it replaces is read-only.
fn writable_by_owner(permissions: Permissions) -> Permissions {
    #[cfg(unix)]
    let permissions = {
        use std::os::unix::fs::PermissionsExt;
        Permissions::from_mode(permissions.mode() | 0o200)
    };
    permissions
}

impl Drop for Staged {
    fn drop(&mut self) {
        if self.destination.is_some() {
            let _ = fs::remove_file(&self.path);
        }
    }
}
