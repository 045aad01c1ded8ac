//! The header of a model file.
//!
//! The structs here are the format. They mirror the model's types on purpose, so that those can
//! change while files stay readable.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::calibration::{CalibrationRecord, UsualRecord};
use super::context::ContextRecord;
use super::layout::LayoutRecord;
use super::rows;
use super::treatment::TreatmentRecord;
use crate::calibration::Usual;
use crate::data::{BoundsRecord, Encoding, InputRecord, ScaleRecord, Treatment};
use crate::file::{Fault, take_numbers};
use crate::fit::Reason;
use crate::model::{Learned, Model};
use crate::plan::Layout;
use crate::solver::{Accuracy, Estimate};
use crate::{
    Candidate, Choice, Dataset, Factor, Family, Kernel, Lmc, Output, Runtime, Scale, Step, Summary,
    Term,
};

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    inputs: Vec<InputRecord>,
    outputs: Vec<OutputRecord>,
    #[serde(default)]
    context: ContextRecord,
    is_summarised: bool,
    #[serde(default)]
    has_sites: bool,
    channels: Vec<ChannelRecord>,
    terms: Vec<TermRecord>,
    layout: LayoutRecord,
    asked: AskedRecord,
    kernel: Option<String>,
    choice: Option<ChoiceRecord>,
    log_likelihood: Option<f64>,
    log_likelihood_se: Option<f64>,
    accuracy: Option<AccuracyRecord>,
    calibration: Option<CalibrationRecord>,
    usual: Option<UsualRecord>,
    #[serde(default)]
    gave_way: Vec<usize>,
    converged: bool,
    steps: Vec<StepRecord>,
}

#[derive(Serialize, Deserialize)]
struct OutputRecord {
    name: String,
    rows: usize,
    has_errors: bool,
    #[serde(with = "ScaleRecord")]
    scale: Scale,
    bounds: Option<BoundsRecord>,
    #[serde(default)]
    has_limits: bool,
    #[serde(default)]
    is_scale_given: bool,
    treatment: Option<TreatmentRecord>,
}

#[derive(Serialize, Deserialize)]
struct ChannelRecord {
    mean: f64,
    scale: f64,
    noise: f64,
}

#[derive(Serialize, Deserialize)]
struct TermRecord {
    factors: Vec<FactorRecord>,
    standard_errors: Vec<Option<f64>>,
    loadings: Vec<Vec<f64>>,
    own: Vec<(usize, f64)>,
}

#[derive(Serialize, Deserialize)]
struct FactorRecord {
    kernel: String,
    axes: Vec<usize>,
    parameters: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct AskedRecord {
    method: String,
    cells: Option<Vec<usize>>,
    seed: u64,
    calibrate: Option<bool>,
}

#[derive(Serialize, Deserialize)]
struct ChoiceRecord {
    observations: usize,
    candidates: Vec<(String, f64)>,
    #[serde(default = "by_bic", with = "ReasonRecord")]
    reason: Reason,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Reason", tag = "by", rename_all = "lowercase")]
enum ReasonRecord {
    Bic,
    Strands,
    Cost { seconds: f64 },
    Stretches { hidden: usize, ratio: f64, rival: String },
}

fn by_bic() -> Reason {
    Reason::Bic
}

#[derive(Serialize, Deserialize)]
struct AccuracyRecord {
    sd: f64,
    mean: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Step")]
struct StepFields {
    log_likelihood: Option<f64>,
    gradient_norm: f64,
    iterations: usize,
    short_solves: usize,
}

#[derive(Serialize, Deserialize)]
struct StepRecord(#[serde(with = "StepFields")] Step);

impl Header {
    pub fn of(model: &Model, usual: Option<&Usual>) -> Self {
        let output = |(output, treatment): (&Output, Treatment)| OutputRecord {
            name: output.name().into(),
            rows: output.values().len(),
            has_errors: !output.errors().is_empty(),
            scale: output.scale(),
            bounds: output.bounds().map(BoundsRecord::of),
            has_limits: !output.limits().is_empty(),
            is_scale_given: output.is_scale_given,
            treatment: Some(TreatmentRecord::of(treatment)),
        };
        let factor = |factor: &Factor| FactorRecord {
            kernel: factor.family().name().into(),
            axes: factor.axes().to_vec(),
            parameters: factor.parameters().to_vec(),
        };
        let term = |(at, term): (usize, &Term)| TermRecord {
            factors: term.kernel().factors().iter().map(factor).collect(),
            standard_errors: (0..term.kernel().parameters().len())
                .map(|index| model.standard_error(at, index))
                .collect(),
            loadings: term.loadings().map(<[f64]>::to_vec).collect(),
            own: term.own().to_vec(),
        };
        let channels = model.encoding.channels.iter().zip(model.posterior.lmc.noise());
        let Learned { method, cells, seed, calibrate, gave_way, choice, accuracy, .. } =
            model.learned.clone();
        let estimate = model.estimate();
        Self {
            inputs: model.data.inputs().iter().map(InputRecord::of).collect(),
            context: ContextRecord::of(model),
            is_summarised: !model.data.has_rows(),
            has_sites: rows::has_sites(model),
            outputs: model
                .data
                .outputs()
                .iter()
                .zip(model.encoding.treatments())
                .map(output)
                .collect(),
            channels: channels
                .map(|(channel, &noise)| ChannelRecord {
                    mean: channel.mean,
                    scale: channel.scale,
                    noise,
                })
                .collect(),
            terms: model.posterior.lmc.terms().iter().enumerate().map(term).collect(),
            layout: LayoutRecord::of(&model.posterior.layout),
            asked: AskedRecord { method: method.to_string(), cells, seed, calibrate },
            kernel: model.spec().map(ToString::to_string),
            choice: choice.map(|Choice { candidates, observations, reason }| ChoiceRecord {
                reason,
                observations,
                candidates: candidates
                    .into_iter()
                    .map(|candidate| (candidate.kernel, candidate.excess))
                    .collect(),
            }),
            log_likelihood: estimate.map(|estimate| estimate.value),
            log_likelihood_se: estimate
                .map(|estimate| estimate.standard_error)
                .filter(|error| !error.is_nan()),
            accuracy: accuracy.map(|Accuracy { sd, mean }| AccuracyRecord { sd, mean }),
            calibration: model.learned.calibration.as_ref().map(CalibrationRecord::of),
            usual: usual.map(UsualRecord::of),
            gave_way,
            converged: model.converged(),
            steps: model.steps().iter().copied().map(StepRecord).collect(),
        }
    }

    /// Every value goes through the checks of the type that takes it.
    pub fn into_model(self, mut body: &[u8]) -> Result<Model, Fault> {
        let data = self.data(&mut body)?;
        let lmc = self.lmc(data.arrangement().axes(self.inputs.len()))?;
        let records = self.outputs.iter().map(|output| output.treatment.as_ref());
        let mut encoding = Encoding::with(&data, &TreatmentRecord::treatments(records, &data)?)?;
        if encoding.channels.len() != self.channels.len()
            || self.channels.iter().any(|channel| channel.scale < 0.0)
        {
            return Err("its channels do not suit its outputs".into());
        }
        for (channel, record) in encoding.channels.iter_mut().zip(&self.channels) {
            (channel.mean, channel.scale) = (record.mean, record.scale);
        }
        let encoding = self.context.restore(&data, encoding)?;
        let mut standardised =
            Runtime::default().threads(1).install(|| Ok(encoding.apply(&data)))?;
        if self.has_sites {
            standardised = rows::take_sites(&mut body, standardised)?;
        }
        if !body.is_empty() {
            return Err("it holds more rows than it counts".into());
        } else if self.gave_way.iter().any(|&output| output >= data.outputs().len()) {
            return Err("it names an output that it does not have".into());
        }
        let layout = self.layout.into_layout(&standardised, &lmc)?;
        if let Some(summarised) =
            standardised.summarised.as_ref().filter(|_| standardised.observations() > 0)
            && layout != Layout::Fast(summarised.grid.clone().into())
        {
            return Err("its grid is not that of its summary".into());
        }
        let learned = Learned {
            method: self.asked.method.parse()?,
            cells: self.asked.cells,
            seed: self.asked.seed,
            calibrate: self.asked.calibrate,
            calibration: self
                .calibration
                .map(|of| of.into_calibration(lmc.outputs()))
                .transpose()?,
            usual: self
                .usual
                .map(|of| {
                    of.into_usual(lmc.outputs(), encoding.arrangement.along(data.inputs()).len())
                        .map(Into::into)
                })
                .transpose()?,
            gave_way: self.gave_way,
            blanks: self.context.blanks(),
            spec: self.kernel.map(|text| text.parse()).transpose()?,
            choice: self.choice.map(|ChoiceRecord { observations, candidates, reason }| Choice {
                reason,
                observations,
                candidates: candidates
                    .into_iter()
                    .map(|(kernel, excess)| Candidate { kernel, excess })
                    .collect(),
            }),
            log_likelihood: self.log_likelihood.map_or_else(OnceLock::new, |value| {
                Estimate { value, standard_error: self.log_likelihood_se.unwrap_or(f64::NAN) }
                    .into()
            }),
            runtime: Runtime::default(),
            accuracy: self.accuracy.map(|AccuracyRecord { sd, mean }| Accuracy { sd, mean }),
            standard_errors: self.terms.into_iter().map(|term| term.standard_errors).collect(),
            converged: self.converged,
            steps: self.steps.into_iter().map(|record| record.0).collect(),
        };
        Ok(Model::assemble(data, encoding, standardised, lmc, layout, learned)?)
    }

    fn lmc(&self, axes: usize) -> Result<Lmc, Fault> {
        let factor = |record: &FactorRecord| -> Result<Factor, Fault> {
            let family = Family::named(&record.kernel).ok_or("it names an unknown kernel")?;
            Ok(Factor::new(family, &record.axes, &record.parameters)?)
        };
        let term = |record: &TermRecord| -> Result<Term, Fault> {
            let factors = record.factors.iter().map(factor).collect::<Result<_, _>>()?;
            let blank = Term::new(Kernel::product(axes, factors)?, self.channels.len());
            Ok(blank
                .with_loadings(&record.loadings.concat())?
                .with_own(record.own.iter().copied())?)
        };
        let terms = self.terms.iter().map(term).collect::<Result<_, _>>()?;
        Ok(Lmc::new(terms, self.channels.iter().map(|channel| channel.noise).collect())?)
    }

    fn data(&self, body: &mut &[u8]) -> Result<Dataset, Fault> {
        if self.is_summarised {
            let body = std::mem::take(body);
            return Ok(Runtime::default().install(|| Summary::from_bytes(body)?.into_dataset())?);
        }
        let mut numbers = |count: usize| take_numbers(body, count);
        let inputs = Vec::from_iter(self.inputs.iter().map(InputRecord::input));
        let (names, width) = (
            Vec::from_iter(inputs.iter().map(|of| of.name.clone())),
            inputs.len() + self.context.blanks().len(),
        );
        let mut builder = self.context.declare(Dataset::builder().inputs(inputs), &names)?;
        for output @ &OutputRecord { ref name, rows, scale, bounds, .. } in &self.outputs {
            let points = numbers(rows.saturating_mul(width))?;
            builder = builder.output(name, &points, &numbers(rows)?);
            builder = builder.errors(name, &numbers(if output.has_errors { rows } else { 0 })?);
            builder = builder
                .limits(name, &rows::limits(&numbers(if output.has_limits { rows } else { 0 })?)?);
            if output.is_scale_given || scale != Scale::Linear {
                builder = builder.scale(name, scale);
            }
            if let Some((low, high)) = bounds.map(BoundsRecord::bounds) {
                builder = builder.bounds(name, low, high);
            }
        }
        Ok(builder.build()?)
    }
}
