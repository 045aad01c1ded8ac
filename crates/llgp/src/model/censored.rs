use super::{Model, Prediction};
use crate::calibration::Widening;
use crate::covariance::Query;
use crate::law::{Belief, Kind};
use crate::propagation::cavities;
use crate::solver::{Goal, Moments};
use crate::{PredictOptions, Result};

impl Model {
    /// For each output, estimates the values of its [censored](crate::Output::censored) rows, in
    /// their order. Each is what all the other rows predict of it, given that it is within its limit.
    ///
    /// These are the measurements that were made, so they have their noise whatever the options say.
    ///
    /// ```
    /// use llgp::{Dataset, FitOptions, Limit, PredictOptions};
    ///
    /// let (weeks, lead) = ([0.0, 1.0, 2.0, 3.0, 4.0, 5.0], [1.4, 1.1, 0.7, 0.5, 0.6, 1.0]);
    /// let limits = [None, None, None, Some(Limit::Below), None, None];
    /// let data = Dataset::builder().output("lead", &weeks, &lead).limits("lead", &limits).build()?;
    /// let found = llgp::fit(&data, &FitOptions::default())?.predict_censored(&PredictOptions::default())?;
    /// assert!(found[0].mean()[0] < 0.5);
    /// # Ok::<(), llgp::Error>(())
    /// ```
    pub fn predict_censored(&self, options: &PredictOptions) -> Result<Vec<Prediction>> {
        let (outputs, runtime) = (self.data.outputs(), &options.runtime);
        let limits =
            self.encoding.rows(&self.data).enumerate().filter_map(|(at, (channel, row))| {
                let output = &outputs[channel.output];
                Some((at, (output.limit(row)?, output.values()[row])))
            });
        let (places, limits): (Vec<usize>, Vec<_>) = limits.unzip();
        let mut rows = self.encoding.inexact(&self.data);
        rows.retain(|row| places.binary_search(&row.row).is_ok());
        runtime.install(|| {
            let mut beliefs = vec![Vec::new(); outputs.len()];
            if !rows.is_empty() {
                let (laws, solver) =
                    (self.laws(options)?, self.posterior.solver(Goal::Values, runtime)?);
                let found = cavities(solver, &rows, runtime)?.into_iter().zip(&rows);
                for ((cavity, row), &(side, limit)) in found.zip(&limits) {
                    let query = Query::of_row(&self.posterior.data, row.row);
                    let decoder = self.decoder(query.output..query.output + 1);
                    let belief = decoder.belief(&[cavity], laws.widening(query, cavity));
                    let within = Belief { kind: Kind::Within(side, limit), ..belief };
                    beliefs[decoder.0[0].output].push(within);
                }
            }
            let prediction = |(at, mut beliefs): (usize, Vec<Belief>)| {
                // The solvers see no rows of a channel that never varies.
                let decoder = self.decoder(self.encoding.of_output(at));
                let constant = || decoder.belief(&[Moments::default(); 2], Widening::NONE);
                beliefs.resize_with(outputs[at].censored().count(), constant);
                Prediction::of(beliefs, self.gives_medians(at, options))
            };
            Ok(beliefs.into_iter().enumerate().map(prediction).collect())
        })
    }
}
