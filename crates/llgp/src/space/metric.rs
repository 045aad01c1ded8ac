use llgp_kernels::{Lmc, Term};

/// The length along each axis that should count as one in choosing neighbours: the geometric mean
/// of the terms' scales, weighted by their variances.
pub(crate) fn metric(lmc: &Lmc) -> Vec<f64> {
    let variance = |term: &Term| {
        (0..lmc.outputs()).map(|d| term.covariance(d, d)).sum::<f64>() + f64::MIN_POSITIVE
    };
    let along = |axis| {
        let logs =
            lmc.terms().iter().map(|term| (variance(term), term.kernel().finest_scale(axis).ln()));
        let (total, sum) = logs
            .filter(|(_, log)| log.is_finite())
            .fold((0.0, 0.0), |(total, sum), (weight, log)| (total + weight, sum + weight * log));
        // An axis that nothing varies along should not count; one with `white` alone parts its rows.
        let is_parted = || lmc.terms().iter().any(|term| term.kernel().finest_scale(axis) == 0.0);
        if total > 0.0 {
            (sum / total).exp()
        } else if is_parted() {
            1e-30
        } else {
            1e30
        }
    };
    (0..lmc.dimensions()).map(along).collect()
}
