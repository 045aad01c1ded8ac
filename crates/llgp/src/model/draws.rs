use super::Model;
use super::predict::Batch;
use crate::solver::Goal;
use crate::{Error, PredictOptions, Result, memory};

/// The most numbers that one call may draw.
const MOST_DRAWN: usize = 1 << 28;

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
        if queries.len().saturating_mul(count) > MOST_DRAWN {
            return Err(Error::Options(format!(
                "{count} draws of {} values are more than the limit of {MOST_DRAWN} numbers",
                queries.len()
            )));
        } else if queries.is_empty() {
            return Ok(vec![Vec::new(); requests.len()]);
        }
        // They are held both as channels and as outputs.
        let numbers = 2.0 * (queries.len() * count) as f64;
        memory::require(numbers, || format!("{count} draws of {} values", queries.len()))?;
        let draws = options.runtime.install(|| {
            let (means, mut draws) = (
                self.posterior
                    .solver(Goal::Joint, &options.runtime)?
                    .means(&queries, &options.runtime)?,
                self.posterior.deviations(&queries, count, options)?,
            );
            draws.iter_mut().zip(means.iter().cycle()).for_each(|(draw, mean)| *draw += mean);
            Ok(draws)
        })?;
        let decoded = requests.into_iter().map(|(channels, places)| {
            let (decoder, draws) = (self.decoder(&channels), draws.chunks(queries.len()));
            let values = draws.flat_map(|draw| draw[places.clone()].chunks(channels.len()));
            values.map(|values| decoder.value(values)).collect()
        });
        Ok(decoded.collect())
    }
}
