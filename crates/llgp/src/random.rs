use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Poisson, StandardNormal};

/// The uses of randomness. Each has a stream of its own, so that they are independent of one
/// another, and of data that a caller simulated from the same seed.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stream {
    Start = 1,
    Probes,
    LowRankProbes,
    FreshProbes,
    Draws,
    Noise,
    Hiding,
    Thinning,
    Trials,
    Counts,
    Measurement,
    Coefficients,
    Batches,
}

impl Stream {
    pub fn signs(self, len: usize, seed: u64) -> Vec<f64> {
        llgp_krylov::rademacher(len, self.seed(seed))
    }

    pub fn normals(self, seed: u64) -> impl FnMut() -> f64 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed(seed));
        move || rng.sample(StandardNormal)
    }

    /// Numbers from zero to under one.
    pub fn uniforms(self, seed: u64) -> impl FnMut() -> f64 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed(seed));
        move || rng.random()
    }

    /// A Poisson count at each rate that it is given.
    pub fn counts(self, seed: u64) -> impl FnMut(f64) -> f64 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed(seed));
        // A rate that is refused is zero, or so large that its count is the same to many digits.
        move |rate| Poisson::new(rate).map_or(rate, |law| rng.sample(law))
    }

    /// A seed for each of many draws.
    pub fn seeds(self, seed: u64) -> impl FnMut() -> u64 + Send {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed(seed));
        move || rng.random()
    }

    fn seed(self, seed: u64) -> u64 {
        seed ^ (self as u64).wrapping_mul(0xD1B5_4A32_D192_ED03)
    }
}
