use llgp_linalg::Scratch;
use llgp_linalg::vector::{self, add_scaled, dot, scale_and_add};

use crate::batch::{Active, Batch, Recurrence};
use crate::tridiagonal::Tridiagonal;
use crate::{Error, Estimate, Norm, Report, Solution, Stop, Stopping, System};

/// Solves Ax = b for each column of `b` by preconditioned conjugate gradients.
///
/// A must be symmetric positive definite. An iteration costs one product with A and one with M⁻¹,
/// taken for all unfinished columns together; about ½√κ·ln(2/tolerance) are needed, where κ is the
/// condition number of M⁻¹A. One more product with each checks the result, and the iteration
/// restarts if rounding has misled it. [`Cg`] does the same in reusable memory.
///
/// ```
/// use llgp_krylov::{Stopping, System, cg};
///
/// let matrix = llgp_linalg::Diagonal::new(vec![2.0, 4.0]);
/// let x = cg(&System::new(&matrix), &[2.0, 2.0], &Stopping::relative(1e-12))?.converged()?;
/// assert!((x[1] - 0.5).abs() < 1e-12);
/// # Ok::<(), llgp_krylov::Error>(())
/// ```
pub fn cg(system: &System<'_>, b: &[f64], stopping: &Stopping) -> Result<Solution, Error> {
    let mut iterates = vec![0.0; b.len()];
    let reports = Cg::new().solve(system, b, &mut iterates, stopping)?.to_vec();
    Ok(Solution { iterates, reports })
}

/// The memory of [`cg`]. Repeating a solve allocates nothing.
#[derive(Debug, Default)]
pub struct Cg(Batch<State, 4>);

impl Cg {
    /// A solver with no memory yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Overwrites `x` with the last iterates, and reports on each column.
    pub fn solve(
        &mut self,
        system: &System<'_>,
        b: &[f64],
        x: &mut [f64],
        stopping: &Stopping,
    ) -> Result<&[Report], Error> {
        self.0.solve(system, b, x, stopping)
    }

    /// Estimates log|A| − log|M| from the last solve, at no further products.
    ///
    /// Its columns from `first_probe` on must have been random with covariance M, and must have
    /// converged. See [`log_determinant`](crate::log_determinant).
    pub fn log_determinant(&self, first_probe: usize) -> Result<Estimate, Error> {
        crate::system::require_convergence(&self.0.reports)?;
        let probes = self.0.columns.iter().skip(first_probe);
        let samples = probes.map(|column| match column.iterations {
            0 => Ok(0.0),
            _ => column.recurrence.lanczos.log_quadrature(),
        });
        Estimate::from_samples(&samples.collect::<Result<Vec<_>, _>>()?)
    }
}

#[derive(Debug, Default)]
struct State {
    /// rᵀM⁻¹r.
    rz: f64,
    alpha: f64,
    lanczos: Tridiagonal,
    /// A restart begins another Krylov space, which says nothing of the right-hand side's.
    restarted: bool,
}

/// The blocks are x, r, z and the direction p. Between uses, z holds Ap.
impl Recurrence<4> for State {
    fn start(mut active: Active<'_, Self, 4>) {
        active.each(|column, [_, r, z, p]| {
            let state = &mut column.recurrence;
            p.copy_from_slice(z);
            state.rz = dot(r, z);
            state.restarted = column.iterations > 0;
            if !state.restarted {
                state.lanczos.reset(state.rz);
            }
        });
    }

    fn step(mut active: Active<'_, Self, 4>, system: &System<'_>, norm: Norm, scratch: &Scratch) {
        let [_, _, ap, p] = &mut active.blocks;
        system.matrix.apply(p, ap, scratch);
        active.each(|column, [x, r, ap, p]| {
            let curvature = dot(p, ap);
            if curvature <= 0.0 {
                column.stop = Some(Stop::Indefinite);
                return;
            }
            let alpha = column.recurrence.rz / curvature;
            add_scaled(x, alpha, p);
            add_scaled(r, -alpha, ap);
            column.recurrence.alpha = alpha;
        });

        let [_, r, z, _] = &mut active.blocks;
        system.precondition(r, z, scratch);
        active.each(|column, [_, r, z, p]| {
            let (state, rz) = (&mut column.recurrence, dot(r, z));
            if rz < 0.0 {
                column.stop = Some(Stop::Indefinite);
                return;
            }
            let beta = rz / state.rz;
            scale_and_add(p, beta, z);
            state.rz = rz;
            if !state.restarted {
                state.lanczos.push(state.alpha, beta);
            }
            column.estimate = match norm {
                Norm::Euclidean => vector::norm(r),
                Norm::Preconditioned => rz.sqrt(),
            };
        });
    }
}
