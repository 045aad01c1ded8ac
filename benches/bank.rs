//! An iteration of the bank's solver, beside the FFTs and the matrix products that it cannot do without.

mod common;
#[path = "common/timing.rs"]
mod timing;

use std::hint::black_box;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use anyhow::Result;
use faer::Mat;
use llgp_kernels::{Family, Kernel, Lmc, Term};
use llgp_krylov::rademacher;
use llgp_spectral::{Lattice, Posterior, Table, Watch};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

use crate::timing::{median, time};

/// Outputs and steps.
const SHAPES: [(usize, usize); 3] = [(7, 17_280), (36, 8640), (200, 2016)];
/// The vectors that go through a solve together.
const LANES: usize = 8;

fn main() -> Result<()> {
    common::run(|criterion| {
        for (outputs, steps) in SHAPES {
            let (posterior, cells) = conditioned(outputs, steps)?;
            let (block, mut iterations, mut bares) =
                (rademacher(LANES * cells.len(), 0), Vec::new(), Vec::new());
            criterion.bench_function(&format!("solve/{outputs}x{steps}"), |bencher| {
                let mut solve = || {
                    // The solver reports after each iteration but the last.
                    let count = AtomicU32::new(1);
                    let counted =
                        |_| ControlFlow::Continue(_ = count.fetch_add(1, Ordering::Relaxed));
                    let whole = time(|| {
                        drop(black_box(posterior.solve(&cells, &block, Watch::new(&counted))))
                    });
                    iterations.push(whole / count.into_inner());
                    bares.push(bare(outputs, steps));
                    whole
                };
                bencher.iter_custom(|runs| (0..runs).map(|_| solve()).sum());
            });
            if bares.len() >= 10 {
                let ratio = median(iterations).div_duration_f64(median(bares));
                println!(
                    "On {outputs} × {steps}, an iteration takes {ratio:.1} times its bare FFTs and products."
                );
            }
        }
        Ok(())
    })
}

/// A table with a fifth blank in runs of twelve, and its observed cells.
fn conditioned(outputs: usize, steps: usize) -> Result<(Posterior, Vec<usize>)> {
    let term = |(seed, lengthscale): (u64, f64)| {
        let term = Term::new(Kernel::new(Family::Matern12, 1, &[lengthscale])?, outputs);
        anyhow::Ok(
            term.with_loadings(&rademacher(2 * outputs, seed))?
                .with_own((0..outputs).map(|output| (output, 0.5)))?,
        )
    };
    let lmc =
        Lmc::new((0..).zip([2.0, 12.0]).map(term).collect::<Result<_>>()?, vec![0.1; outputs])?;
    let mut values = rademacher(outputs * steps, 2);
    values.chunks_mut(12).step_by(5).for_each(|run| run.fill(f64::NAN));
    let cells = (0..values.len()).filter(|&cell| !values[cell].is_nan()).collect();
    let table = Table::new(Lattice::new(&[steps], &[1.0])?, values)?;
    Ok((Posterior::rough(&lmc, table, 0, Watch::default())?, cells))
}

/// A transform each way for each pair of an output's lanes, and one product for all the frequencies.
/// Nothing is padded, moved or preconditioned.
fn bare(outputs: usize, steps: usize) -> Duration {
    let mut planner = FftPlanner::new();
    let plans = [planner.plan_fft_forward(steps), planner.plan_fft_inverse(steps)];
    let mut lines = vec![Complex32::ONE; LANES / 2 * outputs * steps];
    let (matrix, field) =
        (Mat::<f32>::ones(outputs, outputs), Mat::<f32>::ones(LANES * steps, outputs));
    let mut product = field.clone();
    time(|| {
        plans.iter().for_each(|plan| plan.process(black_box(&mut lines)));
        faer::linalg::matmul::matmul(
            black_box(&mut product),
            faer::Accum::Replace,
            &field,
            &matrix,
            1.0,
            faer::Par::Seq,
        );
    })
}
