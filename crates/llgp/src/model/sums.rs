use super::belief::Belief;
use super::predict::Batch;
use super::{Decoder, Model, Prediction};
use crate::covariance::Query;
use crate::solver::{Goal, Moments, Sum};
use crate::{Error, PredictOptions, Result, Scale};

/// A weighted sum of outputs at points, such as a daily mean or the difference of two sensors.
///
/// ```
/// use llgp::WeightedSum;
///
/// let hours: Vec<f64> = (0..24).map(f64::from).collect();
/// let daily_mean = WeightedSum::default().plus("inside", &hours, &[1.0 / 24.0; 24]);
/// let lead = WeightedSum::default().plus("inside", &[12.0], &[1.0]).plus("outside", &[12.0], &[-1.0]);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct WeightedSum {
    parts: Vec<(String, Vec<f64>, Vec<f64>)>,
}

impl WeightedSum {
    /// Adds an output at some points, with a weight for each.
    pub fn plus(mut self, output: impl Into<String>, points: &[f64], weights: &[f64]) -> Self {
        self.parts.push((output.into(), points.to_vec(), weights.to_vec()));
        self
    }
}

/// A sum's mean, and the sums of standardised channels whose variances give its own.
struct Linearised<'a> {
    /// The output's decoder, if the sum is an average of one output.
    average: Option<Decoder<'a>>,
    /// One of each, or for an angle one for each channel.
    means: Vec<f64>,
    sums: Vec<Sum<'a>>,
}

impl Model {
    /// Predicts each of some weighted sums, at a cost that is linear in their points.
    ///
    /// The sum is of new observations, unless the options say latent. On the log scale it is the
    /// values that are added up, not their medians; the sd is then exact for values that are
    /// independent or move as one, and a little wide between. An angle can only be averaged with
    /// itself, which gives the direction of its mean vector.
    pub fn predict_sums(
        &self,
        sums: &[WeightedSum],
        options: &PredictOptions,
    ) -> Result<Prediction> {
        let requests: Vec<_> = sums
            .iter()
            .flat_map(|sum| &sum.parts)
            .map(|(output, points, _)| (&**output, &**points))
            .collect();
        let (batch, runtime) = (self.of_outputs(&requests)?, &options.runtime);
        runtime.install(|| {
            let (moments, mut first) = (self.moments_for_sums(&batch, options)?, 0);
            let linearised = sums.iter().map(|sum| {
                first += sum.parts.len();
                self.linearise(sum, &batch, first - sum.parts.len(), &moments, options)
            });
            let linearised: Vec<_> = linearised.collect::<Result<_, _>>()?;
            let all: Vec<_> = linearised.iter().flat_map(|sum| sum.sums.clone()).collect();
            let latent = self.posterior.variances(&all, runtime)?.into_iter();
            let mut variances = latent.zip(&all).map(|(latent, sum)| latent.max(0.0) + sum.added);

            let mut prediction = Prediction::default();
            for Linearised { average, means, .. } in &linearised {
                let pairs = means.iter().copied().zip(&mut variances);
                let moments =
                    Vec::from_iter(pairs.map(|(mean, variance)| Moments { mean, variance }));
                let belief = belief(*average, &moments);
                prediction.push(belief.expectation(), belief);
            }
            Ok(prediction)
        })
    }

    /// Every query's mean, and its variance only where the expected value depends on that.
    fn moments_for_sums(
        &self,
        batch: &Batch<'_>,
        options: &PredictOptions,
    ) -> Result<Vec<Moments>> {
        let is_log = |output: usize| {
            self.data.outputs()[self.encoding.channels[output].output].scale() == Scale::Log
        };
        let of_logs: Vec<_> =
            batch.queries.iter().copied().filter(|query| is_log(query.output)).collect();
        let (mut of_logs, means) = (
            self.moments(&of_logs, options)?.into_iter(),
            self.posterior
                .solver(Goal::Joint, &options.runtime)?
                .means(&batch.queries, &options.runtime)?,
        );
        let pairs = batch.queries.iter().zip(means);
        let moments = |(query, mean): (&Query<'_>, f64)| match is_log(query.output) {
            true => of_logs.next(),
            false => Some(Moments { mean, variance: 0.0 }),
        };
        Ok(pairs.filter_map(moments).collect())
    }

    /// The sum's parts are the batch's requests from `first` on.
    fn linearise<'a>(
        &'a self,
        sum: &WeightedSum,
        batch: &Batch<'a>,
        first: usize,
        moments: &[Moments],
        options: &PredictOptions,
    ) -> Result<Linearised<'a>> {
        let (requests, added) =
            (&batch.requests[first..][..sum.parts.len()], self.posterior.added(options.latent));
        let weights = || sum.parts.iter().flat_map(|part| &part.2);
        let is_average = requests.iter().all(|request| request.0 == requests[0].0)
            && weights().all(|&weight| weight >= 0.0)
            && (weights().sum::<f64>() - 1.0).abs() < 1e-9;
        let width = requests.first().map_or(1, |request| request.0.len());
        let mut linear = Linearised {
            average: is_average.then(|| self.decoder(&requests[0].0)),
            means: vec![0.0; width],
            sums: vec![Sum::default(); width],
        };

        for ((name, _, weights), (channels, places)) in sum.parts.iter().zip(requests) {
            let decoder = self.decoder(channels);
            if weights.len() * channels.len() != places.len()
                || !weights.iter().all(|weight| weight.is_finite())
            {
                return Err(Error::Options(format!(
                    "a sum needs one finite weight for each point of `{name}`"
                )));
            } else if decoder.scale == Scale::Circular && !is_average {
                return Err(Error::Options(format!(
                    "`{name}` is an angle, so it can only be averaged, with weights that add up to one"
                )));
            }
            for (at, place) in places.clone().enumerate() {
                let (query, channel) = (batch.queries[place], at % width);
                let (value, slope) = match decoder.scale {
                    Scale::Circular => (moments[place].mean, 1.0),
                    _ => {
                        let belief = decoder.belief(&moments[place..]);
                        let stretch =
                            if belief.spread > 0.0 { belief.sd() / belief.spread } else { 1.0 };
                        (belief.expectation(), stretch * decoder.channels[0].scale)
                    }
                };
                let (weight, sum) = (weights[at / width], &mut linear.sums[channel]);
                linear.means[channel] += weight * value;
                sum.queries.push(query);
                sum.weights.push(weight * slope);
                sum.added += (weight * slope).powi(2) * added[query.output];
            }
        }
        Ok(linear)
    }
}

/// A normal belief, but that an average keeps its output's scale and limits.
fn belief(average: Option<Decoder<'_>>, moments: &[Moments]) -> Belief {
    let Moments { mean, variance } = moments[0];
    match average {
        Some(decoder @ Decoder { scale: Scale::Circular, .. }) => decoder.belief(moments),
        Some(Decoder { scale: Scale::Log, limits, .. }) => {
            let of_log = (variance / (mean * mean)).ln_1p();
            let (centre, spread) = (mean.ln() - 0.5 * of_log, of_log.sqrt());
            Belief { scale: Scale::Log, centre, spread, limits }
        }
        _ => Belief {
            scale: Scale::Linear,
            centre: mean,
            spread: variance.sqrt(),
            limits: average.map_or(Decoder::UNBOUNDED, |decoder| decoder.limits),
        },
    }
}
