//! A table whose gaps are filled, and its draws and totals.

use std::collections::HashMap;
use std::sync::Arc;

use llgp::{Error, FillOptions, FilledOutput, Quantity, Totals};
use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::data::{Array, Dataset, Floats};
use crate::failure::{Failure, Result};
use crate::model::{Columns, Model, columns, sentences};
use crate::options::Wanted;
use crate::runner::Runner;

/// Which gaps to fill.
#[derive(Clone, Copy, FromPyObject)]
struct Gaps {
    inside: bool,
    max_gap: Option<f64>,
}

/// With the number of inputs of the data, which for stations is not the model's.
#[pyclass(frozen, module = "llgp._llgp")]
pub struct Filled(Arc<llgp::Filled>, usize);

#[pymethods]
impl Filled {
    #[new]
    fn new(
        py: Python<'_>,
        model: &Model,
        data: &Dataset,
        gaps: Gaps,
        wanted: Wanted,
        runner: Runner<'_>,
    ) -> Result<Self> {
        let (model, inputs, data) = (model.0.clone(), data.0.inputs().len(), data.0.clone());
        let filled = runner.run(py, move |runtime| {
            let mut options = FillOptions::default().inside(gaps.inside);
            if let Some(length) = gaps.max_gap {
                options = options.max_gap(length);
            }
            let filled = model.fill(&data, &options.predict(wanted.options(runtime)));
            filled.map_err(|error| match error {
                Error::NeedsRefit(name) => Error::Options(format!(
                    "`{name}` never varied when the model was fitted, and here it does; \
                     fit again, or leave it out"
                )),
                _ => error,
            })
        })?;
        Ok(Self(Arc::new(filled), inputs))
    }

    fn warnings(&self) -> Vec<String> {
        let notices = self.0.notices().iter().filter(|notice| notice.is_warning());
        sentences(&Vec::from_iter(notices.cloned()))
    }

    /// For each output, the numbers of the rows that are filled.
    fn rows<'py>(&self, py: Python<'py>) -> Vec<Bound<'py, PyArray1<usize>>> {
        self.0.outputs().iter().map(|output| PyArray1::from_slice(py, output.rows())).collect()
    }

    /// For each output, what is known of those rows. `above` has a threshold for each, or is empty.
    fn columns<'py>(
        &self,
        py: Python<'py>,
        wanted: Wanted,
        above: Vec<f64>,
    ) -> Result<Vec<Columns<'py>>> {
        let outputs = self.0.outputs().iter().enumerate();
        outputs.map(|(at, of)| columns(py, of.prediction(), wanted, above.get(at))).collect()
    }

    /// For each output, the values of the rows that are filled, one draw after another.
    fn draws<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        seed: u64,
        runner: Runner<'_>,
    ) -> Result<Vec<Array<'py>>> {
        let filled = self.0.clone();
        let draws = runner.run(py, move |runtime| {
            let rows = Vec::from_iter(filled.outputs().iter().map(FilledOutput::rows));
            let mut draws = vec![Vec::new(); rows.len()];
            for table in filled.draws(count, seed, &runtime)? {
                for ((draws, rows), values) in draws.iter_mut().zip(&rows).zip(table) {
                    draws.extend(rows.iter().map(|&row| values[row]));
                }
            }
            Ok::<_, Error>(draws)
        })?;
        Ok(draws.into_iter().map(|draws| PyArray1::from_vec(py, draws)).collect())
    }

    /// For each output, its totals and then the share of each that was filled; and the warnings.
    fn totals<'py>(
        &self,
        py: Python<'py>,
        windows: Vec<Floats>,
        are_means: bool,
        wanted: Wanted,
        above: Vec<f64>,
        runner: Runner<'_>,
    ) -> Result<(Vec<Columns<'py>>, Vec<String>)> {
        let (filled, inputs) = (self.0.clone(), self.1);
        let totals = runner.run(py, move |runtime| {
            let numbers = numbered(&windows, inputs)?;
            let window = |point: &[f64]| numbers.get(&key(point)).copied();
            Ok::<_, Failure>(match are_means {
                true => filled.mean_over(windows.len(), window, &runtime)?,
                false => filled.sum_over(windows.len(), window, &runtime)?,
            })
        })?;
        let notice = totals.iter().find_map(|of| of.prediction().notice());
        let with_share = |(at, totals): (usize, &Totals)| {
            let mut columns = columns(py, totals.prediction(), wanted, above.get(at))?;
            columns.push(PyArray1::from_slice(py, totals.filled()));
            Ok(columns)
        };
        let found = totals.iter().enumerate().map(with_share).collect::<Result<_>>()?;
        Ok((found, sentences(&Vec::from_iter(notice.cloned()))))
    }
}

type Key = [u64; 3];

/// Adding zero turns −0 into 0.
fn key(point: &[f64]) -> Key {
    std::array::from_fn(|axis| point.get(axis).map_or(0, |x| (x + 0.0).to_bits()))
}

/// The number of each point's window, from the points of each window.
fn numbered(windows: &[Floats], inputs: usize) -> PyResult<HashMap<Key, usize>> {
    let mut numbers = HashMap::new();
    for (number, points) in windows.iter().enumerate() {
        for point in points.0.chunks(inputs) {
            if numbers.insert(key(point), number).is_some_and(|other| other != number) {
                return Err(PyValueError::new_err(
                    "by= gives different keys to rows that have the same inputs; \
                     each output has its own totals already",
                ));
            }
        }
    }
    Ok(numbers)
}

/// The seconds in a duration as a kernel's spec writes it, such as `90min`.
#[pyfunction]
pub fn seconds(text: &str) -> Option<f64> {
    text.parse::<Quantity>().ok().filter(Quantity::is_duration).map(|length| length.value())
}
