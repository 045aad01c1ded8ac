use faer::prelude::*;
use llgp_kernels::{Gradient, Term, TermGradient};
use rayon::prelude::*;

use crate::Exact;
use crate::exact::PANEL;
use crate::prior::Prior;
use crate::slopes::Slopes;

/// The sums of ααᵀ ∘ k and of K⁻¹ ∘ k over each pair of outputs, for each term's kernel k and then
/// for the noise. The derivative of the log-likelihood by a B is half the first less half the second.
#[derive(Clone, Debug)]
pub struct Halves {
    /// Each is a matrix of the outputs, row after row.
    pub seen: Vec<Vec<f64>>,
    /// Likewise.
    pub expected: Vec<Vec<f64>>,
}

impl Exact {
    /// The derivatives of the log-likelihood, ½ Σ (ααᵀ − K⁻¹) ∘ ∂K with α = K⁻¹y, in 2n³/3
    /// operations.
    pub fn gradient(&self) -> Gradient {
        let starts = (0..self.alpha.len().max(1)).into_par_iter().step_by(PANEL);
        let slopes = Slopes::of_terms(&self.lmc, &self.points);
        let mut panels: Vec<_> =
            starts.map(|first| self.gradient_of_panel(first, &slopes)).collect();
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

    /// The two halves of the gradient by each B, at the same cost but on one thread.
    #[doc(hidden)]
    pub fn halves(&self) -> Halves {
        let (d, terms, outputs) =
            (self.lmc.outputs(), self.matrices.len() + 1, &self.points.outputs);
        let prior = Prior::new(&self.lmc, &self.matrices, &self.points, &self.points);
        // Of the lower triangle, with the diagonal halved.
        let mut sums = vec![[0.0f64; 2]; d * d * terms];
        for first in (0..self.alpha.len()).step_by(PANEL) {
            let inverse = self.panel_of_inverse(first);
            for (j, column) in (first..).zip(inverse.col_iter()) {
                prior.each_row(j, j, |i, kernels| {
                    let share = if i == j { 0.5 } else { 1.0 };
                    let weights =
                        [self.alpha[i] * self.alpha[j], column[i - first]].map(|w| share * w);
                    let sums = &mut sums[(outputs[j] * d + outputs[i]) * terms..][..terms];
                    for (sum, k) in sums.iter_mut().zip(kernels) {
                        *sum = [sum[0] + weights[0] * k, sum[1] + weights[1] * k];
                    }
                    if i == j {
                        sums[terms - 1] =
                            [0, 1].map(|half: usize| sums[terms - 1][half] + weights[half]);
                    }
                });
            }
        }
        let [seen, expected] = [0, 1].map(|half: usize| {
            let entry = |term: usize, pair: usize| sums[pair * terms + term][half];
            let matrix = |term| {
                (0..d * d).map(|at| entry(term, at) + entry(term, at % d * d + at / d)).collect()
            };
            (0..terms).map(matrix).collect()
        });
        Halves { seen, expected }
    }

    /// Columns of the trailing block of K⁻¹, which depends on the trailing block of L alone.
    fn panel_of_inverse(&self, first: usize) -> Mat<f64> {
        let rest = self.alpha.len() - first;
        let trailing = self.factor.submatrix(first, first, rest, rest);
        let mut inverse = Mat::<f64>::identity(rest, PANEL.min(rest));
        trailing.solve_lower_triangular_in_place(inverse.as_mut());
        trailing.transpose().solve_upper_triangular_in_place(inverse.as_mut());
        inverse
    }

    /// What the lower triangle's columns from `first` on, a panel of them, add to the gradient.
    fn gradient_of_panel(&self, first: usize, slopes: &[Slopes<'_>]) -> Gradient {
        let (lmc, d, inverse) = (&self.lmc, self.lmc.outputs(), self.panel_of_inverse(first));
        let panel = first..first + inverse.ncols();
        let weight = |i: usize, j: usize| {
            let full = self.alpha[i] * self.alpha[j] - inverse[(i - first, j - first)];
            if i == j { 0.5 * full } else { full }
        };

        let zero = |term: &Term| TermGradient {
            by_kernel: vec![0.0; term.kernel().parameters().len()],
            by_b: vec![0.0; d * d],
        };
        let mut terms = Vec::from_iter(lmc.terms().iter().map(zero));
        for j in panel.clone() {
            let weights = Vec::from_iter((j..self.alpha.len()).map(|i| weight(i, j)));
            let row = self.points.outputs[j] * d;
            for ((sums, b), slopes) in terms.iter_mut().zip(&self.matrices).zip(slopes) {
                slopes.pull_back(
                    j,
                    &weights,
                    &b[row..],
                    &mut sums.by_kernel,
                    &mut sums.by_b[row..],
                );
            }
        }
        for TermGradient { by_b, .. } in &mut terms {
            *by_b = (0..d * d).map(|at| by_b[at].midpoint(by_b[at % d * d + at / d])).collect();
        }
        let mut by_noise = vec![0.0; d];
        panel.for_each(|j| by_noise[self.points.outputs[j]] += weight(j, j));
        Gradient { terms, by_noise }
    }

    /// The average information ½VᵀK⁻¹V, where column j of V is (∂K/∂θⱼ)α: a positive semidefinite
    /// estimate of minus the log-likelihood's Hessian, row after row. It costs n² a parameter.
    pub fn information(&self) -> Vec<f64> {
        let (n, width) = (self.alpha.len(), self.lmc.parameter_count());
        let slopes = Slopes::of_terms(&self.lmc, &self.points);
        let rows: Vec<_> = (0..n)
            .into_par_iter()
            .with_min_len(32)
            .map(|row| self.row_of_v(row, &slopes))
            .collect();
        let mut v = Mat::from_fn(n, width, |i, j| rows[i][j]);
        self.factor.solve_lower_triangular_in_place(v.as_mut());
        let gram = v.transpose() * &v;
        (0..width * width).map(|at| 0.5 * gram[(at / width, at % width)]).collect()
    }

    /// The derivatives of Σⱼ Kᵢⱼαⱼ for one row i, with α held still.
    fn row_of_v(&self, i: usize, slopes: &[Slopes<'_>]) -> Vec<f64> {
        let (lmc, d, mut row) = (&self.lmc, self.lmc.outputs(), Vec::new());
        let output = self.points.outputs[i];
        for ((term, b), slopes) in lmc.terms().iter().zip(&self.matrices).zip(slopes) {
            // By the kernel's parameters, and by each entry in this output's row of B.
            let (mut by_kernel, mut by_b) =
                (vec![0.0; term.kernel().parameters().len()], vec![0.0; d]);
            slopes.pull_back(i, &self.alpha, &b[output * d..], &mut by_kernel, &mut by_b);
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
