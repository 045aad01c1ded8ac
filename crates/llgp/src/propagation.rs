//! Expectation propagation, for any solver: the [sites](crate::law::Factor) of all the rows that are
//! censored or counted, at given parameters.
//!
//! A sweep conditions on the present sites, reads each row's cavity from its marginal, and moves all
//! the sites at once, part of the way (van Gerven et al., 2009).

use llgp_kernels::Lmc;

use crate::covariance::Query;
use crate::data::{Inexact, Standardised};
use crate::law::Site;
use crate::parallel::in_parallel;
use crate::plan::{Layout, Solvers};
use crate::solver::{Asked, Conditioned, Given, Goal, Moments};
use crate::{Result, Runtime};

/// Sweeps end when no site would move its row's mean or sd by more than this many sds.
const SETTLED: f64 = 0.01;
const MOST_SWEEPS: usize = 60;
/// The share of the way that sites move: at first, and at least. It falls when they overshoot.
const BOLDEST: f64 = 0.8;
const SHYEST: f64 = 0.2;
/// A bank's marginals are too noisy to settle. It takes this many sweeps, up to this many rows.
const SWEEPS_OF_A_BANK: usize = 6;
const MOST_OF_A_BANK: usize = 1_000_000;

/// The data with better sites in these rows.
pub(crate) fn propagate(
    mut data: Standardised,
    rows: &[Inexact],
    (lmc, layout): (&Lmc, &Layout),
    seed: u64,
    runtime: &Runtime,
) -> Result<Standardised> {
    let (sweeps, goal) = match layout.is_budgeted() {
        _ if rows.is_empty() => return Ok(data),
        true if data.observations() > MOST_OF_A_BANK => return Ok(data),
        true => (SWEEPS_OF_A_BANK, Goal::Rough),
        false => (MOST_SWEEPS, Goal::Values),
    };
    let (mut solvers, mut share, mut last) =
        (Solvers::new(layout, &data.geometry, seed), BOLDEST, f64::INFINITY);
    for _ in 0..sweeps {
        let conditioned = solvers.condition(solvers.given(&data, lmc, goal), runtime)?;
        let update = |(row, cavity): (&Inexact, Moments)| {
            let (old, new) = (site(&data, row), row.factor.site(cavity));
            let [from, to] = [old, new].map(|site| site.times(cavity));
            let sd = to.variance.sqrt();
            (old, new, (to.mean - from.mean).hypot(sd - from.variance.sqrt()) / sd)
        };
        let cavities = cavities(&*conditioned, rows, runtime)?;
        let updates: Vec<_> = in_parallel(rows.iter().zip(cavities), update).collect();
        let furthest = updates.iter().map(|update| update.2).fold(0.0, f64::max);
        if furthest < SETTLED {
            break;
        } else if furthest > last {
            share = SHYEST.max(0.7 * share);
        }
        let (mut values, mut known) = (data.values.to_vec(), data.known.to_vec());
        for (row, (old, new, _)) in rows.iter().zip(updates) {
            let Site { value, variance } = old.towards(new, share);
            (values[row.row], known[row.row]) = (value, row.known + variance);
        }
        (data, last) = (data.with_values(values, known), furthest);
    }
    Ok(data)
}

/// What all the other rows say of each of these, with its noise and its known error.
///
/// If the process has the mean μ and the variance s² at a row, whose site ỹ has the variance r with
/// all its noise, then without that row it has the variance s²/k and the mean ỹ − (ỹ − μ)/k, for k = 1 − s²/r.
pub(crate) fn cavities(
    conditioned: &dyn Conditioned,
    rows: &[Inexact],
    runtime: &Runtime,
) -> Result<Vec<Moments>> {
    /// A smaller k is lost in a solver's error. The site is then far sharper than its cavity, and hardly depends on it.
    const LEAST: f64 = 1e-4;
    let Given { data, lmc, .. } = conditioned.given();
    let queries = Vec::from_iter(rows.iter().map(|row| Query::of_row(data, row.row)));
    let asked = Asked { queries: &queries, term: None, added: lmc.noise() };
    let cavity = |((row, query), marginal): ((&Inexact, &Query<'_>), Moments)| {
        let (noise, value, variance) =
            (lmc.noise()[query.output], data.values[row.row], marginal.variance.max(0.0));
        let kept = LEAST.max(1.0 - variance / (noise + data.known[row.row]));
        Moments {
            mean: value - (value - marginal.mean) / kept,
            variance: variance / kept + noise + row.known,
        }
    };
    Ok(rows.iter().zip(&queries).zip(conditioned.marginals(asked, runtime)?).map(cavity).collect())
}

/// What turns the Gaussian log-likelihood of the sites into that of the rows that they stand for.
pub(crate) fn correction(
    conditioned: &dyn Conditioned,
    rows: &[Inexact],
    runtime: &Runtime,
) -> Result<f64> {
    if rows.is_empty() {
        return Ok(0.0);
    }
    let (data, cavities) = (&conditioned.given().data, cavities(conditioned, rows, runtime)?);
    Ok(rows
        .iter()
        .zip(cavities)
        .map(|(row, cavity)| row.factor.correction(site(data, row), cavity))
        .sum())
}

pub(crate) fn site(data: &Standardised, row: &Inexact) -> Site {
    let variance = (data.known[row.row] - row.known).max(f64::EPSILON * row.known);
    Site { value: data.values[row.row], variance }
}
