//! The mergeable summary, which Dask's workers make and pass on.

use pyo3::prelude::*;

use crate::data::Dataset;
use crate::failure::Result;
use crate::model::Model;
use crate::options::Settings;
use crate::runner::Runner;

/// It never changes, since Dask may hand one to a task again after a failure.
#[pyclass(frozen, module = "llgp._llgp")]
pub struct Summary(llgp::Summary);

#[pymethods]
impl Summary {
    /// Reads one from its bytes, which is how it is unpickled.
    #[new]
    fn new(py: Python<'_>, bytes: &[u8]) -> Result<Self> {
        Ok(Self(py.detach(|| llgp::Summary::from_bytes(bytes))?))
    }

    fn __getnewargs__(&self, py: Python<'_>) -> (Vec<u8>,) {
        (py.detach(|| self.0.to_bytes()),)
    }

    #[staticmethod]
    fn of(
        py: Python<'_>,
        data: &Dataset,
        ranges: Vec<(f64, f64)>,
        cells: Vec<usize>,
    ) -> Result<Self> {
        py.detach(|| {
            let mut summary = llgp::Summary::new(data.0.inputs(), &ranges, &cells)?;
            summary.add(&data.0)?;
            Ok(Self(summary))
        })
    }

    #[staticmethod]
    fn merged(py: Python<'_>, first: &Self, others: Vec<Py<Self>>) -> Result<Self> {
        py.detach(|| {
            let mut summary = first.0.clone();
            others.iter().try_for_each(|other| summary.merge(&other.get().0))?;
            Ok(Self(summary))
        })
    }

    fn fit(&self, py: Python<'_>, settings: Settings, runner: Runner<'_>) -> Result<Model> {
        let (summary, options) = (self.0.clone(), settings.options()?);
        Ok(runner.run(py, move |runtime| summary.fit(&options.runtime(runtime)))?.into())
    }
}
