//! What follows from the prior and solves alone. With k the covariances of the rows with a quantity,
//! its posterior covariance with another is its prior one, less kᵀA⁻¹k′.

use llgp_linalg::Operator;
use llgp_linalg::vector::{add_scaled, dot};

use crate::covariance::{Covariance, Query};
use crate::parallel::in_parallel;
use crate::{Progress, Result, Runtime};

/// Columns are solved for this many at a time, which bounds the working memory.
pub(crate) const COLUMNS: usize = 16;

/// A⁻¹ times a block.
type Solve<'a> = &'a dyn Fn(&[f64]) -> Result<Vec<f64>>;

/// A weighted sum of queries.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sum<'a> {
    pub queries: Vec<Query<'a>>,
    pub weights: Vec<f64>,
    /// The variance that the caller will add, beside which an approximation is judged.
    pub added: f64,
}

impl Sum<'_> {
    /// Its variance before any rows are seen.
    pub fn prior(&self, prior: &Covariance) -> f64 {
        let with_own = self.weigh(self.weights.len(), |some| prior.between(&self.queries, some));
        dot(&self.weights, &with_own)
    }

    /// The weighted sum of the `len` numbers that `of` gives for each query.
    pub fn weigh(&self, len: usize, of: impl Fn(&[Query<'_>]) -> Vec<f64>) -> Vec<f64> {
        let mut sums = vec![0.0; len];
        for (queries, weights) in self.queries.chunks(COLUMNS).zip(self.weights.chunks(COLUMNS)) {
            for (column, &weight) in of(queries).chunks(len.max(1)).zip(weights) {
                add_scaled(&mut sums, weight, column);
            }
        }
        sums
    }
}

/// kᵀw at each query, for each of `count` vectors w in turn.
pub(crate) fn means(
    prior: &Covariance,
    weights: &[f64],
    count: usize,
    queries: &[Query<'_>],
) -> Result<Vec<f64>> {
    const BATCH: usize = 256;
    let mut means = Vec::with_capacity(count * queries.len());
    for block in weights.chunks(COLUMNS * prior.nrows()) {
        let (fields, width) = (prior.fields(block)?, block.len() / prior.nrows());
        let rows: Vec<f64> =
            in_parallel(queries.chunks(BATCH), |batch| fields.at(batch)).flatten().collect();
        (0..width).for_each(|vector| means.extend(rows.iter().skip(vector).step_by(width)));
    }
    Ok(means)
}

/// That of the queries with one another, at a solve for each.
pub(crate) fn covariance(
    prior: &Covariance,
    solve: Solve<'_>,
    queries: &[Query<'_>],
    runtime: &Runtime,
) -> Result<Vec<f64>> {
    let (total, mut matrix) = (queries.len(), Vec::with_capacity(queries.len().pow(2)));
    for batch in queries.chunks(COLUMNS) {
        let explained = prior.fields(&solve(&cross_with_all(prior, batch))?)?.at(queries);
        let less =
            |(at, prior): (usize, f64)| prior - explained[at % total * batch.len() + at / total];
        matrix.extend(prior.between(queries, batch).into_iter().enumerate().map(less));
        runtime.report(Progress::Predicting { done: matrix.len() / total, total })?;
    }
    Ok((0..total * total)
        .map(|at| matrix[at].midpoint(matrix[at % total * total + at / total]))
        .collect())
}

/// The variance of each of some sums, given with its prior one, at a solve for each.
pub(crate) fn sums(
    prior: &Covariance,
    solve: Solve<'_>,
    sums: &[(&Sum<'_>, f64)],
) -> Result<Vec<f64>> {
    let mut found = Vec::new();
    for batch in sums.chunks(COLUMNS) {
        let with_rows = |(sum, _): &(&Sum<'_>, f64)| {
            sum.weigh(prior.nrows(), |some| cross_with_all(prior, some))
        };
        let cross: Vec<f64> = batch.iter().flat_map(with_rows).collect();
        found.extend(variances(prior, solve, &cross, batch.iter().map(|sum| sum.1))?);
    }
    Ok(found)
}

/// The variance that each query has in a `target`, which is the prior or some of its terms.
pub(crate) fn marginals(
    prior: &Covariance,
    solve: Solve<'_>,
    target: &Covariance,
    queries: &[Query<'_>],
) -> Result<Vec<f64>> {
    variances(
        prior,
        solve,
        &cross_with_all(target, queries),
        queries.iter().map(|&query| target.prior(query)),
    )
}

/// For each column k of `cross`, its prior variance less kᵀA⁻¹k. With x = A⁻¹k that is taken as
/// 2kᵀx − xᵀAx, so that an error in x can only overstate the variance.
pub(crate) fn variances(
    prior: &Covariance,
    solve: Solve<'_>,
    cross: &[f64],
    priors: impl Iterator<Item = f64>,
) -> Result<Vec<f64>> {
    let (n, solved) = (prior.nrows(), solve(cross)?);
    let products = prior.multiply(&solved)?;
    let columns = cross.chunks(n).zip(solved.chunks(n)).zip(products.chunks(n));
    let variances =
        columns.zip(priors).map(|(((k, x), ax), prior)| prior - 2.0 * dot(k, x) + dot(x, ax));
    Ok(variances.collect())
}

/// The covariances of all the rows with each query in turn.
fn cross_with_all(covariance: &Covariance, queries: &[Query<'_>]) -> Vec<f64> {
    let rows: Vec<usize> = (0..covariance.nrows()).collect();
    in_parallel(queries.iter(), |&query| covariance.cross(&rows, &[query])).flatten().collect()
}
