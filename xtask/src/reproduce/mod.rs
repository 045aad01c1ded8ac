//! The paper's experiments.

mod contenders;
mod convergence;
mod gaps;
mod gradients;
mod jura;
mod problems;
mod representations;
mod scaling;
mod tables;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use clap::ValueEnum;

pub use self::contenders::{Contender, Run};
use crate::datasets::Store;
use crate::report::Report;
use crate::tasks::{Name, Task};

/// What to reproduce, and how.
#[derive(Debug, clap::Args)]
pub struct Request {
    name: Experiment,
    /// How many runs, with seeds from zero up [default: as many as the paper made]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..))]
    runs: Option<u64>,
    /// On the three tasks, run only these methods
    #[arg(long, value_name = "METHOD", value_delimiter = ',')]
    only: Vec<Group>,
    /// Where the files go [default: target/reproduce]
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Experiment {
    /// Thirteen exchange rates over the trading days of 2007
    Fx2007,
    /// Air temperature at four stations, every five minutes for fifteen days
    Weather,
    /// Five outputs at 50,000 points of the unit square
    Synthetic,
    /// Cadmium in the soil of the Swiss Jura, by the default model on the log scale
    Jura,
    /// Iterations along a fit, MINRES against CG, and Chan's preconditioner
    Convergence,
    /// The time of a solve in each representation
    Representations,
    /// The accuracy of the gradient
    Gradients,
    /// How the cost of a gradient grows
    Scaling,
    /// All of these
    All,
    /// Not the paper's: networks and a raster, rebuilt from their public files
    Field,
}

/// The methods, as `--only` names them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Group {
    Paper,
    Cogp,
    Exact,
    Dtc,
    Fast,
    Default,
}

impl Request {
    /// Runs the experiments, saves their reports, and writes their tables to `out`.
    pub fn run(&self, out: &mut dyn Write) -> Result<()> {
        let folder = self.out.clone().unwrap_or_else(|| crate::root().join("target/reproduce"));
        std::fs::create_dir_all(&folder)?;
        for &experiment in Experiment::value_variants() {
            let is_among_all = self.name == Experiment::All && experiment != Experiment::Field;
            if experiment != self.name && !is_among_all {
                continue;
            }
            let (Some(report), Some(name)) =
                (self.report(experiment, &folder)?, experiment.to_possible_value())
            else {
                continue;
            };
            writeln!(out, "# {}\n\n{report}", name.get_name())?;
            report.save(&folder, name.get_name())?;
        }
        Ok(writeln!(out, "The tables, their JSON and the figures are in {}.", folder.display())?)
    }

    fn report(&self, experiment: Experiment, folder: &Path) -> Result<Option<Report>> {
        let load = |name| Task::load(name, &Store::open()?);
        let table = |name| tables::report(name, &load(name)?, self.runs, &self.only);
        let runs = |default| self.runs.unwrap_or(default);
        Ok(Some(match experiment {
            Experiment::Fx2007 => table(Name::Fx2007)?,
            Experiment::Weather => table(Name::Weather)?,
            Experiment::Synthetic => table(Name::Synthetic)?,
            Experiment::Jura => jura::report(&load(Name::Jura)?, runs(3))?,
            Experiment::Convergence => convergence::report(&load(Name::Fx2007)?, runs(1))?,
            Experiment::Representations => representations::report(runs(3))?,
            Experiment::Gradients => gradients::report(runs(1))?,
            Experiment::Scaling => scaling::report(runs(3))?,
            Experiment::Field => {
                crate::bench::scoreboard::reproduce(&std::path::absolute(folder)?)?
            }
            Experiment::All => return Ok(None),
        }))
    }
}

/// The result of some work, and the seconds that it took.
fn timed<T, E>(work: impl FnOnce() -> Result<T, E>) -> Result<(T, f64), E> {
    let started = Instant::now();
    work().map(|result| (result, started.elapsed().as_secs_f64()))
}
