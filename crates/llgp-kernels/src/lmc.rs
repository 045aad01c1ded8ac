use crate::error::not_negative;
use crate::term::common_sizes;
use crate::{Error, Term};

/// A linear model of coregionalisation: a sum of terms, and a noise variance for each output.
#[derive(Clone, Debug, PartialEq)]
pub struct Lmc {
    terms: Vec<Term>,
    noise: Vec<f64>,
}

/// What one of a model's parameters is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A parameter of a kernel.
    Kernel {
        /// The term that it belongs to.
        term: usize,
        /// Its place among the kernel's parameters.
        index: usize,
    },
    /// An entry of A.
    Loading {
        /// The term that it belongs to.
        term: usize,
        /// Its row.
        output: usize,
    },
    /// An entry of κ.
    Own {
        /// The term that it belongs to.
        term: usize,
        /// The output that has this variance.
        output: usize,
    },
    /// A noise variance.
    Noise {
        /// The output that has this noise.
        output: usize,
    },
}

impl Lmc {
    /// The model with these terms, which must agree on their outputs and axes.
    pub fn new(terms: Vec<Term>, noise: Vec<f64>) -> Result<Self, Error> {
        llgp_linalg::Error::check("noise variances", common_sizes(&terms)?.0, noise.len())?;
        not_negative("a noise variance", &noise)?;
        Ok(Self { terms, noise })
    }

    /// The terms.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// The noise variance of each output.
    pub fn noise(&self) -> &[f64] {
        &self.noise
    }

    /// The number of outputs, D.
    pub fn outputs(&self) -> usize {
        self.noise.len()
    }

    /// The number of axes of the inputs.
    pub fn dimensions(&self) -> usize {
        self.terms[0].kernel().dimensions()
    }

    /// The covariance, without noise, of outputs `i` and `j` at inputs `lag` apart.
    pub fn covariance(&self, i: usize, j: usize, lag: &[f64]) -> f64 {
        self.terms.iter().map(|term| term.covariance(i, j) * term.kernel().at(lag)).sum()
    }

    /// The variance of an output, without noise.
    pub fn variance(&self, output: usize) -> f64 {
        self.terms.iter().map(|term| term.covariance(output, output)).sum()
    }

    /// Each term's [parameters](Term::parameters), then the noise variances. Gradients are in this
    /// order, and by these values themselves: any transform is the optimiser's.
    pub fn parameters(&self) -> Vec<f64> {
        self.terms.iter().flat_map(Term::parameters).chain(self.noise.iter().copied()).collect()
    }

    /// How many those are. A bank has millions.
    #[doc(hidden)]
    pub fn parameter_count(&self) -> usize {
        self.terms.iter().map(|term| term.parameters().count()).sum::<usize>() + self.noise.len()
    }

    /// What each of the [`parameters`](Self::parameters) is.
    #[doc(hidden)]
    pub fn roles(&self) -> Vec<Role> {
        let (mut roles, outputs) = (Vec::new(), 0..self.outputs());
        for (term, of) in self.terms.iter().enumerate() {
            roles.extend(
                (0..of.kernel().parameters().len()).map(|index| Role::Kernel { term, index }),
            );
            let rows = of.loadings().flat_map(|_| outputs.clone());
            roles.extend(rows.map(|output| Role::Loading { term, output }));
            roles.extend(of.own().iter().map(|&(output, _)| Role::Own { term, output }));
        }
        roles.extend(outputs.map(|output| Role::Noise { output }));
        roles
    }

    /// The same model at other [`parameters`](Self::parameters).
    pub fn with_parameters(&self, mut values: &[f64]) -> Result<Self, Error> {
        llgp_linalg::Error::check("parameters", self.parameters().len(), values.len())?;
        let terms = self.terms.iter().map(|term| term.take_parameters(&mut values));
        Self::new(terms.collect::<Result<_, _>>()?, values.to_vec())
    }

    /// The model of the outputs after each is multiplied by its factor.
    pub fn scaled(&self, factors: &[f64]) -> Result<Self, Error> {
        llgp_linalg::Error::check("scale factors", self.outputs(), factors.len())?;
        let terms = self.terms.iter().map(|term| term.scaled(factors)).collect::<Result<_, _>>()?;
        Self::new(
            terms,
            self.noise.iter().zip(factors).map(|(noise, by)| by.powi(2) * noise).collect(),
        )
    }

    /// The factor by which [`scaled`](Self::scaled) multiplies each parameter.
    #[doc(hidden)]
    pub fn scaling(&self, factors: &[f64]) -> Result<impl Iterator<Item = f64>, Error> {
        llgp_linalg::Error::check("scale factors", self.outputs(), factors.len())?;
        Ok(self.roles().into_iter().map(|role| match role {
            Role::Kernel { .. } => 1.0,
            Role::Loading { output, .. } => factors[output],
            Role::Own { output, .. } | Role::Noise { output } => factors[output].powi(2),
        }))
    }
}
