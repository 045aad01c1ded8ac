//! From learned matrices to a model, whose noise is each output's own part of a `white` term.

use faer::linalg::solvers::DenseSolveCore;
use faer::prelude::*;
use llgp_kernels::{Family, Kernel, Lmc, Term};

use crate::Error;
use crate::dense::jittered_cholesky;

/// The least noise, as a share of an output's variance.
const FLOOR: f64 = 1e-8;

pub(super) fn split(kernels: &[Kernel], matrices: &[Mat<f64>]) -> Result<Lmc, Error> {
    let outputs = matrices[0].nrows();
    let mut noise: Vec<f64> =
        (0..outputs).map(|d| FLOOR * matrices.iter().map(|b| b[(d, d)]).sum::<f64>()).collect();
    let mut terms = Vec::new();
    for (kernel, b) in kernels.iter().zip(matrices) {
        let mut b = b.clone();
        if kernel.family() == Some(Family::White) {
            // A lone output has nothing to share.
            if outputs == 1 && kernels.len() > 1 {
                noise[0] += b[(0, 0)];
                continue;
            }
            take_own_parts(&mut b, &mut noise)?;
        }
        let factor = jittered_cholesky(b)?;
        let loadings: Vec<f64> =
            factor.L().col_iter().flat_map(|column| column.iter().copied()).collect();
        terms.push(Term::new(kernel.clone(), outputs).with_loadings(&loadings)?);
    }
    Ok(Lmc::new(terms, noise)?)
}

/// Moves as much of B's diagonal to the noise as leaves B positive definite.
///
/// One output can give up its variance given the others, 1/B⁻¹ᵢᵢ. What one takes the others cannot,
/// so they take turns at a small share of that, with B⁻¹ kept up by Sherman and Morrison's formula.
fn take_own_parts(b: &mut Mat<f64>, noise: &mut [f64]) -> Result<(), Error> {
    const SHARE: f64 = 0.25;
    const SWEEPS: usize = 16;
    /// An output stops when it has this little left to give, beside what it has given.
    const SPENT: f64 = 0.01;
    let mut inverse = jittered_cholesky(b.clone())?.inverse();
    for d in (0..SWEEPS).flat_map(|_| 0..noise.len()).collect::<Vec<_>>() {
        let taken = SHARE / inverse[(d, d)];
        if taken < SHARE * SPENT * noise[d] {
            continue;
        }
        (b[(d, d)], noise[d]) = (b[(d, d)] - taken, noise[d] + taken);
        let column = inverse.col_as_slice(d).to_vec();
        for (j, weight) in column.iter().enumerate() {
            let weight = weight * taken / (1.0 - SHARE);
            let entries = inverse.col_as_slice_mut(j).iter_mut().zip(&column);
            entries.for_each(|(entry, x)| *entry += weight * x);
        }
    }
    Ok(())
}
