//! Where to predict a series.
//!
//! A rough process is far better known at its observations than between them, so a band that is
//! predicted at every pixel has a tooth for each day of a daily series. Nobody asked about those
//! hours. A series that keeps to a step is predicted at its rows, and by that step where it has none.

use llgp::{Model, Output, Unit};

use super::{Cells, Plot};

/// Fewer plain numbers than this are the samples of a curve, which is drawn whole.
const FEWEST_ROWS: usize = 12;
/// Uneven rows are predicted on the model's lattice if it has this many nodes in view.
const FEWEST_NODES: usize = 100;
const WEEK: usize = 7;

/// In order, and at most `most`. An output that keeps to no step gets one for each of the `pixels`.
pub(super) fn of(
    plot: &Plot<'_>,
    output: &Output,
    view: (f64, f64),
    pixels: f64,
    most: usize,
) -> Vec<f64> {
    let is_in_view = |time: &f64| (view.0..=view.1).contains(time);
    let Some(steps) = steps(plot.model, output, view, most).filter(|steps| steps.len() > 2) else {
        let cells = match Cells::nodes(plot.model, 0, view) {
            Some(nodes) if nodes.count >= FEWEST_NODES => nodes.thinned(most),
            _ => Cells {
                first: view.0,
                step: (view.1 - view.0) / pixels,
                count: pixels as usize + 1,
            },
        };
        return (0..cells.count).map(|cell| cells.at(cell)).collect();
    };
    // Those who ask about the times between the steps are shown them.
    let asked = distinct(plot.asked.iter().step_by(plot.ranges.len()).copied().filter(is_in_view));
    let stride = asked.len().div_ceil(most).max(1);
    match asked.len() / stride >= 2 * steps.len() - 1 {
        true => asked.into_iter().step_by(stride).collect(),
        false => steps,
    }
}

pub(super) fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// An output's rows in view and the steps that lack one, evenly thinned to `most`.
fn steps(model: &Model, output: &Output, (low, high): (f64, f64), most: usize) -> Option<Vec<f64>> {
    let rows = distinct(output.points().iter().copied());
    if rows.len() < FEWEST_ROWS && model.data().inputs()[0].unit == Unit::Number {
        return None;
    }
    let step = usual_step(&rows)?;
    // The nodes' own step keeps a long forecast on them.
    let nodes = Cells::nodes(model, 0, (low, high)).map(|nodes| nodes.step);
    let step = nodes.filter(|of| (of / step - 1.0).abs() < 1e-3).unwrap_or(step);
    let (first, last) = (rows[0], rows[rows.len() - 1]);
    let (before, after) =
        (((first - low) / step).ceil().max(0.0), ((high - last) / step).ceil().max(0.0));
    // Each stretch as its start, its step and its number of steps, which may be too many to list.
    let between = rows.windows(2).map(|pair| {
        let count = ((pair[1] - pair[0]) / step).round().max(1.0);
        (pair[0], (pair[1] - pair[0]) / count, count)
    });
    let stretches = [(first - before * step, step, before)].into_iter().chain(between);
    let in_view = stretches.chain([(last, step, after + 1.0)]).map(|(start, step, count)| {
        let from = ((low - start) / step - 1e-6).ceil().max(0.0);
        let to = (((high - start) / step + 1e-6).floor() + 1.0).min(count);
        Cells { first: start + from * step, step, count: (to - from).min(1e15) as usize }
    });
    let stride = in_view
        .clone()
        .map(|cells| cells.count)
        .fold(0, usize::saturating_add)
        .div_ceil(most)
        .max(1);

    let is_open = open_days(&rows, step);
    let (mut times, mut skip) = (Vec::new(), 0);
    for cells in in_view {
        times.extend((skip..cells.count).step_by(stride).map(|cell| cells.at(cell)));
        skip = (skip + stride - cells.count % stride) % stride;
    }
    let is_row = |time: &f64| rows.binary_search_by(|row| row.total_cmp(time)).is_ok();
    times.retain(|time| is_open(*time) || is_row(time));
    Some(times)
}

/// The step that most of some sorted times keep to, as nearly as months do and a little less.
fn usual_step(times: &[f64]) -> Option<f64> {
    let mut steps = Vec::from_iter(times.windows(2).map(|pair| pair[1] - pair[0]));
    let count = steps.len();
    let median = *steps
        .get(1)
        .is_some()
        .then(|| steps.select_nth_unstable_by((count - 1) / 2, f64::total_cmp).1)?;
    steps.retain(|step| (step / median - 1.0).abs() < 0.25);
    (2 * steps.len() >= count).then(|| steps.iter().sum::<f64>() / steps.len() as f64)
}

/// Whether a time is on one of the days of the week that usually have rows, if the steps are days.
/// Weekends are no gaps in a series of working days.
fn open_days(rows: &[f64], step: f64) -> impl Fn(f64) -> bool {
    let (first, last) = (rows[0], rows[rows.len() - 1]);
    // Days may be numbered. The clocks' changes leave the mean step a little off a whole day.
    let day = [86_400.0, 1.0].into_iter().find(|day| (step / day - 1.0).abs() < 0.01);
    let day = day.filter(|day| last - first >= 2.0 * WEEK as f64 * day);
    let weekday =
        move |time: f64, day: f64| ((time - first) / day).round().rem_euclid(WEEK as f64) as usize;
    let mut counts = [0; WEEK];
    if let Some(day) = day {
        rows.iter().for_each(|&time| counts[weekday(time, day)] += 1);
    }
    let busiest = counts.into_iter().max().unwrap_or(0);
    move |time| day.is_none_or(|day| 10 * counts[weekday(time, day)] > busiest)
}
