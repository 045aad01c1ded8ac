//! Pipes and signals.

use std::io::{BufRead, BufReader, Read};
use std::process::Command;

use crate::Desk;

#[test]
fn a_closed_pipe_is_no_failure_and_a_pipe_gets_no_bar() {
    let desk = Desk::new();
    assert!(!desk.ok("fit sines.csv --kernel rbf -o m.llgp", "").stderr.contains(['\x1b', '\r']));
    let mut child = desk.spawn("predict m.llgp --every 0.0005");
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn ctrl_c_stops_a_fit_and_leaves_what_was_there() {
    let desk = Desk::new();
    desk.write("nyc.csv", include_str!("../../../../datasets/nyc-temperature.csv"));
    desk.write("out.csv", "precious");
    let mut child = desk.spawn(
        "fill nyc.csv -o out.csv --method paper --kernel rbf(lengthscale=1d) --stop-ratio 0",
    );
    let mut notices = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(notices.next().unwrap().starts_with("read "));
    assert!(
        Command::new("sh")
            .arg("-c")
            .arg(format!("kill -INT {}", child.id()))
            .status()
            .unwrap()
            .success()
    );

    assert_eq!(
        (notices.last().as_deref(), child.wait().unwrap().code()),
        (Some("interrupted"), Some(130))
    );
    assert_eq!(
        (desk.read("out.csv"), std::fs::read_dir(desk.0.path()).unwrap().count()),
        ("precious".into(), 3)
    );
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    let script = Desk::new().ok("completions bash", "").stdout;
    assert!(script.contains("validate") && script.contains("--drop-outliers"));
}
