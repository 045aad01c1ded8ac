use std::fmt;

use super::{Model, screen};
use crate::posterior::Posterior;
use crate::{Input, Method, Output};

/// The errors that a bank may have without a notice: of an sd as a share of it, and of a mean in sds.
const SD_ERROR: f64 = 0.04;
const MEAN_ERROR: f64 = 0.05;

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
    /// from [`Model::diagnose`].
    #[non_exhaustive]
    ChangingSpread {
        /// The output's name.
        output: String,
        /// The input along which it changes; `None` for the output's own level.
        along: Option<Input>,
        /// The largest spread over the smallest.
        ratio: f64,
    },
}

impl Notice {
    /// Whether it casts doubt on the results, and does not merely say what was done.
    pub fn is_warning(&self) -> bool {
        !matches!(self, Self::Snapped { .. } | Self::Constant { .. } | Self::Approximate { .. })
    }

    fn of_output(output: &Output) -> impl Iterator<Item = Self> {
        /// Fewer values than this can coincide by chance.
        const FEWEST: usize = 30;
        let mut values: Vec<f64> = output.observed().map(|row| output.values()[row]).collect();
        // A pile of over a quarter holds one of the quartiles.
        let piles = (1..4).filter(|_| output.observed().next().is_some()).map(|quarter| {
            let at = values.len() * quarter / 4;
            let value = *values.select_nth_unstable_by(at, f64::total_cmp).1;
            (values.iter().filter(|&&other| other == value).count(), value)
        });
        let (pile, value) = piles.max_by_key(|pile| pile.0).unwrap_or_default();
        let (output, blank) =
            (output.name().to_owned(), 1.0 - values.len() as f64 / output.values().len() as f64);
        let share = pile as f64 / values.len() as f64;
        [
            (blank > 0.5).then(|| Self::MostlyBlank { output: output.clone(), share: blank }),
            (share == 1.0).then(|| Self::Constant { output: output.clone(), value }),
            (values.len() >= FEWEST && (0.3..1.0).contains(&share)).then_some(Self::Piled {
                output,
                value,
                share,
            }),
        ]
        .into_iter()
        .flatten()
    }

    /// What the order of an output's values shows.
    fn of_order(output: &Output, inputs: usize) -> Option<Self> {
        let name = || output.name().to_owned();
        match screen::wrapping_turn(output) {
            Some(turn) => Some(Self::Wraps { output: name(), turn }),
            None => (inputs == 1 && screen::is_running_total(output))
                .then(|| Self::RunningTotal { output: name() }),
        }
    }
}

impl Model {
    /// What the user should know of this model. A model read from a file has the same notices.
    pub fn notices(&self) -> Vec<Notice> {
        let mut notices = Vec::new();
        if !self.converged() {
            notices.push(Notice::NotConverged { steps: self.steps().len() });
        }
        let solves =
            self.steps().iter().fold(0usize, |sum, step| sum.saturating_add(step.short_solves));
        notices.extend((solves > 0).then_some(Notice::ShortSolves { solves }));
        let is_true = |notice: &Notice| match notice {
            // A model of given parameters treats such an output like any other.
            Notice::Constant { .. } => self.spec().is_some(),
            _ => true,
        };
        let with_rows = self.data.outputs().iter().filter(|_| self.data.has_rows());
        notices.extend(with_rows.clone().flat_map(Notice::of_output).filter(is_true));
        let inputs = self.data.inputs().len();
        notices.extend(with_rows.filter_map(|output| Notice::of_order(output, inputs)));
        let Posterior { data, lmc, layout, .. } = &self.posterior;
        let mesh = layout.mesh();
        let (axes, coarseness) = (mesh.axes(), mesh.coarseness(&data.at_least_noise(lmc)));
        for (at, ((axis, input), coarseness)) in
            axes.iter().zip(self.data.inputs().iter().cloned()).zip(coarseness).enumerate()
        {
            match layout.displacement(data, at) {
                Some(jitter) if jitter >= 0.005 => {
                    notices.push(Notice::Snapped { input, step: axis.step(), jitter })
                }
                None if coarseness > 1.0 => {
                    let cells = axis.nodes() - if self.method() == Method::Paper { 4 } else { 3 };
                    let needed = (cells as f64 * coarseness).ceil() as usize;
                    notices.push(Notice::CoarseGrid { input, cells, needed });
                }
                _ => {}
            }
        }
        let rough =
            self.learned.accuracy.filter(|found| found.sd > SD_ERROR || found.mean > MEAN_ERROR);
        notices.extend(rough.map(|found| Notice::Approximate { sd: found.sd, mean: found.mean }));
        notices.extend(mesh.interpolates_roughness(&self.lmc).then_some(Notice::RoughKernel));
        notices
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotConverged { steps } => {
                write!(
                    f,
                    "the fit has not converged: the likelihood was still rising after {steps} steps"
                )
            }
            Self::ShortSolves { solves } => write!(
                f,
                "{solves} of the fit's solves stopped short of their tolerance and were used all the same"
            ),
            Self::Constant { output, value } => {
                write!(
                    f,
                    "`{output}` is always {value}, so it is predicted as {value} with an sd of zero"
                )
            }
            Self::Snapped { input, step, jitter } => write!(
                f,
                "`{}` was snapped to a lattice with a step of {}; no value moved more than {jitter:.2} of a step",
                input.name,
                input.unit.describe(*step),
            ),
            Self::CoarseGrid { input, cells, needed } => write!(
                f,
                "the grid is too coarse for the kernel: it has {cells} cells along `{}` and would need \
                 {needed}, so fine detail is smoothed away and error bars may be off",
                input.name,
            ),
            Self::MostlyBlank { output, share } => write!(
                f,
                "`{output}` is {:.0}% blank; if it is recorded only when high or low, what fills it is biased",
                100.0 * share,
            ),
            Self::Piled { output, value, share } => write!(
                f,
                "{:.0}% of `{output}` is exactly {value}, which a Gaussian process describes badly, so its error bars are rough",
                100.0 * share,
            ),
            Self::Wraps { output, turn: (low, high) } => write!(
                f,
                "`{output}` wraps around from {high} to {low} as an angle does, so what fills it near there is wrong unless it is declared circular",
            ),
            Self::RunningTotal { output } => write!(
                f,
                "`{output}` looks like a running total, but what fills it may fall; clip each fill to the readings on either side of its gap, or fill the increments and scale them to the rise across it",
            ),
            Self::ChangingSpread { output, along, ratio } => write!(
                f,
                "the spread of the residuals of `{output}` changes {ratio:.1}-fold {}, so its error bars are too narrow in places and too wide in others",
                along
                    .as_ref()
                    .map_or("with its level".into(), |input| format!("along `{}`", input.name)),
            ),
            Self::Approximate { sd, mean } => {
                write!(
                    f,
                    "the table is too large to answer exactly: sds have a sampling error of about {:.0}%",
                    (100.0 * sd).max(1.0)
                )?;
                let mut ends = (*mean > MEAN_ERROR).then_some(mean).into_iter();
                ends.try_for_each(|mean| {
                    write!(f, ", and the worst mean is off by about {mean:.2} of its sd")
                })
            }
            Self::RoughKernel => f.write_str(
                "matern12 is too rough to interpolate on a grid, so error bars may be off; \
                 matern32 or the exact method would be accurate",
            ),
        }
    }
}
