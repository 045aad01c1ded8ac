//! The text that names a model.

mod parse;
mod quantity;

use std::fmt;

pub use self::parse::SpecError;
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
/// | `lengthscale=3h`, `lengthscale=[1, 2]` | where the fit starts | from the data |
/// | `period=1d` | likewise; `periodic` needs it | |
/// | `variance=0.5` | likewise for the diagonal of B, as a share of each output's variance | from the data |
///
/// `fixed(…)` around a value holds it there. `each(…)` around a term gives every output an
/// independent copy, with its own lengthscale.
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
    /// The terms, of which there is at least one.
    pub fn terms(&self) -> &[TermSpec] {
        &self.terms
    }
}

/// One term of a [`Spec`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TermSpec {
    /// The shape of the kernel.
    pub family: Family,
    /// How the outputs share it.
    pub sharing: Sharing,
    /// Whether all axes have one lengthscale.
    pub isotropic: bool,
    /// The lengthscales, if given.
    pub lengthscale: Option<Setting>,
    /// The periods, which a periodic term has and no other.
    pub period: Option<Setting>,
    /// The diagonal of B, as a share of each output's variance, if given.
    pub variance: Option<Setting>,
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

/// A value from a spec: where a parameter starts, or where it stays.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Setting {
    /// One value for all, or one for each axis (for a variance, each output).
    pub values: Vec<Quantity>,
    /// Whether the fit must leave them be.
    pub fixed: bool,
}

fn joined(items: &[impl ToString], separator: &str) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(separator)
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&joined(&self.terms, " + "))
    }
}

impl fmt::Display for TermSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut arguments = Vec::new();
        if let Sharing::Joint { rank, own } = self.sharing {
            arguments.push(match rank {
                Rank::AtMost(rank) => format!("rank={rank}"),
                Rank::Full => "rank=full".into(),
            });
            arguments.extend((!own).then(|| "own=false".into()));
        }
        arguments.extend(self.isotropic.then(|| "isotropic".into()));
        let settings = [
            ("lengthscale", &self.lengthscale),
            ("period", &self.period),
            ("variance", &self.variance),
        ];
        for (name, setting) in settings {
            arguments.extend(setting.as_ref().map(|setting| format!("{name}={setting}")));
        }

        let (name, arguments) = (self.family.name(), arguments.join(", "));
        match self.sharing {
            Sharing::Joint { .. } => write!(f, "{name}({arguments})"),
            Sharing::Each if arguments.is_empty() => write!(f, "each({name})"),
            Sharing::Each => write!(f, "each({name}({arguments}))"),
        }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values = joined(&self.values, ", ");
        let values = if self.values.len() == 1 { values } else { format!("[{values}]") };
        if self.fixed { write!(f, "fixed({values})") } else { f.write_str(&values) }
    }
}
