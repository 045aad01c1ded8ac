//! The step that most rows keep to.

use super::{DAY, MAX_ROWS, MONTH, extent};

/// A length; and if that is only the mean of some calendar months, their number.
pub(super) type Step = (f64, Option<i64>);

/// The step of the lattice that all of `series` lie on, unless that is due to a few rows that are off
/// the step of the others.
pub(super) fn usual(series: &[Vec<f64>], is_time: bool) -> Option<Step> {
    let lattice = llgp::detect_lattice(series, MAX_ROWS).filter(|axis| axis.nodes() > 1);
    let is_exact = lattice.is_some_and(|axis| axis.jitter().is_none_or(|jitter| jitter < 1e-6));
    let spacing = Spacing::of(series);
    // Dates a day or two apart may lie near some lattice by chance, but no date lies between two days.
    let in_days = is_time && spacing.gaps.iter().all(|gap| gap % DAY == 0.0);
    let lattice = lattice.map(|axis| match of_lattice(axis, is_time) {
        (step, None) if in_days && step % DAY != 0.0 && step < 5.0 * DAY => (DAY, None),
        step => step,
    });
    let months = is_time.then(|| spacing.months()).flatten();
    let Some(commonest) = spacing.commonest() else { return lattice.or(months) };
    let exact = (rounded(commonest, spacing.dust), None);
    match lattice {
        Some((_, Some(_))) => lattice,
        Some((step, _)) if step < 0.75 * commonest && months.is_some() => months,
        Some((step, _)) if step < 0.75 * commonest => {
            let is_stray = spacing.is_usual(commonest) && spacing.fits_in(commonest);
            if is_stray { Some(exact) } else { lattice }
        }
        // A clock that was set, or went forward, bends the lattice. Rounded numbers are on it.
        Some((step, _)) => {
            let is_bent = is_time
                && !is_exact
                && commonest > 0.75 * step
                && spacing.exactness(commonest) >= 0.8;
            if is_bent { Some(exact) } else { lattice }
        }
        None if months.is_some() => months,
        None if spacing.is_usual(commonest) => Some(exact),
        None => spacing.jittered(),
    }
}

/// The distinct values of each series in order, and all the gaps between them by length.
struct Spacing {
    series: Vec<Vec<f64>>,
    gaps: Vec<f64>,
    /// The differences that rounding alone makes.
    dust: f64,
}

impl Spacing {
    /// With fewer gaps, two could be equal by chance.
    const FEWEST: usize = 5;

    fn of(series: &[Vec<f64>]) -> Self {
        let dust =
            8.0 * f64::EPSILON * series.iter().flatten().fold(0.0, |most, x| x.abs().max(most));
        let mut series: Vec<_> = series.iter().map(|x| distinct(x.clone(), dust)).collect();
        series.dedup();
        let mut gaps: Vec<f64> =
            series.iter().flat_map(|x| x.windows(2).map(|pair| pair[1] - pair[0])).collect();
        gaps.sort_unstable_by(f64::total_cmp);
        Self { series, gaps, dust }
    }

    fn commonest(&self) -> Option<f64> {
        let equal =
            self.gaps.chunk_by(|a, b| b - a <= self.dust).rev().max_by_key(|equal| equal.len())?;
        (self.gaps.len() >= Self::FEWEST).then_some(equal[equal.len() / 2])
    }

    fn between(&self, low: f64, high: f64) -> &[f64] {
        &self.gaps[self.gaps.partition_point(|&gap| gap < low)
            ..self.gaps.partition_point(|&gap| gap <= high)]
    }

    /// Whether most gaps are exactly this step, or else a fair share are and most others are several steps.
    fn is_usual(&self, step: f64) -> bool {
        let is_whole = |&&gap: &&f64| {
            let steps = (gap / step).round();
            (gap - steps * step).abs() <= (1.0 + steps) * self.dust
        };
        let (all, single) =
            (self.gaps.len(), self.between(step - self.dust, step + self.dust).len());
        let whole = self.gaps.iter().filter(is_whole).count();
        all >= 2 * Self::FEWEST && (2 * single > all || 4 * single > all && 6 * whole > 5 * all)
    }

    /// The share of the gaps of about one step that are exactly that.
    fn exactness(&self, step: f64) -> f64 {
        self.between(step - self.dust, step + self.dust).len() as f64
            / self.between(0.5 * step, 1.5 * step).len() as f64
    }

    /// Whether the series together have not many more values than a step allows, as they would if they
    /// took turns.
    fn fits_in(&self, step: f64) -> bool {
        let all = distinct(self.series.concat(), self.dust);
        let (low, high) = extent(all.iter().copied());
        all.len() as f64 <= 1.5 * (1.0 + (high - low) / step)
    }

    /// The months that most gaps are, unless those are all one number of days.
    fn months(&self) -> Option<Step> {
        const SLACK: f64 = 2.5 * DAY;
        let months = (self.gaps.get(self.gaps.len() / 2)? / MONTH).round();
        let near = self.between(months * MONTH - SLACK, months * MONTH + SLACK);
        (months >= 1.0 && 3 * near.len() >= 2 * self.gaps.len() && near[0] < near[near.len() - 1])
            .then_some((months * MONTH, Some(months as i64)))
    }

    /// The step that most gaps are within a twentieth of.
    fn jittered(&self) -> Option<Step> {
        let median = self.gaps[self.gaps.len() / 2];
        let near = self.between(0.95 * median, 1.05 * median);
        let mean = near.iter().sum::<f64>() / near.len() as f64;
        (3 * near.len() >= 2 * self.gaps.len()).then(|| (rounded(mean, 1e-3 * mean), None))
    }
}

fn distinct(mut values: Vec<f64>, dust: f64) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    values.dedup_by(|next, kept| *next - *kept <= dust);
    values
}

/// The step that a lattice's measured one stands for: whole months, or the roundest number that
/// keeps to the lattice from end to end.
fn of_lattice(lattice: llgp::Axis, is_time: bool) -> Step {
    let (step, jitter) = (lattice.step(), lattice.jitter().unwrap_or(0.0));
    let months = (step / MONTH).round();
    let is_exact_days = jitter < 1e-6 && lattice.nodes() > 6;
    if is_time && months >= 1.0 && (step / (months * MONTH) - 1.0).abs() < 0.02 && !is_exact_days {
        return (months * MONTH, Some(months as i64));
    }
    (rounded(step, step * (jitter + 1e-6) / lattice.nodes() as f64), None)
}

/// The number with the fewest digits that is within some slack.
fn rounded(step: f64, slack: f64) -> f64 {
    let mut rounded = (0..16).filter_map(|digits| format!("{step:.digits$e}").parse::<f64>().ok());
    rounded.find(|rounded| (rounded - step).abs() <= slack).unwrap_or(step)
}
