//! Python environments of the project's own, under `target`.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// A virtual environment that holds what a requirements file lists.
#[derive(Debug)]
pub struct Venv {
    folder: PathBuf,
}

impl Venv {
    /// Opens `target/venv/NAME`, and makes it anew unless it was made from the same requirements.
    /// It is made by `python3`, or by the interpreter that `PYTHON` names.
    pub fn open(name: &str, requirements: &Path) -> Result<Self> {
        let venv = Self { folder: crate::root().join("target/venv").join(name) };
        let (wanted, stamp) = (std::fs::read(requirements)?, venv.folder.join("requirements.txt"));
        if std::fs::read(&stamp).is_ok_and(|installed| installed == wanted) {
            return Ok(venv);
        }
        let made = system_python().args(["-m", "venv", "--clear"]).arg(&venv.folder).status();
        ensure!(made.context("cannot run Python")?.success(), "cannot make a virtual environment");
        let install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r"];
        let installed = venv.python().args(install).arg(requirements).status()?;
        ensure!(installed.success(), "cannot install {}", requirements.display());
        std::fs::write(stamp, wanted)?;
        Ok(venv)
    }

    /// Its interpreter, in the top folder of the workspace.
    pub fn python(&self) -> Command {
        let programs = self.folder.join(if cfg!(windows) { "Scripts" } else { "bin" });
        let mut python = Command::new(programs.join("python"));
        python.current_dir(crate::root()).env("VIRTUAL_ENV", &self.folder);
        python
    }
}

/// The interpreter that environments are made by.
pub fn system_python() -> Command {
    Command::new(std::env::var_os("PYTHON").unwrap_or_else(|| "python3".into()))
}
