//! The real binary, run as a user would run it.

mod advice;
mod agencies;
mod bank;
mod context;
#[cfg(unix)]
mod destinations;
mod diagnosis;
mod failures;
mod fill;
mod formats;
mod laws;
mod manual;
mod marks;
mod models;
mod nyc;
mod outputs;
mod posterior;
mod saved;
mod showing;
mod steps;
mod streaming;
mod tables;
#[cfg(unix)]
mod terminal;
mod totals;
mod validate;

use std::io::Write;
use std::process::{Child, Command, Stdio};

/// A folder to work in.
struct Desk(tempfile::TempDir);

#[derive(Debug)]
struct Run {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Desk {
    /// A folder with `sines.csv` in it.
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        let rows: String = sines().map(|(t, a, b)| format!("{t},{a},{}\n", cell(b))).collect();
        desk.write("sines.csv", &format!("t,a,b\n{rows}"));
        desk
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.0.path().join(name)).unwrap()).into()
    }

    fn spawn(&self, arguments: &str) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_llgp"));
        command.args(words(arguments)).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// Runs `llgp` with these arguments, split as a shell would, and this standard input.
    fn pipe(&self, arguments: &str, input: &str) -> Run {
        let mut child = self.spawn(arguments);
        // A run that fails early closes its input unread.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { code: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    fn ok(&self, arguments: &str, input: &str) -> Run {
        let run = self.pipe(arguments, input);
        assert_eq!(run.code, Some(0), "llgp {arguments}: {}", run.stderr);
        run
    }
}

/// The words of a command line, of which some may be in single quotes.
fn words(arguments: &str) -> Vec<&str> {
    let parts = arguments.split('\'').enumerate();
    parts
        .flat_map(
            |(at, part)| if at % 2 == 1 { vec![part] } else { part.split_whitespace().collect() },
        )
        .collect()
}

/// A file of `tests/data`, whose values and names are invented.
fn fixture(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The values that were filled in a column.
fn fills(table: &str, name: &str) -> Vec<f64> {
    let rows = numbers(table, name).into_iter().zip(numbers(table, &format!("{name}_sd")));
    rows.filter(|(_, sd)| !sd.is_nan()).map(|(value, _)| value).collect()
}

/// t = i/20; a = sin t and b = −2 sin t, with a little noise; b has a gap from 4 to 6.
fn sines() -> impl Iterator<Item = (f64, f64, Option<f64>)> {
    (0..200).map(|i| {
        let (t, noise) = (f64::from(i) / 20.0, |seed: f64| 0.07 * (seed * f64::from(i * i)).sin());
        (t, t.sin() + noise(1.0), (!(80..=120).contains(&i)).then(|| -2.0 * t.sin() + noise(2.3)))
    })
}

fn cell(value: Option<f64>) -> String {
    value.map_or(String::new(), |value| value.to_string())
}

/// The cells of a column of a table that has no quotes.
fn column<'a>(table: &'a str, name: &str) -> Vec<&'a str> {
    let at = table.lines().next().unwrap().split(',').position(|other| other == name);
    table.lines().skip(1).map(|line| line.split(',').nth(at.expect(name)).unwrap()).collect()
}

/// A column's numbers, with NaN for a blank.
fn numbers(table: &str, name: &str) -> Vec<f64> {
    column(table, name)
        .iter()
        .map(|cell| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() })
        .collect()
}
