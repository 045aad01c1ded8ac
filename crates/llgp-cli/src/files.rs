//! Where tables and models come from.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use llgp::Model;
use llgp_table::{Pieces, ReadOptions, Remark, Table, Template};

use crate::advice::remedy;
use crate::args::{Reading, TableOptions};
use crate::failure::{Failure, Result};
use crate::terminal;

pub fn is_stream(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn name(path: &Path) -> Cow<'_, str> {
    if is_stream(path) { "standard input".into() } else { path.to_string_lossy() }
}

/// A fault in the contents of a file.
pub fn unusable(path: &Path, problem: impl std::fmt::Display) -> Failure {
    Failure::Usage(format!("{}: {problem}", name(path)))
}

/// Leaves unprinted those that the reader reports as a damaged file.
pub fn hush_caught_panics() {
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !llgp_table::is_catching_panics() {
            print(panic);
        }
    }));
}

fn open(path: &Path) -> io::Result<Box<dyn Read + Send>> {
    Ok(if is_stream(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
}

pub fn bad_table(path: &Path, error: llgp_table::Error) -> Failure {
    unusable(path, format!("{error}{}", remedy(&error)))
}

impl From<&Reading> for ReadOptions {
    fn from(reading: &Reading) -> Self {
        let (Reading { date_format, decimal, sheet, header, across }, mut options) =
            (reading.clone(), Self::default());
        (options.date_format, options.decimal, options.sheet) = (date_format, decimal, sheet);
        (options.header, options.across) = (header, across);
        options
    }
}

impl From<&TableOptions> for ReadOptions {
    fn from(table: &TableOptions) -> Self {
        let mut options = Self::from(&table.reading);
        (options.markers, options.words) = (table.na.clone(), table.read.clone());
        options.limits = true;
        options
    }
}

/// Reads a table, and says what had to be decided.
pub fn read_table(path: &Path, options: &ReadOptions) -> Result<Table> {
    let table = read_with(path, |source| Table::read(source, options))?;
    say_remarks(path, table.remarks());
    Ok(table)
}

pub fn stream_table(path: &Path, options: &ReadOptions) -> Result<(Template, Pieces<'static>)> {
    read_with(path, |source| Template::read(source, options))
}

fn read_with<T>(
    path: &Path,
    read: impl FnOnce(Box<dyn Read + Send>) -> Result<T, llgp_table::Error>,
) -> Result<T> {
    terminal::working(&format!("reading {}", name(path)));
    let source = open(path).map_err(|error| unusable(path, error))?;
    read(source).map_err(|error| bad_table(path, error))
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
