//! Which file a name on the command line stands for.

use std::fs;
use std::path::{Path, PathBuf};

use crate::files::is_stream;

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

#[derive(Clone, Copy, Debug)]
pub enum Place<'a> {
    Path(&'a Path),
    StandardInput,
    StandardOutput,
}

impl<'a> Place<'a> {
    pub fn source(path: &'a Path) -> Self {
        if is_stream(path) { Self::StandardInput } else { Self::Path(path) }
    }

    /// Whether it is there, and is a pipe, a device or anything else but a regular file.
    pub fn is_special(self) -> bool {
        matches!(self, Self::Path(path) if fs::metadata(path).is_ok_and(|found| !found.is_file()))
    }

    /// The entry in a folder that a new file would take, past all links. A stream has none, even if
    /// it leads to a file, as `/dev/stdout` may.
    pub fn entry(self) -> Option<PathBuf> {
        let (Self::Path(path), false) = (self, self.is_special()) else { return None };
        let mut path = std::path::absolute(path).ok()?;
        for _ in 0..=MOST_LINKS {
            let Ok(folder) = path.parent()?.canonicalize() else { return Some(path) };
            if folder.ends_with("fd")
                && (folder.starts_with("/proc") || folder.starts_with("/dev/fd"))
            {
                return None;
            }
            match fs::read_link(&path) {
                Ok(link) => path = folder.join(link),
                // Where names ignore case, only the file itself knows how it is spelled.
                Err(_) => {
                    return path.canonicalize().ok().or(Some(folder.join(path.file_name()?)));
                }
            }
        }
        None
    }

    /// Whether both are one regular file. A terminal or a pipe may be read and written at once.
    pub fn is_same_file(self, other: Place<'_>) -> bool {
        self.identity().is_some_and(|own| other.identity() == Some(own))
    }

    /// The device and the inode, which are found without opening a file that may not be readable.
    #[cfg(unix)]
    fn identity(self) -> Option<(u64, u64)> {
        use std::os::unix::fs::MetadataExt;

        let metadata = match self {
            Self::Path(path) => fs::metadata(path),
            Self::StandardInput => same_file::Handle::stdin().ok()?.as_file().metadata(),
            Self::StandardOutput => same_file::Handle::stdout().ok()?.as_file().metadata(),
        };
        metadata.ok().filter(fs::Metadata::is_file).map(|found| (found.dev(), found.ino()))
    }

    #[cfg(not(unix))]
    fn identity(self) -> Option<same_file::Handle> {
        let handle = match self {
            Self::Path(path) if path.is_file() => same_file::Handle::from_path(path),
            Self::Path(_) => return None,
            Self::StandardInput => same_file::Handle::stdin(),
            Self::StandardOutput => same_file::Handle::stdout(),
        };
        handle.ok().filter(|handle| handle.as_file().metadata().is_ok_and(|found| found.is_file()))
    }
}
