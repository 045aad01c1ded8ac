//! `llgp._llgp`, the compiled half of the Python package.
//!
//! It speaks in names and flat arrays of floats. Frames, dates and keyword arguments belong to the
//! other half, in `python/llgp`, whose `_llgp.pyi` gives the types of what is here.

mod data;
mod failure;
mod fill;
mod model;
mod options;
mod overlap;
mod plot;
mod runner;
mod scale;
mod summary;
mod validate;

#[pyo3::pymodule]
mod _llgp {
    #[pymodule_export]
    use crate::{
        data::Dataset, failure::LogError, failure::RowError, fill::Filled, fill::seconds,
        model::Model, options::check, overlap::overlap, plot::curves, plot::maps, summary::Summary,
        validate::validate,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
