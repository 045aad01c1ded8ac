//! Reading, choosing columns, and writing back.

mod calendars;
mod cells;
mod choosing;
mod files;
mod joining;
mod layouts;
mod limits;
mod markers;
#[cfg(feature = "parquet")]
mod parquet;
mod properties;
mod remarks;
mod streaming;
#[cfg(feature = "xlsx")]
mod workbooks;

use llgp_table::*;

fn read(bytes: impl AsRef<[u8]>) -> Result<Table, Error> {
    Table::read(bytes.as_ref(), &ReadOptions::default())
}

fn read_with(bytes: impl AsRef<[u8]>, set: impl FnOnce(&mut ReadOptions)) -> Result<Table, Error> {
    let mut options = ReadOptions::default();
    set(&mut options);
    Table::read(bytes.as_ref(), &options)
}

/// A header, and twenty rows.
fn rows(header: &str, row: impl Fn(u32) -> String) -> String {
    format!("{header}\n{}", (0..20).map(|at| row(at) + "\n").collect::<String>())
}

/// The inputs and the outputs that are inferred, as `inputs -> outputs`.
#[track_caller]
fn inferred(text: &str) -> String {
    let frame = frame(text, |_| ()).unwrap();
    let inputs: Vec<_> = frame.inputs.into_iter().map(|input| input.name).collect();
    let outputs: Vec<_> = frame.outputs.into_iter().map(|series| series.name).collect();
    format!("{} -> {}", inputs.join(","), outputs.join(","))
}

/// The times that a table is read along.
#[track_caller]
fn moments(table: &Table) -> Vec<String> {
    let input = Selection::default().apply(table).unwrap().inputs.remove(0);
    input.values.iter().map(|&value| input.format(value)).collect()
}

fn frame(text: &str, choose: impl FnOnce(&mut Selection)) -> Result<Frame, Error> {
    let mut selection = Selection::default();
    choose(&mut selection);
    selection.apply(&read(text)?)
}

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(ToString::to_string).collect()
}

/// A table as it would be written.
fn written(table: &Table) -> String {
    let mut bytes = Vec::new();
    let (mut writer, names) = (Writer::new(&mut bytes), table.names());
    writer.row(&names).unwrap();
    (0..table.rows()).for_each(|row| {
        writer.row((0..names.len()).map(|column| table.cell(row, column))).unwrap()
    });
    writer.finish().unwrap();
    String::from_utf8(bytes).unwrap()
}

#[track_caller]
fn assert_fails(text: &str, message: &str) {
    let error = frame(text, |_| ()).unwrap_err().to_string();
    assert!(error.contains(message), "{text:?}: {error}");
}
