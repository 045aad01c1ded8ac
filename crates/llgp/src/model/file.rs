//! The model file, whose format is described in `docs/model-file.md`.
//!
//! The structs here are the format. They mirror the model's types on purpose, so that those can
//! change while files stay readable.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Learned, Model};
use crate::layout::Layout;
use crate::standard::Standardised;
use crate::{Axis, Dataset, Error, Family, Grid, Input, Kernel, Lmc, Step, Term, Unit};

const MAGIC: &[u8; 8] = b"LLGPMODL";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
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
}

#[derive(Serialize, Deserialize)]
struct AxisRecord {
    origin: f64,
    step: f64,
    nodes: usize,
    jitter: Option<f64>,
}

#[derive(Serialize, Deserialize)]
struct StepRecord {
    log_likelihood: f64,
    iterations: usize,
}

impl Model {
    /// Writes the model, observations included, to a file: whole, or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        crate::write_atomically(path, |file| file.write_all(&self.to_bytes()))
    }

    /// Reads a model from a file. It predicts exactly as the one that was saved.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_bytes(
            &std::fs::read(path).map_err(|cause| Error::Read { path: path.to_owned(), cause })?,
        )
    }

    /// The contents of the model's file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let header = serde_json::to_vec(&Header::of(self)).expect("a header is plain data");
        let mut bytes =
            [MAGIC, &FORMAT.to_le_bytes()[..], &(header.len() as u64).to_le_bytes(), &header]
                .concat();
        for output in self.data().outputs() {
            bytes.extend(
                output.points().iter().chain(output.values()).flat_map(|x| x.to_le_bytes()),
            );
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// The model whose file has these contents.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let damaged = |problem: &str| Error::DamagedModel(problem.into());
        let cut_short = || damaged("it is cut short");
        let rest =
            bytes.strip_prefix(MAGIC).ok_or_else(|| damaged("it does not begin as one does"))?;
        let (format, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
        match u32::from_le_bytes(*format) {
            found if found > FORMAT => return Err(Error::LaterFormat { found, newest: FORMAT }),
            _ => {}
        }
        let (rest, checksum) = rest.split_last_chunk().ok_or_else(cut_short)?;
        if crc32fast::hash(&bytes[..bytes.len() - checksum.len()]) != u32::from_le_bytes(*checksum)
        {
            return Err(damaged("its checksum is wrong, so it has been cut short or altered"));
        }
        let (len, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
        let len = usize::try_from(u64::from_le_bytes(*len)).unwrap_or(usize::MAX);
        let (header, body) = rest.split_at_checked(len).ok_or_else(cut_short)?;
        let header: Header =
            serde_json::from_slice(header).map_err(|error| damaged(&error.to_string()))?;
        header.into_model(body).map_err(|error| damaged(&error.to_string()))
    }
}

impl Header {
    fn of(model: &Model) -> Self {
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
        let axis = |axis: &Axis| AxisRecord {
            origin: axis.position(0),
            step: axis.step(),
            nodes: axis.nodes(),
            jitter: axis.jitter(),
        };
        let step = |&Step { log_likelihood, iterations }| StepRecord { log_likelihood, iterations };
        Self {
            inputs: model.data().inputs().iter().cloned().map(input).collect(),
            outputs: model.data().outputs().iter().enumerate().map(output).collect(),
            terms: model.standard.terms().iter().map(term).collect(),
            layout: match &model.layout {
                Layout::Exact => LayoutRecord::Exact,
                Layout::Grid(grid) => {
                    LayoutRecord::Grid { axes: grid.axes().iter().map(axis).collect() }
                }
            },
            seed: model.seed,
            kernel: model.spec().map(ToString::to_string),
            log_likelihood: model.log_likelihood(),
            converged: model.converged(),
            steps: model.steps().iter().map(step).collect(),
        }
    }

    /// Every value goes through the checks of the type that takes it.
    fn into_model(self, body: &[u8]) -> Result<Model, Box<dyn std::error::Error>> {
        let data = self.data(body)?;
        let term = |record: &TermRecord| -> Result<Term, Box<dyn std::error::Error>> {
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

        let axis = |&AxisRecord { origin, step, nodes, jitter }| match jitter {
            Some(jitter) => Axis::lattice(origin, step, nodes, jitter),
            None => Axis::cubic(origin, step, nodes),
        };
        let layout = match &self.layout {
            LayoutRecord::Exact => Layout::Exact,
            LayoutRecord::Grid { axes }
                if axes.len() == data.dimensions() && data.observations() > 0 =>
            {
                Layout::Grid(Grid::new(axes.iter().map(axis).collect::<Result<_, _>>()?)?)
            }
            LayoutRecord::Grid { .. } => {
                return Err("its grid does not suit its observations".into());
            }
        };
        let learned = Learned {
            spec: self.kernel.map(|text| text.parse()).transpose()?,
            log_likelihood: self.log_likelihood,
            converged: self.converged,
            steps: self
                .steps
                .iter()
                .map(|&StepRecord { log_likelihood, iterations }| Step {
                    log_likelihood,
                    iterations,
                })
                .collect(),
        };
        Ok(Model::assemble(data, lmc, layout, self.seed, learned)?)
    }

    fn data(&self, mut body: &[u8]) -> Result<Standardised, Box<dyn std::error::Error>> {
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
