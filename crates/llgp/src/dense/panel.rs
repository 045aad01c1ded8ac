//! Small matrices, for loops in which a general library would spend more on calls than on work.

use bytemuck::{Pod, Zeroable};
use pulp::{Arch, Simd, WithSimd};

const LANES: usize = 8;

/// A cache line, which is also the widest vector.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([f64; LANES]);

/// A matrix whose rows are padded with zeros to whole vectors.
#[derive(Debug)]
pub(crate) struct Panel {
    /// The rows, between two lines of zeros that a shifted load may reach into.
    lines: Vec<Line>,
    stride: usize,
}

/// The diagonals of a triangular matrix, from the main one outwards: row i has `[k][i]` in column
/// i + k if it is upper, and in column i − k if it is lower.
#[derive(Clone, Debug)]
pub(crate) struct Bands<const UPPER: bool>(pub Panel);

impl Clone for Panel {
    fn clone(&self) -> Self {
        Self { lines: self.lines.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.lines.clone_from(&source.lines);
        self.stride = source.stride;
    }
}

impl Panel {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let stride = columns.max(1).next_multiple_of(LANES);
        Self { lines: vec![Line::zeroed(); rows * stride / LANES + 2], stride }
    }

    /// The length of a row, with its padding.
    pub fn stride(&self) -> usize {
        self.stride
    }

    pub fn rows(&self) -> usize {
        self.all().len() / self.stride
    }

    /// Drops rows, or adds rows of zeros.
    pub fn resize(&mut self, rows: usize) {
        let len = rows * self.stride / LANES + 1;
        self.lines.truncate(len);
        self.lines.resize(len + 1, Line::zeroed());
    }

    pub fn all(&self) -> &[f64] {
        bytemuck::cast_slice(&self.lines[1..self.lines.len() - 1])
    }

    pub fn all_mut(&mut self) -> &mut [f64] {
        let end = self.lines.len() - 1;
        bytemuck::cast_slice_mut(&mut self.lines[1..end])
    }

    /// The rows from this one on.
    pub fn from(&self, row: usize) -> &[f64] {
        &self.all()[row * self.stride..]
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.from(row)[..self.stride]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        let stride = self.stride;
        &mut self.all_mut()[row * stride..][..stride]
    }

    /// Its first columns, transposed.
    pub fn transposed(&self, columns: usize) -> faer::MatRef<'_, f64> {
        faer::MatRef::from_column_major_slice(self.all(), self.stride, self.rows())
            .subrows(0, columns)
    }

    /// Multiplies by a matrix from the left.
    pub fn mix_rows<const UPPER: bool>(&mut self, bands: &Bands<UPPER>) {
        Arch::new().dispatch(Mix::<UPPER, true> { panel: self, bands: &bands.0 });
    }

    /// Multiplies by the transpose of a matrix from the right.
    pub fn mix_columns<const UPPER: bool>(&mut self, bands: &Bands<UPPER>) {
        Arch::new().dispatch(Mix::<UPPER, false> { panel: self, bands: &bands.0 });
    }
}

/// Adds `scale`·Aᵀ·`rows` to `out`, both of which have rows of `stride`. The rows of A lie
/// `weights.1` apart, and there is one for each of `rows`.
pub(crate) fn add_product(
    out: &mut [f64],
    scale: f64,
    weights: (&[f64], usize),
    rows: &[f64],
    stride: usize,
) {
    if !rows.is_empty() {
        Arch::new().dispatch(Product { out, scale, weights, rows, stride });
    }
}

/// Adds `scale` times a combination of `rows` to one row.
pub(crate) fn add_combination(out: &mut [f64], scale: f64, weights: &[f64], rows: &[f64]) {
    add_product(out, scale, (weights, 1), &rows[..weights.len() * out.len()], out.len());
}

/// Adds to each of `out` the inner product of its row of `a` with that of `b`, or with its only one.
pub(crate) fn add_dots(out: &mut [f64], a: &[f64], b: &[f64], stride: usize) {
    Arch::new().dispatch(Dots { out, a, b, stride });
}

struct Product<'a> {
    out: &'a mut [f64],
    scale: f64,
    weights: (&'a [f64], usize),
    rows: &'a [f64],
    stride: usize,
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (count, vectors, mut row) =
            (self.out.len() / self.stride, self.stride / S::F64_LANES, 0);
        while row < count {
            let (is_tall, mut vector) = (count - row >= 4, 0);
            while vector < vectors {
                vector += match (is_tall, vectors - vector) {
                    (true, 1) => self.tile::<S, 4, 1>(simd, row, vector),
                    (true, 2 | 4) => self.tile::<S, 4, 2>(simd, row, vector),
                    (true, _) => self.tile::<S, 4, 3>(simd, row, vector),
                    (false, 1) => self.tile::<S, 1, 1>(simd, row, vector),
                    (false, 2) => self.tile::<S, 1, 2>(simd, row, vector),
                    (false, 3 | 6) => self.tile::<S, 1, 3>(simd, row, vector),
                    (false, 4) => self.tile::<S, 1, 4>(simd, row, vector),
                    (false, 5 | 7) => self.tile::<S, 1, 5>(simd, row, vector),
                    (false, _) => self.tile::<S, 1, 8>(simd, row, vector),
                };
            }
            row += if is_tall { 4 } else { 1 };
        }
    }
}

impl Product<'_> {
    /// Sums R rows of V vectors in registers. Returns V.
    #[inline(always)]
    fn tile<S: Simd, const R: usize, const V: usize>(
        &mut self,
        simd: S,
        row: usize,
        vector: usize,
    ) -> usize {
        let (mut sums, len) = ([[simd.splat_f64s(0.0); V]; R], self.stride / S::F64_LANES);
        let (rows, (weights, step)) = (S::as_simd_f64s(self.rows).0, self.weights);
        let (mut at, mut from) = (vector, row);
        while at < rows.len() {
            let (x, weights) = (&rows[at..at + V], &weights[from..from + R]);
            for r in 0..R {
                for v in 0..V {
                    sums[r][v] = simd.mul_add_e_f64s(simd.splat_f64s(weights[r]), x[v], sums[r][v]);
                }
            }
            (at, from) = (at + len, from + step);
        }
        let (out, scale) = (S::as_mut_simd_f64s(self.out).0, simd.splat_f64s(self.scale));
        for (r, sums) in sums.into_iter().enumerate() {
            for (out, sum) in out[(row + r) * len + vector..][..V].iter_mut().zip(sums) {
                *out = simd.mul_add_e_f64s(scale, sum, *out);
            }
        }
        V
    }
}

struct Dots<'a> {
    out: &'a mut [f64],
    a: &'a [f64],
    b: &'a [f64],
    stride: usize,
}

impl WithSimd for Dots<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (a, b, len) =
            (S::as_simd_f64s(self.a).0, S::as_simd_f64s(self.b).0, self.stride / S::F64_LANES);
        let step = if b.len() == len { 0 } else { len };
        for (row, out) in self.out.iter_mut().enumerate() {
            let mut sum = simd.splat_f64s(0.0);
            for (&a, &b) in a[row * len..][..len].iter().zip(&b[row * step..][..len]) {
                sum = simd.mul_add_e_f64s(a, b, sum);
            }
            *out += simd.reduce_sum_f64s(sum);
        }
    }
}

struct Mix<'a, const UPPER: bool, const ROWS: bool> {
    panel: &'a mut Panel,
    bands: &'a Panel,
}

impl<const UPPER: bool, const ROWS: bool> WithSimd for Mix<'_, UPPER, ROWS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match (ROWS, self.bands.rows()) {
            (true, 1) => self.rows::<S, 1>(simd),
            (true, 2) => self.rows::<S, 2>(simd),
            (true, _) => self.rows::<S, 3>(simd),
            (false, 1) => self.columns::<S, 1>(simd),
            (false, 2) => self.columns::<S, 2>(simd),
            (false, _) => self.columns::<S, 3>(simd),
        }
    }
}

/// Both work in place, in the direction in which nothing is read after it is written.
impl<const UPPER: bool, const ROWS: bool> Mix<'_, UPPER, ROWS> {
    #[inline(always)]
    fn rows<S: Simd, const BANDS: usize>(self, simd: S) {
        let (count, len) = (self.panel.rows(), self.panel.stride / S::F64_LANES);
        let (x, bands) = (S::as_mut_simd_f64s(self.panel.all_mut()).0, self.bands);
        for step in 0..count {
            let row = if UPPER { step } else { count - 1 - step };
            let (mut weights, mut starts) = ([simd.splat_f64s(0.0); BANDS], [0; BANDS]);
            for band in 0..BANDS {
                let other =
                    if UPPER { (row + band).min(count - 1) } else { row.saturating_sub(band) };
                (weights[band], starts[band]) =
                    (simd.splat_f64s(bands.row(band)[row]), other * len);
            }
            for at in 0..len {
                let mut sum = simd.mul_f64s(weights[0], x[starts[0] + at]);
                for band in 1..BANDS {
                    sum = simd.mul_add_e_f64s(weights[band], x[starts[band] + at], sum);
                }
                x[starts[0] + at] = sum;
            }
        }
    }

    #[inline(always)]
    fn columns<S: Simd, const BANDS: usize>(self, simd: S) {
        let (count, stride, lanes) = (self.panel.rows(), self.panel.stride, S::F64_LANES);
        let (len, x) = (stride / lanes, bytemuck::cast_slice_mut::<_, f64>(&mut self.panel.lines));
        let bands = S::as_simd_f64s(self.bands.all()).0;
        for step in 0..len {
            let vector = if UPPER { step } else { len - 1 - step };
            let weights: [_; BANDS] = std::array::from_fn(|band| bands[band * len + vector]);
            for row in 0..count {
                let at = LANES + row * stride + vector * lanes;
                let mut sum = simd.splat_f64s(0.0);
                for (band, &weight) in weights.iter().enumerate() {
                    let from = if UPPER { at + band } else { at - band };
                    sum = simd.mul_add_e_f64s(
                        weight,
                        S::as_simd_f64s(&x[from..from + lanes]).0[0],
                        sum,
                    );
                }
                S::as_mut_simd_f64s(&mut x[at..at + lanes]).0[0] = sum;
            }
        }
    }
}
