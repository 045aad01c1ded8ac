//! The standardised channels at a caller's points, which may have covariates and may need turning.
//!
//! With a drift this is universal kriging. The solvers answer for what β̂ leaves. To their mean it
//! adds hᵀβ̂, and to their covariance uᵀCu′, where C is that of β̂, and u = h − HᵀA⁻¹k is the part of
//! h that the same weights fail to predict. With C = RRᵀ, that is a sum over the columns of HR.

use faer::prelude::*;
use llgp_linalg::vector::{add_scaled, dot};
use rayon::prelude::*;

use super::Model;
use crate::covariance::Query;
use crate::data::Arrangement;
use crate::fit::columns_at_once;
use crate::random::Stream;
use crate::solver::{Asked, Goal, Moments, Sum};
use crate::{PredictOptions, Result, Runtime};

impl Model {
    /// The moments of the standardised channels, without noise.
    pub(super) fn moments(
        &self,
        queries: &[Query<'_>],
        options: &PredictOptions,
    ) -> Result<Vec<Moments>> {
        let (added, runtime) = (self.posterior.added(options.latent), &options.runtime);
        if queries.is_empty() {
            return Ok(Vec::new());
        }
        let solver = self.posterior.solver(Goal::Values, runtime)?;
        let mut moments = self.placed(queries, |queries| {
            solver.marginals(Asked { queries, term: None, added: &added }, runtime)
        })?;
        moments.iter_mut().zip(self.offsets(queries)).for_each(|(of, offset)| of.mean += offset);
        self.each_miss(queries, runtime, |miss| {
            moments.iter_mut().zip(miss).for_each(|(of, u)| of.variance += u * u)
        })?;
        Ok(moments)
    }

    /// The same for joint answers, in which a plain output needs only its means.
    pub(super) fn joint_moments(
        &self,
        queries: &[Query<'_>],
        needs_variance: impl Fn(usize) -> bool,
        options: &PredictOptions,
    ) -> Result<Vec<Moments>> {
        let (whole, rest): (Vec<_>, Vec<_>) =
            queries.iter().partition(|query| needs_variance(query.output));
        let (mut whole, runtime) = (self.moments(&whole, options)?.into_iter(), &options.runtime);
        let solver = self.posterior.solver(Goal::Joint, runtime)?;
        let mut means = self.placed(&rest, |queries| solver.means(None, queries, runtime))?;
        means.iter_mut().zip(self.offsets(&rest)).for_each(|(mean, offset)| *mean += offset);
        let mut rest = means.into_iter().map(|mean| Moments { mean, variance: 0.0 });
        let next = |query: &Query<'_>| {
            if needs_variance(query.output) { whole.next() } else { rest.next() }
        };
        Ok(queries.iter().filter_map(next).collect())
    }

    /// Those of one term's part, with the coefficients at their estimates.
    pub(super) fn term_moments(
        &self,
        term: usize,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>> {
        let (solver, added) =
            (self.posterior.solver(Goal::Diagnostics, runtime)?, self.posterior.lmc.noise());
        self.placed(queries, |queries| {
            solver.marginals(Asked { queries, term: Some(term), added }, runtime)
        })
    }

    /// That of the queries with one another, row after row, with any noise.
    pub(super) fn joint_covariance(
        &self,
        queries: &[Query<'_>],
        options: &PredictOptions,
    ) -> Result<Vec<f64>> {
        let mut matrix =
            self.placed(queries, |queries| self.posterior.covariance(queries, options))?;
        self.each_miss(queries, &options.runtime, |miss| {
            matrix.chunks_mut(miss.len()).zip(miss).for_each(|(row, &u)| add_scaled(row, u, miss));
        })?;
        Ok(matrix)
    }

    /// That of each sum, without noise.
    pub(super) fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        if self.is_placed() && self.encoding.drift.is_none() {
            return self.posterior.variances(sums, runtime);
        }
        let queries = Vec::from_iter(sums.iter().flat_map(|sum| &sum.queries).copied());
        let mut variances = self.placed(&queries, |mut queries| {
            let placed = |sum: &Sum<'_>| {
                let queries = queries.split_off(..sum.queries.len()).unwrap_or_default().to_vec();
                Sum { queries, weights: sum.weights.clone(), added: sum.added }
            };
            self.posterior.variances(&Vec::from_iter(sums.iter().map(placed)), runtime)
        })?;
        self.each_miss(&queries, runtime, |mut miss| {
            for (variance, sum) in variances.iter_mut().zip(sums) {
                *variance +=
                    dot(miss.split_off(..sum.weights.len()).unwrap_or_default(), &sum.weights)
                        .powi(2);
            }
        })?;
        Ok(variances)
    }

    /// `count` joint draws of how far the queries are from their means, with any noise.
    pub(super) fn deviations(
        &self,
        queries: &[Query<'_>],
        count: usize,
        options: &PredictOptions,
    ) -> Result<Vec<f64>> {
        let mut draws =
            self.placed(queries, |queries| self.posterior.deviations(queries, count, options))?;
        // Each draw has a stream of its own, so that it is the same however many follow.
        let seeds = std::iter::repeat_with(Stream::Coefficients.seeds(options.seed)).take(count);
        let mut normals = Vec::from_iter(seeds.map(|seed| Stream::Coefficients.normals(seed)));
        self.each_miss(queries, &options.runtime, |miss| {
            draws
                .chunks_mut(miss.len())
                .zip(&mut normals)
                .for_each(|(draw, normal)| add_scaled(draw, normal(), miss));
        })?;
        Ok(draws)
    }

    /// Whether a caller's points are those of the solvers.
    fn is_placed(&self) -> bool {
        self.data.covariates().is_empty()
            && !matches!(self.encoding.arrangement, Arrangement::Turned(_))
    }

    /// Does some work on the queries as the solvers see them.
    fn placed<T>(&self, queries: &[Query<'_>], work: impl FnOnce(&[Query<'_>]) -> T) -> T {
        if self.is_placed() {
            return work(queries);
        }
        let (inputs, arrangement) = (self.data.inputs().len(), self.encoding.arrangement);
        let points =
            Vec::from_iter(queries.iter().map(|query| arrangement.place(&query.point[..inputs])));
        let placed = queries
            .iter()
            .zip(&points)
            .map(|(query, point)| Query { output: query.output, point: &point[..inputs] });
        work(&Vec::from_iter(placed))
    }

    /// hᵀβ̂ at each query; empty if there is no drift.
    fn offsets(&self, queries: &[Query<'_>]) -> Vec<f64> {
        let queries = if self.encoding.drift.is_some() { queries } else { &[] };
        queries
            .par_iter()
            .with_min_len(256)
            .map(|query| self.encoding.offset(query.output, query.point))
            .collect()
    }

    /// Visits each column of uᵀR, which has an entry for each query.
    fn each_miss(
        &self,
        queries: &[Query<'_>],
        runtime: &Runtime,
        mut visit: impl FnMut(&[f64]),
    ) -> Result<()> {
        let (data, channels) = (&self.posterior.data, &self.encoding.channels);
        let Some(drift) =
            self.encoding.drift.as_ref().filter(|of| of.len() > 0 && !queries.is_empty())
        else {
            return Ok(());
        };
        let root = MatRef::from_column_major_slice(&drift.root, drift.len(), drift.len());
        let mut asked = vec![Vec::new(); channels.len()];
        queries.iter().enumerate().for_each(|(at, query)| asked[query.output].push(at));
        let of_channel = |at: usize| {
            let wanted = Vec::from_iter(asked[at].iter().map(|&query| queries[query].point));
            [channels[at].places(&self.data), wanted].map(|places| drift.matrix(at, &places))
        };
        let designs = Vec::from_iter((0..channels.len()).map(of_channel));

        let (solver, n, quiet) = (
            self.posterior.solver(Goal::Values, runtime)?,
            data.values.len(),
            runtime.between(0.0, 0.0),
        );
        let width = columns_at_once(n + queries.len());
        for first in (0..drift.len()).step_by(width) {
            let count = width.min(drift.len() - first);
            let (mut block, mut misses) = (vec![0.0; n * count], vec![0.0; queries.len() * count]);
            for (at, [of_rows, of_queries]) in
                designs.iter().enumerate().filter(|(at, _)| channels[*at].scale > 0.0)
            {
                let own = Scale(channels[at].scale.recip())
                    * root.submatrix(drift.first(at), first, of_rows.ncols(), count);
                let all = MatMut::from_column_major_slice_mut(&mut block, n, count);
                all.subrows_mut(data.rows(at).start, data.count(at)).copy_from(of_rows * &own);
                for (miss, column) in
                    misses.chunks_mut(queries.len()).zip((of_queries * own).col_iter())
                {
                    asked[at].iter().zip(column.iter()).for_each(|(&query, h)| miss[query] = *h);
                }
            }
            if n > 0 {
                add_scaled(
                    &mut misses,
                    -1.0,
                    &self
                        .placed(queries, |queries| solver.smooth(&block, count, queries, &quiet))?,
                );
            }
            misses.chunks(queries.len()).for_each(&mut visit);
        }
        Ok(())
    }
}
