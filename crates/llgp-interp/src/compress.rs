use llgp_linalg::vector::{norm, simd};
use llgp_linalg::{Operator, Sparse};

use crate::Error;

/// A least-squares problem (W, y) in at most one row per column of W.
///
/// RᵀR = WᵀW and Rᵀz = Wᵀy, so ‖y − Wu‖² = ‖z − Ru‖² + `spare_squares` for every u. Since (R, z)
/// is a rotation of (W, y), independent noise of one variance on y is the same noise on z, and the
/// spare rows hold nothing but that noise.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Compressed {
    /// R: the rows of an upper triangular matrix that are not zero, each from its diagonal on.
    pub weights: Sparse,
    /// z.
    pub values: Vec<f64>,
    /// How many rows were rotated to zero.
    pub spare_rows: usize,
    /// The sum of the squares of their values.
    pub spare_squares: f64,
}

/// Compresses (W, y) by a banded QR factorisation with Givens rotations.
///
/// With b the widest span of columns in a row, it costs about 3b² operations a row and b numbers
/// a column. Unlike a Cholesky factorisation of WᵀW, it stays exact when points coincide.
///
/// ```
/// let grid = llgp_interp::Grid::new(vec![llgp_interp::Axis::covering(0.0, 1.0, 10)?])?;
/// let x: Vec<f64> = (0..=1000).map(|i| f64::from(i) / 1000.0).collect();
/// let y: Vec<f64> = x.iter().map(|x| x * x).collect();
/// let compressed = llgp_interp::compress(&grid.weights(&x)?, &y)?;
/// assert_eq!(compressed.values.len(), 13);
/// assert!(compressed.spare_squares < 1e-20);
/// # Ok::<(), llgp_interp::Error>(())
/// ```
pub fn compress(weights: &Sparse, values: &[f64]) -> Result<Compressed, Error> {
    llgp_linalg::Error::check("values to compress", weights.nrows(), values.len())?;
    let span = |row: usize| {
        let columns = weights.row(row).0.iter().copied();
        (columns.clone().min().unwrap_or(0), columns.max().unwrap_or(0), row)
    };
    // In this order no row meets a part of R that reaches beyond its own band.
    let mut spans: Vec<_> = (0..values.len()).map(span).collect();
    spans.sort_unstable();
    let width = spans.iter().map(|(first, last, _)| last - first + 1).max().unwrap_or(1);

    let mut factor = vec![0.0; weights.ncols() * width];
    let (mut rotated, mut spare_squares) = (vec![0.0; weights.ncols()], 0.0);
    let mut row = vec![0.0; width];
    for (first, _, index) in spans {
        row.fill(0.0);
        let (columns, entries) = weights.row(index);
        columns.iter().zip(entries).for_each(|(column, entry)| row[column - first] += entry);
        let (factor, rotated) = (&mut factor[first * width..], &mut rotated[first..]);
        spare_squares += absorb(&mut row, values[index], factor, rotated).powi(2);
    }

    let (mut kept, mut kept_values) = (Sparse::new(weights.ncols()), Vec::new());
    for (diagonal, band) in factor.chunks(width).enumerate().filter(|(_, band)| band[0] != 0.0) {
        let last = band.iter().rposition(|&entry| entry != 0.0).unwrap_or(0);
        kept.push_row((diagonal..).zip(band[..=last].iter().copied()))?;
        kept_values.push(rotated[diagonal]);
    }
    let spare_rows = values.len() - kept_values.len();
    Ok(Compressed { weights: kept, values: kept_values, spare_rows, spare_squares })
}

/// Rotates a row into the bands that start at its first column. Returns what is left of its value.
fn absorb(row: &mut [f64], mut value: f64, bands: &mut [f64], rotated: &mut [f64]) -> f64 {
    let rounding = (1e-13 * norm(row)).max(1e-140);
    simd(
        #[inline(always)]
        || {
            for (at, (band, z)) in
                bands.chunks_mut(row.len()).zip(rotated).take(row.len()).enumerate()
            {
                let length = (band[0] * band[0] + row[at] * row[at]).sqrt();
                // A pivot made of rounding would turn the rows in a way that depends on their order.
                if row[at] == 0.0 || length < rounding {
                    continue;
                }
                let (cosine, sine) = (band[0] / length, row[at] / length);
                for (kept, new) in band.iter_mut().zip(&mut row[at..]) {
                    (*kept, *new) = (cosine * *kept + sine * *new, cosine * *new - sine * *kept);
                }
                (*z, value) = (cosine * *z + sine * value, cosine * value - sine * *z);
            }
            value
        },
    )
}
