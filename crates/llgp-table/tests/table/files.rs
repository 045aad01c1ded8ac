//! The ways in which one table is saved.

use std::io::{Read, Write};

use llgp_table::*;

use crate::{assert_fails, read, written};

pub const CLEAN: &str =
    "date,flow,température\n2024-03-01,1200.5,-3.25\n2024-03-02,,4\n2024-03-13,987,5.5\n";

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn encodings_and_compression_change_nothing() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{CLEAN}");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        CLEAN.chars().map(|character| character as u8).collect(),
        gzipped(CLEAN.as_bytes()),
        [gzipped(CLEAN.as_bytes()), vec![0; 10_000]].concat(),
        [gzipped(&CLEAN.as_bytes()[..30]), gzipped(&CLEAN.as_bytes()[30..])].concat(),
    ] {
        assert_eq!(written(&read(bytes).unwrap()), CLEAN);
    }
    assert!(matches!(read(&gzipped(CLEAN.as_bytes())[..40]), Err(Error::Io(_))));
}

#[test]
fn separators_and_line_endings_change_nothing() {
    for text in [
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', "\t").replace('.', ","),
        CLEAN.replace(',', " "),
        CLEAN.replace(',', "|"),
        CLEAN.replace(',', " , "),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",,\r\n\r\n,,,,\r\n"),
        CLEAN.replace(',', ",,"),
        format!("\"{}\"", CLEAN.trim().replace(',', "\", \"").replace('\n', "\"\n\"")),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
    ] {
        assert_eq!(written(&read(&text).unwrap()), CLEAN, "{text}");
    }
    let aligned = "  when               a     b\n2024-01-01 10:00   1.5    NA\n2024-01-01 11:00  12.5     3\n";
    assert_eq!(
        written(&read(aligned).unwrap()),
        "when,time of day,a,b\n2024-01-01,10:00,1.5,NA\n2024-01-01,11:00,12.5,3\n"
    );
    assert_eq!(written(&read("t,a,b\n0,1\n1,2,3\n").unwrap()), "t,a,b\n0,1,\n1,2,3\n");
}

#[test]
fn lines_that_are_not_data_are_skipped_with_a_remark() {
    let (header, rows) = CLEAN.split_once('\n').unwrap();
    for (text, remark) in [
        (
            format!("River gauge, weir 7\n\n{CLEAN}"),
            "skipped line 1 as a title: River gauge, weir 7",
        ),
        (
            format!("Exported,2024-04-01,\nLatitude,51.5,\n,,\n{CLEAN}"),
            "skipped 2 lines as a title",
        ),
        (format!(",Water,Air\n{CLEAN}"), "as a title"),
        (
            format!("TOA5,weir,CR1000,1234,Std.32\n{header}\nTS,l/s,degC\n,Avg,Smp\n{rows}"),
            "as a title",
        ),
        (format!("# by hand\n{CLEAN}# 2024-03-14,1,1\n"), "skipped 2 lines as a comment"),
        (format!("# version 2\n# {CLEAN}"), "skipped line 1 as a comment"),
        (format!("{header}\n,l/s,°C\n{rows}"), "skipped line 2 as units"),
        (
            format!("{CLEAN}{header}\nTotal,2187.5,6.25\n\nPrinted 2024-04-01\n"),
            "skipped 3 lines as a footer",
        ),
        (CLEAN.replace("4\n", &format!("4\n{header}\n")), "skipped line 4 as the header again"),
    ] {
        let table = read(&text).unwrap();
        assert_eq!(written(&table), CLEAN, "{text}");
        assert!(table.remarks()[0].to_string().contains(remark), "{text}: {:?}", table.remarks());
    }
}

#[test]
fn every_column_gets_a_name_of_its_own() {
    assert_eq!(read("0 1.5\n1 2.5\n").unwrap().remarks(), [Remark::NoHeader]);
    for (text, names) in [
        ("0,1\n1,2\n", "column1,column2"),
        ("t,a,,a\n0,1,2,3\n", "t,a,column3,a_2"),
        ("depth,10,20\n0,1,2\n1,2,3\n", "depth,10,20"),
        ("# t a\n0 1\n1 2\n", "t,a"),
    ] {
        assert_eq!(read(text).unwrap().names().join(","), names);
    }
}

#[test]
fn faults_are_named_with_their_line() {
    for (text, message) in [
        ("", "no rows"),
        ("t,a\n", "no rows"),
        ("%PDF-1.7", "it is a PDF file"),
        ("t,a\n0,1\n1,2,3\n", "line 3 has 3 cells, but the header has 2"),
        ("t  a  b\n0  1  2\n1     3\n2  4  5\n", "line 3 has 2 cells, but the header has 3"),
        ("t,a,note\n0,1,\"5 inch\n1,2,x\n2,3,y\n", "line 2 opens a quote"),
        ("t,a\n0,1\n\n1,2\n2,oops\n", "line 5, column `a`: expected a finite number, found `oops`"),
        ("t,a,b\n0,oops,1\n1,2,3\n2,3,4\n", "line 2, column `a`"),
        ("t,a\r\n0,1\r\n1,2\r\n\r\n2,oops\r\n", "line 5, column `a`"),
        ("t,a\n0,1\n1,inf\n", "line 3, column `a`: expected a finite number, found `inf`"),
        (
            "t,a\n0,1\n,2\n",
            "line 3, column `t`: expected a finite number as the input, found nothing",
        ),
        ("t,a\n0,1\n1,2\n2o,3\n", "line 4, column `t`"),
        ("d,a\n2020-02-28,1\n2020-02-30,1\n", "line 3, column `d`: expected a date"),
        (
            "d,a\n2020-01-01T00:00Z,1\n2020-01-01T01:00,1\n",
            "line 3, column `d`: expected a time with a zone",
        ),
    ] {
        assert_fails(text, message);
    }
}

#[test]
fn limits_are_named_and_endless_input_is_not_read() {
    let endless = Table::read(b"t,a\n".chain(std::io::repeat(b'1')), &ReadOptions::default());
    assert_eq!(
        endless.unwrap_err().to_string(),
        "it has more than the limit of 4000000 bytes in a line"
    );
    assert!(matches!(read(gzipped(&vec![0; 50_000_000])), Err(Error::TooLarge(Limit::Line))));
    assert!(matches!(read("1,".repeat(30_000)), Err(Error::TooLarge(Limit::Columns))));
    let wide_and_long = format!("{}\n{}", "a,".repeat(19_000), "1,2\n".repeat(20_000));
    assert!(matches!(read(wide_and_long), Err(Error::TooLarge(Limit::Cells))));
    let groups: String = (0..1001).map(|at| format!("0,s{at},1\n")).collect();
    assert!(matches!(
        crate::frame(&format!("t,id,a\n{groups}"), |selection| selection.by = Some("id".into())),
        Err(Error::TooLarge(Limit::Outputs))
    ));
}

#[test]
fn a_stray_byte_changes_no_other_cell() {
    for start in ["", "\u{feff}"] {
        let bytes = [start.as_bytes(), "t,Zürich,note\n0,1,".as_bytes(), b"5\xb0\n"].concat();
        assert_eq!(written(&read(bytes).unwrap()), "t,Zürich,note\n0,1,5°\n");
    }
}

#[test]
fn text_is_not_taken_for_something_else() {
    assert_eq!(read("PAR1,t\n5,0\n6,1\n").unwrap().names(), ["PAR1", "t"]);
    assert_fails("PAR1\x15\x04", "Parquet file");
    for text in [
        "t,a,note\n0,1,\"replaced sensors\n3, 4, 7\"\n1,2,\n",
        "t,a,note\n2024-01-01,1,\"replaced sensors\n3,4,7\"\n2024-01-02,2,\n",
    ] {
        assert_eq!(written(&read(text).unwrap()), text);
    }
    assert_fails("t,a,note\n0,1,\"\n1,2,\"\n2,3,x\n", "line 2 opens a quote");
}
