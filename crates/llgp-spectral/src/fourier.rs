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

use crate::lanes::{LANES, Row, strips, vectorised};
use crate::lattice::Axes;
use crate::torus::{Torus, wavenumber};

const LINES: usize = LANES / 2;
/// The columns of a leading axis go to a thread up to this many at a time, so that memory is read in runs.
const STRIP: usize = 16;
/// Long ones go fewer at a time, so that about this many rows stay in the cache.
const CACHED: usize = 16_384;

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
            vectorised!(for (place, (at, &row)) in work.places().zip(rows.iter().enumerate()) {
                put(place, source(first + at, row));
            });
            work.transform();
            let pairs = rows.as_chunks_mut::<2>().0;
            pairs[0] = [0, len / 2].map(|at| work.get(at));
            vectorised!(for (pair, (up, down)) in pairs[1..].iter_mut().zip(work.mirrored()) {
                *pair = [get(up), get(down)];
            });
        });
        self.along_columns(field, &self.forward);
    }

    /// Undoes [`forward`](Self::forward).
    pub fn inverse(&self, field: &mut [Row]) {
        let (len, scale) = (self.shape[2], (self.shape.iter().product::<usize>() as f32).recip());
        self.along_columns(field, &self.inverse);
        along_lines(field, &*self.inverse[2], |_, rows, work| {
            work.put(0, rows[0]);
            work.put(len / 2, rows[1]);
            for (pair, (up, down)) in rows[2..].as_chunks::<2>().0.iter().zip(work.mirrored()) {
                put(up, pair[0]);
                put(down, pair[1]);
            }
            work.transform();
            rows.iter_mut().zip(work.places()).for_each(|(row, place)| *row = get(place) * scale);
        });
    }

    fn along_columns(&self, field: &mut [Row], plans: &Axes<Arc<dyn Fft<f32>>>) {
        for axis in (0..2).filter(|&axis| self.shape[axis] > 1) {
            let stride: usize = self.shape[axis + 1..].iter().product();
            let width = (CACHED / self.shape[axis]).clamp(2, STRIP).min(stride);
            let slabs = field.chunks_mut(self.shape[axis] * stride);
            let strips: Vec<_> = slabs.flat_map(|slab| strips(slab, stride, width)).collect();
            let start = || Vec::from_iter((0..width).map(|_| Work::new(&*plans[axis])));
            strips.into_par_iter().for_each_init(start, |columns, mut strip| {
                // Rows go by fours, which the lines then take in whole stores.
                let columns = &mut columns[..strip[0].len()];
                let (fours, rest) = strip.as_chunks_mut::<4>();
                let first = 4 * fours.len();
                vectorised!(for (at, rows) in fours.iter().enumerate() {
                    for (column, work) in columns.iter_mut().enumerate() {
                        work.put_four(4 * at, from_fn(|row| rows[row][column]));
                    }
                });
                for (column, work) in columns.iter_mut().enumerate() {
                    (first..).zip(&*rest).for_each(|(at, rows)| work.put(at, rows[column]));
                    work.transform();
                    (first..).zip(&mut *rest).for_each(|(at, rows)| rows[column] = work.get(at));
                }
                vectorised!(for (at, rows) in fours.iter_mut().enumerate() {
                    for (column, work) in columns.iter().enumerate() {
                        for (rows, row) in rows.iter_mut().zip(work.get_four(4 * at)) {
                            rows[column] = row;
                        }
                    }
                });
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
    let start = || Work::new(plan);
    lines.for_each_init(start, |work, (line, rows)| transform(line * rows.len(), rows, work));
}

/// The complex lines of a column of rows, each contiguous, as the plan needs them.
struct Work<'a> {
    plan: &'a dyn Fft<f32>,
    /// Lines lie a little more than their length apart, so that they do not share sets of the cache.
    stride: usize,
    lines: Vec<Complex32>,
    spare: Vec<Complex32>,
}

impl<'a> Work<'a> {
    fn new(plan: &'a dyn Fft<f32>) -> Self {
        let stride = plan.len().next_multiple_of(16) + 8;
        let lines = vec![Complex32::ZERO; LINES * stride];
        Self { plan, stride, lines, spare: vec![Complex32::ZERO; plan.get_inplace_scratch_len()] }
    }

    #[inline(always)]
    fn each_line(&mut self) -> [&mut [Complex32]; LINES] {
        let (len, mut lines) = (self.plan.len(), self.lines.chunks_mut(self.stride));
        from_fn(|_| &mut lines.next().expect("there are so many")[..len])
    }

    /// Where each row goes, in order. No index is then checked.
    #[inline(always)]
    fn places(&mut self) -> impl Iterator<Item = Place<'_>> {
        across(self.each_line())
    }

    /// Those of the wavenumbers 1 and −1, 2 and −2, and so on, short of the highest.
    #[inline(always)]
    fn mirrored(&mut self) -> impl Iterator<Item = (Place<'_>, Place<'_>)> {
        let [a, b, c, d] = self.each_line().map(|line| line.split_at_mut(line.len() / 2));
        let [up, down] = [[a.0, b.0, c.0, d.0], [a.1, b.1, c.1, d.1]]
            .map(|half| across(half.map(|line| &mut line[1..])));
        up.zip(down.rev())
    }

    #[inline(always)]
    fn put(&mut self, at: usize, row: Row) {
        for (line, number) in row.complex().into_iter().enumerate() {
            self.lines[line * self.stride + at] = number;
        }
    }

    #[inline(always)]
    fn get(&self, at: usize) -> Row {
        Row::of_complex(from_fn(|line| self.lines[line * self.stride + at]))
    }

    #[inline(always)]
    fn put_four(&mut self, at: usize, rows: [Row; 4]) {
        let rows = [rows[0].complex(), rows[1].complex(), rows[2].complex(), rows[3].complex()];
        for (line, &first) in rows[0].iter().enumerate() {
            let four = [first, rows[1][line], rows[2][line], rows[3][line]];
            self.lines[line * self.stride + at..][..4].copy_from_slice(&four);
        }
    }

    #[inline(always)]
    fn get_four(&self, at: usize) -> [Row; 4] {
        let lines: [_; LINES] = from_fn(|line| &self.lines[line * self.stride + at..][..4]);
        from_fn(|row| Row::of_complex(from_fn(|line| lines[line][row])))
    }

    fn transform(&mut self) {
        for line in self.lines.chunks_mut(self.stride) {
            self.plan.process_with_scratch(&mut line[..self.plan.len()], &mut self.spare);
        }
    }
}

/// One number of each line.
type Place<'a> = [&'a mut Complex32; LINES];

#[inline(always)]
fn across([a, b, c, d]: [&mut [Complex32]; LINES]) -> impl DoubleEndedIterator<Item = Place<'_>> {
    a.iter_mut().zip(b).zip(c).zip(d).map(|(((a, b), c), d)| [a, b, c, d])
}

#[inline(always)]
fn put([a, b, c, d]: Place<'_>, row: Row) {
    [*a, *b, *c, *d] = row.complex();
}

#[inline(always)]
fn get([a, b, c, d]: Place<'_>) -> Row {
    Row::of_complex([*a, *b, *c, *d])
}

/// The transform of one number at each site, in double precision and in the [`Torus`]'s order.
pub(crate) fn transform(torus: &Torus, by_site: &[f64]) -> Vec<Complex64> {
    let shape = torus.shape;
    let mut numbers: Vec<Complex64> = by_site.iter().map(Complex64::from).collect();
    let mut turned = numbers.clone();
    // Each round transforms the last axis and moves it to the front.
    for len in shape.into_iter().rev().filter(|&len| len > 1) {
        llgp_linalg::forward_plan(len).process(&mut numbers);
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
