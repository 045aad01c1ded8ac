//! The score, ½ Σᵢⱼ (ααᵀ − A⁻¹)ᵢⱼ·∂Aᵢⱼ, from one pass back (after Koopman and Shephard, 1992).
//!
//! With U = S⁻¹X = \[α, G\], the weights ααᵀ − A⁻¹ are UUᵀ − S⁻¹. Below the diagonal, S has the
//! entries hᵢᵀ·F(tᵢ − tⱼ)·kⱼ, and the smoother's r and w have summed the weights with all but kⱼ. So:
//!
//! - a row's noise has the derivative ½(|u|² − D), and its k has ru − w + ½(|u|² − D)·h;
//! - k is linear in B, which gives the derivative by B;
//! - a lengthscale acts through F, in each gap;
//! - the harmonics act through Λ, and their period through Φ too.

use llgp_kernels::{Gradient, TermGradient};
use llgp_linalg::small::{Panel, Tiles};
use llgp_linalg::vector::add_scaled;
use pulp::Simd;

use crate::error::{Error, Watch};
use crate::filter::FilterState;
use crate::filtered::Filtered;
use crate::information::information;
use crate::model::StateSpace;
use crate::smoother::{SmoothedRow, SmootherState, Visitor};
use crate::states::Transition;

/// The derivatives, as far as one segment adds to them.
struct Sums<'a> {
    of: &'a Filtered,
    /// By each output's k.
    by_k: Panel,
    by_noise: Vec<f64>,
    /// By the logarithm of the rate of each term that has states.
    by_rate: Vec<f64>,
    /// By the period of each term that has harmonics, through Φ alone.
    by_period: Vec<f64>,
    /// α, from the last row back.
    alpha: Vec<f64>,
    /// A time, and the derivative there of each term's features by its period.
    slopes: (f64, Vec<Vec<f64>>),
    /// Room for one row of ∂Φ·[−β̂, R], and for m − Cr.
    work: Vec<f64>,
    means: Panel,
}

impl Filtered {
    /// The derivatives of the log-likelihood, and the *average information*: a positive semidefinite
    /// estimate of minus its Hessian by the model's [parameters](llgp_kernels::Lmc::parameters), row
    /// after row. Together they cost about three more passes.
    pub fn derivatives(&self, watch: Watch<'_>) -> Result<(Gradient, Vec<f64>), Error> {
        let mut total = Sums::new(self);
        for (_, sums) in self.visit_all(|| Sums::new(self), watch)? {
            add_scaled(total.by_k.all_mut(), 1.0, sums.by_k.all());
            add_scaled(&mut total.by_noise, 1.0, &sums.by_noise);
            add_scaled(&mut total.by_rate, 1.0, &sums.by_rate);
            add_scaled(&mut total.by_period, 1.0, &sums.by_period);
            total.alpha.extend(sums.alpha.iter().rev());
        }
        let information = information(self, &total.alpha, watch)?;
        Ok((total.into_gradient(), information))
    }
}

impl<'a> Sums<'a> {
    fn new(of: &'a Filtered) -> Self {
        let StateSpace { lmc, states, harmonics, .. } = &*of.model;
        Self {
            of,
            by_k: Panel::zeros(lmc.outputs(), states.count),
            by_noise: vec![0.0; lmc.outputs()],
            by_rate: vec![0.0; states.terms.len()],
            by_period: vec![0.0; harmonics.terms.len()],
            alpha: Vec::new(),
            slopes: (f64::NAN, harmonics.buffers()),
            work: vec![0.0; of.regression.stride()],
            means: Panel::zeros(0, 0),
        }
    }

    fn into_gradient(self) -> Gradient {
        let StateSpace { lmc, states, harmonics, .. } = &*self.of.model;
        let d = lmc.outputs();
        let zeros = |term: &llgp_kernels::Term| TermGradient {
            by_kernel: vec![0.0; term.kernel().parameters().len()],
            by_b: vec![0.0; d * d],
        };
        let mut terms: Vec<_> = lmc.terms().iter().map(zeros).collect();
        for (states, by_rate) in states.terms.iter().zip(self.by_rate) {
            let TermGradient { by_kernel, by_b } = &mut terms[states.term];
            by_kernel.fill(-by_rate / lmc.terms()[states.term].kernel().lengthscale(0));
            for (i, (j, first)) in
                states.outputs.clone().flat_map(|i| states.firsts().map(move |j| (i, j)))
            {
                let by_k = self.by_k.row(i)[first..].iter();
                let half: f64 =
                    by_k.zip(&states.weights).map(|(by, weight)| 0.5 * by * weight).sum();
                by_b[i * d + j] += half;
                by_b[j * d + i] += half;
            }
        }
        for (series, by_period) in harmonics.terms.iter().zip(self.by_period) {
            let TermGradient { by_kernel, by_b } = &mut terms[series.term];
            by_kernel.last_mut().into_iter().for_each(|sum| *sum = by_period);
            for (i, j, columns) in series.pairs() {
                let b = lmc.terms()[series.term].covariance(i, j);
                for (feature, by_prior) in columns.map(|entry| self.of.by_prior[entry]).enumerate()
                {
                    by_b[i * d + j] += by_prior * series.variances[feature];
                    for (sum, slopes) in by_kernel.iter_mut().zip(&series.by_kernel) {
                        *sum += b * by_prior * slopes[feature];
                    }
                }
            }
        }
        Gradient { terms, by_noise: self.by_noise }
    }
}

impl Visitor for Sums<'_> {
    #[inline(always)]
    fn row(&mut self, simd: impl Simd, smoothed: &SmoothedRow<'_>) {
        let StateSpace { states, harmonics, .. } = &*self.of.model;
        let &SmoothedRow { row, batch, errors: u, precision, cross_precision, later, .. } =
            smoothed;
        let by_noise = 0.5 * (simd.dot(u, u) - precision);
        self.by_noise[row.output] += by_noise;
        self.alpha.push(u[0]);

        let by_k = self.by_k.row_mut(row.output);
        simd.add_scaled(by_k, -1.0, cross_precision);
        for (state, by) in by_k[..states.count].iter_mut().enumerate() {
            let r = &later.r.all()[state * u.len()..];
            *by += if harmonics.count == 0 { r[0] * u[0] } else { simd.dot(r, u) };
        }
        states.measured[row.output].iter().for_each(|&state| by_k[state] += by_noise);

        if std::mem::replace(&mut self.slopes.0, batch.time) != batch.time {
            for (series, features) in harmonics.terms.iter().zip(&mut self.slopes.1) {
                series.write(batch.time, features);
                series.differentiate(batch.time, features);
            }
        }
        for (term, columns) in harmonics.of_output(row.output) {
            let regression = self.of.regression.from(columns.start);
            simd.scale(&mut self.work, 0.0);
            simd.add_combination(&mut self.work, 1.0, &self.slopes.1[term], regression);
            self.by_period[term] -= simd.dot(&self.work, u);
        }
    }

    /// The derivative of F by the rate's logarithm is FZ, where Z = ρ(J − I) and J shifts an output's
    /// states up by one. Over all pairs of rows on either side of the gap, that adds
    /// tr rᵀZ(m − Cr) + tr NZC, where m − Cr = Σ F(t − tⱼ)·kⱼuⱼ over the earlier rows j.
    #[inline(always)]
    fn crossed(
        &mut self,
        simd: impl Simd,
        by: &Transition,
        earlier: &FilterState,
        later: &SmootherState,
    ) {
        let FilterState { explained, means } = earlier;
        self.means.clone_from(means);
        let c = (explained.all(), explained.stride());
        simd.add_product(&mut self.means, -1.0, c, later.r.all());
        for (term, by_rate) in self.of.model.states.terms.iter().zip(&mut self.by_rate) {
            let (Some(rho), order) = (term.scaled_gap(by.gap), term.weights.len()) else {
                continue;
            };
            for (left, right) in [(&later.r, &self.means), (&later.n, explained)] {
                let (len, right) = (left.stride(), right.from(term.states.start));
                let left = &left.from(term.states.start)[..term.states.len() * len];
                // −I pairs each row of `left` with the same of `right`, and J with the next.
                let mut sum = -simd.dot(left, right);
                for first in
                    (0..if order > 1 { term.outputs.len() } else { 0 }).map(|at| at * order * len)
                {
                    sum += simd.dot(&left[first..][..(order - 1) * len], &right[first + len..]);
                }
                *by_rate += rho * sum;
            }
        }
    }
}
