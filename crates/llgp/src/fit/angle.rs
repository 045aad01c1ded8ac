//! The angle of a map's anisotropy.
//!
//! With a lengthscale for each axis, the distance of a kernel lacks only a cross term: in lengthscales
//! it could be u² + 2ρuv + v². A parabola through the likelihood at three values of ρ says whether that
//! would gain anything, and at which angle the term would vanish. The form is fitted again there, and so on.

use super::form::ROUGH;
use super::{Fitted, Fitter, PRECISE, sample};
use crate::data::{Arrangement, Standardised};
use crate::plan::Layout;
use crate::posterior::Posterior;
use crate::solver::Goal;
use crate::start::revived;
use crate::{Lmc, Result, Unit};

/// The values of ρ on either side, and the most that is taken.
const PROBE: f64 = 0.35;
const BOLDEST: f64 = 0.8;
/// The least gain in log-likelihood that is worth a fit.
const WORTH: f64 = 1.0;
const MOST_TURNS: usize = 4;
/// The probes are dense.
const MOST_ROWS: usize = 3000;
/// With more rows than this, angles are compared by tiles.
const MOST_UNTILED: usize = 1000;
/// Axes whose spans differ by more than this are not in one unit, and make no angle.
const ALIKE: f64 = 20.0;

/// What an angle must add to twice the log-likelihood.
fn price(data: &Standardised) -> f64 {
    /// It is searched for, so it gains by chance more than a parameter does. BIC must fall by this much.
    const MARGIN: f64 = 2.0;
    /// The share of each row's predictive variance that it must save. Less than that may come from a few
    /// tight clusters, and says little of the places between them.
    const MATTERS: f64 = 0.05;
    let rows = data.observations() as f64;
    (rows.ln() + MARGIN).max(MATTERS * rows)
}

impl Fitter<'_> {
    /// An angle in degrees and the fit at it, if that is clearly better than one along the inputs.
    pub fn turn(&self, plain: &Fitted) -> Result<Option<(f64, Fitted)>> {
        match self.search(plain) {
            Err(error) if error.is_numerical() => Ok(None),
            found => found,
        }
    }

    fn search(&self, plain: &Fitted) -> Result<Option<(f64, Fitted)>> {
        let (whole, spans) = (self.data, self.data.spans());
        let is_map =
            whole.dimensions() == 2 && whole.inputs.iter().all(|input| input.unit == Unit::Number);
        if !is_map
            || !(ALIKE.recip()..ALIKE).contains(&(spans[0] / spans[1]))
            || whole.summarised.is_some()
        {
            return Ok(None);
        }
        let sample = sample::sample(whole, self.options.seed);
        let trial = sample.as_ref().unwrap_or(whole);
        if !(1..=MOST_ROWS).contains(&trial.observations()) {
            return Ok(None);
        }
        let fit = |degrees, start: &Lmc| {
            Fitter::tiled(&turned(trial, degrees), self.options, MOST_UNTILED)?.maximise(
                &plain.spec,
                |_| revived(start),
                ROUGH,
            )
        };
        let (mut degrees, mut lmc, mut values) = (0.0, plain.lmc.clone(), None::<(f64, f64)>);
        for _ in 0..MOST_TURNS {
            let Some(more) = self.further(&turned(trial, degrees), &lmc)? else { break };
            let (first, best) = match values {
                Some(values) => values,
                None if sample.is_some() || trial.observations() > MOST_UNTILED => {
                    fit(0.0, &lmc).map(|of| (of.evaluation.value, of.evaluation.value))?
                }
                None => (plain.evaluation.value, plain.evaluation.value),
            };
            let next = fit(degrees + more, &lmc)?;
            if next.evaluation.value <= best {
                break;
            }
            (degrees, values, lmc) =
                (degrees + more, Some((first, next.evaluation.value)), next.lmc);
        }
        if values.is_none_or(|(first, best)| 2.0 * (best - first) < price(trial)) {
            return Ok(None);
        }
        // A turned raster is no longer on a lattice, which a rough kernel needs if the rows are many.
        let degrees = (10.0 * degrees).round() / 10.0;
        let data = turned(whole, degrees);
        let fitter = Fitter::new(&data, self.options)?;
        if fitter.planner.lay_out_whole(&lmc)?.mesh().interpolates_roughness(&lmc) {
            return Ok(None);
        }
        // Tiles differ from one angle to another, so on a local layout the sample has the last word.
        let found = fitter.maximise(&plain.spec, |_| revived(&lmc), PRECISE)?;
        let is_local = [&found.layout, &plain.layout].contains(&&Layout::Local);
        let gains = 2.0 * (found.evaluation.value - plain.evaluation.value) > price(whole);
        Ok((is_local || gains).then_some((degrees, found)))
    }

    /// How much further to turn some data, if that promises a gain. It goes by the largest term.
    fn further(&self, data: &Standardised, lmc: &Lmc) -> Result<Option<f64>> {
        /// A term that is level along an axis would make any shear look the same.
        const MOST_ELONGATED: f64 = 10.0;
        let size =
            |term: &&crate::Term| (0..lmc.outputs()).map(|d| term.covariance(d, d)).sum::<f64>();
        let smooth = lmc.terms().iter().filter(|term| term.kernel().lengthscale(0).is_finite());
        let Some(kernel) =
            smooth.max_by(|a, b| size(a).total_cmp(&size(b))).map(crate::Term::kernel)
        else {
            return Ok(None);
        };
        let aspect = (kernel.lengthscale(0) / kernel.lengthscale(1))
            .clamp(MOST_ELONGATED.recip(), MOST_ELONGATED);
        let at = |rho: f64| {
            // This keeps areas.
            let root = (1.0 - rho * rho).powf(0.25);
            let shear = |x: &[f64]| [(x[0] + rho * aspect * x[1]) / root, root * x[1]];
            let sheared =
                data.moved(&data.inputs, |points| points.chunks(2).flat_map(shear).collect());
            let (posterior, runtime) =
                (Posterior::new(sheared, lmc.clone(), Layout::Exact, 0), &self.options.runtime);
            Ok::<_, crate::Error>(
                posterior.solver(Goal::Values, runtime)?.log_likelihood(runtime)?.value,
            )
        };
        let (below, middle, above) = (at(-PROBE)?, at(0.0)?, at(PROBE)?);
        let (slope, bend) =
            ((above - below) / (2.0 * PROBE), (2.0 * middle - above - below) / (PROBE * PROBE));
        let rho = (slope / bend.max(f64::MIN_POSITIVE)).clamp(-BOLDEST, BOLDEST);
        let gain = slope * rho - 0.5 * bend * rho * rho;
        Ok((gain > WORTH)
            .then(|| 0.5 * (2.0 * rho * aspect / (1.0 - aspect * aspect)).atan().to_degrees()))
    }
}

fn turned(data: &Standardised, degrees: f64) -> Standardised {
    let place = |x: &[f64]| Arrangement::Turned(degrees).place(x).into_iter().take(2);
    data.moved(&data.inputs, |points| points.chunks(2).flat_map(place).collect())
}
