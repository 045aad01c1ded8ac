use faer::prelude::*;
use llgp_kernels::{Gradient, Lmc};

/// An output at a point.
pub(super) type Site<'a> = (usize, &'a [f64]);

/// The inducing variables u: each output in turn, at every inducing input.
#[derive(Clone, Copy)]
pub(super) struct Inducing<'a> {
    pub lmc: &'a Lmc,
    pub inputs: &'a [f64],
}

impl<'a> Inducing<'a> {
    pub fn sites(self) -> Vec<Site<'a>> {
        (0..self.lmc.outputs()).flat_map(|d| self.points().map(move |z| (d, z))).collect()
    }

    /// The covariance of u with each site, a column each. A kernel is evaluated once for all outputs.
    pub fn cross(self, sites: &[Site<'_>]) -> Mat<f64> {
        let (count, d) = (self.points().len(), self.lmc.outputs());
        let (mut cross, mut lag) =
            (Mat::zeros(d * count, sites.len()), vec![0.0; self.lmc.dimensions()]);
        for term in self.lmc.terms() {
            let b = term.matrix();
            for (j, &(output, x)) in sites.iter().enumerate() {
                let k: Vec<f64> =
                    self.points().map(|z| term.kernel().at(difference(z, x, &mut lag))).collect();
                for (entries, b) in
                    cross.col_as_slice_mut(j).chunks_mut(count).zip(&b[output * d..])
                {
                    entries.iter_mut().zip(&k).for_each(|(entry, k)| *entry += b * k);
                }
            }
        }
        cross
    }

    /// Adds the derivatives of ⟨`weights`, [`cross`](Self::cross)⟩.
    pub fn add_derivatives(self, sites: &[Site<'_>], weights: &Mat<f64>, gradient: &mut Gradient) {
        let (count, d, mut lag) =
            (self.points().len(), self.lmc.outputs(), vec![0.0; self.lmc.dimensions()]);
        for (term, by_term) in self.lmc.terms().iter().zip(&mut gradient.terms) {
            let (b, mut derivatives) = (term.matrix(), by_term.by_kernel.clone());
            for (j, &(output, x)) in sites.iter().enumerate() {
                for (t, z) in self.points().enumerate() {
                    let (k, mut by_k) = (
                        term.kernel().differentiate(difference(z, x, &mut lag), &mut derivatives),
                        0.0,
                    );
                    for (other, weight) in
                        weights.col_as_slice(j)[t..].iter().step_by(count).enumerate()
                    {
                        by_term.by_b[output * d + other] += 0.5 * weight * k;
                        by_term.by_b[other * d + output] += 0.5 * weight * k;
                        by_k += weight * b[output * d + other];
                    }
                    let sums = by_term.by_kernel.iter_mut().zip(&derivatives);
                    sums.for_each(|(sum, dk)| *sum += by_k * dk);
                }
            }
        }
    }

    fn points(self) -> std::slice::Chunks<'a, f64> {
        self.inputs.chunks(self.lmc.dimensions())
    }
}

fn difference<'a>(z: &[f64], x: &[f64], lag: &'a mut [f64]) -> &'a [f64] {
    lag.iter_mut().zip(z).zip(x).for_each(|((lag, z), x)| *lag = z - x);
    lag
}
