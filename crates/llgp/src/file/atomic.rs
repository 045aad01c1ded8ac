use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::{Error, Result};

/// Writes a file whole or not at all: `contents` goes to a temporary file beside `path`, which then
/// takes its place.
///
/// A file that is replaced keeps its permissions, and a link keeps pointing to it. A device or a
/// pipe is written directly.
pub fn write_atomically(
    path: impl AsRef<Path>,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    replace(path, contents).map_err(|cause| Error::Write { path: path.to_owned(), cause })
}

fn replace(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let write = |file: &File| {
        let mut writer = BufWriter::new(file);
        contents(&mut writer).and_then(|()| writer.flush())
    };
    let existing = fs::metadata(path).ok();
    let path = match &existing {
        Some(metadata) if !metadata.is_file() => return write(&File::create(path)?),
        Some(_) => path.canonicalize()?,
        None => std::path::absolute(path)?,
    };
    let folder = path.parent().unwrap_or(&path);
    let temporary =
        tempfile::Builder::new().prefix(".llgp").make_in(folder, |at| File::create_new(at))?;
    if let Some(metadata) = existing {
        temporary.as_file().set_permissions(metadata.permissions())?;
    }
    write(temporary.as_file())?;
    temporary.as_file().sync_all()?;
    temporary.persist(path).map(drop).map_err(|failure| failure.error)
}
