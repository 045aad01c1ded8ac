//! Terms that need no grid: Matérn kernels along a line, which recursions multiply exactly however
//! the points are spaced, and `white`, which is the identity on the distinct points.

mod fields;
mod signal;
mod sites;

use std::sync::Arc;

use llgp_kernels::{Family, Kernel};
use llgp_linalg::{Error, Semiseparable};

pub(crate) use self::signal::GridlessSignal;
pub(crate) use self::sites::Sites;

/// Whether a kernel is one of those.
pub(crate) fn serves(kernel: &Kernel) -> bool {
    kernel.family().is_some_and(|family| {
        family == Family::White || kernel.dimensions() == 1 && family.as_exponential().is_some()
    })
}

/// If a kernel is a Matérn one: its matrix between some points, which are in this unit, and the
/// derivative of that by its lengthscale.
pub(crate) fn on_line(
    kernel: &Kernel,
    points: &Arc<[f64]>,
    unit: f64,
) -> Result<Option<[Semiseparable; 2]>, Error> {
    let Some((root, p)) = kernel.family().and_then(Family::as_exponential) else { return Ok(None) };
    let lengthscale = kernel.lengthscale(0);
    let line = Semiseparable::new(points.clone(), root * unit / lengthscale, p)?;
    // The derivative of p(r)·e⁻ʳ by the lengthscale ℓ is r·(p − p′)·e⁻ʳ/ℓ.
    let raised =
        (1..=p.len()).map(|k| (p[k - 1] - k as f64 * p.get(k).unwrap_or(&0.0)) / lengthscale);
    let derivative = line.with_polynomial(&[0.0].into_iter().chain(raised).collect::<Vec<_>>())?;
    Ok(Some([line, derivative]))
}
