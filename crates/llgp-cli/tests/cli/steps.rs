//! Where `--every` adds rows.

use crate::{Desk, fixture};

/// The inputs of the rows that are added to a table of one output, with no gaps.
#[track_caller]
fn added(table: &str, every: &str, step: &str) -> Vec<String> {
    let run = Desk::new().ok(&format!("fill - --kernel matern12 --every {every}"), table);
    assert!(
        run.stderr
            .lines()
            .any(|line| line.starts_with("added rows") && line.ends_with(&format!(" of {step}"))),
        "{}",
        run.stderr
    );
    let lines = run.stdout.lines().skip(1).filter(|line| !line.ends_with(','));
    lines.map(|line| line.rsplitn(3, ',').last().unwrap().to_owned()).collect()
}

fn table(times: impl IntoIterator<Item = String>) -> String {
    let row = |(at, time): (usize, String)| format!("{time},{}.5\n", at * at % 7);
    format!("time,a\n{}", times.into_iter().enumerate().map(row).collect::<String>())
}

fn minutes(minutes: impl IntoIterator<Item = u32>) -> String {
    table(
        minutes
            .into_iter()
            .map(|at| format!("2031-05-{} {:02}:{:02}:00", 14 + at / 1440, at / 60 % 24, at % 60)),
    )
}

#[test]
fn a_few_rows_off_the_step_do_not_move_it() {
    assert_eq!(
        added(&fixture("hourly-plus-specials.csv"), "auto", "1h"),
        ["2031-05-14 20:00:00", "2031-05-14 21:00:00"]
    );
    let events = Desk::new().ok("fill - --every auto", &fixture("logger-event-rows.csv"));
    assert!(events.stderr.contains("0 absent steps of 2h"), "{}", events.stderr);
    let halves = (0..30).filter(|&at| at != 7).map(|at| 60 * at).chain([630, 750]);
    assert_eq!(added(&minutes(halves), "auto", "1h"), ["2031-05-14 07:00:00"]);
}

#[test]
fn new_rows_follow_a_clock_that_was_set() {
    let hours = (0..40).filter(|at| ![5, 19, 20, 30].contains(at));
    let table = minutes(hours.map(|at| 60 * at + if at > 20 { 10 } else { 0 }));
    for every in ["auto", "1h"] {
        let expected = ["14 05:00", "14 19:00", "14 20:00", "15 06:10"]
            .map(|time| format!("2031-05-{time}:00"));
        assert_eq!(added(&table, every, "1h"), expected);
    }
}

#[test]
fn days_and_months_follow_the_local_time() {
    for every in ["auto", "1d"] {
        let expected = ["2031-03-20T00:00:00+01:00", "2031-04-09T00:00:00+02:00"];
        assert_eq!(added(&fixture("daily-with-offsets.csv"), every, "1d"), expected);
    }
    let month = |at: u32| {
        let (year, month) = (2030 + at / 12, 1 + at % 12);
        format!(
            "{year}-{month:02}-01T00:00:00+0{}:00",
            if (4..=10).contains(&month) { 2 } else { 1 }
        )
    };
    assert_eq!(
        added(&table((0..24).filter(|at| ![6, 13].contains(at)).map(month)), "auto", "1mo"),
        [month(6), month(13)]
    );
}

#[test]
fn new_rows_are_written_as_the_others_are() {
    let row = |at: u32| format!("2031,{:03},{}", 9 + at / 4, 600 + at % 4 * 600);
    let parts = table((0..20).filter(|&at| at != 7).map(row)).replace("time,", "year,doy,hhmm,");
    assert_eq!(added(&parts, "auto", "6h"), ["2031,010,2400"]);
    let elapsed = table((0..20).filter(|&at| at != 14).map(|at| format!("{}:30:00", 2 * at)));
    assert_eq!(added(&elapsed, "auto", "2h"), ["28:30:00"]);
}
