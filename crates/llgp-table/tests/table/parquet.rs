//! Parquet files that this crate wrote. `python/tests/test_formats.py` has those of other programs.

use llgp_table::export::{self, Cell, Heading};
use llgp_table::{Error, Kind, ReadOptions, Table, Template};

fn read(bytes: &[u8]) -> Result<Table, Error> {
    Table::read(bytes, &ReadOptions::default())
}

fn as_parquet(table: &Table) -> Vec<u8> {
    let heading = |at| Heading::new(table.name(at)).like(table, at);
    let headings: Vec<_> = (0..table.width()).map(heading).collect();
    let rows = (0..table.rows()).map(|row| vec![Cell::Read(row); table.width()]);
    export::parquet(&headings, rows).unwrap()
}

fn cells(table: &Table) -> Vec<Vec<&str>> {
    let row = |row| (0..table.width()).map(|at| table.cell(row, at)).collect();
    (0..table.rows()).map(row).collect()
}

const TEXT: &str = "when,day,lap,id,count,level,note\n\
    2024-03-04T10:00:00.000000001-03:30,1850-01-31,38:30:00,007,-3,0.1,é\n\
    2024-03-04T11:00:00-03:30,,00:00:01.5,012,9007199254740993,,\n\
    2024-03-04T12:00:00-03:30,2024-02-29,100:00:00,007,,1e-300,NA\n";

#[test]
fn a_table_comes_back_cell_for_cell() {
    let table = read(TEXT.as_bytes()).unwrap();
    let file = as_parquet(&table);
    let again = read(&file).unwrap();
    assert_eq!((again.names(), cells(&again)), (table.names(), cells(&table)));
    assert_eq!(again.place(2, 0).line, 3);
    assert_eq!(as_parquet(&again), file);
}

#[test]
fn any_float_keeps_its_bits() {
    let numbers = [-0.0, 0.1 + 0.2, 1.234, f64::MIN_POSITIVE / 8.0, f64::MAX];
    let rows = numbers.iter().map(|&number| vec![Cell::Number(number)]);
    let table = read(&export::parquet(&[Heading::new("a")], rows).unwrap()).unwrap();
    let bits: Vec<_> = table.numbers(0).unwrap().into_iter().map(f64::to_bits).collect();
    assert_eq!(bits, numbers.map(f64::to_bits));
}

#[test]
fn pieces_hold_every_row_of_every_group() {
    const ROWS: usize = 1_100_000;
    let rows = (0..ROWS).map(|row| vec![Cell::Number(row as f64)]);
    let file = export::parquet(&[Heading::new("depth")], rows).unwrap();
    let (template, pieces) = Template::read(&file[..], &ReadOptions::default()).unwrap();
    let mut next = 0;
    for piece in pieces {
        let table = template.table(piece.unwrap()).unwrap();
        assert!(table.rows() < ROWS / 2 && table.kind(0) == Kind::Number);
        assert_eq!(table.place(0, 0).line, next as u64 + 1);
        assert!(table.numbers(0).unwrap().into_iter().zip(next..).all(|(x, row)| x == row as f64));
        next += table.rows();
    }
    assert_eq!(next, ROWS);
}

#[test]
fn a_header_may_begin_as_parquet_does() {
    assert_eq!(read(b"PAR1,PAR2\n1,2\n3,4\n").unwrap().names(), ["PAR1", "PAR2"]);
}

#[test]
fn a_file_without_rows_says_so() {
    let file = export::parquet(&[Heading::new("a")], std::iter::empty()).unwrap();
    assert!(matches!(read(&file), Err(Error::NoRows)));
}

#[test]
fn damage_anywhere_is_an_error_or_another_table() {
    let file = as_parquet(&read(TEXT.as_bytes()).unwrap());
    for at in 5..file.len() {
        let cut = read(&file[..at]).unwrap_err().to_string();
        assert!(cut.contains("not a whole Parquet file"), "{cut}");
        for byte in [0, 0x7f, 0xff, file[at] ^ 2] {
            let mut damaged = file.clone();
            damaged[at] = byte;
            if let Ok(table) = read(&damaged) {
                as_parquet(&table);
            }
        }
    }
}

#[test]
fn a_table_may_still_be_shared_and_unwound_past() {
    fn holds<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    holds::<(Table, Template, llgp_table::Piece, llgp_table::Frame)>();
}
