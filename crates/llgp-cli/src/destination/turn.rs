//! One command at a time reads, changes and saves a model.
//!
//! The lock is on a file beside the model. A lock on the model itself would be lost when it is
//! replaced, would keep readers out on Windows, and would wait for ever under `flock MODEL llgp …`.

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use same_file::Handle;

use crate::terminal::{self, Transient};

/// A try fails once for each command that goes first, or always where files have no lasting identity.
const MOST_TRIES: usize = 10_000;

/// The right to replace a file, for as long as this lives.
#[derive(Debug)]
pub struct Turn {
    entry: PathBuf,
    found: Option<Version>,
    /// In this order, so that the lock's file is gone before another command can have its lock.
    /// Where nothing can be locked, [`Self::check`] is the only guard.
    _lock: Option<(Transient, Handle)>,
}

/// A file's length and when it was written.
type Version = (u64, Option<SystemTime>);

impl Turn {
    pub fn take(entry: PathBuf, may_wait: bool) -> io::Result<Self> {
        let lock = lock(&entry, may_wait)?;
        Ok(Self { found: version(&entry), entry, _lock: lock })
    }

    /// Fails if a program that takes no turns has written the file.
    pub fn check(&self) -> io::Result<()> {
        match version(&self.entry) == self.found {
            true => Ok(()),
            false => Err(io::Error::other("another program changed it meanwhile; run this again")),
        }
    }
}

fn version(path: &Path) -> Option<Version> {
    fs::metadata(path).ok().map(|found| (found.len(), found.modified().ok()))
}

fn lock(entry: &Path, may_wait: bool) -> io::Result<Option<(Transient, Handle)>> {
    let name = entry.file_name().unwrap_or_default();
    let path =
        entry.with_file_name(OsString::from_iter([".".as_ref(), name, ".llgp-lock".as_ref()]));
    let mut has_waited = false;
    for _ in 0..MOST_TRIES {
        let opened =
            File::options().read(true).write(true).create(true).truncate(false).open(&path);
        // Another user's may be open only to reading, which is enough but on NFS.
        let Ok(file) = opened.or_else(|_| File::open(&path)) else { return Ok(None) };
        match file.try_lock() {
            Err(TryLockError::WouldBlock) if may_wait => {
                if !std::mem::replace(&mut has_waited, true) {
                    terminal::say(format_args!(
                        "waiting for another llgp to save {}",
                        name.display()
                    ));
                }
                file.lock()?;
            }
            Err(TryLockError::WouldBlock) => {
                return Err(io::Error::other("another llgp is writing it; run this again"));
            }
            Ok(()) | Err(TryLockError::Error(_)) => {}
        }
        // Whoever had the lock has removed its file, and a third may have made a new one since.
        let held = Handle::from_file(file)?;
        if Handle::from_path(&path).is_ok_and(|current| current == held) {
            return Ok(Some((Transient::new(path), held)));
        }
    }
    Ok(None)
}
