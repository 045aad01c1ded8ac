use std::ops::Range;

use super::belief::Belief;
use super::{Decoder, Model, Prediction};
use crate::covariance::Query;
use crate::data::check_points;
use crate::solver::{Asked, Goal, Moments};
use crate::{Error, PredictOptions, Result, Scale};

/// What a caller asked for, as queries of channels: for each request, every channel at each point.
pub(super) struct Batch<'a> {
    pub queries: Vec<Query<'a>>,
    /// Each request's channels, and its place among the queries.
    pub requests: Vec<(Range<usize>, Range<usize>)>,
}

impl Model {
    /// Predicts one output at any points, whose coordinates lie side by side.
    ///
    /// The sd is that of a new observation. On the fast path it is an upper bound, checked for each
    /// point to be within about 1% of the truth. The first call solves for the data; after that the
    /// cost is linear in the number of points, and no answer depends on the other points.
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
        let moments = options.runtime.install(|| self.moments(&queries, options))?;
        let prediction = |(channels, places): (Range<usize>, Range<usize>)| {
            let decoder = self.decoder(&channels);
            Prediction::of(
                moments[places].chunks(channels.len()).map(|moments| decoder.belief(moments)),
            )
        };
        Ok(requests.into_iter().map(prediction).collect())
    }

    /// Predicts the part that one of the [terms](crate::Lmc::terms) has in some
    /// [channels](Self::channels), without noise. A channel is its mean plus these parts.
    pub fn predict_term(
        &self,
        term: usize,
        requests: &[(&str, &[f64])],
        options: &PredictOptions,
    ) -> Result<Vec<Prediction>> {
        if term >= self.lmc.terms().len() {
            let count = self.lmc.terms().len();
            return Err(Error::Options(format!("there is no term {term}; the model has {count}")));
        }
        let Batch { queries, requests } = self.of_channels(requests)?;
        let (posterior, runtime) = (&self.posterior, &options.runtime);
        let asked = Asked { queries: &queries, term: Some(term), added: posterior.lmc.noise() };
        let answer = || posterior.solver(Goal::Diagnostics, runtime)?.marginals(asked, runtime);
        let moments = runtime.install(answer)?;
        let belief = |at: usize| {
            let scale = self.encoding.channels[queries[at].output].scale;
            let Moments { mean, variance } = moments[at];
            let (centre, spread) = (scale * mean, scale * variance.max(0.0).sqrt());
            Belief { scale: Scale::Linear, centre, spread, limits: Decoder::UNBOUNDED }
        };
        Ok(requests.into_iter().map(|(_, places)| Prediction::of(places.map(belief))).collect())
    }

    /// The joint covariance of some [channels](Self::channels), each at its own points, row after
    /// row. It costs one solve a point. Noise adds to the diagonal alone.
    pub fn covariance(
        &self,
        requests: &[(&str, &[f64])],
        options: &PredictOptions,
    ) -> Result<Vec<f64>> {
        let queries = self.of_channels(requests)?.queries;
        let mut matrix =
            options.runtime.install(|| self.posterior.covariance(&queries, options))?;
        let scale = |at: usize| self.encoding.channels[queries[at].output].scale;
        matrix.iter_mut().enumerate().for_each(|(at, entry)| {
            *entry *= scale(at / queries.len()) * scale(at % queries.len())
        });
        Ok(matrix)
    }

    /// The moments of the standardised channels, with any noise.
    pub(super) fn moments(
        &self,
        queries: &[Query<'_>],
        options: &PredictOptions,
    ) -> Result<Vec<Moments>> {
        let (added, runtime) = (self.posterior.added(options.latent), &options.runtime);
        if queries.is_empty() {
            return Ok(Vec::new());
        }
        let asked = Asked { queries, term: None, added: &added };
        let mut moments =
            self.posterior.solver(Goal::Values, runtime)?.marginals(asked, runtime)?;
        moments.iter_mut().zip(queries).for_each(|(moments, query)| {
            moments.variance = moments.variance.max(0.0) + added[query.output]
        });
        Ok(moments)
    }

    /// The decoder of the output that has these channels.
    pub(super) fn decoder(&self, channels: &Range<usize>) -> Decoder<'_> {
        let channels = &self.encoding.channels[channels.clone()];
        Decoder::new(&self.data.outputs()[channels[0].output], channels)
    }

    pub(super) fn of_outputs<'a>(&self, requests: &[(&str, &'a [f64])]) -> Result<Batch<'a>> {
        self.batch(requests, |name| Ok(self.encoding.of_output(self.data.position(name)?)))
    }

    fn of_channels<'a>(&self, requests: &[(&str, &'a [f64])]) -> Result<Batch<'a>> {
        self.batch(requests, |name| {
            self.encoding.position(name).map(|channel| channel..channel + 1)
        })
    }

    fn batch<'a>(
        &self,
        requests: &[(&str, &'a [f64])],
        channels: impl Fn(&str) -> Result<Range<usize>>,
    ) -> Result<Batch<'a>> {
        let (dimensions, mut batch) =
            (self.data.inputs().len(), Batch { queries: Vec::new(), requests: Vec::new() });
        for &(name, points) in requests {
            let (channels, first) = (channels(name)?, batch.queries.len());
            check_points(name, points, points.len().div_ceil(dimensions), dimensions)?;
            let at = |point| channels.clone().map(move |output| Query { output, point });
            batch.queries.extend(points.chunks(dimensions).flat_map(at));
            batch.requests.push((channels, first..batch.queries.len()));
        }
        Ok(batch)
    }
}
