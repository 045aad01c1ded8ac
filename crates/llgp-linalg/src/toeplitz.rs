use crate::circulant::Convolution;
use crate::{Entries, Error, Fourier, Operator, Scratch};

/// A block Toeplitz matrix with Toeplitz blocks, to any depth: a convolution on a grid.
///
/// The entry for grid points `i` and `j` depends only on the lag `i − j`. Points are numbered
/// with the last axis fastest. A product costs two real FFTs of the grid doubled on each axis.
///
/// ```
/// use llgp_linalg::{Bttb, Operator};
///
/// let neighbours = |lag: &[isize]| f64::from(lag[0].abs() + lag[1].abs() == 1);
/// let degrees = Bttb::from_fn(&[3, 3], neighbours)?.multiply(&[1.0; 9])?;
/// assert_eq!(degrees.iter().map(|d| d.round()).collect::<Vec<_>>()[..5], [2., 3., 2., 3., 4.]);
/// # Ok::<(), llgp_linalg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bttb {
    /// The entry at each signed lag, in an array of `2·len − 1` places per axis.
    by_lag: Vec<f64>,
    convolution: Convolution,
}

impl Bttb {
    /// The matrix with `kernel(i − j)` between points `i` and `j` of a grid of this shape.
    pub fn from_fn(shape: &[usize], kernel: impl Fn(&[isize]) -> f64) -> Result<Self, Error> {
        Ok(Self::planned(Fourier::padded(shape)?, kernel))
    }

    /// The symmetric matrix whose entries depend only on the distance along each axis, from its
    /// first column. Matrices on one grid can share one [`Fourier::padded`] plan.
    #[doc(hidden)]
    pub fn even(fourier: &Fourier, column: &[f64]) -> Result<Self, Error> {
        Error::check("length of a Toeplitz column", fourier.points(), column.len())?;
        let fourier =
            if fourier.is_padded() { fourier.clone() } else { Fourier::padded(fourier.shape())? };
        Ok(Self::planned(fourier.clone(), |lag| column[fourier.unsigned(lag)]))
    }

    fn planned(fourier: Fourier, kernel: impl Fn(&[isize]) -> f64) -> Self {
        let mut by_lag = Vec::new();
        fourier.each_lag(|_, lag| by_lag.push(kernel(lag)));
        Self { by_lag, convolution: Convolution::new(fourier, kernel) }
    }

    /// The length of each axis of the grid.
    pub fn shape(&self) -> &[usize] {
        self.convolution.fourier.shape()
    }

    /// The entry at a signed lag; zero if no two points are that far apart.
    pub fn at_lag(&self, lag: &[isize]) -> f64 {
        let mut at = 0;
        for (&lag, &len) in lag.iter().zip(self.shape()) {
            if lag.unsigned_abs() >= len {
                return 0.0;
            }
            at = at * (2 * len - 1) + (len - 1).wrapping_add_signed(lag);
        }
        self.by_lag[at]
    }
}

impl Operator for Bttb {
    fn nrows(&self) -> usize {
        self.convolution.fourier.points()
    }

    fn ncols(&self) -> usize {
        self.nrows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        self.convolution.apply(x, y, scratch);
    }
}

impl Entries for Bttb {
    fn entry(&self, mut row: usize, mut column: usize) -> f64 {
        let (mut at, mut stride) = (0, 1);
        for &len in self.shape().iter().rev() {
            at += (row % len + len - 1 - column % len) * stride;
            (row, column, stride) = (row / len, column / len, stride * (2 * len - 1));
        }
        self.by_lag[at]
    }
}

/// A square Toeplitz matrix, constant along its diagonals: a [`Bttb`] of depth one.
#[derive(Clone, Debug)]
pub struct Toeplitz(Bttb);

impl Toeplitz {
    /// The matrix with this first column and first row. The corner is taken from the column.
    pub fn new(column: &[f64], row: &[f64]) -> Result<Self, Error> {
        Error::check("length of a Toeplitz row", column.len(), row.len())?;
        let kernel = |lag: &[isize]| if lag[0] < 0 { row } else { column }[lag[0].unsigned_abs()];
        Bttb::from_fn(&[column.len()], kernel).map(Self)
    }

    /// The symmetric matrix with this first column.
    pub fn symmetric(column: &[f64]) -> Result<Self, Error> {
        Self::new(column, column)
    }
}

impl AsRef<Bttb> for Toeplitz {
    fn as_ref(&self) -> &Bttb {
        &self.0
    }
}

impl AsRef<Bttb> for Bttb {
    fn as_ref(&self) -> &Bttb {
        self
    }
}

impl Operator for Toeplitz {
    fn nrows(&self) -> usize {
        self.0.nrows()
    }

    fn ncols(&self) -> usize {
        self.0.ncols()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        self.0.apply(x, y, scratch);
    }
}

impl Entries for Toeplitz {
    fn entry(&self, row: usize, column: usize) -> f64 {
        self.0.entry(row, column)
    }
}
