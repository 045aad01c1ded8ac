use faer::prelude::*;

use super::Model;
use super::predict::Batch;
use crate::covariance::Query;
use crate::dense::root;
use crate::layout::Layout;
use crate::posterior::Joint;
use crate::random::Stream;
use crate::{Error, PredictOptions, Runtime};

/// The most numbers that one call may draw.
const MOST_DRAWN: usize = 1 << 28;
/// The covariance of up to this many queries is quickly factored.
const FEW: usize = 3000;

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
    ) -> Result<Vec<Vec<f64>>, Error> {
        let Batch { queries, requests } = self.of_outputs(requests)?;
        if queries.len().saturating_mul(count) > MOST_DRAWN {
            return Err(Error::Options(format!(
                "{count} draws of {} values are more than the limit of {MOST_DRAWN} numbers",
                queries.len()
            )));
        } else if queries.is_empty() {
            return Ok(vec![Vec::new(); requests.len()]);
        }
        let draws = options.runtime.install(|| {
            let (means, mut draws) = (
                self.posterior(&options.runtime)?.means(&queries)?,
                self.deviations(&queries, count, options)?,
            );
            draws.iter_mut().zip(means.iter().cycle()).for_each(|(draw, mean)| *draw += mean);
            Ok(draws)
        })?;
        let decoded = requests.into_iter().map(|(channels, places)| {
            let (decoder, draws) = (self.decoder(&channels), draws.chunks(queries.len()));
            draws
                .flat_map(|draw| draw[places.clone()].chunks(channels.len()))
                .map(|values| decoder.value(values))
                .collect()
        });
        Ok(decoded.collect())
    }

    fn deviations(
        &self,
        queries: &[Query<'_>],
        count: usize,
        options: &PredictOptions,
    ) -> Result<Vec<f64>, Error> {
        let seeds: Vec<u64> =
            std::iter::repeat_with(Stream::Noise.seeds(options.seed)).take(count).collect();
        let is_few = queries.len()
            <= match self.layout {
                Layout::Exact => FEW,
                Layout::Spectral(_) => FEW.min(count),
                _ => FEW.min(2 * count),
            };
        if !is_few
            && let Some(spectral) = self.spectral(&options.runtime)?
            && let Some(mut draws) = spectral.deviations(
                queries,
                count,
                seeds.first().copied().unwrap_or(0),
                &options.runtime,
            )?
        {
            let sds: Vec<f64> = self.added(options).iter().map(|noise| noise.sqrt()).collect();
            for (draw, &seed) in draws.chunks_mut(queries.len()).zip(&seeds) {
                let mut normal = Stream::Draws.normals(seed);
                draw.iter_mut()
                    .zip(queries)
                    .for_each(|(value, query)| *value += sds[query.output] * normal());
            }
            return Ok(draws);
        }
        if !is_few && let Some(joint) = self.joint(queries, !options.latent, &options.runtime)? {
            return joint.deviations(&seeds, &options.runtime);
        }
        let (size, covariance) = (queries.len(), self.standard_covariance(queries, options)?);
        let white: Vec<f64> = seeds
            .iter()
            .flat_map(|&seed| std::iter::repeat_with(Stream::Draws.normals(seed)).take(size))
            .collect();
        let draws = root(MatRef::from_column_major_slice(&covariance, size, size))?
            * MatRef::from_column_major_slice(&white, size, count);
        Ok(draws.col_iter().flat_map(|draw| draw.iter().copied()).collect())
    }

    /// The data and these queries on one layout, if that is as accurate as the model's own.
    pub(super) fn joint(
        &self,
        queries: &[Query<'_>],
        noisy: bool,
        runtime: &Runtime,
    ) -> Result<Option<Joint>, Error> {
        let is_bank = matches!(self.layout, Layout::Spectral(_));
        if is_bank || self.standardised.observations() == 0 || !self.data.has_rows() {
            return Ok(None);
        }
        let coarsest =
            (1.5 * self.layout.worst_coarseness(&self.standardised, &self.standard)).max(1.0);
        Joint::new(&self.standardised, &self.standard, queries, noisy, coarsest, runtime)
    }
}
