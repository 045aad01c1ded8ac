use std::fmt;

use super::Notice;
use super::find::MEAN_ERROR;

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
            Self::Uncalibrated => f.write_str(
                "there are too few values to calibrate the error bars on, so they are Student's, widened for how few there are",
            ),
            Self::FewObservations { output, count } => write!(
                f,
                "`{output}` has only {count} observations, which say little of its spread, so its error bars are wide",
            ),
            Self::GaveWay { output } => write!(
                f,
                "`{output}` was taken never to be negative, but newer values are, so it is modelled as it is and may be filled below zero",
            ),
            Self::Twin { output, of, offset, slope } => {
                let [offset, slope] = [offset, slope].map(|x| (x * 1e6).round() / 1e6 + 0.0);
                let sign = if offset < 0.0 { '−' } else { '+' };
                let (times, plus) = (format!("{slope} × "), format!(" {sign} {}", offset.abs()));
                let (times, plus) = (if slope == 1.0 { "" } else { &times }, if offset == 0.0 { "" } else { &plus });
                write!(f, "`{output}` is a twin of `{of}`: it is always {times}`{of}`{plus}, so the two are modelled as one")
            }
            Self::CountsAsRoots { output } => write!(
                f,
                "the counts of `{output}` are modelled by their square roots, since a Poisson likelihood takes a smaller table, with rows and without limits",
            ),
            Self::Uncensored { output, value, share } => write!(
                f,
                "{:.0}% of `{output}` is at its bound of {value}; it is fitted as it stands, since to fit it as censored takes a smaller table, without twins",
                100.0 * share,
            ),
            Self::Local => f.write_str(
                "the map is large, so each value is predicted from the observations around it; draws and means over areas may smooth its finest detail",
            ),
            Self::RoughLimits => f.write_str(
                "the table is too large to treat its limits exactly, so each stands for a value with an error that is only roughly right",
            ),
            Self::Unfamiliar { output, sds } => write!(
                f,
                "`{output}` is typically {sds:.0} sds from the mean that the model learned, and long gaps are drawn towards that; check its units, or fit again",
            ),
            Self::BlankCovariate { name, count, is_category: false } => {
                write!(f, "filled {count} gaps in the covariate `{name}` first, and took those values as known")
            }
            Self::BlankCovariate { name, count, .. } => {
                write!(f, "{count} rows have no label for the covariate `{name}`, and get its mean effect")
            }
            Self::Collinear { name, outputs } => {
                let whose = match &outputs[..] {
                    [only] => format!("`{only}`"),
                    all => format!("{} outputs", all.len()),
                };
                write!(f, "`{name}` is constant or follows from the covariates before it, so it has no coefficient for {whose}")
            }
            Self::Repeated { output, count } => write!(
                f,
                "{count} rows of `{output}` repeat the input of another, and each counts in the sums; if they are copies, remove them",
            ),
            Self::Implausible { output, count, worst: (value, sd), range: (low, high) } => write!(
                f,
                "{count} of the predictions of `{output}` are far outside its observations, which run from {low} to {high}: \
                 one is {value:.3e} ± {sd:.1e}; the model should not be trusted so far from its data",
            ),
            Self::RoughKernel => f.write_str(
                "matern12 is too rough to interpolate on a grid, so error bars may be off; \
                 matern32 or the exact method would be accurate",
            ),
        }
    }
}
