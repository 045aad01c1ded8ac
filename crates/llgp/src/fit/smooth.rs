//! A smooth function of the covariates, for each channel whose hidden stretches it fills better.
//!
//! It is a kernel ridge regression of what the linear terms leave, on Gaussian bumps Φ around some of the
//! rows (Nyström's method): (ΦᵀΦ + λK)·w = Φᵀr, where K has the bumps at the centres. Neighbouring rows
//! are alike, so the lengthscale and λ are cross-validated on runs of rows.

use faer::Side;
use faer::prelude::*;
use llgp_kernels::Lmc;
use rayon::prelude::*;

use crate::covariance::Query;
use crate::data::{Column, Drift, Encoding, Smooth, Standardised, Surface, moments};
use crate::hide::hidden_rows;
use crate::parallel::in_parallel;
use crate::plan::{Layout, Planner, Solvers};
use crate::random::Stream;
use crate::solver::Goal;
use crate::{Dataset, FitOptions, Progress, Result};

/// A channel needs this many rows, and no more than this many are used.
const FEWEST_ROWS: usize = 60;
const MOST_ROWS: usize = 20_000;
/// The centres: for a few channels, and for many.
const CENTRES: [usize; 2] = [250, 80];
const FEW_CHANNELS: usize = 10;
/// In units of the root of the number of covariates, which is about how far apart two rows are.
const LENGTHSCALES: [f64; 2] = [0.6, 1.5];
const RIDGES: [f64; 6] = [1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0];
const FOLDS: usize = 4;
const RUNS: usize = 40;
/// A small table is tried several times, as far as this many rows in all.
const ROWS_IN_ALL: usize = 5000;
const MOST_TRIALS: usize = 8;
/// The share of the squared error that it must save, and by how many standard errors it must show that.
const MATTERS: f64 = 0.02;
const CLEARLY: f64 = 1.5;

/// The function, unless it helps no channel. The process has parameters that were fitted without it.
pub(crate) fn smooth(
    (given, encoding): (&Dataset, &Encoding),
    data: &Standardised,
    (lmc, layout): (&Lmc, &Layout),
    options: &FitOptions,
) -> Result<Option<Smooth>> {
    let places = Vec::from_iter(encoding.channels.iter().flat_map(|channel| channel.places(given)));
    let Some(mut smooth) =
        encoding.drift.as_ref().and_then(|drift| outline(drift, data, &places, options.seed))
    else {
        return Ok(None);
    };
    let fit = |smooth: &Smooth, channel: usize, is_used: &dyn Fn(usize) -> bool| {
        let rows = Vec::from_iter(data.rows(channel).filter(|&row| is_used(row)));
        let rows = rows.iter().step_by(rows.len().div_ceil(MOST_ROWS).max(1));
        let (places, values): (Vec<_>, Vec<_>) =
            rows.map(|&row| (places[row], data.values[row])).unzip();
        (values.len() >= FEWEST_ROWS * 3 / 4).then(|| ridge(smooth, &places, &values))?
    };

    // Of each hidden row of each channel, the squared errors without it and with it.
    let (mut errors, runtime) =
        (vec![Vec::new(); data.outputs()], &options.runtime.between(0.0, 0.0));
    let trials = (ROWS_IN_ALL / data.values.len()).clamp(1, MOST_TRIALS);
    for seed in std::iter::repeat_with(Stream::Batches.seeds(options.seed)).take(trials) {
        let is_hidden = hidden_rows(given, encoding, seed);
        let mut heights = vec![0.0; places.len()];
        for channel in 0..data.outputs() {
            runtime.report(Progress::Solving)?;
            let Some(surface) = fit(&smooth, channel, &|row| !is_hidden[row]) else { continue };
            let own = heights[data.rows(channel)].par_iter_mut().zip(&places[data.rows(channel)]);
            own.with_min_len(256)
                .for_each(|(height, place)| *height = smooth.height(&surface, place));
        }
        let (hidden, kept): (Vec<usize>, Vec<usize>) =
            (0..places.len()).partition(|&row| is_hidden[row]);
        let (shown, queries) = (
            data.select(is_hidden.iter().map(|is| !is)),
            Vec::from_iter(hidden.iter().map(|&row| Query::of_row(data, row))),
        );
        let layout = Planner::new(&shown, options)?.lay_out_like(layout, lmc)?;
        let mut solvers = Solvers::new(&layout, &shown.geometry, options.seed);
        let conditioned = solvers.condition(solvers.given(&shown, lmc, Goal::Rough), runtime)?;
        let block = Vec::from_iter(
            [&data.values[..], &heights]
                .into_iter()
                .flat_map(|all| kept.iter().map(|&row| all[row])),
        );
        let means = conditioned.smooth(&block, 2, &queries, runtime)?;
        for (at, &row) in hidden.iter().enumerate() {
            let (error, gained) =
                (data.values[row] - means[at], heights[row] - means[hidden.len() + at]);
            errors[queries[at].output].push([error, error - gained].map(|error| error * error));
        }
    }
    let surface = |channel: usize| {
        let mut surface =
            is_better(&errors[channel]).then(|| fit(&smooth, channel, &|_| true))??;
        // As a regressor it has an sd of one.
        let sample = places[data.rows(channel)].iter().step_by(data.count(channel).div_ceil(1000));
        let sd = moments(&Vec::from_iter(sample.map(|place| smooth.height(&surface, place)))).1;
        surface.weights.iter_mut().for_each(|weight| *weight /= sd);
        (sd > 0.0).then_some(surface)
    };
    smooth.surfaces = (0..data.outputs()).map(surface).collect();
    Ok(smooth.surfaces.iter().any(Option::is_some).then_some(smooth))
}

/// Its covariates, and its centres: rows that are spread out, so that extremes have some too.
fn outline(drift: &Drift, data: &Standardised, places: &[&[f64]], seed: u64) -> Option<Smooth> {
    const CANDIDATES: usize = 4000;
    let is_used = |at: &usize| drift.designs.iter().any(|design| design.used.contains(at));
    let axis = |at: usize| match drift.regressors[at].column {
        Column::Linear(place) if place >= data.dimensions() => {
            Some((place, drift.regressors[at].centre, drift.regressors[at].unit))
        }
        _ => None,
    };
    let axes = Vec::from_iter((0..drift.regressors.len()).filter(is_used).filter_map(axis));
    if axes.is_empty() || data.fullest() < FEWEST_ROWS {
        return None;
    }
    let (mut smooth, mut uniform) =
        (Smooth { axes, ..Smooth::default() }, Stream::Thinning.uniforms(seed));
    let mut pick = |_| {
        (smooth.standardised(places[(uniform() * places.len() as f64) as usize]), f64::MAX / 1e6)
    };
    let mut candidates = Vec::from_iter((0..CANDIDATES).map(&mut pick));
    // Each next centre is drawn by its squared distance from the others, as in k-means++.
    for _ in 0..CENTRES[usize::from(data.outputs() > FEW_CHANNELS)].min(data.fullest() / 3) {
        let mut lot = uniform() * candidates.iter().map(|of| of.1).sum::<f64>();
        let drawn = candidates.iter().find(|of| {
            lot -= of.1;
            lot < 0.0
        });
        let Some(centre) = drawn.map(|of| of.0.clone()) else { break };
        for (point, nearest) in &mut candidates {
            *nearest = nearest.min(point.iter().zip(&centre).map(|(a, b)| (a - b) * (a - b)).sum());
        }
        smooth.centres.extend(centre);
    }
    Some(smooth)
}

fn ridge(smooth: &Smooth, places: &[&[f64]], values: &[f64]) -> Option<Surface> {
    const JITTER: f64 = 1e-8;
    let (axes, count) = (smooth.axes.len(), smooth.centres.len() / smooth.axes.len());
    let at_lengthscale = |lengthscale: f64| {
        let bumps = |points: Vec<Vec<f64>>| {
            let rows = Vec::from_iter(points.iter().flat_map(|at| smooth.bumps(at, lengthscale)));
            MatRef::from_row_major_slice(&rows, points.len(), count).to_owned()
        };
        let of_fold = |fold: usize| {
            let rows = Vec::from_iter(
                (0..values.len()).filter(|row| row * RUNS / values.len() % FOLDS == fold),
            );
            let phi = bumps(rows.iter().map(|&row| smooth.standardised(places[row])).collect());
            (
                phi.transpose() * &phi,
                phi.transpose() * Col::from_fn(rows.len(), |at| values[rows[at]]),
            )
        };
        let folds: Vec<(Mat<f64>, Col<f64>)> = in_parallel(0..FOLDS, of_fold).collect();
        let (gram, right) = folds.iter().cloned().reduce(|a, b| (a.0 + b.0, a.1 + b.1))?;
        let penalty = bumps(smooth.centres.chunks(axes).map(<[f64]>::to_vec).collect());
        let jitter = Scale(JITTER * values.len() as f64) * Mat::<f64>::identity(count, count);
        let factor = |gram: Mat<f64>, lambda: f64| {
            (gram + Scale(lambda) * &penalty + &jitter).llt(Side::Lower).ok()
        };
        // The squared error in the folds, less that of predicting zero.
        let loss = |lambda: f64| -> Option<f64> {
            let of_fold = |(own, seen): &(Mat<f64>, Col<f64>)| {
                let weights = factor(&gram - own, lambda)?.solve(&right - seen);
                Some(weights.transpose() * (own * &weights - Scale(2.0) * seen))
            };
            folds.iter().map(of_fold).sum()
        };
        let losses: Vec<(f64, f64)> =
            in_parallel(RIDGES, |lambda| Some((loss(lambda)?, lambda))).flatten().collect();
        let (loss, lambda) = losses.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        let factor = factor(gram.clone(), lambda)?;
        let (weights, freedom) =
            (factor.solve(&right), factor.solve(&gram).diagonal().column_vector().sum());
        Some((loss, Surface { lengthscale, weights: weights.iter().copied().collect(), freedom }))
    };
    let found =
        LENGTHSCALES.into_iter().filter_map(|share| at_lengthscale(share * (axes as f64).sqrt()));
    found.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 < 0.0).map(|best| best.1)
}

/// Whether the second of some errors are less than the first. Neighbours go together, so they are judged in runs.
fn is_better(errors: &[[f64; 2]]) -> bool {
    const RUNS: usize = 12;
    let gain = |run: &[[f64; 2]]| run.iter().map(|[without, with]| without - with).sum::<f64>();
    let gains = Vec::from_iter(errors.chunks(errors.len().div_ceil(RUNS).max(1)).map(gain));
    if gains.len() < RUNS / 2 {
        return false;
    }
    let (total, error) = (gain(errors), moments(&gains).1 * (gains.len() as f64).sqrt());
    total > (MATTERS * errors.iter().map(|pair| pair[0]).sum::<f64>()).max(CLEARLY * error)
}
