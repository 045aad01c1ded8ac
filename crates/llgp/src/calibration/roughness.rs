//! Where the data are harder to predict than the model says, from the sizes of their leave-one-out residuals.

use llgp_kernels::Lmc;
use rayon::prelude::*;

use super::local_mean::LocalMean;
use crate::Unit;
use crate::covariance::Query;
use crate::data::Standardised;
use crate::solver::{Inverse, Moments};
use crate::space::{Point, point};

/// Of a query, in order: its level; the log of its sd, over that of a residual and by itself; and the
/// log of the mean size of residuals at that level, at that time of day, in all outputs at that point,
/// and in its own output within each of the [`WINDOWS`].
pub(crate) const FEATURES: usize = 9;
/// The features that are of the query alone.
pub(super) const OF_THE_QUERY: usize = 3;
/// The place of the log of its sd over that of a residual.
pub(super) const REMOTENESS: usize = 1;

/// The rows to a cell, and the prior's count, for each of an output's own windows and for that of all outputs.
const WINDOWS: [(f64, f64); 3] = [(150.0, 20.0), (30.0, 10.0), (5.0, 6.0)];
const MOMENT: (f64, f64) = (1.5, 10.0);
/// Levels are told apart within this many sds of the mean, in this many cells.
const LEVELS: (f64, f64) = (3.0, 24.0);
/// The prior's count at a level or a phase, and the most cells in a cycle.
const PRIOR: f64 = 20.0;
const PHASES: f64 = 96.0;

/// Each mean is of the sizes over those before it, so that it has only what they miss.
#[derive(Debug)]
pub(crate) struct Roughness {
    period: Option<f64>,
    outputs: Vec<OfOutput>,
    moment: LocalMean,
}

#[derive(Debug, Default)]
struct OfOutput {
    /// The usual one of a residual.
    sd: f64,
    level: LocalMean,
    phase: LocalMean,
    windows: [LocalMean; 3],
}

impl Roughness {
    pub fn new(
        data: &Standardised,
        lmc: &Lmc,
        Inverse { weights, diagonal, .. }: &Inverse<'_>,
    ) -> Self {
        let (period, span) = (period(data, lmc), data.spans()[0]);
        let points = |output: usize| data.points(output).chunks(data.dimensions()).map(point);
        let cells =
            |rows: usize, each: f64| (rows as f64 / each).powf((data.dimensions() as f64).recip());

        let by_level_and_phase = |output: usize| {
            let rows = data.rows(output);
            let (mut sizes, n) = (sizes(data, weights, diagonal, output), rows.len() as f64);
            let levels = rows.clone().map(|i| level(data.values[i] - weights[i] / diagonal[i]));
            let level = divide(&mut sizes, levels, &[(-LEVELS.0, LEVELS.0)], LEVELS.1, PRIOR);
            let phase = period.map_or_else(LocalMean::default, |period| {
                let phases = points(output).map(|x| phase(x, period));
                divide(
                    &mut sizes,
                    phases,
                    &[(0.0, 1.0)],
                    PHASES.min(2.0 * n * period / span),
                    PRIOR,
                )
            });
            let sd = (n / diagonal[rows].iter().sum::<f64>()).sqrt();
            (OfOutput { sd, level, phase, ..OfOutput::default() }, sizes)
        };
        let (mut outputs, mut sizes): (Vec<_>, Vec<_>) =
            (0..data.outputs()).into_par_iter().map(by_level_and_phase).unzip();

        let all = (0..data.outputs()).flat_map(|d| points(d).zip(sizes[d].iter().copied()));
        let moment = LocalMean::new(&data.ranges, cells(data.fullest(), MOMENT.0), MOMENT.1, all);
        outputs.par_iter_mut().zip(&mut sizes).enumerate().for_each(|(d, (output, sizes))| {
            sizes.iter_mut().zip(points(d)).for_each(|(size, x)| *size /= moment.at(x));
            output.windows = WINDOWS.map(|(each, prior)| {
                divide(sizes, points(d), &data.ranges, cells(data.count(d), each), prior)
            });
        });
        Self { period, outputs, moment }
    }

    /// For a query with these moments, noise included.
    pub(super) fn features(&self, query: Query<'_>, moments: Moments) -> [f64; FEATURES] {
        let (of, x, sd) =
            (&self.outputs[query.output], point(query.point), moments.variance.sqrt());
        let [broad, middle, near] = of.windows.each_ref().map(|window| window.at(x).ln());
        [
            moments.mean,
            (sd / of.sd).ln(),
            sd.ln(),
            of.level.at(level(moments.mean)).ln(),
            self.period.map_or(0.0, |period| of.phase.at(phase(x, period)).ln()),
            self.moment.at(x).ln(),
            broad,
            middle,
            near,
        ]
    }
}

/// Those of one output's residuals, over their mean. As far as a residual is its row's own known
/// error, as a censored row's mostly is, it says nothing of the model, and is taken to be usual.
fn sizes(data: &Standardised, weights: &[f64], diagonal: &[f64], output: usize) -> Vec<f64> {
    let of_row = |i: usize| {
        (
            weights[i].abs() / diagonal[i].sqrt(),
            (1.0 - data.known[i] * diagonal[i]).max(0.0).powi(2),
        )
    };
    let rows = data.rows(output).map(of_row);
    let (total, count) = rows
        .clone()
        .fold((0.0, 0.0), |(total, count), (size, share)| (total + share * size, count + share));
    rows.map(
        |(size, share)| if total > 0.0 { 1.0 + share * (count * size / total - 1.0) } else { 1.0 },
    )
    .collect()
}

/// Finds the local mean of some sizes, and takes it out of them.
fn divide(
    sizes: &mut [f64],
    points: impl Iterator<Item = Point> + Clone,
    ranges: &[(f64, f64)],
    cells: f64,
    prior: f64,
) -> LocalMean {
    let mean = LocalMean::new(ranges, cells, prior, points.clone().zip(sizes.iter().copied()));
    sizes.iter_mut().zip(points).for_each(|(size, point)| *size /= mean.at(point));
    mean
}

fn level(value: f64) -> Point {
    point(&[value.clamp(-LEVELS.0, LEVELS.0)])
}

fn phase(x: Point, period: f64) -> Point {
    point(&[(x[0] / period).rem_euclid(1.0)])
}

/// Along a single input, the model's shortest period; or a day, if that has several rows.
fn period(data: &Standardised, lmc: &Lmc) -> Option<f64> {
    const DAY: f64 = 86_400.0;
    let [input] = &data.inputs[..] else { return None };
    let factors = lmc.terms().iter().flat_map(|term| term.kernel().factors());
    let has_days = matches!(input.unit, Unit::Time { .. })
        && 2.0 * data.spans()[0] < DAY * data.fullest() as f64;
    factors.filter_map(|factor| factor.period(0)).reduce(f64::min).or(has_days.then_some(DAY))
}
