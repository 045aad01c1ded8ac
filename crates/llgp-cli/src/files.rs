//! Where tables and models come from.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use llgp::Model;
use llgp_table::{Pieces, ReadOptions, Remark, Table, Template};

use crate::args::Reading;
use crate::failure::{Failure, Result, remedy};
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
