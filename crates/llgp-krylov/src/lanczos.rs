use faer::{Mat, Side};

use crate::{Cg, Error, Estimate, Stopping, System};

/// Estimates log|A| − log|M| by stochastic Lanczos quadrature; without a preconditioner, log|A|.
///
/// The `probes` z must be independent with mean zero and covariance M: for M = I, from
/// [`rademacher`](crate::rademacher). Each is solved for by CG, whose coefficients are the Lanczos
/// matrix T of M⁻¹A, and gives the sample (zᵀM⁻¹z)·e₁ᵀlog(T)e₁. The quadrature's error is of the
/// order of the squared tolerance; the sampling error shrinks as M nears A.
///
/// ```
/// use llgp_krylov::{Stopping, System, log_determinant, rademacher};
///
/// let matrix = llgp_linalg::Diagonal::new(vec![2.0, 3.0, 4.0]);
/// let probes = rademacher(3 * 10, 0);
/// let estimate = log_determinant(&System::new(&matrix), &probes, &Stopping::relative(1e-8))?;
/// assert!((estimate.value - 24f64.ln()).abs() < 1e-8);
/// # Ok::<(), llgp_krylov::Error>(())
/// ```
pub fn log_determinant(
    system: &System<'_>,
    probes: &[f64],
    stopping: &Stopping,
) -> Result<Estimate, Error> {
    let mut solver = Cg::new();
    solver.solve(system, probes, &mut vec![0.0; probes.len()], stopping)?;
    solver.log_determinant(0)
}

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
