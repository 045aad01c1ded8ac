//! Sums and means of a completed table. Only what was filled is uncertain, and it is so together.

use super::{Filled, FilledOutput};
use crate::calibration::Widening;
use crate::law::{Belief, Kind, Warp};
use crate::model::sums::warped::{self, Addend};
use crate::parallel::in_parallel;
use crate::solver::{Moments, Sum};
use crate::{Error, Notice, Output, Prediction, Result, Runtime, Scale};

/// One output's sum or mean over each of some windows.
///
/// All is NaN for a window that has no rows, or a gap that was left blank.
#[derive(Clone, Debug)]
pub struct Totals {
    prediction: Prediction,
    filled: Vec<f64>,
}

impl Totals {
    /// The law of each. Where nothing was filled, it is what was measured, with an sd of zero.
    pub fn prediction(&self) -> &Prediction {
        &self.prediction
    }

    /// The share of each one's rows that were filled.
    pub fn filled(&self) -> &[f64] {
        &self.filled
    }
}

/// One output's rows in one window.
#[derive(Clone, Default)]
struct Window {
    rows: usize,
    /// The values that were measured, or NaN for those that were left blank.
    measured: Vec<f64>,
    /// The places of the others among those that are filled.
    cells: Vec<usize>,
}

/// A window's total, but for the variances of its sums of the process, of which it has one for each channel.
struct Linearised<'a> {
    measured: f64,
    filled: f64,
    sums: Vec<Sum<'a>>,
    law: Law,
}

enum Law {
    Normal {
        mean: f64,
    },
    Warped(Vec<Addend>),
    /// The means of an angle's channels.
    Angle([f64; 2]),
}

impl Filled {
    /// For each output, the sum of its rows in each of `count` windows. `window` gives the number
    /// of the one that a point is in, if it is in any.
    ///
    /// A sum has the mean and the sd that the [draws](Self::draws) give it, so it adds means even
    /// where the fills are medians. Only rows count: a step that is absent needs a row of NaN.
    /// Angles have no sum, and get NaN.
    ///
    /// ```
    /// # use llgp::{Dataset, FillOptions, FitOptions, Runtime};
    /// let hours: Vec<f64> = (0..48).map(f64::from).collect();
    /// let mut flow = Vec::from_iter(hours.iter().map(|hour| 5.0 + (hour / 4.0).sin()));
    /// flow[30..36].fill(f64::NAN);
    /// let data = Dataset::builder().output("flow", &hours, &flow).build()?;
    /// let filled = llgp::fit(&data, &FitOptions::default())?.fill(&data, &FillOptions::default())?;
    ///
    /// let days = &filled.sum_over(2, |hour| Some(hour[0] as usize / 24), &Runtime::default())?[0];
    /// assert_eq!(days.filled(), [0.0, 0.25]);
    /// assert_eq!(days.prediction().mean()[0], flow[..24].iter().sum::<f64>());
    /// assert!(days.prediction().sd()[0] == 0.0 && days.prediction().sd()[1] > 0.0);
    /// # Ok::<(), llgp::Error>(())
    /// ```
    pub fn sum_over(
        &self,
        count: usize,
        window: impl Fn(&[f64]) -> Option<usize> + Sync,
        runtime: &Runtime,
    ) -> Result<Vec<Totals>> {
        runtime.install(|| self.totals(count, &window, false, runtime))
    }

    /// The same for means. That of an angle is the direction of its mean vector.
    pub fn mean_over(
        &self,
        count: usize,
        window: impl Fn(&[f64]) -> Option<usize> + Sync,
        runtime: &Runtime,
    ) -> Result<Vec<Totals>> {
        runtime.install(|| self.totals(count, &window, true, runtime))
    }

    fn totals(
        &self,
        count: usize,
        window: &(dyn Fn(&[f64]) -> Option<usize> + Sync),
        are_means: bool,
        runtime: &Runtime,
    ) -> Result<Vec<Totals>> {
        let of_output = |output| {
            let windows = windows(output, count, window)?;
            Ok(in_parallel(windows.iter(), |window| self.linearise(output, window, are_means))
                .collect())
        };
        let linearised: Vec<Vec<_>> = self.outputs.iter().map(of_output).collect::<Result<_>>()?;
        let sums = linearised.iter().flatten().flat_map(|total| &total.sums);
        let open = Vec::from_iter(sums.clone().filter(|sum| sum.queries.len() > 1).cloned());
        let mut found = match open.is_empty() {
            true => Vec::new().into_iter(),
            false => self.model.variances(&open, runtime)?.into_iter(),
        };
        let mut variance = |sum: &Sum<'_>| match sum.queries.len() {
            0 | 1 => sum.added,
            _ => found.next().unwrap_or(f64::NAN).max(0.0) + sum.added,
        };

        let finish = |(output, totals): (&FilledOutput, &Vec<Linearised<'_>>)| {
            let variances: Vec<Vec<f64>> =
                totals.iter().map(|total| total.sums.iter().map(&mut variance).collect()).collect();
            let law = |(total, variances): (&Linearised<'_>, Vec<f64>)| {
                let (mean, sd, belief) = self.law(output, &total.law, &variances);
                let value = total.measured + if self.median { belief.median() } else { mean };
                (value, (if value.is_nan() { value } else { sd }, belief))
            };
            let (mean, (sd, beliefs)): (_, (_, Vec<_>)) =
                in_parallel(totals.iter().zip(variances), law).unzip();
            let (measured, filled) = totals.iter().map(|of| (of.measured, of.filled)).unzip();
            let beliefs = beliefs.into_iter().collect();
            let notice = if are_means { None } else { repeated(output.given()) };
            Totals { prediction: Prediction { mean, sd, beliefs, measured, notice }, filled }
        };
        Ok(self.outputs.iter().zip(&linearised).map(finish).collect())
    }

    fn linearise<'a>(
        &'a self,
        output: &FilledOutput,
        window: &Window,
        is_mean: bool,
    ) -> Linearised<'a> {
        let channels = &self.model.encoding.channels[self.model.encoding.of_output(output.place)];
        let (width, sum) = (channels.len(), window.measured.iter().fold(0.0, |sum, y| sum + y));
        if window.rows == 0 || sum.is_nan() || width > 1 && !is_mean {
            let (law, sums) = (Law::Normal { mean: 0.0 }, vec![Sum::default()]);
            return Linearised { measured: f64::NAN, filled: f64::NAN, sums, law };
        }
        let (divisor, cells) =
            (if is_mean { window.rows as f64 } else { 1.0 }, window.cells.iter());
        let (weight, rows) =
            (divisor.recip(), Vec::from_iter(cells.clone().map(|&at| output.rows[at])));
        let normal = |cell: usize, channel: usize| output.normals[cell * width + channel];

        // Each value's slope by its normal.
        let (measured, law, slopes) = if width > 1 {
            let mean = |at: usize| {
                let measured = window.measured.iter().map(|&angle| channels[at].standard(angle));
                let filled = cells.clone().map(|&cell| normal(cell, at).mean);
                measured.chain(filled).filter(|place| place.is_finite()).sum::<f64>() / divisor
            };
            (0.0, Law::Angle([0, 1].map(mean)), vec![1.0; rows.len()])
        } else {
            let addend = |&cell: &usize| {
                let (belief, of) = (output.prediction.beliefs.get(cell).exactly(), normal(cell, 0));
                let signal = 1.0 - of.noise / (of.sd * of.sd).max(of.noise).max(f64::MIN_POSITIVE);
                let (expansion, sd) = (belief.expansion(), of.sd.max(f64::MIN_POSITIVE));
                (Addend { weight, belief, expansion, signal }, expansion.coefficients[0] / sd)
            };
            let (addends, slopes): (Vec<_>, _) = cells.clone().map(addend).unzip();
            let law = match addends
                .iter()
                .all(|of| of.belief.kind == Kind::Plain || of.belief.spread == 0.0)
            {
                true => Law::Normal {
                    mean: addends.iter().map(|of| of.expansion.mean).sum::<f64>() / divisor,
                },
                false => Law::Warped(addends),
            };
            (sum / divisor, law, slopes)
        };

        let mut sums = vec![Sum::default(); width];
        for (at, query) in self.model.queries_of(output.place, output.first, &rows).enumerate() {
            let (of, sum) = (normal(window.cells[at / width], at % width), &mut sums[at % width]);
            let slope = weight * slopes[at / width];
            sum.queries.push(query);
            sum.weights.push(slope * of.gain);
            // A single value's variance is known already.
            sum.added += slope * slope * if rows.len() == 1 { of.sd * of.sd } else { of.noise };
        }
        Linearised { measured, filled: rows.len() as f64 / window.rows as f64, sums, law }
    }

    /// The mean, the sd and the law of what was filled, from the variance of each sum.
    fn law(&self, output: &FilledOutput, law: &Law, variances: &[f64]) -> (f64, f64, Belief) {
        let belief = match *law {
            Law::Warped(ref addends) => return warped::total(addends, variances[0], true),
            Law::Normal { mean } => {
                Belief::plain(Warp::new(Scale::Linear, Warp::UNBOUNDED), mean, variances[0].sqrt())
            }
            Law::Angle(means) => {
                let moments = [0, 1].map(|at| Moments { mean: means[at], variance: variances[at] });
                let decoder = self.model.decoder(self.model.encoding.of_output(output.place));
                decoder.belief(&moments, Widening::NONE)
            }
        };
        (belief.at(0.0), belief.spread, belief)
    }
}

fn repeated(output: &Output) -> Option<Notice> {
    let mut points = Vec::from_iter((0..output.values().len()).map(|row| output.point(row)));
    points.sort_by(|a, b| a.partial_cmp(b).expect("points are finite"));
    let count = points.windows(2).filter(|pair| pair[0] == pair[1]).count();
    (count > 0).then(|| Notice::Repeated { output: output.name().into(), count })
}

fn windows(
    output: &FilledOutput,
    count: usize,
    window: &dyn Fn(&[f64]) -> Option<usize>,
) -> Result<Vec<Window>> {
    let (given, mut windows) = (output.given(), vec![Window::default(); count]);
    let mut cells = output.rows.iter().enumerate().peekable();
    for (row, &value) in given.values().iter().enumerate() {
        let cell = cells.next_if(|(_, filled)| **filled == row);
        let Some(at) = window(given.point(row)) else { continue };
        let window = windows.get_mut(at).ok_or_else(|| {
            Error::Options(format!("there are {count} windows, so none has the number {at}"))
        })?;
        window.rows += 1;
        match cell {
            Some((cell, _)) => window.cells.push(cell),
            None => window.measured.push(value),
        }
    }
    Ok(windows)
}
