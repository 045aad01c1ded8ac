//! What a path that is to be written leads to.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

pub(super) enum Target {
    /// What is written where it stands, since a new file in its place would not reach its reader.
    Stream(File),
    /// A regular file or the place for one, and not a link to either.
    File { path: PathBuf, existing: Option<Metadata> },
}

impl Target {
    /// Opens a stream, which for a named pipe waits for a reader.
    pub fn of(given: &Path) -> io::Result<Self> {
        let existing = match fs::metadata(given) {
            // No link is followed below that the system has refused to follow.
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            found => found.ok(),
        };
        let mut path = std::path::absolute(given)?;
        for _ in 0..=MOST_LINKS {
            #[cfg(unix)]
            if let Some(stream) = descriptor(&path) {
                return stream.map(Self::Stream);
            }
            match fs::read_link(&path) {
                Ok(link) => path = path.parent().unwrap_or(&path).join(link),
                Err(_) if existing.as_ref().is_some_and(|found| !found.is_file()) => {
                    return File::create(given).map(Self::Stream);
                }
                Err(_) => return Ok(Self::File { path, existing }),
            }
        }
        Err(io::Error::other("too many links"))
    }
}

/// Opens `path` if it stands for a descriptor, as `/dev/fd/1` does.
#[cfg(unix)]
fn descriptor(path: &Path) -> Option<io::Result<File>> {
    use rustix::fs::{OFlags, fcntl_getfl};

    let number: std::os::fd::RawFd = path.file_name()?.to_str()?.parse().ok()?;
    let folder = path.parent()?.canonicalize().ok()?;
    let is_listed = folder.starts_with("/proc") && folder.ends_with("fd");
    let is_own = folder == Path::new("/dev/fd")
        || is_listed && fs::canonicalize("/proc/self").is_ok_and(|own| folder.starts_with(own));
    if !is_own {
        // Another process's place in its file is out of reach, and the end is the nearest to it.
        return is_listed.then(|| File::options().append(true).open(path));
    }
    // Linux would open the file afresh. Only a duplicate shares its place with the shell's writes.
    let duplicate = filedescriptor::FileDescriptor::dup(&number).and_then(|own| own.as_file());
    let is_writable = |file: &File| {
        fcntl_getfl(file).is_ok_and(|flags| flags.intersects(OFlags::WRONLY | OFlags::RDWR))
    };
    let closed = || io::Error::other("it is not open for writing");
    Some(duplicate.ok().filter(is_writable).ok_or_else(closed))
}
