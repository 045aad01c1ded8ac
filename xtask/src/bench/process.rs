//! What one run of the command uses.

use std::env::consts::EXE_SUFFIX;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use wait4::Wait4;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Usage {
    pub seconds: f64,
    /// The most that was resident at once.
    pub megabytes: f64,
}

/// Runs `llgp` in a folder, with any file piped to it. Returns what it said, too.
///
/// A process inherits the peak memory of the one that starts it, so a fresh xtask does that.
pub(super) fn run(
    folder: &Path,
    arguments: &[String],
    piped: Option<&Path>,
) -> Result<(Usage, String)> {
    run_within(None, folder, arguments, piped)
}

/// The same, but that it fails after so many seconds.
pub(super) fn run_within(
    seconds: Option<f64>,
    folder: &Path,
    arguments: &[String],
    piped: Option<&Path>,
) -> Result<(Usage, String)> {
    let mut command = Command::new(std::env::current_exe()?);
    command
        .current_dir(folder)
        .arg("measure")
        .args(seconds.map(|seconds| format!("--within={seconds}")))
        .args(arguments);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let mut pipe = child.stdin.take().expect("it is piped");
    let sent = piped.map(|path| io::copy(&mut File::open(path)?, &mut pipe));
    drop(pipe);
    let output = child.wait_with_output()?;
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    ensure!(output.status.success(), "llgp {} failed:\n{said}", arguments.join(" "));
    sent.transpose()?;
    Ok((serde_json::from_slice(&output.stdout)?, said))
}

/// Runs the `llgp` that lies beside this program, and writes what it used.
pub fn measure(within: Option<f64>, arguments: &[String], out: &mut dyn Write) -> Result<()> {
    let program = std::env::current_exe()?.with_file_name(format!("llgp{EXE_SUFFIX}"));
    let started = Instant::now();
    let mut child = Command::new(program).args(arguments).spawn()?;
    if let Some(seconds) = within {
        let id = child.id().to_string();
        // Waiting for the child keeps it borrowed, and the clock is not to wait for a poll.
        std::thread::spawn(move || {
            std::thread::sleep(Duration::from_secs_f64(seconds));
            eprintln!("it was stopped after {seconds:.0} s");
            Command::new("kill").args(["-KILL", &id]).status()
        });
    }
    let used = child.wait4()?;
    let seconds = started.elapsed().as_secs_f64();
    ensure!(used.status.success(), "it ended with {}", used.status);
    Ok(serde_json::to_writer(out, &Usage { seconds, megabytes: used.rusage.maxrss as f64 / 1e6 })?)
}

pub(super) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}
