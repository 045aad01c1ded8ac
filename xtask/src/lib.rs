//! The project's automation. It is a library too, so that tests and benchmarks share its data.

pub mod bench;
pub mod compare;
pub mod compat;
pub mod datasets;
pub mod report;
pub mod reproduce;
pub mod score;
pub mod tasks;
pub mod test;
pub mod venv;

use std::path::Path;
use std::process::Command;

/// The top folder of the workspace.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}

/// The cargo that runs this program, in the top folder.
pub fn cargo() -> Command {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(root());
    cargo
}
