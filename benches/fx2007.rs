//! The whole FX2007 fit, beside the unit that speeds are given in: one single-threaded Cholesky
//! factorisation of order 3000, which is about what one likelihood of that data costs exactly.

use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use llgp::Runtime;
use xtask::bench::Unit;
use xtask::datasets::Store;
use xtask::tasks::{Name, Task};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let task = Task::load(Name::Fx2007, &Store::open()?)?;
    let options = task.options()?.runtime(Runtime::default().threads(2));
    let mut unit = Unit::default();

    let mut criterion = Criterion::default().configure_from_args();
    let unit = median(&mut criterion, "cholesky of order 3000, one thread", || unit.time());
    let fit = median(&mut criterion, "whole fit, two threads", || {
        time(|| llgp::fit(&task.train, &options).unwrap())
    });
    if let (Some(unit), Some(fit)) = (unit, fit) {
        println!("The fit takes as long as {:.2} factorisations.", fit.div_duration_f64(unit));
    }
    Ok(())
}

fn time<T>(work: impl FnOnce() -> T) -> Duration {
    let started = Instant::now();
    std::hint::black_box(work());
    started.elapsed()
}

/// Runs a benchmark, and returns its median time unless it was filtered out.
fn median(
    criterion: &mut Criterion,
    name: &str,
    mut run: impl FnMut() -> Duration,
) -> Option<Duration> {
    let (mut group, mut times) = (criterion.benchmark_group("fx2007"), Vec::new());
    group.sampling_mode(SamplingMode::Flat).sample_size(15).bench_function(name, |bencher| {
        bencher
            .iter_custom(|runs| (0..runs).map(|_| run()).inspect(|&time| times.push(time)).sum());
    });
    times.sort();
    times.get(times.len() / 2).copied()
}
