//! `--err`, `--log`, `--circular`, `--bounds` and `--drop-outliers`.

use crate::{Desk, cell, column, numbers, sines};

#[test]
fn known_errors_are_read_in_wide_and_long_form() {
    let (desk, error) = (Desk::new(), |t: f64| if t == 5.0 { 1e6 } else { 0.02 });
    let wild = || sines().map(|(t, a, b)| (t, if t == 5.0 { 1e4 } else { a }, cell(b)));
    let wide: String = wild().map(|(t, a, b)| format!("{t},{a},{},{b}\n", error(t))).collect();
    let wide = desk.ok("fill - --err a=e --kernel rbf", &format!("t,a,e,b\n{wide}"));
    assert!(wide.stdout.starts_with("t,a,e,b,a_sd,b_sd\n") && !wide.stderr.contains("left out"));
    assert!((numbers(&wide.stdout, "b")[100] + 2.0 * 5f64.sin()).abs() < 0.1);

    let long: String =
        wild().map(|(t, a, b)| format!("{t},a,{a},{}\n{t},b,{b},\n", error(t))).collect();
    let long =
        desk.ok("fill - --by band --err e --kernel rbf", &format!("t,band,v,e\n{long}")).stdout;
    assert_eq!(numbers(&long, "v")[201], numbers(&wide.stdout, "b")[100]);
}

#[test]
fn scales_and_bounds_reach_the_table_and_show() {
    let desk = Desk::new();
    let row = |(t, _, b): (f64, f64, Option<f64>)| {
        let angle = b.map(|b| (20.0 * (t - 5.0) + 20.0 * (b + 2.0 * t.sin())).rem_euclid(360.0));
        format!("{t},{},{},{}\n", cell(b.map(f64::exp)), cell(angle), cell(b))
    };
    desk.write("in.csv", &format!("t,flow,wind,level\n{}", sines().map(row).collect::<String>()));
    let options = "in.csv --kernel each(rbf) --log FLOW --circular wind --bounds level=..1.5";
    let filled = desk.ok(&format!("fill {options} --interval 0.95"), "").stdout;
    let at = |name: &str| numbers(&filled, name)[95];
    assert!(
        (at("flow_hi") * at("flow_lo") / at("flow").powi(2) - 1.0).abs() < 1e-9
            && (at("flow").ln() - 2.0).abs() < 0.1
    );
    assert!((at("wind") - 355.0).abs() < 2.0 && at("level") == 1.5);

    desk.ok(&format!("fit {options} -o m.llgp"), "");
    let shown = desk.ok("show m.llgp", "").stdout;
    assert!(
        ["on the log scale", "log(flow)", "wind.sin"].iter().all(|text| shown.contains(text)),
        "{shown}"
    );
}

#[test]
fn outliers_are_listed_and_dropped_only_on_request() {
    let desk = Desk::new();
    let rows: String = sines()
        .map(|(t, a, b)| format!("{t},{},{}\n", if t == 2.0 { 1048.0 } else { a }, cell(b)))
        .collect();
    desk.write("in.csv", &format!("t,a,b\n{rows}"));
    let kept = desk.ok("fill in.csv", "");
    assert!(
        kept.stderr.contains("1 suspected outlier; --drop-outliers")
            && kept.stderr.contains("line 42 (2): `a` is 1048"),
        "{}",
        kept.stderr
    );
    assert_eq!(column(&kept.stdout, "a")[40], "1048");

    let dropped = desk.ok("fill in.csv --drop-outliers", "");
    assert!(
        dropped.stderr.contains("dropped 1 suspected outlier:\n  line 42")
            && dropped.stderr.contains("filled 42 values"),
        "{}",
        dropped.stderr
    );
    assert!(
        (numbers(&dropped.stdout, "a")[40] - 2f64.sin()).abs()
            < numbers(&dropped.stdout, "a_sd")[40]
    );
}

#[test]
fn a_mistyped_year_is_refused_with_its_line() {
    let date = |day: u32| {
        format!("{}-{:02}-{:02}", if day == 50 { 2124 } else { 2024 }, 1 + day / 28, 1 + day % 28)
    };
    let rows: String = (0..200).map(|day| format!("{},{}\n", date(day), day % 7)).collect();
    let run = Desk::new().pipe("fill -", &format!("date,v\n{rows}"));
    assert!(
        run.code == Some(2) && run.stderr.contains("line 52 (2124-02-23): `date` is far outside"),
        "{run:?}"
    );
}

#[test]
fn an_outlier_far_from_zero_can_be_told_from_what_was_expected() {
    let rows: String = sines()
        .map(|(t, a, _)| format!("{t},{}\n", 1e5 + a + if t == 2.0 { 2.0 } else { 0.0 }))
        .collect();
    let notices = Desk::new().ok("fill - --kernel rbf", &format!("t,a\n{rows}")).stderr;
    assert!(notices.contains("where 100000.9 was expected"), "{notices}");
}
