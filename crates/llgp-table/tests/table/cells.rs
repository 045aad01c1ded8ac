//! Numbers, dates and times of day.

use llgp_table::*;

use crate::{assert_fails, frame, read};

fn table(header: &str, cells: &[&str]) -> String {
    format!(
        "{header}\tv\n{}",
        cells
            .iter()
            .zip(1..)
            .map(|(cell, at)| format!("{cell}\t{}\n", at * at % 7))
            .collect::<String>()
    )
}

fn numbers(cells: &[&str]) -> Vec<f64> {
    read(table("a", cells)).unwrap().numbers(0).unwrap()
}

/// The input of a table that has these cells under this header.
#[track_caller]
fn times(header: &str, cells: &[&str]) -> Vec<String> {
    let input = frame(&table(header, cells), |_| ()).unwrap().inputs.remove(0);
    input.values.iter().map(|&value| input.format(value)).collect()
}

#[test]
fn numbers_are_read_however_they_are_marked() {
    for cells in [
        ["1,234.5", "-12", "7,000"],
        ["1.234,5", "-12", "7.000"],
        ["1\u{a0}234,5", "−12", "7 000"],
        ["1'234.5", "(12)", "+7e3"],
        ["１２３４.５", "12-", "7000."],
        ["$1,234.50", "-$12", "$7,000"],
        ["1234,5 %", "-12 %", "7,0E3 %"],
    ] {
        assert_eq!(numbers(&cells), [1234.5, -12.0, 7000.0], "{cells:?}");
    }
    assert_eq!(numbers(&["1.234", "5.678"]), [1.234, 5.678]);
    assert_eq!(read("t;a;b\n0;1.234;0,5\n").unwrap().cell(0, 1), "1234");
}

#[test]
fn numbers_in_doubt_are_refused() {
    assert_fails("t;a\n0;987\n1;1,234\n", "line 3, column `a`: in `1,234` the mark could be");
    assert_fails("t;a\n0;987\n1;1.234\n", "in `1.234` the mark could be");
    assert_fails(
        "t;a\n0;1,5\n1;2,5\n2;3.5\n",
        "line 4, column `a`: expected a finite number with a decimal comma",
    );
    assert_fails("t;a\n0;5%\n1;6%\n2;0.07\n", "line 4, column `a`");
    assert_fails(
        &format!("t,a\n{}{}", "0,1\n1,2\n2,4\n3,3\n4,7\n", "5,--\n".repeat(20)),
        "found `--`",
    );
    let mut options = ReadOptions::default();
    (options.decimal, options.markers) = (Some(Decimal::Comma), vec!["-999".into()]);
    let values = Table::read(&b"t;a\n0;1,234\n1;-999,000\n2;na\n3;#N/A\n4;.\n"[..], &options)
        .unwrap()
        .numbers(1)
        .unwrap();
    assert_eq!(format!("{values:?}"), "[1.234, NaN, NaN, NaN, NaN]");
}

#[test]
fn dates_are_read_in_any_usual_form() {
    for cells in [
        ["2024/3/4", "2024/12/31"],
        ["04/03/2024", "31/12/2024"],
        ["3/4/24", "12/31/24"],
        ["4.3.2024", "31.12.2024"],
        ["04-Mar-24", "31-DEC-24"],
        ["Monday, March 4th, 2024", "Tue, Dec. 31, 2024"],
        ["4 March 2024", "31 December 2024"],
        ["20240304", "20241231"],
    ] {
        assert_eq!(times("date", &cells), ["2024-03-04", "2024-12-31"], "{cells:?}");
    }
    for cells in [
        ["2024-01", "2024-04"],
        ["Jan 2024", "April 2024"],
        ["01/2024", "04/2024"],
        ["2024M01", "2024M04"],
        ["2024-Q1", "2024Q2"],
        ["Jan-24", "Apr-24"],
    ] {
        assert_eq!(times("period", &cells), ["2024-01-01", "2024-04-01"], "{cells:?}");
    }
    assert_eq!(times("year\tmonth", &["2023\t12", "2024\t1"]), ["2023-12-01", "2024-01-01"]);
    assert_eq!(times("count", &["20240304", "20241231"]), ["20240304", "20241231"]);
}

#[test]
fn a_year_and_its_quarter_make_one_time() {
    for cells in [["2023\t4", "2024\t1"], ["2023.0\t4.0", "2024.0\t1.0"], ["2023\tQ4", "2024\tQ1"]]
    {
        assert_eq!(times("year\tquarter", &cells), ["2023-10-01", "2024-01-01"], "{cells:?}");
    }
    let read = frame("year,quarter,gdp\n2023,3,5\n2023,4,7\n2024,1,6\n", |_| ()).unwrap();
    assert_eq!(read.inputs[0].cells(read.inputs[0].values[1]), ["2023", "4"]);
    assert_eq!(read.outputs.len(), 1);
    assert_fails("year,quarter,gdp\n2023,4,5\n2023,5,7\n", "a quarter");
}

#[test]
fn times_of_day_are_read_beside_their_dates_or_with_them() {
    let expected = ["2024-03-31T00:05:00", "2024-03-31T18:30:00"];
    for [early, late] in [
        ["0:05", "18:30"],
        ["00.05.00", "18.30.00"],
        ["00.05", "18.30"],
        ["12:05 AM", "6:30:00 pm"],
        ["00h05", "18h30"],
        ["00-05", "18-30"],
        ["0005", "1830"],
    ] {
        for (header, between) in [("Date\tTime", "\t"), ("when", " ")] {
            assert_eq!(
                times(
                    header,
                    &[
                        &format!("31/03/2024{between}{early}"),
                        &format!("31/03/2024{between}{late}")
                    ]
                ),
                expected,
                "{early}"
            );
        }
    }
    assert_eq!(times("date\ttime", &["2024-03-31\t5", "2024-03-31\t1830"]), expected);
    assert_eq!(
        times("date\thour", &["2024-03-31\t23", "2024-03-31\t24"])[1],
        "2024-04-01T00:00:00"
    );
    assert_eq!(
        times("date\tsunrise", &["2024-03-30\t05:40", "2024-03-31\t06:38"]),
        ["2024-03-30", "2024-03-31"]
    );

    let input = frame("Date,Time,a\n31/03/2024,00:05,1\n", |_| ()).unwrap().inputs.remove(0);
    assert_eq!(input.cells(input.values[0] + 86_430.5), ["2024-04-01", "00:05:30.5"]);
}

#[test]
fn zones_tell_the_repeated_autumn_hour_apart() {
    for [summer, winter] in
        [["+02:00", "+01:00"], [" +0200", " +0100"], [" CEST", " CET"], [" UTC+2", " GMT+1"]]
    {
        let found = times(
            "when",
            &[&format!("27.10.2024 02:30{summer}"), &format!("27.10.2024 02:30{winter}")],
        );
        assert_eq!(found, ["2024-10-27T02:30:00+02:00", "2024-10-27T03:30:00+02:00"]);
    }
}

#[test]
fn an_order_in_doubt_is_settled_by_even_steps_or_by_the_caller() {
    let firsts: Vec<String> =
        (0..14).map(|month| format!("01/{:02}/{}", 1 + month % 12, 2023 + month / 12)).collect();
    let firsts: Vec<&str> = firsts.iter().map(String::as_str).collect();
    assert_eq!(times("date", &firsts)[1], "2023-02-01");
    assert!(matches!(
        read(table("date", &firsts)).unwrap().remarks(),
        [Remark::EvenDates { order: "day-first", .. }]
    ));

    let one_year = table("date", &firsts[..12]);
    assert_fails(
        &one_year,
        "line 3, column `date`: the date `01/02/2023` could be day-first or month-first",
    );
    assert_fails(
        &table("date", &["13/01/2024", "14/01/2024", "01/15/2024"]),
        "line 4, column `date`: expected a day-first date",
    );
    for (format, text, expected) in [
        ("%m/%d/%Y", &*one_year, "2023-01-02"),
        ("serial", "date,a\n45351,1\n45351.75,2\n", "2024-02-29T18:00:00"),
        ("%s", "time,a\n0,1\n90,2\n", "1970-01-01T00:01:30Z"),
        ("DD/MM/YYYY", &one_year, "2023-02-01"),
        ("%Y-%j", "date,a\n2024-001,1\n2024-060,2\n", "2024-02-29"),
    ] {
        let mut options = ReadOptions::default();
        options.date_format = Some(format.parse().unwrap());
        assert_eq!(Table::read(text.as_bytes(), &options).unwrap().cell(1, 0), expected);
    }
}

#[test]
fn months_follow_the_calendar() {
    let later = |text, months| {
        let (seconds, clock) = Clock::parse(text).unwrap();
        clock.format(clock.add_months(seconds, months).unwrap()).unwrap()
    };
    assert_eq!(later("2023-11-15 06:00:00-03:30", 3), "2024-02-15 06:00:00-03:30");
    assert_eq!(later("2023-11-30", 1), "2023-12-31");
}
