//! Pipes, signals, and what reaches a terminal.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command};
use std::sync::mpsc;
use std::time::Duration;

use crate::{Desk, cell, sines};

fn send(signal: &str, process: u32) {
    let kill = Command::new("sh").arg("-c").arg(format!("kill -{signal} {process}")).status();
    assert!(kill.unwrap().success());
}

/// The exit code after a signal. A process that hangs is killed, and has none.
fn stop(signal: &str, mut child: Child) -> Option<i32> {
    let (process, (done, ended)) = (child.id(), mpsc::channel());
    send(signal, process);
    std::thread::spawn(move || done.send(child.wait().unwrap().code()));
    ended.recv_timeout(Duration::from_secs(60)).unwrap_or_else(|_| {
        send("KILL", process);
        None
    })
}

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
    send("INT", child.id());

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
fn a_signal_that_the_caller_has_ignored_stays_so() {
    for (ignoring, signal) in [("exec nohup", "HUP"), ("trap '' TERM; exec", "TERM")] {
        let desk = Desk::new();
        desk.sh("mkfifo slow");
        let script = format!("{ignoring} llgp fit slow --kernel rbf -o m.llgp >/dev/null 2>&1");
        let mut child = desk.shell(&script).spawn().unwrap();
        let mut table = File::create(desk.path("slow")).unwrap();
        send(signal, child.id());
        table.write_all(desk.read("sines.csv").as_bytes()).unwrap();
        drop(table);
        assert_eq!(child.wait().unwrap().code(), Some(0), "{signal}");
        desk.ok("show m.llgp", "");
    }
}

#[test]
fn a_stopped_update_leaves_the_model_and_no_lock() {
    for signal in ["INT", "TERM"] {
        let desk = Desk::with_model();
        let (before, (update, _table)) = (desk.read("m.llgp"), desk.stalled_update());
        assert_eq!(desk.names(), [".m.llgp.llgp-lock", "m.llgp", "sines.csv", "slow"]);
        assert_eq!((stop(signal, update), desk.read("m.llgp")), (Some(130), before));
        assert_eq!(desk.names(), ["m.llgp", "sines.csv", "slow"]);
    }
}

#[test]
fn a_killed_update_holds_up_no_other() {
    let desk = Desk::with_model();
    let (update, _table) = desk.stalled_update();
    assert_eq!(stop("KILL", update), None);
    assert!(desk.path(".m.llgp.llgp-lock").exists());
    desk.ok("update m.llgp - -o m.llgp", "t,a\n10.05,-0.6\n");
    assert_eq!(desk.names(), ["m.llgp", "sines.csv", "slow"]);
}

#[test]
fn ctrl_c_stops_a_wait_for_a_pipes_reader() {
    let desk = Desk::with_model();
    desk.sh("mkfifo pipe plot.svg");
    let child = desk.spawn("predict m.llgp --every 1 --plot plot.svg -o pipe");
    // The table's pipe is opened as soon as the plot's is closed.
    assert!(desk.read("plot.svg").contains("</svg>"));
    assert_eq!(stop("INT", child), Some(130));
}

#[test]
fn ctrl_c_stops_a_write_to_a_pipe_that_is_full() {
    let desk = Desk::with_model();
    desk.sh("mkfifo pipe");
    for ends in ["-o pipe 2>/dev/null", ">pipe 2>&1"] {
        let script = format!("exec llgp predict m.llgp --every 0.0005 {ends}");
        let child = desk.shell(&script).spawn().unwrap();
        let mut reader = File::open(desk.path("pipe")).unwrap();
        reader.read_exact(&mut [0; 10]).unwrap();
        assert_eq!(stop("INT", child), Some(130), "{ends}");
    }
}

#[test]
fn names_bring_no_control_characters_into_text_pages_or_plots() {
    let (desk, name) = (Desk::new(), "b\x1b[31m\u{9b}\x7f\u{202e}z");
    // An outlier and a constant output bring the names into notices too.
    let row = |(t, a, b): (f64, f64, _)| {
        format!("{t},{a},{},1\n", cell(if t == 8.0 { Some(50.0) } else { b }))
    };
    let rows: String = sines().map(row).collect();
    desk.write("odd.csv", &format!("t\x07t,a,{name},c\x08c\n{rows}"));
    let data = "odd.csv --x t\x07t --kernel rbf";
    for call in [
        &*format!("fit {data} -o m\x1b.llgp"),
        &format!("validate {data}"),
        &format!("validate {data} --json"),
        "show m\x1b.llgp",
        "show m\x1b.llgp --json",
        "report m\x1b.llgp",
        "predict m\x1b.llgp --every 1 -o out.csv --plot out.svg",
    ] {
        let run = desk.ok(call, "");
        let plot = if call.contains("--plot") { desk.read("out.svg") } else { String::new() };
        let text = [&*run.stdout, &run.stderr, &plot].concat();
        let odd = text.chars().find(|&c| c.is_control() && c != '\n' || c == '\u{202e}');
        assert!(odd.is_none() && text.contains("[31m"), "{call:?}: {odd:?}");
    }
    // What programs read keeps the name as it is.
    let json = desk.ok("show m\x1b.llgp --json", "").stdout;
    assert_eq!(serde_json::from_str::<serde_json::Value>(&json).unwrap()["outputs"][1], name);
    assert!(desk.read("out.csv").contains(name));
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    let script = Desk::new().ok("completions bash", "").stdout;
    assert!(script.contains("validate") && script.contains("--drop-outliers"));
}
