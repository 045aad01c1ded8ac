//! Standard error and the keyboard: notes, warnings, the progress bar, and Ctrl-C.

mod signals;

use std::fmt::Display;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::{LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use llgp::Progress;
use llgp_report::printable;

pub use self::signals::{INTERRUPTED, Transient, is_stopping, uninterrupted};
use crate::stage::Stage;

/// Unset if all is to be quiet. It draws nothing unless standard error is a terminal.
static BAR: OnceLock<ProgressBar> = OnceLock::new();
const LENGTH: u64 = 1000;
static STAGE: LazyLock<Mutex<Stage>> = LazyLock::new(Mutex::default);

pub fn start(quiet: bool) {
    signals::catch();
    if !quiet {
        let bar = BAR.get_or_init(|| ProgressBar::new(LENGTH));
        if !bar.is_hidden() {
            bar.set_style(style(false));
            bar.enable_steady_tick(Duration::from_millis(120));
        }
    }
}

/// Takes the bar away for good.
pub fn finish() {
    BAR.get().into_iter().for_each(ProgressBar::finish_and_clear);
}

/// Says what was done, unless all is to be quiet.
pub fn say(message: impl Display) {
    if BAR.get().is_some() {
        warn(message);
    }
}

/// Writes a line whatever was asked. Standard error being closed is no reason to stop.
pub fn warn(message: impl Display) {
    // A file's text must not be able to send commands to the terminal.
    let text = message.to_string().split('\n').map(printable).collect::<Vec<_>>().join("\n");
    let write = || drop(writeln!(io::stderr(), "{text}"));
    BAR.get().map_or_else(write, |bar| bar.suspend(write));
}

/// Names work whose end is not in sight.
pub fn working(on: &str) {
    if let Some(bar) = visible() {
        *stage() = Stage::default();
        bar.set_style(style(false));
        bar.set_message(printable(on));
    }
}

pub fn progress(progress: Progress) -> ControlFlow<()> {
    /// The seconds beyond which work is announced, whether or not there is a bar.
    const LONG: u64 = 120;
    if let Progress::Expecting { seconds: seconds @ LONG.., .. } = progress {
        warn(format_args!(
            "warning: choosing a kernel for these data may take {}; a --kernel such as \
             'matern32(rank=2)' spares that search",
            HumanDuration(Duration::from_secs(seconds))
        ));
    }
    if let Some(bar) = visible() {
        let mut stage = stage();
        if let Some((name, share)) = stage.follow(progress, Instant::now()) {
            bar.set_style(style(true));
            bar.set_message(name);
            bar.set_position((share * LENGTH as f64) as u64);
            let left = stage.time_left(Instant::now());
            bar.set_prefix(
                left.map_or(String::new(), |left| format!("about {:#} left", HumanDuration(left))),
            );
        }
    }
    ControlFlow::Continue(())
}

fn visible() -> Option<&'static ProgressBar> {
    BAR.get().filter(|bar| !bar.is_hidden())
}

fn stage() -> MutexGuard<'static, Stage> {
    STAGE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn style(has_end: bool) -> ProgressStyle {
    let template = if has_end {
        "{spinner} {elapsed:>3} {msg} {bar:30} {percent}%  {prefix}"
    } else {
        "{spinner} {elapsed:>3} {msg}"
    };
    ProgressStyle::with_template(template).expect("the templates are valid")
}
