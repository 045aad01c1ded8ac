//! Runs of wild values, as when a sensor drops out and zeros are logged.
//!
//! Such a *patch* of outliers masks itself: each value is predicted well by its neighbours in the
//! patch, and together they inflate the fitted noise. So it is found from the increments instead,
//! as an *excursion*: a jump away and a jump back, each far larger than the usual increment. A
//! level shift has no jump back, and nightfall no jump at all. Storms and traffic jams do make
//! excursions, so the values must also be such as the output does not otherwise take.

use std::ops::Range;

use super::{Sample, extent, increments, intervals, median, series, wrapping_turn};
use crate::{Output, Scale};

/// A jump is this many times the usual increment.
const JUMP: f64 = 8.0;
/// Values are stuck if they keep within this share of the usual increment.
const STUCK: f64 = 0.25;
/// An excursion that is not stuck, and has more samples than this, is a shift of level and back.
const LONGEST_UNSTUCK: usize = 12;
/// The samples on each side that show what values the output takes around an excursion.
const SURROUNDINGS: usize = 50;
/// Runs that hold more than this share of an output are one of its states.
const LARGEST_SHARE: f64 = 0.2;

/// The members of a run, in order.
pub(crate) type Run = Vec<Member>;

/// One value of a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    /// Its place among its output's observations.
    pub index: usize,
    /// The line between the observations on either side of the run, in the output's units.
    pub expected: f64,
    /// How far it is above that, in usual increments.
    pub score: f64,
}

/// The runs of two or more wild values in an output along a single input.
pub(crate) fn wild_runs(output: &Output) -> Vec<Run> {
    let (mut series, is_log) = (series(output), output.scale() == Scale::Log);
    if is_log {
        series.iter_mut().for_each(|sample| sample.value = sample.value.ln());
    }
    let Some(screen) = Screen::new(&series, is_log) else { return Vec::new() };
    let errors: Vec<f64> =
        output.observed().filter_map(|row| output.errors().get(row).copied()).collect();
    let members = |places: Range<usize>| {
        let (before, after) = (series[places.start - 1], series[places.end]);
        let member = |sample: &Sample| {
            let span = (after.time - before.time).max(f64::MIN_POSITIVE);
            let line =
                before.value + (sample.time - before.time) / span * (after.value - before.value);
            let (expected, value) =
                if is_log { (line.exp(), sample.value.exp()) } else { (line, sample.value) };
            // A value whose known error accounts for it does no harm.
            let error = errors.get(sample.index).copied().unwrap_or(0.0);
            let score = (sample.value - line) / screen.usual;
            let member = Member { index: sample.index, expected, score };
            ((value - expected).abs() > 0.5 * JUMP * error).then_some(member)
        };
        series[places].iter().filter_map(member).collect()
    };
    let runs = screen.runs();
    if runs.is_empty() || wrapping_turn(output).is_some() {
        return Vec::new();
    }
    runs.into_iter().map(members).collect()
}

struct Screen<'a> {
    series: &'a [Sample],
    /// The value that a zero has in the series.
    zero: f64,
    /// The size of each increment, over the root of its interval as for a random walk.
    sizes: Vec<f64>,
    /// The root mean square of the sizes that are neither zero nor among the largest.
    usual: f64,
}

/// The values that are in no excursion.
struct Ordinary {
    /// For each sample, whether it is one.
    mask: Vec<bool>,
    extent: (f64, f64),
    /// Whether over one in a hundred is zero.
    has_zeros: bool,
}

impl<'a> Screen<'a> {
    /// There is none if the series changes too seldom to have a usual increment.
    fn new(series: &'a [Sample], is_log: bool) -> Option<Self> {
        /// A fiftieth of the sizes is trimmed, and at least the jumps of three runs.
        const FEWEST_TRIMMED: usize = 6;
        const FEWEST_KEPT: usize = 10;
        let pairs = increments(series).zip(intervals(series));
        let sizes: Vec<f64> = pairs.map(|(d, interval)| d.abs() / interval.sqrt()).collect();
        let mut moves: Vec<f64> = sizes.iter().copied().filter(|&size| size > 0.0).collect();
        let kept = moves.len().saturating_sub(FEWEST_TRIMMED.max(moves.len() / 50));
        if kept < FEWEST_KEPT {
            return None;
        }
        let (moves, &mut cut, _) = moves.select_nth_unstable_by(kept, f64::total_cmp);
        let squares: f64 = moves.iter().map(|size| (size / cut).powi(2)).sum();
        let zero = if is_log { f64::NEG_INFINITY } else { 0.0 };
        Some(Self { series, zero, sizes, usual: cut * (squares / kept as f64).sqrt() })
    }

    fn runs(&self) -> Vec<Range<usize>> {
        let mut runs = self.excursions();
        if runs.iter().all(|places| places.len() == 1) {
            return Vec::new();
        }
        let mut mask = vec![true; self.series.len()];
        runs.iter().for_each(|places| mask[places.clone()].fill(false));
        let values = || self.values(0..mask.len(), &mask);
        let has_zeros = 100 * values().filter(|&x| x == self.zero).count() > values().count();
        let ordinary = Ordinary { extent: extent(values()), has_zeros, mask };

        runs.retain(|places| places.len() > 1 && self.is_wild(places, &ordinary));
        let held: usize = runs.iter().map(Range::len).sum();
        if held as f64 > LARGEST_SHARE * self.series.len() as f64 || self.is_scheduled(&runs) {
            runs.clear();
        }
        runs
    }

    /// The places of each, single spikes included.
    fn excursions(&self) -> Vec<Range<usize>> {
        let (count, value) = (self.series.len(), |at: usize| self.series[at].value);
        let follows_jump = |at: usize| self.sizes[at - 1] > JUMP * self.usual;
        let mut found = Vec::<Range<usize>>::new();
        for start in (1..count).filter(|&at| follows_jump(at)) {
            if found.last().is_some_and(|last| start <= last.end) {
                continue;
            }
            let distance = |at: usize| (value(at) - value(start - 1)).abs();
            let is_back = |&at: &usize| distance(at) < 0.5 * distance(start);
            let unstuck = start + self.stuck_length(start);
            let end = (unstuck..count.min(1 + unstuck.max(start + LONGEST_UNSTUCK))).find(is_back);
            found.extend(end.filter(|&end| follows_jump(end)).map(|end| start..end));
        }
        found
    }

    /// How many samples, from this one on, keep to its value.
    fn stuck_length(&self, start: usize) -> usize {
        let first = self.series[start].value;
        let is_stuck = |sample: &&Sample| (sample.value - first).abs() <= STUCK * self.usual;
        self.series[start..].iter().take_while(is_stuck).count()
    }

    /// The less an excursion looks like a dead sensor, the further out it must lie.
    fn is_wild(&self, places: &Range<usize>, ordinary: &Ordinary) -> bool {
        let samples = &self.series[places.clone()];
        let margin = |(low, high): (f64, f64)| {
            extent(samples.iter().map(|sample| (low - sample.value).max(sample.value - high))).0
        };
        let width = |(low, high): (f64, f64)| high - low;
        let around = places.start.saturating_sub(SURROUNDINGS)
            ..self.series.len().min(places.end + SURROUNDINGS);
        let around = extent(self.values(around, &ordinary.mask));

        if samples.iter().all(|sample| sample.value == self.zero) {
            !ordinary.has_zeros && margin(around) > 0.0
        } else if samples.len() > 2 && self.stuck_length(places.start) >= samples.len() {
            margin(around) > 0.5 * width(around).max(JUMP * self.usual)
        } else {
            margin(ordinary.extent) > JUMP * width(ordinary.extent)
        }
    }

    /// Whether most runs start at even intervals, as when a machine is off every night.
    fn is_scheduled(&self, runs: &[Range<usize>]) -> bool {
        const TOLERANCE: f64 = 0.02;
        let start = |places: &Range<usize>| self.series[places.start].time;
        let waits = || runs.windows(2).map(|pair| start(&pair[1]) - start(&pair[0]));
        median(waits().collect()).is_some_and(|period| {
            let even = waits().filter(|wait| (wait - period).abs() <= TOLERANCE * period).count();
            even > 1 && 2 * even > waits().count()
        })
    }

    fn values(&self, places: Range<usize>, mask: &[bool]) -> impl Iterator<Item = f64> {
        places.filter(|&at| mask[at]).map(|at| self.series[at].value)
    }
}
