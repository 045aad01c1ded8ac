//! A model, and what can be asked of it.

use std::path::PathBuf;
use std::sync::Arc;

use llgp::{Error, Notice, PredictOptions, Prediction, UpdateOptions, WeightedSum};
use llgp_report::{Overview, Remark, digest};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::data::{Array, Dataset, Floats};
use crate::failure::Result;
use crate::options::{Settings, Wanted};
use crate::runner::Runner;
use crate::scale;

/// An output's name, and the points at which it is wanted.
type Request = (String, Floats);

/// The means and the sds, then the two ends of any interval, and the chances of exceeding any threshold.
pub type Columns<'py> = Vec<Array<'py>>;

#[pyclass(frozen, module = "llgp._llgp")]
pub struct Model(pub Arc<llgp::Model>);

impl From<llgp::Model> for Model {
    fn from(model: llgp::Model) -> Self {
        Self(Arc::new(model))
    }
}

#[pymethods]
impl Model {
    /// Reads the contents of a model file, which is how it is unpickled.
    #[new]
    fn new(py: Python<'_>, bytes: &[u8]) -> Result<Self> {
        Ok(py.detach(|| llgp::Model::from_bytes(bytes))?.into())
    }

    fn __getnewargs__(&self, py: Python<'_>) -> Result<(Vec<u8>,)> {
        Ok((py.detach(|| self.0.to_bytes())?,))
    }

    #[staticmethod]
    fn fit(py: Python<'_>, data: &Dataset, settings: Settings, runner: Runner<'_>) -> Result<Self> {
        let (data, options) = (data.0.clone(), settings.options()?);
        Ok(runner.run(py, move |runtime| llgp::fit(&data, &options.runtime(runtime)))?.into())
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> Result<Self> {
        Ok(py.detach(|| llgp::Model::load(path))?.into())
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Result<()> {
        Ok(py.detach(|| self.0.save(path))?)
    }

    #[getter]
    fn data(&self) -> Dataset {
        Dataset(self.0.data().clone())
    }

    #[getter]
    fn scales(&self) -> Vec<&str> {
        self.0.scales().into_iter().map(scale::name).collect()
    }

    #[getter]
    fn calibrated_on(&self) -> Option<usize> {
        self.0.calibrated_on()
    }

    /// Each sentence of the digest of its notices, and whether it is a warning.
    fn notices(&self, py: Python<'_>) -> Vec<(String, bool)> {
        let described = |remark: &Remark| (remark.to_string(), remark.is_warning());
        py.detach(|| digest(&self.0.notices()).iter().map(described).collect())
    }

    fn text(&self, py: Python<'_>) -> String {
        py.detach(|| Overview::of(&self.0).to_string())
    }

    fn json(&self, py: Python<'_>) -> String {
        py.detach(|| {
            serde_json::to_string(&Overview::of(&self.0)).expect("an overview is plain data")
        })
    }

    fn report(
        &self,
        py: Python<'_>,
        path: PathBuf,
        title: String,
        runner: Runner<'_>,
    ) -> Result<()> {
        let model = self.0.clone();
        let page = runner.run(py, move |runtime| llgp_report::page(&model, &title, &runtime))?;
        Ok(py.detach(|| llgp::write_atomically(path, |file| file.write_all(page.as_bytes())))?)
    }

    /// The answer to each request, and the warnings. `above` has a threshold for each, or is empty.
    fn predict<'py>(
        &self,
        py: Python<'py>,
        requests: Vec<Request>,
        wanted: Wanted,
        above: Vec<f64>,
        runner: Runner<'_>,
    ) -> Result<(Vec<Columns<'py>>, Vec<String>)> {
        let model = self.0.clone();
        let predictions = runner.run(py, move |runtime| {
            model.predict_many(&borrowed(&requests), &wanted.options(runtime))
        })?;
        let notices = Vec::from_iter(predictions.iter().filter_map(Prediction::notice).cloned());
        let answers =
            predictions.iter().enumerate().map(|(at, of)| columns(py, of, wanted, above.get(at)));
        Ok((answers.collect::<Result<_>>()?, sentences(&notices)))
    }

    /// Predicts for each output the sums over some groups, which are given as points and weights.
    fn predict_sums<'py>(
        &self,
        py: Python<'py>,
        groups: Vec<(Floats, Floats)>,
        wanted: Wanted,
        runner: Runner<'_>,
    ) -> Result<Columns<'py>> {
        let model = self.0.clone();
        let prediction = runner.run(py, move |runtime| {
            let sums = model.data().outputs().iter().flat_map(|output| {
                groups.iter().map(|(points, weights)| {
                    WeightedSum::default().plus(output.name(), &points.0, &weights.0)
                })
            });
            model.predict_sums(&sums.collect::<Vec<_>>(), &wanted.options(runtime))
        })?;
        columns(py, &prediction, wanted, None)
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        requests: Vec<Request>,
        count: usize,
        latent: bool,
        seed: u64,
        runner: Runner<'_>,
    ) -> Result<Vec<Array<'py>>> {
        let (model, options) =
            (self.0.clone(), PredictOptions::default().latent(latent).seed(seed));
        let draws = runner.run(py, move |runtime| {
            model.sample(&borrowed(&requests), count, &options.runtime(runtime))
        })?;
        Ok(draws.into_iter().map(|draws| PyArray1::from_vec(py, draws)).collect())
    }

    fn update(
        &self,
        py: Python<'_>,
        more: &Dataset,
        refit: bool,
        runner: Runner<'_>,
    ) -> Result<Self> {
        let (model, more) = (self.0.clone(), more.0.clone());
        let updated = runner.run(py, move |runtime| {
            let options = UpdateOptions::default().refit(refit).runtime(runtime);
            model.update(&more, &options).map_err(|error| match error {
                // Its row is counted among the old and the new together, which would mislead.
                Error::StrayInput { input, .. } => Error::Options(format!(
                    "a value of `{input}` is far outside all the model's other rows"
                )),
                _ => error,
            })
        })?;
        Ok(updated.into())
    }

    /// The guesses that have given way since an earlier model. Its notices keep all that ever did.
    fn gave_way_since(&self, py: Python<'_>, earlier: &Self) -> Vec<String> {
        py.detach(|| {
            let (mut notices, known) = (self.0.notices(), earlier.0.notices());
            notices.retain(|of| matches!(of, Notice::GaveWay { .. }) && !known.contains(of));
            sentences(&notices)
        })
    }
}

pub fn sentences(notices: &[Notice]) -> Vec<String> {
    digest(notices).iter().map(ToString::to_string).collect()
}

fn borrowed(requests: &[Request]) -> Vec<(&str, &[f64])> {
    requests.iter().map(|(output, points)| (&**output, &*points.0)).collect()
}

/// A threshold of NaN is none, for an output beside others that have one.
pub fn columns<'py>(
    py: Python<'py>,
    prediction: &Prediction,
    wanted: Wanted,
    above: Option<&f64>,
) -> Result<Columns<'py>> {
    let above = above.map(|&value| match value.is_nan() {
        true => vec![value; prediction.mean().len()],
        false => py.detach(|| prediction.above(value)),
    });
    let ends = wanted.interval.map(|level| prediction.interval(level)).transpose()?;
    let ends = ends.iter().flat_map(|(low, high)| [&**low, &**high]);
    let all = [prediction.mean(), prediction.sd()].into_iter().chain(ends).chain(above.as_deref());
    Ok(all.map(|column| PyArray1::from_slice(py, column)).collect())
}
