use std::fmt;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use crate::{Error, Scratch};

/// A complex number of two `f64`s.
pub type Complex = num_complex::Complex<f64>;

/// Strided lines are transformed this many at a time, so that cache lines are read whole.
const BATCH: usize = 16;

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
    pub fn even_multiplier(&self, by_lag: &[f64]) -> Vec<f64> {
        self.multiplier(|lag| by_lag[self.unsigned(lag)]).iter().map(|value| value.re).collect()
    }

    /// Turns a cross-spectrum Re(conj(û)·v̂) into sums of products by lag: adds to `by_lag[l]`
    /// the sum of `u[i]·v[j]` over all pairs whose distance on each axis is that of `l`.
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

    /// Where the `index`th slab of an array, counted over its leading axes `support`, lies in the
    /// period, in units of one slab.
    fn slab(&self, support: &[usize], mut index: usize) -> usize {
        let (mut at, mut stride) = (0, 1);
        for (len, period) in support.iter().zip(&self.period).rev() {
            at += index % len * stride;
            index /= len;
            stride *= period;
        }
        at
    }

    fn forward_from(&self, support: &[usize], x: &[f64], out: &mut [Complex], scratch: &Scratch) {
        let (last, half) = (self.complex.len(), self.half());
        let mut line = scratch.buffer(self.period[last]);
        let mut work = scratch.buffer(2 * self.real_forward.get_scratch_len());
        for (index, x) in x.chunks_exact(support[last]).enumerate() {
            line[..x.len()].copy_from_slice(x);
            line[x.len()..].fill(0.0);
            let out = &mut out[self.slab(&support[..last], index) * half..][..half];
            let done = self.real_forward.process_with_scratch(&mut line, out, work.complex());
            done.expect("the buffers have the plan's lengths");
        }
        for axis in (0..last).rev() {
            let lens = (support[axis], self.period[axis]);
            self.along(&support[..axis], &*self.complex[axis][0], lens, out, scratch);
        }
    }

    fn inverse_to(&self, support: &[usize], z: &mut [Complex], y: &mut [f64], scratch: &Scratch) {
        let (last, half) = (self.complex.len(), self.half());
        for axis in 0..last {
            let lens = (self.period[axis], support[axis]);
            self.along(&support[..axis], &*self.complex[axis][1], lens, z, scratch);
        }
        let mut line = scratch.buffer(self.period[last]);
        let mut work = scratch.buffer(2 * self.real_inverse.get_scratch_len());
        for (index, y) in y.chunks_exact_mut(support[last]).enumerate() {
            let z = &mut z[self.slab(&support[..last], index) * half..][..half];
            // These are real but for rounding, which the plan would report as an error.
            z[0].im = 0.0;
            if line.len().is_multiple_of(2) {
                z[half - 1].im = 0.0;
            }
            let done = self.real_inverse.process_with_scratch(z, &mut line, work.complex());
            done.expect("the buffers have the plan's lengths");
            y.copy_from_slice(&line[..y.len()]);
        }
    }

    /// Transforms along the axis that follows `leading`, reading the first `read` values of each
    /// line (the rest count as zero) and writing the first `write`.
    fn along(
        &self,
        leading: &[usize],
        plan: &dyn Fft<f64>,
        (read, write): (usize, usize),
        spectrum: &mut [Complex],
        scratch: &Scratch,
    ) {
        let len = plan.len();
        let stride = self.frequencies() / self.period[..=leading.len()].iter().product::<usize>();
        let mut lines = scratch.buffer(2 * BATCH * len);
        let mut work = scratch.buffer(2 * plan.get_inplace_scratch_len());
        for index in 0..leading.iter().product() {
            let slab = &mut spectrum[self.slab(leading, index) * len * stride..][..len * stride];
            for first in (0..stride).step_by(BATCH) {
                let lines = &mut lines.complex()[..BATCH.min(stride - first) * len];
                for (line, offset) in lines.chunks_exact_mut(len).zip(first..) {
                    let strided = slab.chunks_exact(stride).take(read);
                    line.iter_mut().zip(strided).for_each(|(to, from)| *to = from[offset]);
                    line[read..].fill(Complex::ZERO);
                }
                plan.process_with_scratch(lines, work.complex());
                for (line, offset) in lines.chunks_exact(len).zip(first..) {
                    let strided = slab.chunks_exact_mut(stride).take(write);
                    strided.zip(line).for_each(|(to, from)| to[offset] = *from);
                }
            }
        }
    }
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
