//! Means and variances of single queries, and of observations that are left out.

use std::collections::BTreeMap;

use super::bracket::{Samples, Variance};
use super::conditioned::{Batch, Conditioned};
use super::points::{Offset, Query, Refinement};
use super::target::Target;
use crate::lanes::Row;
use crate::{Error, Watch};

/// The gaps in a block: of a small table, of a large one, and for a residual, which depends on few.
const BLOCK: usize = 128;
const BLOCK_IF_LARGE: usize = 80;
const BLOCK_OF_RESIDUALS: usize = 32;

/// The posterior of one query.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moments {
    /// Its mean.
    pub mean: f64,
    /// Its variance, without noise.
    pub variance: f64,
}

/// The cells that stand for some queries at one offset, each with its query and its weight in that.
#[derive(Default)]
struct Group {
    cells: Vec<u32>,
    shares: Vec<(u32, f32)>,
}

impl Conditioned {
    pub fn moments(
        &self,
        term: Option<usize>,
        queries: &[Query],
        watch: Watch<'_>,
    ) -> Result<Vec<Moments>, Error> {
        let mut moments = vec![Moments::default(); queries.len()];
        self.each_offset(term, queries, watch, |target, Group { cells, shares }| {
            let (means, variances) = self.marginals(target, cells);
            for ((&(query, weight), mean), variance) in shares.iter().zip(means).zip(variances) {
                moments[query as usize].mean += f64::from(weight) * mean;
                moments[query as usize].variance += f64::from(weight) * variance.value;
            }
        })?;
        Ok(moments)
    }

    /// The first `N` lanes' means, from what they predict at each cell.
    pub fn means<const N: usize>(
        &self,
        predicted: impl Fn(usize) -> Row + Sync,
        term: Option<usize>,
        queries: &[Query],
        watch: Watch<'_>,
    ) -> Result<Vec<[f64; N]>, Error> {
        let (mut means, mut field) = (vec![[0.0; N]; queries.len()], Vec::new());
        self.each_offset(term, queries, watch, |target, Group { cells, shares }| {
            for (&(query, weight), row) in shares.iter().zip(target.read_knowing(
                &predicted,
                |cell| self.image_of_a_mean(cell),
                cells,
                &mut field,
            )) {
                let lanes = means[query as usize].iter_mut().zip(row.0);
                lanes.for_each(|(mean, lane)| *mean += f64::from(weight) * f64::from(lane));
            }
        })?;
        Ok(means)
    }

    /// The means and the variances of a target at some cells.
    pub fn marginals(&self, target: &Target<'_>, cells: &[u32]) -> (Vec<f64>, Vec<Variance>) {
        let samples = self.samples(target, cells, &self.batches);
        (
            first_lane(&samples.predicted[0]),
            self.bracket(&samples, if self.is_large() { BLOCK_IF_LARGE } else { BLOCK }),
        )
    }

    /// K⁻¹y is the posterior mean of Qx, and K⁻¹ is Q less its posterior covariance.
    pub fn leave_one_out(&self, cells: &[u32]) -> (Vec<f64>, Vec<f64>) {
        /// Fewer batches are read if their rows would be more than this many.
        const MOST_ROWS: usize = 1 << 20;
        /// Of Qᵢᵢ: less is lost to rounding.
        const LEAST: f64 = 1e-6;
        let (target, sites) = (Target::weights(self), self.system.torus.sites());
        let batches = (MOST_ROWS / cells.len().max(1)).clamp(1, self.batches.len());
        let samples = self.samples(&target, cells, &self.batches[..batches]);
        let precision = |(&cell, variance): (&u32, Variance)| {
            let diagonal = target.prior(cell as usize / sites);
            (diagonal - variance.value).max(LEAST * diagonal)
        };
        let precisions =
            cells.iter().zip(self.bracket(&samples, BLOCK_OF_RESIDUALS)).map(precision).collect();
        (first_lane(&samples.predicted[0]), precisions)
    }

    pub fn samples<'a>(
        &self,
        target: &'a Target<'a>,
        cells: &'a [u32],
        batches: &[Batch],
    ) -> Samples<'a> {
        let (unknowns, mut field) = (&self.system.unknowns, Vec::new());
        let of_batch = |batch: &Batch| {
            let image = |cell| unknowns.is_gap(cell).then(|| unknowns.spread(&batch.image, cell));
            let missed = target.read_knowing(
                |cell| unknowns.spread(&batch.e, cell),
                image,
                cells,
                &mut field,
            );
            let image = |cell| self.image_of_a_mean(cell);
            (
                missed,
                target.read_knowing(|cell| self.predicted(batch, cell), image, cells, &mut field),
            )
        };
        let (missed, predicted) = batches.iter().map(of_batch).unzip();
        Samples { target, cells, missed, predicted }
    }

    /// Q times a posterior mean is zero in the gaps.
    fn image_of_a_mean(&self, cell: usize) -> Option<Row> {
        self.system.unknowns.is_gap(cell).then_some(Row::ZERO)
    }

    fn each_offset(
        &self,
        term: Option<usize>,
        queries: &[Query],
        watch: Watch<'_>,
        mut visit: impl FnMut(&Target<'_>, &Group),
    ) -> Result<(), Error> {
        let (torus, mut groups) = (&self.system.torus, BTreeMap::<Offset, Group>::new());
        let refinement = Refinement::for_marginals(torus, self.care() > 1.0);
        for (at, query) in (0..).zip(queries) {
            for (stand, weight) in refinement.corners(query, torus) {
                let group = groups.entry(stand.offset).or_default();
                group.cells.push(stand.cell);
                group.shares.push((at, weight as f32));
            }
        }
        for (done, (&offset, group)) in groups.iter().enumerate() {
            watch.report(done as f64 / groups.len() as f64)?;
            visit(&Target::new(self, term, refinement.shift(offset))?, group);
        }
        watch.report(1.0)
    }
}

fn first_lane(rows: &[Row]) -> Vec<f64> {
    rows.iter().map(|row| f64::from(row.0[0])).collect()
}
