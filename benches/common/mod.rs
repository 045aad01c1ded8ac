//! What the benchmarks share.

use std::time::Duration;

use anyhow::Result;
use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput};
use llgp_krylov::rademacher;
use llgp_linalg::{Operator, Scratch};

/// The allocator of the `llgp` command, so that times here are times there.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs benchmarks on one thread, for about two seconds each unless the command line asks for more.
pub fn run(benchmarks: fn(&mut Criterion) -> Result<()>) -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let criterion = Criterion::default()
        .sample_size(10)
        .nresamples(10_000)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_millis(1500));
    benchmarks(&mut criterion.configure_from_args())
}

/// Times the product with a block of vectors. The throughput counts the values written.
#[allow(dead_code, reason = "each benchmark compiles this module, and not all have products")]
pub fn product(
    group: &mut BenchmarkGroup<'_, WallTime>,
    name: &str,
    operator: &dyn Operator,
    vectors: usize,
) {
    let (x, scratch) = (rademacher(vectors * operator.ncols(), 0), Scratch::new());
    let mut y = vec![0.0; vectors * operator.nrows()];
    group.throughput(Throughput::Elements(y.len() as u64));
    group.bench_function(name, |bencher| bencher.iter(|| operator.apply(&x, &mut y, &scratch)));
}
