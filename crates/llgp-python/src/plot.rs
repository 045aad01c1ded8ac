//! What the command would draw, as arrays for matplotlib.

use llgp_report::{Curve, Plot, Shading};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::data::{Array, Floats};
use crate::failure::Result;
use crate::model::Model;
use crate::options::Wanted;
use crate::runner::Runner;

/// The range of each input, or none; and the points that were asked about, or none; and
/// the same with any covariates.
#[derive(FromPyObject)]
pub struct View(Vec<(f64, f64)>, Floats, Floats);

impl View {
    fn of(self, model: &llgp::Model) -> Plot<'_> {
        let (ranges, plot) =
            (self.0.into_iter().enumerate(), Plot::of(model).at(&self.1.0).covariates(&self.2.0));
        ranges.fold(plot, |plot, (axis, (from, to))| plot.range(axis, from, to))
    }
}

/// The fields of [`llgp_report::Maps`].
#[derive(IntoPyObject)]
pub struct Maps<'py> {
    axes: [usize; 2],
    edges: [(f64, f64); 2],
    columns: usize,
    proportion: f64,
    slice: Option<String>,
    note: Option<String>,
    layers: Vec<Layer<'py>>,
}

#[derive(IntoPyObject)]
struct Layer<'py> {
    values: Array<'py>,
    range: (f64, f64),
    captions: [Option<String>; 2],
    is_logarithmic: bool,
    is_angle: bool,
}

/// Each series' name; and its times, its means, the two ends of its intervals, and its rows.
#[pyfunction]
pub fn curves<'py>(
    py: Python<'py>,
    model: &Model,
    view: View,
    wanted: Wanted,
    runner: Runner<'_>,
) -> Result<Vec<(String, [Array<'py>; 6])>> {
    let (model, level) = (model.0.clone(), wanted.interval.unwrap_or(0.95));
    let curves = runner.run(py, move |runtime| {
        view.of(&model).level(level).options(wanted.options(runtime)).curves()
    })?;
    let arrays = |Curve { name, rows: [at, values], times, mean, lows, highs }| {
        (name, [times, mean, lows, highs, at, values].map(|values| PyArray1::from_vec(py, values)))
    };
    Ok(curves.into_iter().map(arrays).collect())
}

#[pyfunction]
pub fn maps<'py>(
    py: Python<'py>,
    model: &Model,
    view: View,
    wanted: Wanted,
    runner: Runner<'_>,
) -> Result<Maps<'py>> {
    let model = model.0.clone();
    let llgp_report::Maps { axes, edges, columns, proportion, slice, note, layers } =
        runner.run(py, move |runtime| view.of(&model).options(wanted.options(runtime)).maps())?;
    let layer = |(values, shading): (Vec<f64>, Shading)| {
        let Shading { range, is_logarithmic, is_angle, .. } = shading;
        let (values, captions) = (PyArray1::from_vec(py, values), shading.captions());
        Layer { values, range, captions, is_logarithmic, is_angle }
    };
    let layers = layers.into_iter().map(layer).collect();
    Ok(Maps { axes, edges, columns, proportion, slice, note, layers })
}
