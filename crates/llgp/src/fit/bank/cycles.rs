//! The periods of a table, exactly enough to be held fixed.
//!
//! A *line* is a frequency at which the outputs' power stands far above the median around it.

use std::f64::consts::LN_2;

use llgp_interp::Axis;
use llgp_linalg::Fourier;

use crate::data::Standardised;
use crate::fit::periods::{CALENDAR, FEWEST_CYCLES, FEWEST_STEPS, PADDING, bands, periodogram};
use crate::parallel::in_parallel;
use crate::{Result, Unit};

/// A longer cycle, such as a year of hours, is left to the slow terms.
const MOST_STEPS: f64 = 2500.0;
/// The outputs that are looked at.
const MOST_OUTPUTS: usize = 48;
/// The contrast that is enough at a day, where a line is expected. A week has many harmonics to
/// show in, so it takes twice this in one of them, or somewhat less than this on average.
const EXPECTED: f64 = 4.0;
/// A line has this many times the mean power of the frequencies a little lower.
const PROMINENCE: f64 = 4.0;
const WEEK: f64 = 7.0;
/// A cycle of more steps than this is taken to be sharp only if it is the calendar's, or if so many of its
/// next harmonics show. Sharp terms that it does not need cost both time and accuracy.
const LONG: f64 = 200.0;
const SHOWING: usize = 4;
const OVERTONES: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cycle {
    /// In steps.
    pub period: f64,
    pub may_be_sharp: bool,
}

/// At each frequency of a padded transform.
struct Spectrum {
    /// The outputs' mean power, and their mean power over the level around it.
    power: Vec<f64>,
    contrast: Vec<f64>,
    /// The padded length, and that over the data's.
    length: f64,
    resolution: f64,
}

/// Up to two, the shortest first.
pub(crate) fn cycles(data: &Standardised, axis: &Axis) -> Result<Vec<Cycle>> {
    let longest = MOST_STEPS.min(axis.nodes() as f64 / FEWEST_CYCLES);
    if data.dimensions() > 1 || longest < FEWEST_STEPS {
        return Ok(Vec::new());
    }
    let (spectrum, is_allowed) =
        (Spectrum::new(data, axis)?, |period: &f64| (FEWEST_STEPS..=longest).contains(period));
    let is_time = data.inputs[0].unit != Unit::Number;
    let calendar = CALENDAR.iter().filter(|_| is_time).map(|(_, seconds)| seconds / axis.step());
    // Months are of unequal lengths, so a year is twelve of them only nearly.
    let calendar: Vec<f64> = calendar
        .map(|steps| if (steps / steps.round() - 1.0).abs() < 2e-4 { steps.round() } else { steps })
        .filter(is_allowed)
        .collect();
    let by_chance = (axis.nodes() as f64).ln() + 5.0;
    let lines = spectrum.lines(by_chance);

    let shows = |&period: &f64| spectrum.harmonics(period, 2).any(|contrast| contrast > EXPECTED);
    let mut periods = Vec::from_iter(calendar.first().copied().filter(shows));
    let unexplained = |periods: &[f64]| {
        let explains = |line, &period| spectrum.is_near_harmonic(line, period);
        let new = lines.iter().filter(|&&line| !periods.iter().any(|known| explains(line, known)));
        let mut found =
            new.map(|&line| spectrum.length / spectrum.fundamental(line, &lines) as f64);
        let period = found.find(|&period| is_allowed(&(0.98 * period)) || is_allowed(&period));
        period.map(|period| spectrum.sharpen(period, &calendar))
    };
    if periods.is_empty() {
        periods.extend(unexplained(&[]));
    }
    if let Some(&first) = periods.first() {
        // Of a week's harmonics, every seventh is a day's.
        let weekly = spectrum.harmonics(WEEK * first, 20).zip(1..);
        let between: Vec<f64> = weekly.filter(|(_, k)| k % 7 != 0).map(|pair| pair.0).collect();
        let stands_out = between.iter().any(|&contrast| contrast > 2.0 * EXPECTED);
        let adds_up = between.iter().sum::<f64>() > 0.6 * EXPECTED * between.len() as f64;
        let may_be_a_day = !is_time || (first * axis.step() / CALENDAR[0].1 - 1.0).abs() < 1e-3;
        let has_weeks =
            may_be_a_day && (stands_out || repeats_weekly(data, axis, first) || adds_up);
        let week = Some(WEEK * first).filter(|week| has_weeks && is_allowed(week));
        periods.extend(week.or_else(|| unexplained(&periods)));
    }
    periods.sort_by(f64::total_cmp);
    periods.dedup();
    let cycle = |&period: &f64| {
        let is_expected = calendar.contains(&period) || period == WEEK * periods[0];
        let overtones = spectrum.harmonics(period, 1 + OVERTONES).skip(1);
        let showing = overtones.filter(|&contrast| contrast > 2.0 * EXPECTED).count();
        Cycle { period, may_be_sharp: period <= LONG || is_expected || showing >= SHOWING }
    };
    Ok(periods.iter().map(cycle).collect())
}

/// Whether values differ clearly less from those seven periods away than from those five and nine
/// away. Gaps blur a periodogram, but do not touch this.
fn repeats_weekly(data: &Standardised, axis: &Axis, period: f64) -> bool {
    const CLEARLY: f64 = 0.85;
    let lags = [WEEK - 2.0, WEEK, WEEK + 2.0].map(|cycles| (cycles * period).round() as usize);
    let mut sums = [(0.0, 0.0); 3];
    for output in (0..data.outputs()).step_by(data.outputs().div_ceil(MOST_OUTPUTS)) {
        let mut series = vec![f64::NAN; axis.nodes()];
        for (&x, &value) in data.points(output).iter().zip(data.values(output)) {
            series[(axis.coordinate(x).round() as usize).min(axis.nodes() - 1)] = value;
        }
        for (lag, (sum, count)) in lags.into_iter().zip(&mut sums) {
            let squares = series.iter().zip(series.iter().skip(lag)).map(|(a, b)| (a - b).powi(2));
            squares
                .filter(|square| !square.is_nan())
                .for_each(|square| (*sum, *count) = (*sum + square, *count + 1.0));
        }
    }
    let [before, at, after] = sums.map(|(sum, count): (f64, f64)| sum / count);
    at < CLEARLY * before.midpoint(after)
}

impl Spectrum {
    fn new(data: &Standardised, axis: &Axis) -> Result<Self> {
        let fourier = Fourier::periodic(&[PADDING * axis.nodes().next_power_of_two()])?;
        let (length, count) = (fourier.points() as f64, fourier.frequencies());
        let resolution = length / axis.nodes() as f64;
        let outputs: Vec<usize> =
            (0..data.outputs()).filter(|&output| data.count(output) > 0).collect();
        let outputs: Vec<usize> =
            outputs.iter().copied().step_by(outputs.len().div_ceil(MOST_OUTPUTS).max(1)).collect();
        let of_output = |&output: &usize| {
            let power = periodogram(data, output, axis.step(), axis.nodes(), &fourier);
            let mut contrast = power.clone();
            for band in bands(count, resolution) {
                // Neighbouring frequencies of a padded transform say much the same.
                let around = power[band.start * 9 / 10..(band.end * 11 / 10).min(count)]
                    .iter()
                    .step_by(PADDING);
                let mut around: Vec<f64> = around.copied().collect();
                let middle = around.len() / 2;
                let level = *around.select_nth_unstable_by(middle, f64::total_cmp).1 / LN_2;
                contrast[band].iter_mut().for_each(|power| *power /= level + f64::MIN_POSITIVE);
            }
            [power, contrast]
        };
        let [mut power, mut contrast] = [(); 2].map(|()| vec![0.0; count]);
        for some in outputs.chunks(8) {
            for [own_power, own_contrast] in in_parallel(some.iter(), of_output).collect::<Vec<_>>()
            {
                llgp_linalg::vector::add_scaled(&mut power, 1.0 / outputs.len() as f64, &own_power);
                let share = 1.0 / outputs.len() as f64;
                llgp_linalg::vector::add_scaled(&mut contrast, share, &own_contrast);
            }
        }
        Ok(Self { power, contrast, length, resolution })
    }

    /// The peaks of more than this contrast, the most powerful first. Those of under a thousandth
    /// of the first are not worth a term.
    fn lines(&self, least: f64) -> Vec<usize> {
        let Self { power, contrast, .. } = self;
        let is_peak = |at: usize| power[at] > power[at - 1] && power[at] >= power[at + 1];
        let allowed = (0.9 * FEWEST_CYCLES * self.resolution) as usize..power.len() - 1;
        let mut lines = Vec::from_iter(allowed.filter(|&at| contrast[at] > least && is_peak(at)));
        // On the steep slope of a random walk, any bump is far above the median of its band.
        lines.retain(|&line| {
            let below = &power[line * 6 / 10..=line * 8 / 10];
            power[line] * below.len() as f64 > PROMINENCE * below.iter().sum::<f64>()
        });
        lines.sort_by(|&a, &b| power[b].total_cmp(&power[a]));
        let strongest = lines.first().map_or(0.0, |&line| power[line]);
        lines.retain(|&line| power[line] > 1e-3 * strongest);
        lines
    }

    /// The lowest strong line of which this is the first, second or third harmonic.
    fn fundamental(&self, line: usize, lines: &[usize]) -> usize {
        let is_base = |&low: &usize| {
            let is_multiple = |k: f64| (line as f64 - k * low as f64).abs() < k * self.resolution;
            (is_multiple(2.0) || is_multiple(3.0)) && self.power[low] > 0.05 * self.power[line]
        };
        lines.iter().copied().filter(is_base).min().unwrap_or(line)
    }

    /// Whether a line is a harmonic of a period, or a sideband that its drift accounts for.
    fn is_near_harmonic(&self, line: usize, period: f64) -> bool {
        let spacing = self.length / period;
        let harmonic = (line as f64 / spacing).round();
        harmonic > 0.0
            && (line as f64 - harmonic * spacing).abs()
                < (0.03 * spacing).max(2.0 * self.resolution)
    }

    /// The contrast at the first harmonics of a period.
    fn harmonics(&self, period: f64, most: usize) -> impl Iterator<Item = f64> {
        (1..=most).map_while(move |k| {
            let at = k as f64 * self.length / period;
            let [below, above] = [0, 1].map(|next| self.contrast.get(at as usize + next));
            Some(below? + at.fract() * (above? - below?))
        })
    }

    /// The period near this at which the harmonics stand out most. If that cannot be told from one
    /// of the calendar it is that; and if not from whole numbers of steps, the most divisible.
    fn sharpen(&self, rough: f64, calendar: &[f64]) -> f64 {
        const TRIES: i32 = 100;
        const HARMONICS: usize = 8;
        /// The share of the best score that a simpler period must have.
        const NEARLY: f64 = 0.9;
        let reach = 0.75 * self.resolution / self.length * rough * rough;
        let score = |period: f64| self.harmonics(period, HARMONICS).map(f64::sqrt).sum::<f64>();
        let tries = (-TRIES..=TRIES).map(|at| rough + reach * f64::from(at) / f64::from(TRIES));
        let best = tries.max_by(|&a, &b| score(a).total_cmp(&score(b))).unwrap_or(rough);
        let will_do = |&period: &f64| {
            (period - rough).abs() <= reach && score(period) >= NEARLY * score(best)
        };
        let divisors = |&period: &f64| {
            (1..=period as usize).filter(|&k| (period as usize).is_multiple_of(k)).count()
        };
        let whole = ((rough - reach) as usize..=(rough + reach) as usize + 1)
            .map(|steps| steps as f64)
            .filter(will_do);
        calendar.iter().copied().find(will_do).or(whole.max_by_key(divisors)).unwrap_or(best)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::data::Encoding;
    use crate::random::Stream;
    use crate::{Dataset, Input};

    #[test]
    fn on_a_clock_only_days_make_a_week() {
        let periods = |step: f64, unit: Unit| {
            let (mut normal, steps) = (Stream::Start.normals(0), (0..4000).map(f64::from));
            let wave = |at: f64| (TAU * at / 24.0).sin() + 0.3 * (TAU * at * 3.0 / 168.0).sin();
            let times = Vec::from_iter(steps.clone().map(|at| at * step));
            let values = Vec::from_iter(steps.map(|at| wave(at) + 0.1 * normal()));
            let builder = Dataset::builder().inputs([Input::new("t", unit)]);
            let data = builder.output("a", &times, &values).build().unwrap();
            let data = Encoding::new(&data).unwrap().apply(&data);
            let found = cycles(&data, &Axis::lattice(0.0, step, 4000, 0.0).unwrap()).unwrap();
            Vec::from_iter(found.iter().map(|cycle| cycle.period))
        };
        assert_eq!(periods(3600.0, Unit::Time { zone: None }), [24.0, 168.0]);
        assert_eq!(periods(1.0, Unit::Number), [24.0, 168.0]);
        assert_eq!(periods(1.0, Unit::Time { zone: None }), [24.0, 56.0]);
    }
}
