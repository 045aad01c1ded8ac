//! The variances of weighted sums, which are bounded as those of single queries are.

use llgp_linalg::Operator;

use super::local::Wanted;
use super::predictor::Predictor;
use crate::parallel::in_parallel;
use crate::solver::{Sum, by_solves};
use crate::{Progress, Result, Runtime};

/// For a sum that is spread over more rows than this, a solve is cheaper than a bound.
const MOST_ROWS: usize = 2500;

impl Predictor {
    pub(super) fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        let covariance = &*self.system.covariance;
        let priors: Vec<f64> = in_parallel(sums.iter(), |sum| sum.prior(covariance)).collect();

        let tiles = |sum: &Sum<'_>| {
            distinct(sum.queries.iter().map(|query| self.tiles.locate(query.point)))
        };
        let mut order: Vec<_> = in_parallel(sums.iter(), tiles).zip(0..sums.len()).collect();
        order.sort();
        let alike = in_parallel(order.chunk_by(|a, b| a.0 == b.0), |alike| {
            let members: Vec<_> = alike.iter().map(|&(_, at)| (&sums[at], priors[at])).collect();
            runtime.report(Progress::Solving).map(|()| self.bound_sums(&alike[0].0, &members))
        });
        let (mut variances, mut open) = (vec![f64::NAN; sums.len()], Vec::new());
        for (&(_, at), variance) in order.iter().zip(alike.collect::<Result<Vec<_>, _>>()?.concat())
        {
            variance.map_or_else(|| open.push(at), |variance| variances[at] = variance);
        }

        let loose: Vec<_> = open.iter().map(|&at| (&sums[at], priors[at])).collect();
        let solved = by_solves::sums(covariance, &|cross| self.solve(cross, runtime), &loose)?;
        open.into_iter().zip(solved).for_each(|(at, variance)| variances[at] = variance);
        Ok(variances)
    }

    /// The variance of each of some sums, given with their priors, that lie on the same tiles.
    fn bound_sums(&self, tiles: &[usize], sums: &[(&Sum<'_>, f64)]) -> Vec<Option<f64>> {
        let (covariance, mut variances) = (&self.system.covariance, vec![None; sums.len()]);
        for &(attempt, slack) in &self.attempts {
            let open: Vec<usize> = (0..sums.len()).filter(|&at| variances[at].is_none()).collect();
            let focus = |&at: &usize| attempt.focus(sums[at].0.queries.first()?.output);
            for open in open.chunk_by(|a, b| focus(a) == focus(b)) {
                let rows = distinct(
                    tiles.iter().flat_map(|&tile| attempt.rows(&self.tiles, tile, focus(&open[0]))),
                );
                if rows.len() > MOST_ROWS {
                    return variances;
                }
                let Some(near) = self.bounds.neighbourhood(covariance, rows) else { continue };
                for &at in open {
                    let (sum, prior) = sums[at];
                    let wanted = Wanted {
                        priors: vec![prior],
                        with_rows: sum
                            .weigh(near.rows.len(), |some| covariance.cross(&near.rows, some)),
                        with_vectors: sum
                            .weigh(self.bounds.vectors.len() / covariance.nrows(), |some| {
                                self.whole.checks.at(some)
                            }),
                    };
                    variances[at] = near.bound(&wanted)[0].variance(sum.added, slack);
                }
            }
        }
        variances
    }
}

fn distinct(numbers: impl Iterator<Item = usize>) -> Vec<usize> {
    numbers.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}
