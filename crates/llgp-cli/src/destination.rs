//! Where results go.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::failure::{Failure, Result};
use crate::files::is_stream;
use crate::terminal;

/// A file to be written whole or not at all, or standard output.
#[derive(Clone, Copy, Debug)]
pub struct Destination<'a>(Option<&'a Path>);

impl<'a> Destination<'a> {
    pub const STANDARD_OUTPUT: Self = Self(None);

    /// Refuses, before any long work, a path that cannot be written or that is one of `sources`.
    pub fn new(path: Option<&'a Path>, sources: &[&Path]) -> Result<Self> {
        let Some(path) = path.filter(|path| !is_stream(path)) else {
            return Ok(Self::STANDARD_OUTPUT);
        };
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let is_source = |real| {
            sources.iter().any(|source| source.canonicalize().is_ok_and(|source| source == real))
        };
        let problem = if path.is_dir() {
            "it is a folder"
        } else if folder.is_some_and(|folder| !folder.is_dir()) {
            "its folder does not exist"
        } else if path.is_file() && path.canonicalize().is_ok_and(is_source) {
            "it is being read, and would be lost"
        } else {
            return Ok(Self(Some(path)));
        };
        Err(Failure::Usage(format!("cannot write {}: {problem}", path.display())))
    }

    pub fn write(self, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        if let Some(path) = self.0 {
            return Ok(terminal::uninterrupted(|| {
                llgp::write_atomically(path, |file| contents(&mut Stoppable(file)))
            })?);
        }
        terminal::finish();
        let mut out = BufWriter::new(io::stdout().lock());
        let written = contents(&mut out).and_then(|()| out.flush());
        Ok(written.map_err(|cause| llgp::Error::Write { path: "standard output".into(), cause })?)
    }
}

/// Fails once the user has asked to stop, so that the unfinished file is taken away.
struct Stoppable<'a>(&'a mut dyn Write);

impl Write for Stoppable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if terminal::is_stopping() {
            Err(io::Error::other("interrupted"))
        } else {
            self.0.write(bytes)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
