use std::ops::Range;

use llgp_statespace::Moments;
use rayon::prelude::*;

use super::geometry::range;
use super::moments::{moments, with_errors, with_factors};
use super::part::Part;
use super::standard::{Observed, Standardised};
use super::{Arrangement, Drift, Treatment, Twin};
use crate::law::{Factor, Warp};
use crate::{Dataset, Error, Limit, Output, Result, Scale};

/// How the outputs become the *channels* that the process models: each is transformed to its scale,
/// which for an angle makes two, loses its drift, and is standardised.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Encoding {
    pub channels: Vec<Channel>,
    pub arrangement: Arrangement,
    pub drift: Option<Drift>,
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
    /// These three are its output's.
    pub treatment: Treatment,
    pub warp: Warp,
    pub range: (f64, f64),
}

/// A row that is censored or counted, so that the solvers see a site in its place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inexact {
    /// Its place among the standardised rows.
    pub row: usize,
    pub factor: Factor,
    /// The variance of its known error, which is within its site's.
    pub known: f64,
}

impl Encoding {
    /// With each output as it was declared.
    pub fn new(data: &Dataset) -> Result<Self> {
        Self::with(data, &Vec::from_iter(data.outputs().iter().map(Treatment::declared)))
    }

    pub fn with(data: &Dataset, treatments: &[Treatment]) -> Result<Self> {
        let mut channels = Vec::new();
        for (at, (output, &treatment)) in data.outputs().iter().zip(treatments).enumerate() {
            let (found, range @ (lowest, highest)) = data.tally(at);
            if found < 2 {
                return Err(Error::TooFewObservations { output: output.name.clone(), found });
            }
            for &(part, ending) in Part::all(treatment.scale) {
                let (name, warp) =
                    (format!("{}{ending}", output.name), treatment.warp(output, range));
                let raw = Channel {
                    name,
                    output: at,
                    part,
                    mean: 0.0,
                    scale: 1.0,
                    treatment,
                    warp,
                    range,
                };
                let (mean, scale) = match &data.reduced {
                    Some(_) if lowest == highest => (part.at(lowest, 0.0).0, 0.0),
                    Some(reduced) => reduced.moments(channels.len()),
                    None => raw.moments(output),
                };
                channels.push(Channel { mean, scale, ..raw });
            }
        }
        let mut encoding = Self { channels, arrangement: data.arrangement(), drift: None };
        encoding.tie_twins();
        Ok(encoding)
    }

    /// The same with this one's arrangement and regressors.
    pub fn like(&self, data: &Dataset, treatments: &[Treatment]) -> Result<Self> {
        Self { arrangement: self.arrangement, ..Self::with(data, treatments)? }
            .drifting(data, self.drift.clone())
    }

    /// From one without a drift, one with these regressors at their least squares. What they leave
    /// of each channel has an sd of one.
    pub fn drifting(mut self, data: &Dataset, drift: Option<Drift>) -> Result<Self> {
        /// The least share of its sd that a channel keeps, and the fewest rows beyond its coefficients.
        const LEAST: f64 = 1e-6;
        const SPARE: usize = 2;
        let Some(mut drift) = drift else { return Ok(self) };
        let (whole, mut designs) = (self.apply(data), Vec::new());
        for (at, channel) in self.channels.iter_mut().enumerate() {
            let (places, values) = (channel.places(data), whole.values(at));
            let (design, left) = drift.least_squares(at, &places, values, channel.scale);
            if (1..design.used.len() + SPARE).contains(&values.len()) {
                return Err(Error::Options(format!(
                    "`{}` has {} observations, which are too few for the {} coefficients of its trend and covariates",
                    channel.name,
                    values.len(),
                    design.used.len()
                )));
            }
            channel.scale *= left.max(LEAST);
            designs.push(design);
        }
        (drift.root, drift.designs) = (Vec::new(), designs);
        Ok(Self { drift: Some(drift), ..self })
    }

    /// A channel's drift at a point that has its covariates, in its sds.
    pub fn offset(&self, channel: usize, place: &[f64]) -> f64 {
        let (drift, scale) = (self.drift.as_ref(), self.channels[channel].scale);
        drift.filter(|_| scale > 0.0).map_or(0.0, |drift| drift.at(channel, place) / scale)
    }

    /// That of each standardised row; empty if there is no drift.
    pub fn offsets(&self, data: &Dataset) -> Vec<f64> {
        let channels = self.channels.iter().enumerate().filter(|_| self.drift.is_some());
        let of_channel = |(at, channel): (usize, &Channel)| -> Vec<f64> {
            channel
                .places(data)
                .par_iter()
                .with_min_len(256)
                .map(|place| self.offset(at, place))
                .collect()
        };
        channels.flat_map(of_channel).collect()
    }

    /// The same channels for other values, which may take their ranges further. A treatment may
    /// differ, but not in its scale.
    pub fn for_other(&self, data: &Dataset, treatments: &[Treatment]) -> Self {
        let channel = |own: &Channel| {
            let (treatment, (count, (low, high))) =
                (treatments[own.output], data.tally(own.output));
            let range =
                if count > 0 { (own.range.0.min(low), own.range.1.max(high)) } else { own.range };
            let warp = treatment.warp(&data.outputs()[own.output], range);
            Channel { treatment, warp, range, ..own.clone() }
        };
        Self { channels: self.channels.iter().map(channel).collect(), ..self.clone() }
    }

    /// A twin is standardised as its original is, so that their channels are the same but for sign.
    fn tie_twins(&mut self) {
        for at in 0..self.channels.len() {
            let Some(Twin { of, offset, slope }) = self.channels[at].treatment.twin else {
                continue;
            };
            let Channel { mean, scale, part, .. } = self.channels[self.of_output(of).start];
            (self.channels[at].mean, self.channels[at].scale) = match part {
                Part::Root => (slope.sqrt() * mean, slope.sqrt() * scale),
                Part::Logarithm => (slope.ln() + mean, scale),
                _ => (offset + slope * mean, slope.abs() * scale),
            };
        }
    }

    /// A row that is not exact gets the site that it would have if it were the only one.
    pub fn apply(&self, data: &Dataset) -> Standardised {
        if let Some(reduced) = &data.reduced {
            return reduced
                .standardised(self.channels.iter().map(|channel| (channel.mean, channel.scale)));
        }
        let offsets = self.offsets(data);
        let mut in_turn = offsets.iter();
        let observed = |channel: &Channel| {
            let (output, mut observed) = (&data.outputs()[channel.output], Observed::default());
            for row in channel.rows(output) {
                let (mut value, mut known) = channel.standardised(output, row);
                let offset = in_turn.next().copied().unwrap_or(0.0);
                value -= offset;
                if let Some(factor) = channel.factor(output, row) {
                    let site =
                        factor.less(offset).site(Moments { mean: 0.0, variance: 1.0 + known });
                    (value, known) = (site.value, known + site.variance);
                }
                observed
                    .points
                    .extend(&self.arrangement.place(output.point(row))[..data.inputs().len()]);
                observed.values.push(value);
                observed.known.push(known);
            }
            observed
        };
        let observed = self.channels.iter().map(observed).collect();
        Standardised {
            offsets: offsets.into(),
            ..Standardised::arranged(data.inputs().to_vec(), self.arrangement, observed)
        }
    }

    /// The channel of each standardised row, and its row in that channel's output.
    pub fn rows<'a>(&'a self, data: &'a Dataset) -> impl Iterator<Item = (&'a Channel, usize)> {
        let rows = |of: &'a Channel| of.rows(&data.outputs()[of.output]).map(move |row| (of, row));
        self.channels.iter().flat_map(rows)
    }

    pub fn inexact(&self, data: &Dataset) -> Vec<Inexact> {
        let inexact = |(at, (channel, row)): (usize, (&Channel, usize))| {
            let output = &data.outputs()[channel.output];
            let factor = channel.factor(output, row)?;
            let number = self.of_output(channel.output).start;
            let factor = factor.less(self.offset(number, output.place(row)));
            Some(Inexact { row: at, factor, known: channel.standardised(output, row).1 })
        };
        self.rows(data).enumerate().filter_map(inexact).collect()
    }

    pub fn treatments(&self) -> Vec<Treatment> {
        self.channels.chunk_by(|a, b| a.output == b.output).map(|of| of[0].treatment).collect()
    }

    /// The [unit](Channel::unit) of each channel.
    pub fn units(&self) -> Vec<f64> {
        self.channels.iter().map(Channel::unit).collect()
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

    /// What turns a log-likelihood of the standardised values into one of the channels. The rows
    /// that are not exact have probabilities, which are the same in any units.
    pub fn log_jacobian(&self, data: &Standardised, inexact: &[Inexact]) -> f64 {
        let before = |row: usize| inexact.partition_point(|inexact| inexact.row < row);
        let exact =
            |at| data.represented(at) - (before(data.rows(at).end) - before(data.rows(at).start));
        let varying = self.channels.iter().enumerate().filter(|(_, channel)| channel.scale > 0.0);
        -varying.map(|(at, channel)| exact(at) as f64 * channel.unit().ln()).sum::<f64>()
    }
}

impl Channel {
    /// One sd of it, in the units in which its parameters are reported.
    pub fn unit(&self) -> f64 {
        self.scale * self.treatment.stretch.unwrap_or(1.0)
    }

    /// What a row says on this channel: the side, if it is censored or in a pile; its value or its
    /// limit; and the variance of its known error.
    pub fn reading(&self, output: &Output, row: usize) -> (Option<Limit>, f64, f64) {
        let (value, known) = self.standardised(output, row);
        match (Treatment { censors_piles: true, ..self.treatment }).limit(output, row) {
            Some((side, limit)) => (Some(side), self.standard(limit), known),
            None => (None, value, known),
        }
    }

    /// Where a value of its output lies on it.
    pub fn standard(&self, value: f64) -> f64 {
        (self.part.at(value, 0.0).0 - self.mean) / self.scale
    }

    /// The point and the covariates of each row that the solvers see.
    pub fn places<'a>(&self, data: &'a Dataset) -> Vec<&'a [f64]> {
        let output = &data.outputs()[self.output];
        self.rows(output).map(|row| output.place(row)).collect()
    }

    /// The rows of its output that the solvers see.
    fn rows<'a>(&self, output: &'a Output) -> impl Iterator<Item = usize> + use<'a> {
        output.observed().take(if self.scale > 0.0 { usize::MAX } else { 0 })
    }

    /// A row's value and the variance of its known error.
    fn standardised(&self, output: &Output, row: usize) -> (f64, f64) {
        /// An error of this many sds says nothing, and a larger one could overflow.
        const USELESS: f64 = 1e50;
        let (value, error) = self.part.at(output.values[row], output.error(row));
        ((value - self.mean) / self.scale, (error / self.scale).min(USELESS).powi(2))
    }

    fn factor(&self, output: &Output, row: usize) -> Option<Factor> {
        let (origin, unit) = (self.mean, self.scale);
        if self.treatment.scale == Scale::Counts {
            return Some(Factor::Poisson { count: output.values[row], origin, unit });
        }
        let (side, limit) = self.treatment.limit(output, row)?;
        Some(Factor::Censored(side, self.standard(limit)))
    }

    /// The mean and the sd of a channel that is not yet standardised.
    fn moments(&self, output: &Output) -> (f64, f64) {
        /// The spread of the log of a rate that is assumed, beside what the counts show.
        const OF_RATES: f64 = 0.3;
        if output.observed().all(|row| self.factor(output, row).is_none()) {
            return with_errors(self.part.of(output));
        }
        let (mean, scale) = if self.treatment.scale == Scale::Counts {
            let (mean, sd) =
                moments(&Vec::from_iter(output.observations().map(|count| (count + 0.5).ln())));
            (mean, sd.hypot(OF_RATES))
        } else {
            self.moments_of_limits(output)
        };
        if scale == 0.0 {
            return (mean, scale);
        }
        let (start, mut exact, mut factors) =
            (Self { mean, scale, ..self.clone() }, Vec::new(), Vec::new());
        for row in output.observed() {
            match start.factor(output, row) {
                Some(factor) => factors.push(factor),
                None => exact.push(start.standardised(output, row).0),
            }
        }
        let (shift, stretch) = with_factors(&exact, &factors);
        (mean + scale * shift, scale * stretch)
    }

    /// Those of its limits taken as values. If all are the same, those of that limit and of what is
    /// usually put in its place: half of it, or half as much again.
    fn moments_of_limits(&self, output: &Output) -> (f64, f64) {
        let substitute = |row: usize| {
            let (value, side) = (output.values[row], output.limit(row).map_or(0.0, Limit::sign));
            self.part.at(value - 0.5 * side * value.abs(), 0.0).0
        };
        let values = self.part.of(output).0;
        match moments(&values) {
            (_, 0.0) => moments(&Vec::from_iter(output.observed().map(substitute).chain(values))),
            found => found,
        }
    }
}

impl Dataset {
    /// The number of an output's observations, and the lowest and the highest of them.
    pub(crate) fn tally(&self, output: usize) -> (usize, (f64, f64)) {
        let values = self.outputs()[output].observations();
        self.reduced
            .as_ref()
            .map_or_else(|| (values.clone().count(), range(values)), |of| of.tally(output))
    }
}
