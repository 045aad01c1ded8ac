use std::ops::Range;

use rayon::prelude::*;

use super::{Model, Notice, Prediction};
use crate::covariance::Query;
use crate::data::check_points;
use crate::{Error, PredictOptions, Result, Scale};

/// What a caller asked for, as queries of channels: for each request, every channel at each point.
pub(super) struct Batch<'a> {
    pub queries: Vec<Query<'a>>,
    /// Each request's channels, and its place among the queries.
    pub requests: Vec<(Range<usize>, Range<usize>)>,
}

impl Model {
    /// Predicts one output at any points, whose coordinates lie side by side. If the data have
    /// [covariates](crate::DatasetBuilder::covariates), their values follow the coordinates of each.
    ///
    /// The sd is that of a new observation. On the fast path it is checked for each point to be within about
    /// 1% of the truth, or a few per cent on large data with hardly any noise. The first call solves for the data;
    /// after that the cost is linear in the number of points, and no answer depends on the other points.
    ///
    /// A bank's sds are estimates, within 4% as a root mean square unless it has a
    /// [notice](crate::Notice::Approximate) that says otherwise.
    pub fn predict(&self, output: &str, points: &[f64]) -> Result<Prediction> {
        Ok(self.predict_many(&[(output, points)], &PredictOptions::default())?.remove(0))
    }

    /// As [`predict`](Self::predict), for several outputs, each at its own points. Together they
    /// share much of the work.
    pub fn predict_many(
        &self,
        requests: &[(&str, &[f64])],
        options: &PredictOptions,
    ) -> Result<Vec<Prediction>> {
        let Batch { queries, requests } = self.of_outputs(requests)?;
        options.runtime.install(|| {
            let (laws, moments) = (self.laws(options)?, self.moments(&queries, options)?);
            let prediction = |(channels, places): (Range<usize>, Range<usize>)| {
                let (output, width) =
                    (self.encoding.channels[channels.start].output, channels.len());
                let points = queries[places.clone()]
                    .par_chunks(width)
                    .zip(moments[places].par_chunks(width));
                let beliefs = points
                    .with_min_len(256)
                    .map(|(queries, moments)| laws.belief(queries, moments));
                let prediction =
                    Prediction::of(beliefs.collect(), self.gives_medians(output, options));
                Prediction {
                    notice: Notice::of_prediction(
                        self,
                        output,
                        (prediction.mean(), prediction.sd()),
                    ),
                    ..prediction
                }
            };
            Ok(requests.into_iter().map(prediction).collect())
        })
    }

    pub(super) fn gives_medians(&self, output: usize, options: &PredictOptions) -> bool {
        options.median || self.data.outputs()[output].scale() == Scale::Log
    }

    pub(super) fn of_outputs<'a>(&self, requests: &[(&str, &'a [f64])]) -> Result<Batch<'a>> {
        self.batch(requests, |name| Ok(self.encoding.of_output(self.data.position(name)?)))
    }

    pub(super) fn of_channels<'a>(&self, requests: &[(&str, &'a [f64])]) -> Result<Batch<'a>> {
        self.batch(requests, |name| {
            self.encoding.position(name).map(|channel| channel..channel + 1)
        })
    }

    fn check_places(&self, name: &str, places: &[f64]) -> Result<()> {
        let (inputs, width, count) =
            (self.data.inputs().len(), self.data.width(), places.len().div_ceil(self.data.width()));
        if width == inputs || !places.len().is_multiple_of(width) {
            return check_points(name, places, count, width);
        }
        check_points(
            name,
            &Vec::from_iter(places.chunks(width).flat_map(|of| &of[..inputs]).copied()),
            count,
            inputs,
        )?;
        for (row, place) in places.chunks(width).enumerate() {
            for (covariate, &value) in self.data.covariates().iter().zip(&place[inputs..]) {
                if value.is_nan() && covariate.labels.is_none() {
                    return Err(Error::NoCovariate { name: covariate.name.clone(), row });
                }
                covariate.check(value)?;
            }
        }
        Ok(())
    }

    fn batch<'a>(
        &self,
        requests: &[(&str, &'a [f64])],
        channels: impl Fn(&str) -> Result<Range<usize>>,
    ) -> Result<Batch<'a>> {
        let (dimensions, mut batch) =
            (self.data.width(), Batch { queries: Vec::new(), requests: Vec::new() });
        for &(name, points) in requests {
            let (channels, first) = (channels(name)?, batch.queries.len());
            self.check_places(name, points)?;
            let at = |point| channels.clone().map(move |output| Query { output, point });
            batch.queries.extend(points.chunks(dimensions).flat_map(at));
            batch.requests.push((channels, first..batch.queries.len()));
        }
        Ok(batch)
    }
}
