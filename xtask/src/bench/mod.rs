//! `cargo xtask bench`: the time and the memory of whole runs of the `llgp` command.

mod field;
mod generate;
mod holdout;
mod intervals;
mod process;
pub mod scoreboard;
mod shapes;
mod unit;
mod workload;

use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};
use clap::{Args, Subcommand, ValueEnum};

pub use self::process::measure;
use self::process::{Usage, median};
pub use self::unit::Unit;
use self::workload::{Outcome, Workload};
use crate::datasets::Store;
use crate::report::{Cell, Report, Table};
use crate::tasks;

/// What to measure.
#[derive(Debug, Args)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
pub struct Request {
    #[command(subcommand)]
    suite: Option<Suite>,
    /// The rows to run [default: all]
    names: Vec<Name>,
    /// The runs that each median is of
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    runs: u8,
}

#[derive(Debug, Subcommand)]
enum Suite {
    /// Fill real tables with no options, and hold the scores, time and memory to their goals
    Field(field::Request),
    /// Fill generated tables of many shapes with no options, and look for any that is slow or wrong
    Shapes(shapes::Request),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Name {
    /// FX2007 with the paper's model
    Fx2007,
    /// The weather, likewise
    Weather,
    /// The synthetic set, likewise, on an automatic grid
    Synthetic,
    /// The README's example
    Example,
    /// 10 outputs at 100,000 steps
    Long,
    /// 100 outputs at 2000 steps
    Wide,
    /// 200,000 scattered points, and a map
    Map,
    /// 100 million rows from a pipe, which takes 2 GB of disk
    Stream,
    /// What ten times the rows, one thread and `auto` cost on `long` and `map`
    Ratios,
}

impl Name {
    /// The workload, with its targets in C and in megabytes.
    fn workload(self, folder: &Path) -> Result<(Workload, f64, Option<usize>)> {
        Ok(match self {
            Self::Fx2007 => (Workload::paper(tasks::Name::Fx2007, folder)?, 0.35, None),
            Self::Weather => (Workload::paper(tasks::Name::Weather, folder)?, 0.5, None),
            Self::Synthetic => (Workload::paper(tasks::Name::Synthetic, folder)?, 3.0, None),
            Self::Example => (Workload::example(folder)?, 5.0, Some(150)),
            Self::Long => (Workload::long(100_000, folder)?, 60.0, Some(1500)),
            Self::Wide => (Workload::wide(folder)?, 200.0, Some(2000)),
            Self::Map => (Workload::map(200_000, folder)?, 200.0, Some(2000)),
            Self::Stream => (Workload::stream(100_000_000, folder)?, 150.0, Some(300)),
            Self::Ratios => unreachable!("it has a table of its own"),
        })
    }
}

/// Builds the command, and returns C in seconds.
fn prepare() -> Result<f64> {
    let built = crate::cargo().args(["build", "--release", "--locked", "--quiet"]).status()?;
    ensure!(built.success(), "the command did not build");
    let mut unit = Unit::default();
    Ok(median((0..9).map(|_| unit.time().as_secs_f64())))
}

impl Request {
    /// Builds the command, runs it, and writes the tables to `out` and to `target/bench`.
    pub fn run(&self, out: &mut dyn Write) -> Result<()> {
        let (unit, folder) = (prepare()?, crate::root().join("target/bench"));
        std::fs::create_dir_all(&folder)?;

        if let Some(suite) = &self.suite {
            let (name, report) = match suite {
                Suite::Field(request) => {
                    let data = Store::open()?.folder().join("field");
                    ("field", request.run(&data, &folder.join("field"), unit))
                }
                Suite::Shapes(request) => ("shapes", request.run(&folder.join("shapes"), unit)?),
            };
            report.save(&folder, name)?;
            return Ok(write!(out, "{report}")?);
        }

        let names = if self.names.is_empty() { Name::value_variants() } else { &self.names };
        let mut report = Report {
            about: format!(
                "Medians of {} runs of the whole process on two threads. C, one single-threaded \
                 Cholesky factorisation of order 3000, took {unit:.3} s.",
                self.runs
            ),

            ..Report::default()
        };
        if names.iter().any(|&name| name != Name::Ratios) {
            report.tables.push(self.times(names, unit, &folder)?);
        }
        if names.contains(&Name::Ratios) {
            report.tables.push(self.ratios(&folder)?);
        }
        report.save(&folder, "bench")?;
        Ok(write!(out, "{report}")?)
    }

    fn times(&self, names: &[Name], unit: f64, folder: &Path) -> Result<Table> {
        let columns =
            ["work", "s", "C", "target", "MB", "target", "converged", "95% cover", "SMSE", "NLPD"];
        let mut table = Table::new("Time and peak memory", &columns);
        for name in names.iter().filter(|&&name| name != Name::Ratios) {
            let (workload, time, memory) = name.workload(folder)?;
            let Outcome { usage, converged, score } = workload.run(2, self.runs)?;
            let scores = score.iter().flat_map(|score| [score.coverage, score.smse, score.nlpd]);
            let cells = [
                workload.name.as_str().into(),
                usage.seconds.into(),
                (usage.seconds / unit).into(),
                time.into(),
                (usage.megabytes as usize).into(),
                memory.map_or(Cell::Blank, Cell::Count),
                if converged { "yes" } else { "NO" }.into(),
            ];
            table.push(cells.into_iter().chain(scores.map(Cell::from)));
        }
        Ok(table)
    }

    fn ratios(&self, folder: &Path) -> Result<Table> {
        let mut table = Table::new("Ratios", &["work", "ratio", "time", "memory", "target"]);
        for (make, size) in [Workload::long, Workload::map].into_iter().zip([100_000, 200_000]) {
            let usage =
                |workload: &Workload, threads| anyhow::Ok(workload.run(threads, self.runs)?.usage);
            let (tenth, whole) = (usage(&make(size / 10, folder)?, 2)?, make(size, folder)?);
            let (name, both, one) = (whole.name.clone(), usage(&whole, 2)?, usage(&whole, 1)?);
            let mut push = |ratio: &str, over: Usage, under: Usage, target: &str| {
                let (time, memory) =
                    (over.seconds / under.seconds, over.megabytes / under.megabytes);
                table.push([
                    name.as_str().into(),
                    ratio.into(),
                    time.into(),
                    memory.into(),
                    target.into(),
                ]);
            };
            push("all the rows, over a tenth", both, tenth, "at most 12");
            push("one thread, over two", one, both, "at least 1.6");
            push("`auto`, over the true kernel", usage(&whole.with_auto(), 2)?, both, "at most 3");
        }
        Ok(table)
    }
}
