/// Why a matrix could not be built or multiplied.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two sizes that must agree do not.
    #[error("{what}: expected {expected}, found {found}")]
    Mismatch {
        /// The size in question.
        what: &'static str,
        /// The size that the other arguments imply.
        expected: usize,
        /// The size given.
        found: usize,
    },
    /// A slice does not hold a whole number of vectors.
    #[error("{found} values are not a whole number of vectors of length {len}")]
    Ragged {
        /// The length of one vector.
        len: usize,
        /// The length of the slice.
        found: usize,
    },
    /// Something that needs at least one element has none.
    #[error("{0} is empty")]
    Empty(&'static str),
    /// An index points outside the matrix.
    #[error("index {index} is out of range for a dimension of {len}")]
    OutOfRange {
        /// The index given.
        index: usize,
        /// The size of the dimension.
        len: usize,
    },
    /// An argument is outside its domain.
    #[error("{0}")]
    Domain(&'static str),
    /// A shape has more elements than can be addressed.
    #[error("the shape {0:?} is too large")]
    TooLarge(Vec<usize>),
}

impl Error {
    /// Passes if `found == expected`, and is [`Error::Mismatch`] otherwise.
    #[doc(hidden)]
    pub fn check(what: &'static str, expected: usize, found: usize) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::Mismatch { what, expected, found }) }
    }

    /// How many vectors of length `len` a block holds, or [`Error::Ragged`].
    #[doc(hidden)]
    pub fn count_vectors(block: &[f64], len: usize) -> Result<usize, Self> {
        if block.len().is_multiple_of(len) {
            Ok(block.len().checked_div(len).unwrap_or(0))
        } else {
            Err(Self::Ragged { len, found: block.len() })
        }
    }
}
