//! A table read a piece at a time is the table read whole.

use super::*;

/// Enough for several pieces.
const ROWS: usize = 150_000;

fn pieces(text: &str) -> Result<Vec<Table>, Error> {
    let (template, pieces) = Template::read(text.as_bytes(), &ReadOptions::default())?;
    pieces.map(|piece| template.table(piece?)).collect()
}

/// Each row's line and cells.
fn rows(table: &Table) -> impl Iterator<Item = (u64, Vec<&str>)> {
    let cells = |row| (0..table.width()).map(|column| table.cell(row, column)).collect();
    (0..table.rows()).map(move |row| (table.place(row, 0).line, cells(row)))
}

#[test]
fn pieces_hold_the_rows_of_the_whole() {
    // The later rows alone would leave both the order of a date and the decimal mark in doubt.
    let row = |at: usize, ending: &str| {
        let (day, value) = if at < 100 { (13 + at % 5, "0,25") } else { (1 + at % 9, "1,234") };
        let note = if at.is_multiple_of(3) { "\"two\nlines\"" } else { "plain" };
        let comment = if at.is_multiple_of(40_000) { "# restarted\n" } else { "" };
        format!("{comment}{day:02}/03/2024;18.{:02};{value};{note}{ending}", at % 60)
    };
    for ending in ["\n", "\r\n"] {
        let body: String = (0..ROWS).map(|at| row(at, ending)).collect();
        let text = format!(
            "A title\n\ndate;time;level;note\n{body}date;time;level;note\n{}Total;;5;\n",
            row(1, ending)
        );
        let (whole, pieces) = (read(&text).unwrap(), pieces(&text).unwrap());
        assert!(pieces.len() > 2 && whole.rows() == ROWS + 1);
        assert!(pieces.iter().flat_map(rows).eq(rows(&whole)));
    }
}

#[test]
fn a_fault_in_a_later_piece_names_its_line() {
    let body: String = (0..2 * ROWS).map(|at| format!("{at},{at}.5\r")).collect();
    for (bad, message) in
        [("1,oops", "line 300002, column `y`"), ("1,2,3", "line 300002 has 3 cells")]
    {
        let read = pieces(&format!("x,y\r{body}{bad}\r{body}"));
        let numbers =
            read.and_then(|all| all.iter().try_for_each(|piece| piece.numbers(1).map(drop)));
        assert!(numbers.as_ref().unwrap_err().to_string().contains(message), "{numbers:?}");
    }
}
