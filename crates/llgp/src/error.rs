use std::io;
use std::path::PathBuf;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a data set, a fit, a prediction or a model file failed. Rows are counted from zero.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A data set has no outputs.
    #[error("there are no outputs")]
    NoOutputs,
    /// A data set has no inputs, or more than three.
    #[error("there must be one to three inputs, not {0}")]
    Dimensions(usize),
    /// Two inputs or outputs have one name.
    #[error("the name `{0}` is used twice")]
    DuplicateName(String),
    /// The coordinates of an output do not match its values, or do not make whole points.
    #[error("`{output}` has {found} input coordinates where {expected} are needed")]
    LengthMismatch {
        /// The output's name.
        output: String,
        /// The number of points times the number of inputs.
        expected: usize,
        /// The number of coordinates given.
        found: usize,
    },
    /// A coordinate is NaN, infinite, or too large to square.
    #[error(
        "row {row} of `{output}` has the input {value:e}; inputs must be finite, within ±1e150"
    )]
    BadInput {
        /// The output's name.
        output: String,
        /// The row among those given for that output.
        row: usize,
        /// The coordinate.
        value: f64,
    },
    /// An observed value is infinite, or too large to square.
    #[error(
        "row {row} of `{output}` has the value {value:e}; values must be finite, within ±1e150"
    )]
    BadValue {
        /// The output's name.
        output: String,
        /// The row among those given for that output.
        row: usize,
        /// The value.
        value: f64,
    },
    /// A value of an output on the log scale is zero or negative.
    #[error("row {row} of `{output}` has the value {value}, which has no logarithm")]
    NotPositive {
        /// The output's name.
        output: String,
        /// The row among those given for that output.
        row: usize,
        /// The value.
        value: f64,
    },
    /// A value of an output on the scale of square roots is negative.
    #[error("row {row} of `{output}` has the value {value}, which has no square root")]
    #[non_exhaustive]
    Negative {
        /// The output's name.
        output: String,
        /// The row among those given for that output.
        row: usize,
        /// The value.
        value: f64,
    },
    /// A value of an output of counts is negative, or is not a whole number.
    #[error("row {row} of `{output}` has the value {value}, which is not a count")]
    #[non_exhaustive]
    NotCount {
        /// The output's name.
        output: String,
        /// The row among those given for that output.
        row: usize,
        /// The value.
        value: f64,
    },
    /// A known error is negative or infinite.
    #[error(
        "row {row} of `{output}` has the error {value}; errors must be finite, and not negative"
    )]
    BadError {
        /// The output's name.
        output: String,
        /// The row among those given for that output.
        row: usize,
        /// The error.
        value: f64,
    },
    /// A point lies more than ten times as far from nearly all the others as those span, which is
    /// most often a mistyped date. The exact method, or a given grid, accepts it.
    #[error(
        "row {row} of `{output}` has `{input}` = {value}, which is far outside all the other rows"
    )]
    StrayInput {
        /// The output's name.
        output: String,
        /// The row among those given for that output.
        row: usize,
        /// The input's name.
        input: String,
        /// The coordinate.
        value: f64,
    },
    /// An input's values are so close together that the square of a lengthscale would underflow.
    #[error(
        "`{input}` spans only {span:e}, which is too little to compute with; give it in a smaller unit"
    )]
    #[non_exhaustive]
    TinyInput {
        /// The input's name.
        input: String,
        /// Its highest coordinate less its lowest.
        span: f64,
    },
    /// A point lies outside the range of a summary.
    #[error("row {row} of `{output}` has `{input}` = {value}, outside the range {low}..{high}")]
    OutOfRange {
        /// The output's name.
        output: String,
        /// The row among those given for that output.
        row: usize,
        /// The input's name.
        input: String,
        /// The coordinate.
        value: f64,
        /// The start of the range.
        low: f64,
        /// Its end.
        high: f64,
    },
    /// What is named cannot be had from a summary of the observations.
    #[error("a summary of the observations will not do for {0}; that takes the rows themselves")]
    NeedsRows(&'static str),
    /// An output has too few observations to have a spread.
    #[error("`{output}` has {}, and needs at least two", if *found == 0 { "no observations" } else { "one observation" })]
    TooFewObservations {
        /// The output's name.
        output: String,
        /// How many it has.
        found: usize,
    },
    /// An update makes an output vary that never did, so there are no parameters for it yet.
    #[error("`{0}` never varied until now, so the model needs a refit")]
    NeedsRefit(String),
    /// A point at which a model is asked has NaN for a covariate that is a number.
    #[error("the covariate `{name}` has no value at point {row}")]
    #[non_exhaustive]
    NoCovariate {
        /// The covariate's name.
        name: String,
        /// The point's place among those of its request.
        row: usize,
    },
    /// The model has no output of this name.
    #[error("there is no output `{name}`; the outputs are {}", known.join(", "))]
    UnknownOutput {
        /// The name asked for.
        name: String,
        /// The model's outputs.
        known: Vec<String>,
    },
    /// An option does not suit the data, or another option.
    #[error("{0}")]
    Options(String),
    /// The grid would need more memory than is allowed.
    #[error("a grid of {} nodes would need {gigabytes:.0} GB, and the limit is {limit:.0} GB", shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × "))]
    GridTooLarge {
        /// The nodes on each axis.
        shape: Vec<usize>,
        /// The memory that a fit would need.
        gigabytes: f64,
        /// The most that is allowed.
        limit: f64,
    },
    /// The system would not give this process the memory for some work. The exact method's own
    /// matrix is refused as [`Exact`](Self::Exact).
    #[error(
        "{what} would need at least {gigabytes:.1} GB, which is more memory than this process can have"
    )]
    #[non_exhaustive]
    OutOfMemory {
        /// The work, and its size.
        what: String,
        /// The least memory that it needs.
        gigabytes: f64,
    },
    /// A grid could not be laid over the inputs.
    #[error(transparent)]
    Grid(#[from] llgp_interp::Error),
    /// A parameter is outside its domain.
    #[error(transparent)]
    Parameters(#[from] llgp_kernels::Error),
    /// The exact method failed.
    #[error(transparent)]
    Exact(#[from] llgp_exact::Error),
    /// An iterative solve failed, even with the strongest preconditioner.
    #[error(transparent)]
    Solve(#[from] llgp_krylov::Error),
    /// A bank could not be learned, or conditioned on its table.
    #[error(transparent)]
    Spectral(llgp_spectral::Error),
    /// The thread pool could not be started.
    #[error("cannot start threads: {0}")]
    Threads(String),
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// The model has a kernel of the caller's own, which a file cannot hold.
    #[error("a model with the custom kernel `{0}` cannot be saved")]
    CustomKernel(String),
    /// The bytes are not a model file, or not a whole one.
    #[error("not a valid model file: {0}")]
    DamagedModel(String),
    /// The bytes are not a summary, or not a whole one.
    #[error("not a valid summary: {0}")]
    DamagedSummary(String),
    /// The model file is of a later format than this version reads.
    #[error("the model file has format {found}, and this version of llgp reads up to {newest}")]
    LaterFormat {
        /// The file's format.
        found: u32,
        /// The latest that this version reads.
        newest: u32,
    },
    /// A file could not be read.
    #[error("cannot read {}: {cause}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A file could not be written. Whatever was there before is untouched.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}

impl From<llgp_linalg::Error> for Error {
    fn from(error: llgp_linalg::Error) -> Self {
        Self::Solve(error.into())
    }
}

impl From<llgp_linalg::small::NotPositiveDefinite> for Error {
    fn from(_: llgp_linalg::small::NotPositiveDefinite) -> Self {
        llgp_krylov::Error::NotPositiveDefinite.into()
    }
}

impl From<llgp_spectral::Error> for Error {
    fn from(error: llgp_spectral::Error) -> Self {
        match error {
            llgp_spectral::Error::Cancelled => Self::Cancelled,
            llgp_spectral::Error::Parameters(error) => Self::Parameters(error),
            error => Self::Spectral(error),
        }
    }
}

impl Error {
    /// Whether the fault lies with the parameters, so that an optimiser should try others.
    pub(crate) fn is_numerical(&self) -> bool {
        use llgp_krylov::Error::{NotConverged, NotPositiveDefinite};
        matches!(
            self,
            Self::Solve(NotConverged { .. } | NotPositiveDefinite)
                | Self::Spectral(
                    llgp_spectral::Error::NotConverged(_)
                        | llgp_spectral::Error::NotPositiveDefinite
                )
                | Self::Exact(llgp_exact::Error::NotPositiveDefinite)
                | Self::Parameters(llgp_kernels::Error::Domain { .. })
        )
    }
}
