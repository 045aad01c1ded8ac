//! Ctrl-C and the other requests to stop, which must leave no stray file and must never hang.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{fs, process, thread};

/// What a shell reports for a command that Ctrl-C ended.
pub const INTERRUPTED: u8 = 130;

static STOPPING: AtomicBool = AtomicBool::new(false);
/// Held while a file is half written.
static WRITING: Mutex<()> = Mutex::new(());
static TRANSIENTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Call this before any thread is started. Signals that cannot be caught end the process as they
/// would have.
pub(super) fn catch() {
    #[cfg(unix)]
    catch_terminations();
    // Even if it is ignored: a script's shell ignores it unasked, for all that it runs with `&`.
    let _ = ctrlc::set_handler(|| stop());
}

/// Catches SIGHUP and SIGTERM, unless the caller has had them ignored, as `nohup` does.
///
/// A handler would undo that, so they are blocked in every thread and awaited in one.
#[cfg(unix)]
fn catch_terminations() {
    use nix::sys::signal::{SigSet, Signal};

    let is_heeded = |&signal: &Signal| !would_arrive_though_ignored(signal as i32);
    let signals: SigSet = [Signal::SIGHUP, Signal::SIGTERM].into_iter().filter(is_heeded).collect();
    let wait = move || {
        if signals.wait().is_ok() {
            stop();
        }
    };
    if signals.thread_block().is_ok() && thread::Builder::new().spawn(wait).is_err() {
        let _ = signals.thread_unblock();
    }
}

/// Linux keeps an ignored signal for a process that blocks it, where macOS and the BSDs discard it.
/// If Linux will not say which are ignored, any may be.
#[cfg(unix)]
fn would_arrive_though_ignored(signal: i32) -> bool {
    let ignored = || {
        let status = fs::read_to_string("/proc/self/status").ok()?;
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        u128::from_str_radix(mask.trim(), 16).ok()
    };
    cfg!(any(target_os = "linux", target_os = "android"))
        && ignored().is_none_or(|mask| mask & (1 << (signal - 1)) != 0)
}

fn stop() -> ! {
    STOPPING.store(true, SeqCst);
    let _no_partial_file = WRITING.lock();
    transients().drain(..).for_each(|path| drop(fs::remove_file(path)));
    // Standard error may be a pipe that nobody reads.
    let _ = thread::Builder::new().spawn(|| {
        thread::sleep(Duration::from_secs(1));
        process::exit(INTERRUPTED.into());
    });
    super::finish();
    // The lock is held to the end, so that these are the last words.
    let mut stderr = io::stderr().lock();
    let _ = writeln!(stderr, "interrupted");
    process::exit(INTERRUPTED.into());
}

/// Keeps a signal from ending the process during `write`, which should fail soon after
/// [`is_stopping`], and must not wait on another process.
pub fn uninterrupted<T>(write: impl FnOnce() -> T) -> T {
    let _writing = WRITING.lock();
    write()
}

pub fn is_stopping() -> bool {
    STOPPING.load(SeqCst)
}

/// A file that is removed once: when this is dropped, or when a signal ends the process.
#[derive(Debug)]
pub struct Transient(PathBuf);

impl Transient {
    pub fn new(path: PathBuf) -> Self {
        transients().push(path.clone());
        Self(path)
    }
}

impl Drop for Transient {
    fn drop(&mut self) {
        let mut all = transients();
        all.extract_if(.., |path| *path == self.0).for_each(|path| drop(fs::remove_file(path)));
    }
}

fn transients() -> MutexGuard<'static, Vec<PathBuf>> {
    TRANSIENTS.lock().unwrap_or_else(PoisonError::into_inner)
}
