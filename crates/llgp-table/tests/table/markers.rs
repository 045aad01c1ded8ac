//! Markers of gaps, words for numbers, and flags.

use llgp_table::*;

use crate::{assert_fails, frame, inferred, names, read, read_with, rows};

#[test]
fn a_marker_is_judged_across_all_columns() {
    let value = |at: u32, marked: u32, marker: &str, level: u32| {
        if at == marked { marker.into() } else { (level + at * at % 23).to_string() }
    };
    let both = rows("t,a,b", |at| {
        format!("{at},{},{}", value(at, 3, "-200", 0), value(at, 9, "-200.0", 900))
    });
    assert_fails(&both, "line 5, column `a`: -200 looks like a marker of gaps: it occurs 2 times");
    assert!(frame(&both, |selection| selection.outputs = names(&["b"])).is_err());
    assert!(frame(&both, |selection| selection.keep = vec![-200.0]).is_ok());

    let pressure =
        rows("t,hPa,signs", |at| format!("{at},{},{}", 999 + at * at % 20, at as i32 % 3 - 1));
    assert_eq!(inferred(&pressure), "t -> hPa,signs");
}

/// A column near 11, with these cells in place of its first few.
fn with(cells: &[&str]) -> String {
    rows("t,a", |at| {
        format!(
            "{at},{}",
            cells.get(at as usize).map_or(format!("11.{}", at * 7 % 10), |cell| cell.to_string())
        )
    })
}

#[test]
fn any_value_that_recurs_far_from_the_rest_is_taken_for_a_marker() {
    for (cells, marker) in [
        (&["-555", "-555"][..], "-555"),
        (&["850", "850", "850"], "850"),
        (&["-9999"], "-9999"),
        // Neither hides the other.
        (&["-4321", "4321", "-4321", "4321"], "-4321"),
        (&["-4300", "-4321", "-4300"], "-4300"),
    ] {
        assert_fails(&with(cells), &format!("{marker} looks like a marker"));
    }
    // It is a marker too where the other values are too few to tell.
    let stuck = rows("t,a,b", |at| {
        if at < 3 { format!("{at},-11111,-11111") } else { format!("{at},11.{at},0.{}", at % 2) }
    });
    assert!(matches!(frame(&stuck, |_| ()), Err(Error::Marker { .. })));
    for cells in [&["0", "0", "0"][..], &["850"], &["13", "13"]] {
        assert!(frame(&with(cells), |_| ()).is_ok(), "{cells:?}");
    }
}

#[test]
fn a_marker_may_be_of_one_column() {
    let table =
        read_with("t,a,B\n99,99,99.0\n100,1,2\n", |options| options.markers = names(&["b=99"]))
            .unwrap();
    assert_eq!(
        [0, 1, 2].map(|column| table.numbers(column).unwrap()[0].is_nan()),
        [false, false, true]
    );
}

#[test]
fn a_word_is_a_number_only_among_numbers() {
    let text = "t;rain;kind\n0;0,5;T\n1;T;R\n2;1,25;S\n";
    let table =
        read_with(text, |options| options.words = vec![("T".into(), 0.001.into())]).unwrap();
    assert_eq!((table.numbers(1).unwrap(), table.cell(0, 2)), (vec![0.5, 0.001, 1.25], "T"));
}

#[test]
fn a_flag_comes_off_but_a_typing_error_does_not() {
    let table = read(with(&["15.5*", "15.5#", "15.5 e", "15.5 (p)", "15.5s", "NA*"])).unwrap();
    assert_eq!(
        format!("{:?}", &table.numbers(1).unwrap()[..6]),
        "[15.5, 15.5, 15.5, 15.5, 15.5, NaN]"
    );
    assert!(matches!(table.remarks(), [Remark::Flagged { cells: 6, .. }]));
    for cell in ["1o", "15k", "15 m", "15S", "1l", "15e"] {
        assert_fails(&with(&[cell]), &format!("found `{cell}`"));
    }
}
