//! The command line, as typed.

mod groups;

use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand};

pub use self::groups::{
    Data, ErrorBars, ModelOptions, OutputOptions, PaperSettings, Reading, Running, TableOptions,
    Where,
};
use crate::ladder::Every;
use crate::map::Crs;

/// Fills the gaps in a table of related measurements, with an error bar on each value.
#[derive(Debug, Parser)]
#[command(
    name = "llgp",
    version,
    after_help = "Example:\n  llgp fill sensors.csv -o filled.csv --plot filled.png"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Say nothing but warnings and errors, and show no progress
    #[arg(short, long, global = true, help_heading = "Running")]
    pub quiet: bool,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Learn a model, and write the table back with its gaps filled
    #[command(after_help = "Examples:\n  llgp fill sensors.csv -o filled.csv\n  \
        llgp fill weather.csv --x time --by station --y pressure --every 1h\n  \
        llgp fill rain.csv --sum-over 1mo\n  \
        llgp fill tower.csv --y flux --covariates light,temperature\n  \
        llgp fill patients.csv --group subject --x hour\n  \
        llgp fill february.csv --model sensors.llgp --max-gap 6h --flag")]
    Fill(Fill),
    /// Learn a model and save it
    #[command(after_help = "Examples:\n  llgp fit sensors.csv -o sensors.llgp\n  \
        llgp fit stations.csv --sites places.csv -o network.llgp\n  \
        llgp fit rates.csv --kernel 'matern12(rank=2)' -o rates.llgp\n  \
        llgp fit log.csv.gz --by sensor --grid 2000 --range 2024-01-01..2025-01-01 -o log.llgp")]
    Fit(Fit),
    /// Means and error bars anywhere: between the data, beyond it, or on a map
    #[command(
        after_help = "Examples:\n  llgp predict sensors.llgp --every 10min --from 2024-05-01 --to 2024-05-08\n  \
        llgp predict soil.llgp --at sites.csv --interval 0.95\n  \
        llgp predict soil.llgp --every 25 --crs EPSG:28992 -o map.tif\n  \
        llgp predict sensors.llgp --mean-over 1d"
    )]
    Predict(Predict),
    /// Draws of all outputs at all the queries together
    #[command(after_help = "Example:\n  llgp sample sensors.llgp --at times.csv -n 100")]
    Sample(Sample),
    /// What a model has learned, in the data's units
    #[command(after_help = "Example:\n  llgp show sensors.llgp --json")]
    Show(Show),
    /// Hide stretches of the data, fit the rest, and score against simpler methods
    #[command(after_help = "Examples:\n  llgp validate sensors.csv --plot calibration.png\n  \
        llgp validate soil.csv --log Cd,Zn --test more-sites.csv --json")]
    Validate(Validate),
    /// Add observations to a model
    #[command(after_help = "Example:\n  llgp update sensors.llgp today.csv -o sensors.llgp")]
    Update(Update),
    /// One HTML page on a model: its fit, correlations, components and residuals
    #[command(after_help = "Example:\n  llgp report sensors.llgp -o sensors.html")]
    Report(Report),
    /// The script that makes a shell complete these commands
    #[command(after_help = "Example:\n  source <(llgp completions bash)")]
    Completions { shell: clap_complete::Shell },
}

/// What to learn from, and how.
#[derive(Debug, Args)]
pub struct Learning {
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub outputs: OutputOptions,
    #[command(flatten)]
    pub model: ModelOptions,
}

/// The options that a saved model has settled.
const OF_A_FIT: [&str; 18] = [
    "kernel",
    "grid",
    "method",
    "calibrate",
    "trend",
    "angle",
    "covariates",
    "representation",
    "solver",
    "tolerance",
    "stop_ratio",
    "log",
    "sqrt",
    "linear",
    "counts",
    "circular",
    "bounds",
    "drop_outliers",
];

#[derive(Debug, Args)]
pub struct Fill {
    /// Write here, and not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Also draw the data, the means and the intervals, as SVG or PNG
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// Add the rows that are absent, one every STEP (such as 0.5, 10min, 1d, 1mo) or `auto`
    #[arg(long, value_name = "STEP")]
    pub every: Option<Every>,
    /// Leave blank what lies before an output's first observation or after its last
    #[arg(long)]
    pub inside: bool,
    /// Leave blank the gaps that are longer than this, such as 6h
    #[arg(long, value_name = "STEP")]
    pub max_gap: Option<Every>,
    /// Add `_filled`, which is 1 where a value was filled and 0 elsewhere
    #[arg(long)]
    pub flag: bool,
    /// Write N completed tables for multiple imputation, numbered in a first column `draw`
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    #[arg(conflicts_with_all = ["windows", "interval", "above", "median"])]
    pub draws: Option<u32>,
    /// Write the completed table's sum over each window of this length, such as 1d or 1mo
    #[arg(long, value_name = "STEP", value_delimiter = ',', group = "windows")]
    pub sum_over: Vec<Every>,
    /// The same for its mean
    #[arg(long, value_name = "STEP", value_delimiter = ',', group = "windows")]
    pub mean_over: Vec<Every>,
    /// Fit nothing, and take the parameters of this file, which `llgp fit` wrote
    #[arg(long = "model", value_name = "MODEL", conflicts_with_all = OF_A_FIT)]
    pub saved: Option<PathBuf>,
    #[command(flatten)]
    pub learning: Learning,
    #[command(flatten)]
    pub bars: ErrorBars,
}

#[derive(Debug, Args)]
pub struct Fit {
    /// The model file to write
    #[arg(short, long, value_name = "MODEL")]
    pub output: PathBuf,
    /// With --grid, the range of each input: reads a table of any length in one pass, and keeps
    /// only a summary of it
    #[arg(long, value_name = "LO..HI", value_delimiter = ',', allow_hyphen_values = true, value_parser = range)]
    #[arg(requires = "grid", conflicts_with_all = ["err", "drop_outliers", "trend", "angle", "covariates", "group", "sites"])]
    pub range: Vec<(String, String)>,
    #[command(flatten)]
    pub learning: Learning,
}

fn range(text: &str) -> Result<(String, String), &'static str> {
    let ends = text.split_once("..").map(|(low, high)| (low.trim().into(), high.trim().into()));
    ends.ok_or("expected two ends, as in 0..100 or 2024-01-01..2025-01-01")
}

#[derive(Debug, Args)]
#[command(group = ArgGroup::new("queries").required(true).multiple(true).args(["at", "every", "mean_over"]))]
pub struct Predict {
    /// A file that `llgp fit` wrote
    pub model: PathBuf,
    /// Write here, and not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Also draw the data, the means and the intervals, as SVG or PNG
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// Write the mean over each window of this length, such as 1d or 1mo, that holds a query
    #[arg(long, value_name = "STEP", value_delimiter = ',')]
    pub mean_over: Vec<Every>,
    /// Add the part that each term has in each output, with its sd
    #[arg(long, conflicts_with = "mean_over")]
    pub components: bool,
    /// The reference system of a map that is written as .tif
    #[arg(long, value_name = "EPSG:N")]
    pub crs: Option<Crs>,
    #[command(flatten)]
    pub places: Where,
    #[command(flatten)]
    pub bars: ErrorBars,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Debug, Args)]
#[command(group = ArgGroup::new("queries").required(true).args(["at", "every"]))]
pub struct Sample {
    /// A file that `llgp fit` wrote
    pub model: PathBuf,
    /// How many draws
    #[arg(short = 'n', long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    pub draws: u32,
    /// Write here, and not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Leave the noise out of the draws, which are otherwise of new observations
    #[arg(long)]
    pub latent: bool,
    /// The seed of the draws
    #[arg(long, value_name = "N", default_value_t)]
    pub seed: u64,
    #[command(flatten)]
    pub places: Where,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Debug, Args)]
pub struct Show {
    /// A file that `llgp fit` wrote
    pub model: PathBuf,
    /// Write JSON, with all that is needed to rebuild the covariance
    #[arg(long)]
    pub json: bool,
    /// Write here, and not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct Validate {
    /// Hide nothing, and score on the values of this table
    #[arg(long, value_name = "TABLE")]
    pub test: Option<PathBuf>,
    /// Leave out each of the --sites in turn, and score on all its values
    #[arg(long, requires = "sites", conflicts_with = "test")]
    pub by_site: bool,
    /// Write JSON
    #[arg(long)]
    pub json: bool,
    /// Write here, and not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Also draw how often the intervals held, by level and by size of value, as SVG or PNG
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub learning: Learning,
}

#[derive(Debug, Args)]
#[command(mut_arg("covariates", |of| of.hide(true)))]
pub struct Update {
    /// A file that `llgp fit` wrote
    pub model: PathBuf,
    /// The model file to write, which may be the one that is read
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// Fit the parameters again, starting from where they are
    #[arg(long)]
    pub refit: bool,
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Debug, Args)]
pub struct Report {
    /// A file that `llgp fit` wrote
    pub model: PathBuf,
    /// Write here, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub running: Running,
}
