//! Reading, choosing columns, and writing back.

mod cells;
mod choosing;
mod files;
mod joining;
mod properties;
mod streaming;

use llgp_table::*;

fn read(bytes: impl AsRef<[u8]>) -> Result<Table, Error> {
    Table::read(bytes.as_ref(), &ReadOptions::default())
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
