//! Where results go.

mod format;
mod place;
mod table;
mod tabs;
mod turn;

use std::io::{self, BufWriter, Write};
use std::path::Path;

pub use self::format::Format;
use self::format::{Conversion, Encoding};
use self::place::Place;
use self::turn::Turn;
use crate::failure::{Failure, Result};
use crate::files::is_stream;
use crate::terminal;

/// A file to be written whole or not at all, or a stream.
#[derive(Debug)]
pub struct Destination<'a> {
    /// `None` for standard output.
    path: Option<&'a Path>,
    encoding: Encoding,
    turn: Option<Turn>,
}

impl<'a> Destination<'a> {
    pub const STANDARD_OUTPUT: Self = Self { path: None, encoding: Encoding::PLAIN, turn: None };

    /// Refuses, before any long work, what cannot be written, is one of `sources`, or is named for
    /// a format that results in `format` cannot take.
    pub fn new(path: Option<&'a Path>, format: Format, sources: &[&Path]) -> Result<Self> {
        let mut destination =
            Self { path: path.filter(|path| !is_stream(path)), ..Self::STANDARD_OUTPUT };
        destination.spare(sources)?;
        let Some(path) = destination.path else { return Ok(destination) };
        let entry = destination.place().entry();
        let file = entry.as_deref().unwrap_or(path);
        if path.is_dir() {
            return Err(destination.refusal("it is a folder"));
        }
        let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty());
        if folder.is_some_and(|folder| !folder.is_dir()) {
            return Err(destination.refusal("its folder does not exist"));
        }
        if !destination.place().is_special() {
            if path.to_string_lossy().ends_with(std::path::is_separator) {
                return Err(destination.refusal("it is the name of a folder"));
            }
            rehearse(path).map_err(|problem| destination.refusal(problem))?;
        }
        let encoding = Encoding::named_by(&[path, file], format);
        destination.encoding = encoding.map_err(|problem| destination.refusal(problem))?;
        Ok(destination)
    }

    /// Holds off other commands that would save a model here, until this one has.
    ///
    /// `base` is the model that the new one will be made from. Call this before reading it.
    pub fn take_turn(mut self, base: Option<&Path>) -> Result<Self> {
        let Some(entry) = self.place().entry() else {
            // Only a file that is replaced whole may be its own base.
            return self.spare(base.as_slice()).map(|()| self);
        };
        // Waiting helps only if what is read afterwards has the other command's work in it.
        let may_wait = base.is_none_or(|base| Place::source(base).entry().as_ref() == Some(&entry));
        self.turn = Some(Turn::take(entry, may_wait).map_err(|cause| self.failure(cause))?);
        Ok(self)
    }

    /// Whether the two are one file, by whatever paths.
    pub fn is_shared_with(&self, other: &Destination<'_>) -> bool {
        let (own, other) = (self.place(), other.place());
        own.is_same_file(other) || own.entry().is_some_and(|entry| other.entry() == Some(entry))
    }

    pub fn is_map(&self) -> bool {
        self.encoding.conversion == Conversion::GeoTiff
    }

    /// For anything but a table, which goes by [`Self::write_table`].
    pub fn write(self, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let contents = |out: &mut dyn Write| self.encoding.write(out, contents);
        match self.path {
            Some(path) if self.place().entry().is_some() => Ok(terminal::uninterrupted(|| {
                llgp::write_atomically(path, |file| {
                    contents(&mut Stoppable(file))?;
                    self.turn.as_ref().map_or(Ok(()), Turn::check)
                })
            })?),
            // A stream may block for ever, and leaves nothing to take away, so a signal need not wait.
            Some(path) => {
                terminal::finish();
                Ok(llgp::write_atomically(path, contents)?)
            }
            None => {
                terminal::finish();
                let mut out = BufWriter::new(io::stdout().lock());
                contents(&mut out).and_then(|()| out.flush()).map_err(|cause| self.failure(cause))
            }
        }
    }

    fn spare(&self, sources: &[&Path]) -> Result<()> {
        match sources.iter().any(|source| self.place().is_same_file(Place::source(source))) {
            true => Err(self.refusal("it is being read, and would be lost")),
            false => Ok(()),
        }
    }

    fn place(&self) -> Place<'a> {
        self.path.map_or(Place::StandardOutput, Place::Path)
    }

    fn name(&self) -> &Path {
        self.path.unwrap_or(Path::new("standard output"))
    }

    pub fn refusal(&self, problem: impl std::fmt::Display) -> Failure {
        Failure::Usage(format!("cannot write {}: {problem}", self.name().display()))
    }

    fn failure(&self, cause: io::Error) -> Failure {
        llgp::Error::Write { path: self.name().into(), cause }.into()
    }
}

/// Begins to write `path` and gives up at once, which meets every refusal that the real write would.
fn rehearse(path: &Path) -> io::Result<()> {
    let mut has_begun = false;
    let given_up = terminal::uninterrupted(|| {
        llgp::write_atomically(path, |_| {
            has_begun = true;
            Err(io::ErrorKind::Other.into())
        })
    });
    match given_up {
        Err(llgp::Error::Write { cause, .. }) if !has_begun => Err(cause),
        _ => Ok(()),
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
