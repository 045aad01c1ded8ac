use std::ops::Range;

use super::Model;
use super::predict::Batch;
use crate::covariance::Query;
use crate::law::Belief;
use crate::random::Stream;
use crate::solver::Moments;
use crate::{Error, PredictOptions, Result, memory};

/// The most numbers that one call may draw.
const MOST_DRAWN: usize = 1 << 28;

/// Refuses more draws of so many values than can be held.
pub(super) fn check_size(count: usize, values: usize) -> Result<()> {
    if values.saturating_mul(count) > MOST_DRAWN {
        return Err(Error::Options(format!(
            "{count} draws of {values} values are more than the limit of {MOST_DRAWN} numbers"
        )));
    }
    // They are held both as channels and as outputs.
    memory::require(2.0 * (values * count) as f64, || format!("{count} draws of {values} values"))
}

impl Model {
    /// Draws `count` times from the joint posterior of several outputs, each at its own points.
    /// For each request it returns the first draw at all its points, then the second, and so on.
    ///
    /// The draws are of new observations, unless the options say latent. The cost is linear in the
    /// points: about two solves a draw, or one a point if that is less.
    ///
    /// ```
    /// # use llgp::{Dataset, FitOptions, PredictOptions};
    /// # let data = Dataset::builder().output("level", &[0.0, 1.0, 2.0], &[3.1, 3.4, 3.0]).build()?;
    /// # let model = llgp::fit(&data, &FitOptions::default())?;
    /// let draws = model.sample(&[("level", &[3.0, 4.0])], 1000, &PredictOptions::default())?;
    /// let floods = draws[0].chunks(2).filter(|days| days.iter().any(|&level| level > 3.5)).count();
    /// assert!(floods < 500);
    /// # Ok::<(), llgp::Error>(())
    /// ```
    pub fn sample(
        &self,
        requests: &[(&str, &[f64])],
        count: usize,
        options: &PredictOptions,
    ) -> Result<Vec<Vec<f64>>> {
        let Batch { queries, requests } = self.of_outputs(requests)?;
        check_size(count, queries.len())?;
        if queries.is_empty() || count == 0 {
            return Ok(vec![Vec::new(); requests.len()]);
        }
        options.runtime.install(|| {
            let is_warped = |channel: usize| !self.encoding.channels[channel].treatment.is_plain;
            let (laws, moments) =
                (self.laws(options)?, self.joint_moments(&queries, is_warped, options)?);
            let deviations = self.deviations(&queries, count, options)?;
            let mut counts = Stream::Counts.counts(options.seed);
            let decoded = |(channels, places): (Range<usize>, Range<usize>)| -> Vec<f64> {
                let (queries, moments, width) =
                    (&queries[places.clone()], &moments[places.clone()], channels.len());
                let draws =
                    deviations.chunks(deviations.len() / count).map(|draw| &draw[places.clone()]);
                if !is_warped(channels.start) {
                    let decoder = self.decoder(channels);
                    let value = |(by, moments): (&[f64], &[Moments])| {
                        decoder.value(&[0, width - 1].map(|at| by[at] + moments[at].mean))
                    };
                    return draws
                        .flat_map(|draw| draw.chunks(width).zip(moments.chunks(width)).map(value))
                        .collect();
                }
                let law = |(&query, &moments): (&Query<'_>, &Moments)| {
                    (laws.belief(&[query], &[moments]), laws.sd(query, moments))
                };
                let laws: Vec<_> = queries.iter().zip(moments).map(law).collect();
                let value = |(by, (belief, sd)): (&f64, &(Belief, f64))| {
                    belief.draw(by / sd.max(f64::MIN_POSITIVE), &mut counts)
                };
                draws.flat_map(|draw| draw.iter().zip(&laws)).map(value).collect()
            };
            Ok(requests.into_iter().map(decoded).collect())
        })
    }
}
