use faer::{Mat, Side};

use crate::Error;

/// The Lanczos matrix of a CG run, kept as its step lengths α and direction weights β.
#[derive(Debug, Default)]
pub(crate) struct Tridiagonal {
    /// bᵀM⁻¹b.
    weight: f64,
    steps: Vec<(f64, f64)>,
}

impl Tridiagonal {
    pub fn reset(&mut self, weight: f64) {
        self.weight = weight;
        self.steps.clear();
    }

    pub fn push(&mut self, alpha: f64, beta: f64) {
        self.steps.push((alpha, beta));
    }

    /// The weight times e₁ᵀlog(T)e₁.
    pub fn log_quadrature(&self) -> Result<f64, Error> {
        let k = self.steps.len();
        let mut lower = Mat::<f64>::zeros(k, k);
        for (i, &(alpha, beta)) in self.steps.iter().enumerate() {
            lower[(i, i)] += 1.0 / alpha;
            if i + 1 < k {
                lower[(i + 1, i)] = beta.sqrt() / alpha;
                lower[(i + 1, i + 1)] = beta / alpha;
            }
        }
        let eigen = lower.self_adjoint_eigen(Side::Lower).or(Err(Error::NotPositiveDefinite))?;
        let sum: f64 = (0..k).map(|i| eigen.U()[(0, i)].powi(2) * eigen.S()[i].ln()).sum();
        if sum.is_finite() { Ok(self.weight * sum) } else { Err(Error::NotPositiveDefinite) }
    }
}
