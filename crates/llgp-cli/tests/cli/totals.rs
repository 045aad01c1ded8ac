//! `fill --sum-over`, `--mean-over` and `--draws`.

use crate::{Desk, cell, column, numbers};

/// Daily rain at two gauges from 10 January to 30 April 2024. `b` has gaps in March, and three days of April have no row.
fn rain() -> (String, Vec<[f64; 2]>) {
    let days = [(1, 10, 31), (2, 1, 29), (3, 1, 31), (4, 1, 30)];
    let days = days
        .into_iter()
        .flat_map(|(month, first, last)| (first..=last).map(move |day| (month, day)));
    let (mut text, mut sums) = ("day,a,b\n".to_owned(), vec![[0.0; 2]; 4]);
    for (at, (month, day)) in (0..).zip(days).filter(|(_, date)| !matches!(date, (4, 5..=7))) {
        let wet =
            |seed: f64| 9.0 * f64::from(at * at).sin() + 2.0 * (seed * f64::from(at * at)).sin();
        let [a, b] = [1.7, 2.3].map(|seed| wet(seed).max(0.0).round() / 2.0);
        let b = Some(b).filter(|_| !(month == 3 && day % 3 == 0));
        text += &format!("2024-{month:02}-{day:02},{a},{}\n", cell(b));
        sums[month - 1] = [sums[month - 1][0] + a, sums[month - 1][1] + b.unwrap_or(0.0)];
    }
    (text, sums)
}

#[test]
fn a_total_is_what_was_measured_and_what_was_filled_with_absent_rows_as_gaps() {
    let (desk, (table, measured)) = (Desk::new(), rain());
    let run = desk.ok("fill - --sum-over 1mo", &table);
    assert!(run.stdout.starts_with("day,a,a_sd,a_filled,b,b_sd,b_filled,covered\n"));
    assert_eq!(
        column(&run.stdout, "day"),
        ["2024-01-01", "2024-02-01", "2024-03-01", "2024-04-01"]
    );
    let of = |name| numbers(&run.stdout, name);
    assert_eq!(of("a")[..3], [0, 1, 2].map(|month| measured[month][0]));
    assert_eq!((&of("a_sd")[..3], &of("b_sd")[..2]), (&[0.0; 3][..], &[0.0; 2][..]));
    assert_eq!(of("b_filled"), [0.0, 0.0, 10.0 / 31.0, 0.1]);
    assert_eq!(of("covered"), [22.0 / 31.0, 1.0, 1.0, 1.0]);
    assert!(run.stderr.contains("covers 1 window only in part (71% of that from 2024-01-01)"));

    let filled = desk.ok("fill - --every auto", &table).stdout;
    let means = desk.ok("fill - --mean-over 1mo --interval 0.9 --above b=1", &table).stdout;
    for (month, days) in [(2, 51..82), (3, 82..112)] {
        assert!(
            (numbers(&filled, "b")[days.clone()].iter().sum::<f64>() - of("b")[month]).abs() < 1e-9
        );
        let [mean, low, high] =
            ["b", "b_lo", "b_hi"].map(|name| numbers(&means, name)[month] * days.len() as f64);
        assert!((mean - of("b")[month]).abs() < 1e-9 && of("b_sd")[month] > 0.0);
        assert!(measured[month][1] <= low + 1e-9 && low < mean && mean < high);
    }
    assert_eq!(numbers(&means, "b_above")[1], f64::from(measured[1][1] > 29.0));
}

#[test]
fn days_follow_the_local_clock_through_its_change() {
    let hours = (0..71).map(|hour| {
        let (local, zone) = if hour < 26 { (hour, 1) } else { (hour + 1, 2) };
        format!("2024-03-{}T{:02}:00:00+0{zone}:00,{}\n", 29 + local / 24, local % 24, hour % 5)
    });
    let run =
        Desk::new().ok("fill - --sum-over 1d", &format!("time,y\n{}", hours.collect::<String>()));
    let starts =
        ["2024-03-29T00:00:00+01:00", "2024-03-30T00:00:00+01:00", "2024-03-31T00:00:00+02:00"];
    assert_eq!(column(&run.stdout, "time"), starts);
    let sum = |hours: std::ops::Range<i32>| f64::from(hours.map(|hour| hour % 5).sum::<i32>());
    assert_eq!(numbers(&run.stdout, "y"), [sum(0..24), sum(24..47), sum(47..71)]);
    assert_eq!(numbers(&run.stdout, "covered"), [1.0; 3]);
}

#[test]
fn windows_are_of_numbers_too_and_of_a_map() {
    let desk = Desk::new();
    let run = desk.ok("fill sines.csv --mean-over 2 --max-gap 1", "");
    assert_eq!(numbers(&run.stdout, "t"), [0.0, 2.0, 4.0, 6.0, 8.0]);
    assert_eq!(column(&run.stdout, "b")[2..4], ["", ""]);
    assert!(run.stderr.contains("left 2 totals blank") && !run.stderr.contains("in part"));

    let cells = (0..100).map(|at| {
        let value = f64::from(at / 10 + at % 10) + 0.1 * f64::from(at * at).sin();
        format!("{},{},{}\n", at / 10, at % 10, cell((at != 77).then_some(value)))
    });
    let run = desk.ok("fill - --mean-over 5", &format!("x,y,z\n{}", cells.collect::<String>()));
    assert_eq!(numbers(&run.stdout, "z_filled"), [0.0, 0.0, 0.0, 0.04]);
    assert!((numbers(&run.stdout, "z")[3] - 14.0).abs() < 0.1);
}

#[test]
fn draws_are_whole_tables_that_keep_every_cell_that_was_read() {
    let desk = Desk::new();
    let (table, run) = (desk.read("sines.csv"), desk.ok("fill sines.csv --draws 3 --flag", ""));
    assert!(run.stdout.starts_with("draw,t,a,b,a_filled,b_filled\n"));
    assert_eq!(column(&run.stdout, "draw"), [["1"; 200], ["2"; 200], ["3"; 200]].concat());
    assert_eq!(column(&run.stdout, "a"), column(&table, "a").repeat(3));
    let (drawn, flags) = (column(&run.stdout, "b"), column(&run.stdout, "b_filled"));
    for (row, read) in column(&table, "b").into_iter().enumerate() {
        assert_eq!(flags[400 + row], if read.is_empty() { "1" } else { "0" });
        assert_eq!(drawn[row] == drawn[200 + row], !read.is_empty());
        assert!(drawn[row] == read || read.is_empty() && !drawn[row].is_empty());
    }
    assert_eq!(desk.ok("fill sines.csv --draws 3 --flag", "").stdout, run.stdout);
}

#[test]
fn what_cannot_be_added_up_is_refused_before_the_fit() {
    for (options, problem) in [
        ("--sum-over auto", "needs a length"),
        ("--sum-over 1", "needs a unit"),
        ("--mean-over 1h", "has steps of 1d, which are longer"),
        ("--mean-over 7d,1d", "needs one value"),
        ("--sum-over 7d --mean-over 7d", "cannot be used with"),
        ("--sum-over 7d --draws 2", "cannot be used with"),
        ("--draws 2 --interval 0.9", "cannot be used with"),
        ("--draws 0", "invalid value"),
    ] {
        let run = Desk::new().pipe(&format!("fill - {options}"), &rain().0);
        assert!(run.code == Some(2) && run.stderr.contains(problem), "{options}: {}", run.stderr);
        assert!(!run.stderr.contains("fitted"));
    }
}

#[test]
fn a_sum_counts_no_step_that_never_has_a_row_and_warns_of_many_that_might_not_be_due() {
    // Working days from Monday, 1 January to 29 February, but for 10 January.
    let days = (0..60).filter(|day| day % 7 < 5 && *day != 9);
    let date = |day: i32| format!("2024-{:02}-{:02}", 1 + day / 31, 1 + day % 31);
    let table: String = days.map(|day| format!("{},{}\n", date(day), 10 + day % 4)).collect();
    let (desk, sums) = (Desk::new(), "fill - --kernel matern32 --sum-over");
    let run = desk.ok(&format!("{sums} 1mo"), &format!("day,sales\n{table}"));
    assert_eq!(numbers(&run.stdout, "sales_filled"), [1.0 / 23.0, 0.0]);
    assert!(run.stderr.contains("16 more are at times") && !run.stderr.contains("warning"));

    let hours = (0..96).filter(|hour| hour % 4 == 0 || *hour >= 48);
    let time = |hour: i32| format!("2024-01-{:02}T{:02}:00", 1 + hour / 24, hour % 24);
    let table: String = hours.map(|hour| format!("{},{}\n", time(hour), hour % 7)).collect();
    let run = desk.ok(&format!("{sums} 1d -q"), &format!("time,flow\n{table}"));
    assert!(run.stderr.contains("the sums include fills for 36 absent steps"), "{}", run.stderr);
}
