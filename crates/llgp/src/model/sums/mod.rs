pub(super) mod warped;

use self::warped::Addend;
use super::laws::Laws;
use super::predict::Batch;
use super::{Decoder, Model, Prediction};
use crate::calibration::Widening;
use crate::law::{Belief, Kind, Warp};
use crate::parallel::in_parallel;
use crate::solver::{Moments, Sum};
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
    /// If some of its values are not plain and none is taken away, all of them; and whether they are of one output.
    addends: Vec<Addend>,
    are_alike: bool,
}

impl Model {
    /// Predicts each of some weighted sums, at a cost that is linear in their points.
    ///
    /// The sum is of new observations, unless the options say latent. It is the values that are added
    /// up, not their medians or their roots. On a plain log scale, or with a negative weight, the sd is
    /// exact for values that are independent or move as one, and a little wide between. An angle can
    /// only be averaged with itself, which gives the direction of its mean vector.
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
            let needs_variance = |channel: usize| {
                let treatment = self.encoding.channels[channel].treatment;
                !treatment.is_plain || treatment.scale == Scale::Log
            };
            let (laws, moments) =
                (self.laws(options)?, self.joint_moments(&batch.queries, needs_variance, options)?);
            let firsts = sums
                .iter()
                .scan(0, |next, sum| Some(std::mem::replace(next, *next + sum.parts.len())));
            let linearise =
                |(sum, first)| self.linearise(sum, &batch, first, (&laws, &moments), options);
            let linearised: Vec<Result<_>> =
                in_parallel(sums.iter().zip(Vec::from_iter(firsts)), linearise).collect();
            let linearised: Vec<_> = linearised.into_iter().collect::<Result<_>>()?;
            let all: Vec<_> = linearised.iter().flat_map(|sum| sum.sums.clone()).collect();
            let latent = self.variances(&all, runtime)?.into_iter();
            let mut variances = latent.zip(&all).map(|(latent, sum)| latent.max(0.0) + sum.added);
            let with_variances = |Linearised { means, .. }: &Linearised<'_>| {
                Vec::from_iter(
                    means
                        .iter()
                        .zip(&mut variances)
                        .map(|(&mean, variance)| Moments { mean, variance }),
                )
            };
            let moments: Vec<_> = linearised.iter().map(with_variances).collect();

            let total = |(sum, moments): (&Linearised<'_>, Vec<Moments>)| {
                let (mean, sd, belief) = sum.total(&moments);
                (if options.median { belief.median() } else { mean }, (sd, belief))
            };
            let (mean, (sd, beliefs)): (_, (_, Vec<_>)) =
                in_parallel(linearised.iter().zip(moments), total).unzip();
            Ok(Prediction {
                mean,
                sd,
                beliefs: beliefs.into_iter().collect(),
                ..Prediction::default()
            })
        })
    }

    /// The sum's parts are the batch's requests from `first` on.
    fn linearise<'a>(
        &'a self,
        sum: &WeightedSum,
        batch: &Batch<'a>,
        first: usize,
        (laws, moments): (&Laws<'_>, &[Moments]),
        options: &PredictOptions,
    ) -> Result<Linearised<'a>> {
        let (requests, added) =
            (&batch.requests[first..][..sum.parts.len()], self.posterior.added(options.latent));
        let weights = || sum.parts.iter().flat_map(|part| &part.2);
        let are_alike = requests.iter().all(|request| request.0 == requests[0].0);
        let only_adds = weights().all(|&weight| weight >= 0.0);
        let is_average = are_alike && only_adds && (weights().sum::<f64>() - 1.0).abs() < 1e-9;
        let is_warped =
            requests.iter().any(|of| !self.encoding.channels[of.0.start].treatment.is_plain);
        let width = requests.first().map_or(1, |request| request.0.len());
        let mut linear = Linearised {
            average: is_average.then(|| self.decoder(requests[0].0.clone())),
            means: vec![0.0; width],
            sums: vec![Sum::default(); width],
            addends: Vec::new(),
            are_alike,
        };

        for ((name, _, weights), (channels, places)) in sum.parts.iter().zip(requests) {
            let of_output = &self.encoding.channels[channels.start];
            let is_angle = of_output.treatment.scale == Scale::Circular;
            if weights.len() * channels.len() != places.len()
                || !weights.iter().all(|weight| weight.is_finite())
            {
                return Err(Error::Options(format!(
                    "a sum needs one finite weight for each point of `{name}`"
                )));
            } else if is_angle && !is_average {
                return Err(Error::Options(format!(
                    "`{name}` is an angle, so it can only be averaged, with weights that add up to one"
                )));
            }
            for (at, place) in places.clone().enumerate() {
                let (query, moments, weight) =
                    (batch.queries[place], moments[place], weights[at / width]);
                let (mut value, mut slope, sum) = (moments.mean, 1.0, &mut linear.sums[at % width]);
                if !is_angle {
                    let (belief, sd) = (laws.belief(&[query], &[moments]), laws.sd(query, moments));
                    let expansion = belief.expansion();
                    let mut size = expansion.coefficients.into_iter().fold(0.0, f64::hypot);
                    if is_warped && only_adds {
                        let signal = moments.variance / (sd * sd).max(f64::MIN_POSITIVE);
                        linear.addends.extend((weight > 0.0).then_some(Addend {
                            weight,
                            belief,
                            expansion,
                            signal,
                        }));
                        size = expansion.coefficients[0];
                    } else {
                        sum.added += weight * weight * expansion.scatter;
                    }
                    let is_known = belief.kind == Kind::Plain && belief.warp.scale == Scale::Linear
                        || sd == 0.0;
                    (value, slope) =
                        (expansion.mean, if is_known { of_output.scale } else { size / sd });
                }
                linear.means[at % width] += weight * value;
                sum.queries.push(query);
                sum.weights.push(weight * slope);
                sum.added += (weight * slope).powi(2) * added[query.output];
            }
        }
        Ok(linear)
    }
}

impl Linearised<'_> {
    /// The mean, the sd and the law, from the moments of the linear sums. Of plain values the law is
    /// normal, but that an average keeps its output's scale and limits.
    fn total(&self, moments: &[Moments]) -> (f64, f64, Belief) {
        let Moments { mean, variance } = moments[0];
        if !self.addends.is_empty() {
            return warped::total(&self.addends, variance, self.are_alike);
        }
        let belief = match self.average.map(|decoder| (decoder, decoder.0[0].warp)) {
            Some((decoder, Warp { scale: Scale::Circular, .. })) => {
                decoder.belief(moments, Widening::NONE)
            }
            Some((_, warp @ Warp { scale: Scale::Log, .. })) => {
                let of_log = (variance / (mean * mean)).ln_1p();
                Belief::plain(warp, mean.ln() - 0.5 * of_log, of_log.sqrt())
            }
            Some((_, warp)) => Belief::plain(warp, mean, variance.sqrt()),
            None => Belief::plain(Warp::new(Scale::Linear, Warp::UNBOUNDED), mean, variance.sqrt()),
        };
        let expansion = belief.expansion();
        (expansion.mean, expansion.sd(), belief)
    }
}
