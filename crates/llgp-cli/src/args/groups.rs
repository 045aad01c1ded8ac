//! The options that several commands share.

use std::path::{Path, PathBuf};

use clap::Args;
use llgp::{Method, Representation, Runtime, Scale, Solver, Spec};
use llgp_table::{DateFormat, Decimal, Value};

use crate::ladder::Every;

#[derive(Debug, Args)]
pub struct Data {
    /// Tables as CSV, other text, Parquet or xlsx, which are joined on their inputs; `-` reads standard input
    #[arg(value_name = "DATA", required = true)]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub table: TableOptions,
}

impl Data {
    pub fn files(&self) -> Vec<&Path> {
        self.paths.iter().map(PathBuf::as_path).collect()
    }

    /// All that is read.
    pub fn sources(&self) -> Vec<&Path> {
        self.paths.iter().chain(&self.table.sites).map(PathBuf::as_path).collect()
    }
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Table")]
pub struct TableOptions {
    /// The one to three inputs [default: the dates, else columns named as time or coordinates,
    /// else the first]
    #[arg(long, value_name = "COL,…", value_delimiter = ',')]
    pub x: Vec<String>,
    /// The outputs [default: every other column of measurements]
    #[arg(long, value_name = "COL,…", value_delimiter = ',')]
    pub y: Vec<String>,
    /// Columns to leave out of the model
    #[arg(long, value_name = "COL,…", value_delimiter = ',')]
    pub ignore: Vec<String>,
    /// Read the long form, with the names of the outputs in this column
    #[arg(long, value_name = "COL")]
    pub by: Option<String>,
    /// Columns that explain the outputs: numbers, or text for a category
    #[arg(long, value_name = "COL,…", value_delimiter = ',')]
    pub covariates: Vec<String>,
    /// The column that names independent subjects or sites, which share their parameters
    #[arg(long, value_name = "COL", conflicts_with = "sites")]
    pub group: Option<String>,
    /// The places of the outputs: a table whose first column names each, with `x`, `y` or `lat`, `lon`
    #[arg(long, value_name = "TABLE")]
    pub sites: Option<PathBuf>,
    /// A column of known standard errors; COL alone will do if there is one column of values
    #[arg(long, value_name = "OUTPUT=COL", value_delimiter = ',')]
    pub err: Vec<String>,
    /// A further marker of a gap, such as -999, or wave=99 in one column; repeat the option for several
    #[arg(long, value_name = "[COL=]VALUE", allow_hyphen_values = true)]
    pub na: Vec<String>,
    /// A word that stands for a number or a limit, as in T=0.001 or 'ND=<0.5'; repeat the option for several
    #[arg(long, value_name = "TEXT=VALUE", allow_hyphen_values = true, value_parser = word)]
    pub read: Vec<(String, Value)>,
    /// A value that is data, although it looks like such a marker
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    pub keep: Vec<f64>,
    #[command(flatten)]
    pub reading: Reading,
}

/// What a file may not say for itself.
#[derive(Clone, Debug, Args)]
pub struct Reading {
    /// `day-first`, `month-first`, `year-first`, `serial`, or a pattern such as %d/%m/%Y
    #[arg(long, value_name = "FMT")]
    pub date_format: Option<DateFormat>,
    /// The decimal mark: `point` or `comma`
    #[arg(long, value_name = "MARK", value_parser = decimal)]
    pub decimal: Option<Decimal>,
    /// The sheet of a workbook [default: the first visible one with data]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// The line that has the names, or 0 if none has [default: the nearest above the data]
    #[arg(long, value_name = "LINE")]
    pub header: Option<u64>,
    /// The input runs across the columns, and each row is an output
    #[arg(long)]
    pub across: bool,
}

/// Either side may have an `=` of its own, as in `<=LOD=<=0.5`.
fn word(text: &str) -> Result<(String, Value), &'static str> {
    let pair = text.match_indices('=').find_map(|(at, _)| {
        let (word, value) = (text[..at].trim(), Value::parse(text[at + 1..].trim())?);
        (!word.is_empty()).then(|| (word.into(), value))
    });
    pair.ok_or(
        "expected a word and the number or limit that it stands for, as in T=0.001 or 'ND=<0.5'",
    )
}

fn decimal(text: &str) -> Result<Decimal, &'static str> {
    match text {
        "point" | "." => Ok(Decimal::Point),
        "comma" | "," => Ok(Decimal::Comma),
        _ => Err("expected point or comma"),
    }
}

#[derive(Clone, Debug, Default, Args)]
#[command(next_help_heading = "Outputs")]
pub struct OutputOptions {
    /// Positive outputs to model by their logarithms
    #[arg(long, value_name = "COL,…", value_delimiter = ',')]
    pub log: Vec<String>,
    /// Outputs that are never negative, to model by their square roots
    #[arg(long, value_name = "COL,…", value_delimiter = ',')]
    pub sqrt: Vec<String>,
    /// Outputs to model as they are; `--kernel auto` otherwise chooses a scale for each
    #[arg(long, value_name = "COL,…", value_delimiter = ',')]
    pub linear: Vec<String>,
    /// Outputs that are counts, to model by a Poisson likelihood with any further spread
    #[arg(long, value_name = "COL,…", value_delimiter = ',')]
    pub counts: Vec<String>,
    /// Outputs that are angles in degrees
    #[arg(long, value_name = "COL,…", value_delimiter = ',')]
    pub circular: Vec<String>,
    /// Keep an output's results within limits, as in humidity=0..100 or rain=0..
    #[arg(long, value_name = "COL=LO..HI", value_parser = |text: &str| several(text, bounds))]
    pub bounds: Vec<Vec<Bounds>>,
    /// Treat the suspected outliers as gaps, and fit again without them
    #[arg(long)]
    pub drop_outliers: bool,
}

/// An output's name, and its limits.
pub type Bounds = (String, f64, f64);

impl OutputOptions {
    /// Each scale with its flag, and the names that were given it.
    pub fn scales(&self) -> [(&'static str, Scale, &[String]); 5] {
        [
            ("--log", Scale::Log, &self.log),
            ("--sqrt", Scale::Sqrt, &self.sqrt),
            ("--linear", Scale::Linear, &self.linear),
            ("--counts", Scale::Counts, &self.counts),
            ("--circular", Scale::Circular, &self.circular),
        ]
    }

    pub fn scales_mut(&mut self) -> [&mut Vec<String>; 5] {
        [&mut self.log, &mut self.sqrt, &mut self.linear, &mut self.counts, &mut self.circular]
    }

    /// The names in these options, each after its flag.
    pub fn names(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let scales = self.scales().into_iter();
        let scaled =
            scales.flat_map(|(flag, _, names)| names.iter().map(move |name| (flag, &**name)));
        scaled.chain(self.bounds.iter().flatten().map(|(name, ..)| ("--bounds", &**name)))
    }

    /// These options, as far as their names are kept.
    pub fn restricted(&self, keep: impl Fn(&str) -> bool) -> Self {
        let mut options = self.clone();
        options.scales_mut().into_iter().for_each(|names| names.retain(|name| keep(name)));
        options.bounds.iter_mut().for_each(|bounds| bounds.retain(|(name, ..)| keep(name)));
        options
    }
}

/// Several of what `one` reads. A comma parts two only after a whole one, since a name may hold it.
fn several<T>(
    text: &str,
    one: fn(&str) -> Result<T, &'static str>,
) -> Result<Vec<T>, &'static str> {
    let (mut all, mut start) = (Vec::new(), 0);
    for (comma, _) in text.match_indices(',') {
        if let Ok(found) = one(&text[start..comma]) {
            all.push(found);
            start = comma + 1;
        }
    }
    all.push(one(&text[start..])?);
    Ok(all)
}

fn bounds(text: &str) -> Result<Bounds, &'static str> {
    let end = |text: &str, open| {
        if text.trim().is_empty() { Some(open) } else { text.trim().parse().ok() }
    };
    let parts = text.rsplit_once('=').and_then(|(name, range)| {
        let (low, high) = range.split_once("..")?;
        Some((name.into(), end(low, f64::NEG_INFINITY)?, end(high, f64::INFINITY)?))
    });
    parts.ok_or("expected a column and its limits, as in humidity=0..100 or rain=0..")
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Where")]
pub struct Where {
    /// At the rows of this table, which has a column for each input
    #[arg(long, value_name = "TABLE", conflicts_with_all = ["every", "from", "to"])]
    pub at: Option<PathBuf>,
    /// Every STEP (such as 0.5, 10min, 1d, 1mo) or `auto`; one for all inputs, or one each
    #[arg(long, value_name = "STEP", value_delimiter = ',')]
    pub every: Vec<Every>,
    /// Where the steps start, for each input [default: where the data do]
    #[arg(long, value_name = "A", value_delimiter = ',', allow_hyphen_values = true)]
    pub from: Vec<String>,
    /// Where the steps end, for each input [default: where the data do]
    #[arg(long, value_name = "B", value_delimiter = ',', allow_hyphen_values = true)]
    pub to: Vec<String>,
    #[command(flatten)]
    pub reading: Reading,
}

impl Where {
    /// What is read to ask this model.
    pub fn files_with<'a>(&'a self, model: &'a Path) -> Vec<&'a Path> {
        std::iter::once(model).chain(self.at.as_deref()).collect()
    }
}

#[derive(Clone, Copy, Debug, Args)]
#[command(next_help_heading = "Running")]
pub struct Running {
    /// The threads to use [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Running {
    pub fn pool(self) -> Result<rayon::ThreadPool, llgp::Error> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from));
        pool.build().map_err(|error| llgp::Error::Threads(error.to_string()))
    }

    pub fn runtime(self) -> Runtime {
        Runtime::default()
            .threads(self.threads.map_or(0, usize::from))
            .progress(crate::terminal::progress)
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Model")]
pub struct ModelOptions {
    /// A sum of terms, such as 'matern32(rank=2) + periodic(period=1d)'; or `bank`; or `auto`
    #[arg(long, value_name = "SPEC", default_value = "auto", value_parser = kernel)]
    pub kernel: KernelChoice,
    /// Interpolate on this many cells per input [default: automatic]
    #[arg(long, value_name = "M", value_delimiter = ',')]
    pub grid: Vec<usize>,
    /// `grid`, `exact`, `auto` for the cheapest that is accurate, or `paper` for the paper's algorithm
    #[arg(long, default_value_t)]
    pub method: Method,
    /// Fit the error bars to hidden stretches: `on` or `off` [default: on with `--kernel auto`]
    #[arg(long, value_name = "on|off", value_parser = switch)]
    pub calibrate: Option<bool>,
    /// Give each output a linear trend in the inputs, which goes on beyond the data
    #[arg(long)]
    pub trend: bool,
    /// Turn a map's kernels anticlockwise by this much [default: 0, or chosen with `--kernel auto`]
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true)]
    pub angle: Option<f64>,
    /// The seed of the random probes and starting values
    #[arg(long, value_name = "N", default_value_t)]
    pub seed: u64,
    #[command(flatten)]
    pub running: Running,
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

fn switch(text: &str) -> Result<bool, &'static str> {
    match text {
        "on" => Ok(true),
        "off" => Ok(false),
        _ => Err("expected on or off"),
    }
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
    /// Write medians in place of means; they are nearer to most values, but add up to too little
    #[arg(long)]
    pub median: bool,
    /// Add the ends, `_lo` and `_hi`, of the interval with this probability, such as 0.95
    #[arg(long, value_name = "LEVEL", value_parser = level)]
    pub interval: Option<f64>,
    /// Add `_above`, the probability of more than this value, for every output or for one
    #[arg(long, value_name = "[COL=]VALUE", allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| several(text, threshold))]
    pub above: Vec<Vec<(String, f64)>>,
}

fn threshold(text: &str) -> Result<(String, f64), &'static str> {
    let (name, value) = text.rsplit_once('=').unwrap_or((crate::names::ALL, text));
    let value = value.trim().parse().ok().filter(|value: &f64| value.is_finite());
    Ok((name.into(), value.ok_or("expected a number, or a column and a number, as in pm10=50")?))
}

fn level(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&level| 0.0 < level && level < 1.0)
        .ok_or("expected a number between 0 and 1")
}
