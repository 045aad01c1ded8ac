//! The command line, as typed.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use llgp::{Method, Representation, Solver, Spec};

use crate::ladder::Every;

/// Fills the gaps in a table of related measurements, with an error bar on each value.
#[derive(Debug, Parser)]
#[command(name = "llgp", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Learn a model, and write the table back with its gaps filled
    #[command(after_help = "Examples:\n  llgp fill sensors.csv -o filled.csv\n  \
        llgp fill weather.csv --x time --by station --y pressure --every 1h")]
    Fill(Fill),
    /// Learn a model and save it
    #[command(after_help = "Examples:\n  llgp fit sensors.csv -o sensors.llgp\n  \
        llgp fit rates.csv --kernel 'matern12(rank=2)' -o rates.llgp")]
    Fit(Fit),
    /// Means and error bars anywhere: between the data, beyond it, or on a map
    #[command(
        after_help = "Examples:\n  llgp predict sensors.llgp --every 10min --from 2024-05-01 --to 2024-05-08\n  \
        llgp predict soil.llgp --at sites.csv --interval 0.95"
    )]
    Predict(Predict),
    /// What a model has learned, in the data's units
    Show(Show),
}

#[derive(Debug, Args)]
pub struct Fill {
    /// Write here, and not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Add the rows that are absent, one every STEP (such as 0.5, 10min, 1d, 1mo) or `auto`
    #[arg(long, value_name = "STEP")]
    pub every: Option<Every>,
    /// Leave blank what lies before an output's first observation or after its last
    #[arg(long)]
    pub inside: bool,
    #[command(flatten)]
    pub bars: ErrorBars,
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub model: ModelOptions,
}

#[derive(Debug, Args)]
pub struct Fit {
    /// The model file to write
    #[arg(short, long, value_name = "MODEL")]
    pub output: PathBuf,
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub model: ModelOptions,
}

#[derive(Debug, Args)]
#[command(group = clap::ArgGroup::new("where").required(true).args(["at", "every"]))]
pub struct Predict {
    /// A file that `llgp fit` wrote
    pub model: PathBuf,
    /// Predict at the rows of this table, which has a column for each input
    #[arg(long, value_name = "TABLE")]
    pub at: Option<PathBuf>,
    /// Predict every STEP (such as 0.5, 10min, 1d, 1mo) or `auto`; one for all inputs, or one each
    #[arg(long, value_name = "STEP", value_delimiter = ',')]
    pub every: Vec<Every>,
    /// Where the steps start, for each input [default: where the data do]
    #[arg(
        long,
        value_name = "A",
        value_delimiter = ',',
        allow_hyphen_values = true,
        conflicts_with = "at"
    )]
    pub from: Vec<String>,
    /// Where the steps end, for each input [default: where the data do]
    #[arg(
        long,
        value_name = "B",
        value_delimiter = ',',
        allow_hyphen_values = true,
        conflicts_with = "at"
    )]
    pub to: Vec<String>,
    /// Write here, and not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// The threads to use [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub bars: ErrorBars,
}

#[derive(Debug, Args)]
pub struct Show {
    /// A file that `llgp fit` wrote
    pub model: PathBuf,
    /// Write JSON, with all that is needed to rebuild the covariance
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, Args)]
pub struct Data {
    /// A CSV table with a header; `-` reads standard input
    #[arg(value_name = "DATA")]
    pub path: PathBuf,
    /// The one to three inputs [default: the dates, else columns named as time or coordinates,
    /// else the first]
    #[arg(long, value_name = "COL", value_delimiter = ',', help_heading = "Table")]
    pub x: Vec<String>,
    /// The outputs [default: every other column of numbers]
    #[arg(long, value_name = "COL", value_delimiter = ',', help_heading = "Table")]
    pub y: Vec<String>,
    /// Columns to leave out of the model
    #[arg(long, value_name = "COL", value_delimiter = ',', help_heading = "Table")]
    pub ignore: Vec<String>,
    /// Read the long form, with the names of the outputs in this column
    #[arg(long, value_name = "COL", help_heading = "Table")]
    pub by: Option<String>,
    /// A further marker of a gap, such as -999
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, help_heading = "Table")]
    pub na: Vec<String>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Model")]
pub struct ModelOptions {
    /// A sum of terms, such as 'matern32(rank=2) + periodic(period=1d)', or `auto`
    #[arg(long, value_name = "SPEC", default_value = "auto", value_parser = kernel)]
    pub kernel: KernelChoice,
    /// Interpolate on this many cells per input [default: automatic]
    #[arg(long, value_name = "M", value_delimiter = ',')]
    pub grid: Vec<usize>,
    /// `grid`, `exact`, `auto` for the cheapest that is accurate, or `paper` for that of Feinberg et al.
    #[arg(long, default_value_t)]
    pub method: Method,
    /// The seed of the random probes and starting values
    #[arg(long, value_name = "N", default_value_t)]
    pub seed: u64,
    /// The threads to use [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub paper: PaperSettings,
}

#[derive(Debug, Default, PartialEq, Args)]
#[command(next_help_heading = "With --method paper")]
pub struct PaperSettings {
    /// `sum`, `bt`, `slfm` or `spectral` [default: the cheapest of the first three]
    #[arg(long, value_name = "NAME", value_parser = representation)]
    pub representation: Option<Representation>,
    /// `minres` or `cg` [default: minres]
    #[arg(long, value_name = "NAME")]
    pub solver: Option<Solver>,
    /// The residual at which a solve ends [default: 1e-4]
    #[arg(long, value_name = "NORM")]
    pub tolerance: Option<f64>,
    /// Stop at the fifth gradient under this share of the largest [default: 0.1]
    #[arg(long, value_name = "SHARE")]
    pub stop_ratio: Option<f64>,
}

fn representation(text: &str) -> Result<Representation, &'static str> {
    Representation::named(text).ok_or("the representations are sum, bt, slfm, spectral")
}

/// A spec, or nothing for `auto`.
#[derive(Clone, Debug)]
pub struct KernelChoice(pub Option<Spec>);

fn kernel(text: &str) -> Result<KernelChoice, llgp::SpecError> {
    (text.trim() != "auto").then(|| text.parse()).transpose().map(KernelChoice)
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Error bars")]
pub struct ErrorBars {
    /// Leave the noise out of each sd, which is otherwise that of a new observation
    #[arg(long)]
    pub latent: bool,
    /// Add the ends, `_lo` and `_hi`, of the interval with this probability, such as 0.95
    #[arg(long, value_name = "LEVEL", value_parser = level)]
    pub interval: Option<f64>,
}

fn level(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&level| 0.0 < level && level < 1.0)
        .ok_or("expected a number between 0 and 1")
}
