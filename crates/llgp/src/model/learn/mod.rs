//! From data to a model: what each output is taken to be, its parameters, and its calibration.

mod covariates;
mod drift;

pub(crate) use self::covariates::complete;
use super::{Learned, Model};
use crate::calibration::{Calibration, Trial, temper};
use crate::data::{Arrangement, Drift, Encoding, Standardised, Stations, Treatment};
use crate::fit::{Banked, Fitted, Fitter, Found, LEARNED, Rehearsed, Twins, estimate};
use crate::optimise::standard_errors;
use crate::plan::{Layout, Planner};
use crate::propagation::propagate;
use crate::solver::Estimate;
use crate::start::revived;
use crate::{Choice, Dataset, Error, FitOptions, Method, Result, Scale, Spec, Unit, guess};

/// The share of a bank's work that is done when its trial ends.
const TRIED: f64 = 0.6;

/// Some data, in the form in which they are fitted.
struct Problem<'a> {
    data: &'a Dataset,
    options: &'a FitOptions,
    encoding: Encoding,
    standardised: Standardised,
}

/// Fits afresh, or else the form of an `earlier` model, from its parameters.
pub(super) fn learn(
    data: &Dataset,
    options: &FitOptions,
    earlier: Option<&Model>,
) -> Result<Model> {
    let is_automatic = earlier
        .map_or(options.kernel.is_none() && options.guesses, |model| model.choice().is_some());
    let is_chosen = earlier.map_or(options.kernel.is_none(), |model| model.choice().is_some());
    let options = &FitOptions { is_chosen, ..options.clone() };
    let calibrates = options.calibrate.unwrap_or(is_automatic && data.has_rows());
    if calibrates {
        data.require_rows("calibration")?;
    }
    let (given, seed) = (data.as_network()?, options.seed);
    options.check(&given)?;
    let (ref data, blanks) = complete(&given, None, seed, &options.runtime)?;
    let arrangement = match earlier {
        Some(model) => model.encoding.arrangement,
        None => arrangement(data, options, options.kernel.as_ref().is_none_or(Spec::is_bank))?,
    };
    let drift = Drift::outline(
        data,
        if options.trend { data.arrangement().axes(data.inputs().len()) } else { 0 },
    )?;
    let mut treatments = if is_automatic {
        guess::guessed(&data.unrolled(arrangement))
    } else {
        guess::declared(data)
    };
    for treatment in &mut treatments {
        treatment.is_plain &= !calibrates || treatment.scale == Scale::Circular;
        treatment.twin = treatment.twin.filter(|_| drift.is_none() && !arrangement.has_strands());
    }
    let encoding =
        Encoding { arrangement, ..Encoding::with(data, &treatments)? }.drifting(data, drift)?;
    let problem = Problem { standardised: encoding.apply(data), data, options, encoding };
    let problem = problem.with_twins()?.with_counts(earlier)?;
    let (found, choice) = problem.find(earlier)?;
    let (problem, found) = problem.with_angle(found, is_automatic && earlier.is_none())?;
    let (problem, found) = problem.with_smooth(found)?;
    let mut problem = problem.with_piles(&found, is_automatic)?;

    let found = problem.settle(found)?;
    let gave_way = earlier.map_or_else(Vec::new, |model| model.gave_way(&problem.encoding));
    problem.finish(found, Learned { choice, gave_way, blanks, ..Learned::default() }, calibrates)
}

/// What the data and the options say it is; or a network, if it `may_be` one and they look it.
pub(super) fn arrangement(
    data: &Dataset,
    options: &FitOptions,
    may_be: bool,
) -> Result<Arrangement> {
    let declared = data.arrangement();
    if let Some(degrees) = options.angle.filter(|&degrees| degrees != 0.0) {
        data.require_rows("an angle")?;
        let is_map =
            data.inputs().len() == 2 && data.inputs().iter().all(|of| of.unit == Unit::Number);
        return match is_map && declared == Arrangement::Plain && degrees.is_finite() {
            true => Ok(Arrangement::Turned(degrees)),
            false => Err(Error::Options(
                "an angle is a number of degrees, for a map of two inputs that are numbers".into(),
            )),
        };
    }
    let is_open = matches!(options.method, Method::Auto | Method::Grid) && options.cells.is_none();
    let is_single = data.inputs().len() == 3 && data.outputs().len() == 1 && data.has_rows();
    if !(may_be && is_open && is_single && declared == Arrangement::Plain)
        || matches!(data.outputs()[0].scale(), Scale::Counts | Scale::Circular)
    {
        return Ok(declared);
    }
    Ok(Stations::detect(&Encoding::with(data, &guess::declared(data))?.apply(data))
        .unwrap_or(declared))
}

impl Problem<'_> {
    fn amended(self, amend: impl Fn(usize, &mut Treatment)) -> Result<Self> {
        let mut treatments = self.encoding.treatments();
        treatments.iter_mut().enumerate().for_each(|(at, treatment)| amend(at, treatment));
        let encoding = self.encoding.like(self.data, &treatments)?;
        Ok(Self { standardised: encoding.apply(self.data), encoding, ..self })
    }

    /// Turns a map, if it `may` and that is clearly better.
    fn with_angle(mut self, found: Found, may: bool) -> Result<(Self, Found)> {
        let is_open = may && self.options.angle.is_none() && self.options.cells.is_none();
        let (Found::Form(plain), Arrangement::Plain, true) =
            (&found, self.encoding.arrangement, is_open)
        else {
            return Ok((self, found));
        };
        let originals = Twins::of(&self.encoding).reduce(&self.standardised);
        let Some((degrees, fitted)) = Fitter::new(&originals, self.options)?.turn(plain)? else {
            return Ok((self, found));
        };
        self.encoding.arrangement = Arrangement::Turned(degrees);
        Ok((
            Self { standardised: self.encoding.apply(self.data), ..self },
            Found::Form(fitted.into()),
        ))
    }

    /// A kernel that the caller has named is fitted whatever that costs.
    fn affords_sites(&self, is_named: bool) -> Result<bool> {
        Fitter::new(&self.standardised, self.options)?.affords_sites(is_named)
    }

    /// Takes twins for ordinary outputs in a large bank. Its shrinkage keeps them from misleading it,
    /// and its solver would not settle within its budget if they were one.
    fn with_twins(self) -> Result<Self> {
        let twins = Twins::of(&self.encoding);
        if twins.are_none()
            || !Fitter::new(&twins.reduce(&self.standardised), self.options)?.must_bank()?
        {
            return Ok(self);
        }
        self.amended(|_, treatment| treatment.twin = None)
    }

    /// Gives counts their likelihood in place of roots, if that is affordable.
    fn with_counts(self, earlier: Option<&Model>) -> Result<Self> {
        let outputs = self.data.outputs();
        if self.options.method == Method::Paper && outputs.iter().any(|of| !of.limits().is_empty())
        {
            return Err(Error::Options(
                "the paper's method takes no values that are only limits".into(),
            ));
        }
        let is_counted = |at: usize| {
            let was_counted = earlier.is_none_or(|model| model.scales()[at] == Scale::Counts);
            outputs[at].scale() == Scale::Counts && outputs[at].limits().is_empty() && was_counted
        };
        if !(0..outputs.len()).any(is_counted)
            || !self.affords_sites(self.options.kernel.is_some())?
        {
            return Ok(self);
        }
        self.amended(|at, treatment| {
            if is_counted(at) {
                *treatment = Treatment::declared(&outputs[at]);
            }
        })
    }

    /// Makes piles censored, once a form has been found for them as they stand, if that is affordable.
    fn with_piles(self, found: &Found, is_automatic: bool) -> Result<Self> {
        let has_piles = self.encoding.channels.iter().any(|of| of.treatment.piles != [None; 2]);
        let is_possible = matches!(found, Found::Form(_)) && Twins::of(&self.encoding).are_none();
        match has_piles && is_possible && self.affords_sites(!is_automatic)? {
            true => self.amended(|_, of| of.censors_piles = of.piles != [None; 2]),
            false => Ok(self),
        }
    }

    fn find(&self, earlier: Option<&Model>) -> Result<(Found, Option<Choice>)> {
        let twins = Twins::of(&self.encoding);
        let originals = twins.reduce(&self.standardised);
        let fitter = Fitter::new(&originals, self.options)?;
        let has_counts =
            self.encoding.channels.iter().any(|of| of.treatment.scale == Scale::Counts);
        let Some((model, spec)) = earlier.zip(self.options.kernel.as_ref()) else {
            return fitter.find(!has_counts);
        };
        let found = match twins.are_none() && Twins::of(&model.encoding).are_none() {
            true => fitter.fit(spec, |_| revived(&model.carried_over(&self.encoding)?))?,
            false => fitter.find(true)?.0,
        };
        Ok((found, model.learned.choice.clone()))
    }

    fn finish(self, found: Found, learned: Learned, calibrates: bool) -> Result<Model> {
        /// The share of their noise that twins have apart in a bank, whose solver works in single precision.
        const APART: f64 = 0.01;
        let (twins, mut layout) = (Twins::of(&self.encoding), found.layout());
        let (originals, fitted) = (twins.reduce(&self.standardised), found.lmc().clone());
        let (mut learned, rehearsed) = self.account(found, learned)?;
        let rows = self.encoding.inexact(self.data);
        let mut lmc = self.with_lost_variance(&fitted)?;
        if calibrates {
            lmc = temper(&lmc, &originals, &rows)?;
        }
        let lmc = twins.expand(&lmc, if layout.is_budgeted() { APART } else { 0.0 })?;
        let Self { data, options, mut encoding, standardised } = self;
        if lmc != fitted || !rows.is_empty() || encoding.drift.is_some() || layout == Layout::Local
        {
            learned.log_likelihood = Default::default();
        }
        if !twins.are_none() {
            layout = Planner::new(&standardised, options)?.lay_out_like(&layout, &lmc)?;
        }

        let runtime = &options.runtime;
        let (fit, still) = ((&lmc, &layout), &runtime.between(LEARNED, LEARNED));
        let mut standardised = propagate(standardised, &rows, fit, options.seed, still)?;
        estimate((data, &mut encoding), &mut standardised, fit, options.seed, still)?;
        if calibrates {
            let (originals, rehearsed) = (&twins.silence(&standardised), rehearsed.as_ref());
            let trial = Trial {
                given: data,
                encoding: &encoding,
                data: originals,
                inexact: &rows,
                lmc: &lmc,
                layout: &layout,
                rehearsed,
                options,
            };
            learned.calibration = Some(Calibration::new(&trial, &runtime.between(LEARNED, TRIED))?);
        }
        Model::assemble(data.clone(), encoding, standardised, lmc, layout, learned.asked(options))?
            .completed(&runtime.between(if calibrates { TRIED } else { LEARNED }, 1.0))
    }

    /// How the fit went, in the channels' units.
    fn account(&self, found: Found, learned: Learned) -> Result<(Learned, Option<Rehearsed>)> {
        let spec = Some(found.spec());
        let Fitted { constraints, lmc, evaluation, converged, mut steps, .. } = match found {
            Found::Form(fitted) => *fitted,
            Found::Bank(banked) => {
                let Banked { steps, converged, rehearsed, .. } = *banked;
                return Ok((Learned { spec, converged, steps, ..learned }, rehearsed));
            }
        };
        let jacobian = self.encoding.log_jacobian(&self.standardised, &[]);
        let mut estimate = Estimate { value: evaluation.value, standard_error: evaluation.error };
        let of_steps = steps.iter_mut().filter_map(|step| step.log_likelihood.as_mut());
        of_steps.chain([&mut estimate.value]).for_each(|value| *value += jacobian);
        // A chosen model's estimate is only good enough to steer by. It is made again if it is asked for.
        let is_rough = self.options.is_chosen && evaluation.error > 0.0;
        let standard_errors = standard_errors(&lmc, &constraints, evaluation)?;
        Ok((
            Learned {
                spec,
                log_likelihood: if is_rough { Default::default() } else { estimate.into() },
                standard_errors,
                converged,
                steps,
                ..learned
            },
            None,
        ))
    }
}
