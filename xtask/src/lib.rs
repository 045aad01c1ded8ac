//! The project's automation. It is a library too, so that tests and benchmarks share its data.

pub mod datasets;
pub mod report;
pub mod reproduce;
pub mod score;
pub mod tasks;

use std::path::Path;

/// The top folder of the workspace.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}
