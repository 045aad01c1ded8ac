use std::f64::consts::SQRT_2;

use super::Model;
use crate::covariance::Query;
use crate::dataset::check_points;
use crate::posterior::{Moments, Posterior};
use crate::{Error, PredictOptions, Runtime};

/// The posterior of one output at some points, in the order asked.
#[derive(Clone, Debug, PartialEq)]
pub struct Prediction {
    mean: Vec<f64>,
    sd: Vec<f64>,
}

impl Prediction {
    /// The mean at each point.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The standard deviation at each point.
    pub fn sd(&self) -> &[f64] {
        &self.sd
    }

    /// The lower and the upper ends of the central intervals that hold this share of the
    /// probability, which must lie strictly between 0 and 1.
    pub fn interval(&self, level: f64) -> Result<(Vec<f64>, Vec<f64>), Error> {
        if !(level > 0.0 && level < 1.0) {
            return Err(Error::Options(format!(
                "an interval's level is between 0 and 1, not {level}"
            )));
        }
        // Bisects for the z with P(|Z| > z) = 1 − level.
        let (z, _) = (0..64).fold((0.0, 10.0), |(low, high): (f64, f64), _| {
            let middle = low.midpoint(high);
            if libm::erfc(middle / SQRT_2) > 1.0 - level { (middle, high) } else { (low, middle) }
        });
        Ok(self.mean.iter().zip(&self.sd).map(|(mean, sd)| (mean - z * sd, mean + z * sd)).unzip())
    }
}

impl Model {
    /// Predicts one output at any points, whose coordinates lie side by side.
    ///
    /// The sd is that of a new observation. On a grid it is an upper bound, checked for each point
    /// to be within about 1% of the truth. The first call solves for the data; after that the cost
    /// is linear in the number of points, and no answer depends on the other points.
    pub fn predict(&self, output: &str, points: &[f64]) -> Result<Prediction, Error> {
        Ok(self.predict_many(&[(output, points)], &PredictOptions::default())?.remove(0))
    }

    /// As [`predict`](Self::predict), for several outputs, each at its own points. Together they
    /// share much of the work.
    pub fn predict_many(
        &self,
        requests: &[(&str, &[f64])],
        options: &PredictOptions,
    ) -> Result<Vec<Prediction>, Error> {
        let (dimensions, mut queries, mut counts) =
            (self.data.dimensions(), Vec::new(), Vec::new());
        for &(name, points) in requests {
            let (output, count) = (self.data().position(name)?, points.len().div_ceil(dimensions));
            check_points(name, points, count, dimensions)?;
            queries.extend(points.chunks(dimensions).map(|point| Query { output, point }));
            counts.push(count);
        }
        let added: Vec<f64> = self
            .standard
            .noise()
            .iter()
            .map(|&noise| if options.latent { 0.0 } else { noise })
            .collect();
        let runtime = &options.runtime;
        let moments = match queries.len() {
            0 => Vec::new(),
            _ => runtime.install(|| self.posterior(runtime)?.predict(&queries, &added, runtime))?,
        };

        let mut in_units =
            queries.iter().zip(moments).map(|(query, Moments { mean, variance })| {
                let (output, scale) = (query.output, self.data.scale[query.output]);
                (
                    self.data.mean[output] + scale * mean,
                    scale * (variance.max(0.0) + added[output]).sqrt(),
                )
            });
        let prediction = |count| {
            let (mean, sd) = in_units.by_ref().take(count).unzip();
            Prediction { mean, sd }
        };
        Ok(counts.into_iter().map(prediction).collect())
    }

    /// Callers who arrive together each build it, since waiting inside a pool could deadlock.
    fn posterior(&self, runtime: &Runtime) -> Result<&dyn Posterior, Error> {
        if let Some(posterior) = self.posterior.get() {
            return Ok(&**posterior);
        }
        let posterior = self.layout.posterior(&self.data, &self.standard, self.seed, runtime)?;
        Ok(&**self.posterior.get_or_init(|| posterior))
    }
}
