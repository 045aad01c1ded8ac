//! `fit --range`, which reads its table in one pass.

use super::*;

const FIT: &str = "fit - --kernel rbf --grid 50 --range 0..10 -o model.llgp";
/// Enough for several pieces.
const ROWS: u32 = 200_000;

fn rows(row: impl Fn(f64, f64) -> String) -> String {
    let noise = |i: f64| 0.1 * (i * i).sin();
    (0..ROWS).map(f64::from).map(|i| row(10.0 * i / f64::from(ROWS), noise(i))).collect()
}

#[test]
fn a_streamed_model_serves_every_command() {
    let desk = Desk::new();
    let row = |t: f64, noise: f64| match t < 7.0 {
        true => format!("{t},{:.9},,\n", t.sin() + noise),
        false => format!("{t},{:.9},{},0.1\n", t.sin() + noise, (t.sin() - noise).exp()),
    };
    let run = desk.ok(FIT, &format!("t,a,late,a_sd\n{}", rows(row)));
    assert!(run.stderr.contains("read 200000 rows along t\n  outputs: a, late"), "{}", run.stderr);

    let table = desk.ok("predict model.llgp --every 1 --from 0 --plot fit.svg", "").stdout;
    for (t, a) in numbers(&table, "t").into_iter().zip(numbers(&table, "a")) {
        assert!((a - t.sin()).abs() < 0.01, "{table}");
    }
    assert!(desk.ok("show model.llgp --json", "").stdout.contains("\"observations\": 260000"));
    assert!(!desk.ok("report model.llgp", "").stdout.contains("Residuals"));
    assert_eq!(desk.ok("predict model.llgp --mean-over 5", "").stdout.lines().count(), 3);
    assert_eq!(desk.ok("sample model.llgp --every 5 -n 2", "").stdout.lines().count(), 5);
    let run = desk.ok("update model.llgp - -o model.llgp", "t,a\n1,0.8\n2,0.9\n");
    assert!(run.stderr.contains("added 2 observations"));
}

#[test]
fn a_scale_holds_for_an_output_that_starts_late() {
    let row = |t: f64, noise: f64| match t < 7.0 {
        true => format!("{t},first,{}\n", t.sin() + noise),
        false => format!("{t},second,{}\n", (t.sin() + noise).exp()),
    };
    let (desk, table) = (Desk::new(), format!("t,name,value\n{}", rows(row)));
    desk.ok(&format!("{FIT} --by name --log second"), &table);
    let shown: String = desk.ok("show model.llgp --json", "").stdout.split_whitespace().collect();
    assert!(shown.contains(r#""scale":["linear","log"]"#), "{shown}");
    let run = desk.pipe(&format!("{FIT} --by name --log third"), &table);
    assert!(run.code == Some(2) && run.stderr.contains("--log: there is no output `third`"));
}

#[test]
fn a_limit_is_refused_wherever_it_comes() {
    let good = format!("t,sign,a\n{}", rows(|t, noise| format!("{t},=,{noise}\n")));
    for (call, table, line) in [
        (FIT.into(), "t,a\n1,2\n2,<1\n".into(), 3),
        (format!("{FIT} --read 'ND=<=0.5'"), format!("{good}10,=,ND\n"), 200_002),
        (FIT.into(), format!("{good}10,<,0.5\n"), 200_002),
    ] {
        let run = Desk::new().pipe(&call, &table);
        let message = format!("line {line}, column `a`: this value is a limit");
        assert!(run.code == Some(2) && run.stderr.contains(&message), "{run:?}");
    }
}

#[test]
fn what_cannot_be_streamed_is_refused_by_name() {
    let (desk, good) = (Desk::new(), format!("t,a\n{}", rows(|t, noise| format!("{t},{noise}\n"))));
    for (call, table, message) in [
        (
            FIT.into(),
            &*format!("{good}11,0.5\n"),
            "line 200002 (11): `t` is outside the range 0..10",
        ),
        (FIT.replace("--grid 50", ""), "", "--grid"),
        (FIT.replace("0..10", "0..10,0..1"), "t,a\n1,2\n", "a LO..HI for each of t"),
        (FIT.replace("0..10", "10..0"), "t,a\n1,2\n", "from low to high"),
        (FIT.replace("fit -", "fit - sines.csv"), "", "cannot join"),
        (format!("{FIT} --drop-outliers"), "", "--drop-outliers"),
        (format!("{FIT} --method exact"), "t,a\n1,2\n2,4\n", "the exact method"),
    ] {
        let run = desk.pipe(&call, table);
        assert!(run.code == Some(2) && run.stderr.contains(message), "{call}: {}", run.stderr);
    }
    assert!(!desk.0.path().join("model.llgp").exists());
}
