//! The header of a model file.
//!
//! The structs here are the format. They mirror the model's types on purpose, so that those can
//! change while files stay readable.

use serde::{Deserialize, Serialize};

use super::{Learned, Model};
use crate::layout::Layout;
use crate::standard::Standardised;
use crate::{
    Axis, Dataset, Family, Grid, Input, Kernel, Lmc, PaperOptions, Representation, Step, Term, Unit,
};

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    inputs: Vec<InputRecord>,
    outputs: Vec<OutputRecord>,
    terms: Vec<TermRecord>,
    layout: LayoutRecord,
    seed: u64,
    kernel: Option<String>,
    log_likelihood: f64,
    converged: bool,
    steps: Vec<StepRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "unit", rename_all = "lowercase")]
enum InputRecord {
    Number { name: String },
    Time { name: String, zone: Option<String> },
}

#[derive(Serialize, Deserialize)]
struct OutputRecord {
    name: String,
    observations: usize,
    mean: f64,
    scale: f64,
    noise: f64,
}

#[derive(Serialize, Deserialize)]
struct TermRecord {
    kernel: String,
    parameters: Vec<f64>,
    loadings: Vec<Vec<f64>>,
    own: Vec<(usize, f64)>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "method", rename_all = "lowercase")]
enum LayoutRecord {
    Exact,
    Grid { axes: Vec<AxisRecord> },
    Paper { axes: Vec<AxisRecord>, settings: PaperRecord },
}

#[derive(Serialize, Deserialize)]
struct PaperRecord {
    representation: Option<String>,
    solver: String,
    tolerance: f64,
    preconditioned: bool,
    probes: usize,
}

#[derive(Serialize, Deserialize)]
struct AxisRecord {
    origin: f64,
    step: f64,
    nodes: usize,
    jitter: Option<f64>,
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

/// What is wrong with a header.
type Fault = Box<dyn std::error::Error>;

impl LayoutRecord {
    fn of(layout: &Layout) -> Self {
        let axis = |axis: &Axis| AxisRecord {
            origin: axis.position(0),
            step: axis.step(),
            nodes: axis.nodes(),
            jitter: axis.jitter(),
        };
        let axes = layout.grid().iter().flat_map(|grid| grid.axes()).map(axis).collect();
        match *layout {
            Layout::Exact => Self::Exact,
            Layout::Grid(_) => Self::Grid { axes },
            Layout::Paper(
                _,
                PaperOptions { representation, solver, tolerance, preconditioned, probes, .. },
            ) => {
                let (representation, solver) =
                    (representation.map(|form| form.to_string()), solver.to_string());
                Self::Paper {
                    axes,
                    settings: PaperRecord {
                        representation,
                        solver,
                        tolerance,
                        preconditioned,
                        probes,
                    },
                }
            }
        }
    }

    fn into_layout(self, data: &Standardised) -> Result<Layout, Fault> {
        let grid = |axes: Vec<AxisRecord>| -> Result<Grid, Fault> {
            if axes.len() != data.dimensions() || data.observations() == 0 {
                return Err("its grid does not suit its observations".into());
            }
            let axis = |AxisRecord { origin, step, nodes, jitter }| match jitter {
                Some(jitter) => Axis::lattice(origin, step, nodes, jitter),
                None => Axis::cubic(origin, step, nodes),
            };
            Ok(Grid::new(axes.into_iter().map(axis).collect::<Result<_, _>>()?)?)
        };
        Ok(match self {
            Self::Exact => Layout::Exact,
            Self::Grid { axes } => Layout::Grid(grid(axes)?),
            Self::Paper { axes, settings } => {
                let PaperRecord { representation, solver, tolerance, preconditioned, probes } =
                    settings;
                let named = |name: String| {
                    Representation::named(&name).ok_or("it names an unknown representation")
                };
                let (representation, solver) =
                    (representation.map(named).transpose()?, solver.parse()?);
                let options = PaperOptions {
                    representation,
                    solver,
                    tolerance,
                    preconditioned,
                    probes,
                    ..Default::default()
                };
                Layout::Paper(grid(axes)?, options.checked()?)
            }
        })
    }
}

impl Header {
    pub fn of(model: &Model) -> Self {
        let input = |Input { name, unit }| match unit {
            Unit::Number => InputRecord::Number { name },
            Unit::Time { zone } => InputRecord::Time { name, zone },
        };
        let output = |(at, output): (usize, &crate::Output)| OutputRecord {
            name: output.name().into(),
            observations: output.values().len(),
            mean: model.data.mean[at],
            scale: model.data.scale[at],
            noise: model.standard.noise()[at],
        };
        let term = |term: &Term| TermRecord {
            kernel: term.kernel().family().name().into(),
            parameters: term.kernel().parameters().to_vec(),
            loadings: term.loadings().map(<[f64]>::to_vec).collect(),
            own: term.own().to_vec(),
        };
        Self {
            inputs: model.data().inputs().iter().cloned().map(input).collect(),
            outputs: model.data().outputs().iter().enumerate().map(output).collect(),
            terms: model.standard.terms().iter().map(term).collect(),
            layout: LayoutRecord::of(&model.layout),
            seed: model.seed,
            kernel: model.spec().map(ToString::to_string),
            log_likelihood: model.log_likelihood(),
            converged: model.converged(),
            steps: model.steps().iter().copied().map(StepRecord).collect(),
        }
    }

    /// Every value goes through the checks of the type that takes it.
    pub fn into_model(self, body: &[u8]) -> Result<Model, Fault> {
        let data = self.data(body)?;
        let term = |record: &TermRecord| -> Result<Term, Fault> {
            let family = Family::named(&record.kernel).ok_or("it names an unknown kernel")?;
            let term = Term::new(
                Kernel::new(family, data.dimensions(), &record.parameters)?,
                data.outputs(),
            );
            Ok(term
                .with_loadings(&record.loadings.concat())?
                .with_own(record.own.iter().copied())?)
        };
        let terms = self.terms.iter().map(term).collect::<Result<_, _>>()?;
        let lmc = Lmc::new(terms, self.outputs.iter().map(|output| output.noise).collect())?;

        let layout = self.layout.into_layout(&data)?;
        let learned = Learned {
            spec: self.kernel.map(|text| text.parse()).transpose()?,
            log_likelihood: self.log_likelihood,
            converged: self.converged,
            steps: self.steps.into_iter().map(|record| record.0).collect(),
        };
        Ok(Model::assemble(data, lmc, layout, self.seed, learned)?)
    }

    fn data(&self, mut body: &[u8]) -> Result<Standardised, Fault> {
        const MISCOUNTED: &str = "it does not hold the observations that it counts";
        let mut numbers = |count: usize| -> Result<Vec<f64>, &str> {
            let bytes = body.split_off(..count.saturating_mul(8)).ok_or(MISCOUNTED)?;
            Ok(bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect())
        };
        let mut builder = Dataset::builder().inputs(self.inputs.iter().map(|input| match input {
            InputRecord::Number { name } => Input::new(name, Unit::Number),
            InputRecord::Time { name, zone } => Input::new(name, Unit::Time { zone: zone.clone() }),
        }));
        for output in &self.outputs {
            let points = numbers(output.observations.saturating_mul(self.inputs.len()))?;
            builder = builder.output(&output.name, &points, &numbers(output.observations)?);
        }
        if !body.is_empty() {
            return Err(MISCOUNTED.into());
        } else if self.outputs.iter().any(|output| output.scale < 0.0) {
            return Err("it has a negative scale".into());
        }
        let (mean, scale) = self.outputs.iter().map(|output| (output.mean, output.scale)).unzip();
        Ok(Standardised { data: builder.build()?, mean, scale })
    }
}
