//! A model's predictive law at any point, with its calibration.

use std::ops::Range;
use std::sync::Arc;

use super::{Decoder, Model};
use crate::calibration::{Roughness, Usual, Widening};
use crate::covariance::Query;
use crate::fit::Twins;
use crate::law::{Belief, Kind};
use crate::posterior::Posterior;
use crate::runtime::cached;
use crate::solver::{Goal, Inverse, Moments};
use crate::{PredictOptions, Result, Runtime, Scale};

/// What turns the moments of the process into beliefs.
pub(super) struct Laws<'a> {
    model: &'a Model,
    roughness: Option<&'a Roughness>,
    twins: Twins,
    latent: bool,
}

/// The normal that a belief is a function of, in its channel's sds. It strays from its mean by
/// `gain` times as much as the process does, and by some independent noise.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Normal {
    pub mean: f64,
    pub sd: f64,
    pub gain: f64,
    /// A variance.
    pub noise: f64,
}

impl Model {
    pub(super) fn laws(&self, options: &PredictOptions) -> Result<Laws<'_>> {
        let roughness =
            self.needs_roughness().then(|| self.roughness(&options.runtime)).transpose()?;
        Ok(Laws {
            model: self,
            roughness,
            twins: Twins::of(&self.encoding),
            latent: options.latent,
        })
    }

    /// The decoder of the output that has these channels.
    pub(super) fn decoder(&self, channels: Range<usize>) -> Decoder<'_> {
        Decoder(&self.encoding.channels[channels])
    }

    /// Keeps the roughness that a diagnosis shows on its way, so that predictions need not find it again.
    pub(super) fn keep_roughness(&self, inverse: &Inverse<'_>) {
        if self.needs_roughness()
            && self.roughness.get().is_none()
            && Twins::of(&self.encoding).are_none()
        {
            self.roughness.set(self.roughness_of(&self.posterior, inverse)).ok();
        }
    }

    /// What its calibration takes to be usual, if that looks at residuals.
    pub(super) fn usual(&self, runtime: &Runtime) -> Result<Option<Arc<Usual>>> {
        if self.learned.usual.is_some() || !self.needs_roughness() {
            return Ok(self.learned.usual.clone());
        }
        runtime.install(|| Ok(Some(self.roughness(runtime)?.usual.clone())))
    }

    fn needs_roughness(&self) -> bool {
        self.learned.calibration.as_ref().is_some_and(|of| of.regression.is_some())
    }

    /// Twins predict one another, so it is that of the originals alone.
    fn roughness(&self, runtime: &Runtime) -> Result<&Roughness> {
        let find = || {
            let (Posterior { data, lmc, layout, seed, .. }, twins) =
                (&self.posterior, Twins::of(&self.encoding));
            let alone = (!twins.are_none())
                .then(|| Posterior::new(twins.silence(data), lmc.clone(), layout.clone(), *seed));
            let posterior = alone.as_ref().unwrap_or(&self.posterior);
            let inverse = posterior.solver(Goal::Diagnostics, runtime)?.inverse(runtime)?;
            Ok(self.roughness_of(posterior, &inverse))
        };
        Ok(cached(&self.roughness, find)?)
    }

    fn roughness_of(&self, of: &Posterior, inverse: &Inverse<'_>) -> Arc<Roughness> {
        Roughness::new(&of.data, &of.lmc, inverse, self.learned.usual.clone()).into()
    }
}

impl Laws<'_> {
    /// Of one output at one point, from the query and the noiseless moments of each of its channels.
    ///
    /// On a curved scale, noise adds to the mean. A latent value keeps that, so that it is what
    /// observations are on average.
    pub fn belief(&self, queries: &[Query<'_>], moments: &[Moments]) -> Belief {
        let (first, last) = (queries[0].output, queries.len() - 1);
        let (decoder, noisy) = (
            self.model.decoder(first..first + last + 1),
            [0, last].map(|at| self.noisy(queries[at], moments[at])),
        );
        let inputs = self.model.data.inputs().len();
        let point = self.model.encoding.arrangement.place(&queries[0].point[..inputs]);
        let widening = self.widening(Query { output: first, point: &point[..inputs] }, noisy[0]);
        let observed = decoder.belief(&noisy, widening);
        if !self.latent {
            return observed;
        }
        let latent = decoder.belief(moments, widening);
        if latent.kind == Kind::Plain
            || self.model.data.outputs()[decoder.0[0].output].scale() == Scale::Log
        {
            return latent;
        }
        let latent = Belief { kind: Kind::Warped, ..latent };
        Belief { offset: observed.expansion().mean - latent.expansion().mean, ..latent }
    }

    /// The sd of the normal that a belief is a function of, in its channel's sds.
    pub fn sd(&self, query: Query<'_>, moments: Moments) -> f64 {
        (if self.latent { moments } else { self.noisy(query, moments) }).variance.max(0.0).sqrt()
    }

    /// That normal, for a value that has no row.
    pub fn normal(&self, query: Query<'_>, moments: Moments) -> Normal {
        let noise = if self.latent { 0.0 } else { self.model.posterior.lmc.noise()[query.output] };
        Normal { mean: moments.mean, sd: self.sd(query, moments), gain: 1.0, noise }
    }

    /// For a query as the solvers see it, with these moments, noise included.
    pub fn widening(&self, query: Query<'_>, moments: Moments) -> Widening {
        let (output, sign) = self.twins.source(query.output);
        let (query, moments) =
            (Query { output, ..query }, Moments { mean: sign * moments.mean, ..moments });
        let calibration = self.model.learned.calibration.as_ref();
        calibration.map_or(Widening::NONE, |of| of.at(query, moments, self.roughness))
    }

    fn noisy(&self, query: Query<'_>, moments: Moments) -> Moments {
        let noise = self.model.posterior.lmc.noise()[query.output];
        Moments { variance: moments.variance.max(0.0) + noise, ..moments }
    }
}
