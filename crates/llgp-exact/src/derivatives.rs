use faer::prelude::*;
use llgp_kernels::{Gradient, TermGradient};
use rayon::prelude::*;

use crate::Exact;
use crate::exact::PANEL;

impl Exact {
    /// The derivatives of the log-likelihood, ½ Σ (ααᵀ − K⁻¹) ∘ ∂K with α = K⁻¹y, in 2n³/3
    /// operations.
    pub fn gradient(&self) -> Gradient {
        let starts = (0..self.alpha.len().max(1)).into_par_iter().step_by(PANEL);
        let mut panels: Vec<_> = starts.map(|first| self.gradient_of_panel(first)).collect();
        let add = |sums: &mut [f64], more: &[f64]| {
            sums.iter_mut().zip(more).for_each(|(sum, x)| *sum += x)
        };
        let mut total = panels.swap_remove(0);
        for panel in panels {
            add(&mut total.by_noise, &panel.by_noise);
            for (sum, term) in total.terms.iter_mut().zip(&panel.terms) {
                add(&mut sum.by_kernel, &term.by_kernel);
                add(&mut sum.by_b, &term.by_b);
            }
        }
        total
    }

    /// What the lower triangle's columns from `first` on, a panel of them, add to the gradient.
    fn gradient_of_panel(&self, first: usize) -> Gradient {
        // The trailing block of K⁻¹ depends on the trailing block of L alone.
        let (lmc, d, rest) = (&self.lmc, self.lmc.outputs(), self.alpha.len() - first);
        let trailing = self.factor.submatrix(first, first, rest, rest);
        let mut inverse = Mat::<f64>::identity(rest, PANEL.min(rest));
        trailing.solve_lower_triangular_in_place(inverse.as_mut());
        trailing.transpose().solve_upper_triangular_in_place(inverse.as_mut());
        let panel = first..first + inverse.ncols();
        let weight = |i: usize, j: usize| {
            let full = self.alpha[i] * self.alpha[j] - inverse[(i - first, j - first)];
            if i == j { 0.5 * full } else { full }
        };

        let mut terms = Vec::new();
        for (term, b) in lmc.terms().iter().zip(&self.matrices) {
            let mut derivatives = vec![0.0; term.kernel().parameters().len()];
            let (mut by_kernel, mut by_b) = (derivatives.clone(), vec![0.0; d * d]);
            for j in panel.clone() {
                let (output, x) = self.points.get(lmc, j);
                self.points.each_lag(j, x, |i, other, lag| {
                    if term.couples(output, other) {
                        let half =
                            0.5 * weight(i, j) * term.kernel().differentiate(lag, &mut derivatives);
                        by_b[output * d + other] += half;
                        by_b[other * d + output] += half;
                        let scale = weight(i, j) * b[output * d + other];
                        by_kernel
                            .iter_mut()
                            .zip(&derivatives)
                            .for_each(|(sum, dk)| *sum += scale * dk);
                    }
                });
            }
            terms.push(TermGradient { by_kernel, by_b });
        }
        let mut by_noise = vec![0.0; d];
        panel.for_each(|j| by_noise[self.points.outputs[j]] += weight(j, j));
        Gradient { terms, by_noise }
    }

    /// The average information ½VᵀK⁻¹V, where column j of V is (∂K/∂θⱼ)α: a positive semidefinite
    /// estimate of minus the log-likelihood's Hessian, row after row. It costs n² a parameter.
    pub fn information(&self) -> Vec<f64> {
        let (n, width) = (self.alpha.len(), self.lmc.parameters().len());
        let rows: Vec<_> = (0..n).into_par_iter().map(|row| self.row_of_v(row)).collect();
        let mut v = Mat::from_fn(n, width, |i, j| rows[i][j]);
        self.factor.solve_lower_triangular_in_place(v.as_mut());
        let gram = v.transpose() * &v;
        (0..width * width).map(|at| 0.5 * gram[(at / width, at % width)]).collect()
    }

    /// The derivatives of Σⱼ Kᵢⱼαⱼ for one row i, with α held still.
    fn row_of_v(&self, i: usize) -> Vec<f64> {
        let (lmc, d, mut row) = (&self.lmc, self.lmc.outputs(), Vec::new());
        let (output, x) = self.points.get(lmc, i);
        for (term, b) in lmc.terms().iter().zip(&self.matrices) {
            let mut derivatives = vec![0.0; term.kernel().parameters().len()];
            // By the kernel's parameters, and by each entry in this output's row of B.
            let (mut by_kernel, mut by_b) = (derivatives.clone(), vec![0.0; d]);
            self.points.each_lag(0, x, |j, other, lag| {
                if term.couples(output, other) {
                    by_b[other] +=
                        self.alpha[j] * term.kernel().differentiate(lag, &mut derivatives);
                    let scale = self.alpha[j] * b[output * d + other];
                    by_kernel.iter_mut().zip(&derivatives).for_each(|(sum, dk)| *sum += scale * dk);
                }
            });
            row.extend(by_kernel);
            for a in term.loadings() {
                let own: f64 = a.iter().zip(&by_b).map(|(a, by)| a * by).sum();
                row.extend(
                    (0..d).map(|e| a[output] * by_b[e] + if e == output { own } else { 0.0 }),
                );
            }
            row.extend(
                term.own().iter().map(|own| if own.0 == output { by_b[output] } else { 0.0 }),
            );
        }
        row.extend((0..d).map(|e| if e == output { self.alpha[i] } else { 0.0 }));
        row
    }
}
