/// Why a grid could not be built or used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The numbers do not describe an axis.
    #[error("an axis needs {0}")]
    Axis(&'static str),
    /// There are no axes, or more than three.
    #[error("a grid has one to three axes, not {0}")]
    Dimensions(usize),
    /// The nodes cannot be counted in a `usize`.
    #[error("a grid of {0:?} nodes is too large")]
    TooLarge(Vec<usize>),
    /// A point lies outside the grid, or between the nodes of a lattice.
    #[error("point {index}, at {point:?}, is not on the grid")]
    OffGrid {
        /// Its place among the points, from zero.
        index: usize,
        /// Its coordinates.
        point: Vec<f64>,
    },
    /// The sizes of the arguments do not agree.
    #[error(transparent)]
    Shape(#[from] llgp_linalg::Error),
}
