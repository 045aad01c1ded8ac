use llgp_kernels::Lmc;
use llgp_krylov::Cg;
use llgp_linalg::Operator;
use llgp_linalg::vector::dot;

use super::iterative::COLUMNS;
use super::{Solved, Sum, variances_by_solves};
use crate::covariance::{Query, Support};
use crate::data::Standardised;
use crate::layout::Planner;
use crate::solver::{Accuracy, MAX_ITERATIONS, Preconditioned, Preconditioning};
use crate::{Error, FitOptions, Method, Progress, Runtime};

/// The share of the noise that a query has even when none is wanted. It keeps their covariance
/// positive definite.
const JITTER: f64 = 1e-4;
const ACCURACY: Accuracy = Accuracy { aim: 1e-6, least: 1e-3, iterations: MAX_ITERATIONS };

/// The observations and many queries as the rows of one covariance, in which a product costs only
/// as much more as there are rows.
pub(crate) struct Joint {
    /// The model with only the jitter for its noise. The rest is in the rows' known variances.
    lmc: Lmc,
    all: Support,
    /// The observations alone, laid out in the same way.
    given: Preconditioned,
    /// The row of each observation, and of each query.
    observed: Vec<usize>,
    wanted: Vec<usize>,
}

impl Joint {
    /// The queries have the noise of new observations if they are `noisy`. There is none if the
    /// grid over all the points would be more than `coarsest` times too coarse.
    pub fn new(
        data: &Standardised,
        lmc: &Lmc,
        queries: &[Query<'_>],
        noisy: bool,
        coarsest: f64,
        runtime: &Runtime,
    ) -> Result<Option<Self>, Error> {
        let (mut extended, mut places) = (data.observed.clone(), Vec::new());
        for query in queries {
            let output = &mut extended[query.output];
            places.push(output.values.len());
            output.points.extend(query.point);
            output.values.push(0.0);
            output.known.push(data.least_known[query.output]);
        }
        let for_planning = Standardised::new(data.inputs.clone(), extended);
        let layout = match Planner::new(&for_planning, &FitOptions::default().method(Method::Grid))?
            .plan(lmc)
        {
            Ok(layout) if layout.worst_coarseness(data, lmc) <= coarsest => layout,
            _ => return Ok(None),
        };

        let (mut extended, mut firsts) = (for_planning.observed, vec![0]);
        for (at, output) in extended.iter_mut().enumerate() {
            let (rest, (observed, wanted)) =
                ((1.0 - JITTER) * lmc.noise()[at], output.known.split_at_mut(data.count(at)));
            observed.iter_mut().for_each(|known| *known += rest);
            wanted.fill(if noisy { rest } else { 0.0 });
            firsts.push(firsts[at] + output.values.len());
        }
        Ok(Some(Self {
            lmc: Lmc::new(
                lmc.terms().to_vec(),
                lmc.noise().iter().map(|noise| JITTER * noise).collect(),
            )?,
            all: layout.support(&Standardised::new(data.inputs.clone(), extended), false)?,
            given: Solved::new(&layout.support(data, false)?, lmc, runtime)?.system,
            observed: (0..data.outputs())
                .flat_map(|at| firsts[at]..firsts[at] + data.count(at))
                .collect(),
            wanted: queries
                .iter()
                .zip(places)
                .map(|(query, place)| firsts[query.output] + place)
                .collect(),
        }))
    }

    /// For each seed, a draw of how far the queries are from their posterior means.
    ///
    /// By Matheron's rule, that is a draw from the prior, less what the same draw at the
    /// observations predicts of it.
    pub fn deviations(&self, seeds: &[u64], runtime: &Runtime) -> Result<Vec<f64>, Error> {
        const AIM: f64 = 1e-3;
        let (n, mut preconditioning) = (self.all.rows.len(), Preconditioning::default());
        let work = |system: &Preconditioned, iterations| {
            let mut deviations = Vec::new();
            for batch in seeds.chunks(COLUMNS) {
                let draws =
                    system.draws(batch, Accuracy { aim: AIM, least: AIM, iterations }, runtime)?;
                let (weights, _) = self.given.solve(
                    &mut Cg::new(),
                    &gather(&draws, n, &self.observed),
                    ACCURACY,
                    runtime,
                )?;
                let mut padded = vec![0.0; draws.len()];
                for (padded, weights) in
                    padded.chunks_mut(n).zip(weights.chunks(self.observed.len()))
                {
                    self.observed
                        .iter()
                        .zip(weights)
                        .for_each(|(&row, &weight)| padded[row] = weight);
                }
                let [drawn, predicted] = [draws, system.covariance.multiply(&padded)?]
                    .map(|block| gather(&block, n, &self.wanted));
                deviations.extend(
                    drawn.iter().zip(predicted).map(|(drawn, predicted)| drawn - predicted),
                );
                runtime.report(Progress::Predicting {
                    done: deviations.len(),
                    total: seeds.len() * self.wanted.len(),
                })?;
            }
            Ok(deviations)
        };
        Ok(preconditioning.persist(&self.all, &self.lmc, AIM, work)?.1)
    }

    /// The variance of each of some sums, whose queries in turn are this one's, which are not noisy.
    pub fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>, Error> {
        let (n, covariance) = (self.all.rows.len(), self.all.covariance(&self.lmc)?);
        let (mut rows, mut variances) = (self.wanted.iter(), Vec::new());
        for batch in sums.chunks(COLUMNS) {
            let mut block = vec![0.0; n * batch.len()];
            for (column, sum) in block.chunks_mut(n).zip(batch) {
                sum.weights.iter().zip(&mut rows).for_each(|(&weight, &row)| column[row] = weight);
            }
            let products = covariance.multiply(&block)?;
            let priors = block
                .chunks(n)
                .zip(products.chunks(n))
                .map(|(weights, product)| dot(weights, product));
            let solve =
                |cross: &[f64]| Ok(self.given.solve(&mut Cg::new(), cross, ACCURACY, runtime)?.0);
            variances.extend(variances_by_solves(
                &self.given.covariance,
                &gather(&products, n, &self.observed),
                priors,
                solve,
            )?);
        }
        Ok(variances)
    }
}

/// Some rows of each vector of a block.
fn gather(block: &[f64], len: usize, rows: &[usize]) -> Vec<f64> {
    block.chunks(len).flat_map(|vector| rows.iter().map(|&row| vector[row])).collect()
}
