//! A table read a piece at a time is the table read whole.

use super::*;

/// Enough for several pieces.
const ROWS: usize = 150_000;

fn pieces(text: &str) -> Result<Vec<Table>, Error> {
    let (template, pieces) = Template::read(text.as_bytes(), &ReadOptions::default())?;
    pieces.map(|piece| template.table(piece?)).collect()
}

/// Each row's line and cells.
fn lines(table: &Table) -> impl Iterator<Item = (u64, Vec<&str>)> {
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
        assert!(pieces.iter().flat_map(lines).eq(lines(&whole)));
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

#[test]
fn every_piece_has_the_encoding_and_the_calendar_of_the_start() {
    let row = |at: usize| {
        format!("2031,{},{},Zürich,{}\n", 1 + at / 1440, at / 60 % 24 * 100 + at % 60, at % 7)
    };
    let body: String = (0..ROWS).map(row).collect();
    let bytes = [b"Year,J,X,site,a\n", body.as_bytes(), b"2031,200,0,\xb0,1\n"].concat();
    let (template, pieces) = Template::read(&bytes[..], &ReadOptions::default()).unwrap();
    let pieces: Vec<_> = pieces.map(|piece| template.table(piece.unwrap()).unwrap()).collect();
    assert!(pieces.len() > 1 && pieces.iter().all(|piece| piece.cell(0, 3) == "Zürich"));
    let times: Vec<f64> =
        pieces.iter().flat_map(|piece| piece.coordinates(0).unwrap().values).collect();
    assert!(times[..ROWS].windows(2).all(|pair| pair[1] - pair[0] == 60.0));
}
