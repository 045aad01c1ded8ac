mod target;

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use self::target::Target;
use crate::{Error, Result};

/// Writes a file whole or not at all: `contents` goes to a temporary file beside `path`, which then
/// takes its place.
///
/// A link is followed, even to a file that is not there yet. A read-only file is refused. Any other
/// keeps its permissions, owner and group. If the caller may write to it but could not give a new
/// file that owner or group, the finished contents are copied into it, which is not atomic.
///
/// A device, a pipe or an open descriptor such as `/dev/stdout` is written directly.
pub fn write_atomically(
    path: impl AsRef<Path>,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    let write = |file: &File| {
        let mut writer = BufWriter::new(file);
        contents(&mut writer).and_then(|()| writer.flush())
    };
    let written = Target::of(path).and_then(|target| match target {
        Target::Stream(stream) => write(&stream),
        Target::File { path, existing } => replace(&path, existing.as_ref(), write),
    });
    written.map_err(|cause| Error::Write { path: path.to_owned(), cause })
}

fn replace(
    path: &Path,
    existing: Option<&Metadata>,
    write: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<()> {
    if let Some(metadata) = existing {
        check_writable(path, metadata)?;
    }
    let folder = path.parent().unwrap_or(path);
    let temporary =
        tempfile::Builder::new().prefix(".llgp").make_in(folder, |at| File::create_new(at))?;
    let mut has_owner = true;
    if let Some(metadata) = existing {
        // In this order, since a change of owner clears some permissions.
        has_owner = take_owner(temporary.as_file(), metadata).is_ok();
        temporary.as_file().set_permissions(metadata.permissions())?;
    }
    write(temporary.as_file())?;
    temporary.as_file().sync_all()?;
    if has_owner {
        temporary.persist(path).map(drop).map_err(|failure| failure.error)
    } else {
        copy_into(path, temporary)
    }
}

/// A rename asks only the folder's leave, so the file's is asked here. A file that nobody may write
/// is refused even to root.
fn check_writable(path: &Path, metadata: &Metadata) -> io::Result<()> {
    if metadata.permissions().readonly() {
        return Err(io::Error::new(ErrorKind::PermissionDenied, "it is read-only"));
    }
    #[cfg(unix)]
    rustix::fs::access(path, rustix::fs::Access::WRITE_OK)?;
    #[cfg(not(unix))]
    File::options().write(true).open(path)?;
    Ok(())
}

#[cfg(unix)]
fn take_owner(file: &File, of: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, fchown};

    let own = file.metadata()?;
    // Some file systems have one owner for all, and refuse even a change to the same.
    if (own.uid(), own.gid()) == (of.uid(), of.gid()) {
        return Ok(());
    }
    fchown(file, Some(of.uid()), Some(of.gid()))
}

#[cfg(not(unix))]
fn take_owner(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}

/// Gives the file at `path` the contents of `finished`, and leaves it the same file.
fn copy_into(path: &Path, finished: NamedTempFile) -> io::Result<()> {
    let (mut from, mut to) = (finished.as_file(), fs::OpenOptions::new().write(true).open(path)?);
    let (old_len, new_len) = (to.metadata()?.len(), from.metadata()?.len());
    let mut copy = |to: &mut File, start: u64, end: u64| {
        from.seek(SeekFrom::Start(start))?;
        to.seek(SeekFrom::Start(start))?;
        io::copy(&mut from.take(end.saturating_sub(start)), to)?;
        to.sync_all()
    };
    // What lies past the old end goes first, so that a full disk is met while it can be undone.
    if let Err(error) = copy(&mut to, old_len, new_len) {
        to.set_len(old_len)?;
        return Err(error);
    }
    copy(&mut to, 0, old_len.min(new_len)).and_then(|()| to.set_len(new_len)).or_else(|error| {
        let (_, kept) = finished.keep()?;
        let problem = format!("{error}; the whole of it is in {}", kept.display());
        Err(io::Error::new(error.kind(), problem))
    })
}
