//! `cargo xtask compare`: other libraries, timed beside this one. Their side is in `xtask/compare`.

mod celerite;
mod gpytorch;
mod peer;
mod problem;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;

use self::peer::Peers;
use crate::tasks::Name;

/// The threads that every library is given.
const THREADS: usize = 2;

/// What to compare, and how.
#[derive(Debug, clap::Args)]
pub struct Request {
    /// Which comparisons to make [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<Comparison>,
    /// How many runs, with seeds from zero up; the median one is reported
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
    /// The time that GPyTorch has in each run to reach the paper's accuracy, and that others have to train
    #[arg(long, value_name = "SECONDS", default_value_t = 150)]
    limit: u32,
    /// Where the files go [default: target/compare]
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Comparison {
    /// GPyTorch, on thirteen exchange rates
    Fx2007,
    /// GPyTorch, on air temperature at four stations
    Weather,
    /// GPyTorch, on five outputs over the unit square
    Synthetic,
    /// celerite2, on a generated series of one output
    Series,
    /// scikit-learn, statsmodels, PyPOTS and GPBoost, on networks and a raster
    Field,
}

impl Request {
    /// Installs the peers, runs the comparisons, saves their reports, and writes them to `out`.
    pub fn run(&self, out: &mut dyn Write) -> Result<()> {
        let folder = self.out.clone().unwrap_or_else(|| crate::root().join("target/compare"));
        std::fs::create_dir_all(&folder)?;
        let task = |name, target| {
            gpytorch::report(&Peers::install()?, name, target, self.runs, self.limit)
        };
        let all = Comparison::value_variants();
        for comparison in if self.names.is_empty() { all } else { &self.names } {
            let report = match comparison {
                Comparison::Fx2007 => task(Name::Fx2007, gpytorch::FX2007),
                Comparison::Weather => task(Name::Weather, gpytorch::WEATHER),
                Comparison::Synthetic => task(Name::Synthetic, gpytorch::SYNTHETIC),
                Comparison::Series => celerite::report(&Peers::install()?, self.runs),
                Comparison::Field => {
                    crate::bench::scoreboard::compare(&std::path::absolute(&folder)?, self.limit)
                }
            }?;
            let name = comparison.to_possible_value().expect("no comparison is hidden");
            writeln!(out, "# {}\n\n{report}", name.get_name())?;
            report.save(&folder, name.get_name())?;
        }
        Ok(writeln!(out, "The tables and their JSON are in {}.", folder.display())?)
    }
}

/// The run in the middle by `seconds`, or the slower of the two there.
fn median<T>(mut runs: Vec<T>, seconds: impl Fn(&T) -> f64) -> T {
    runs.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
    runs.swap_remove(runs.len() / 2)
}
