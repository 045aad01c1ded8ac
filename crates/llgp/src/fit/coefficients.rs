//! The coefficients of a [drift](crate::data::Drift), by generalised least squares with any solver.
//!
//! With r what the present β leaves of the values, and Λ the precision of its prior, β moves by
//! δ = M⁻¹(HᵀA⁻¹r − Λβ), where M = HᵀA⁻¹H + Λ. Then M⁻¹ is its covariance. That takes a solve for each
//! coefficient. They are of orthonormal columns HT, so that regressors which are nearly collinear do not
//! magnify a solver's error.
//!
//! A trend alone, across a large bank, is estimated from a sample of the rows. The slow terms decide its
//! error, so that loses little; and the error of any linear estimate is independent of kriging's.

use faer::Side;
use faer::prelude::*;
use llgp_kernels::Lmc;
use llgp_linalg::small::NotPositiveDefinite;

use crate::data::{Encoding, Standardised};
use crate::plan::{Layout, Solvers};
use crate::random::Stream;
use crate::solver::Goal;
use crate::{Dataset, Result, Runtime};

/// The numbers in a block of columns that are solved for together.
const BLOCK: usize = 1 << 23;
/// A sample of about so many rows is taken if there are more rows than this, and few coefficients.
const SAMPLE: f64 = 1000.0;
const LARGE: usize = 50_000;
const FEW: usize = 9;

/// As many columns of this length as make a block, in whole eights.
pub(crate) fn columns_at_once(len: usize) -> usize {
    (BLOCK / len.max(1) / 8).max(1) * 8
}

/// Moves the encoding's coefficients to their estimate, and the data with them. Returns the gain in log-likelihood.
pub(crate) fn estimate(
    (given, encoding): (&Dataset, &mut Encoding),
    data: &mut Standardised,
    (lmc, layout): (&Lmc, &Layout),
    seed: u64,
    runtime: &Runtime,
) -> Result<f64> {
    let Encoding { channels, drift: Some(drift), .. } = encoding else { return Ok(0.0) };
    let (count, is_slow) =
        (drift.len(), given.covariates().is_empty() && matches!(layout, Layout::Spectral(_)));
    let share = match is_slow && count <= FEW && data.values.len() > LARGE {
        true => SAMPLE / data.values.len() as f64,
        false => 1.0,
    };
    let lots = std::iter::repeat_with(Stream::Thinning.uniforms(seed)).take(data.values.len());
    let is_used = Vec::from_iter(lots.map(|lot| lot < share));
    let sample = (share < 1.0).then(|| data.select(is_used.iter().copied()));
    let (used, layout) = sample.as_ref().map_or((&*data, layout), |of| (of, &Layout::Exact));
    let n = used.values.len();
    // In units of the channels' sds.
    let (mut bases, mut transform) = (Vec::new(), Mat::<f64>::zeros(count, count));
    let (mut normal, mut right) = (transform.clone(), Col::<f64>::zeros(count));
    for (at, (channel, design)) in channels.iter().zip(&drift.designs).enumerate() {
        let places = channel.places(given).into_iter().zip(&is_used[data.rows(at)]);
        let places = Vec::from_iter(places.filter(|of| *of.1).map(|of| of.0));
        let (h, first, size) = (drift.matrix(at, &places), drift.first(at), design.used.len());
        let prior = Scale(channel.scale.powi(2)) * drift.precisions(design);
        let mut gram = h.transpose() * &h;
        (0..size).for_each(|at| gram[(at, at)] += prior[at]);
        let mut own = Mat::<f64>::identity(size, size);
        gram.llt(Side::Lower)
            .or(Err(NotPositiveDefinite))?
            .L()
            .transpose()
            .solve_upper_triangular_in_place(own.as_mut());
        let pulled = own.transpose() * prior.as_diagonal();
        normal.submatrix_mut(first, first, size, size).copy_from(&pulled * &own);
        let beta = Col::from_fn(size, |at| -design.coefficients[at] / channel.scale);
        right.subrows_mut(first, size).copy_from(pulled * beta);
        transform.submatrix_mut(first, first, size, size).copy_from(Scale(channel.scale) * &own);
        bases.push(h * own);
    }
    let columns = Vec::from_iter(
        (0..bases.len())
            .flat_map(|channel| (0..bases[channel].ncols()).map(move |at| (channel, at))),
    );
    if columns.is_empty() {
        return Ok(0.0);
    }

    let mut solvers = Solvers::new(layout, &used.geometry, seed);
    let goal = if layout.is_budgeted() { Goal::Rough } else { Goal::Values };
    let (conditioned, mut done) = (solvers.condition(solvers.given(used, lmc, goal), runtime)?, 0);
    for some in columns.chunks(columns_at_once(n)) {
        let mut block = vec![0.0; n * some.len()];
        for (vector, &(channel, at)) in block.chunks_mut(n).zip(some) {
            vector[used.rows(channel)]
                .iter_mut()
                .zip(bases[channel].col(at).iter())
                .for_each(|(to, from)| *to = *from);
        }
        let solved = conditioned.solve(&block, runtime)?;
        let solved = MatRef::from_column_major_slice(&solved, n, some.len());
        for (channel, basis) in bases.iter().enumerate() {
            let mut part =
                normal.submatrix_mut(drift.first(channel), done, basis.ncols(), some.len());
            part += basis.transpose() * solved.subrows(used.rows(channel).start, basis.nrows());
        }
        let mut part = right.subrows_mut(done, some.len());
        part += solved.transpose() * ColRef::from_slice(&used.values);
        done += some.len();
    }

    let factor = (Scale(0.5) * (&normal + normal.transpose()))
        .llt(Side::Lower)
        .or(Err(NotPositiveDefinite))?;
    let (step, mut root) = (factor.solve(&right), Mat::<f64>::identity(count, count));
    factor.L().transpose().solve_upper_triangular_in_place(root.as_mut());
    drift.root = (&transform * root).col_iter().flat_map(|column| column.iter().copied()).collect();
    let coefficients = drift.designs.iter_mut().flat_map(|design| &mut design.coefficients);
    coefficients.zip((&transform * &step).iter()).for_each(|(beta, by)| *beta += by);

    // Exact rows get the values that a loaded model gives them, to the bit. Sites stay where they were.
    let fresh = encoding.apply(given);
    let mut values = fresh.values.to_vec();
    for row in encoding.inexact(given).into_iter().map(|inexact| inexact.row) {
        values[row] = data.values[row] + data.offset(row) - fresh.offset(row);
    }
    *data =
        Standardised { offsets: fresh.offsets, ..data.with_values(values, data.known.to_vec()) };
    Ok(0.5 * (right.transpose() * step))
}
