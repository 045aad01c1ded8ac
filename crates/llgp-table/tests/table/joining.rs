use llgp_table::*;

use crate::{names, read, written};

const NORTH: &str =
    "Date,Time,T,wind\n14/01/2024,01:00,2,5\n14/01/2024,00:00,1,6\n14/01/2024,01:00,3,7\n";
const SOUTH: &str = "when;t;depth\n2024-01-14 01:00;8,5;1\n2024-01-14 02:00;9,5;4\n";

fn joined(south: &str, outputs: &[&str]) -> Result<(Table, Frame), Error> {
    let mut selection = Selection::default();
    selection.outputs = names(outputs);
    selection.join(&[("data/north.csv.gz", &read(NORTH)?), ("south.v2.1.txt", &read(south)?)])
}

#[test]
fn a_join_is_outer_and_sorted_and_pairs_repeats_in_order() {
    let (table, frame) = joined(SOUTH, &["T"]).unwrap();
    let expected = "Date,north.T,wind,south.v2.1.t,depth\n\
        2024-01-14T00:00:00,1,6,,\n2024-01-14T01:00:00,2,5,8.5,1\n2024-01-14T01:00:00,3,7,,\n2024-01-14T02:00:00,,,9.5,4\n";
    assert_eq!(written(&table), expected);
    assert_eq!(frame.outputs.iter().map(|series| series.column).collect::<Vec<_>>(), [1, 3]);
    assert_eq!(table.place(3, 3).to_string(), "south.v2.1.txt: line 3, column `t`");
    assert_eq!(
        joined(SOUTH, &["north.t", "depth"])
            .unwrap()
            .1
            .outputs
            .iter()
            .map(|series| series.column)
            .collect::<Vec<_>>(),
        [1, 4]
    );
}

#[test]
fn a_fault_names_its_file() {
    let error = |south: &str, outputs: &[&str]| joined(south, outputs).unwrap_err().to_string();
    assert!(
        error(&SOUTH.replace("9,5", "x"), &[]).starts_with("south.v2.1.txt: line 3, column `t`")
    );
    assert!(
        error(&SOUTH.replace(":00;", ":00Z;"), &[]).ends_with(
            "are times with a zone, but those of the first table are times without a zone"
        )
    );
    assert!(error(SOUTH, &["rain"]).starts_with("there is no column `rain`"));
}

#[test]
fn a_part_of_the_time_in_one_table_is_one_in_all() {
    let hourly = read(crate::rows("date,hh,a", |at| {
        format!("2024-03-0{},{},{}", 1 + at / 4, at % 4 * 6, at % 3)
    }))
    .unwrap();
    let noons = read("date,hh,b\n2024-03-01,12,5\n2024-03-02,12,7\n").unwrap();
    let (table, _) = Selection::default().join(&[("hourly", &hourly), ("noons", &noons)]).unwrap();
    assert_eq!([0, 2].map(|column| table.cell(2, column)), ["2024-03-01T12:00:00", "5"]);
}

#[test]
fn so_is_an_hour_under_any_name_in_a_table_of_one_day() {
    let days = read(crate::rows("data,godzina,a", |at| {
        format!("2024-03-0{},{},{}", 1 + at / 4, at % 4 * 6, at % 3)
    }))
    .unwrap();
    let day = read("data,godzina,b\n2024-03-01,6,5\n2024-03-01,12,7\n2024-03-01,18,4\n").unwrap();
    let (table, _) = Selection::default().join(&[("days", &days), ("day", &day)]).unwrap();
    assert_eq!([0, 2].map(|column| table.cell(2, column)), ["2024-03-01T12:00:00", "7"]);
}
