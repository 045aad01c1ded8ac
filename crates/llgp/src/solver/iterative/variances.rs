//! The moments of single queries, tile by tile.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::local::Wanted;
use super::predictor::{BATCH, Predictor, Target};
use crate::covariance::Query;
use crate::parallel::in_parallel;
use crate::solver::Moments;
use crate::solver::by_solves::{self, COLUMNS};
use crate::{Progress, Result, Runtime};

impl Predictor {
    pub(super) fn moments(
        &self,
        target: &Target,
        queries: &[Query<'_>],
        added: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>> {
        let (done, total) = (AtomicUsize::new(0), queries.len());
        let count = |more: usize| done.fetch_add(more, Ordering::Relaxed) + more;
        let report = |more| runtime.report(Progress::Predicting { done: count(more), total });
        let tiles = queries.iter().map(|query| self.tiles.locate(query.point));
        let mut order: Vec<_> = tiles.zip(0..total).collect();
        let point = |at: usize| queries[at].point;
        let key = |&(tile, at): &(usize, usize)| (tile, point(at));
        order.sort_by(|a, b| key(a).partial_cmp(&key(b)).expect("points are finite"));

        let tiles = in_parallel(order.chunk_by(|a, b| a.0 == b.0), |members| {
            let queries: Vec<_> = members.iter().map(|&(_, at)| queries[at]).collect();
            let means = target.means(&queries);
            let variances = self.bound_tile(target, members[0].0, &queries, added);
            report(variances.iter().flatten().count()).map(|()| means.into_iter().zip(variances))
        });
        let (mut moments, mut open) = (vec![Moments::default(); total], Vec::new());
        for (&(_, at), (mean, variance)) in
            order.iter().zip(tiles.collect::<Result<Vec<_>, _>>()?.into_iter().flatten())
        {
            moments[at] = Moments { mean, variance: variance.unwrap_or(f64::NAN) };
            open.extend(variance.is_none().then_some(at));
        }

        for open in open.chunks(COLUMNS) {
            let batch: Vec<_> = open.iter().map(|&at| queries[at]).collect();
            let solve = |cross: &[f64]| self.solve(cross, runtime);
            let variances =
                by_solves::marginals(&self.system.covariance, &solve, &target.covariance, &batch)?;
            open.iter().zip(variances).for_each(|(&at, variance)| moments[at].variance = variance);
            report(open.len())?;
        }
        Ok(moments)
    }

    /// The variance of each query of one tile, where some attempt bounds it closely enough.
    fn bound_tile(
        &self,
        target: &Target,
        tile: usize,
        queries: &[Query<'_>],
        added: &[f64],
    ) -> Vec<Option<f64>> {
        let mut variances = vec![None; queries.len()];
        for &(attempt, slack) in &self.attempts {
            let focus = |&at: &usize| attempt.focus(queries[at].output);
            let mut open: Vec<usize> =
                (0..queries.len()).filter(|&at| variances[at].is_none()).collect();
            open.sort_by_key(focus);
            for open in open.chunk_by(|a, b| focus(a) == focus(b)) {
                let rows = attempt.rows(&self.tiles, tile, focus(&open[0]));
                let Some(near) = self.bounds.neighbourhood(&self.system.covariance, rows) else {
                    continue;
                };
                let bounds = in_parallel(open.chunks(BATCH), |open| {
                    let batch: Vec<_> = open.iter().map(|&at| queries[at]).collect();
                    near.bound(&Wanted {
                        priors: batch.iter().map(|&query| target.covariance.prior(query)).collect(),
                        with_rows: target.covariance.cross(&near.rows, &batch),
                        with_vectors: target.checks.at(&batch),
                    })
                });
                for (&at, bound) in open.iter().zip(bounds.flatten()) {
                    variances[at] = bound.variance(added[queries[at].output], slack);
                }
            }
        }
        variances
    }
}

#[cfg(test)]
mod tests {
    use llgp_kernels::{Family, Kernel, Lmc, Term};

    use super::*;
    use crate::data::Encoding;
    use crate::plan::{Planner, Solvers};
    use crate::random::Stream;
    use crate::solver::Goal;
    use crate::{Dataset, FitOptions, Input, Method, Unit};

    const OUTPUTS: usize = 10;

    /// For smooth outputs without noise, at times of their own.
    fn predictor(goal: Goal) -> (Predictor, Lmc) {
        let mut normal = Stream::Start.normals(0);
        let mut builder = Dataset::builder().inputs([Input::new("t", Unit::Number)]);
        for output in 0..OUTPUTS {
            let times = Vec::from_iter((0..150).map(|_| (1e4 * normal()).rem_euclid(150.0)));
            let values = Vec::from_iter(times.iter().map(|time| (time / 3.0).sin()));
            builder = builder.output(output.to_string(), &times, &values);
        }
        let data = builder.build().unwrap();
        let data = Encoding::new(&data).unwrap().apply(&data);
        let term = Term::new(Kernel::new(Family::Rbf, 1, &[2.0]).unwrap(), OUTPUTS)
            .with_loadings(&Vec::from_iter((0..3 * OUTPUTS).map(|_| 0.5 * normal())))
            .and_then(|term| term.with_own((0..OUTPUTS).map(|output| (output, 0.2))));
        let lmc = Lmc::new(vec![term.unwrap()], vec![1e-7; OUTPUTS]).unwrap();
        let planner = Planner::new(&data, &FitOptions::default().method(Method::Grid)).unwrap();
        let solvers = Solvers::new(&planner.lay_out(&lmc).unwrap(), &data.geometry, 0);
        (Predictor::new(&solvers.given(&data, &lmc, goal), &Runtime::default()).unwrap(), lmc)
    }

    #[test]
    fn an_excess_that_is_taken_off_leaves_the_variances_right_on_average() {
        let times = Vec::from_iter((0..300).map(|at| [0.5 * f64::from(at)]));
        let queries =
            times.iter().zip(0..).map(|(point, at)| Query { output: at % OUTPUTS, point });
        let queries = Vec::from_iter(queries);
        let [tight, slack] = [Goal::Values, Goal::Scores].map(|goal| {
            let (predictor, lmc) = predictor(goal);
            predictor.moments(&predictor.whole, &queries, lmc.noise(), &Runtime::default()).unwrap()
        });
        let errors =
            tight.iter().zip(slack).map(|(tight, slack)| slack.variance / tight.variance - 1.0);
        let errors = Vec::from_iter(errors.filter(|&error| error != 0.0));
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        assert!(errors.len() > 50 && mean.abs() < 0.02, "{}, {mean}", errors.len());
        assert!(errors.iter().all(|error| error.abs() < 0.25));
    }

    #[test]
    fn smooth_outputs_without_noise_seldom_need_a_solve_for_a_variance() {
        let (predictor, lmc) = predictor(Goal::Values);
        let times = [20.5, 60.5, 100.5, 140.5].map(|time| [time]);
        let unbounded = |point: &[f64; 1]| {
            let queries = Vec::from_iter((0..OUTPUTS).map(|output| Query { output, point }));
            let tile = predictor.tiles.locate(point);
            let bounds = predictor.bound_tile(&predictor.whole, tile, &queries, lmc.noise());
            bounds.iter().filter(|bound| bound.is_none()).count()
        };
        assert_eq!(times.each_ref().map(unbounded), [0; 4]);
    }
}
