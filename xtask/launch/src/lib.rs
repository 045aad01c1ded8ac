//! The part of the project's automation that needs none of its numerical code, and so builds at once.

pub mod test;
pub mod venv;

use std::path::{Path, PathBuf};
use std::process::Command;

/// The real data that may not be committed: a path, a SHA-256 and an address on each line.
pub const SOURCES: &str = include_str!("../../../datasets/sources.txt");

/// The top folder of the workspace.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("it lies in the workspace")
}

/// The cargo that runs this program, in the top folder.
pub fn cargo() -> Command {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(root());
    cargo
}

/// Where real data is kept: in `LLGP_DATA_DIR` if that is set, and otherwise in `datasets/`.
pub fn data_folder() -> std::io::Result<PathBuf> {
    let folder = std::env::var_os("LLGP_DATA_DIR").filter(|folder| !folder.is_empty());
    folder.map_or_else(|| Ok(root().join("datasets")), std::path::absolute)
}

/// The lines of a list of sources that are neither blank nor comments.
pub fn entries(list: &str) -> impl Iterator<Item = &str> {
    list.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#'))
}
