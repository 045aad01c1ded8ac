//! `llgp-exact`, as a solver.

use llgp_exact::{Exact, Points};

use super::{Asked, Conditioned, Derivatives, Estimate, Given, Inverse, Moments, Solver, Sum};
use crate::covariance::{Placement, Query};
use crate::parallel::in_parallel;
use crate::{Progress, Result, Runtime, memory};

pub(crate) struct Dense(Points);

struct Factored {
    given: Given,
    exact: Exact,
}

impl Dense {
    /// Refuses more observations than it takes, or than there is memory for.
    pub fn check_size(observations: usize) -> Result<()> {
        /// The columns that are solved for at once, beside those of the factor.
        const WORKSPACE: f64 = 2048.0;
        let n = observations as f64;
        if observations > llgp_exact::MAX_OBSERVATIONS {
            Err(llgp_exact::Error::TooLarge(observations).into())
        } else if !memory::fits(n * (n + WORKSPACE)) {
            Err(llgp_exact::Error::OutOfMemory(observations).into())
        } else {
            Ok(())
        }
    }
}

impl Solver for Dense {
    type Form = ();

    fn new(Placement { geometry, .. }: &Placement) -> Result<Self> {
        let outputs = geometry.sites().0;
        Self::check_size(outputs.len())?;
        Ok(Self(Points { outputs, inputs: geometry.coordinates.clone() }))
    }

    fn condition(&mut self, (): (), given: Given, _: &Runtime) -> Result<Box<dyn Conditioned>> {
        let Given { lmc, data, .. } = &given;
        let exact = Exact::with_known_variances(lmc, &self.0, &data.values, &data.known)?;
        Ok(Box::new(Factored { given, exact }))
    }
}

impl Conditioned for Factored {
    fn given(&self) -> &Given {
        &self.given
    }

    fn log_likelihood(&self, _: &Runtime) -> Result<Estimate> {
        Ok(Estimate { value: self.exact.log_likelihood(), standard_error: 0.0 })
    }

    fn solve(&self, block: &[f64], _: &Runtime) -> Result<Vec<f64>> {
        Ok(self.exact.solve(block)?)
    }

    fn derivatives(&self, _: &Runtime) -> Result<Derivatives> {
        let (gradient, information) =
            rayon::join(|| self.exact.gradient(), || self.exact.information());
        Ok(Derivatives::direct(&self.given.lmc, gradient, Some(information)))
    }

    fn inverse(&self, _: &Runtime) -> Result<Inverse<'_>> {
        let weights = self.exact.weights();
        let among = |rows: &[usize]| {
            let units =
                rows.iter().flat_map(|&row| (0..weights.len()).map(move |at| f64::from(at == row)));
            let solved = self.exact.solve(&units.collect::<Vec<_>>())?;
            let columns = solved.chunks(weights.len().max(1));
            Ok(columns.flat_map(|column| rows.iter().map(|&row| column[row])).collect())
        };
        let diagonal = self.exact.precisions();
        Ok(Inverse { weights: weights.to_vec(), diagonal, among: Box::new(among) })
    }

    fn marginals(&self, asked: Asked<'_>, runtime: &Runtime) -> Result<Vec<Moments>> {
        let mut moments = Vec::with_capacity(asked.queries.len());
        for batch in asked.queries.chunks(2048).map(points) {
            let prediction = asked.term.map_or_else(
                || self.exact.predict(&batch),
                |term| self.exact.predict_term(term, &batch),
            )?;
            let pairs = prediction.mean.into_iter().zip(prediction.variance);
            moments.extend(pairs.map(|(mean, variance)| Moments { mean, variance }));
            runtime
                .report(Progress::Predicting { done: moments.len(), total: asked.queries.len() })?;
        }
        Ok(moments)
    }

    fn means(&self, term: Option<usize>, queries: &[Query<'_>], _: &Runtime) -> Result<Vec<f64>> {
        Ok(match term {
            Some(term) => self.exact.predict_term(term, &points(queries))?.mean,
            None => self.exact.mean(&points(queries))?,
        })
    }

    fn smooth(
        &self,
        block: &[f64],
        count: usize,
        queries: &[Query<'_>],
        _: &Runtime,
    ) -> Result<Vec<f64>> {
        Ok(self.exact.smooth(block, count, &points(queries))?)
    }

    fn covariance(&self, queries: &[Query<'_>], _: &Runtime) -> Result<Vec<f64>> {
        Ok(self.exact.covariance(&points(queries))?)
    }

    fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        let of_sum = |sum: &Sum<'_>| {
            runtime.report(Progress::Solving)?;
            Ok(self.exact.variance_of_sum(&points(&sum.queries), &sum.weights)?)
        };
        in_parallel(sums.iter(), of_sum).collect()
    }
}

pub(super) fn points(queries: &[Query<'_>]) -> Points {
    Points {
        outputs: queries.iter().map(|query| query.output).collect(),
        inputs: queries.iter().flat_map(|query| query.point).copied().collect(),
    }
}
