//! Fourier transforms on a torus.
//!
//! A *field* is a [`Row`] for each output at each site, output after output. Its eight real lanes
//! go through the transform as four complex ones. They never need to be told apart, since every
//! operator here is a real convolution, and so acts on the real and the imaginary part alike.

use std::array::from_fn;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use rayon::prelude::*;
use rustfft::{Fft, FftDirection, FftPlanner};

use crate::lanes::{LANES, Row, strips};
use crate::lattice::Axes;
use crate::torus::{Torus, wavenumber};

const LINES: usize = LANES / 2;
/// The columns of a leading axis are copied out this many at a time, so that memory is read in runs.
const STRIP: usize = 16;

/// The planned transforms of fields.
pub(crate) struct Fourier {
    shape: Axes<usize>,
    forward: Axes<Arc<dyn Fft<f32>>>,
    inverse: Axes<Arc<dyn Fft<f32>>>,
}

impl Fourier {
    pub fn new(torus: &Torus) -> Self {
        let (shape, mut planner) = (torus.shape, FftPlanner::new());
        let mut plans = |direction| shape.map(|len| planner.plan_fft(len, direction));
        Self { shape, forward: plans(FftDirection::Forward), inverse: plans(FftDirection::Inverse) }
    }

    /// Transforms any number of outputs, and leaves their frequencies in the [`Torus`]'s order.
    pub fn forward(&self, field: &mut [Row]) {
        self.forward_of(field, |_, row| row);
    }

    /// The same for the field that `source` makes of each row and its place.
    pub fn forward_of(&self, field: &mut [Row], source: impl Fn(usize, Row) -> Row + Sync) {
        let len = self.shape[2];
        along_lines(field, &*self.forward[2], |first, rows, work| {
            rows.iter().enumerate().for_each(|(at, &row)| work.put(0, at, source(first + at, row)));
            work.transform(1);
            (0..).zip(rows).for_each(|(slot, row)| *row = work.get(0, wavenumber(slot, len)));
        });
        self.along_columns(field, &self.forward);
    }

    /// Undoes [`forward`](Self::forward).
    pub fn inverse(&self, field: &mut [Row]) {
        let (len, scale) = (self.shape[2], (self.shape.iter().product::<usize>() as f32).recip());
        self.along_columns(field, &self.inverse);
        along_lines(field, &*self.inverse[2], |_, rows, work| {
            (0..).zip(&*rows).for_each(|(slot, &row)| work.put(0, wavenumber(slot, len), row));
            work.transform(1);
            (0..).zip(rows).for_each(|(at, row)| *row = work.get(0, at) * scale);
        });
    }

    fn along_columns(&self, field: &mut [Row], plans: &Axes<Arc<dyn Fft<f32>>>) {
        for axis in (0..2).filter(|&axis| self.shape[axis] > 1) {
            let stride: usize = self.shape[axis + 1..].iter().product();
            let slabs = field.chunks_mut(self.shape[axis] * stride);
            let strips: Vec<_> = slabs.flat_map(|slab| strips(slab, stride, STRIP)).collect();
            let start = || Work::new(&*plans[axis], STRIP);
            strips.into_par_iter().for_each_init(start, |work, mut strip| {
                for (at, rows) in strip.iter().enumerate() {
                    (0..).zip(&**rows).for_each(|(column, &row)| work.put(column, at, row));
                }
                work.transform(strip[0].len());
                for (at, rows) in strip.iter_mut().enumerate() {
                    (0..).zip(&mut **rows).for_each(|(column, row)| *row = work.get(column, at));
                }
            });
        }
    }
}

/// Calls `transform` with the place of each line along the last axis, and its rows.
fn along_lines(
    field: &mut [Row],
    plan: &dyn Fft<f32>,
    transform: impl Fn(usize, &mut [Row], &mut Work<'_>) + Sync,
) {
    let lines = field.par_chunks_mut(plan.len()).enumerate();
    let start = || Work::new(plan, 1);
    lines.for_each_init(start, |work, (line, rows)| transform(line * rows.len(), rows, work));
}

/// The complex lines of some columns of rows, each contiguous, as the plan needs them.
struct Work<'a> {
    plan: &'a dyn Fft<f32>,
    /// Lines lie a little more than their length apart, so that they do not share sets of the cache.
    stride: usize,
    lines: Vec<Complex32>,
    spare: Vec<Complex32>,
}

impl<'a> Work<'a> {
    fn new(plan: &'a dyn Fft<f32>, columns: usize) -> Self {
        let stride = plan.len().next_multiple_of(16) + 8;
        let lines = vec![Complex32::ZERO; columns * LINES * stride];
        Self { plan, stride, lines, spare: vec![Complex32::ZERO; plan.get_inplace_scratch_len()] }
    }

    #[inline(always)]
    fn put(&mut self, column: usize, at: usize, row: Row) {
        for (line, number) in (column * LINES..).zip(row.complex()) {
            self.lines[line * self.stride + at] = number;
        }
    }

    #[inline(always)]
    fn get(&self, column: usize, at: usize) -> Row {
        Row::of_complex(from_fn(|line| self.lines[(column * LINES + line) * self.stride + at]))
    }

    fn transform(&mut self, columns: usize) {
        for line in self.lines.chunks_mut(self.stride).take(columns * LINES) {
            self.plan.process_with_scratch(&mut line[..self.plan.len()], &mut self.spare);
        }
    }
}

/// The transform of one number at each site, in double precision and in the [`Torus`]'s order.
pub(crate) fn transform(torus: &Torus, by_site: &[f64]) -> Vec<Complex64> {
    let (mut planner, shape) = (FftPlanner::new(), torus.shape);
    let mut numbers: Vec<Complex64> = by_site.iter().map(Complex64::from).collect();
    let mut turned = numbers.clone();
    // Each round transforms the last axis and moves it to the front.
    for len in shape.into_iter().rev().filter(|&len| len > 1) {
        planner.plan_fft_forward(len).process(&mut numbers);
        let others = numbers.len() / len;
        for (block, lines) in numbers.chunks(8 * len).enumerate() {
            for (at, turned) in turned.chunks_mut(others).enumerate() {
                let column = lines[at..].iter().step_by(len);
                turned[8 * block..].iter_mut().zip(column).for_each(|(to, from)| *to = *from);
            }
        }
        std::mem::swap(&mut numbers, &mut turned);
    }
    let lines = numbers.chunks(shape[2]);
    lines.flat_map(|line| (0..line.len()).map(|slot| line[wavenumber(slot, line.len())])).collect()
}
