use super::{Marginals, Moments};
use crate::covariance::Query;
use crate::markov::Smoothed;
use crate::{Error, Runtime};

impl Marginals for Smoothed {
    fn predict(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        _: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>, Error> {
        self.moments(term, queries, runtime)
    }

    fn weights_and_precisions(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        Some((self.weights.clone(), self.precisions.clone()))
    }

    fn precision_among(&self, rows: &[usize]) -> Vec<f64> {
        Smoothed::precision_among(self, rows)
    }
}
