//! `fill --model`.

use crate::{Desk, cell, column, fills, numbers, sines};

#[test]
fn a_saved_model_fills_its_own_table_as_the_fit_did() {
    let desk = Desk::new();
    desk.ok("fit sines.csv -o m.llgp", "");
    let run = desk.ok("fill sines.csv --model m.llgp --interval 0.9", "");
    assert_eq!(run.stdout, desk.ok("fill sines.csv --interval 0.9", "").stdout);
    assert!(!run.stderr.contains("fitted"));
}

#[test]
fn a_new_table_is_filled_from_its_own_measurements_which_predict_says_that_it_ignores() {
    let desk = Desk::new();
    desk.ok("fit sines.csv -o m.llgp", "");
    let model = desk.read("m.llgp");
    // `b` is never measured, and `a` is the other way up.
    let rows: String = sines().map(|(t, a, _)| format!("{},,{},x\n", t + 100.0, -a)).collect();
    desk.write("next.csv", &format!("t,b,a,note\n{rows}"));
    let filled = desk.ok("fill next.csv --model m.llgp --plot next.svg", "").stdout;
    assert_eq!((fills(&filled, "b").len(), column(&filled, "note")), (200, vec!["x"; 200]));
    let bars = numbers(&filled, "b").into_iter().zip(numbers(&filled, "b_sd"));
    assert!(
        sines()
            .zip(bars)
            .all(|((t, ..), (b, sd))| (b - 2.0 * t.sin()).abs() < 3.0 * sd && sd < 0.5)
    );
    assert_eq!(desk.read("m.llgp"), model);

    let warned = desk.ok("predict m.llgp --at next.csv -q", "").stderr;
    assert!(
        warned.contains("ignores the measurements in next.csv") && warned.contains("fill --model")
    );
    assert_eq!(desk.ok("predict m.llgp --at - -q", "t,b\n1,\n").stderr, "");

    for (arguments, problem) in [
        ("next.csv --model m.llgp --log a", "cannot be used with"),
        ("next.csv --model m.llgp --kernel rbf", "cannot be used with"),
        ("next.csv --model next.csv", "model"),
        ("next.csv --model m.llgp -o m.llgp", "m.llgp"),
        ("- --model m.llgp", "none of the outputs"),
    ] {
        let run = desk.pipe(&format!("fill {arguments}"), "t,c\n1,2\n2,3\n");
        assert!(run.code == Some(2) && run.stderr.contains(problem), "{arguments}: {}", run.stderr);
    }
    assert_eq!(desk.read("m.llgp"), model);
}

#[test]
fn times_without_a_zone_are_the_models_and_are_written_as_they_were() {
    let table = |zone: &str, first: usize| {
        let rows = sines().enumerate().skip(first).take(96).filter(|(at, _)| at % 24 != 5);
        let row = |(at, (_, a, b)): (usize, (f64, f64, Option<f64>))| {
            format!("2024-05-{:02}T{:02}:00:00{zone},{a},{}\n", 1 + at / 24, at % 24, cell(b))
        };
        format!("time,a,b\n{}", rows.map(row).collect::<String>())
    };
    let desk = Desk::new();
    desk.ok("fit - -o m.llgp", &table("+05:00", 0));
    for options in ["--every auto", "--mean-over 1d"] {
        let [zoned, bare] = ["+05:00", ""].map(|zone| {
            desk.ok(&format!("fill - --model m.llgp {options}"), &table(zone, 96)).stdout
        });
        assert_eq!(column(&zoned, "b"), column(&bare, "b"));
        let times = column(&zoned, "time").into_iter().zip(column(&bare, "time"));
        assert!(times.into_iter().all(|(zoned, bare)| zoned.starts_with(bare)));
    }
}
