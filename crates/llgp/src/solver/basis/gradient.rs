//! The derivatives ½ Σ (ααᵀ − A⁻¹) ∘ ∂A and the average information, among the coefficients.
//!
//! A term adds B\[d, e\]·Φ_dΦ_eᵀ to A, and a parameter of its kernel changes that by ΦΞΦᵀ. So all that
//! is needed of the weights is Φ_dᵀ(ααᵀ − A⁻¹)Φ_e, which is the product of two outputs'
//! [projections](Output::projections), less H if d = e. Its trace gives the derivative by B\[d, e\],
//! and its sum against Ξ and B that by the kernel's parameter.

use faer::prelude::*;
use llgp_kernels::{Gradient, Slopes, TermGradient, TermProducts};
use llgp_linalg::Entries;
use llgp_linalg::small::{lower_product, mirror, symmetric_product};
use llgp_linalg::vector::dot;

use super::factored::{Factored, Output, add};
use crate::parallel::in_parallel;
use crate::solver::Derivatives;

impl Factored {
    pub fn derivatives(&self) -> Derivatives {
        let (lmc, d) = (&self.basis.lmc, self.outputs.len());
        let bases = self.basis.terms.iter().zip(lmc.terms());
        let xis: Vec<_> =
            in_parallel(bases, |(functions, term)| functions.derivatives(term)).collect();
        let of_terms =
            || in_parallel(xis.iter().enumerate(), |(term, xi)| self.by_term(term, xi)).collect();
        let (terms, information): (Vec<_>, _) = rayon::join(of_terms, || self.information(&xis));

        // The diagonal entries of (ααᵀ − A⁻¹)·A that one output has add up to αᵀy − n. The noise has the rest.
        let by_noise = |(i, output): (usize, &Output)| {
            let of_term = |(term, by): (&llgp_kernels::Term, &TermGradient)| {
                (0..d).map(|j| term.covariance(i, j) * by.by_b[i * d + j]).sum::<f64>()
            };
            let whole = output.projections[(output.projections.nrows() - 1, output.width())]
                - output.count as f64;
            (0.5 * whole - lmc.terms().iter().zip(&terms).map(of_term).sum::<f64>())
                / lmc.noise()[i]
        };
        let by_noise = self.outputs.iter().enumerate().map(by_noise).collect();
        Derivatives::direct(lmc, Gradient { terms, by_noise }, Some(information))
    }

    fn by_term(&self, at: usize, derivatives: &[Mat<f64>]) -> TermGradient {
        let (term, d, len) =
            (&self.basis.lmc.terms()[at], self.outputs.len(), self.basis.terms[at].len());
        let columns = |i: usize| self.outputs[i].columns[at].clone();
        let projections = |i: usize| self.outputs[i].projections.get(.., columns(i));
        let gram = |i: usize| self.outputs[i].gram.get(columns(i), columns(i));

        let lower = (0..d).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let pairs: Vec<_> = lower.filter(|&(i, j)| term.couples(i, j)).collect();
        let of_pair = |&(i, j): &(usize, usize)| {
            let column = |i: usize, column| self.outputs[i].projections.col_as_slice(column);
            let outer: f64 =
                columns(i).zip(columns(j)).map(|(a, b)| dot(column(i, a), column(j, b))).sum();
            0.5 * (outer - if i == j { gram(i).diagonal().column_vector().sum() } else { 0.0 })
        };
        let mut by_b = vec![0.0; d * d];
        for (&(i, j), by) in
            pairs.iter().zip(in_parallel(pairs.iter(), of_pair).collect::<Vec<_>>())
        {
            (by_b[i * d + j], by_b[j * d + i]) = (by, by);
        }

        // The same sums before their traces are taken, weighed by B.
        let mixed = |a: &[f64]| {
            let mut mixed = Mat::zeros(self.shared.len() + 1, len);
            (0..d).for_each(|i| add(mixed.as_mut(), a[i], projections(i)));
            mixed
        };
        let mixed: Vec<_> = in_parallel(term.loadings(), mixed).collect();
        let of_own = term.own().iter().map(|&(i, variance)| (variance, projections(i)));
        let parts: Vec<_> = mixed.iter().map(|rows| (1.0, rows.as_ref())).chain(of_own).collect();
        let squares = |parts: &[(f64, MatRef<'_, f64>)]| {
            let mut sum = Mat::zeros(len, len);
            parts.iter().for_each(|&(scale, rows)| {
                lower_product(sum.as_mut(), scale, rows.transpose(), rows)
            });
            sum
        };
        let mut sums = Mat::zeros(len, len);
        for squares in
            in_parallel(parts.chunks(parts.len().div_ceil(8).max(1)), squares).collect::<Vec<_>>()
        {
            add(sums.as_mut(), 1.0, squares.as_ref());
        }
        (0..d)
            .filter(|&i| term.couples(i, i))
            .for_each(|i| add(sums.as_mut(), -term.covariance(i, i), gram(i)));
        mirror(sums.as_mut());
        let along = |slope: &Mat<f64>| {
            (0..len).map(|j| 0.5 * dot(slope.col_as_slice(j), sums.col_as_slice(j))).sum()
        };
        TermGradient { by_kernel: derivatives.iter().map(along).collect(), by_b }
    }

    /// Each (∂A/∂θ)α is a combination of each output's \[Φ y\], so those columns stand in for rows.
    fn information(&self, derivatives: &[Vec<Mat<f64>>]) -> Vec<f64> {
        let lmc = &self.basis.lmc;
        let (mut owners, mut firsts, mut alpha) = (Vec::new(), Vec::new(), Vec::new());
        let means: Vec<_> = (0..self.outputs.len()).map(|output| self.mean(output)).collect();
        for (output, (mean, noise)) in means.iter().zip(lmc.noise()).enumerate() {
            firsts.push(alpha.len());
            alpha.extend(mean.iter().map(|c| -c / noise).chain([noise.recip()]));
            owners.resize(alpha.len(), output);
        }
        let products = |(at, derivatives): (usize, &Vec<Mat<f64>>)| {
            let term = &lmc.terms()[at];
            let over_rows = |of_output: &dyn Fn(usize) -> Col<f64>| {
                let mut rows = vec![0.0; alpha.len()];
                for i in term.involved().filter(|&i| term.couples(i, i)) {
                    let own = &mut rows[firsts[i]..][self.outputs[i].columns[at].clone()];
                    ColMut::from_slice_mut(own).copy_from(of_output(i));
                }
                rows
            };
            let through = |slope: &Mat<f64>| {
                over_rows(&|i| slope * means[i].get(self.outputs[i].columns[at].clone()))
            };
            let from = |j: usize| {
                if term.couples(j, j) {
                    over_rows(&|_| self.outputs[j].weights(at).to_owned())
                } else {
                    Vec::new()
                }
            };
            TermProducts {
                by_kernel: derivatives.iter().map(through).collect(),
                from_output: (0..lmc.outputs()).map(from).collect(),
            }
        };
        let products = derivatives.iter().enumerate().map(products).collect();
        let slopes = Slopes::new(lmc, &owners, &alpha, products);

        let (count, shared) = (slopes.width(), self.shared.len());
        let zeros = || (Mat::zeros(count, count), Mat::zeros(shared, count));
        let of_some = |some: &[(&Output, usize)]| {
            let (mut given_z, mut through_z) = zeros();
            for &(output, first) in some {
                let rows = Vec::from_iter(first..=first + output.width());
                let mut v = vec![0.0; rows.len() * count];
                slopes.submatrix(&rows, &Vec::from_iter(0..count), &mut v);
                // The noises and the own variances of the other outputs leave this one as it is.
                let columns = v.chunks(rows.len()).enumerate();
                let (moved, v): (Vec<usize>, Vec<&[f64]>) =
                    columns.filter(|(_, column)| column.iter().any(|&entry| entry != 0.0)).unzip();
                let (v, mut own) = (v.concat(), Mat::zeros(moved.len(), moved.len()));
                let v = MatRef::from_column_major_slice(&v, rows.len(), moved.len());
                lower_product(own.as_mut(), 1.0, v.transpose(), (&output.gram * v).as_ref());
                let through = output.projections.subrows(0, shared) * v;
                for (at, &j) in moved.iter().enumerate() {
                    let (sums, own) = (given_z.col_as_slice_mut(j), own.col_as_slice(at));
                    moved.iter().zip(own).skip(at).for_each(|(&i, entry)| sums[i] += entry);
                    add(through_z.get_mut(.., j..j + 1), 1.0, through.get(.., at..at + 1));
                }
            }
            (given_z, through_z)
        };
        let (outputs, (mut information, mut u_v)) =
            (Vec::from_iter(self.outputs.iter().zip(firsts)), zeros());
        for (given_z, through_z) in in_parallel(outputs.chunks(outputs.len().div_ceil(8)), of_some)
        {
            information += given_z;
            u_v += through_z;
        }
        mirror(information.as_mut());
        symmetric_product(information.as_mut(), -1.0, u_v.transpose(), u_v.as_ref());
        information.col_iter().flat_map(|column| column.iter().map(|entry| 0.5 * entry)).collect()
    }
}
