//! What is said of data that a model would get wrong, and of work that does not fit in memory.

use crate::{Desk, numbers};

#[test]
fn a_dropout_is_named_and_can_be_dropped() {
    let (desk, table) = (Desk::new(), include_str!("../data/dropout-as-zeros.csv"));
    let (kept, dropped) = (desk.ok("fill -", table), desk.ok("fill - --drop-outliers", table));
    for run in [&kept, &dropped] {
        assert!(run.stderr.contains("5 suspected outliers"), "{}", run.stderr);
        assert!((22..27).all(|line| run.stderr.contains(&format!("line {line} ("))));
    }
    assert!(numbers(&dropped.stdout, "load").iter().all(|load| (400.0..600.0).contains(load)));
    assert!(numbers(&dropped.stdout, "load_sd")[40] < 10.0);
}

#[test]
fn a_track_over_the_date_line_is_filled_by_following_the_warning() {
    let (desk, table) = (Desk::new(), include_str!("../data/dateline.csv"));
    let warned = desk.ok("fill - --quiet", table).stderr;
    assert!(warned.starts_with("warning: `lon` wraps around from 180 to -180"), "{warned}");
    assert!(warned.ends_with("--circular lon\n") && warned.lines().count() == 1, "{warned}");

    let run = desk.ok("fill - --quiet --circular lon", table);
    assert_eq!(run.stderr, "");
    for (lon, truth) in numbers(&run.stdout, "lon")[19..22].iter().zip([179.8, 180.0, 180.2]) {
        assert!(lon.abs() <= 180.0 && (lon.rem_euclid(360.0) - truth).abs() < 0.05, "{lon}");
    }
}

#[test]
fn many_angles_share_one_warning_that_names_them_all() {
    let row = |t: i32| {
        let angles = [1, 2, 3, 4].map(|k| ((t * (10 + k) + t * t % 7) % 360).to_string());
        format!("{t},{}\n", angles.join(","))
    };
    let table = format!("t,a,b,c,d e\n{}", (0..60).map(row).collect::<String>());
    let warned = Desk::new().ok("fill - --quiet --kernel matern12", &table).stderr;
    assert!(warned.contains("4 outputs (`a`, `b`, `c` and 1 more) wrap around"), "{warned}");
    assert!(warned.ends_with("--circular 'a,b,c,d e'\n"), "{warned}");
}

#[test]
fn a_running_total_draws_a_warning() {
    let run = Desk::new().ok("fill -", include_str!("../data/running-total.csv"));
    assert!(run.stderr.contains("warning: `kwh` looks like a running total"), "{}", run.stderr);
}

#[cfg(target_os = "linux")]
#[test]
fn work_that_does_not_fit_in_memory_is_refused_with_its_size() {
    let desk = Desk::new();
    let rows: String = (0..19_000).map(|t| format!("{t},{}\n", f64::from(t).sin())).collect();
    desk.write("long.csv", &format!("t,a\n{rows}"));
    for (arguments, size) in [
        ("long.csv --method exact", "over 2.9 GB for 19000 observations"),
        ("sines.csv --kernel rbf --grid 4000000", "4000003 nodes would need at least 3.4 GB"),
    ] {
        let script = format!("ulimit -v 2000000 && exec \"$0\" fill --threads 2 {arguments}");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_llgp")]).current_dir(desk.0.path());
        let output = shell.output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && said.contains(size), "{said}");
    }
}
