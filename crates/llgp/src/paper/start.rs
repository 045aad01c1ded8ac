use std::f64::consts::PI;

use llgp_kernels::{Sharing, TermSpec};

use crate::data::Standardised;
use crate::random::Stream;
use crate::start::{Guess, Guide};

/// The paper's starting values, which know nothing of the data: γ = 1, κ = 1, a noise variance of
/// 0.1, and loadings from a standard normal truncated to [−1, 1].
pub(crate) struct Uninformed {
    outputs: usize,
    dimensions: usize,
    normal: Box<dyn FnMut() -> f64>,
}

impl Uninformed {
    pub fn new(data: &Standardised, seed: u64) -> Self {
        let normal = Box::new(Stream::Start.normals(seed));
        Self { outputs: data.outputs(), dimensions: data.dimensions(), normal }
    }
}

impl Guide for Uninformed {
    fn guess(&mut self, spec: &TermSpec) -> Guess {
        let rank = match spec.sharing {
            Sharing::Joint { rank, .. } => rank.for_outputs(self.outputs),
            Sharing::Each => 0,
        };
        let truncated = std::iter::repeat_with(&mut self.normal).filter(|draw| draw.abs() <= 1.0);
        let loadings = truncated.take(rank * self.outputs).collect();
        Guess { lengthscales: vec![1.0; self.dimensions], variance: 1.0, loadings, own: 1.0 }
    }

    fn lengthscale_within(&self, period: f64) -> f64 {
        period / PI
    }

    fn noise(&self) -> Vec<f64> {
        vec![0.1; self.outputs]
    }
}
