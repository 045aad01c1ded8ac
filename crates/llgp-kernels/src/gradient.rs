use llgp_linalg::vector::dot;

use crate::Lmc;

/// The derivatives of some function of a model, by each part of the covariance.
#[derive(Clone, Debug, PartialEq)]
pub struct Gradient {
    /// For each term.
    pub terms: Vec<TermGradient>,
    /// By each output's noise variance.
    pub by_noise: Vec<f64>,
}

/// The derivatives by one term.
#[derive(Clone, Debug, PartialEq)]
pub struct TermGradient {
    /// By each parameter of its kernel.
    pub by_kernel: Vec<f64>,
    /// By B: a symmetric matrix G, row after row. Entries that the term cannot change may be zero.
    pub by_b: Vec<f64>,
}

impl Gradient {
    /// The derivatives by the model's [parameters](Lmc::parameters). With G those by B, they are
    /// 2GA for the loadings, and the diagonal of G for κ.
    pub fn by_parameter(&self, lmc: &Lmc) -> Vec<f64> {
        let (mut derivatives, d) = (Vec::new(), lmc.outputs());
        for (term, TermGradient { by_kernel, by_b }) in lmc.terms().iter().zip(&self.terms) {
            derivatives.extend(by_kernel);
            for column in term.loadings() {
                derivatives.extend(by_b.chunks(d).map(|row| 2.0 * dot(row, column)));
            }
            derivatives.extend(term.own().iter().map(|&(output, _)| by_b[output * d + output]));
        }
        [derivatives, self.by_noise.clone()].concat()
    }
}
