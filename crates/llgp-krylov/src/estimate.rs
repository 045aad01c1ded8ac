use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::Error;

/// The mean of independent samples, one per probe.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean.
    pub value: f64,
    /// Its standard error, from the spread of the samples; infinite if there is only one.
    pub standard_error: f64,
}

impl Estimate {
    pub(crate) fn from_samples(samples: &[f64]) -> Result<Self, Error> {
        let count = samples.len() as f64;
        let value = samples.iter().sum::<f64>() / count;
        let squares: f64 = samples.iter().map(|sample| (sample - value).powi(2)).sum();
        match samples.len() {
            0 => Err(llgp_linalg::Error::Empty("the block of probes").into()),
            1 => Ok(Self { value, standard_error: f64::INFINITY }),
            _ => Ok(Self { value, standard_error: (squares / (count * (count - 1.0))).sqrt() }),
        }
    }
}

/// `len` independent random signs: of all white probes, those that estimate a trace best.
pub fn rademacher(len: usize, seed: u64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| if rng.random() { 1.0 } else { -1.0 }).collect()
}
