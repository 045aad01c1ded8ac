use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use llgp_linalg::{Block, Bttb, Complex, Fourier, Operator, Scratch};
use rayon::prelude::*;

use crate::Error;

/// T. Chan's preconditioner: the inverse of the circulant matrix nearest, in the Frobenius norm,
/// to a symmetric positive definite Toeplitz or BTTB matrix.
///
/// On each axis of length n, lag l of the circulant is ((n − l)·t(l) + l·t(l − n)) / n. For a
/// D × D table of such matrices each block is replaced in this way, which leaves one D × D matrix
/// to invert per frequency. A product costs 2D real FFTs of the grid, unpadded.
#[derive(Clone, Debug)]
pub struct Chan {
    fourier: Fourier,
    order: usize,
    /// For each frequency, the rows of its inverse matrix.
    inverses: Vec<Complex>,
}

impl Chan {
    /// The preconditioner of one [`Toeplitz`](llgp_linalg::Toeplitz) or [`Bttb`] matrix.
    pub fn new(matrix: &impl AsRef<Bttb>) -> Result<Self, Error> {
        Self::from_table(1, &[matrix.as_ref()])
    }

    /// The preconditioner of a square table of Toeplitz or BTTB blocks on one grid.
    pub fn of_blocks<T: AsRef<Bttb> + Operator>(matrix: &Block<T>) -> Result<Self, Error> {
        let rows = matrix.blocks();
        llgp_linalg::Error::check("blocks in a row of a square table", rows.len(), rows[0].len())?;
        Self::from_table(rows.len(), &rows.iter().flatten().map(T::as_ref).collect::<Vec<_>>())
    }

    fn from_table(order: usize, blocks: &[&Bttb]) -> Result<Self, Error> {
        let shape = blocks[0].shape();
        for block in blocks {
            llgp_linalg::Error::check("depth of a block", shape.len(), block.shape().len())?;
            for (&expected, &found) in shape.iter().zip(block.shape()) {
                llgp_linalg::Error::check("length of a block's axis", expected, found)?;
            }
        }
        let fourier = Fourier::periodic(shape)?;
        let nearest =
            |block: &&Bttb| fourier.multiplier(|lag| wrapped(block, &mut lag.to_vec(), 0));
        let spectra: Vec<_> = blocks.par_iter().map(nearest).collect();

        // A multiplier is the eigenvalues over n, and the inverse transform needs 1/n again.
        let scale = (fourier.points() as f64).powi(-2);
        let mut inverses = vec![Complex::ZERO; order * order * fourier.frequencies()];
        inverses.par_chunks_mut(order * order).enumerate().try_for_each(|(frequency, out)| {
            invert_hermitian(order, |i, j| spectra[i * order + j][frequency] / scale, out)
        })?;
        Ok(Self { fourier, order, inverses })
    }
}

/// The nearest circulant's entry at `lag`, wrapping the axes from `axis` on.
fn wrapped(matrix: &Bttb, lag: &mut [isize], axis: usize) -> f64 {
    let Some(&len) = matrix.shape().get(axis) else { return matrix.at_lag(lag) };
    let share = lag[axis] as f64 / len as f64;
    let direct = wrapped(matrix, lag, axis + 1);
    lag[axis] -= len as isize;
    let around = wrapped(matrix, lag, axis + 1);
    lag[axis] += len as isize;
    (1.0 - share) * direct + share * around
}

/// Inverts X + iY through the real symmetric matrix [[X, −Y], [Y, X]].
fn invert_hermitian(
    n: usize,
    entry: impl Fn(usize, usize) -> Complex,
    rows: &mut [Complex],
) -> Result<(), Error> {
    let lower = Mat::from_fn(2 * n, 2 * n, |i, j| {
        if i / n == j / n { entry(i % n, j % n).re } else { entry(i % n, j % n).im }
    });
    let inverse = lower.llt(Side::Lower).or(Err(Error::NotPositiveDefinite))?.inverse();
    for (at, out) in rows.iter_mut().enumerate() {
        *out = Complex::new(inverse[(at / n, at % n)], inverse[(n + at / n, at % n)]);
    }
    Ok(())
}

impl Operator for Chan {
    fn nrows(&self) -> usize {
        self.order * self.fourier.points()
    }

    fn ncols(&self) -> usize {
        self.nrows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        let (order, points, len) = (self.order, self.fourier.points(), self.fourier.frequencies());
        x.par_chunks(self.nrows()).zip_eq(y.par_chunks_mut(self.nrows())).for_each(|(x, y)| {
            let (mut spectra, mut mixed) =
                (scratch.buffer(2 * order * len), scratch.buffer(2 * len));
            let (spectra, mixed) = (spectra.complex(), mixed.complex());
            for (x, spectrum) in x.chunks(points).zip(spectra.chunks_mut(len)) {
                self.fourier.forward(x, spectrum, scratch);
            }
            for (i, y) in y.chunks_mut(points).enumerate() {
                for (frequency, mixed) in mixed.iter_mut().enumerate() {
                    let row = &self.inverses[(frequency * order + i) * order..][..order];
                    *mixed = (0..order).map(|j| row[j] * spectra[j * len + frequency]).sum();
                }
                self.fourier.inverse(mixed, y, scratch);
            }
        });
    }
}
