use std::ops::Range;

use super::geometry::range;
use super::part::Part;
use super::standard::{Observed, Standardised};
use crate::{Dataset, Error, Result, Scale};

/// How the outputs become the *channels* that the process models: each is transformed to its scale,
/// which for an angle makes two, and then standardised.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Encoding {
    pub channels: Vec<Channel>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Channel {
    pub name: String,
    pub output: usize,
    part: Part,
    pub mean: f64,
    /// Zero for a channel that never varies. It has nothing to teach, and its likelihood would grow
    /// without bound, so the solvers see none of its rows.
    pub scale: f64,
    /// Its output's bounds; for an angle, the turn in which that is written.
    pub limits: (f64, f64),
}

impl Encoding {
    pub fn new(data: &Dataset) -> Result<Self> {
        let mut channels = Vec::new();
        for (at, output) in data.outputs().iter().enumerate() {
            let values = || output.observed().map(|row| output.values[row]);
            let (found, (lowest, highest)) = match &data.reduced {
                Some(reduced) => reduced.tally(at),
                None => (values().count(), range(values())),
            };
            if found < 2 {
                return Err(Error::TooFewObservations { output: output.name.clone(), found });
            }
            let limits = match output.scale {
                Scale::Circular if lowest < 0.0 => (-180.0, 180.0),
                Scale::Circular => (0.0, 360.0),
                _ => output.bounds.unwrap_or((f64::NEG_INFINITY, f64::INFINITY)),
            };
            for &(part, ending) in Part::all(output.scale) {
                let (mean, scale) = match &data.reduced {
                    Some(_) if lowest == highest => (part.at(lowest, 0.0).0, 0.0),
                    Some(reduced) => reduced.moments(channels.len()),
                    None => moments(part.of(output)),
                };
                let name = format!("{}{ending}", output.name);
                channels.push(Channel { name, output: at, part, mean, scale, limits });
            }
        }
        Ok(Self { channels })
    }

    pub fn apply(&self, data: &Dataset) -> Standardised {
        /// An error of this many sds says nothing, and a larger one could overflow.
        const USELESS: f64 = 1e50;
        if let Some(reduced) = &data.reduced {
            return reduced
                .standardised(self.channels.iter().map(|channel| (channel.mean, channel.scale)));
        }
        let observed = |channel: &Channel| {
            let output = &data.outputs()[channel.output];
            if channel.scale == 0.0 {
                return Observed::default();
            }
            let (values, errors) = channel.part.of(output);
            Observed {
                points: output.observed().flat_map(|row| output.point(row)).copied().collect(),
                values: values.iter().map(|value| (value - channel.mean) / channel.scale).collect(),
                known: errors
                    .iter()
                    .map(|error| (error / channel.scale).min(USELESS).powi(2))
                    .collect(),
            }
        };
        Standardised::new(data.inputs().to_vec(), self.channels.iter().map(observed).collect())
    }

    pub fn scales(&self) -> Vec<f64> {
        self.channels.iter().map(|channel| channel.scale).collect()
    }

    /// The channels of an output.
    pub fn of_output(&self, output: usize) -> Range<usize> {
        let before = |output| self.channels.partition_point(|channel| channel.output < output);
        before(output)..before(output + 1)
    }

    pub fn position(&self, name: &str) -> Result<usize> {
        let names = || self.channels.iter().map(|channel| channel.name.clone()).collect();
        let position = self.channels.iter().position(|channel| channel.name == name);
        position.ok_or_else(|| Error::UnknownOutput { name: name.into(), known: names() })
    }

    /// What turns a log-likelihood of the standardised values into one of the channels.
    pub fn log_jacobian(&self, data: &Standardised) -> f64 {
        let varying = self.channels.iter().enumerate().filter(|(_, channel)| channel.scale > 0.0);
        -varying.map(|(at, channel)| data.represented(at) as f64 * channel.scale.ln()).sum::<f64>()
    }
}

/// The mean and the standard deviation, in which a value counts for less as its known error passes
/// the spread, and for nothing in the limit.
fn moments((values, mut errors): (Vec<f64>, Vec<f64>)) -> (f64, f64) {
    const ROUNDS: usize = 8;
    if errors.iter().all(|&error| error == 0.0) {
        return weighted_moments(&values, &vec![1.0; values.len()]);
    }
    let weights = |spread: f64, errors: &[f64]| -> Vec<f64> {
        errors.iter().map(|error| (1.0 + (error / spread).powi(2)).powi(-2)).collect()
    };
    let given = errors.clone();
    let median = *errors.select_nth_unstable_by((values.len() - 1) / 2, f64::total_cmp).1;
    let typical = median.max(f64::MIN_POSITIVE);
    let reweigh =
        |(_, sd): (f64, f64)| weighted_moments(&values, &weights(sd.max(typical), &given));
    (0..ROUNDS).fold((0.0, 0.0), |moments, _| reweigh(moments))
}

/// They are taken about a value of full weight, so that a large offset costs no digits.
fn weighted_moments(values: &[f64], weights: &[f64]) -> (f64, f64) {
    let pairs = || values.iter().zip(weights);
    let heaviest = pairs().reduce(|best, next| if next.1 > best.1 { next } else { best });
    let origin = heaviest.map_or(0.0, |heaviest| *heaviest.0);
    let total: f64 = weights.iter().sum();
    let shift = pairs().map(|(value, weight)| weight * (value - origin)).sum::<f64>() / total;
    let deviations = || pairs().map(|(value, weight)| weight.sqrt() * (value - origin - shift));
    let largest = deviations().fold(f64::MIN_POSITIVE, |most, deviation| deviation.abs().max(most));
    let squares: f64 = deviations().map(|deviation| (deviation / largest).powi(2)).sum();
    (origin + shift, largest * (squares / total).sqrt())
}
