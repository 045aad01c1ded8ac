//! A network, from its table to every command.

use crate::{Desk, numbers};

const STATIONS: usize = 12;
const HOURS: usize = 600;

/// A daily cycle and a slow swell, which every station has at a strength of its own.
fn level(station: usize, hour: usize) -> f64 {
    let (t, strength) = (hour as f64, 1.0 + 0.1 * station as f64);
    let noise = 0.1 * ((hour * hour + 31 * station * hour + station) as f64).sin();
    strength * ((std::f64::consts::TAU * t / 24.0).sin() + (t / 37.0).sin()) + noise
}

fn table(hours: std::ops::Range<usize>) -> String {
    let header: String = (0..STATIONS).map(|station| format!(",s{station}")).collect();
    let cell = |station: usize, hour: usize| match (hour / 30 + station) % 7 {
        3 => ",".into(),
        _ => format!(",{:.3}", level(station, hour)),
    };
    let row =
        |hour| format!("{hour}{}\n", String::from_iter((0..STATIONS).map(|at| cell(at, hour))));
    format!("t{header}\n{}", String::from_iter(hours.map(row)))
}

#[test]
fn with_no_options_a_network_gets_the_bank_and_every_command_takes_that() {
    let desk = Desk::new();
    desk.write("net.csv", &table(0..HOURS));
    desk.write("more.csv", &table(HOURS..HOURS + 24));
    let run = desk.ok("fill net.csv", "");
    assert!(run.stderr.contains("fitted bank"), "{}", run.stderr);
    let filled = numbers(&run.stdout, "s3");
    assert!((0..HOURS).all(|hour| (filled[hour] - level(3, hour)).abs() < 0.35));

    desk.ok("fit net.csv --kernel bank -o m.llgp", "");
    let shown: serde_json::Value =
        serde_json::from_str(&desk.ok("show m.llgp --json", "").stdout).unwrap();
    assert!(shown["kernel"] == "bank" && shown["log_likelihood_se"].as_f64().unwrap() > 0.0);
    assert_eq!(shown["solver"], "spectral");
    assert!(shown["terms"].as_array().unwrap().iter().any(|term| term["period"][0] == 24.0));
    assert!(desk.ok("show m.llgp", "").stdout.lines().count() < 80);

    let ahead = desk.ok("predict m.llgp --from 600 --to 602 --every 0.5", "").stdout;
    assert!((numbers(&ahead, "s0")[2] - level(0, 601)).abs() < 3.0 * numbers(&ahead, "s0_sd")[2]);
    let days = desk.ok("predict m.llgp --mean-over 24", "").stdout;
    let mean = (0..24).map(|hour| level(3, hour)).sum::<f64>() / 24.0;
    assert!((numbers(&days, "s3")[0] - mean).abs() < 0.1);
    desk.ok("update m.llgp more.csv -o later.llgp", "");
    let then = desk.ok("predict later.llgp --from 620 --to 620 --every 1", "").stdout;
    assert!((numbers(&then, "s1")[0] - level(1, 620)).abs() < 0.2);
    assert!(desk.ok("report m.llgp", "").stdout.len() < 3_000_000);
}
