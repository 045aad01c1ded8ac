use crate::{Desk, cell, column, numbers, sines};

#[test]
fn gaps_get_a_mean_and_an_sd_and_all_else_is_kept() {
    let desk = Desk::new();
    let (given, run) = (desk.read("sines.csv"), desk.ok("fill sines.csv --interval 0.95", ""));
    assert!(run.stdout.starts_with("t,a,b,a_sd,a_lo,a_hi,b_sd,b_lo,b_hi\n"));
    assert!(
        run.stderr.contains("filled 41 values") && run.stderr.contains("0 absent steps of 0.05"),
        "{}",
        run.stderr
    );
    let [mean, sd, low, high] =
        ["b", "b_sd", "b_lo", "b_hi"].map(|name| numbers(&run.stdout, name));
    for (row, ((t, _, b), (before, after))) in
        sines().zip(given.lines().zip(run.stdout.lines()).skip(1)).enumerate()
    {
        if b.is_some() {
            assert_eq!(after, format!("{before},,,,,,"));
        } else {
            assert!(
                (mean[row] + 2.0 * t.sin()).abs() < 2.0 * sd[row] && (0.03..0.1).contains(&sd[row])
            );
            assert!((low[row].midpoint(high[row]) - mean[row]).abs() < 1e-3 * sd[row]);
            // A normal's is 3.92 sds wide, and no tail that calibration gives moves that far.
            assert!((3.6..4.2).contains(&((high[row] - low[row]) / sd[row])));
        }
    }
    let plain = desk.ok("fill sines.csv --interval 0.95 --calibrate off", "").stdout;
    let [plain_sd, low, high] = ["b_sd", "b_lo", "b_hi"].map(|name| numbers(&plain, name)[100]);
    assert!(((high - low) / plain_sd - 3.92).abs() < 1e-3);
    let latent = numbers(&desk.ok("fill sines.csv --latent", "").stdout, "b_sd");
    assert!(latent[100] < 0.8 * sd[100]);
}

#[test]
fn the_long_form_gives_what_the_wide_form_does() {
    let desk = Desk::new();
    let wide = numbers(&desk.ok("fill sines.csv --method grid", "").stdout, "b");
    let blanks: String =
        sines().map(|(t, a, b)| format!("a,{t},{a}\nb,{t},{}\n", cell(b))).collect();
    let omitted: String = blanks
        .lines()
        .filter(|line| !line.ends_with(','))
        .map(|line| format!("{line}\n"))
        .collect();
    for (rows, every) in [(blanks, ""), (omitted, "--every auto")] {
        let long = desk
            .ok(
                &format!("fill - --by name --method grid {every}"),
                &format!("name,t,value\n{rows}"),
            )
            .stdout;
        assert!(long.starts_with("name,t,value,value_sd\n"));
        assert_eq!(column(&long, "name"), ["a", "b"].repeat(200));
        assert_eq!(
            numbers(&long, "value").into_iter().skip(1).step_by(2).collect::<Vec<_>>(),
            wide
        );
    }
}

#[test]
fn absent_rows_are_counted_and_added_in_place() {
    let (desk, days) = (Desk::new(), ["09", "08", "05", "04", "03", "01"]);
    let table: String =
        days.iter().map(|day| format!("2024-03-{day},\"dry, calm\",1{day}\n")).collect();
    let table = format!("date,note,level\n{table}");
    let plain = desk.ok("fill -", &table);
    assert!(
        plain.stderr.contains("3 absent steps of 1d") && plain.stderr.contains("nothing to fill"),
        "{}",
        plain.stderr
    );
    assert_eq!(plain.stdout.lines().nth(1), Some("2024-03-09,\"dry, calm\",109,"));

    let added = desk.ok("fill - --every 1d", &table).stdout;
    assert_eq!(
        column(&added, "date"),
        (1..=9).rev().map(|day| format!("2024-03-0{day}")).collect::<Vec<_>>()
    );
    assert!(added.lines().nth(3).unwrap().starts_with("2024-03-07,,10"));
}

#[test]
fn added_months_follow_the_calendar() {
    let months = (0..30).map(|month| format!("{}-{:02}-01", 2020 + month / 12, 1 + month % 12));
    let kept = months
        .clone()
        .zip(0..)
        .filter(|(_, at)| at % 7 != 2)
        .map(|(month, at)| format!("{month},{}\n", at % 5));
    let filled = Desk::new()
        .ok("fill - --every auto", &format!("month,rain\n{}", kept.collect::<String>()))
        .stdout;
    assert_eq!(column(&filled, "month"), months.collect::<Vec<_>>());
}

#[test]
fn values_past_an_outputs_ends_are_counted_or_left() {
    let (desk, table) = (Desk::new(), "t,a,b\n0,1,NA\n1,2,4\n2,3,-999\n3,2,5\n4,1,3\n5,0,\n");
    let all = desk.ok("fill - --na -999", table);
    assert!(all.stderr.contains("filled 3 values\n2 of them lie before"), "{}", all.stderr);
    let inside = desk.ok("fill - --na -999 --inside", table).stdout;
    assert_eq!(
        column(&inside, "b_sd").iter().map(|sd| !sd.is_empty()).collect::<Vec<_>>(),
        [false, false, true, false, false, false]
    );
    assert_eq!(column(&inside, "b")[0], "NA");
}

#[test]
fn columns_can_be_chosen_and_none_is_overwritten() {
    let (desk, table) =
        (Desk::new(), "id,depth,a,a_sd,b\n1,0,1,0.1,5\n2,1,,0.1,\n3,2,2,0.1,6\n4,3,4,0.1,1\n");
    for choice in ["--x depth --y a", "--ignore id,b"] {
        let run = desk.ok(&format!("fill - {choice}"), table);
        assert!(run.stdout.starts_with("id,depth,a,a_sd,b,a_sd_2\n"));
        assert_eq!(
            (column(&run.stdout, "a_sd"), column(&run.stdout, "b")[1]),
            (vec!["0.1"; 4], "")
        );
        assert!(run.stderr.contains("left out, as not chosen: id, "), "{}", run.stderr);
    }
}

#[test]
fn a_seed_gives_the_same_table_on_any_number_of_threads() {
    let desk = Desk::new();
    let fill =
        |options: &str| desk.ok(&format!("fill sines.csv --method grid {options}"), "").stdout;
    assert_eq!(fill("--seed 3 --threads 1"), fill("--seed 3 --threads 2"));
    assert_ne!(fill("--seed 3"), fill("--seed 4"));
}
