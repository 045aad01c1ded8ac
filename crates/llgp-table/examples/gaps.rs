//! Counts the gaps in each output of the table on standard input.

use llgp_table::{Error, ReadOptions, Selection, Table};

fn main() -> Result<(), Error> {
    let frame =
        Selection::default().apply(&Table::read(std::io::stdin(), &ReadOptions::default())?)?;
    for series in &frame.outputs {
        let gaps = series.values.iter().filter(|value| value.is_nan()).count();
        println!("{}: {gaps} gaps in {} rows", series.name, series.values.len());
    }
    Ok(())
}
