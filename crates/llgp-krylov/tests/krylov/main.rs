//! Solvers, estimators and preconditioners against direct dense methods.

mod estimators;
mod preconditioners;
mod solvers;

use faer::Side;
use faer::prelude::*;
use llgp_linalg::{Dense, Operator};
use proptest::test_runner::{Config, RngSeed};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() }
}

fn random(len: usize, seed: u64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| rng.random_range(-1.0..1.0)).collect()
}

fn block(values: &[f64], n: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, n, values.len() / n)
}

fn full(operator: &dyn Operator) -> Mat<f64> {
    block(Dense::from_operator(operator).values(), operator.nrows()).to_owned()
}

/// A symmetric matrix with these eigenvalues and random eigenvectors.
fn with_spectrum(eigenvalues: &[f64], seed: u64) -> Dense {
    let n = eigenvalues.len();
    let q = block(&random(n * n, seed), n).qr().compute_Q();
    let matrix = &q * ColRef::from_slice(eigenvalues).as_diagonal() * q.transpose();
    Dense::from_fn(n, n, |i, j| matrix[(i.max(j), i.min(j))])
}

/// Eigenvalues from 1 to `condition`, evenly in the logarithm.
fn spread(n: usize, condition: f64) -> Vec<f64> {
    (0..n).map(|i| condition.powf(i as f64 / n as f64)).collect()
}

fn exact_log_determinant(matrix: &Mat<f64>) -> f64 {
    matrix.self_adjoint_eigenvalues(Side::Lower).unwrap().iter().map(|value| value.ln()).sum()
}
