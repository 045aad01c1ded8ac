//! The pass forwards, with the harmonics as regressors: the augmented Kalman filter (de Jong, 1991).
//!
//! The data are y = Φβ + (the states and the noise, of covariance S), with β ~ N(0, Λ). So their
//! covariance is A = S + ΦΛΦᵀ. Filtering the columns \[y, Φ\] gives all their products through S⁻¹,
//! and from those
//!
//! - β has the posterior covariance RRᵀ = (Λ⁻¹ + ΦᵀS⁻¹Φ)⁻¹ and the mean β̂ = RRᵀΦᵀS⁻¹y;
//! - log|A| = log|S| + log|I + ΛΦᵀS⁻¹Φ|, and yᵀA⁻¹y = yᵀS⁻¹y − |RᵀΦᵀS⁻¹y|².
//!
//! Later passes take the columns X = \[y − Φβ̂, ΦR\] instead. By Woodbury's identity, S⁻¹X is then
//! \[α, G\], where α = A⁻¹y and A⁻¹ = S⁻¹ − GGᵀ. Without harmonics, X is y and A is S.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use faer::prelude::*;
use llgp_kernels::Lmc;
use llgp_linalg::small::{Cholesky, Panel, add_combination};
use rayon::prelude::*;

use crate::error::{Error, Watch, require};
use crate::filter::{Columns, FilterState, Totals, filter};
use crate::model::StateSpace;
use crate::timeline::{Batch, Timeline};

/// The fewest batches in a segment. Each keeps a state, and a query costs a pass through one.
const SEGMENT: usize = 64;

/// A model and its data, after the pass forwards.
#[derive(Debug)]
pub struct Filtered {
    pub(crate) model: Arc<StateSpace>,
    /// y, in the caller's order. A solve has several of them, one after another.
    pub(crate) values: Vec<f64>,
    pub(crate) segments: Vec<Range<usize>>,
    /// The filter's state for X, at the start of each segment.
    pub(crate) checkpoints: Vec<FilterState>,
    /// \[−β̂, R\], with a row for each feature, so that X = \[y, 0\] + Φ·`regression`.
    pub(crate) regression: Panel,
    /// The derivative of the log-likelihood by Λ: ½Φᵀ(ααᵀ − A⁻¹)Φ.
    pub(crate) by_prior: Mat<f64>,
    log_likelihood: f64,
}

impl Filtered {
    /// Filters a value for each observation of the timeline. The variance of its noise is the
    /// model's for that output, plus its `known` one.
    pub fn new(
        timeline: &Arc<Timeline>,
        lmc: &Lmc,
        values: &[f64],
        known: &[f64],
        watch: Watch<'_>,
    ) -> Result<Self, Error> {
        llgp_linalg::Error::check("values", timeline.rows.len(), values.len())?;
        Self::of_block(Arc::new(StateSpace::new(timeline.clone(), lmc, known)?), values, watch)
    }

    /// −½(yᵀA⁻¹y + log|A| + n·log 2π), where A is the covariance of the n values y.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// The same for one or more vectors of values. The likelihood is that of the first.
    pub(crate) fn of_block(
        model: Arc<StateSpace>,
        values: &[f64],
        watch: Watch<'_>,
    ) -> Result<Self, Error> {
        require(values.iter().all(|value| value.is_finite()), "values must be finite")?;
        let (n, c) = (model.timeline.rows.len(), model.harmonics.count);
        let vectors = values.len() / n;
        let segments = model.timeline.segments(vectors + c, SEGMENT);
        let writer = || {
            let (model, mut write_features) = (&*model, features_from(&model, vectors));
            move |batch: &Batch, out: &mut [f64], stride: usize| {
                write_values(model, values, batch, out, stride);
                write_features(batch, out, stride);
            }
        };
        let (Totals { gram, log_determinant }, mut checkpoints) =
            filter(&model, &segments, vectors + c, writer, watch)?;

        // ΦᵀS⁻¹Φ and ΦᵀS⁻¹y. Λ may be singular, so R is Λ^½ over the factor of I + Λ^½ᵀΦᵀS⁻¹ΦΛ^½.
        let (of_features, with_values) =
            (gram.submatrix(vectors, vectors, c, c), gram.submatrix(vectors, 0, c, vectors));
        let mut root = model.harmonics.root(&model.lmc);
        let capacitance =
            Cholesky::new(Mat::<f64>::identity(c, c) + root.transpose() * of_features * &root)?;
        capacitance.lower().solve_lower_triangular_in_place(root.as_mut().transpose_mut());
        let whitened = root.transpose() * with_values;
        let mean = &root * &whitened;
        let log_determinant = log_determinant + capacitance.log_determinant();
        let squares = gram[(0, 0)] - whitened.col(0).squared_norm_l2();
        let log_likelihood = -0.5 * (squares + log_determinant + n as f64 * TAU.ln());

        // Φᵀα and ΦᵀG.
        let (phi_alpha, phi_g) =
            (with_values.col(0) - of_features * mean.col(0), of_features * &root);
        let by_prior =
            0.5 * (&phi_alpha * phi_alpha.transpose() + &phi_g * phi_g.transpose() - of_features);
        let mut regression = Panel::zeros(c, vectors + c);
        regression.transposed_mut(vectors).copy_from(-mean.transpose());
        regression.transposed_mut(vectors + c).subrows_mut(vectors, c).copy_from(root.transpose());

        // The filter is linear, so its means for X follow from those for [y, Φ].
        checkpoints.pop();
        checkpoints.insert(0, FilterState::prior(model.states.count, vectors + c));
        checkpoints.par_iter_mut().filter(|_| c > 0).for_each(|state| {
            for row in state.means.all_mut().chunks_exact_mut(regression.stride()) {
                let of_features = row[vectors..vectors + c].to_vec();
                row[vectors..].fill(0.0);
                add_combination(row, 1.0, &of_features, regression.all());
            }
        });
        let values = values.to_vec();
        Ok(Self { model, values, segments, checkpoints, regression, by_prior, log_likelihood })
    }

    /// The number of columns of X.
    pub(crate) fn width(&self) -> usize {
        self.values.len() / self.model.timeline.rows.len() + self.model.harmonics.count
    }

    /// Adds a multiple of Φ·`regression` at one time, for the features of one term and output.
    pub(crate) fn add_regression(
        &self,
        out: &mut [f64],
        scale: f64,
        features: &[f64],
        columns: Range<usize>,
    ) {
        add_combination(out, scale, features, self.regression.from(columns.start));
    }

    /// Writes X.
    pub(crate) fn columns(&self) -> impl Columns {
        let StateSpace { timeline, harmonics, .. } = &*self.model;
        let mut features = harmonics.buffers();
        move |batch: &Batch, out: &mut [f64], stride: usize| {
            write_values(&self.model, &self.values, batch, out, stride);
            harmonics.write(batch.time, &mut features);
            for (row, out) in
                timeline.rows[batch.rows.clone()].iter().zip(out.chunks_exact_mut(stride))
            {
                for (term, columns) in harmonics.of_output(row.output) {
                    self.add_regression(out, 1.0, &features[term], columns);
                }
            }
        }
    }
}

#[inline]
fn write_values(model: &StateSpace, values: &[f64], batch: &Batch, out: &mut [f64], stride: usize) {
    let rows = &model.timeline.rows;
    for (column, values) in values.chunks(rows.len()).enumerate() {
        for (at, row) in rows[batch.rows.clone()].iter().enumerate() {
            out[at * stride + column] = values[row.place];
        }
    }
}

/// Writes Φ, from this column on.
pub(crate) fn features_from(model: &StateSpace, first: usize) -> impl Columns {
    let StateSpace { timeline, harmonics, .. } = model;
    let mut features = harmonics.buffers();
    move |batch: &Batch, out: &mut [f64], stride: usize| {
        harmonics.write(batch.time, &mut features);
        for (row, out) in timeline.rows[batch.rows.clone()].iter().zip(out.chunks_exact_mut(stride))
        {
            for (term, columns) in harmonics.of_output(row.output) {
                out[first..][columns].copy_from_slice(&features[term]);
            }
        }
    }
}
