//! The bank of independent groups: fixed kernels at a few scales and a level, each with a full B.
//!
//! The log-likelihood is a sum over the groups. With α = K⁻¹y, it has a minorant whose maximum X for a
//! term of kernel k solves (minorise–maximise)
//!
//! ```text
//! X·A·X = B·C·B,    with A = Σ K⁻¹ ∘ k and C = Σ ααᵀ ∘ k, summed over each pair of outputs.
//! ```
//!
//! A step takes all the groups if that is cheap, and otherwise a random batch. Its two sides are then
//! averaged with those of the last steps, as in online EM. Of a long group it takes a stretch, which
//! is thinned by turns so that every scale shows.

use faer::Side;
use faer::prelude::*;
use llgp_exact::{Exact, Halves, Points};
use llgp_kernels::Family::{self, Constant, Matern12, Matern32, Periodic, White};
use llgp_kernels::{Factor, Kernel, Lmc, Term};
use llgp_linalg::small::{NotPositiveDefinite, root};

use super::{Banked, Fitter, LEARNED};
use crate::data::Standardised;
use crate::parallel::in_parallel;
use crate::random::Stream;
use crate::{Progress, Result, Spec, Step, Unit};

/// The most rows in a stretch, and the work of a step in multiply-adds.
const ROWS: usize = 500;
const WORK: f64 = 6e9;
/// The steps on random batches, of which the last ones are averaged.
const STEPS: usize = 24;
const AVERAGED: usize = 10;
/// Steps on all the groups end when they gain less than this, for each thousand rows or fewer.
const SETTLED: f64 = 0.05;
/// One wild value would otherwise set an output's noise. It is clipped at this many sds.
const WILDEST: f64 = 6.0;
const LEAST_NOISE: f64 = 1e-6;

impl Fitter<'_> {
    pub(super) fn learn_groups(&self) -> Result<Banked> {
        let ((ref data, of_strays), options) = (without_strays(self.data), self.options);
        let along = |row: &usize| data.row(*row).1[0];
        let mut groups = Vec::from_iter(data.strands().into_iter().map(|strand| strand.1));
        groups.iter_mut().for_each(|rows| rows.sort_by(|a, b| along(a).total_cmp(&along(b))));
        let (kernels, outputs) = (kernels(data, &groups)?, data.outputs());
        let share = Scale(((kernels.len() + 1) as f64).recip());
        // The noise is the last, and stays diagonal.
        let mut matrices = vec![share * Mat::<f64>::identity(outputs, outputs); kernels.len() + 1];

        let is_whole = groups.iter().all(|rows| rows.len() <= ROWS)
            && groups.iter().map(|rows| work(rows.len())).sum::<f64>() <= WORK;
        let (mut uniform, mut steps, mut sides) =
            (Stream::Batches.uniforms(options.seed), Vec::<Step>::new(), Vec::new());
        let (most, mut converged) =
            (if is_whole { options.max_steps } else { options.max_steps.min(STEPS) }, false);
        while steps.len() < most && !converged {
            let batch = if is_whole { groups.clone() } else { batch(&groups, &mut uniform) };
            let (value, halves) = halves(data, &model(&kernels, &matrices)?, &batch)?;
            let averaged =
                if is_whole { 0 } else { (steps.len() + AVERAGED).saturating_sub(STEPS) };
            let weight = ((averaged + 1) as f64).recip();
            sides.resize(matrices.len(), [(); 2].map(|()| Mat::<f64>::zeros(outputs, outputs)));
            let (mut moved, last) = (0.0, matrices.len() - 1);
            for (term, (b, sides)) in matrices.iter_mut().zip(&mut sides).enumerate() {
                let [expected, seen] = [&halves.expected, &halves.seen]
                    .map(|of| MatRef::from_column_major_slice(&of[term], outputs, outputs));
                for (side, new) in sides.iter_mut().zip([expected.to_owned(), &*b * seen * &*b]) {
                    *side = Scale(1.0 - weight) * &*side + Scale(weight) * new;
                }
                let next =
                    maximum(b, sides, if term == last { 0.0 } else { LEAST_NOISE }, averaged == 0)?;
                moved += (&next - &*b).squared_norm_l2();
                *b = next;
            }
            matrices[last] = Mat::from_fn(outputs, outputs, |i, j| {
                f64::from(i == j) * matrices[last][(i, i)].max(LEAST_NOISE)
            });
            let gain =
                steps.last().and_then(|step| step.log_likelihood).map(|before| value - before);
            let small = SETTLED * (data.observations() as f64 / 1000.0).max(1.0);
            converged = if is_whole {
                gain.is_some_and(|gain| gain.abs() < small)
            } else {
                steps.len() + 1 == STEPS
            };
            let log_likelihood = is_whole.then_some(value);
            steps.push(Step {
                log_likelihood,
                gradient_norm: moved.sqrt(),
                iterations: 0,
                short_solves: 0,
            });
            options.runtime.report(Progress::learning(
                LEARNED * (steps.len() as f64 / STEPS as f64).min(1.0),
            ))?;
        }
        // These are of the clipped and standardised values, and so say nothing to a reader.
        steps.iter_mut().for_each(|step| step.log_likelihood = None);
        matrices[kernels.len()] +=
            ColRef::from_slice(&of_strays).as_diagonal() * Mat::<f64>::identity(outputs, outputs);
        let lmc = model(&kernels, &matrices)?;
        Ok(Banked {
            spec: Spec::bank(),
            layout: self.planner.lay_out(&lmc)?,
            lmc,
            steps,
            converged,
            rehearsed: None,
        })
    }
}

/// The data without the values that lie far beyond all the others of their outputs, and the variance
/// that those add to each output's noise.
///
/// A batch would seldom hold one. The model would then trust a pH of 700 when it fills, and move every
/// output that goes with pH by hundreds of sds.
fn without_strays(data: &Standardised) -> (Standardised, Vec<f64>) {
    /// In widths of the central 98% of the values.
    const FAR: f64 = 10.0;
    let (mut keep, mut variances) = (vec![true; data.values.len()], vec![0.0; data.outputs()]);
    for (output, variance) in variances.iter_mut().enumerate().filter(|of| data.count(of.0) > 0) {
        let mut sorted = data.values[data.rows(output)].to_vec();
        sorted.sort_by(f64::total_cmp);
        let (low, high) =
            (sorted[sorted.len() / 100], sorted[sorted.len() - 1 - sorted.len() / 100]);
        for row in data.rows(output).filter(|_| low < high) {
            let beyond = (low - data.values[row]).max(data.values[row] - high);
            keep[row] = beyond <= FAR * (high - low);
            *variance += if keep[row] { 0.0 } else { beyond * beyond / sorted.len() as f64 };
        }
    }
    (data.select(keep), variances)
}

/// That of a stretch of so many rows. Small ones cost more than their factors do.
fn work(rows: usize) -> f64 {
    (rows as f64 + 40.0).powi(3)
}

/// From a few steps of a typical group to its whole span, and a day's cycle if there is room for one.
fn kernels(data: &Standardised, groups: &[Vec<usize>]) -> Result<Vec<Kernel>> {
    const DAY: f64 = 86_400.0;
    const RATIO: f64 = 6.0;
    let axes = Vec::from_iter(0..data.dimensions() - 1);
    let measure = |axis: usize| {
        let of_group = |rows: &Vec<usize>| {
            let mut along = Vec::from_iter(rows.iter().map(|&row| data.row(row).1[axis]));
            along.sort_by(f64::total_cmp);
            along.dedup();
            let (span, steps) = (along[along.len() - 1] - along[0], along.len() as f64 - 1.0);
            (span > 0.0).then(|| (span, span / steps.powf((axes.len() as f64).recip())))
        };
        let (mut spans, mut steps): (Vec<f64>, Vec<f64>) =
            groups.iter().filter_map(of_group).unzip();
        [&mut spans, &mut steps].into_iter().for_each(|of| of.sort_by(f64::total_cmp));
        Some((*spans.get(3 * spans.len() / 4)?, steps[steps.len() / 2]))
    };
    let plain = |family| Kernel::new(family, axes.len(), &[]);
    let mut kernels = Vec::from_iter((data.outputs() > 1).then(|| plain(White)).transpose()?);
    if let Some(sizes) = axes.iter().map(|&axis| measure(axis)).collect::<Option<Vec<_>>>() {
        let steps = sizes.iter().map(|(span, step)| span / step).fold(0.0, f64::max);
        let ladder = std::iter::successors(Some(3.0), |length| Some(RATIO * length));
        let mut scales: Vec<(Family, f64)> =
            ladder.take_while(|&length| length < steps).map(|length| (Matern12, length)).collect();
        scales.extend(
            [4.0]
                .into_iter()
                .filter(|&length| 4.0 * length < steps)
                .map(|length| (Matern32, length)),
        );
        scales.push((Matern32, steps.max(2.0) / 1.5));
        scales.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (family, length) in scales {
            kernels.push(Kernel::new(
                family,
                axes.len(),
                &Vec::from_iter(sizes.iter().map(|size| length * size.1)),
            )?);
        }
        if let [(span, step)] = sizes[..]
            && data.inputs[0].unit != Unit::Number
            && span >= 3.0 * DAY
            && step <= DAY / 4.0
        {
            kernels
                .push(Kernel::product(1, vec![Factor::new(Periodic, &[0], &[DAY / 8.0, DAY])?])?);
        }
    }
    kernels.push(plain(Constant)?);
    Ok(kernels)
}

/// Groups or stretches of them, each as likely as it has rows for, as far as a step's work reaches.
fn batch(groups: &[Vec<usize>], uniform: &mut impl FnMut() -> f64) -> Vec<Vec<usize>> {
    let ends = groups.iter().scan(0, |end, rows| {
        *end += rows.len().div_ceil(ROWS);
        Some(*end)
    });
    let (ends, mut batch, mut spent) = (Vec::from_iter(ends), Vec::new(), 0.0);
    while spent < WORK {
        let lot = (uniform() * ends[ends.len() - 1] as f64) as usize;
        let rows = &groups[ends.partition_point(|&end| end <= lot)];
        // Its length is spread evenly on a log scale, from no thinning to the whole group.
        let ratio = (rows.len() as f64 / ROWS as f64).max(1.0);
        let thinning = ratio.powf((2.0 * uniform() - 0.7).clamp(0.0, 1.0));
        let length = rows.len().min((thinning * ROWS as f64) as usize);
        let first = (uniform() * (rows.len() - length + 1) as f64) as usize;
        let own = Vec::from_iter(
            rows[first..][..length].iter().copied().filter(|_| uniform() * thinning < 1.0),
        );
        spent += work(own.len());
        batch.push(own);
    }
    batch
}

fn model(kernels: &[Kernel], matrices: &[Mat<f64>]) -> Result<Lmc> {
    let term = |(kernel, b): (&Kernel, &Mat<f64>)| {
        let loadings =
            Vec::from_iter(root(b.as_ref())?.col_iter().flat_map(|column| column.iter().copied()));
        Ok(Term::new(kernel.clone(), b.nrows()).with_loadings(&loadings)?)
    };
    let noise = matrices[kernels.len()].diagonal().column_vector().iter().copied().collect();
    Ok(Lmc::new(kernels.iter().zip(matrices).map(term).collect::<Result<_>>()?, noise)?)
}

/// The log-likelihood of a batch, and the halves of its gradient.
fn halves(data: &Standardised, lmc: &Lmc, batch: &[Vec<usize>]) -> Result<(f64, Halves)> {
    const TOGETHER: usize = 8;
    let add = |(value, mut sum): (f64, Halves), (more, own): (f64, Halves)| {
        let pairs =
            sum.seen.iter_mut().chain(&mut sum.expected).zip(own.seen.iter().chain(&own.expected));
        pairs.for_each(|(sum, own)| llgp_linalg::vector::add_scaled(sum, 1.0, own));
        (value + more, sum)
    };
    let of_rows = |rows: &Vec<usize>| -> Result<_> {
        let own = data.strand(rows);
        let points = Points { outputs: own.sites().0, inputs: own.coordinates.clone() };
        let values = Vec::from_iter(own.values.iter().map(|value| value.clamp(-WILDEST, WILDEST)));
        let exact = Exact::with_known_variances(lmc, &points, &values, &own.known)?;
        Ok((exact.log_likelihood(), exact.halves()))
    };
    let of_some = |some: &[Vec<usize>]| {
        some[1..]
            .iter()
            .try_fold(of_rows(&some[0])?, |sum, rows| of_rows(rows).map(|own| add(sum, own)))
    };
    let parts: Vec<_> = in_parallel(batch.chunks(TOGETHER), of_some).collect::<Result<_>>()?;
    Ok(parts.into_iter().reduce(add).expect("a batch has a group"))
}

/// With A = LLᵀ and R for the right side, the solution is X = L⁻ᵀ·(Lᵀ·R·L)^½·L⁻¹. A few draws from
/// the diagonal of B are added to both sides, which shrinks the correlations that the data leave open.
///
/// A `bold` step goes as far again, to X·B⁻¹·X, since the minorant has twice the likelihood's curvature.
fn maximum(
    b: &Mat<f64>,
    [expected, seen]: &[Mat<f64>; 2],
    floor: f64,
    is_bold: bool,
) -> Result<Mat<f64>> {
    let (size, identity) = (b.nrows(), Mat::<f64>::identity(b.nrows(), b.nrows()));
    let factor = |matrix: &Mat<f64>| matrix.llt(Side::Lower).or(Err(NotPositiveDefinite));
    let (own, draws) = (factor(b)?, Scale((size as f64).sqrt()));
    let diagonal = Mat::from_fn(size, size, |i, j| f64::from(i == j) * b[(i, i)]);
    let left = factor(&(expected + draws * own.solve(&identity)))?;
    let middle = left.L().transpose() * (seen + draws * diagonal) * left.L();
    let eigen = middle.self_adjoint_eigen(Side::Lower).or(Err(NotPositiveDefinite))?;
    let mut half =
        eigen.U() * Col::from_fn(size, |i| eigen.S()[i].max(0.0).powf(0.25)).as_diagonal();
    left.L().transpose().solve_upper_triangular_in_place(half.as_mut());
    let mut next = &half * half.transpose();
    if is_bold {
        own.L().solve_lower_triangular_in_place(next.as_mut());
        next = next.transpose() * &next;
    }
    Ok(Mat::from_fn(size, size, |i, j| {
        next[(i, j)] + f64::from(i == j) * (floor * next[(i, i)] + 1e-12)
    }))
}
