use std::ops::Range;
use std::sync::Arc;

use llgp_interp::Axis;
use rayon::prelude::*;

use crate::data::Standardised;

/// The most rows that the filter takes in at once.
const BATCH: usize = 24;

/// The observations of all outputs in order of time.
#[derive(Debug)]
pub(crate) struct Timeline {
    /// If there is one, times are counted in its steps.
    lattice: Option<Axis>,
    /// One, or minus one if time runs against the input.
    direction: f64,
    /// The distinct times.
    pub(super) sites: Arc<[f64]>,
    pub(super) rows: Vec<Row>,
    /// The last has no rows, and lies infinitely far on.
    pub(super) batches: Vec<Batch>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub output: usize,
    /// Its place among the observations, output after output.
    pub place: usize,
    pub value: f64,
    pub known: f64,
}

/// Some rows at one time.
#[derive(Clone, Debug)]
pub(super) struct Batch {
    pub site: usize,
    pub time: f64,
    /// The time since the batch before.
    pub gap: f64,
    pub rows: Range<usize>,
}

impl Timeline {
    pub fn new(data: &Standardised, lattice: Option<Axis>) -> Self {
        let mut timed = Vec::with_capacity(data.observations());
        for (output, observed) in data.observed.iter().enumerate() {
            let (first, points, values, known) =
                (timed.len(), &observed.points, &observed.values, &observed.known);
            timed.par_extend((0..values.len()).into_par_iter().with_min_len(4096).map(|at| {
                let row = Row { output, place: first + at, value: values[at], known: known[at] };
                (time(lattice, 1.0, points[at]), row)
            }));
        }
        timed.par_sort_by(|a, b| a.0.total_cmp(&b.0));
        Self::of_sorted(timed, lattice, 1.0)
    }

    /// The same rows from last to first. A stationary process is the same either way.
    pub(super) fn mirrored(&self) -> Self {
        let batches = self.batches.iter().rev();
        let timed = batches.flat_map(|batch| {
            self.rows[batch.rows.clone()].iter().map(|&row| (0.0 - batch.time, row))
        });
        Self::of_sorted(timed.collect(), self.lattice, -self.direction)
    }

    fn of_sorted(timed: Vec<(f64, Row)>, lattice: Option<Axis>, direction: f64) -> Self {
        let (mut sites, mut batches) = (Vec::new(), Vec::new());
        let (mut before, mut first) = (f64::NEG_INFINITY, 0);
        for together in timed.chunk_by(|a, b| a.0 == b.0) {
            let (site, time) = (sites.len(), together[0].0);
            for rows in together.chunks(together.len().div_ceil(together.len().div_ceil(BATCH))) {
                let rows = first..first + rows.len();
                batches.push(Batch { site, time, gap: time - before, rows: rows.clone() });
                (before, first) = (time, rows.end);
            }
            sites.push(time);
        }
        let (site, time) = (sites.len(), f64::INFINITY);
        batches.push(Batch { site, time, gap: time, rows: first..first });
        let rows = timed.into_iter().map(|(_, row)| row).collect();
        Self { lattice, direction, sites: sites.into(), rows, batches }
    }

    /// The time of an input.
    pub(super) fn time(&self, x: f64) -> f64 {
        time(self.lattice, self.direction, x)
    }

    /// The length of one unit of time.
    pub(super) fn unit(&self) -> f64 {
        self.lattice.map_or(1.0, |axis| axis.step())
    }

    /// Runs of at least so many batches, few enough that each can keep a square of this order.
    pub(super) fn segments(&self, order: usize, shortest: usize) -> Vec<Range<usize>> {
        const MOST_NUMBERS: usize = 1 << 22;
        let count = self.batches.len();
        let len = count.div_ceil((MOST_NUMBERS / (order * order)).max(16)).max(shortest);
        (0..count).step_by(len).map(|first| first..count.min(first + len)).collect()
    }
}

/// It is never minus zero, which would sort apart from zero.
fn time(lattice: Option<Axis>, direction: f64, x: f64) -> f64 {
    direction * lattice.map_or(x, |axis| axis.coordinate(x)) + 0.0
}
