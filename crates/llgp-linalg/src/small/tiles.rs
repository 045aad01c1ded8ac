//! Loops over the rows of a [`Panel`], to be inlined into a function that has been compiled for the
//! processor's vectors. At these sizes a call would cost more than the work.

use pulp::{Arch, Simd};

use super::panel::{Bands, LANES, Panel};

/// Every slice here is one or more padded rows, but for the weights.
pub trait Tiles: Simd {
    #[inline(always)]
    fn add_scaled(self, out: &mut [f64], scale: f64, x: &[f64]) {
        let scale = self.splat_f64s(scale);
        for (out, &x) in Self::as_mut_simd_f64s(out).0.iter_mut().zip(Self::as_simd_f64s(x).0) {
            *out = self.mul_add_e_f64s(scale, x, *out);
        }
    }

    #[inline(always)]
    fn scale(self, out: &mut [f64], by: f64) {
        for out in Self::as_mut_simd_f64s(out).0 {
            *out = self.mul_f64s(self.splat_f64s(by), *out);
        }
    }

    /// Over the length of the shorter.
    #[inline(always)]
    fn dot(self, a: &[f64], b: &[f64]) -> f64 {
        let mut sum = self.splat_f64s(0.0);
        for (&a, &b) in Self::as_simd_f64s(a).0.iter().zip(Self::as_simd_f64s(b).0) {
            sum = self.mul_add_e_f64s(a, b, sum);
        }
        self.reduce_sum_f64s(sum)
    }

    /// Adds `scale` times a combination of the first of `rows` to one row.
    #[inline(always)]
    fn add_combination(self, out: &mut [f64], scale: f64, weights: &[f64], rows: &[f64]) {
        let product = Product {
            scale,
            weights,
            step: 1,
            rows: &rows[..weights.len() * out.len()],
            stride: out.len(),
        };
        let (mut vector, vectors) =
            (0, if weights.is_empty() { 0 } else { out.len() / Self::F64_LANES });
        while vector < vectors {
            vector += match vectors - vector {
                1 => product.tile::<Self, 1, 1>(self, out, 0, vector),
                2 => product.tile::<Self, 1, 2>(self, out, 0, vector),
                3 | 6 => product.tile::<Self, 1, 3>(self, out, 0, vector),
                4 | 8 => product.tile::<Self, 1, 4>(self, out, 0, vector),
                _ => product.tile::<Self, 1, 5>(self, out, 0, vector),
            };
        }
    }

    /// Adds `scale`·Aᵀ·`rows` to `out`. The rows of A lie `step` apart in `weights`.
    #[inline(always)]
    fn add_product(
        self,
        out: &mut Panel,
        scale: f64,
        (weights, step): (&[f64], usize),
        rows: &[f64],
    ) {
        let (count, stride) = (out.rows(), out.stride());
        let (product, out) = (Product { scale, weights, step, rows, stride }, out.all_mut());
        let (mut row, vectors) = (0, stride / Self::F64_LANES);
        while row < count {
            let (is_tall, mut vector) = (count - row >= 4, 0);
            while vector < vectors {
                vector += match (is_tall, vectors - vector) {
                    (true, 1) => product.tile::<Self, 4, 1>(self, out, row, vector),
                    (true, 2 | 4) => product.tile::<Self, 4, 2>(self, out, row, vector),
                    (true, _) => product.tile::<Self, 4, 3>(self, out, row, vector),
                    (false, ..4) => product.tile::<Self, 1, 1>(self, out, row, vector),
                    (false, _) => product.tile::<Self, 1, 4>(self, out, row, vector),
                };
            }
            row += if is_tall { 4 } else { 1 };
        }
    }

    /// Multiplies a panel by a matrix from the left.
    #[inline(always)]
    fn mix_rows<const UPPER: bool>(self, panel: &mut Panel, bands: &Bands<UPPER>) {
        match bands.0.rows() {
            1 => mix_rows::<Self, UPPER, 1>(self, panel, &bands.0),
            2 => mix_rows::<Self, UPPER, 2>(self, panel, &bands.0),
            _ => mix_rows::<Self, UPPER, 3>(self, panel, &bands.0),
        }
    }

    /// Multiplies a panel by the transpose of a matrix from the right.
    #[inline(always)]
    fn mix_columns<const UPPER: bool>(self, panel: &mut Panel, bands: &Bands<UPPER>) {
        match bands.0.rows() {
            1 => mix_columns::<Self, UPPER, 1>(self, panel, &bands.0),
            2 => mix_columns::<Self, UPPER, 2>(self, panel, &bands.0),
            _ => mix_columns::<Self, UPPER, 3>(self, panel, &bands.0),
        }
    }
}

impl<S: Simd> Tiles for S {}

/// [`Tiles::add_combination`], for code that is not itself compiled for vectors.
#[pulp::with_simd(add_combination = Arch::new())]
#[inline(always)]
pub fn add_combination_with<S: Simd>(
    simd: S,
    out: &mut [f64],
    scale: f64,
    weights: &[f64],
    rows: &[f64],
) {
    simd.add_combination(out, scale, weights, rows);
}

struct Product<'a> {
    scale: f64,
    weights: &'a [f64],
    step: usize,
    rows: &'a [f64],
    stride: usize,
}

impl Product<'_> {
    /// Sums R rows of V vectors in registers, and adds them to `out`. Returns V.
    #[inline(always)]
    fn tile<S: Simd, const R: usize, const V: usize>(
        &self,
        simd: S,
        out: &mut [f64],
        row: usize,
        vector: usize,
    ) -> usize {
        let (mut sums, len) = ([[simd.splat_f64s(0.0); V]; R], self.stride / S::F64_LANES);
        let (rows, mut at, mut from) = (S::as_simd_f64s(self.rows).0, vector, row);
        while at < rows.len() {
            let (x, weights) = (&rows[at..][..V], &self.weights[from..][..R]);
            for r in 0..R {
                for v in 0..V {
                    sums[r][v] = simd.mul_add_e_f64s(simd.splat_f64s(weights[r]), x[v], sums[r][v]);
                }
            }
            (at, from) = (at + len, from + self.step);
        }
        let (out, scale) = (S::as_mut_simd_f64s(out).0, simd.splat_f64s(self.scale));
        for (r, sums) in sums.iter().enumerate() {
            for (out, &sum) in out[(row + r) * len + vector..][..V].iter_mut().zip(sums) {
                *out = simd.mul_add_e_f64s(scale, sum, *out);
            }
        }
        V
    }
}

#[inline(always)]
fn mix_rows<S: Simd, const UPPER: bool, const BANDS: usize>(
    simd: S,
    panel: &mut Panel,
    bands: &Panel,
) {
    let (count, len) = (panel.rows(), panel.stride() / S::F64_LANES);
    let (x, bands) = (
        S::as_mut_simd_f64s(panel.all_mut()).0,
        std::array::from_fn::<_, BANDS, _>(|band| &bands.row(band)[..count]),
    );
    let mut earlier = [simd.splat_f64s(0.0); BANDS];
    for vector in 0..len {
        // Each row is read once, and stays in a register for the rows that it is a neighbour of.
        for step in 0..count {
            let row = if UPPER { count - 1 - step } else { step };
            let (entry, mut sum) = (&mut x[row * len + vector], simd.splat_f64s(0.0));
            for band in (0..BANDS).rev() {
                earlier[band] = if band == 0 { *entry } else { earlier[band - 1] };
                sum = simd.mul_add_e_f64s(simd.splat_f64s(bands[band][row]), earlier[band], sum);
            }
            *entry = sum;
        }
    }
}

/// It works in place, in the direction in which nothing is read after it is written.
#[inline(always)]
fn mix_columns<S: Simd, const UPPER: bool, const BANDS: usize>(
    simd: S,
    panel: &mut Panel,
    bands: &Panel,
) {
    let (count, stride, lanes) = (panel.rows(), panel.stride(), S::F64_LANES);
    let (len, x, bands) = (stride / lanes, panel.with_margins(), S::as_simd_f64s(bands.all()).0);
    for step in 0..len {
        let vector = if UPPER { step } else { len - 1 - step };
        let weights: [_; BANDS] = std::array::from_fn(|band| bands[band * len + vector]);
        let (own, first) = if UPPER { (0, LANES) } else { (BANDS - 1, LANES + 1 - BANDS) };
        for row in 0..count {
            let window = &mut x[first + row * stride + vector * lanes..][..lanes + BANDS - 1];
            let mut sum = simd.splat_f64s(0.0);
            for (band, &weight) in weights.iter().enumerate() {
                let shifted = &window[if UPPER { band } else { own - band }..][..lanes];
                sum = simd.mul_add_e_f64s(weight, S::as_simd_f64s(shifted).0[0], sum);
            }
            S::as_mut_simd_f64s(&mut window[own..][..lanes]).0[0] = sum;
        }
    }
}
