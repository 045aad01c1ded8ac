use crate::operator::each_vector;
use crate::vector::simd;
use crate::{Complex, Entries, Error, Fourier, Operator, Scratch};

/// Multiplication in frequency: what circulant and Toeplitz matrices have in common.
#[derive(Clone, Debug)]
pub(crate) struct Convolution {
    pub fourier: Fourier,
    multiplier: Vec<Complex>,
}

impl Convolution {
    pub fn new(fourier: Fourier, kernel: impl Fn(&[isize]) -> f64) -> Self {
        Self { multiplier: fourier.multiplier(kernel), fourier }
    }

    pub fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        let n = self.fourier.points();
        each_vector((x, n), (y, n), |x, y| {
            let mut spectrum = scratch.buffer(2 * self.multiplier.len());
            let spectrum = spectrum.complex();
            self.fourier.forward(x, spectrum, scratch);
            simd(
                #[inline(always)]
                || spectrum.iter_mut().zip(&self.multiplier).for_each(|(z, m)| *z *= m),
            );
            self.fourier.inverse(spectrum, y, scratch);
        });
    }
}

/// A circulant matrix: `C[i][j] = c[(i − j) mod n]`, on each axis if there are several.
///
/// A product costs two real FFTs of length n.
///
/// ```
/// use llgp_linalg::{Circulant, Operator};
///
/// let shift = Circulant::new(&[0.0, 1.0, 0.0, 0.0])?;
/// assert_eq!(shift.multiply(&[1.0, 2.0, 3.0, 4.0])?, [4.0, 1.0, 2.0, 3.0]);
/// # Ok::<(), llgp_linalg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Circulant {
    column: Vec<f64>,
    convolution: Convolution,
}

impl Circulant {
    /// The matrix with this first column.
    pub fn new(column: &[f64]) -> Result<Self, Error> {
        Self::nested(&[column.len()], column)
    }

    /// A block circulant matrix with circulant blocks, to any depth, from its first column.
    pub fn nested(shape: &[usize], column: &[f64]) -> Result<Self, Error> {
        let points = shape.iter().fold(1, |points: usize, &len| points.saturating_mul(len));
        Error::check("length of a circulant column", points, column.len())?;
        let place =
            |lag: &[isize]| lag.iter().zip(shape).fold(0, |at, (&l, n)| at * n + l as usize);
        let convolution = Convolution::new(Fourier::periodic(shape)?, |lag| column[place(lag)]);
        Ok(Self { column: column.to_vec(), convolution })
    }
}

impl Operator for Circulant {
    fn nrows(&self) -> usize {
        self.column.len()
    }

    fn ncols(&self) -> usize {
        self.column.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        self.convolution.apply(x, y, scratch);
    }
}

impl Entries for Circulant {
    fn entry(&self, mut row: usize, mut column: usize) -> f64 {
        let (mut at, mut stride) = (0, 1);
        for &len in self.convolution.fourier.shape().iter().rev() {
            at += (row % len + len - column % len) % len * stride;
            (row, column, stride) = (row / len, column / len, stride * len);
        }
        self.column[at]
    }
}
