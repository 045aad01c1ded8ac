//! How much of its neighbours a part of a table needs, to be filled as the whole would be.

use llgp::{Factor, Family, Term};
use pyo3::prelude::*;

use crate::model::Model;

/// The calibration looks at the residuals around a gap, however short the kernels are.
const FEWEST_STEPS: f64 = 200.0;
/// A term that never decays, such as a cycle, is only averaged, with an error that falls as 1/√n.
const MOST_STEPS: f64 = 20_000.0;
/// A term with less than this share of each output's noise variance moves no fill.
const NEGLIGIBLE: f64 = 1e-4;

/// The length along each input beyond which observations hardly move a fill.
///
/// It is the longest memory of any term, up to [`MOST_STEPS`] mean steps of the model's data, or
/// their whole span if that is more.
#[pyfunction]
pub fn overlap(model: &Model) -> Vec<f64> {
    let (data, lmc) = (model.0.data(), model.0.lmc());
    let rows = data.outputs().iter().map(|output| output.values().len()).max().unwrap_or(0);
    let matters = |term: &&Term| {
        let mut noises = lmc.noise().iter().enumerate();
        noises.any(|(output, noise)| term.covariance(output, output) > NEGLIGIBLE * noise)
    };
    let along = |axis: usize| {
        let (low, high) = data.range(axis);
        // Neither a summary nor a map has a step.
        let is_series = rows > 1 && data.inputs().len() == 1;
        let step = if is_series { (high - low) / (rows - 1) as f64 } else { 0.0 };
        let of_term = |term: &Term| {
            term.kernel().factors().iter().map(|of| memory(of, axis)).fold(f64::INFINITY, f64::min)
        };
        let longest = lmc.terms().iter().filter(matters).map(of_term).fold(0.0, f64::max);
        longest.min((MOST_STEPS * step).max(high - low)).max(FEWEST_STEPS * step)
    };
    (0..data.inputs().len()).map(along).collect()
}

/// A Matérn process is Markov, so an observation's weight falls at least as fast as the kernel,
/// which is under 1% at five lengthscales. The weights of smoother kernels outlast them.
fn memory(factor: &Factor, axis: usize) -> f64 {
    match (factor.family(), factor.lengthscale(axis)) {
        (Family::Matern12 | Family::Matern32 | Family::Matern52, Some(length)) => 5.0 * length,
        _ => factor.reach(axis),
    }
}
