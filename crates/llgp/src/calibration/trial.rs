//! Hiding stretches like the data's own gaps, and predicting them from the rest.

use llgp_kernels::Lmc;

use super::regression::Miss;
use super::{FEW, Roughness};
use crate::covariance::Query;
use crate::data::{Arrangement, Channel, Encoding, Inexact, Standardised};
use crate::fit::Rehearsed;
use crate::hide::hidden_rows;
use crate::parallel::in_parallel;
use crate::plan::{Layout, Planner, Solvers};
use crate::random::Stream;
use crate::solver::spectral::Cells;
use crate::solver::{Asked, Goal, Moments};
use crate::{Dataset, FitOptions, Result, Runtime, Scale};

/// A small table is tried this many times, with other stretches, as far as this many rows in all.
const MOST_ROUNDS: usize = 6;
const ROWS_IN_ALL: usize = 20_000;
/// A large one is tried on a part, of this many rows: in a series, a raster, and a scattered map.
const MOST_OF_A_SERIES: usize = 350_000;
const MOST_OF_A_RASTER: usize = 35_000;
const MOST_OF_A_MAP: usize = 15_000;
/// The errors that are kept.
const MOST_MISSES: usize = 20_000;

pub(crate) struct Trial<'a> {
    pub given: &'a Dataset,
    pub encoding: &'a Encoding,
    /// Without the rows of twins.
    pub data: &'a Standardised,
    pub inexact: &'a [Inexact],
    pub lmc: &'a Lmc,
    pub layout: &'a Layout,
    /// A bank with few rows for its parameters fits them too well to be tried on them. Its errors
    /// are then those of parameters that have not seen what is hidden, beside the sds that its own claim.
    pub rehearsed: Option<&'a Rehearsed>,
    pub options: &'a FitOptions,
}

impl Trial<'_> {
    pub(super) fn errors(&self, runtime: &Runtime) -> Result<Vec<Miss>> {
        if !self.given.has_rows() || self.data.fullest() < self.fewest() {
            return Ok(Vec::new());
        }
        let is_kept = |(channel, _): &(&Channel, usize)| channel.treatment.twin.is_none();
        let origins = self.encoding.rows(self.given).filter(is_kept);
        let origins: Vec<u32> = origins.map(|(_, row)| row as u32).collect();
        if let Some(Rehearsed { fills, .. }) = self.rehearsed {
            return self.round(
                &Vec::from_iter(fills.iter().map(Option::is_some)),
                &origins,
                runtime,
            );
        }
        let rounds = (ROWS_IN_ALL / origins.len()).clamp(1, MOST_ROUNDS);
        let seeds = std::iter::repeat_with(Stream::Trials.seeds(self.options.seed)).take(rounds);
        let round = |seed| self.round(&self.hide(seed)?, &origins, runtime);
        Ok(in_parallel(seeds, round).collect::<Result<Vec<_>>>()?.concat())
    }

    /// The values that an output must have to be tried. Parameters fit fewer too well, unless they have not seen them.
    fn fewest(&self) -> usize {
        if self.rehearsed.is_some() { FEW / 6 } else { FEW }
    }

    /// Whether each row is hidden.
    fn hide(&self, seed: u64) -> Result<Vec<bool>> {
        match self.layout {
            Layout::Spectral(grid) => {
                Cells::new(self.data, grid.axes())?.stretches(self.data, seed)
            }
            _ => Ok(hidden_rows(self.given, self.encoding, seed)),
        }
    }

    /// The `origins` are the rows' numbers in their outputs.
    fn round(&self, is_hidden: &[bool], origins: &[u32], runtime: &Runtime) -> Result<Vec<Miss>> {
        let (data, lmc, (axis, part)) = (self.data, self.lmc, self.part());
        let is_in_part = |row: usize| part.contains(&data.row(row).1[axis]);
        let shown = data.select((0..is_hidden.len()).map(|row| !is_hidden[row] && is_in_part(row)));
        let is_tried = |channel: usize| {
            let scale = self.encoding.channels[channel].treatment.scale;
            !matches!(scale, Scale::Circular | Scale::Counts)
                && data.count(channel) >= self.fewest()
                && shown.count(channel) > 0
        };
        // A bank would be conditioned once more for a row beyond the others.
        let is_within = |point: &[f64]| {
            point.iter().zip(&shown.ranges).all(|(x, (low, high))| (low..=high).contains(&x))
        };
        let rows =
            (0..is_hidden.len()).filter(|&row| is_hidden[row] && is_in_part(row)).filter(|&row| {
                let (channel, point) = data.row(row);
                is_tried(channel) && (!self.layout.is_budgeted() || is_within(point))
            });
        let rows = Vec::from_iter(rows.clone().step_by(rows.count().div_ceil(MOST_MISSES).max(1)));
        let queries = Vec::from_iter(rows.iter().map(|&row| Query::of_row(data, row)));
        if queries.is_empty() {
            return Ok(Vec::new());
        }

        let layout = Planner::new(&shown, self.options)?.lay_out_like(self.layout, lmc)?;
        let mut solvers = Solvers::new(&layout, &shown.geometry, self.options.seed);
        let conditioned = solvers.condition(solvers.given(&shown, lmc, Goal::Scores), runtime)?;
        let inverse = conditioned.inverse(runtime)?;
        let roughness = Roughness::new(&shown, lmc, &inverse, None);
        let asked = Asked { queries: &queries, term: None, added: lmc.noise() };
        let latent = conditioned.marginals(asked, runtime)?;
        let miss = |(at, &query): (usize, &Query<'_>)| {
            let unseen = self.rehearsed.and_then(|of| of.fills[rows[at]]);
            let mean = unseen.unwrap_or_else(|| latent[at].mean + data.offset(rows[at]));
            let variance = latent[at].variance.max(0.0) + lmc.noise()[query.output];
            let (channel, sd) = (&self.encoding.channels[query.output], variance.sqrt());
            let (limit, value, known) =
                channel.reading(&self.given.outputs()[channel.output], origins[rows[at]] as usize);
            let features = roughness.features(query, Moments { mean, variance })?;
            Some(Miss {
                channel: query.output,
                features,
                by: (value - mean) / sd,
                limit,
                error: known.sqrt() / sd,
            })
        };
        Ok(queries.iter().enumerate().filter_map(miss).collect())
    }

    /// An input, and the range of it that is tried: all of it, or the middle.
    fn part(&self) -> (usize, std::ops::RangeInclusive<f64>) {
        let axis = match self.data.arrangement {
            Arrangement::Groups => self.data.dimensions() - 1,
            Arrangement::Network { time, .. } => time,
            _ => 0,
        };
        let rows = self.data.observations();
        let most = match (self.data.arrangement.along(&self.data.inputs).len(), self.layout) {
            // A bank pays for its blank cells too.
            (1, Layout::Spectral(grid)) => {
                MOST_OF_A_SERIES * rows / (grid.nodes() * self.data.outputs()).min(4 * rows)
            }
            (1, _) => MOST_OF_A_SERIES,
            (_, layout) if layout.is_budgeted() => MOST_OF_A_RASTER,
            _ => MOST_OF_A_MAP,
        };
        if rows <= most {
            return (axis, f64::MIN..=f64::MAX);
        }
        let mut along = Vec::from_iter(self.data.each_row().map(|(_, point)| point[axis]));
        let [low, high] = [rows - most, rows + most]
            .map(|at| *along.select_nth_unstable_by(at / 2, f64::total_cmp).1);
        (axis, low..=high)
    }
}
