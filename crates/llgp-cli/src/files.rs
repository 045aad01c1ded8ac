//! Where tables and models come from, and where results go.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use llgp::Model;
use llgp_table::{Pieces, ReadOptions, Remark, Table, Template};

use crate::args::Reading;
use crate::failure::{Failure, Result, remedy};
use crate::terminal;

fn is_stream(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn name(path: &Path) -> Cow<'_, str> {
    if is_stream(path) { "standard input".into() } else { path.to_string_lossy() }
}

/// A fault in the contents of a file.
pub fn unusable(path: &Path, problem: impl std::fmt::Display) -> Failure {
    Failure::Usage(format!("{}: {problem}", name(path)))
}

fn open(path: &Path) -> io::Result<Box<dyn Read + Send>> {
    Ok(if is_stream(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
}

pub fn bad_table(path: &Path, error: llgp_table::Error) -> Failure {
    unusable(path, format!("{error}{}", remedy(&error)))
}

/// Reads a table, and says what had to be decided.
pub fn read_table(path: &Path, reading: &Reading, markers: &[String]) -> Result<Table> {
    let table = read_with(path, reading, markers, Table::read)?;
    say_remarks(path, table.remarks());
    Ok(table)
}

pub fn stream_table(
    path: &Path,
    reading: &Reading,
    markers: &[String],
) -> Result<(Template, Pieces<'static>)> {
    read_with(path, reading, markers, Template::read)
}

fn read_with<T>(
    path: &Path,
    reading: &Reading,
    markers: &[String],
    read: impl FnOnce(Box<dyn Read + Send>, &ReadOptions) -> Result<T, llgp_table::Error>,
) -> Result<T> {
    let (Reading { date_format, decimal, sheet }, mut options) =
        (reading.clone(), ReadOptions::default());
    (options.markers, options.date_format, options.decimal, options.sheet) =
        (markers.to_vec(), date_format, decimal, sheet);
    terminal::working(&format!("reading {}", name(path)));
    let source = open(path).map_err(|error| unusable(path, error))?;
    read(source, &options).map_err(|error| bad_table(path, error))
}

pub fn say_remarks<'a>(path: &Path, remarks: impl IntoIterator<Item = &'a Remark>) {
    remarks.into_iter().for_each(|remark| terminal::say(format_args!("{}: {remark}", name(path))));
}

pub fn read_model(path: &Path) -> Result<Model> {
    let mut bytes = Vec::new();
    open(path)
        .and_then(|mut source| source.read_to_end(&mut bytes))
        .map_err(|error| unusable(path, error))?;
    Model::from_bytes(&bytes).map_err(|error| unusable(path, error))
}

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
