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
