//! The windows of `--mean-over`.

use std::collections::BTreeSet;

use llgp::Dataset;

use super::{Queries, combinations, ends, for_axis, ladder, series};
use crate::args::Where;
use crate::failure::{Failure, Result};
use crate::ladder::{Every, Ladder, check_rows};
use crate::units;

const FLAG: &str = "--mean-over";

/// Stretches, or boxes, and the points at which each is averaged.
pub struct Windows {
    pub starts: Queries,
    pub points: Vec<Vec<f64>>,
}

/// The windows along one input.
struct Cuts {
    starts: Ladder,
    /// What to average over, if there is a step that is shorter than a window.
    steps: Option<Ladder>,
    /// Otherwise, the number of parts whose middles are taken.
    parts: u32,
}

impl Windows {
    /// Those that hold a query. Without a table or steps, all from the first to the last.
    pub fn new(data: &Dataset, places: &Where, lengths: &[Every]) -> Result<Self> {
        if data.groups().is_some() || !data.covariates().is_empty() {
            return Err(Failure::Usage(format!(
                "{FLAG} has neither groups nor covariates for its windows; give a table with them to `llgp fill --model {FLAG}`"
            )));
        }
        let cuts: Vec<_> = (0..data.inputs().len())
            .map(|axis| Cuts::new(data, axis, places, lengths))
            .collect::<Result<_>>()?;
        let queries = if places.at.is_some() || !places.every.is_empty() {
            Queries::new(data, places)?.points()
        } else {
            let starts = |(axis, cuts): (usize, &Cuts)| {
                let ((from, to), starts) = (ends(data, axis, places)?, cuts.starts);
                check_rows((starts.floor(to) as f64) - starts.floor(from) as f64)?;
                Ok((starts.floor(from)..=starts.floor(to))
                    .map(|index| starts.rung(index))
                    .collect())
            };
            combinations(&cuts.iter().enumerate().map(starts).collect::<Result<Vec<_>>>()?)?
        };
        let holding = |point: &[f64]| {
            cuts.iter().zip(point).map(|(cuts, &x)| cuts.starts.floor(x)).collect::<Vec<_>>()
        };
        let windows: BTreeSet<_> = queries.chunks(cuts.len()).map(holding).collect();
        check_rows(windows.len() as f64 * cuts.iter().map(Cuts::points_each).product::<f64>())?;

        let axes = windows.iter().flat_map(|window| cuts.iter().zip(window));
        let starts: Vec<_> = axes.map(|(cuts, &index)| cuts.starts.rung(index)).collect();
        let inside = |window: &Vec<i64>| {
            let along = cuts.iter().zip(window).map(|(cuts, &index)| cuts.inside(index));
            combinations(&along.collect::<Vec<_>>())
        };
        let points = windows.iter().map(inside).collect::<Result<_>>()?;
        Ok(Self { starts: Queries::at(data, &starts), points })
    }
}

impl Cuts {
    fn new(data: &Dataset, axis: usize, places: &Where, lengths: &[Every]) -> Result<Self> {
        let (length, from) = (
            for_axis(data, axis, FLAG, lengths)?.copied().unwrap_or(Every::Auto),
            ends(data, axis, places)?.0,
        );
        let origin = match (length, units::clock(&data.inputs()[axis])) {
            (Every::Auto, _) => {
                return Err(Failure::Usage(format!("{FLAG} needs a length, such as 1d")));
            }
            _ if !places.from.is_empty() => from,
            (_, clock) => length.origin(clock),
        };
        let starts = ladder(data, axis, FLAG, length, origin)?;

        let given = for_axis(data, axis, "--every", &places.every)?
            .map(|&every| ladder(data, axis, "--every", every, from))
            .transpose()?;
        let own = Ladder::of_data(units::clock(&data.inputs()[axis]), &series(data, axis));
        let steps = given.into_iter().chain(own).find(|steps| steps.step() < 0.9 * starts.step());
        Ok(Self { starts, steps, parts: if data.inputs().len() == 1 { 24 } else { 6 } })
    }

    fn points_each(&self) -> f64 {
        self.steps.map_or(self.parts.into(), |steps| (self.starts.step() / steps.step()).ceil())
    }

    fn inside(&self, window: i64) -> Vec<f64> {
        let (start, end) = (self.starts.rung(window), self.starts.rung(window + 1));
        match self.steps {
            Some(steps) => {
                (steps.ceil(start)..steps.ceil(end)).map(|index| steps.rung(index)).collect()
            }
            None => (0..self.parts)
                .map(|part| start + (end - start) * (f64::from(part) + 0.5) / f64::from(self.parts))
                .collect(),
        }
    }
}
