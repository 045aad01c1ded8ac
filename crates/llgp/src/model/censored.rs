use super::laws::Normal;
use super::{Model, Prediction};
use crate::calibration::Widening;
use crate::covariance::Query;
use crate::law::{Belief, Kind};
use crate::posterior::Posterior;
use crate::propagation::{cavities, site};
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
        let prediction = |(at, found): (usize, Vec<(Belief, Normal)>)| {
            let beliefs = found.into_iter().map(|(belief, _)| belief).collect();
            Prediction::of(beliefs, self.gives_medians(at, options))
        };
        let all = || Ok(self.censored(options)?.into_iter().enumerate().map(prediction).collect());
        options.runtime.install(all)
    }

    /// The law of each output's censored rows, and the normal behind each.
    ///
    /// A measurement is y = f + ε, with noise of variance σ², and its site ỹ has the variance s.
    /// Given f it has the mean k·f + (1 − k)·ỹ and the variance k·σ², where k = s/(σ² + s).
    pub(super) fn censored(&self, options: &PredictOptions) -> Result<Vec<Vec<(Belief, Normal)>>> {
        let (outputs, runtime) = (self.data.outputs(), &options.runtime);
        let limits =
            self.encoding.rows(&self.data).enumerate().filter_map(|(at, (channel, row))| {
                let output = &outputs[channel.output];
                Some((at, (output.limit(row)?, output.values()[row])))
            });
        let (places, limits): (Vec<usize>, Vec<_>) = limits.unzip();
        let mut found = vec![Vec::new(); outputs.len()];
        if !places.is_empty() {
            let mut rows = self.encoding.inexact(&self.data);
            rows.retain(|row| places.binary_search(&row.row).is_ok());
            let (laws, solver) =
                (self.laws(options)?, self.posterior.solver(Goal::Values, runtime)?);
            let (Posterior { data, lmc, .. }, cavities) =
                (&self.posterior, cavities(solver, &rows, runtime)?);
            for ((cavity, row), &(side, limit)) in cavities.into_iter().zip(&rows).zip(&limits) {
                let (query, site) = (Query::of_row(data, row.row), site(data, row));
                let decoder = self.decoder(query.output..query.output + 1);
                let whole = Moments { mean: cavity.mean + data.offset(row.row), ..cavity };
                let belief = decoder.belief(&[whole], laws.widening(query, whole));
                let (noise, given) = (lmc.noise()[query.output] + row.known, site.times(cavity));
                let gain = site.variance / (noise + site.variance);
                found[decoder.0[0].output].push((
                    Belief { kind: Kind::Within(side, limit), ..belief },
                    Normal {
                        mean: given.mean + data.offset(row.row),
                        sd: given.variance.sqrt(),
                        gain,
                        noise: gain * noise,
                    },
                ));
            }
        }
        // The solvers see no rows of a channel that never varies.
        for (at, found) in found.iter_mut().enumerate() {
            let decoder = self.decoder(self.encoding.of_output(at));
            let constant = decoder.belief(&[Moments::default(); 2], Widening::NONE);
            found.resize(outputs[at].censored().count(), (constant, Normal::default()));
        }
        Ok(found)
    }
}
