//! Where tables and models come from, and where results go.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use llgp::Model;
use llgp_table::Table;

use crate::failure::{Failure, Result};

fn is_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// A fault in the contents of a file.
pub fn unusable(path: &Path, problem: impl std::fmt::Display) -> Failure {
    let name = if is_stream(path) { "standard input".into() } else { path.to_string_lossy() };
    Failure::Usage(format!("{name}: {problem}"))
}

fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if is_stream(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
}

pub fn read_table(path: &Path, markers: &[String]) -> Result<Table> {
    let source = open(path).map_err(|error| unusable(path, error))?;
    Table::read(source, markers).map_err(|error| unusable(path, error))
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
            return Ok(llgp::write_atomically(path, contents)?);
        }
        let mut out = BufWriter::new(io::stdout().lock());
        let written = contents(&mut out).and_then(|()| out.flush());
        Ok(written.map_err(|cause| llgp::Error::Write { path: "standard output".into(), cause })?)
    }
}
