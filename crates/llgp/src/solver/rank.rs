//! How many functions it takes to span a kernel.

use llgp_kernels::{Factor, Family, Term};

/// Whether its spectrum falls faster than any power.
pub(crate) fn is_smooth(term: &Term) -> bool {
    term.kernel().factors().iter().all(|factor| factor.family().smoothness() > 2)
}

/// About how many sinusoids span a term's kernel, over a box with these sides.
pub(crate) fn numerical_rank(term: &Term, spans: &[f64]) -> f64 {
    let of_factor = |factor: &Factor| {
        let along = |&axis: &usize| match factor.family() {
            Family::Constant => 1.0,
            Family::Cosine => 2.0,
            _ => {
                let scales = match (factor.period(axis), factor.lengthscale(axis)) {
                    (Some(period), Some(lengthscale)) => spans[axis].min(period) / lengthscale,
                    _ => spans[axis].max(f64::MIN_POSITIVE) / factor.finest_scale(axis),
                };
                // An RBF's spectrum falls to 1e-4 at 4.3 radians a lengthscale; the ends add a few more.
                1.0 + 1.4 * scales + 3.0 * scales.min(1.0).sqrt()
            }
        };
        let is_round = factor.family().has_lengthscale();
        let inside_ball = if is_round { [1.0, 0.75, 0.5][factor.axes().len() - 1] } else { 1.0 };
        (inside_ball * factor.axes().iter().map(along).product::<f64>()).max(1.0)
    };
    term.kernel().factors().iter().map(of_factor).product::<f64>()
}
