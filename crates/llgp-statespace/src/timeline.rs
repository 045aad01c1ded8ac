use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::error::{Error, require};

/// The most rows that the filter conditions on before it updates its state. More make that update
/// a larger matrix product, but each row is corrected for all the earlier ones of its batch.
const BATCH: usize = 24;

/// Which output is observed when. It is sorted once, and then serves any parameters and values.
#[derive(Debug)]
pub struct Timeline {
    /// The length of one unit of time, as the kernels measure it.
    pub(crate) unit: f64,
    /// The distinct times.
    pub(crate) times: Arc<[f64]>,
    /// The observations, in order of time.
    pub(crate) rows: Vec<Row>,
    /// The last has no rows and lies infinitely far on, so that a forecast falls in a gap too.
    pub(crate) batches: Vec<Batch>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub output: usize,
    /// Its place in the caller's order.
    pub place: usize,
}

/// Some rows at one time.
#[derive(Clone, Debug)]
pub(crate) struct Batch {
    /// The place of its time among the distinct ones.
    pub site: usize,
    pub time: f64,
    /// The time since the batch before: zero within a time, and infinite for the first.
    pub gap: f64,
    pub rows: Range<usize>,
}

impl Timeline {
    /// The output and the time of each observation, in any order. Times may repeat.
    ///
    /// They are counted in a `unit` of the kernels' input. For evenly spaced data, whole numbers of
    /// steps are quickest, since equal gaps share one transition.
    pub fn new(observations: &[(usize, f64)], unit: f64) -> Result<Self, Error> {
        require(!observations.is_empty(), "there must be an observation")?;
        require(observations.iter().all(|row| row.1.is_finite()), "times must be finite")?;
        require(unit > 0.0 && unit.is_finite(), "the unit must be positive and finite")?;
        // Adding zero turns minus zero, which would sort apart, into zero.
        let timed = |(place, &(output, time))| (time + 0.0, Row { output, place });
        let mut timed: Vec<(f64, Row)> = observations.iter().enumerate().map(timed).collect();
        timed.par_sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Self::of_sorted(timed, unit))
    }

    /// The same rows with every time negated.
    pub(crate) fn reversed(&self) -> Self {
        let timed = self.batches.iter().rev().flat_map(|batch| {
            self.rows[batch.rows.clone()].iter().map(|&row| (0.0 - batch.time, row))
        });
        Self::of_sorted(timed.collect(), self.unit)
    }

    fn of_sorted(timed: Vec<(f64, Row)>, unit: f64) -> Self {
        let (mut times, mut batches) = (Vec::new(), Vec::new());
        let (mut before, mut first) = (f64::NEG_INFINITY, 0);
        for together in timed.chunk_by(|a, b| a.0 == b.0) {
            let (site, time) = (times.len(), together[0].0);
            for rows in together.chunks(together.len().div_ceil(together.len().div_ceil(BATCH))) {
                let rows = first..first + rows.len();
                batches.push(Batch { site, time, gap: time - before, rows: rows.clone() });
                (before, first) = (time, rows.end);
            }
            times.push(time);
        }
        let (site, time) = (times.len(), f64::INFINITY);
        batches.push(Batch { site, time, gap: time, rows: first..first });
        Self { unit, times: times.into(), rows: timed.iter().map(|row| row.1).collect(), batches }
    }

    /// Cuts the batches into *segments* of at least `shortest`. Each segment keeps a square matrix
    /// with this many `columns`, so they are longer where those would take too much memory.
    pub(crate) fn segments(&self, columns: usize, shortest: usize) -> Vec<Range<usize>> {
        /// The numbers in all those squares (32 MB), unless that leaves too few segments to share out.
        const MOST_NUMBERS: usize = 1 << 22;
        const FEWEST: usize = 16;
        let count = self.batches.len();
        let len = count.div_ceil((MOST_NUMBERS / (columns * columns)).max(FEWEST)).max(shortest);
        (0..count).step_by(len).map(|first| first..count.min(first + len)).collect()
    }
}
