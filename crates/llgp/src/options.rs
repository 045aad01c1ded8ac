use std::fmt;
use std::str::FromStr;

use crate::{Dataset, Error, PaperOptions, Result, Runtime, Spec};

/// How the covariance is computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Whichever of `Grid` and `Exact` is cheapest and accurate.
    #[default]
    Auto,
    /// The fast path, in time and memory that grow about as the data do: a Kalman filter or a small basis
    /// where the kernel allows, and otherwise preconditioned iterations on a grid.
    Grid,
    /// The method of Feinberg et al. as they ran it: see [`PaperOptions`]. It needs a kernel, and
    /// is far slower than `Grid`.
    Paper,
    /// A dense Cholesky factorisation, in cubic time.
    Exact,
}

impl Method {
    const NAMES: [(Self, &str); 4] = [
        (Self::Auto, "auto"),
        (Self::Grid, "grid"),
        (Self::Paper, "paper"),
        (Self::Exact, "exact"),
    ];
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::NAMES.iter().find(|(method, _)| method == self).map_or("", |named| named.1))
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::NAMES.iter().find(|(_, name)| *name == text).map(|named| named.0).ok_or_else(|| {
            let known = Self::NAMES.map(|named| named.1).join(", ");
            Error::Options(format!("`{text}` is not a method; the methods are {known}"))
        })
    }
}

/// What to fit, and how. The defaults suit most data.
///
/// ```
/// let options = llgp::FitOptions::default().kernel("matern12(rank=2)".parse()?).seed(7);
/// # Ok::<(), llgp::SpecError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct FitOptions {
    pub(crate) kernel: Option<Spec>,
    pub(crate) cells: Option<Vec<usize>>,
    pub(crate) method: Method,
    pub(crate) paper: PaperOptions,
    pub(crate) seed: u64,
    pub(crate) max_steps: usize,
    pub(crate) calibrate: Option<bool>,
    pub(crate) trend: bool,
    pub(crate) angle: Option<f64>,
    /// Whether scales and calibration come with a kernel that is chosen.
    pub(crate) guesses: bool,
    /// Whether the kernel is or was chosen, so that time may be saved at a little cost in exactness.
    pub(crate) is_chosen: bool,
    pub(crate) runtime: Runtime,
}

impl Default for FitOptions {
    fn default() -> Self {
        let (method, paper, runtime) = Default::default();
        Self {
            kernel: None,
            cells: None,
            method,
            paper,
            seed: 0,
            max_steps: 100,
            calibrate: None,
            trend: false,
            angle: None,
            guesses: true,
            is_chosen: false,
            runtime,
        }
    }
}

impl FitOptions {
    /// The form of the model. By default it is [chosen](crate::Choice).
    pub fn kernel(self, spec: Spec) -> Self {
        Self { kernel: Some(spec), ..self }
    }

    /// Interpolates on a grid of this many cells per axis; one number serves for all axes. By
    /// default the grid is the data's own lattice, or follows the shortest lengthscale.
    pub fn grid(self, cells: &[usize]) -> Self {
        Self { cells: Some(cells.to_vec()), ..self }
    }

    /// How the covariance is computed.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Takes [`Method::Paper`], with these settings.
    pub fn paper(self, paper: PaperOptions) -> Self {
        Self { method: Method::Paper, paper, ..self }
    }

    /// The seed of the random probes and starting values; zero by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The most steps that the optimiser may take in one fit; 100 by default.
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// Whether to fit the error bars to stretches of the data that are hidden for the purpose, and to
    /// widen them where there are few observations. By default that is done if the kernel is chosen.
    ///
    /// Their law then has heavy tails, and a scale that follows the level, the time of day and the
    /// roughness of the data nearby.
    pub fn calibrate(self, calibrate: bool) -> Self {
        Self { calibrate: Some(calibrate), ..self }
    }

    /// Whether each output has a linear trend in the inputs, on its scale. Unlike the process, that
    /// goes on beyond the data. Its [coefficients](crate::Model::coefficients) are estimated with
    /// the process, and their uncertainty is in the sds.
    pub fn trend(self, trend: bool) -> Self {
        Self { trend, ..self }
    }

    /// On a map, turns the axes of the kernels anticlockwise by this many degrees. By default they are
    /// [turned](crate::Model::angle) only if the kernel is chosen and the data call for it.
    pub fn angle(self, degrees: f64) -> Self {
        Self { angle: Some(degrees), ..self }
    }

    /// The threads to use, and whom to tell of progress.
    pub fn runtime(self, runtime: Runtime) -> Self {
        Self { runtime, ..self }
    }

    /// Refuses stray inputs, unless the caller has said how to lay the data out.
    pub(crate) fn check(&self, data: &Dataset) -> Result<()> {
        /// A model holds a dozen square matrices of the outputs, and every pair is searched for twins.
        const MOST_OUTPUTS: usize = 2000;
        let outputs = data.outputs().len();
        if outputs > MOST_OUTPUTS
            && self.kernel.as_ref().is_none_or(Spec::is_bank)
            && data.sites().is_none()
        {
            return Err(Error::Options(format!(
                "{outputs} outputs are more than the limit of {MOST_OUTPUTS}; fit them in parts, or as groups if they are subjects with the same measurements"
            )));
        }
        let is_laid_out = self.method == Method::Exact || self.cells.is_some();
        if is_laid_out { Ok(()) } else { data.check_strays() }
    }
}

/// What a prediction's error bars describe, and how it is run.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct PredictOptions {
    pub(crate) latent: bool,
    pub(crate) median: bool,
    pub(crate) seed: u64,
    pub(crate) runtime: Runtime,
}

impl PredictOptions {
    /// Whether to leave the noise out. By default an sd is that of a new observation.
    pub fn latent(self, latent: bool) -> Self {
        Self { latent, ..self }
    }

    /// Whether to give medians in place of means. They are nearer to most values of a skewed output,
    /// but they add up to too little.
    pub fn median(self, median: bool) -> Self {
        Self { median, ..self }
    }

    /// The seed of [draws](crate::Model::sample); zero by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The threads to use, and whom to tell of progress.
    pub fn runtime(self, runtime: Runtime) -> Self {
        Self { runtime, ..self }
    }
}

/// Which gaps to [fill](crate::Model::fill), and with what. By default all are filled.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct FillOptions {
    pub(crate) inside: bool,
    pub(crate) max_gap: Option<f64>,
    pub(crate) predict: PredictOptions,
}

impl FillOptions {
    /// Whether to leave blank what lies before an output's first observation or after its last,
    /// along any input.
    pub fn inside(self, inside: bool) -> Self {
        Self { inside, ..self }
    }

    /// Leaves longer gaps blank, along a single input. A gap is as long as its steps: three missing
    /// hours are three hours, whether or not they have rows.
    pub fn max_gap(self, length: f64) -> Self {
        Self { max_gap: Some(length), ..self }
    }

    /// What the values and the error bars describe, and how the work is run.
    pub fn predict(self, predict: PredictOptions) -> Self {
        Self { predict, ..self }
    }
}

/// How a model takes in new observations.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct UpdateOptions {
    pub(crate) refit: bool,
    pub(crate) runtime: Runtime,
}

impl UpdateOptions {
    /// Whether to fit the parameters again, starting from where they are. By default they stay. A
    /// bank is learned afresh, with kernels that suit the longer table.
    pub fn refit(self, refit: bool) -> Self {
        Self { refit, ..self }
    }

    /// The threads to use, and whom to tell of progress.
    pub fn runtime(self, runtime: Runtime) -> Self {
        Self { runtime, ..self }
    }
}
