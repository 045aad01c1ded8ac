use std::array::from_fn;
use std::fmt;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use crate::vector::simd;
use crate::{Error, Scratch};

/// A complex number of two `f64`s.
pub type Complex = num_complex::Complex<f64>;

/// Lines are transposed and transformed this many at a time: the numbers in a cache line.
const BATCH: usize = 4;

/// A planned real Fourier transform of an array of any depth, zero-padded to a period.
///
/// Arrays have their last axis contiguous. Plan once and clone freely: clones share the plans.
/// A convolution is [`forward`](Self::forward), a product with a
/// [`multiplier`](Self::multiplier), and [`inverse`](Self::inverse). Lines that hold only padding
/// are never transformed.
#[derive(Clone)]
pub struct Fourier {
    shape: Vec<usize>,
    period: Vec<usize>,
    real_forward: Arc<dyn RealToComplex<f64>>,
    real_inverse: Arc<dyn ComplexToReal<f64>>,
    /// The forward and the inverse plan of each axis but the last.
    complex: Vec<[Arc<dyn Fft<f64>>; 2]>,
}

impl Fourier {
    /// A transform without padding, whose convolutions wrap around.
    pub fn periodic(shape: &[usize]) -> Result<Self, Error> {
        check_shape(shape)?;
        Ok(Self::plan(shape, shape.to_vec()))
    }

    /// A transform padded so that its convolutions do not wrap around.
    pub fn padded(shape: &[usize]) -> Result<Self, Error> {
        check_shape(shape)?;
        Ok(Self::plan(shape, shape.iter().map(|&len| fast_length(2 * len - 1)).collect()))
    }

    fn plan(shape: &[usize], period: Vec<usize>) -> Self {
        let (leading, last) = (&period[..period.len() - 1], period[period.len() - 1]);
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        let both_ways =
            |&len: &usize| [complex.plan_fft_forward(len), complex.plan_fft_inverse(len)];
        Self {
            shape: shape.to_vec(),
            real_forward: real.plan_fft_forward(last),
            real_inverse: real.plan_fft_inverse(last),
            complex: leading.iter().map(both_ways).collect(),
            period,
        }
    }

    /// The length of each axis of the array.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The number of values in the array.
    pub fn points(&self) -> usize {
        self.shape.iter().product()
    }

    /// The number of values in a spectrum, which keeps half of the last axis.
    pub fn frequencies(&self) -> usize {
        self.period[..self.complex.len()].iter().product::<usize>() * self.half()
    }

    /// Transforms `x`, of [`points`](Self::points) values, into a spectrum.
    pub fn forward(&self, x: &[f64], spectrum: &mut [Complex], scratch: &Scratch) {
        self.forward_from(&self.shape, x, spectrum, scratch);
    }

    /// The inverse of [`forward`](Self::forward), times the size of the period. Consumes `spectrum`.
    pub fn inverse(&self, spectrum: &mut [Complex], y: &mut [f64], scratch: &Scratch) {
        self.inverse_to(&self.shape, spectrum, y, scratch);
    }

    /// The spectrum that convolves with `kernel(lag)`, including the inverse's normalisation.
    ///
    /// A padded transform asks for signed lags; a periodic one for lags from zero up.
    pub fn multiplier(&self, kernel: impl Fn(&[isize]) -> f64) -> Vec<Complex> {
        let size = self.period.iter().product();
        let mut column = vec![0.0; size];
        self.each_lag(|at, lag| column[at] = kernel(lag) / size as f64);
        let mut spectrum = vec![Complex::ZERO; self.frequencies()];
        self.forward_from(&self.period, &column, &mut spectrum, &Scratch::new());
        spectrum
    }

    /// The [`multiplier`](Self::multiplier), which is real, of a kernel that is even on every axis.
    /// `by_lag` has the array's shape and holds the kernel at lags from zero up.
    #[doc(hidden)]
    pub fn even_multiplier(&self, by_lag: &[f64]) -> Vec<f64> {
        self.multiplier(|lag| by_lag[self.unsigned(lag)]).iter().map(|value| value.re).collect()
    }

    /// Turns a cross-spectrum Re(conj(û)·v̂) into sums of products by lag: adds to `by_lag[l]`
    /// the sum of `u[i]·v[j]` over all pairs whose distance on each axis is that of `l`.
    #[doc(hidden)]
    pub fn add_sums_by_lag(&self, cross: &[f64], by_lag: &mut [f64], scratch: &Scratch) {
        let size = self.period.iter().product();
        let (mut spectrum, mut circular) = (scratch.buffer(2 * cross.len()), scratch.buffer(size));
        spectrum
            .complex()
            .iter_mut()
            .zip(cross)
            .for_each(|(z, &re)| *z = (re / size as f64).into());
        self.inverse_to(&self.period, spectrum.complex(), &mut circular, scratch);
        self.each_lag(|at, lag| by_lag[self.unsigned(lag)] += circular[at]);
    }

    pub(crate) fn is_padded(&self) -> bool {
        self.shape.iter().zip(&self.period).all(|(len, period)| 2 * len - 1 <= *period)
    }

    fn half(&self) -> usize {
        self.real_forward.complex_len()
    }

    /// The place of a lag's absolute value in an array of this shape.
    pub(crate) fn unsigned(&self, lag: &[isize]) -> usize {
        lag.iter().zip(&self.shape).fold(0, |at, (lag, len)| at * len + lag.unsigned_abs())
    }

    /// Visits each lag that two points of the array can have, with its place in the period.
    pub(crate) fn each_lag(&self, mut visit: impl FnMut(usize, &[isize])) {
        let lowest = |axis: usize| {
            let len = self.shape[axis];
            if self.period[axis] == len { 0 } else { 1 - len as isize }
        };
        let wrap = |at: usize, (&lag, &period): (&isize, &usize)| {
            at * period + if lag < 0 { period - lag.unsigned_abs() } else { lag as usize }
        };
        let mut lag: Vec<isize> = (0..self.shape.len()).map(lowest).collect();
        'lags: loop {
            visit(lag.iter().zip(&self.period).fold(0, wrap), &lag);
            for axis in (0..lag.len()).rev() {
                lag[axis] += 1;
                if lag[axis] < self.shape[axis] as isize {
                    continue 'lags;
                }
                lag[axis] = lowest(axis);
            }
            return;
        }
    }

    fn forward_from(&self, support: &[usize], x: &[f64], out: &mut [Complex], scratch: &Scratch) {
        self.with_work(scratch, |work| work.forward(support, x, out));
    }

    fn inverse_to(&self, support: &[usize], z: &mut [Complex], y: &mut [f64], scratch: &Scratch) {
        self.with_work(scratch, |work| work.inverse(support, z, y));
    }

    fn with_work(&self, scratch: &Scratch, transform: impl FnOnce(&mut Work<'_>)) {
        let real = self.real_forward.get_scratch_len().max(self.real_inverse.get_scratch_len());
        let complex = self.complex.iter().flatten().map(|plan| plan.get_inplace_scratch_len());
        let mut spare = scratch.buffer(2 * complex.fold(real, usize::max));
        let mut line = scratch.buffer(self.real_forward.len());
        transform(&mut Work { plans: self, line: &mut line, spare: spare.complex(), scratch });
    }
}

/// A transform under way, which recurses over the axes.
///
/// A spectrum has its axes in reverse order. Each complex transform then works on lines that are
/// contiguous where they lie, and only the values that are not padding are ever transposed.
struct Work<'a> {
    plans: &'a Fourier,
    /// One period of the last axis.
    line: &'a mut [f64],
    spare: &'a mut [Complex],
    scratch: &'a Scratch,
}

impl Work<'_> {
    /// Transforms an array on the last axes, whose lengths before padding are `support`.
    fn forward(&mut self, support: &[usize], x: &[f64], out: &mut [Complex]) {
        let (plans, count, rest) = (self.plans, support[0], &support[1..]);
        if rest.is_empty() {
            self.line[..count].copy_from_slice(x);
            self.line[count..].fill(0.0);
            let done = plans.real_forward.process_with_scratch(self.line, out, self.spare);
            return done.expect("the buffers have the plan's lengths");
        }
        let [plan, _] = &plans.complex[plans.complex.len() - rest.len()];
        let (len, width) = (plan.len(), out.len() / plan.len());
        let mut slabs = self.scratch.buffer(2 * count * width);
        let slabs = slabs.complex();
        for (x, slab) in x.chunks_exact(x.len() / count).zip(slabs.chunks_exact_mut(width)) {
            self.forward(rest, x, slab);
        }
        for (first, lines) in (0..).step_by(BATCH).zip(out.chunks_mut(BATCH * len)) {
            transpose((&slabs[first..], width), (lines, len), count, BATCH.min(width - first));
            lines.chunks_exact_mut(len).for_each(|line| line[count..].fill(Complex::ZERO));
            plan.process_with_scratch(lines, self.spare);
        }
    }

    /// The steps of [`forward`](Self::forward), backwards.
    fn inverse(&mut self, support: &[usize], z: &mut [Complex], y: &mut [f64]) {
        let (plans, count, rest) = (self.plans, support[0], &support[1..]);
        if rest.is_empty() {
            // These are real but for rounding, which the plan would report as an error.
            z[0].im = 0.0;
            if self.line.len().is_multiple_of(2) {
                z[plans.half() - 1].im = 0.0;
            }
            let done = plans.real_inverse.process_with_scratch(z, self.line, self.spare);
            done.expect("the buffers have the plan's lengths");
            return y.copy_from_slice(&self.line[..count]);
        }
        let [_, plan] = &plans.complex[plans.complex.len() - rest.len()];
        let (len, width) = (plan.len(), z.len() / plan.len());
        let mut slabs = self.scratch.buffer(2 * count * width);
        let slabs = slabs.complex();
        for (first, lines) in (0..).step_by(BATCH).zip(z.chunks_mut(BATCH * len)) {
            plan.process_with_scratch(lines, self.spare);
            transpose((lines, len), (&mut slabs[first..], width), BATCH.min(width - first), count);
        }
        for (y, slab) in y.chunks_exact_mut(y.len() / count).zip(slabs.chunks_exact_mut(width)) {
            self.inverse(rest, slab, y);
        }
    }
}

/// Writes the transpose of a matrix of this many rows and columns. Each side comes with the distance
/// between its rows. Whole tiles go through registers, so both sides use whole cache lines.
fn transpose(
    (from, from_stride): (&[Complex], usize),
    (to, to_stride): (&mut [Complex], usize),
    rows: usize,
    columns: usize,
) {
    simd(
        #[inline(always)]
        || {
            let (tiled_rows, tiled_columns) = (rows - rows % BATCH, columns - columns % BATCH);
            for i in (0..tiled_rows).step_by(BATCH) {
                for j in (0..tiled_columns).step_by(BATCH) {
                    let row = |k: usize| &from[(i + k) * from_stride + j..][..BATCH];
                    let tile: [[Complex; BATCH]; BATCH] = from_fn(|k| row(k).try_into().unwrap());
                    for k in 0..BATCH {
                        let column: [Complex; BATCH] = from_fn(|at| tile[at][k]);
                        to[(j + k) * to_stride + i..][..BATCH].copy_from_slice(&column);
                    }
                }
            }
            for (rows, columns) in
                [(tiled_rows..rows, 0..tiled_columns), (0..rows, tiled_columns..columns)]
            {
                for j in columns {
                    rows.clone().for_each(|i| to[j * to_stride + i] = from[i * from_stride + j]);
                }
            }
        },
    );
}

impl fmt::Debug for Fourier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut plan = f.debug_struct("Fourier");
        plan.field("shape", &self.shape).field("period", &self.period).finish_non_exhaustive()
    }
}

fn check_shape(shape: &[usize]) -> Result<(), Error> {
    if shape.is_empty() || shape.contains(&0) {
        return Err(Error::Empty("the shape of a transform"));
    }
    // Padding at most quadruples an axis.
    let bytes = shape.iter().try_fold(size_of::<Complex>() as isize, |bytes, &len| {
        bytes.checked_mul(isize::try_from(len).ok()?)?.checked_mul(if len > 1 { 4 } else { 1 })
    });
    bytes.map(drop).ok_or_else(|| Error::TooLarge(shape.to_vec()))
}

/// The shortest length from `least` up that transforms quickly: 2ᵃ·3ᵇ·5ᶜ with few odd factors.
fn fast_length(least: usize) -> usize {
    if least <= 1 {
        return 1;
    }
    let with_odd_part = |odd: usize| odd * least.div_ceil(odd).next_power_of_two().max(4);
    [3, 5, 9, 15, 27].into_iter().map(with_odd_part).fold(with_odd_part(1), usize::min)
}

/// The complex transform of one length. A crate that planned it for itself would compile all of `rustfft` again.
pub fn forward_plan(len: usize) -> Arc<dyn Fft<f64>> {
    FftPlanner::new().plan_fft_forward(len)
}
