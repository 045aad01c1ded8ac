//! Which terms the preconditioner takes out as a low-rank part.
//!
//! Neighbours cannot capture a term that ties distant rows together, as periodic and very smooth
//! terms do. But those are the terms of low rank.

use llgp_kernels::{Lmc, Term};

use crate::covariance::{LowRankPlan, Support};
use crate::solver::{is_smooth, numerical_rank};

/// The most numbers that a block of low-rank vectors may hold.
const MAX_NUMBERS: usize = 1 << 26;

/// Takes every periodic term, and then others, those of lowest rank first, while they fit a budget
/// that grows with `level`. Matérn terms have no low rank, but from level two their slowest part is
/// worth taking.
pub(super) fn plan(support: &Support, lmc: &Lmc, level: usize) -> Option<LowRankPlan> {
    let sites = &support.rows.sites;
    let span = |axis: usize| {
        let along = || sites.iter().map(|site| site[axis]);
        along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
    };
    let spans: Vec<f64> = (0..lmc.dimensions()).map(span).collect();

    let mut candidates: Vec<_> =
        lmc.terms().iter().map(|term| rank(term, &spans)).zip(0..).collect();
    candidates
        .retain(|(rank, term): &(f64, usize)| rank.is_finite() && !support.gridless.contains(term));
    candidates.sort_by(|a: &(f64, usize), b| a.0.total_cmp(&b.0));

    let (whole, budget) =
        (candidates.iter().map(|candidate| candidate.0).sum(), f64::from(150 << level));
    // Taking out the whole signal saves the neighbours, which pays for a higher rank.
    let takes_all = lmc.terms().iter().all(is_smooth) && whole <= 2.5 * budget;
    let budget = if takes_all { budget.max(whole) } else { budget };
    let budget = budget.min((MAX_NUMBERS / support.footprint()) as f64);
    // Along one input neighbours mostly suffice, at a third of the cost of a part of high rank.
    let worthwhile =
        if level == 0 && spans.len() == 1 && !takes_all { budget.min(40.0) } else { budget };
    let (mut terms, mut total) = (Vec::new(), 0.0);
    for (rank, index) in candidates {
        let term = &lmc.terms()[index];
        let repeats = term.kernel().factors().iter().any(|factor| factor.family().has_period());
        if repeats || (is_smooth(term) || level > 1) && total + rank <= worthwhile {
            terms.push(index);
            total += rank;
        }
    }
    let max_rank = ((2.0 * total.min(budget)) as usize).min(MAX_NUMBERS / support.footprint());
    // What is left of the terms then adds up to about the noise of a row.
    let share_of_noise = (3.0 / sites.len() as f64).min(0.1);
    (!terms.is_empty()).then_some(LowRankPlan { terms, share_of_noise, max_rank })
}

/// That of a term's kernel, for each of its latent processes.
fn rank(term: &Term, spans: &[f64]) -> f64 {
    (term.rank() + term.own().len()).min(term.outputs()) as f64 * numerical_rank(term, spans)
}
