use std::ops::Range;

use super::belief::Belief;
use super::{Decoder, Model, Prediction};
use crate::covariance::Query;
use crate::data::check_points;
use crate::layout::Layout;
use crate::posterior::{Direct, Marginals, Moments, PaperPosterior, Posterior, cached};
use crate::{Error, PredictOptions, Runtime, Scale};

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
    ) -> Result<Vec<Prediction>, Error> {
        if term >= self.lmc.terms().len() {
            return Err(Error::Options(format!(
                "there is no term {term}; the model has {}",
                self.lmc.terms().len()
            )));
        }
        let (Batch { queries, requests }, runtime) =
            (self.of_channels(requests)?, &options.runtime);
        let moments = runtime.install(|| {
            self.marginals(runtime)?.predict(Some(term), &queries, self.standard.noise(), runtime)
        })?;
        let belief = |at: usize| {
            let (scale, Moments { mean, variance }) =
                (self.encoding.channels[queries[at].output].scale, moments[at]);
            Belief {
                scale: Scale::Linear,
                centre: scale * mean,
                spread: scale * variance.max(0.0).sqrt(),
                limits: Decoder::UNBOUNDED,
            }
        };
        Ok(requests.into_iter().map(|(_, places)| Prediction::of(places.map(belief))).collect())
    }

    /// The joint covariance of some [channels](Self::channels), each at its own points, row after
    /// row. It costs one solve a point. Noise adds to the diagonal alone.
    pub fn covariance(
        &self,
        requests: &[(&str, &[f64])],
        options: &PredictOptions,
    ) -> Result<Vec<f64>, Error> {
        let queries = self.of_channels(requests)?.queries;
        let mut matrix = options.runtime.install(|| self.standard_covariance(&queries, options))?;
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
    ) -> Result<Vec<Moments>, Error> {
        let (added, runtime) = (self.added(options), &options.runtime);
        let mut moments = match &self.layout {
            _ if queries.is_empty() => Vec::new(),
            Layout::Paper(_, settings) => {
                let support =
                    || self.layout.papers_support(&self.standardised, &self.standard, true);
                cached(&self.papers_posterior, || {
                    PaperPosterior::new(&support()?, &self.standard, settings, runtime)
                })?
                .predict(queries, runtime)?
            }
            _ => self.marginals(runtime)?.predict(None, queries, &added, runtime)?,
        };
        moments.iter_mut().zip(queries).for_each(|(moments, query)| {
            moments.variance = moments.variance.max(0.0) + added[query.output]
        });
        Ok(moments)
    }

    pub(super) fn standard_covariance(
        &self,
        queries: &[Query<'_>],
        options: &PredictOptions,
    ) -> Result<Vec<f64>, Error> {
        const MOST: usize = 10_000;
        if queries.len() > MOST {
            return Err(Error::Options(format!(
                "a joint covariance is for at most {MOST} values, not {}",
                queries.len()
            )));
        }
        let (mut matrix, added) = (
            self.posterior(&options.runtime)?.covariance(queries, &options.runtime)?,
            self.added(options),
        );
        matrix
            .iter_mut()
            .step_by(queries.len() + 1)
            .zip(queries)
            .for_each(|(entry, query)| *entry += added[query.output]);
        Ok(matrix)
    }

    /// The noise that each standardised channel is to have.
    pub(super) fn added(&self, options: &PredictOptions) -> Vec<f64> {
        self.standard
            .noise()
            .iter()
            .map(|&noise| if options.latent { 0.0 } else { noise })
            .collect()
    }

    pub(super) fn direct(&self, runtime: &Runtime) -> Result<Option<&dyn Direct>, Error> {
        if let Some(spectral) = self.spectral(runtime)? {
            return Ok(Some(spectral));
        }
        let build = || self.layout.direct(&self.standardised, &self.standard, runtime);
        Ok(cached(&self.direct, build)?.as_deref())
    }

    fn marginals(&self, runtime: &Runtime) -> Result<&dyn Marginals, Error> {
        Ok(match self.direct(runtime)? {
            Some(direct) => direct,
            None => self.posterior(runtime)?,
        })
    }

    pub(super) fn posterior(&self, runtime: &Runtime) -> Result<&dyn Posterior, Error> {
        if let Some(spectral) = self.spectral(runtime)? {
            return Ok(spectral);
        }
        let build = || {
            self.layout.posterior(&self.standardised, &self.standard, self.learned.seed, runtime)
        };
        Ok(&**cached(&self.posterior, build)?)
    }

    /// The decoder of the output that has these channels.
    pub(super) fn decoder(&self, channels: &Range<usize>) -> Decoder<'_> {
        let channels = &self.encoding.channels[channels.clone()];
        Decoder::new(&self.data.outputs()[channels[0].output], channels)
    }

    pub(super) fn of_outputs<'a>(
        &self,
        requests: &[(&str, &'a [f64])],
    ) -> Result<Batch<'a>, Error> {
        self.batch(requests, |name| Ok(self.encoding.of_output(self.data.position(name)?)))
    }

    fn of_channels<'a>(&self, requests: &[(&str, &'a [f64])]) -> Result<Batch<'a>, Error> {
        self.batch(requests, |name| {
            self.encoding.position(name).map(|channel| channel..channel + 1)
        })
    }

    fn batch<'a>(
        &self,
        requests: &[(&str, &'a [f64])],
        channels: impl Fn(&str) -> Result<Range<usize>, Error>,
    ) -> Result<Batch<'a>, Error> {
        let (dimensions, mut batch) =
            (self.data.inputs().len(), Batch { queries: Vec::new(), requests: Vec::new() });
        for &(name, points) in requests {
            let (channels, first) = (channels(name)?, batch.queries.len());
            check_points(name, points, points.len().div_ceil(dimensions), dimensions)?;
            batch.queries.extend(
                points
                    .chunks(dimensions)
                    .flat_map(|point| channels.clone().map(move |output| Query { output, point })),
            );
            batch.requests.push((channels, first..batch.queries.len()));
        }
        Ok(batch)
    }
}
