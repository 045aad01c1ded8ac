//! Kernels against their formulas and laws, grid forms against dense matrices, and the spec
//! language against itself.

mod grid;
mod laws;
mod spec;

use llgp_kernels::{Family, Kernel};
use proptest::prelude::*;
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

fn kernels(dimensions: usize) -> impl Strategy<Value = Kernel> {
    (prop::sample::select(Family::ALL), any::<bool>(), prop::collection::vec(0.3..3.0, 6)).prop_map(
        move |(family, isotropic, values)| {
            let periods = if family == Family::Periodic { dimensions } else { 0 };
            let count = periods + if isotropic { 1 } else { dimensions };
            Kernel::new(family, dimensions, &values[..count]).unwrap()
        },
    )
}

/// The derivative of `f` by each of `at`, by central differences.
fn differences(at: &[f64], f: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let moved = |index: usize, by: f64| {
        let mut values = at.to_vec();
        values[index] += by;
        f(&values)
    };
    (0..at.len()).map(|index| (moved(index, 1e-6) - moved(index, -1e-6)) / 2e-6).collect()
}
