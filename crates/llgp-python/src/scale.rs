//! Scales, by the names of Python's options.

use llgp::Scale;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

const NAMES: [(Scale, &str); 5] = [
    (Scale::Linear, "linear"),
    (Scale::Log, "log"),
    (Scale::Sqrt, "sqrt"),
    (Scale::Counts, "counts"),
    (Scale::Circular, "circular"),
];

pub fn name(scale: Scale) -> &'static str {
    NAMES.iter().find(|(own, _)| *own == scale).expect("every scale has an option").1
}

pub fn named(name: &str) -> PyResult<Scale> {
    let found = NAMES.iter().find(|(_, own)| *own == name).map(|(scale, _)| *scale);
    found.ok_or_else(|| PyValueError::new_err(format!("`{name}` is not a scale")))
}
