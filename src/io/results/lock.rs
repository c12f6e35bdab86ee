//! Keeps a second process from writing a folder.
//!
//! The lock is on a file, since Windows and NFS cannot lock a folder. The system lets go of it when
//! the process ends, so a file that a killed sweep leaves behind locks nothing.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

pub const LOCK: &str = "manifest.lock";

pub struct Lock {
    path: PathBuf,
    file: File,
    /// False on a file system that has no locks.
    pub is_held: bool,
}

impl Lock {
    /// `None` if another sweep holds the lock.
    pub fn take(folder: &Path) -> io::Result<Option<Self>> {
        let path = folder.join(LOCK);
        let file = File::options().write(true).create(true).truncate(false).open(&path)?;
        Ok(match file.try_lock() {
            Ok(()) => is_still_at(&file, &path).then(|| Self { path, file, is_held: true }),
            Err(TryLockError::WouldBlock) => None,
            Err(TryLockError::Error(_)) => Some(Self { path, file, is_held: false }),
        })
    }
}

/// The last holder may have removed the file between the opening and the locking.
#[cfg(unix)]
fn is_still_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), path.metadata()), (Ok(open), Ok(named)) if open.ino() == named.ino())
}

#[cfg(not(unix))]
fn is_still_at(_: &File, path: &Path) -> bool {
    path.exists()
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
        // Closing is not enough while a child that another thread has just started shares the file.
        let _ = self.file.unlock();
    }
}
