use faer::prelude::*;
use llgp_kernels::{Gradient, Slopes, TermGradient, TermProducts};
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
        let products = (0..self.lmc.terms().len()).map(|term| self.products(term)).collect();
        let slopes = Slopes::new(&self.lmc, &self.points.outputs, &self.alpha, products);
        let (rows, width): (Vec<_>, _) = ((0..self.alpha.len()).collect(), slopes.width());
        let mut v = Mat::zeros(rows.len(), width);
        (0..width).for_each(|j| slopes.column(j, &rows, v.col_as_slice_mut(j)));
        self.factor.solve_lower_triangular_in_place(v.as_mut());
        let gram = v.transpose() * &v;
        (0..width * width).map(|at| 0.5 * gram[(at / width, at % width)]).collect()
    }

    fn products(&self, index: usize) -> TermProducts {
        let (term, b, d) = (&self.lmc.terms()[index], &self.matrices[index], self.lmc.outputs());
        let count = term.kernel().parameters().len();
        let of_row = |i: usize| {
            let (mut sums, mut derivatives) = (vec![0.0; count + d], vec![0.0; count]);
            let (output, x) = self.points.get(&self.lmc, i);
            self.points.each_lag(0, x, |j, other, lag| {
                if term.couples(output, other) {
                    sums[count + other] +=
                        self.alpha[j] * term.kernel().differentiate(lag, &mut derivatives);
                    let scale = self.alpha[j] * b[output * d + other];
                    sums.iter_mut().zip(&derivatives).for_each(|(sum, dk)| *sum += scale * dk);
                }
            });
            sums
        };
        let rows: Vec<_> = (0..self.alpha.len()).into_par_iter().map(of_row).collect();
        let column = |at: usize| rows.iter().map(|row| row[at]).collect();
        TermProducts {
            by_kernel: (0..count).map(column).collect(),
            from_output: (count..count + d).map(column).collect(),
        }
    }
}
