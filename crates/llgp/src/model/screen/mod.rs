//! What an output's own values show, read in the order of their inputs. These tests use no model,
//! since one that was fitted to such values has been misled by them. Each takes linear time, after
//! a sort that is linear too for rows that came in order.

mod angle;
mod runs;
mod total;

pub(super) use self::angle::wrapping_turn;
pub(super) use self::runs::{Run, wild_runs};
pub(super) use self::total::is_running_total;
use crate::Output;

/// An observation of an output.
#[derive(Clone, Copy, Debug)]
struct Sample {
    /// Its place among the output's observations.
    index: usize,
    /// Its last coordinate, which is the one that changes fastest in a series.
    time: f64,
    value: f64,
}

/// The observations of an output, sorted by their inputs.
fn series(output: &Output) -> Vec<Sample> {
    let mut rows: Vec<_> = output.observed().enumerate().collect();
    let order = |a, b| output.point(a).partial_cmp(output.point(b)).expect("points are finite");
    rows.sort_by(|a, b| order(a.1, b.1));
    let sample = |(index, row): (usize, usize)| {
        let point = output.point(row);
        Sample { index, time: point[point.len() - 1], value: output.values()[row] }
    };
    rows.into_iter().map(sample).collect()
}

/// The time from each sample to the next, in units of the median of those that are positive, and
/// at least one.
fn intervals(series: &[Sample]) -> impl Iterator<Item = f64> {
    let lengths = || series.windows(2).map(|pair| pair[1].time - pair[0].time);
    let usual = median(lengths().filter(|&length| length > 0.0).collect()).unwrap_or(1.0);
    lengths().map(move |length| (length / usual).max(1.0))
}

/// The change of value from each sample to the next.
fn increments(series: &[Sample]) -> impl Iterator<Item = f64> {
    series.windows(2).map(|pair| pair[1].value - pair[0].value)
}

fn median(mut numbers: Vec<f64>) -> Option<f64> {
    let middle = numbers.len().checked_sub(1)? / 2;
    Some(*numbers.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The least and the most of some numbers; ∞ and −∞ if there are none.
fn extent(numbers: impl Iterator<Item = f64>) -> (f64, f64) {
    numbers.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
}
