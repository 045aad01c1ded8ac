//! Where the data are harder to predict than the model says, from the sizes of their leave-one-out residuals.

use std::sync::Arc;

use llgp_kernels::Lmc;

use super::local_mean::{LocalMean, Nodes, nodes};
use super::usual::{Usual, sizes};
use crate::covariance::Query;
use crate::data::{Standardised, Unrolled};
use crate::parallel::in_parallel;
use crate::solver::{Inverse, Moments};
use crate::space::point;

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
/// Another table's cells are taken up to this many times as many as the data's own would be.
const SPARSEST: f64 = 32.0;

/// Each mean is of the sizes over those before it, so that it has only what they miss.
#[derive(Debug)]
pub(crate) struct Roughness {
    pub usual: Arc<Usual>,
    /// Groups and stations are laid end to end, so that each has a roughness of its own.
    unrolled: Option<Unrolled>,
    moment: LocalMean,
    /// For each output.
    windows: Vec<[LocalMean; 3]>,
}

impl Roughness {
    /// That of these data, beside what is usual in them or in another table. It is local: a part of
    /// a table has the roughness that it has in the whole, but near its ends.
    pub fn new(
        data: &Standardised,
        lmc: &Lmc,
        inverse: &Inverse<'_>,
        usual: Option<Arc<Usual>>,
    ) -> Self {
        let (ref data, unrolled) = data.unrolled();
        let usual = usual.unwrap_or_else(|| Usual::new(data, lmc, inverse).into());
        let points = |output: usize| data.points(output).chunks(data.dimensions()).map(point);
        let mut sizes: Vec<_> =
            in_parallel(0..data.outputs(), |d| sizes(data, inverse, d, &usual)).collect();

        let fullest = usual.outputs.iter().map(|of| of.rows).max().unwrap_or(0);
        let all = (0..data.outputs()).flat_map(|d| points(d).zip(sizes[d].iter().copied()));
        let axes = cells(&usual, fullest, (data, data.fullest()), MOMENT.0);
        let moment = LocalMean::new(axes, MOMENT.1, all);
        let windows = |(d, sizes): (usize, &mut Vec<f64>)| {
            sizes.iter_mut().zip(points(d)).for_each(|(size, x)| *size /= moment.at(x));
            WINDOWS.map(|(each, prior)| {
                let axes = cells(&usual, usual.outputs[d].rows, (data, data.count(d)), each);
                let mean = LocalMean::new(axes, prior, points(d).zip(sizes.iter().copied()));
                sizes.iter_mut().zip(points(d)).for_each(|(size, x)| *size /= mean.at(x));
                mean
            })
        };
        let windows = in_parallel(sizes.iter_mut().enumerate(), windows).collect();
        Self { usual, unrolled, moment, windows }
    }

    /// For a query with these moments, noise included. There are none in a group or at a place that has no rows.
    pub(super) fn features(&self, query: Query<'_>, moments: Moments) -> Option<[f64; FEATURES]> {
        let x =
            self.unrolled.as_ref().map_or(Some(point(query.point)), |of| of.place(query.point))?;
        let (usual, sd) = (&self.usual.outputs[query.output], moments.variance.sqrt());
        let [broad, middle, near] =
            self.windows[query.output].each_ref().map(|window| window.at(x).ln());
        Some([
            moments.mean,
            (sd / usual.sd).ln(),
            sd.ln(),
            usual.at_level(moments.mean).ln(),
            usual.at_phase(x, self.usual.period).ln(),
            self.moment.at(x).ln(),
            broad,
            middle,
            near,
        ])
    }
}

/// Cells over the data that have `each` of the usual table's rows; or of their own rows, if these
/// are so much sparser that most cells would be empty.
fn cells(usual: &Usual, rows: usize, (data, own): (&Standardised, usize), each: f64) -> Vec<Nodes> {
    let like = |ranges: &[(f64, f64)], rows: usize| -> Vec<_> {
        let cells = (rows as f64 / each).powf((data.dimensions() as f64).recip());
        ranges.iter().zip(&data.ranges).map(|(&like, &own)| nodes(like, cells, own)).collect()
    };
    let count = |axes: &[Nodes]| axes.iter().map(|axis| axis.2 as f64).product::<f64>();
    let (usual, own) = (like(&usual.ranges, rows), like(&data.ranges, own));
    if count(&usual) <= SPARSEST * count(&own) { usual } else { own }
}
