//! Which of an output's gaps are to be filled.

use crate::data::Arrangement;
use crate::{Error, FillOptions, Output, Result};

/// A gap may be this many steps over the limit, since clocks jitter and months differ.
const SLACK: f64 = 0.1;

pub(super) fn check(options: &FillOptions, inputs: usize) -> Result<()> {
    let problem = match options.max_gap {
        Some(length) if length.is_nan() || length < 0.0 => {
            format!("the longest gap to fill must be a length, not {length}")
        }
        Some(_) if inputs > 1 => {
            format!("a gap has a length only along a single input, and these data have {inputs}")
        }
        _ => return Ok(()),
    };
    Err(Error::Options(problem))
}

/// Their rows, in order. Each group or station has its own gaps.
pub(super) fn wanted(
    output: &Output,
    arrangement: Arrangement,
    options: &FillOptions,
) -> Vec<usize> {
    let rows = 0..output.values().len();
    if !options.inside && options.max_gap.is_none() {
        return rows.filter(|&row| output.values()[row].is_nan()).collect();
    }
    let along = |row: usize| arrangement.split(output.point(row)).1;
    let of_strand = |(_, rows): (_, Vec<usize>)| {
        let (gaps, observed): (Vec<usize>, Vec<usize>) =
            rows.into_iter().partition(|&row| output.values()[row].is_nan());
        within_reach(gaps, &observed, along, options)
    };
    let strands = arrangement.strands(rows.map(|row| output.point(row)));
    let mut rows = Vec::from_iter(strands.into_iter().flat_map(of_strand));
    rows.sort_unstable();
    rows
}

fn within_reach<'a>(
    mut rows: Vec<usize>,
    observed: &[usize],
    point: impl Fn(usize) -> &'a [f64],
    options: &FillOptions,
) -> Vec<usize> {
    let all = sorted(rows.iter().chain(observed).map(|&row| point(row)[0]));
    for axis in (0..rows.first().map_or(0, |&row| point(row).len())).filter(|_| options.inside) {
        let along = observed.iter().map(|&row| point(row)[axis]);
        let (low, high) =
            along.fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)));
        rows.retain(|&row| (low..=high).contains(&point(row)[axis]));
    }
    if let Some(longest) = options.max_gap.filter(|_| !rows.is_empty()) {
        let observed = sorted(observed.iter().map(|&row| point(row)[0]));
        let steps = sorted(all.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0));
        let step = steps.get(steps.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
        // A gap at an end of the table is closed by the step beyond that.
        let length = |x: f64| {
            let (before, after) =
                (observed.partition_point(|&at| at <= x), observed.partition_point(|&at| at < x));
            let start = before.checked_sub(1).map_or(all[0] - step, |last| observed[last]);
            observed.get(after).map_or(all[all.len() - 1] + step, |&end| end) - start - step
        };
        rows.retain(|&row| length(point(row)[0]) <= longest + SLACK * step);
    }
    rows
}

fn sorted(numbers: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut numbers = Vec::from_iter(numbers);
    numbers.sort_unstable_by(f64::total_cmp);
    numbers
}
