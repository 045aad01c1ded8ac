mod find;
mod text;

use crate::Input;

/// Something that the user of a model should know.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Notice {
    /// The fit ran out of steps.
    #[non_exhaustive]
    NotConverged {
        /// The steps taken.
        steps: usize,
    },
    /// Some solves of the paper's method stopped short of their tolerance, and were used all the
    /// same, as in the paper.
    #[non_exhaustive]
    ShortSolves {
        /// How many.
        solves: usize,
    },
    /// An output never varies, so it is predicted as that value, with an sd of zero.
    #[non_exhaustive]
    Constant {
        /// The output's name.
        output: String,
        /// Its value.
        value: f64,
    },
    /// Inputs that were nearly on a lattice were moved on to it.
    #[non_exhaustive]
    Snapped {
        /// The input that was moved.
        input: Input,
        /// The lattice's step.
        step: f64,
        /// The furthest move, in steps.
        jitter: f64,
    },
    /// The grid cannot resolve the kernel, so the model is smoother than its parameters say.
    #[non_exhaustive]
    CoarseGrid {
        /// The input along which it is too coarse.
        input: Input,
        /// The cells that it has along that input.
        cells: usize,
        /// The cells that it would need.
        needed: usize,
    },
    /// A Matérn-1/2 term is interpolated, which no affordable grid does accurately.
    RoughKernel,
    /// A scattered map is so large that each value is predicted from a few hundred observations around it.
    Local,
    /// A bank's table is too large to be answered as exactly as a smaller one is.
    #[non_exhaustive]
    Approximate {
        /// The sampling error of an sd in a gap, as a share of it: the root mean square.
        sd: f64,
        /// About how many sds the worst mean is off.
        mean: f64,
    },
    /// Most rows of an output are gaps. If they are blank for a reason, what fills them is biased.
    #[non_exhaustive]
    MostlyBlank {
        /// The output's name.
        output: String,
        /// The share of its rows that are gaps.
        share: f64,
    },
    /// Much of an output is at one value, which a Gaussian process cannot describe.
    #[non_exhaustive]
    Piled {
        /// The output's name.
        output: String,
        /// That value.
        value: f64,
        /// The share of its observations that have it.
        share: f64,
    },
    /// An output wraps around as an angle in degrees does, but is not [circular](crate::Scale::Circular).
    #[non_exhaustive]
    Wraps {
        /// The output's name.
        output: String,
        /// The ends of the turn in which it is written: 0 and 360, or −180 and 180.
        turn: (f64, f64),
    },
    /// An output never falls, unless it is reset, but its predictions may.
    #[non_exhaustive]
    RunningTotal {
        /// The output's name.
        output: String,
    },
    /// The spread of an output's residuals changes, where the model has one for all. This comes
    /// from [`Model::diagnose`](crate::Model::diagnose).
    #[non_exhaustive]
    ChangingSpread {
        /// The output's name.
        output: String,
        /// The input along which it changes; `None` for the output's own level.
        along: Option<Input>,
        /// The largest spread over the smallest.
        ratio: f64,
    },
    /// Too few values could be hidden to calibrate on, so error bars only allow for how few there are.
    Uncalibrated,
    /// An output has so few observations that its error bars are wide, and partly a guess.
    #[non_exhaustive]
    FewObservations {
        /// The output's name.
        output: String,
        /// How many it has.
        count: usize,
    },
    /// An output was taken never to be negative, until an update showed that it can be.
    #[non_exhaustive]
    GaveWay {
        /// The output's name.
        output: String,
    },
    /// An output is another in other units, so it was left out of the fit and follows that one.
    #[non_exhaustive]
    Twin {
        /// The output's name.
        output: String,
        /// The other's.
        of: String,
        /// It is this, plus `slope` times the other.
        offset: f64,
        /// See `offset`.
        slope: f64,
    },
    /// Counts are modelled by their square roots, since their likelihood cannot be had.
    #[non_exhaustive]
    CountsAsRoots {
        /// The output's name.
        output: String,
    },
    /// A pile of values at a bound is fitted as it stands, and not as censored there.
    #[non_exhaustive]
    Uncensored {
        /// The output's name.
        output: String,
        /// The bound.
        value: f64,
        /// The share of its observations that are at it.
        share: f64,
    },
    /// A bank's table is too large for its censored rows to be treated exactly.
    RoughLimits,
    /// An output's values in a table that is [filled](crate::Model::fill) are unlike those that
    /// the model learned from.
    #[non_exhaustive]
    Unfamiliar {
        /// The output's name.
        output: String,
        /// How far they are from the model's mean, in its sds: the root mean square.
        sds: f64,
    },
    /// A covariate had gaps. Those of a number were filled first, by a process of the covariates, and
    /// are then taken as known. Those of a category have its mean effect.
    #[non_exhaustive]
    BlankCovariate {
        /// The covariate's name.
        name: String,
        /// How many.
        count: usize,
        /// Whether it is a category.
        is_category: bool,
    },
    /// In the rows of some outputs, an input of the trend or a covariate never varies, or is a
    /// linear function of those before it. It has no coefficient there.
    #[non_exhaustive]
    Collinear {
        /// Its name.
        name: String,
        /// Those outputs.
        outputs: Vec<String>,
    },
    /// Rows of an output lie at the same point as others, and a sum counts each. This comes from the
    /// [totals](crate::Filled::sum_over).
    #[non_exhaustive]
    Repeated {
        /// The output's name.
        output: String,
        /// How many there are, beyond the first at each point.
        count: usize,
    },
    /// Some predictions are far outside all that was observed. This comes from
    /// [`Prediction::notice`](crate::Prediction::notice).
    #[non_exhaustive]
    Implausible {
        /// The output's name.
        output: String,
        /// How many.
        count: usize,
        /// The value and the sd of the worst.
        worst: (f64, f64),
        /// The lowest and the highest observation.
        range: (f64, f64),
    },
}

impl Notice {
    /// Whether it casts doubt on the results, and does not merely say what was done.
    pub fn is_warning(&self) -> bool {
        !matches!(
            self,
            Self::Snapped { .. }
                | Self::Constant { .. }
                | Self::Approximate { .. }
                | Self::Uncalibrated
                | Self::FewObservations { .. }
                | Self::GaveWay { .. }
                | Self::Twin { .. }
                | Self::CountsAsRoots { .. }
                | Self::Uncensored { .. }
                | Self::RoughLimits
                | Self::Local
                | Self::BlankCovariate { .. }
        )
    }
}
