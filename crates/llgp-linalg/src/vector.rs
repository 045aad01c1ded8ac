//! Loops over vectors, compiled for the widest SIMD that the processor has.
//!
//! Sums are taken in a fixed order, so results do not depend on the instruction set.

/// Runs `work` with the processor's SIMD instructions enabled for whatever is inlined into it.
#[inline(always)]
pub fn simd<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// The inner product of two vectors of one length.
///
/// ```
/// assert_eq!(llgp_linalg::vector::dot(&[1.0, 2.0], &[3.0, 4.0]), 11.0);
/// ```
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    const LANES: usize = 16;
    debug_assert_eq!(x.len(), y.len());
    simd(
        #[inline(always)]
        || {
            let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<LANES>(), y.as_chunks::<LANES>());
            let mut sums = [0.0; LANES];
            for (x, y) in x.iter().zip(y) {
                for lane in 0..LANES {
                    sums[lane] += x[lane] * y[lane];
                }
            }
            sums.iter().sum::<f64>() + x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum::<f64>()
        },
    )
}

/// The Euclidean length of a vector.
pub fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// `y ← y + a·x`.
pub fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    debug_assert_eq!(x.len(), y.len());
    simd(
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x),
    );
}

/// `y ← b·y + x`.
pub fn scale_and_add(y: &mut [f64], b: f64, x: &[f64]) {
    debug_assert_eq!(x.len(), y.len());
    simd(
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y = b * *y + x),
    );
}
