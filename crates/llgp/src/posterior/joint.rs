//! Covariances, sums and draws, for any solver.

use faer::prelude::*;
use llgp_linalg::small::root;

use super::Posterior;
use super::extended::Extended;
use crate::covariance::Query;
use crate::plan::Layout;
use crate::random::Stream;
use crate::solver::{Goal, Sum};
use crate::{Error, PredictOptions, Result, Runtime, memory};

/// The most queries in a covariance, which then takes 800 MB.
const MOST: usize = 10_000;
/// The covariance of up to this many queries is quickly factored.
const FEW: usize = 3000;
/// A sum of more queries than this is computed by products and not by entries.
const LONG: usize = 512;

impl Posterior {
    /// That of the queries with one another, row after row, with any noise.
    pub fn covariance(&self, queries: &[Query<'_>], options: &PredictOptions) -> Result<Vec<f64>> {
        let (size, runtime, added) = (queries.len(), &options.runtime, self.added(options.latent));
        if size > MOST {
            return Err(Error::Options(format!(
                "a joint covariance is for at most {MOST} values, not {size}"
            )));
        }
        memory::require((size * size) as f64, || format!("the covariance of {size} values"))?;
        if self.data.arrangement.has_strands() {
            return self.covariance_in_pieces(queries, options);
        }
        let mut matrix = self.solver(Goal::Joint, runtime)?.covariance(queries, runtime)?;
        let diagonal = matrix.iter_mut().step_by(size + 1);
        diagonal.zip(queries).for_each(|(entry, query)| *entry += added[query.output]);
        Ok(matrix)
    }

    /// That of each sum, without noise.
    pub fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        if self.data.arrangement.has_strands() {
            return self.variances_in_pieces(sums, runtime);
        }
        let (is_long, solver) =
            (|sum: &Sum<'_>| sum.queries.len() > LONG, self.solver(Goal::Joint, runtime)?);
        let (long, short): (Vec<_>, Vec<_>) = sums.iter().cloned().partition(is_long);
        let queries: Vec<_> = long.iter().flat_map(|sum| &sum.queries).copied().collect();
        let of_long = match self.extended(&queries, false, runtime)? {
            Some(extended) => extended.variances(&long, runtime)?,
            None => solver.variances(&long, runtime)?,
        };
        let mut found = [solver.variances(&short, runtime)?, of_long].map(Vec::into_iter);
        Ok(sums.iter().filter_map(|sum| found[usize::from(is_long(sum))].next()).collect())
    }

    /// `count` joint draws of how far the queries are from their means, with any noise.
    ///
    /// A few queries are drawn through a root of their covariance. Many are drawn by the solver's own
    /// way if it has one, and otherwise by Matheron's rule.
    pub fn deviations(
        &self,
        queries: &[Query<'_>],
        count: usize,
        options: &PredictOptions,
    ) -> Result<Vec<f64>> {
        if self.data.arrangement.has_strands() {
            return self.deviations_in_pieces(queries, count, options);
        }
        let (size, runtime) = (queries.len(), &options.runtime);
        let seeds: Vec<u64> =
            std::iter::repeat_with(Stream::Noise.seeds(options.seed)).take(count).collect();
        let normals = |&seed| std::iter::repeat_with(Stream::Draws.normals(seed)).take(size);
        // The covariance takes a solve for each query, and that many make so many draws otherwise.
        let solves = match self.whole()?.layout {
            Layout::Exact => FEW,
            Layout::Spectral(_) => count,
            _ => 2 * count,
        };
        if size > FEW.min(solves) {
            let (solver, seed) =
                (self.solver(Goal::Joint, runtime)?, seeds.first().copied().unwrap_or(0));
            if let Some(draws) = solver.deviations(queries, count, seed, runtime)? {
                let added = self.added(options.latent);
                let noise = seeds.iter().flat_map(normals).zip(queries.iter().cycle());
                let noise = noise.map(|(z, query)| added[query.output].sqrt() * z);
                return Ok(draws.iter().zip(noise).map(|(draw, noise)| draw + noise).collect());
            } else if let Some(extended) = self.extended(queries, !options.latent, runtime)? {
                return extended.deviations(&seeds, runtime);
            }
        }
        let (covariance, white) =
            (self.covariance(queries, options)?, Vec::from_iter(seeds.iter().flat_map(normals)));
        let draws = root(MatRef::from_column_major_slice(&covariance, size, size))?
            * MatRef::from_column_major_slice(&white, size, count);
        Ok(draws.col_iter().flat_map(|draw| draw.iter().copied()).collect())
    }

    /// The data and these queries on one layout, if that is as accurate as the model's own.
    fn extended(
        &self,
        queries: &[Query<'_>],
        noisy: bool,
        runtime: &Runtime,
    ) -> Result<Option<Extended>> {
        let Self { data, lmc, layout, .. } = self.whole()?;
        let has_rows = data.observations() > 0 && data.summarised.is_none();
        if queries.is_empty() || layout.is_budgeted() || !has_rows {
            return Ok(None);
        }
        let coarsest = (1.5 * layout.coarseness(data, lmc)).max(1.0);
        Extended::new(data, lmc, queries, noisy, coarsest, runtime)
    }
}
