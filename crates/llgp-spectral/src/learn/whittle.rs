//! Whittle's likelihood of any model on the bands, with its gradient and its information.
//!
//! With Q = S⁻¹, the derivative of −½·[n·log|S| + tr(QP)] by S is ½·(QPQ − nQ), and Fisher's
//! information between two parameters is ½·n·tr(Q·∂S·Q·∂S′).

use std::fmt;

use faer::linalg::solvers::DenseSolveCore;
use faer::prelude::*;
use llgp_kernels::{Gradient, Kernel, Lmc, TermGradient};
use rayon::prelude::*;

use super::bands::Bands;
use crate::Error;
use crate::dense::{inner, jittered_cholesky, log_determinant};
use crate::embedding::{Mode, on_torus, slopes, spectrum};
use crate::process::{Process, check_axes};

/// A table's cross-periodogram, summed over bands of frequencies.
pub struct Periodogram {
    bands: Bands,
    matrices: Vec<Mat<f64>>,
}

/// How well a model suits a [`Periodogram`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// Whittle's log-likelihood, but for a constant.
    pub log_likelihood: f64,
    /// Its derivatives.
    pub gradient: Gradient,
    /// Fisher's information on the model's [parameters](Lmc::parameters), row after row.
    pub information: Vec<f64>,
}

/// How one parameter changes the density: by a matrix, times a spectrum.
#[derive(Clone, Copy)]
struct Slope {
    /// The place of that spectrum.
    spectrum: usize,
    shape: Shape,
}

#[derive(Clone, Copy)]
enum Shape {
    /// That term's B.
    Whole(usize),
    /// weight·(uvᵀ + vuᵀ), for two columns of the identity and the loadings side by side.
    Outer { u: usize, v: usize, weight: f64 },
}

impl Periodogram {
    pub(super) fn new(matrices: Vec<Mat<f64>>, bands: Bands) -> Self {
        Self { bands, matrices }
    }

    /// The cost is that of a transform for each of the kernels' parameters, and then of the bands
    /// times the square of all the parameters. It does not grow with the outputs times the nodes.
    pub fn fit(&self, lmc: &Lmc) -> Result<Fit, Error> {
        let (process, outputs) =
            (Process::new(lmc, &Vec::from_iter(0..lmc.outputs())), lmc.outputs());
        check_axes(&process.kernels, &self.bands.torus.lattice)?;
        if outputs != self.matrices[0].nrows() {
            return Err(Error::Invalid("the model is not of the periodogram's outputs"));
        }
        // The spectrum of each term, then that of the noise, and then the kernels' derivatives.
        let of_kernels = process.kernels.par_iter().map(|kernel| self.spectra(kernel));
        let (mut spectra, derivatives): (Vec<_>, Vec<_>) = of_kernels.collect::<Result<_, _>>()?;
        spectra.push(vec![1.0; self.matrices.len()]);
        spectra.extend(derivatives.into_iter().flatten());
        let (columns, slopes) = lay_out(lmc);

        let of_band = |band: usize| {
            let at: Vec<f64> = spectra.iter().map(|spectrum| spectrum[band]).collect();
            let (factor, count) =
                (jittered_cholesky(process.density(&at))?, self.bands.counts[band]);
            let precision = factor.inverse();
            let deviance =
                count * log_determinant(&factor) + inner(&precision, &self.matrices[band]);
            let by_density = Scale(0.5)
                * (&precision * &self.matrices[band] * &precision - Scale(count) * &precision);
            Ok(((deviance, by_density), Traces::new(&process, &precision, &columns)))
        };
        let bands = (0..self.matrices.len()).into_par_iter().map(of_band);
        let ((deviances, by_density), traces): ((Vec<f64>, Vec<_>), Vec<_>) =
            bands.collect::<Result<_, Error>>()?;

        let mut sums = spectra.iter().map(|spectrum| {
            by_density
                .iter()
                .zip(spectrum)
                .fold(Mat::<f64>::zeros(outputs, outputs), |sum, (by, &s)| sum + Scale(s) * by)
        });
        let by_b: Vec<_> = sums.by_ref().take(lmc.terms().len()).collect();
        let by_noise =
            sums.next().iter().flat_map(|sum| (0..outputs).map(|d| sum[(d, d)])).collect();
        let of_term = |(term, by_b): (usize, &Mat<f64>)| TermGradient {
            by_kernel: sums
                .by_ref()
                .take(process.kernels[term].parameters().len())
                .map(|sum| inner(&sum, &process.matrices[term]))
                .collect(),
            by_b: by_b.col_iter().flat_map(|column| column.iter().copied()).collect(),
        };
        let gradient = Gradient { terms: by_b.iter().enumerate().map(of_term).collect(), by_noise };

        let mut information = vec![0.0; slopes.len() * slopes.len()];
        information.par_chunks_mut(slopes.len()).zip(&slopes).for_each(|(row, one)| {
            for (band, traces) in traces.iter().enumerate() {
                let weight = 0.5 * self.bands.counts[band] * spectra[one.spectrum][band];
                for (entry, other) in row.iter_mut().zip(&slopes) {
                    *entry += weight
                        * spectra[other.spectrum][band]
                        * traces.between(one.shape, other.shape);
                }
            }
        });
        Ok(Fit { log_likelihood: -0.5 * deviances.iter().sum::<f64>(), gradient, information })
    }

    /// The number of frequencies in each band, and their summed periodogram. The first has zero alone.
    #[doc(hidden)]
    pub fn bands(&self) -> impl Iterator<Item = (f64, &Mat<f64>)> {
        self.bands.counts.iter().copied().zip(&self.matrices)
    }

    /// A kernel's spectrum on the bands, and its derivative by each parameter.
    #[doc(hidden)]
    pub fn spectra(&self, kernel: &Kernel) -> Result<(Vec<f64>, Vec<Vec<f64>>), Error> {
        let torus = &self.bands.torus;
        let mode = Mode::Wrapped.for_kernel(kernel, torus);
        let by_site = on_torus(kernel, torus, mode, [0.0; 3])?;
        let pooled = self.bands.pool(&spectrum(torus, &by_site)).into_iter().map(|s| s.max(0.0));
        Ok((
            pooled.collect(),
            slopes(kernel, torus, mode)?.iter().map(|slope| self.bands.pool(slope)).collect(),
        ))
    }
}

/// The identity and all the loadings side by side, and each parameter's slope.
fn lay_out(lmc: &Lmc) -> (Mat<f64>, Vec<Slope>) {
    let (outputs, terms) = (lmc.outputs(), lmc.terms().len());
    let (mut loadings, mut slopes, mut derivatives) = (Vec::new(), Vec::new(), terms + 1..);
    let on_diagonal =
        |spectrum, d| Slope { spectrum, shape: Shape::Outer { u: d, v: d, weight: 0.5 } };
    for (at, term) in lmc.terms().iter().enumerate() {
        let of_kernel = derivatives.by_ref().take(term.kernel().parameters().len());
        slopes.extend(of_kernel.map(|spectrum| Slope { spectrum, shape: Shape::Whole(at) }));
        for column in term.loadings() {
            let v = outputs + loadings.len();
            slopes.extend(
                (0..outputs)
                    .map(|u| Slope { spectrum: at, shape: Shape::Outer { u, v, weight: 1.0 } }),
            );
            loadings.push(column);
        }
        slopes.extend(term.own().iter().map(|&(d, _)| on_diagonal(at, d)));
    }
    slopes.extend((0..outputs).map(|d| on_diagonal(terms, d)));
    let entry =
        |i: usize, j: usize| j.checked_sub(outputs).map_or(f64::from(i == j), |k| loadings[k][i]);
    (Mat::from_fn(outputs, outputs + loadings.len(), entry), slopes)
}

/// What gives tr(Q·X·Q·Y) in one band for any two shapes, with V for the columns.
struct Traces {
    /// VᵀQV.
    gram: Mat<f64>,
    /// VᵀQBQV for each term.
    sandwiches: Vec<Mat<f64>>,
    /// tr(QBQB′).
    wholes: Mat<f64>,
}

impl Traces {
    fn new(process: &Process, precision: &Mat<f64>, columns: &Mat<f64>) -> Self {
        let (half, terms, outputs) =
            (precision * columns, process.matrices.len(), process.outputs());
        let sandwiches: Vec<_> =
            process.matrices.iter().map(|b| half.transpose() * b * &half).collect();
        let corners: Vec<_> =
            sandwiches.iter().map(|of| of.submatrix(0, 0, outputs, outputs).to_owned()).collect();
        let wholes = Mat::from_fn(terms, terms, |i, j| inner(&corners[i], &process.matrices[j]));
        Self { gram: columns.transpose() * half, sandwiches, wholes }
    }

    #[inline]
    fn between(&self, one: Shape, other: Shape) -> f64 {
        match (one, other) {
            (Shape::Whole(i), Shape::Whole(j)) => self.wholes[(i, j)],
            (Shape::Whole(term), Shape::Outer { u, v, weight })
            | (Shape::Outer { u, v, weight }, Shape::Whole(term)) => {
                2.0 * weight * self.sandwiches[term][(u, v)]
            }
            (Shape::Outer { u, v, weight }, Shape::Outer { u: x, v: y, weight: other }) => {
                let gram = &self.gram;
                2.0 * weight * other * (gram[(x, u)] * gram[(y, v)] + gram[(y, u)] * gram[(x, v)])
            }
        }
    }
}

impl fmt::Debug for Periodogram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Periodogram").field("bands", &self.matrices.len()).finish_non_exhaustive()
    }
}
