use std::sync::Arc;

use llgp_linalg::vector::add_scaled;

use crate::error::{not_negative, require};
use crate::{Error, Kernel};

/// One term B·k of a model, with B = AAᵀ + diag κ.
///
/// The *loadings* A have a row per output and a column per latent process. κ is the variance that
/// an output has on its *own*; a term holds it for any subset of the outputs. So a term is the
/// intrinsic model with both, one of the semiparametric latent factor model (SLFM) with a single
/// column and no κ, and an independent process with κ for one output.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    kernel: Kernel,
    outputs: usize,
    /// Clones share them, since a thousand outputs have a million.
    loadings: Arc<[f64]>,
    /// The diagonal of AAᵀ.
    shared: Vec<f64>,
    own: Vec<(usize, f64)>,
}

impl Term {
    /// A term for `outputs` outputs that has, so far, B = 0.
    pub fn new(kernel: Kernel, outputs: usize) -> Self {
        Self {
            kernel,
            outputs,
            loadings: Arc::default(),
            shared: vec![0.0; outputs],
            own: Vec::new(),
        }
    }

    /// Sets A, column after column.
    pub fn with_loadings(self, loadings: &[f64]) -> Result<Self, Error> {
        llgp_linalg::Error::count_vectors(loadings, self.outputs)?;
        require("a loading", loadings, "finite", |_| true)?;
        let mut shared = vec![0.0; self.outputs];
        for column in loadings.chunks_exact(self.outputs.max(1)) {
            shared.iter_mut().zip(column).for_each(|(sum, a)| *sum += a * a);
        }
        Ok(Self { loadings: loadings.into(), shared, ..self })
    }

    /// Sets κ, as pairs of an output and its variance.
    pub fn with_own(self, own: impl IntoIterator<Item = (usize, f64)>) -> Result<Self, Error> {
        let own: Vec<_> = own.into_iter().collect();
        for &(index, variance) in &own {
            not_negative("a variance", &[variance])?;
            if index >= self.outputs {
                return Err(llgp_linalg::Error::OutOfRange { index, len: self.outputs }.into());
            }
        }
        Ok(Self { own, ..self })
    }

    /// k.
    pub fn kernel(&self) -> &Kernel {
        &self.kernel
    }

    /// The number of outputs, D.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The number of columns of A.
    pub fn rank(&self) -> usize {
        self.loadings.len().checked_div(self.outputs).unwrap_or(0)
    }

    /// The columns of A.
    pub fn loadings(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.loadings.chunks_exact(self.outputs.max(1))
    }

    /// κ, as pairs of an output and its variance.
    pub fn own(&self) -> &[(usize, f64)] {
        &self.own
    }

    /// B\[i,j\].
    pub fn covariance(&self, i: usize, j: usize) -> f64 {
        match i == j {
            true => self.shared[i] + self.own_variance(i),
            false => self.loadings().fold(0.0, |sum, column| sum + column[i] * column[j]),
        }
    }

    /// B, row after row.
    pub fn matrix(&self) -> Vec<f64> {
        let (d, mut matrix) = (self.outputs, vec![0.0; self.outputs.pow(2)]);
        for column in self.loadings() {
            let rows = matrix.chunks_mut(d).zip(column).filter(|(_, a)| **a != 0.0);
            rows.for_each(|(row, &a)| add_scaled(row, a, column));
        }
        (0..d).for_each(|i| matrix[i * (d + 1)] = self.covariance(i, i));
        matrix
    }

    /// The kernel's parameters, then A, then κ.
    pub fn parameters(&self) -> impl Iterator<Item = f64> {
        let own = self.own.iter().map(|&(_, variance)| variance);
        self.kernel.parameters().iter().chain(&*self.loadings).copied().chain(own)
    }

    /// κ of one output, which is zero if it has none.
    pub fn own_variance(&self, output: usize) -> f64 {
        self.own.iter().filter(|own| own.0 == output).fold(0.0, |sum, own| sum + own.1)
    }

    /// Whether B can be other than zero at (i, j), at some value of the parameters.
    #[inline]
    pub fn couples(&self, i: usize, j: usize) -> bool {
        !self.loadings.is_empty() || i == j && self.own.iter().any(|own| own.0 == i)
    }

    /// The outputs outside which B is zero, at any value of the parameters.
    pub fn involved(&self) -> std::ops::Range<usize> {
        let involved = || (0..self.outputs).filter(|&output| self.couples(output, output));
        involved().min().unwrap_or(0)..involved().max().map_or(0, |last| last + 1)
    }

    /// The term of the outputs after each is multiplied by its factor.
    pub(crate) fn scaled(&self, factors: &[f64]) -> Result<Self, Error> {
        let columns = self.loadings().flat_map(|column| column.iter().zip(factors));
        let own =
            self.own.iter().map(|&(output, variance)| (output, factors[output].powi(2) * variance));
        self.clone().with_loadings(&Vec::from_iter(columns.map(|(a, by)| by * a)))?.with_own(own)
    }

    /// This term at other parameters, which are taken from the front of `values`.
    pub(crate) fn take_parameters(&self, values: &mut &[f64]) -> Result<Self, Error> {
        let mut take = |len| values.split_off(..len).expect("the caller counted the parameters");
        let kernel = self.kernel.with_parameters(take(self.kernel.parameters().len()))?;
        let term = Self::new(kernel, self.outputs).with_loadings(take(self.loadings.len()))?;
        term.with_own(self.own.iter().zip(take(self.own.len())).map(|(own, &value)| (own.0, value)))
    }
}

/// The numbers of outputs and of axes that all of `terms` share.
pub(crate) fn common_sizes(terms: &[Term]) -> Result<(usize, usize), llgp_linalg::Error> {
    let first = terms.first().ok_or(llgp_linalg::Error::Empty("the list of terms"))?;
    if first.outputs == 0 {
        return Err(llgp_linalg::Error::Empty("the list of outputs"));
    }
    for term in terms {
        llgp_linalg::Error::check("outputs of a term", first.outputs, term.outputs)?;
        let axes = [first, term].map(|term| term.kernel.dimensions());
        llgp_linalg::Error::check("axes of a term", axes[0], axes[1])?;
    }
    Ok((first.outputs, first.kernel.dimensions()))
}
