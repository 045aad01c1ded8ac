//! Which observations to hide, so that predicting them is like filling the data's own gaps.

use std::collections::BTreeSet;

use crate::data::{Arrangement, Encoding};
use crate::random::Stream;
use crate::space::{Point, point};
use crate::{Dataset, Output};

/// The share of each output that should be hidden, and the most that may be.
const AIM: f64 = 0.1;
const MOST: f64 = 0.25;
/// Data without gaps is given some of this share of its span, or of its observations.
const DEFAULT_GAP: f64 = 0.02;

/// The hidden rows of each output, in order.
pub(crate) fn hide(data: &Dataset, arrangement: Arrangement, seed: u64) -> Vec<(usize, usize)> {
    let (data, mut uniform) = (&*data.unrolled(arrangement), Stream::Hiding.uniforms(seed));
    let is_series = data.inputs().len() == 1;
    let hidden = if is_series { stretches(data, &mut uniform) } else { balls(data, &mut uniform) };
    let outputs = hidden.into_iter().enumerate();
    outputs.flat_map(|(output, of)| of.rows.into_iter().map(move |row| (output, row))).collect()
}

/// Whether each standardised row is hidden. Twins have none.
pub(crate) fn hidden_rows(data: &Dataset, encoding: &Encoding, seed: u64) -> Vec<bool> {
    let hidden = hide(data, encoding.arrangement, seed);
    let rows = encoding.rows(data).filter(|(channel, _)| channel.treatment.twin.is_none());
    rows.map(|(channel, row)| hidden.binary_search(&(channel.output, row)).is_ok()).collect()
}

/// The rows of one output that are hidden so far.
struct Hidden {
    rows: BTreeSet<usize>,
    observations: f64,
}

impl Hidden {
    fn new(output: &Output) -> Self {
        Self { rows: BTreeSet::new(), observations: output.observed().count() as f64 }
    }

    fn wants_more(&self) -> bool {
        (self.rows.len() as f64) < AIM * self.observations
    }

    /// Hides all these rows, or none if that would be too many.
    fn offer(&mut self, rows: Vec<usize>) {
        if self.wants_more() && (self.rows.len() + rows.len()) as f64 <= MOST * self.observations {
            self.rows.extend(rows);
        }
    }
}

/// A stretch of the input, from its start.
#[derive(Clone, Copy)]
struct Gap {
    start: f64,
    length: f64,
}

fn stretches(data: &Dataset, uniform: &mut impl FnMut() -> f64) -> Vec<Hidden> {
    const MOST_SHIFTS: usize = 2000;
    let (low, high) = data.range(0);
    let sorted: Vec<_> = data.outputs().iter().map(sorted_rows).collect();
    // Blanks are what gets filled. Rows that are absent, such as weekends, count only without them.
    let mut gaps: Vec<_> = sorted.iter().map(|rows| blank_runs(rows)).collect();
    if gaps.iter().all(Vec::is_empty) {
        gaps = sorted.iter().map(|rows| absences(rows)).collect();
    }
    let mut lenders: Vec<_> = gaps.iter().filter(|gaps| !gaps.is_empty()).cloned().collect();
    lenders.extend(
        lenders.is_empty().then(|| vec![Gap { start: low, length: DEFAULT_GAP * (high - low) }]),
    );

    let mut hidden: Vec<_> = data.outputs().iter().map(Hidden::new).collect();
    for round in 0..MOST_SHIFTS {
        let shared = uniform();
        for (at, hidden) in hidden.iter_mut().enumerate().filter(|(_, hidden)| hidden.wants_more())
        {
            // An output without gaps borrows another's, at a shift of its own.
            let (gaps, shift) = if gaps[at].is_empty() {
                (&lenders[(at + round) % lenders.len()], uniform())
            } else {
                (&gaps[at], shared)
            };
            // If not all are needed, those that are taken are spread over the span.
            let mut gaps = gaps.clone();
            gaps.sort_by_cached_key(|gap| Stream::Hiding.seeds(gap.start.to_bits())());
            for gap in gaps {
                let start = low + (gap.start - low + shift * (high - low)).rem_euclid(high - low);
                let [first, end] = [start, start + gap.length.min(AIM * (high - low))]
                    .map(|x| sorted[at].partition_point(|row| row.0 < x));
                hidden.offer(sorted[at][first..end].iter().filter_map(|row| row.1).collect());
            }
        }
    }
    hidden
}

/// Each row's input and, if it is observed, its number.
fn sorted_rows(output: &Output) -> Vec<(f64, Option<usize>)> {
    let rows = output.points().iter().zip(output.values()).enumerate();
    let mut rows: Vec<_> =
        rows.map(|(row, (&x, value))| (x, (!value.is_nan()).then_some(row))).collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    rows
}

/// Each runs from its first blank to the next row, so on a lattice it hides as many as it has.
fn blank_runs(rows: &[(f64, Option<usize>)]) -> Vec<Gap> {
    let mut runs = rows.chunk_by(|a, b| a.1.is_some() == b.1.is_some()).peekable();
    let mut gaps = Vec::new();
    while let Some(run) = runs.next() {
        let end = runs.peek().map_or(run[run.len() - 1].0, |next| next[0].0);
        let (start, length) = (run[0].0, end - run[0].0);
        gaps.extend((run[0].1.is_none() && end > start).then_some(Gap { start, length }));
    }
    gaps
}

/// The steps that are well over the usual one and among the longest quarter, less the usual one.
fn absences(rows: &[(f64, Option<usize>)]) -> Vec<Gap> {
    let all = rows.windows(2).map(|pair| Gap { start: pair[0].0, length: pair[1].0 - pair[0].0 });
    let steps = || all.clone().filter(|step| step.length > 0.0);
    let mut lengths: Vec<f64> = steps().map(|step| step.length).collect();
    lengths.sort_by(f64::total_cmp);
    let quartile = |at: usize| lengths.get(lengths.len() * at / 4).copied().unwrap_or(0.0);
    let (usual, long) = (quartile(2), quartile(3));
    let gaps = steps().filter(|step| step.length > long.max(1.5 * usual));
    gaps.map(|step| Gap { length: step.length - usual, ..step }).collect()
}

fn balls(data: &Dataset, uniform: &mut impl FnMut() -> f64) -> Vec<Hidden> {
    /// The most balls: on any map, and as a share of a large one's rows.
    const MOST_BALLS: usize = 400;
    const SHARE: f64 = 0.1;
    let ranges = (0..data.inputs().len()).map(|axis| data.range(axis));
    let spans: Vec<f64> = ranges.map(|(low, high)| (high - low).max(f64::MIN_POSITIVE)).collect();
    let of_output = |output: &Output| {
        let (observed, mut hidden): (Vec<_>, _) =
            (output.observed().collect(), Hidden::new(output));
        let blanks =
            Vec::from_iter((0..output.values().len()).filter(|&row| output.values()[row].is_nan()));
        let map = Map::new(output, &spans);
        for _ in 0..MOST_BALLS.max((SHARE * observed.len() as f64) as usize) {
            if !hidden.wants_more() {
                break;
            }
            let mut pick = |rows: &[usize]| rows[(uniform() * rows.len() as f64) as usize];
            let centre = pick(&observed);
            // The centre is left as far from an observation as some blank is.
            let squared_radius = match blanks.len() {
                0 => map.reach(centre, (DEFAULT_GAP * observed.len() as f64) as usize),
                _ => map.reach(pick(&blanks), 0),
            };
            hidden.offer(map.within(centre, squared_radius).map(|found| found.1).collect());
        }
        hidden
    };
    data.outputs().iter().map(of_output).collect()
}

/// The observed rows of an output, in order along the first input, so that a search reads only a strip.
struct Map<'a> {
    output: &'a Output,
    spans: &'a [f64],
    rows: Vec<(Point, usize)>,
}

impl<'a> Map<'a> {
    fn new(output: &'a Output, spans: &'a [f64]) -> Self {
        let mut rows = Vec::from_iter(output.observed().map(|row| (point(output.point(row)), row)));
        rows.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
        Self { output, spans, rows }
    }

    /// Those within a squared distance of a row, in spans, each after its own.
    fn within(&self, from: usize, squared: f64) -> impl Iterator<Item = (f64, usize)> {
        let centre = self.output.point(from);
        let along =
            move |x: &Point, axis: usize| ((x[axis] - centre[axis]) / self.spans[axis]).powi(2);
        let first = self.rows.partition_point(|(x, _)| x[0] < centre[0] && along(x, 0) > squared);
        let strip = self.rows[first..].iter().take_while(move |(x, _)| along(x, 0) <= squared);
        let found = strip
            .map(move |(x, row)| ((0..self.spans.len()).map(|axis| along(x, axis)).sum(), *row));
        found.filter(move |found| found.0 <= squared)
    }

    /// The squared distance from a row within which there are more than `count`.
    fn reach(&self, from: usize, count: usize) -> f64 {
        let mut squared = (count + 1) as f64 / self.rows.len() as f64;
        loop {
            let mut found = Vec::from_iter(self.within(from, squared).map(|found| found.0));
            if found.len() > count {
                return *found.select_nth_unstable_by(count, f64::total_cmp).1;
            }
            squared *= 4.0;
        }
    }
}
