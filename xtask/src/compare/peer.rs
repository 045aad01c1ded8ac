//! A peer is a Python script that reads one JSON request, and answers with lines of JSON.

use std::io::BufReader;
use std::path::PathBuf;
use std::process::{Child, Stdio};

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::THREADS;
use crate::venv::Venv;

/// The scripts, and the environment that they run in.
pub(super) struct Peers {
    folder: PathBuf,
    venv: Venv,
}

impl Peers {
    pub fn install() -> Result<Self> {
        let folder = crate::root().join("xtask/compare");
        eprintln!("Preparing the peers' environment, which takes minutes the first time.");
        Ok(Self { venv: Venv::open("compare", &folder.join("requirements.txt"))?, folder })
    }

    /// Runs a script, and collects its answers until it ends or one of them `is_last`.
    pub fn ask<T: DeserializeOwned>(
        &self,
        script: &str,
        request: &Value,
        is_last: impl Fn(&T) -> bool,
    ) -> Result<Vec<T>> {
        let mut python = self.venv.python();
        // `-B` keeps compiled modules out of the source tree.
        python.arg("-B").arg(self.folder.join(script)).stdin(Stdio::piped()).stdout(Stdio::piped());
        for pool in ["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"] {
            python.env(pool, THREADS.to_string());
        }
        let Running(child) = &mut Running(python.spawn().context("cannot run Python")?);
        let (input, output) = child.stdin.take().zip(child.stdout.take()).expect("both are piped");
        serde_json::to_writer(std::io::BufWriter::new(input), request)
            .with_context(|| format!("{script} did not read its request"))?;

        let mut answers = Vec::new();
        for answer in serde_json::Deserializer::from_reader(BufReader::new(output)).into_iter() {
            answers.push(answer.with_context(|| format!("cannot read what {script} says"))?);
            if answers.last().is_some_and(&is_last) {
                return Ok(answers);
            }
        }
        ensure!(child.wait()?.success() && !answers.is_empty(), "{script} failed");
        Ok(answers)
    }
}

/// A process that ends when dropped, so that it takes no time from what is measured next.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}
