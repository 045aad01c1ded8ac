//! The sizes that a table's leave-one-out residuals have on the whole: at each level, and at each time of day.

use llgp_kernels::Lmc;

use super::local_mean::{LocalMean, nodes};
use crate::Unit;
use crate::data::Standardised;
use crate::parallel::in_parallel;
use crate::solver::Inverse;
use crate::space::{Point, point};

/// Levels are told apart within this range of sds, in this many cells.
const LEVELS: ((f64, f64), f64) = ((-3.0, 3.0), 24.0);
/// A cycle, and the most cells in it.
const PHASES: ((f64, f64), f64) = ((0.0, 1.0), 96.0);
/// The prior's count at a level or a phase.
const PRIOR: f64 = 20.0;

/// A model keeps this, so that a new table is judged beside the one that it was calibrated on.
#[derive(Debug)]
pub(crate) struct Usual {
    /// The table's, along each input.
    pub ranges: Vec<(f64, f64)>,
    pub period: Option<f64>,
    pub outputs: Vec<Residuals>,
}

/// Those of one output.
#[derive(Debug, Default)]
pub(crate) struct Residuals {
    pub rows: usize,
    /// The sd that the model gives one, and their mean size in their own sds.
    pub sd: f64,
    pub size: f64,
    /// Their size over that mean, by level; and over both, by phase.
    pub level: LocalMean,
    pub phase: LocalMean,
}

/// One residual's size in its sds, and its weight. As far as it is its row's own known error, as a
/// censored row's mostly is, it says nothing of the model, and is taken to be usual.
struct Residual {
    size: f64,
    share: f64,
    /// What the other rows predict.
    level: f64,
    point: Point,
}

impl Usual {
    pub fn new(data: &Standardised, lmc: &Lmc, inverse: &Inverse<'_>) -> Self {
        let period = period(data, lmc);
        let of_output = |output: usize| {
            let (all, rows) = (|| residuals(data, inverse, output), data.count(output));
            if rows == 0 {
                return Residuals::default();
            }
            let (total, count) = all().fold((0.0, 0.0), |(total, count), of| {
                (total + of.share * of.size, count + of.share)
            });
            let sd = (rows as f64 / inverse.diagonal[data.rows(output)].iter().sum::<f64>()).sqrt();
            let size = if total > 0.0 { total / count } else { 0.0 };
            let mut found = Residuals { rows, sd, size, ..Residuals::default() };

            let by_level = all().map(|of| (level(of.level), found.relative(&of, None)));
            found.level =
                LocalMean::new(vec![nodes(LEVELS.0, LEVELS.1, LEVELS.0)], PRIOR, by_level);
            if let Some(period) = period {
                let cells = PHASES.1.min(2.0 * rows as f64 * period / data.spans()[0]);
                let by_phase = all().map(|of| (phase(of.point, period), found.relative(&of, None)));
                found.phase =
                    LocalMean::new(vec![nodes(PHASES.0, cells, PHASES.0)], PRIOR, by_phase);
            }
            found
        };
        let outputs = in_parallel(0..data.outputs(), of_output).collect();
        Self { ranges: data.ranges.clone(), period, outputs }
    }
}

impl Residuals {
    /// With the [sums](LocalMean::sums) of its level and of its phase.
    pub fn from_parts(rows: usize, sd: f64, size: f64, [level, phase]: [Vec<[f32; 2]>; 2]) -> Self {
        let (level, phase) = (
            LocalMean::of_sums(LEVELS.0, PRIOR, level),
            LocalMean::of_sums(PHASES.0, PRIOR, phase),
        );
        Self { rows, sd, size, level, phase }
    }

    pub(super) fn at_level(&self, value: f64) -> f64 {
        self.level.at(level(value))
    }

    pub(super) fn at_phase(&self, x: Point, period: Option<f64>) -> f64 {
        period.map_or(1.0, |period| self.phase.at(phase(x, period)))
    }

    /// A residual's size over what is usual for it.
    fn relative(&self, of: &Residual, period: Option<f64>) -> f64 {
        let size = if self.size > 0.0 { 1.0 + of.share * (of.size / self.size - 1.0) } else { 1.0 };
        size / self.at_level(of.level) / self.at_phase(of.point, period)
    }
}

/// Those of one output's residuals, over what is usual for each.
pub(super) fn sizes(
    data: &Standardised,
    inverse: &Inverse<'_>,
    output: usize,
    usual: &Usual,
) -> Vec<f64> {
    let relative = |of: Residual| usual.outputs[output].relative(&of, usual.period);
    residuals(data, inverse, output).map(relative).collect()
}

fn residuals(
    data: &Standardised,
    Inverse { weights, diagonal, .. }: &Inverse<'_>,
    output: usize,
) -> impl Iterator<Item = Residual> {
    data.rows(output).zip(data.points(output).chunks(data.dimensions())).map(|(i, x)| Residual {
        size: weights[i].abs() / diagonal[i].sqrt(),
        share: (1.0 - data.known[i] * diagonal[i]).max(0.0).powi(2),
        level: data.values[i] + data.offset(i) - weights[i] / diagonal[i],
        point: point(x),
    })
}

fn level(value: f64) -> Point {
    point(&[value.clamp(LEVELS.0.0, LEVELS.0.1)])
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
