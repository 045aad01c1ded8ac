//! Times in parts, packed into numbers, in patterns, and without dates.

use jiff::ToSpan;
use jiff::civil::{DateTime, date};
use llgp_table::*;

use crate::{assert_fails, frame, inferred, moments, names, read, read_with, rows};

/// Sixty times from the last days of a year into the next, but for one.
fn times(minutes: i64) -> Vec<DateTime> {
    let start = date(2032, 1, 1).at(0, 0, 0, 0) - (30 * minutes).minutes();
    (0..61).filter(|&at| at != 40).map(|at| start + (at * minutes).minutes()).collect()
}

fn table(header: &str, pattern: &str, times: &[DateTime]) -> String {
    let row = |(at, time): (usize, &DateTime)| {
        format!("{},{}\n", time.strftime(pattern), 3 + at * at % 11)
    };
    format!("{header}\n{}", times.iter().enumerate().map(row).collect::<String>())
}

#[test]
fn a_time_is_built_from_its_parts_and_written_back_in_them() {
    for (header, pattern, minutes) in [
        ("Year,DoY,Hour,a", "%Y,%-j,%-H", 60),
        ("Year,DoY,anything,a", "%Y,%-j,%H%M", 90),
        ("year,day,time,a", "%Y,%-j,%H:%M", 30),
        ("YY,MM,DD,hh,mm,a", "%y,%m,%d,%H,%M", 10),
        ("yr,mo,dy,a", "%y,%-m,%-d", 1440),
        ("Jahr,Monat,Tag,Stunde,a", "%Y,%-m,%-d,%-H", 180),
        ("p,q,r,s,u,a", "%Y,%-m,%-d,%-H,%-M", 20),
        ("", "%Y,%-j,%H%M", 30),
        ("", "%-d,%-m,%Y", 1440),
        ("date,HH,a", "%F,%-H", 60),
        ("date,hour,minute,a", "%F,%-H,%-M", 15),
        ("date,slot,a", "%F,%H%M", 30),
    ] {
        let (times, text) = (times(minutes), table(header, pattern, &times(minutes)));
        let read =
            frame(&text, |_| ()).unwrap_or_else(|error| panic!("{header} {pattern}: {error}"));
        let input = &read.inputs[0];
        let seconds =
            |time: &DateTime| time.duration_since(date(1970, 1, 1).at(0, 0, 0, 0)).as_secs_f64();
        assert_eq!(
            input.values,
            times.iter().map(seconds).collect::<Vec<_>>(),
            "{header} {pattern}"
        );
        assert_eq!(read.outputs.len(), 1);
        for (time, line) in input.values.iter().zip(text.lines().skip(1)) {
            let cells: Vec<_> = line.split(',').collect();
            assert_eq!(
                input.cells(*time),
                input.columns.iter().map(|&at| cells[at]).collect::<Vec<_>>()
            );
        }
    }
}

#[test]
fn so_is_that_of_rows_at_uneven_times() {
    let times: Vec<_> = (0..60)
        .map(|at| date(2031, 1, 1).at(0, 0, 0, 0) + (17 * at * at + 500 * at).minutes())
        .collect();
    for header in ["", "p,q,r,s,u,a"] {
        let found = moments(&read(table(header, "%Y,%-m,%-d,%-H,%-M", &times)).unwrap());
        assert_eq!(found[59], times[59].to_string());
    }
}

#[test]
fn midnight_may_end_a_day_or_a_year() {
    let text =
        rows("year,doy,hour,a", |at| format!("2031,{},{},{at}.5", 134 + at / 4, 6 + at % 4 * 6));
    let input = frame(&text, |_| ()).unwrap().inputs.remove(0);
    assert_eq!(
        (input.format(input.values[3]), input.cells(input.values[3])),
        ("2031-05-15T00:00:00".into(), names(&["2031", "134", "24"]))
    );

    let last = |doy_and_hour| {
        format!(
            "Year,DoY,Hour,a\n1998,365,22.5,1\n1998,365,23,4\n1998,365,23.5,2\n1998,{doy_and_hour},3\n"
        )
    };
    assert_eq!(moments(&read(last("366,0")).unwrap())[3], "1999-01-01T00:00:00");
    assert_fails(&last("366,1"), "line 5, column `DoY`: expected a day of that year");
}

#[test]
fn measurements_and_labels_are_not_taken_for_parts() {
    let day = |at: u32| format!("2024-03-{:02}", 1 + at);
    assert_eq!(
        inferred(&rows("year,doy", |at| format!("{},{}", 1990 + at, 100 + at * at % 17))),
        "year -> doy"
    );
    assert_eq!(
        inferred(&rows("year,mm", |at| format!("{},{}", 1990 + at, 1 + at * at % 11))),
        "year -> mm"
    );
    assert_eq!(
        inferred(&rows("date,hours", |at| format!("{},{}", day(at), at * at % 13))),
        "date -> hours"
    );
    let long = rows("date,plot,h", |at| format!("{},{},{}", day(at / 4), 1 + at % 4, at * at % 13));
    assert_eq!(
        frame(&long, |selection| selection.by = Some("plot".into())).unwrap().inputs[0].columns,
        [0]
    );

    let panel = |at: u32| format!("{},{},{}.5", 1 + at / 10, 1990 + at % 10, at * at % 13);
    assert_eq!(
        frame(&rows("firm,year,a", panel), |selection| selection.inputs = names(&["year"]))
            .unwrap()
            .inputs[0]
            .columns,
        [1]
    );

    let growth =
        rows("day,plant,h", |at| format!("{},p{},{}", 1 + at / 4, at % 4, 3 + at / 4 + at % 4));
    assert_eq!(
        frame(&growth, |selection| selection.by = Some("plant".into())).unwrap().inputs[0].columns,
        [0]
    );
    assert_eq!(
        inferred(&rows("date,hour,mm", |at| format!("2024-03-01,{at},{}", at * at % 7))),
        "date -> mm"
    );
    let casts = rows("date,z,a", |at| format!("{},{},{}.5", day(at / 4), at % 4 * 6, at * at % 7));
    assert_eq!(
        frame(&casts, |selection| selection.inputs = names(&["date", "z"])).unwrap().inputs.len(),
        2
    );

    let seasons = table("year,doy,a", "%Y,%-j", &times(1440));
    let axes =
        frame(&seasons, |selection| selection.inputs = names(&["year", "doy"])).unwrap().inputs;
    assert_eq!([axes[0].values[0], axes[1].values[0]], [2031.0, 336.0]);
}

#[test]
fn packed_dates_are_known_by_their_name_or_their_order() {
    for (header, pattern, minutes) in [
        ("MESS_DATUM,a", "%Y%m%d%H", 60),
        ("when,a", "%Y%m%d%H", 60),
        ("AAAAMMJJ,a", "%Y%m%d", 1440),
        ("", "%Y%m%d%H%M", 10),
        ("time,a", "%Y%m%d:%H%M", 10),
        ("date,a", "%y%m%d", 1440),
        ("date,a", "%Y%j", 1440),
        ("date,a", "%Y%m%d.0", 1440),
    ] {
        let found = moments(&read(table(header, pattern, &times(minutes))).unwrap());
        assert!(
            found[30].starts_with("2032-01-01") && found[29].starts_with("2031-12-31"),
            "{pattern}: {found:?}"
        );
    }
    assert_eq!(
        moments(&read("date,a\n203112,1\n203201,2\n").unwrap()),
        ["2031-12-01", "2032-01-01"]
    );
    let epoch = rows("time,a", |at| format!("{},{at}.5", 1_801_011_200 + 600 * at));
    assert_eq!(moments(&read(epoch).unwrap())[0], "1801011200");
}

/// The second of two times in a pattern, or the error.
fn by_pattern(pattern: &str, cells: [&str; 2]) -> String {
    let text = format!("date\ta\n{}\t1\n{}\t2\n", cells[0], cells[1]);
    let table = read_with(text, |options| options.date_format = pattern.parse().ok()).unwrap();
    table
        .coordinates(0)
        .map_or_else(|error| error.to_string(), |input| input.format(input.values[1]))
}

#[test]
fn a_pattern_gives_the_right_time_or_an_error() {
    for (pattern, cells, expected) in [
        ("%Y-W%W", ["2020-W09", "2020-W10"], "2020-03-09"),
        ("%Y-W%V", ["2020-W09", "2020-W10"], "2020-03-02"),
        ("%G-W%V-%u", ["2020-W01-1", "2020-W10-3"], "2020-03-04"),
        ("", ["2020-W09", "2020-W10"], "2020-03-02"),
        (
            "%Y-%j",
            ["2023-365", "2023-366"],
            "line 3, column `date`: expected a date, found `2023-366`",
        ),
        (
            "%d/%m/%Y",
            ["03/03/2024", "04/03/24"],
            "line 3, column `date`: expected a day-first date",
        ),
        ("%H:%M %d/%m/%Y", ["23:00 03/03/2024", "04/03/2024"], "2024-03-04T00:00:00"),
        ("serial", ["45351", "45351.0000028935"], "2024-02-29T00:00:00.25"),
        ("hh:mm dd/mm/yyyy", ["01/03/2024", "02/03/2024"], "2024-03-02"),
        ("serial", ["45351", "45351.04167"], "2024-02-29T01:00:00"),
        ("", ["2024-03-04 00-00", "2024-03-04 00-15"], "2024-03-04T00:15:00"),
        ("", ["2024-03-04 00:00 AKST", "2024-03-04 00:00 HST"], "2024-03-04T01:00:00-09:00"),
        ("", ["2024-03-04 00:00Z", "2024-03-04 04:00 (MSK)"], "2024-03-04 01:00:00Z"),
        (
            "%d.%m.%Y %H - %d.%m.%Y %H",
            ["04.03.2024 00 - 04.03.2024 01", "04.03.2024 01 - 04.03.2024 02"],
            "2024-03-04T01:00:00",
        ),
    ] {
        let found = by_pattern(pattern, cells);
        assert!(found.starts_with(expected), "{pattern} on {cells:?}: {found}");
    }
    assert!("%Y-%m-%d %H:%m".parse::<DateFormat>().is_err());
    let table = read_with("date,T,runtime\n45351,12,3\n45352,13,4\n", |options| {
        options.date_format = "serial".parse().ok()
    });
    assert_eq!(
        [0, 1, 2].map(|at| table.as_ref().unwrap().kind(at)),
        [Kind::Time, Kind::Number, Kind::Number]
    );
}

#[test]
fn an_interval_stands_for_its_start() {
    for (header, interval) in [
        ("when,a", "14.05.2031 {s}:00 - 14.05.2031 {e}:00"),
        ("when,a", "2031-05-14T{s}:00/2031-05-14T{e}:00"),
        ("when,a", "2031-05-14 {s}:00-{e}:00"),
        ("date,time,a", "2031-05-14,{s}:00 - {e}:00"),
    ] {
        let row = |at: u32| {
            interval.replace("{s}", &format!("{at:02}")).replace("{e}", &format!("{:02}", at + 1))
        };
        let table = read(rows(header, |at| format!("{},{}", row(at), at % 3))).unwrap();
        assert_eq!(moments(&table)[19].replace(' ', "T"), "2031-05-14T19:00:00", "{interval}");
        assert!(matches!(table.remarks(), [Remark::Intervals { .. }]));
    }
    let zoned = rows("when,a", |at| format!("2031-05-14 {at:02}:00-05:00,{}", at % 3));
    assert_eq!(moments(&read(zoned).unwrap())[19], "2031-05-14 19:00:00-05:00");
}

#[test]
fn times_without_a_date_run_on() {
    let seconds = |cells: [&str; 3]| {
        frame(&format!("time,a\n{},1\n{},4\n{},2\n", cells[0], cells[1], cells[2]), |_| ())
            .unwrap()
            .inputs
            .remove(0)
            .values
    };
    assert_eq!(seconds(["0:30:00", "24:30:00", "100:00:00.5"]), [1800.0, 88_200.0, 360_000.5]);
    assert_eq!(seconds(["23:00", "00:00", "01:00"]), [82_800.0, 86_400.0, 90_000.0]);
    assert_eq!(seconds(["01:00", "00:00", "23:00"]), [90_000.0, 86_400.0, 82_800.0]);
    let winter = rows("month,day,a", |at| {
        if at < 10 { format!("12,{},1.{at}", 22 + at) } else { format!("1,{},2.{at}", at - 9) }
    });
    assert_eq!(moments(&read(winter).unwrap())[9..11], ["2001-12-31", "2002-01-01"]);
    assert_eq!(seconds(["00:01.5", "00:59.0", "61:00.0"]), [1.5, 59.0, 3660.0]);
    assert_eq!(
        seconds(["0 days 23:00:00", "1 days 00:00:00", "2 days 00:00:01"]),
        [82_800.0, 86_400.0, 172_801.0]
    );
}

#[test]
fn times_finer_than_their_resolution_are_refused() {
    assert_fails(
        &rows("time,a", |at| format!("2024-01-01T00:00:00.{at:09},{at}.5")),
        "a microsecond apart",
    );
    assert_eq!(
        inferred(&rows("time,a", |at| format!("2024-01-01T00:00:00.{at:03}000001,{}", at % 3))),
        "time -> a"
    );
}

#[test]
fn the_first_of_january_has_its_parts_in_order() {
    let text = rows("", |at| format!("2016,1,1,1,{},{},{at}.5", at / 4, at % 4 * 15));
    assert_eq!(moments(&read(text).unwrap())[19], "2016-01-01T04:45:00");
}

#[test]
fn short_years_come_first_if_nothing_else_keeps_the_hours_together() {
    for between in [" ", ","] {
        let header = if between == "," { "date,time,a" } else { "when,a" };
        let text = rows(header, |at| {
            format!("22/08/{}{between}{:02}:00,{at}.5", 30 + at / 12, at % 12 * 2)
        });
        assert_eq!(moments(&read(text).unwrap())[19], "2022-08-31T14:00:00");
    }
    assert_eq!(
        moments(&read("Date (MM/DD/YYYY),a\n01/02/2024,1\n01/03/2024,2\n").unwrap())[1],
        "2024-01-03"
    );
    assert_eq!(
        moments(&read("Year,Period,a\n2023,M11,1\n2023,M12,4\n2024,M01,2\n2024,M02,2\n").unwrap())
            [1],
        "2023-12-01"
    );
}
