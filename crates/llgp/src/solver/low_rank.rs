//! Which terms the preconditioner takes out as a low-rank part.
//!
//! Neighbours cannot capture a term that ties distant rows together, as periodic and very smooth
//! terms do. But those are the terms of low rank.

use llgp_kernels::{Family, Lmc, Term};

use crate::covariance::{LowRankPlan, Support};

/// The most numbers that a block of low-rank vectors may hold.
const MAX_NUMBERS: usize = 1 << 26;

/// Takes every periodic term, and then others, those of lowest rank first, while they fit a budget
/// that grows with `level`. Matérn terms have no low rank, but from level two their slowest part is
/// worth taking.
pub(super) fn plan(support: &dyn Support, lmc: &Lmc, level: usize) -> Option<LowRankPlan> {
    let sites = &support.rows().sites;
    let span = |axis: usize| {
        let along = || sites.iter().map(|site| site[axis]);
        along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
    };
    let spans: Vec<f64> = (0..lmc.dimensions()).map(span).collect();

    let mut candidates: Vec<_> =
        lmc.terms().iter().map(|term| rank(term, &spans)).zip(0..).collect();
    candidates.sort_by(|a: &(f64, usize), b| a.0.total_cmp(&b.0));
    // Taking out the whole signal saves the neighbours, which pays for a higher rank.
    let is_smooth = |term: &Term| matches!(term.kernel().family(), Family::Rbf | Family::Periodic);
    let (whole, budget) =
        (candidates.iter().map(|candidate| candidate.0).sum(), f64::from(150 << level));
    let budget = if lmc.terms().iter().all(is_smooth) && whole <= 2.5 * budget {
        budget.max(whole)
    } else {
        budget
    };
    let budget = budget.min((MAX_NUMBERS / support.footprint()) as f64);
    let (mut terms, mut total) = (Vec::new(), 0.0);
    for (rank, index) in candidates {
        let wanted = match lmc.terms()[index].kernel().family() {
            Family::Periodic => true,
            Family::Rbf => total + rank <= budget,
            _ => level > 1 && total + rank <= budget,
        };
        if wanted {
            terms.push(index);
            total += rank;
        }
    }
    let max_rank = ((2.0 * total.min(budget)) as usize).min(MAX_NUMBERS / support.footprint());
    // What is left of the terms then adds up to about the noise of a row.
    let share_of_noise = (3.0 / sites.len() as f64).min(0.1);
    (!terms.is_empty()).then_some(LowRankPlan { terms, share_of_noise, max_rank })
}

/// About how many waves a term needs: those of its kernel, for each of its latent processes.
fn rank(term: &Term, spans: &[f64]) -> f64 {
    let kernel = term.kernel();
    let waves = |(axis, &span): (usize, &f64)| {
        let length = kernel.periods().get(axis).map_or(span, |period| span.min(*period));
        let scales = length / kernel.lengthscale(axis);
        // An RBF's spectrum falls to 1e-4 at 4.3 radians a lengthscale; the ends add a few more.
        1.0 + 1.4 * scales + 3.0 * scales.min(1.0).sqrt()
    };
    let inside_ball = [1.0, 0.75, 0.5][spans.len() - 1];
    let latents = (term.rank() + term.own().len()).min(term.outputs());
    latents as f64 * (inside_ball * spans.iter().enumerate().map(waves).product::<f64>()).max(1.0)
}
