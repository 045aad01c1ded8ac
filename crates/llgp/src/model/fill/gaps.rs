//! Which of an output's gaps are to be filled.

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

/// Their rows, in order.
pub(super) fn wanted(output: &Output, inputs: usize, options: &FillOptions) -> Vec<usize> {
    let mut rows =
        Vec::from_iter((0..output.values().len()).filter(|&row| output.values()[row].is_nan()));
    for axis in (0..inputs).filter(|_| options.inside) {
        let along = output.observed().map(|row| output.point(row)[axis]);
        let (low, high) =
            along.fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)));
        rows.retain(|&row| (low..=high).contains(&output.point(row)[axis]));
    }
    if let Some(longest) = options.max_gap.filter(|_| !rows.is_empty()) {
        let (all, observed) = (
            sorted(output.points().iter().copied()),
            sorted(output.observed().map(|row| output.points()[row])),
        );
        let steps = sorted(all.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0));
        let step = steps.get(steps.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
        // A gap at an end of the table is closed by the step beyond that.
        let length = |x: f64| {
            let (before, after) =
                (observed.partition_point(|&at| at <= x), observed.partition_point(|&at| at < x));
            let start = before.checked_sub(1).map_or(all[0] - step, |last| observed[last]);
            observed.get(after).map_or(all[all.len() - 1] + step, |&end| end) - start - step
        };
        rows.retain(|&row| length(output.points()[row]) <= longest + SLACK * step);
    }
    rows
}

fn sorted(numbers: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut numbers = Vec::from_iter(numbers);
    numbers.sort_unstable_by(f64::total_cmp);
    numbers
}
