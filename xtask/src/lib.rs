//! The project's automation. It is a library too, so that tests and benchmarks share its data.

pub mod bench;
pub mod compare;
pub mod compat;
pub mod datasets;
pub mod report;
pub mod reproduce;
pub mod score;
pub mod tasks;

pub use xtask_launch::{cargo, root, test, venv};
