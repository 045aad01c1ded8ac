//! Scales, limits, counts and calibration, from the shell.

use crate::{Desk, column, fills, fixture, numbers};

/// Two gauges that are dry on most days. The first has a gap in the last of every five rows.
fn rain() -> String {
    let row = |day: i32| {
        let storm =
            |seed: f64| (0.9 * f64::from(day)).sin() + 0.3 * (seed * f64::from(day * day)).sin();
        let [a, b] =
            [1.0, 2.3].map(|seed| (100.0 * (storm(seed) - 0.3).max(0.0).powi(2)).round() / 5.0);
        format!("{day},{},{b}\n", crate::cell((day % 5 < 4).then_some(a)))
    };
    format!("day,a,b\n{}", (0..300).map(row).collect::<String>())
}

#[test]
fn rain_is_never_negative_and_its_medians_are_dry_on_dry_days() {
    let desk = Desk::new();
    let run = desk.ok("fill - --interval 0.99", &rain());
    assert!(run.stderr.contains("chose square roots for a, b"), "{}", run.stderr);
    assert!(run.stderr.contains("calibrated the error bars on"), "{}", run.stderr);
    assert!(numbers(&run.stdout, "a_lo").iter().all(|low| low.is_nan() || *low >= 0.0));

    let medians = desk.ok("fill - --median", &rain()).stdout;
    let days = (4..300).step_by(5).map(|day| (0.9 * f64::from(day)).sin());
    for (storm, fill) in days.zip(fills(&medians, "a")) {
        assert!(
            if storm < -0.2 { fill == 0.0 } else { storm < 0.8 || fill > 1.0 },
            "{storm}: {fill}"
        );
    }

    // A named kernel guesses nothing, and neither does an output that was given its scale.
    for options in ["--kernel matern32", "--linear '*'", "--linear a --sqrt '*' --calibrate off"] {
        let run = desk.ok(&format!("fill - --interval 0.99 {options}"), &rain());
        assert!(numbers(&run.stdout, "a_lo").iter().any(|&low| low < 0.0), "{options}");
        assert_eq!(run.stderr.contains("calibrated"), options == "--linear '*'");
    }
}

#[test]
fn the_advice_on_a_zero_under_log_works() {
    let (desk, table) = (Desk::new(), rain());
    let run = desk.pipe("fill - --log a", &table);
    assert_eq!(run.code, Some(2));
    assert!(run.stderr.contains("use --sqrt in its place"), "{}", run.stderr);
    let read = &run.stderr[run.stderr.find("--read").unwrap()..];
    for options in ["--sqrt a".into(), format!("--log a {read}")] {
        let filled = desk.ok(&format!("fill - {options}"), &table).stdout;
        assert!(fills(&filled, "a").iter().all(|&fill| fill >= 0.0));
    }
}

#[test]
fn values_that_do_not_suit_their_scale_are_refused_with_their_line() {
    for (options, message) in [
        ("--counts a", "line 3 (1): `a` is 2.5, and --counts needs whole numbers"),
        ("--sqrt b", "line 4 (2): `b` is -1, and --sqrt needs values that are not negative"),
        ("--log b", "leave it out, and --kernel auto chooses a scale"),
        ("--log a --sqrt a", "`a` cannot be both --log and --sqrt"),
        ("--counts c", "--counts: there is no output `c`"),
        ("--calibrate yes", "expected on or off"),
    ] {
        let run =
            Desk::new().pipe(&format!("fill - {options}"), "t,a,b\n0,1,3\n1,2.5,2\n2,2,-1\n3,,1\n");
        assert!(run.code == Some(2) && run.stderr.contains(message), "{options}: {}", run.stderr);
    }
}

#[test]
fn censored_values_are_estimated_within_their_limits_which_are_kept() {
    let table = fixture("below-limit.csv");
    let run = Desk::new().ok("fill - --interval 0.95", &table);
    let ([lead, low, high], limits) = (
        ["lead", "lead_lo", "lead_hi"].map(|name| numbers(&run.stdout, name)),
        column(&run.stdout, "lead_limit"),
    );
    for (row, cell) in column(&table, "lead").into_iter().enumerate() {
        assert_eq!(limits[row], if cell == "<0.5" { cell } else { "" });
        match cell {
            "<0.5" => assert!(
                0.0 <= low[row]
                    && low[row] < lead[row]
                    && lead[row] < high[row]
                    && high[row] <= 0.5
            ),
            // It lies in the middle of those that are under the limit.
            "" => assert!((0.0..0.4).contains(&lead[row]), "{}", lead[row]),
            _ => assert_eq!(lead[row], cell.parse::<f64>().unwrap()),
        }
    }
    assert!(run.stderr.contains("estimated 10 censored values"), "{}", run.stderr);
}

#[test]
fn a_limit_far_above_the_values_says_nothing_of_them() {
    let filled = Desk::new().ok("fill -", &fixture("below-limit-remark.csv")).stdout;
    let found = fills(&filled, "lead");
    assert!(found.len() == 4 && found.iter().all(|fill| (0.75..1.05).contains(fill)), "{found:?}");
}

#[test]
fn counts_have_whole_draws_and_whole_intervals() {
    let desk = Desk::new();
    let count =
        |t: i32| (3.0 * ((0.1 * f64::from(t)).sin() + 0.5 * f64::from(t * t).sin()).exp()).floor();
    desk.write(
        "cases.csv",
        &format!("t,n\n{}", (0..120).map(|t| format!("{t},{}\n", count(t))).collect::<String>()),
    );
    desk.ok("fit cases.csv --counts n -o cases.llgp", "");
    let draws = desk.ok("sample cases.llgp --every 10 -n 5", "").stdout;
    let found = desk.ok("predict cases.llgp --every 10 --interval 0.9", "").stdout;
    let whole = [numbers(&draws, "n"), numbers(&found, "n_lo"), numbers(&found, "n_hi")].concat();
    assert!(whole.iter().all(|n| *n >= 0.0 && n.fract() == 0.0), "{whole:?}");
    assert!(
        numbers(&found, "n").iter().zip(numbers(&found, "n_sd")).all(|(mean, sd)| sd * sd > *mean)
    );
    desk.ok("validate cases.csv --counts n", "");
    desk.ok("report cases.llgp -o cases.html", "");

    let run = desk.ok("fit cases.csv --counts n --grid 50 --range 0..120 -o roots.llgp", "");
    assert!(run.stderr.contains("modelled by their square roots"), "{}", run.stderr);
}

#[test]
fn a_twin_is_filled_as_its_original_is_alone() {
    let desk = Desk::new();
    let (alone, both) = (
        desk.ok("fill -", &fixture("one.csv")),
        desk.ok("fill -", &fixture("celsius-fahrenheit.csv")),
    );
    assert!(
        both.stderr.contains("`b` is a twin of `a`: it is always 1.8 × `a` + 32"),
        "{}",
        both.stderr
    );
    for ((alone, a), b) in
        fills(&alone.stdout, "a").iter().zip(fills(&both.stdout, "a")).zip(fills(&both.stdout, "b"))
    {
        assert!((a - alone).abs() < 1e-3 && (b - 1.8 * a - 32.0).abs() < 1e-3, "{alone}, {a}, {b}");
    }
}

#[test]
fn an_output_of_a_few_values_gets_intervals_as_wide_as_such_outputs_vary() {
    for name in ["two-values.csv", "eight-values.csv"] {
        let filled = Desk::new().ok("fill - --interval 0.95", &fixture(name)).stdout;
        let widths = numbers(&filled, "b_hi")
            .into_iter()
            .zip(numbers(&filled, "b_lo"))
            .map(|(high, low)| high - low);
        let widest = widths.fold(0.0, f64::max);
        assert!((8.0..20.0).contains(&widest), "{name}: {widest}");
    }
}
