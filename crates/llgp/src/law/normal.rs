//! The standard normal law, with density φ and distribution Φ.

use std::f64::consts::{LN_2, SQRT_2, TAU};
use std::sync::LazyLock;

/// The nodes and the weights of the trapezoidal rule for E[f(Z)]. For smooth f its error falls
/// exponentially with the step (Trefethen and Weideman, 2014), and unlike Gauss–Hermite's it stays
/// small at a kink, such as a bound makes.
pub(crate) static NODES: LazyLock<[(f64, f64); 57]> = LazyLock::new(|| {
    const STEP: f64 = 0.25;
    let node = |at: usize| STEP * (at as f64 - 28.0);
    let total: f64 = (0..57).map(|at| log_density(node(at)).exp()).sum();
    std::array::from_fn(|at| (node(at), log_density(node(at)).exp() / total))
});

/// ln φ(z).
pub(crate) fn log_density(z: f64) -> f64 {
    -0.5 * (z * z + TAU.ln())
}

/// Φ(z).
pub(crate) fn cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z / SQRT_2)
}

/// ln Φ(z). Where Φ would underflow, it is by the series of Mills's ratio.
pub(crate) fn log_cdf(z: f64) -> f64 {
    match z {
        ..-35.0 => {
            let u = z.powi(-2);
            log_density(z) - (-z).ln() + (u * (u * (3.0 - 15.0 * u) - 1.0)).ln_1p()
        }
        ..0.0 => cdf(z).ln(),
        _ => (-cdf(-z)).ln_1p(),
    }
}

/// The z with ln Φ(z) = `log_p`. That is concave, so Newton's method rises to it from below.
pub(crate) fn quantile(log_p: f64) -> f64 {
    if log_p > -LN_2 {
        return -quantile((-log_p.exp_m1()).ln().min(-LN_2));
    }
    let mut z = -(-2.0 * log_p).sqrt();
    while z.is_finite() {
        let step = (log_p - log_cdf(z)) * (log_cdf(z) - log_density(z)).exp();
        z += step;
        if step < 1e-9 * (1.0 - z) {
            break;
        }
    }
    z
}

/// The z with P(|Z| < z) = `level`.
pub(crate) fn reach(level: f64) -> f64 {
    -quantile((0.5 * (1.0 - level)).ln())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_invert_the_distribution_however_far_out() {
        assert!((reach(0.95) - 1.959_963_984_540_054).abs() < 1e-14);
        for z in [-300.0, -35.1, -34.9, -6.0, -0.3, 0.0, 0.3, 6.0, 20.0] {
            assert!((quantile(log_cdf(z)) - z).abs() < 1e-9, "{z}");
        }
        assert!((log_cdf(-35.000_000_001) - log_cdf(-35.0)).abs() < 1e-7);
    }

    #[test]
    fn the_nodes_give_the_moments() {
        let moment = |power| NODES.iter().map(|(z, weight)| weight * z.powi(power)).sum::<f64>();
        assert!((moment(2) - 1.0).abs() < 1e-9 && (moment(4) - 3.0).abs() < 1e-7);
    }
}
