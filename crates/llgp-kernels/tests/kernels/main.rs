//! Kernels against their formulas and laws, grid forms against dense matrices, and the spec
//! language against itself.

mod grid;
mod laws;
mod spec;

use llgp_kernels::{Factor, Family, Kernel, Shape};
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

/// A shape that is given by its values alone.
struct Cauchy;

impl Shape for Cauchy {
    fn name(&self) -> &'static str {
        "cauchy"
    }

    fn at(&self, s: f64) -> f64 {
        1.0 / (1.0 + s * s)
    }
}

/// One or two factors of any family, each on some of the axes.
fn kernels(dimensions: usize) -> impl Strategy<Value = Kernel> {
    let families = [Family::ALL, &[Family::Custom(&Cauchy)]].concat();
    let axes = prop::sample::subsequence(Vec::from_iter(0..dimensions), 1..=dimensions);
    let factor =
        (prop::sample::select(families), axes, any::<bool>(), prop::collection::vec(0.3..3.0, 6));
    let factor = factor.prop_map(|(family, axes, isotropic, values)| {
        Factor::new(family, &axes, &values[..family.parameters(axes.len(), isotropic)]).unwrap()
    });
    prop::collection::vec(factor, 1..=2)
        .prop_map(move |factors| Kernel::product(dimensions, factors).unwrap())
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
