use faer::{Mat, Side};
use llgp_kernels::{GridKernel, Lmc, Term};
use llgp_krylov::LowRank;
use llgp_linalg::vector::norm;
use llgp_linalg::{Entries, Operator};

use super::GridSupport;
use super::readings::Offsets;
use crate::Result;
use crate::covariance::LowRankPlan;
use crate::parallel::in_parallel;

/// A low-rank part of some terms of W (Σ B ⊗ T) Wᵀ.
///
/// Each T is factored once, on one output's nodes, by pivoted Cholesky. Every column of that factor
/// then serves each of B's principal components, for as long as the product matters beside the noise.
pub(super) fn low_rank(
    support: &GridSupport,
    lmc: &Lmc,
    kernel: &GridKernel<'_>,
    plan: &LowRankPlan,
) -> Result<LowRank> {
    let (nodes, readings) = (support.grid.nodes(), &support.readings);
    // A compressed row stands for many observations, and its signal is that much larger.
    let heaviest = (0..readings.outputs.len())
        .map(|row| norm(readings.weights.row(row).1).powi(2))
        .fold(1.0, f64::max);
    let negligible = plan.share_of_noise / heaviest;

    let offsets = Offsets::all(&support.grid);
    let of_term = |&term: &usize| {
        let components = components(&lmc.terms()[term], lmc.noise());
        let strongest =
            components.iter().fold(f64::MIN_POSITIVE, |most, component| component.0.max(most));
        let toeplitz = Toeplitz { by_lag: kernel.first_column(term), offsets: &offsets };
        let tolerances = vec![negligible / strongest; nodes];
        (components, LowRank::pivoted(&toeplitz, &tolerances, plan.max_rank))
    };
    let terms: Vec<_> = in_parallel(plan.terms.iter(), of_term).collect();

    let mut products = Vec::new();
    for (components, part) in &terms {
        for (strength, component) in components {
            // A column's pivot is its largest square, and bounds all that the columns before it left.
            let pivot = |column: &[f64]| column.iter().fold(0.0, |most, x| (x * x).max(most));
            let pivots = part.factor().chunks(nodes).map(|column| (pivot(column), column));
            let needed = pivots.take_while(|(pivot, _)| strength * pivot > negligible);
            products.extend(needed.map(|(pivot, column)| (strength * pivot, component, column)));
        }
    }
    let is_complete =
        products.len() <= plan.max_rank && terms.iter().all(|(_, part)| part.is_complete());
    products.sort_by(|a, b| b.0.total_cmp(&a.0));
    products.truncate(plan.max_rank);

    let on_grid = products.iter().flat_map(|(_, component, column)| {
        component.iter().flat_map(|loading| column.iter().map(move |value| loading * value))
    });
    let factor = readings.weights.multiply(&on_grid.collect::<Vec<_>>())?;
    Ok(LowRank::new(readings.outputs.len(), factor, is_complete)?)
}

/// Vectors whose outer products add up to B, each with its squared length in units of the noise.
fn components(term: &Term, noise: &[f64]) -> Vec<(f64, Vec<f64>)> {
    let d = noise.len();
    let whitened = Mat::from_fn(d, d, |i, j| term.covariance(i, j) / (noise[i] * noise[j]).sqrt());
    let Ok(eigen) = whitened.self_adjoint_eigen(Side::Lower) else { return Vec::new() };
    let component =
        |k: usize| (0..d).map(|i| eigen.U()[(i, k)] * (eigen.S()[k] * noise[i]).sqrt()).collect();
    (0..d).filter(|&k| eigen.S()[k] > 0.0).map(|k| (eigen.S()[k], component(k))).collect()
}

/// The entries of one term's T.
pub(crate) struct Toeplitz<'a> {
    pub by_lag: &'a [f64],
    pub offsets: &'a [Offsets],
}

impl Entries for Toeplitz<'_> {
    fn entry(&self, row: usize, column: usize) -> f64 {
        self.by_lag[self.offsets[row].lag(&self.offsets[column])]
    }
}
