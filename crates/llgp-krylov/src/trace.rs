use llgp_linalg::Operator;
use llgp_linalg::vector::dot;

use crate::{Error, Estimate, Stopping, System, cg};

/// Hutchinson's estimate of the trace of a square matrix: the mean of zᵀAz over white `probes`.
///
/// It costs one product per probe. For [`rademacher`](crate::rademacher) probes and symmetric A,
/// one sample has twice the sum of the squared off-diagonal entries as its variance.
///
/// ```
/// let matrix = llgp_linalg::Diagonal::new(vec![2.0, 3.0]);
/// assert_eq!(llgp_krylov::trace(&matrix, &llgp_krylov::rademacher(2 * 4, 0))?.value, 5.0);
/// # Ok::<(), llgp_krylov::Error>(())
/// ```
pub fn trace(matrix: &dyn Operator, probes: &[f64]) -> Result<Estimate, Error> {
    let n = System::new(matrix).order()?;
    mean_product(n, probes, &matrix.multiply(probes)?)
}

/// Hutchinson's estimate of tr(A⁻¹B): the mean of (A⁻¹z)ᵀBz, at one CG solve per white probe.
///
/// ```
/// use llgp_krylov::{Stopping, System, inverse_trace, rademacher};
/// use llgp_linalg::{Diagonal, Identity};
///
/// let (matrix, probes) = (Diagonal::new(vec![2.0, 4.0]), rademacher(2 * 4, 0));
/// let stopping = Stopping::relative(1e-12);
/// let estimate = inverse_trace(&System::new(&matrix), &Identity(2), &probes, &stopping)?;
/// assert!((estimate.value - 0.75).abs() < 1e-12);
/// # Ok::<(), llgp_krylov::Error>(())
/// ```
pub fn inverse_trace(
    system: &System<'_>,
    other: &dyn Operator,
    probes: &[f64],
    stopping: &Stopping,
) -> Result<Estimate, Error> {
    let n = system.order()?;
    llgp_linalg::Error::check("order of the second matrix", n, System::new(other).order()?)?;
    mean_product(n, &cg(system, probes, stopping)?.converged()?, &other.multiply(probes)?)
}

fn mean_product(n: usize, left: &[f64], right: &[f64]) -> Result<Estimate, Error> {
    let pairs = left.chunks(n.max(1)).zip(right.chunks(n.max(1)));
    Estimate::from_samples(&pairs.map(|(u, v)| dot(u, v)).collect::<Vec<_>>())
}
