//! The solvers and preconditioners of `llgp-krylov`, on the covariance of a noisy Matérn series.

mod common;

use anyhow::Result;
use criterion::Criterion;
use llgp_krylov::*;
use llgp_linalg::{Operator, Toeplitz};

const ORDER: usize = 4096;
const LENGTHSCALE: f64 = 50.0;
const NOISE: f64 = 0.1;
const VECTORS: usize = 8;
const RANK: usize = 128;

fn main() -> Result<()> {
    common::run(|criterion| {
        let (signal, matrix) = (covariance(0.0)?, covariance(NOISE)?);
        solvers(criterion, &matrix);
        preconditioners(criterion, &signal, &matrix)
    })
}

fn covariance(noise: f64) -> Result<Toeplitz> {
    let distances = (0..ORDER).map(|lag| 3f64.sqrt() * lag as f64 / LENGTHSCALE);
    let mut column: Vec<f64> = distances.map(|r| (1.0 + r) * (-r).exp()).collect();
    column[0] += noise;
    Ok(Toeplitz::symmetric(&column)?)
}

/// Whole solves without a preconditioner, in memory that is reused where the solver allows it.
fn solvers(criterion: &mut Criterion, matrix: &Toeplitz) {
    let (system, stopping) = (System::new(matrix), Stopping::relative(1e-6));
    let (b, mut x) = (rademacher(VECTORS * ORDER, 0), vec![0.0; VECTORS * ORDER]);
    let (mut cg, mut minres) = (Cg::new(), Minres::new());
    let check = |reports: &[Report]| assert!(reports.iter().all(|r| r.stop == Stop::Converged));
    criterion
        .benchmark_group("solvers")
        .bench_function("cg", |bencher| {
            bencher.iter(|| check(cg.solve(&system, &b, &mut x, &stopping).unwrap()));
        })
        .bench_function("minres", |bencher| {
            bencher.iter(|| check(minres.solve(&system, &b, &mut x, &stopping).unwrap()));
        })
        .bench_function("lanczos log-determinant", |bencher| {
            bencher.iter(|| log_determinant(&system, &b, &stopping).unwrap());
        });
}

fn preconditioners(criterion: &mut Criterion, signal: &Toeplitz, matrix: &Toeplitz) -> Result<()> {
    type Build<'a> = &'a dyn Fn() -> Result<Box<dyn Operator>>;

    let (diagonal, banded) = (Pattern::banded(ORDER, 1, 0), Pattern::banded(ORDER, 32, 32));
    let low_rank = || LowRank::pivoted(signal, &[1e-9; ORDER], RANK);
    let builds: [(&str, Build<'_>); 4] = [
        ("chan", &|| Ok(Box::new(Chan::new(matrix)?))),
        ("low rank", &|| Ok(Box::new(Woodbury::new(matrix, &diagonal, low_rank())?))),
        ("inverse cholesky", &|| Ok(Box::new(InverseCholesky::new(matrix, &banded)?))),
        ("woodbury", &|| Ok(Box::new(Woodbury::new(matrix, &banded, low_rank())?))),
    ];
    for (name, build) in builds {
        let mut group = criterion.benchmark_group(format!("preconditioners/{name}"));
        group.bench_function("build", |bencher| bencher.iter(|| build().unwrap()));
        common::product(&mut group, "apply", &build()?, VECTORS);
    }
    Ok(())
}
