//! Whether large work will fit in memory, asked before it starts. An allocation that fails aborts
//! the process, and one that the system grants but cannot back gets it killed.

use std::path::Path;

use crate::{Error, Result};

/// Less than this many bytes is not worth asking about.
const SMALL: f64 = 6.4e7;

/// Refuses work that holds this many `f64` at once, unless [they fit](fits).
pub(crate) fn require(numbers: f64, what: impl FnOnce() -> String) -> Result<()> {
    if fits(numbers) {
        return Ok(());
    }
    Err(Error::OutOfMemory { what: what(), gigabytes: 8e-9 * numbers })
}

/// Whether this many `f64` are within the system's limit, and the allocator grants them now.
pub(crate) fn fits(numbers: f64) -> bool {
    let is_granted = || {
        // It is never touched, so it costs only addresses.
        let mut trial = Vec::<f64>::new();
        let outcome = trial.try_reserve_exact(numbers as usize);
        std::hint::black_box(&trial);
        outcome.is_ok()
    };
    let bytes = 8.0 * numbers;
    bytes < SMALL || limit(Path::new("/")).is_none_or(|limit| bytes <= limit) && is_granted()
}

/// On Linux, the most bytes that this process could hold: the least of the machine's memory and the
/// limits of its control groups, plus any swap. What is in use is not taken off, since much of that
/// is given back on demand.
fn limit(root: &Path) -> Option<f64> {
    let read = |path: &Path| std::fs::read_to_string(root.join(path)).ok();
    let machine = read(Path::new("proc/meminfo"))?;
    let bytes_of = |key: &str| {
        let line = machine.lines().find_map(|line| line.strip_prefix(key))?;
        Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
    };
    let mut least = bytes_of("MemTotal:")?;
    for line in read(Path::new("proc/self/cgroup")).unwrap_or_default().lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        // A group is bound by those above it, and a container may see only the top one.
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        let texts = groups.filter_map(|group| read(&Path::new(mount).join(group).join(file)));
        least = texts.filter_map(|text| text.trim().parse().ok()).fold(least, f64::min);
    }
    Some(least + bytes_of("SwapTotal:").unwrap_or(0.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// On a machine of 1,024,000 bytes with these files.
    fn limit_with(swap: u32, files: &[(&str, &str)]) -> Option<f64> {
        let root = tempfile::tempdir().unwrap();
        let machine = format!("MemTotal:  1000 kB\nMemFree:  5 kB\nSwapTotal:  {swap} kB\n");
        for (path, text) in files.iter().chain(&[("proc/meminfo", machine.as_str())]) {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        limit(root.path())
    }

    #[test]
    fn the_limit_is_the_least_of_the_machine_and_every_group_above() {
        assert_eq!(limit_with(0, &[]), Some(1_024_000.0));
        let unified = [
            ("proc/self/cgroup", "0::/jobs/one\n"),
            ("sys/fs/cgroup/jobs/one/memory.max", "max\n"),
            ("sys/fs/cgroup/jobs/memory.max", "5000\n"),
        ];
        assert_eq!(limit_with(0, &unified), Some(5000.0));
        assert_eq!(limit_with(1, &unified), Some(6024.0));
        let container = [
            ("proc/self/cgroup", "5:cpu:/other\n4:memory:/docker/abc\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n"),
        ];
        assert_eq!(limit_with(0, &container), Some(7000.0));
    }

    #[test]
    fn what_no_machine_holds_is_refused_with_its_size() {
        let error = require(1e18, || "this".into()).unwrap_err();
        assert!(
            error.to_string().starts_with("this would need at least 8000000000.0 GB"),
            "{error}"
        );
    }
}
