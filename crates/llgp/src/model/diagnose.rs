//! How well each observation is predicted from all the others.

use super::screen::{Run, wild_runs};
use super::{Model, Notice};
use crate::parallel::in_parallel;
use crate::solver::{Goal, Inverse};
use crate::{Result, Runtime, Scale};

/// An outlier is this many times further off than its output's residuals typically are. Real
/// residuals have heavy tails, so it is far more than a normal distribution would call for.
const FAR: f64 = 8.0;
/// And it is at least this many of the model's own sds off.
const LEAST: f64 = 4.0;
const MOST_SUSPECTS: usize = 1000;
/// The values at each end of a run that are left out before its neighbours are judged.
const RUN_END: usize = 16;

/// What leaving out each observation in turn says of a model and its data.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnosis {
    /// For each [channel](Model::channels).
    pub residuals: Vec<Residuals>,
    /// The likely outliers, the worst first. Angles have none.
    pub outliers: Vec<Outlier>,
    /// Where the spread of the residuals is not what the model assumes. A calibrated one follows it.
    pub notices: Vec<Notice>,
}

/// The leave-one-out residuals of one channel. One that never varies has none.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Residuals {
    /// The place of the channel's output.
    pub output: usize,
    /// The rows of that output that are observed.
    pub rows: Vec<usize>,
    /// How far each is above its prediction, in sds. They are standard normal if the model is right.
    pub scores: Vec<f64>,
}

/// An observation that is far from what the others predict of it.
///
/// Along a single input it may also be one of a run of wild values, which predict one another. It
/// is then judged by the line between the observations on either side of the run, and by the usual
/// change from one observation to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outlier {
    /// The place of its output.
    pub output: usize,
    /// Its row among those given for that output.
    pub row: usize,
    /// What the others predict.
    pub expected: f64,
    /// How far it is above that, in units of its output's typical residual.
    pub score: f64,
}

impl Model {
    /// Predicts each observation from all the others, which costs no more than one prediction.
    /// Where the fast path iterates, the sds are those of the preconditioner, which is typically within 5%.
    pub fn diagnose(&self, runtime: &Runtime) -> Result<Diagnosis> {
        self.data.require_rows("a diagnosis")?;
        runtime.install(|| {
            let inverse = self.posterior.solver(Goal::Diagnostics, runtime)?.inverse(runtime)?;
            self.keep_roughness(&inverse);
            self.diagnosis(&inverse)
        })
    }

    fn diagnosis(&self, inverse: &Inverse<'_>) -> Result<Diagnosis> {
        let Inverse { weights, diagonal, .. } = inverse;
        let of_channel = |at: usize| {
            let rows = self.posterior.data.rows(at);
            self.examine(at, rows.start, &weights[rows.clone()], &diagonal[rows])
        };
        let found: Vec<_> = in_parallel(0..self.encoding.channels.len(), of_channel).collect();
        let (residuals, suspects, mut outliers, notices): (_, Vec<_>, Vec<_>, Vec<_>) =
            found.into_iter().collect();
        let (mut ends, mut suspects): (Vec<_>, Vec<_>) =
            suspects.into_iter().flatten().partition(|suspect| suspect.is_in_run);
        ends.truncate(MOST_SUSPECTS / 2);
        suspects.sort_by(|a, b| b.score.abs().total_cmp(&a.score.abs()));
        suspects.truncate(MOST_SUSPECTS);
        outliers.push(self.convict(inverse, [ends, suspects].concat())?);
        let mut outliers = outliers.concat();
        outliers.sort_by(|a, b| b.score.abs().total_cmp(&a.score.abs()));
        Ok(Diagnosis { residuals, outliers, notices: notices.concat() })
    }

    /// What one channel's residuals say, and the outliers that are in runs. Its observations start at `first` among all.
    fn examine(
        &self,
        channel: usize,
        first: usize,
        weights: &[f64],
        precisions: &[f64],
    ) -> (Residuals, Vec<Suspect>, Vec<Outlier>, Vec<Notice>) {
        let output = self.encoding.channels[channel].output;
        let pairs = || weights.iter().zip(precisions);
        let scores: Vec<f64> =
            pairs().map(|(weight, precision)| weight / precision.sqrt()).collect();
        let rows: Vec<_> = self.data.outputs()[output].observed().take(scores.len()).collect();
        if self.data.outputs()[output].scale() == Scale::Circular {
            return (Residuals { output, rows, scores }, Vec::new(), Vec::new(), Vec::new());
        }
        let typical = typical(&scores);
        let limit = LEAST.max(FAR * typical);
        let is_series = self.data.inputs().len() == 1 && !rows.is_empty();
        let runs = if is_series { wild_runs(&self.data.outputs()[output]) } else { Vec::new() };
        let (mut is_in_run, mut outliers) = (vec![false; rows.len()], Vec::new());
        for member in runs.iter().flatten() {
            is_in_run[member.index] = true;
            let (row, expected, score) = (rows[member.index], member.expected, member.score);
            outliers.push(Outlier { output, row, expected, score });
        }
        let suspect = |index: usize| Suspect {
            channel,
            index,
            row: rows[index],
            place: first + index,
            weight: weights[index],
            score: scores[index],
            limit,
            typical,
            is_in_run: is_in_run[index],
        };
        let far = (0..rows.len()).filter(|&i| scores[i].abs() > limit && !is_in_run[i]);
        let suspects = runs.iter().flat_map(ends).chain(far).map(suspect).collect();
        let data = &self.posterior.data;
        let levels = pairs().zip(first..).map(|((weight, precision), row)| {
            data.values[row] + data.offset(row) - weight / precision
        });
        let notices = match self.calibrated_on() {
            Some(1..) => Vec::new(),
            _ => self.changes_of_spread(channel, &scores, levels.collect()),
        };
        (Residuals { output, rows, scores }, suspects, outliers, notices)
    }

    /// An outlier also throws its neighbours' predictions off. So the worst suspect is left out, and
    /// the others are judged again, until none is far. Those in runs go first, and are not returned.
    fn convict(&self, inverse: &Inverse<'_>, mut suspects: Vec<Suspect>) -> Result<Vec<Outlier>> {
        let (count, mut outliers) = (suspects.len(), Vec::new());
        let mut precision =
            (inverse.among)(&Vec::from_iter(suspects.iter().map(|suspect| suspect.place)))?;
        let mut open: Vec<usize> = (0..count).collect();
        loop {
            let score = |at: usize| suspects[at].weight / precision[at * (count + 1)].sqrt();
            let far = open.iter().copied().filter(|&at| score(at).abs() > suspects[at].limit);
            let far = far.filter(|&at| !suspects[at].is_in_run);
            // An approximate precision need not stay positive definite.
            let in_run =
                open.iter().copied().find(|&at| suspects[at].is_in_run && score(at).is_finite());
            let furthest = || far.max_by(|&a, &b| score(a).abs().total_cmp(&score(b).abs()));
            let Some(worst) = in_run.or_else(furthest) else { break };
            let (suspect, column) = (suspects[worst], precision[worst * count..][..count].to_vec());
            let mean = self.posterior.data.values(suspect.channel)[suspect.index]
                + self.posterior.data.offset(suspect.place)
                - suspect.weight / column[worst];
            outliers.extend((!suspect.is_in_run).then(|| Outlier {
                output: self.encoding.channels[suspect.channel].output,
                row: suspect.row,
                expected: self.decoder(suspect.channel..suspect.channel + 1).value(&[mean]),
                score: score(worst) / suspect.typical,
            }));
            open.retain(|&at| at != worst);
            for &i in open.iter().filter(|&&i| column[i] != 0.0) {
                suspects[i].weight -= column[i] / column[worst] * suspect.weight;
                let row = &mut precision[i * count..][..count];
                llgp_linalg::vector::add_scaled(row, -column[i] / column[worst], &column);
            }
        }
        Ok(outliers)
    }

    /// Cuts the residuals into a few parts, along each input and by level, and compares their spreads.
    fn changes_of_spread(&self, channel: usize, scores: &[f64], levels: Vec<f64>) -> Vec<Notice> {
        const PARTS: usize = 6;
        /// With this many in a part, chance makes the ratio two less than once in a thousand.
        const FEWEST: usize = 50;
        let (points, inputs) = (self.posterior.data.points(channel), self.data.inputs());
        let along = inputs.iter().enumerate().take(self.lmc.dimensions()).map(|(axis, input)| {
            (Some(input), points.iter().skip(axis).step_by(inputs.len()).copied().collect())
        });
        let parts = (scores.len() / FEWEST).min(PARTS);
        let change = |(input, keys): (Option<&crate::Input>, Vec<f64>)| {
            let mut pairs: Vec<_> = keys.into_iter().zip(scores).collect();
            pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
            let sorted: Vec<f64> = pairs.into_iter().map(|pair| *pair.1).collect();
            let spreads = sorted.chunks(sorted.len().div_ceil(parts)).map(typical);
            let ratio = spreads.clone().fold(0.0, f64::max) / spreads.fold(f64::MAX, f64::min);
            let output = self.encoding.channels[channel].name.clone();
            (ratio > 2.0).then(|| Notice::ChangingSpread { output, along: input.cloned(), ratio })
        };
        along.chain([(None, levels)]).filter(|_| parts > 1).filter_map(change).collect()
    }
}

#[derive(Clone, Copy)]
struct Suspect {
    channel: usize,
    /// Its place among its channel's observations, its output's rows, and all the observations.
    index: usize,
    row: usize,
    place: usize,
    weight: f64,
    score: f64,
    /// The score beyond which it is an outlier, and the typical one.
    limit: f64,
    typical: f64,
    is_in_run: bool,
}

/// The places of the members near either end of a run.
fn ends(run: &Run) -> impl Iterator<Item = usize> {
    let is_near_end = |at: &usize| *at < RUN_END || at + RUN_END >= run.len();
    (0..run.len()).filter(is_near_end).map(|at| run[at].index)
}

/// The root mean square of all but the largest hundredth, scaled to be one for normal scores.
fn typical(scores: &[f64]) -> f64 {
    const OF_NORMAL: f64 = 0.925;
    let mut squares: Vec<f64> = scores.iter().map(|score| score * score).collect();
    let kept = scores.len() * 99 / 100;
    if kept > 0 {
        squares.select_nth_unstable_by(kept, f64::total_cmp);
    }
    squares.truncate(kept);
    (squares.iter().sum::<f64>() / (OF_NORMAL * squares.len().max(1) as f64)).sqrt()
}
