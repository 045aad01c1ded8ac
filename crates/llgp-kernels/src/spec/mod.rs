//! The text that names a model.

mod display;
mod error;
mod parse;
mod quantity;

pub use self::error::SpecError;
pub use self::quantity::Quantity;
use crate::Family;

/// The form of a model, apart from any data: a sum of terms with their ranks, and any starting or
/// fixed values. It is read with `parse`, and displays as text that reads back the same.
///
/// | argument | meaning | default |
/// | --- | --- | --- |
/// | `rank=2`, `rank=full` | columns of the loadings A, at most one per output | 1 |
/// | `own=false` | B = AAᵀ, without κ | `true` |
/// | `isotropic` | one lengthscale for all axes | one each |
/// | `axes=[lat, lon]` | the inputs that the kernel varies along, by name | all |
/// | `lengthscale=3h`, `lengthscale=[1, 2]` | where the fit starts | from the data |
/// | `period=1d` | likewise; `periodic` and `cosine` need it | |
/// | `alpha=2` | likewise, for `rq` | 1 |
/// | `variance=0.5` | likewise for the diagonal of B, as a share of each output's variance | from the data |
///
/// `fixed(…)` around a value holds it there; `1h..2d` or `3h in 1h..2d` bounds it. Kernels joined by
/// `*` make one term, with one B. `each(…)` around a term gives every output an independent copy,
/// with its own lengthscale.
///
/// ```
/// let spec: llgp_kernels::Spec = "rbf(rank=2, lengthscale=fixed(3h)) + each(matern32)".parse()?;
/// assert_eq!(spec.terms().len(), 2);
/// # Ok::<(), llgp_kernels::SpecError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Spec {
    terms: Vec<TermSpec>,
}

impl Spec {
    /// The spec `bank`: fixed kernels at every scale, each of full rank, which the learner lays out
    /// to suit the data's lattice.
    pub fn bank() -> Self {
        Self { terms: Vec::new() }
    }

    /// Whether it is the [`bank`](Self::bank).
    pub fn is_bank(&self) -> bool {
        self.terms.is_empty()
    }

    /// The terms, of which there is at least one, unless it is the bank.
    #[doc(hidden)]
    pub fn terms(&self) -> &[TermSpec] {
        &self.terms
    }
}

/// One term of a [`Spec`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TermSpec {
    /// The kernels whose product it is, of which there is at least one.
    pub factors: Vec<FactorSpec>,
    /// How the outputs share it.
    pub sharing: Sharing,
    /// The diagonal of B, as a share of each output's variance, if given.
    pub variance: Option<Setting>,
}

/// One kernel of a [`TermSpec`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FactorSpec {
    /// Its form.
    pub family: Family,
    /// The names of the inputs that it varies along; empty for all of them.
    pub axes: Vec<String>,
    /// Whether those have one lengthscale.
    pub isotropic: bool,
    /// The lengthscales, if given.
    pub lengthscale: Option<Setting>,
    /// The periods, if its family has them.
    pub period: Option<Setting>,
    /// The α of `rq`, if given.
    pub alpha: Option<Setting>,
}

/// How the outputs share a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    /// One kernel, with B = AAᵀ + diag κ.
    Joint {
        /// The columns of A.
        rank: Rank,
        /// Whether there is a κ.
        own: bool,
    },
    /// An independent process for each output, with a kernel of its own.
    Each,
}

/// The number of columns of a term's loadings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rank {
    /// This many, or one per output if that is fewer.
    AtMost(usize),
    /// One per output.
    Full,
}

impl Rank {
    /// The number of columns when there are this many outputs.
    pub fn for_outputs(self, outputs: usize) -> usize {
        match self {
            Self::AtMost(rank) => rank.min(outputs),
            Self::Full => outputs,
        }
    }
}

/// What a spec says of a parameter: where it starts, and where it must stay.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Setting {
    /// One value for all, or one for each axis (for a variance, each output). There may be none if
    /// there are bounds.
    pub values: Vec<Quantity>,
    /// Whether the fit must leave them be.
    pub fixed: bool,
    /// The least and the most that they may become.
    pub bounds: Option<[Quantity; 2]>,
}

impl Setting {
    /// Its values and its bounds.
    pub(crate) fn quantities(&self) -> impl Iterator<Item = &Quantity> {
        self.values.iter().chain(self.bounds.iter().flatten())
    }
}
