//! Multiple imputation.

use super::{Filled, FilledOutput};
use crate::model::draws::check_size;
use crate::random::Stream;
use crate::{PredictOptions, Result, Runtime};

impl Filled {
    /// Draws `count` completed tables, each as the [values](FilledOutput::values) of every output.
    /// What was measured is the same in all, and what was filled is drawn from its joint posterior.
    ///
    /// They are for multiple imputation: analyse each, and pool the results by Rubin's rules. The
    /// model's parameters are the same in all. The cost is that of [`Model::sample`](crate::Model::sample).
    ///
    /// ```
    /// # use llgp::{Dataset, FillOptions, FitOptions, Runtime};
    /// let (days, level) = ([0.0, 1.0, 2.0, 3.0], [3.1, 3.4, f64::NAN, 3.0]);
    /// let data = Dataset::builder().output("level", &days, &level).build()?;
    /// let filled = llgp::fit(&data, &FitOptions::default())?.fill(&data, &FillOptions::default())?;
    /// let tables: Vec<_> = filled.draws(20, 0, &Runtime::default())?.collect();
    /// assert!(tables[0][0][1] == tables[1][0][1] && tables[0][0][2] != tables[1][0][2]);
    /// # Ok::<(), llgp::Error>(())
    /// ```
    pub fn draws<'a>(
        &'a self,
        count: usize,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<impl ExactSizeIterator<Item = Vec<Vec<f64>>> + use<'a>> {
        let model = &self.model;
        let queries =
            self.outputs.iter().flat_map(|of| model.queries_of(of.place, of.first, &of.rows));
        let queries = Vec::from_iter(queries);
        check_size(count, queries.len())?;
        let options =
            PredictOptions::default().latent(self.latent).seed(seed).runtime(runtime.clone());
        let deviations = match queries.is_empty() || count == 0 {
            true => Vec::new(),
            false => runtime.install(|| model.deviations(&queries, count, &options))?,
        };

        let (added, size) = (model.posterior.added(self.latent), queries.len());
        let (mut normal, mut counts) =
            (Stream::Measurement.normals(seed), Stream::Counts.counts(seed));
        Ok((0..count).map(move |draw| {
            let mut deviations = &deviations[draw * size..][..size];
            let complete = |output: &FilledOutput| {
                let (channels, own) =
                    (model.encoding.of_output(output.place), output.normals.len());
                let own = deviations.split_off(..own).unwrap_or_default();
                if channels.len() > 1 {
                    let decoder = model.decoder(channels);
                    let places = Vec::from_iter(
                        own.iter().zip(&output.normals).map(|(by, of)| of.mean + by),
                    );
                    return output
                        .completed(&Vec::from_iter(places.chunks(2).map(|at| decoder.value(at))));
                }
                let cells = own.iter().zip(&output.normals).zip(output.prediction.beliefs.iter());
                let values = cells.map(|((by, of), belief)| {
                    // A deviation has a new observation's noise, of which a censored row needs more.
                    let lacking = (of.noise - of.gain * of.gain * added[channels.start]).max(0.0);
                    let by =
                        of.gain * by + if lacking > 0.0 { lacking.sqrt() * normal() } else { 0.0 };
                    belief.draw(by / of.sd.max(f64::MIN_POSITIVE), &mut counts)
                });
                output.completed(&Vec::from_iter(values))
            };
            self.outputs.iter().map(complete).collect()
        }))
    }
}
