//! Any text as the one cell of a column: what is read as a number or a date is read back the same.
#![no_main]

use llgp_table::{ReadOptions, Table};

fn coordinate(cell: &str) -> Option<(f64, String)> {
    let table = Table::read(
        format!("sep=\t\nn\tm\tdate\n1\t2\t{cell}\n").as_bytes(),
        &ReadOptions::default(),
    )
    .ok()?;
    let read = table.coordinates(table.position("date").ok()?).ok()?;
    Some((read.values[0], table.cell(0, read.columns[0]).into()))
}

libfuzzer_sys::fuzz_target!(|cell: &str| {
    if let Some((value, written)) = coordinate(cell).filter(|_| !cell.contains(['\n', '\r', '\t']))
    {
        assert!(value.is_finite());
        assert_eq!(coordinate(&written).map(|read| read.0), Some(value), "{written}");
    }
});
