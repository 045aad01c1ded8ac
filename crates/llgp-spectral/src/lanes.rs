//! Eight vectors side by side, so that one SIMD instruction serves eight right-hand sides.
//!
//! They are in single precision. The operators here are applied frequency by frequency, so rounding
//! is relative to each frequency's own size, and stays far below the sampling error of the answers.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Mul, Sub};

use bytemuck::{Pod, Zeroable};
use num_complex::Complex32;
use pulp::Arch;
use rayon::prelude::*;

pub(crate) const LANES: usize = 8;
/// Work on a vector is split into pieces of this many rows, whatever the number of threads.
pub(crate) const PIECE: usize = 4096;

/// One entry of each of eight vectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(32))]
pub(crate) struct Row(pub [f32; LANES]);

/// The rows of a frequency and of its negative, which share a matrix.
pub(crate) type Pair = [Row; 2];

impl Row {
    pub const ZERO: Self = Self([0.0; LANES]);

    /// Two real vectors are transformed as the two parts of one complex vector.
    #[inline(always)]
    pub fn complex(self) -> [Complex32; LANES / 2] {
        bytemuck::cast(self.0)
    }

    #[inline(always)]
    pub fn of_complex(numbers: [Complex32; LANES / 2]) -> Self {
        Self(bytemuck::cast(numbers))
    }

    /// The row at `index`, or zeros if that is past the end.
    #[inline(always)]
    pub fn at(rows: &[Self], index: u32) -> Self {
        *rows.get(index as usize).unwrap_or(&Self::ZERO)
    }
}

macro_rules! lane_by_lane {
    ($($operation:ident $method:ident),*) => {$(
        impl $operation for Row {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul);

impl Mul<f32> for Row {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        self * Self([factor; LANES])
    }
}

impl AddAssign for Row {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// A vector of zeros, whose pages are first touched by all the threads.
pub(crate) fn zeros(len: usize) -> Vec<Row> {
    rayon::iter::repeat_n(Row::ZERO, len).with_min_len(PIECE).collect()
}

/// The best instructions whose registers are no wider than a row, so that a row is whole registers.
#[inline(always)]
pub(crate) fn as_wide_as_a_row() -> Arch {
    match Arch::new() {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V4(wider) => Arch::V3(*wider),
        arch => arch,
    }
}

/// Runs a loop over rows with those instructions. They reach only what is inlined into it.
macro_rules! vectorised {
    ($work:expr) => {
        $crate::lanes::dispatch(
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use vectorised;

/// A closure that is known to be called only once needs no shim, which would not be inlined.
#[inline(always)]
pub(crate) fn dispatch<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let Arch::V3(simd) = as_wide_as_a_row() {
        return simd.vectorize(work);
    }
    work()
}

/// Calls `change` with each row and its place.
pub(crate) fn each_row(rows: &mut [Row], change: impl Fn(usize, &mut Row) + Sync) {
    rows.par_chunks_mut(PIECE).enumerate().for_each(|(piece, rows)| {
        vectorised!(for (at, row) in (piece * PIECE..).zip(rows) {
            change(at, row);
        });
    });
}

/// A number for each lane.
pub(crate) type Sums = [f64; LANES];

/// The inner product in each lane.
pub(crate) fn dot(x: &[Row], y: &[Row]) -> Sums {
    total(x.par_chunks(PIECE).zip(y.par_chunks(PIECE)).map(|(x, y)| dot_of_piece(x, y)).collect())
}

/// The same on one thread.
pub(crate) fn dot_of_piece(x: &[Row], y: &[Row]) -> Sums {
    /// Sums stay in single precision for this many rows.
    const RUN: usize = 64;
    vectorised!({
        let mut sums = [0.0; LANES];
        for (x, y) in x.chunks(RUN).zip(y.chunks(RUN)) {
            let mut sum = Row::ZERO;
            for (&x, &y) in x.iter().zip(y) {
                sum += x * y;
            }
            for (total, part) in sums.iter_mut().zip(sum.0) {
                *total += f64::from(part);
            }
        }
        sums
    })
}

/// Adds up those of some pieces, in order.
pub(crate) fn total(pieces: Vec<Sums>) -> Sums {
    from_fn(|lane| pieces.iter().map(|sums| sums[lane]).sum())
}

/// Cuts a matrix, whose rows are `stride` long, into strips of `width` columns that threads can own.
pub(crate) fn strips<T>(matrix: &mut [T], stride: usize, width: usize) -> Vec<Vec<&mut [T]>> {
    let rows = matrix.len() / stride;
    let mut strips: Vec<_> =
        (0..stride.div_ceil(width)).map(|_| Vec::with_capacity(rows)).collect();
    for row in matrix.chunks_mut(stride) {
        strips.iter_mut().zip(row.chunks_mut(width)).for_each(|(strip, part)| strip.push(part));
    }
    strips
}
