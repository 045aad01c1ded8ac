//! Terms that need no grid: Matérn kernels along a line, which recursions multiply exactly however
//! the points are spaced, and `white`, which is the identity on the distinct points.

mod fields;
mod signal;
mod sites;
mod term;

use llgp_kernels::{Family, Kernel};

pub(crate) use self::signal::GridlessSignal;
pub(crate) use self::sites::Sites;

/// Whether a kernel is one of those.
pub(crate) fn serves(kernel: &Kernel) -> bool {
    kernel.family().is_some_and(|family| {
        family == Family::White || kernel.dimensions() == 1 && family.as_exponential().is_some()
    })
}
