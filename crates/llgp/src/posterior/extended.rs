use llgp_kernels::Lmc;
use llgp_linalg::Operator;
use llgp_linalg::vector::dot;

use crate::covariance::{Query, Support};
use crate::data::{Observed, Standardised};
use crate::plan::{Planner, Solvers};
use crate::solver::by_solves::{self, COLUMNS};
use crate::solver::iterative::{Preconditioned, Preconditioning, Tolerance};
use crate::solver::{Conditioned, Goal, Sum};
use crate::{FitOptions, Method, Progress, Result, Runtime};

/// The share of the noise that a query has even when none is wanted. It keeps their covariance
/// positive definite.
const JITTER: f64 = 1e-4;

/// The observations and many queries as the rows of one covariance, in which a product costs only
/// as much more as there are rows.
pub(super) struct Extended {
    /// The model with only the jitter for its noise. The rest is in the rows' known variances.
    lmc: Lmc,
    all: Support,
    /// The observations alone, laid out in the same way.
    given: Box<dyn Conditioned>,
    /// The row of each observation, and of each query.
    observed: Vec<usize>,
    wanted: Vec<usize>,
}

impl Extended {
    /// The queries have the noise of new observations if they are `noisy`. There is none if the
    /// grid over all the points would be more than `coarsest` times too coarse.
    pub fn new(
        data: &Standardised,
        lmc: &Lmc,
        queries: &[Query<'_>],
        noisy: bool,
        coarsest: f64,
        runtime: &Runtime,
    ) -> Result<Option<Self>> {
        let of_output = |d| Observed {
            points: data.points(d).to_vec(),
            values: data.values(d).to_vec(),
            known: data.known(d).to_vec(),
        };
        let (mut outputs, mut places) =
            (Vec::from_iter((0..data.outputs()).map(of_output)), Vec::new());
        for query in queries {
            let output = &mut outputs[query.output];
            places.push(output.values.len());
            output.points.extend(query.point);
            output.values.push(0.0);
            output.known.push(data.least_known[query.output]);
        }
        let all = Standardised::new(data.inputs.clone(), outputs);
        let layout =
            match Planner::new(&all, &FitOptions::default().method(Method::Grid))?.lay_out(lmc) {
                Ok(layout) if layout.coarseness(data, lmc) <= coarsest => layout,
                _ => return Ok(None),
            };

        let mut known = all.known.to_vec();
        for (d, noise) in lmc.noise().iter().enumerate() {
            let (rest, (observed, wanted)) =
                ((1.0 - JITTER) * noise, known[all.rows(d)].split_at_mut(data.count(d)));
            observed.iter_mut().for_each(|known| *known += rest);
            wanted.fill(if noisy { rest } else { 0.0 });
        }
        let all = Standardised::on(all.geometry.clone(), all.values.to_vec(), known);
        let mut solvers = Solvers::new(&layout, &data.geometry, 0);
        let jitter = lmc.noise().iter().map(|noise| JITTER * noise);
        let wanted =
            queries.iter().zip(places).map(|(query, at)| all.rows(query.output).start + at);
        Ok(Some(Self {
            lmc: Lmc::new(lmc.terms().to_vec(), jitter.collect())?,
            all: Support::new(&all, &layout.mesh(), false)?,
            given: solvers.condition(solvers.given(data, lmc, Goal::Joint), runtime)?,
            observed: (0..data.outputs()).flat_map(|d| all.rows(d).take(data.count(d))).collect(),
            wanted: wanted.collect(),
        }))
    }

    /// For each seed, a draw of how far the queries are from their posterior means.
    ///
    /// By Matheron's rule, that is a draw from the prior, less what the same draw at the
    /// observations predicts of it.
    pub fn deviations(&self, seeds: &[u64], runtime: &Runtime) -> Result<Vec<f64>> {
        const AIM: f64 = 1e-3;
        let (n, mut preconditioning) = (self.all.rows.len(), Preconditioning::default());
        let work = |system: &Preconditioned, iterations| {
            let (rows, mut deviations) = (&self.observed, Vec::new());
            for batch in seeds.chunks(COLUMNS) {
                let draws =
                    system.draws(batch, Tolerance { aim: AIM, least: AIM, iterations }, runtime)?;
                let weights = self.given.solve(&gather(&draws, n, rows), runtime)?;
                let mut padded = vec![0.0; draws.len()];
                for (padded, weights) in padded.chunks_mut(n).zip(weights.chunks(rows.len())) {
                    rows.iter().zip(weights).for_each(|(&row, &weight)| padded[row] = weight);
                }
                let predicted = gather(&system.covariance.multiply(&padded)?, n, &self.wanted);
                let drawn = gather(&draws, n, &self.wanted);
                deviations.extend(drawn.iter().zip(predicted).map(|(drawn, mean)| drawn - mean));
                let total = seeds.len() * self.wanted.len();
                runtime.report(Progress::Predicting { done: deviations.len(), total })?;
            }
            Ok(deviations)
        };
        Ok(preconditioning.persist(&self.all, &self.lmc, AIM, work)?.1)
    }

    /// The variance of each of some sums, whose queries in turn are this one's, which are not noisy.
    pub fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        let (n, covariance) = (self.all.rows.len(), self.all.covariance(&self.lmc)?);
        let (prior, mut rows, mut variances) =
            (self.given.given().prior()?, self.wanted.iter(), Vec::new());
        for batch in sums.chunks(COLUMNS) {
            let mut block = vec![0.0; n * batch.len()];
            for (column, sum) in block.chunks_mut(n).zip(batch) {
                sum.weights.iter().zip(&mut rows).for_each(|(&weight, &row)| column[row] = weight);
            }
            let products = covariance.multiply(&block)?;
            let priors = block.chunks(n).zip(products.chunks(n)).map(|(w, kw)| dot(w, kw));
            let cross = gather(&products, n, &self.observed);
            let solve = |cross: &[f64]| self.given.solve(cross, runtime);
            variances.extend(by_solves::variances(&prior, &solve, &cross, priors)?);
        }
        Ok(variances)
    }
}

/// Some rows of each vector of a block.
fn gather(block: &[f64], len: usize, rows: &[usize]) -> Vec<f64> {
    block.chunks(len).flat_map(|vector| rows.iter().map(|&row| vector[row])).collect()
}
