use std::fmt;

use super::Model;
use crate::grid::longest_step;
use crate::{Family, Input, Method};

/// Something that the user of a model should know.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Notice {
    /// The fit ran out of steps.
    NotConverged {
        /// The steps taken.
        steps: usize,
    },
    /// Some solves of the paper's method stopped short of their tolerance, and were used all the
    /// same, as in the paper.
    ShortSolves {
        /// How many.
        solves: usize,
    },
    /// An output never varies, so it is predicted as that value, with an sd of zero.
    Constant {
        /// The output's name.
        output: String,
        /// Its value.
        value: f64,
    },
    /// Inputs that were nearly on a lattice were moved on to it.
    Snapped {
        /// The input that was moved.
        input: Input,
        /// The lattice's step.
        step: f64,
        /// The furthest move, in steps.
        jitter: f64,
    },
    /// The grid cannot resolve the kernel, so the model is smoother than its parameters say.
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
        for (at, output) in self.data().outputs().iter().enumerate() {
            if self.data.scale[at] == 0.0 {
                notices.push(Notice::Constant {
                    output: output.name().into(),
                    value: self.data.mean[at],
                });
            }
        }
        let axes = self.grid().map_or(&[][..], |grid| grid.axes());
        for (index, (axis, input)) in
            axes.iter().zip(self.data().inputs().iter().cloned()).enumerate()
        {
            let coarseness = axis.step() / longest_step(&self.standard, index);
            match axis.jitter() {
                Some(jitter) if jitter >= 0.005 => {
                    notices.push(Notice::Snapped { input, step: axis.step(), jitter })
                }
                None if coarseness > 1.0 => {
                    let cells = axis.nodes() - if self.method() == Method::Paper { 4 } else { 3 };
                    notices.push(Notice::CoarseGrid {
                        input,
                        cells,
                        needed: (cells as f64 * coarseness).ceil() as usize,
                    });
                }
                _ => {}
            }
        }
        let rough = self.lmc.terms().iter().any(|term| term.kernel().family() == Family::Matern12);
        if rough && axes.iter().any(|axis| axis.jitter().is_none()) {
            notices.push(Notice::RoughKernel);
        }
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
            Self::RoughKernel => f.write_str(
                "matern12 is too rough to interpolate on a grid, so error bars may be off; \
                 matern32 or the exact method would be accurate",
            ),
        }
    }
}
