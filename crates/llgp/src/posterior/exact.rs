use llgp_exact::{Exact, Points};
use rayon::prelude::*;

use super::{Inverse, Marginals, Moments, Posterior, Sum};
use crate::covariance::Query;
use crate::{Error, Progress, Runtime};

fn points(queries: &[Query<'_>]) -> Points {
    Points {
        outputs: queries.iter().map(|query| query.output).collect(),
        inputs: queries.iter().flat_map(|query| query.point).copied().collect(),
    }
}

impl Marginals for Exact {
    fn predict(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        _: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>, Error> {
        let mut moments = Vec::with_capacity(queries.len());
        for batch in queries.chunks(1024).map(points) {
            let prediction = term.map_or_else(
                || Exact::predict(self, &batch),
                |term| self.predict_term(term, &batch),
            )?;
            let pairs = prediction.mean.into_iter().zip(prediction.variance);
            moments.extend(pairs.map(|(mean, variance)| Moments { mean, variance }));
            runtime.report(Progress::Predicting { done: moments.len(), total: queries.len() })?;
        }
        Ok(moments)
    }
}

impl Inverse for Exact {
    fn weights_and_precisions(&self) -> (Vec<f64>, Vec<f64>) {
        (self.weights().to_vec(), self.precisions())
    }

    fn precision_among(&self, rows: &[usize]) -> Vec<f64> {
        Exact::precision_among(self, rows)
    }
}

impl Posterior for Exact {
    fn means(&self, queries: &[Query<'_>]) -> Result<Vec<f64>, Error> {
        Ok(self.mean(&points(queries))?)
    }

    fn covariance(&self, queries: &[Query<'_>], _: &Runtime) -> Result<Vec<f64>, Error> {
        Ok(Exact::covariance(self, &points(queries))?)
    }

    fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>, Error> {
        let of_sum = |sum: &Sum<'_>| {
            runtime.report(Progress::Solving)?;
            Ok(self.variance_of_sum(&points(&sum.queries), &sum.weights)?)
        };
        sums.par_iter().map(of_sum).collect()
    }
}
