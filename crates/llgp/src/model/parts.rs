//! Answers that are of the channels: the parts of single terms, and covariances.

use super::predict::Batch;
use super::{Model, Prediction};
use crate::covariance::Query;
use crate::data::Channel;
use crate::law::{Belief, Kind, Warp};
use crate::solver::Moments;
use crate::{Error, PredictOptions, Result, Scale};

impl Model {
    /// Predicts the part that one of the [terms](crate::Lmc::terms) has in some
    /// [channels](Self::channels), without noise. A channel is its mean, plus any trend and the effects of any covariates, plus these parts.
    ///
    /// Where a scale or a floor was chosen, they are of the output itself, and add up to its
    /// prediction: each is stretched as their sum is, and has its share of what the curve adds.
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
        runtime.install(|| {
            let parts = self.term_moments(term, &queries, runtime)?;
            let lines = self.lines(&queries, options)?;
            let belief = |at: usize| {
                let (Moments { mean, variance }, (rest, slope), d) =
                    (parts[at], lines[at], queries[at].output);
                let share = posterior.lmc.terms()[term].covariance(d, d)
                    / posterior.lmc.variance(d).max(f64::MIN_POSITIVE);
                let warp = Warp::new(Scale::Linear, Warp::UNBOUNDED);
                Belief::plain(warp, slope * mean + share * rest, slope * variance.max(0.0).sqrt())
            };
            Ok(requests
                .into_iter()
                .map(|(_, places)| Prediction::of(places.map(belief).collect(), false))
                .collect())
        })
    }

    /// For each query, the intercept and the slope that take the process to its channel, less the mean.
    fn lines(&self, queries: &[Query<'_>], options: &PredictOptions) -> Result<Vec<(f64, f64)>> {
        /// A secant is taken over at least this many sds.
        const SHORTEST: f64 = 1e-3;
        let channel = |query: &Query<'_>| &self.encoding.channels[query.output];
        let is_bent = |query: &Query<'_>| channel(query).treatment.has_floor;
        let bent = Vec::from_iter(queries.iter().copied().filter(is_bent));
        let (mut moments, means) = (self.moments(&bent, options)?.into_iter(), self.mean());
        let laws = (!bent.is_empty()).then(|| self.laws(options)).transpose()?;
        let line = |query: &Query<'_>| {
            let (laws, whole) = laws
                .as_ref()
                .filter(|_| is_bent(query))
                .and_then(|laws| Some((laws, moments.next()?)))?;
            let (decoder, run) = (
                self.decoder(query.output..query.output + 1),
                whole.mean.abs().max(SHORTEST).copysign(whole.mean),
            );
            let slope = (decoder.value(&[run]) - decoder.value(&[0.0])) / run;
            let predicted = laws.belief(&[*query], &[whole]).expansion().mean;
            Some((predicted - means[query.output] - slope * whole.mean, slope))
        };
        let lines = queries.iter().map(line).zip(queries);
        Ok(lines.map(|(line, query)| line.unwrap_or((0.0, channel(query).unit()))).collect())
    }

    /// The joint covariance of some [channels](Self::channels), each at its own points, row after
    /// row. It costs one solve a point. Noise adds to the diagonal alone.
    ///
    /// Where a scale was chosen, it is that of the output itself.
    pub fn covariance(
        &self,
        requests: &[(&str, &[f64])],
        options: &PredictOptions,
    ) -> Result<Vec<f64>> {
        let queries = self.of_channels(requests)?.queries;
        options.runtime.install(|| {
            let (mut matrix, size) = (self.joint_covariance(&queries, options)?, queries.len());
            let sds = Vec::from_iter(
                matrix
                    .iter()
                    .step_by(size + 1)
                    .map(|variance| variance.max(f64::MIN_POSITIVE).sqrt()),
            );
            let is_warped = |channel: usize| !self.encoding.channels[channel].treatment.is_plain;
            let (moments, laws) =
                (self.joint_moments(&queries, is_warped, options)?, self.laws(options)?);
            // Mehler's formula, with each power of the correlation's divisors in its coefficients.
            let coefficients = |at: usize| {
                let Channel { output, scale, .. } = self.encoding.channels[queries[at].output];
                if !is_warped(queries[at].output) {
                    return [scale, 0.0, 0.0];
                }
                let mut belief = laws.belief(&queries[at..=at], &moments[at..=at]);
                if self.data.outputs()[output].scale() != Scale::Linear {
                    let warp = Warp::new(Scale::Linear, Warp::UNBOUNDED);
                    belief = Belief { warp, offset: 0.0, kind: Kind::Warped, ..belief };
                }
                let [first, second, rest] = belief.expansion().coefficients;
                [first / sds[at], second, rest]
            };
            let coefficients: Vec<_> = (0..size).map(coefficients).collect();
            for (at, entry) in matrix.iter_mut().enumerate() {
                let (i, j) = (at / size, at % size);
                let ([a, b], rho) = (
                    [coefficients[i], coefficients[j]],
                    (*entry / sds[i] / sds[j]).clamp(-1.0, 1.0),
                );
                *entry = *entry * (a[0] * b[0]) + rho * rho * (a[1] * b[1] + rho * a[2] * b[2]);
            }
            Ok(matrix)
        })
    }
}
