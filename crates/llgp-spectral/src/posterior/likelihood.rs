//! The log-likelihood, with the gaps integrated out.
//!
//! With x̂ the posterior mean on the torus, and n values of which some have known variances V,
//!
//! ```text
//! −2·log p(y) = x̂ᵀQx̂ + (y − x̂)ᵀV⁻¹(y − x̂) + log|V| − Σ log|Q(ω)| + log|A| + n·log 2π.
//! ```
//!
//! Only log|A| is estimated. It is log|M| for the hierarchical basis, plus the sum of log λ over
//! the eigenvalues of M⁻¹A, by stochastic Lanczos quadrature (Ubaru, Chen and Saad). The right-hand
//! sides of draws have covariance A, which weights each eigenvalue by itself, so the function that
//! is integrated is log λ / λ.

use std::f64::consts::TAU;

use faer::Side;
use faer::prelude::*;
use rayon::prelude::*;

use super::conditioned::{Conditioned, FEWEST_ITERATIONS, FOR_A_SOLVE};
use crate::cg::{Iteration, Rule};
use crate::dense::{jittered_cholesky, log_determinant};
use crate::knots::Place;
use crate::lanes::{LANES, Row, dot, each_row, zeros};
use crate::multilevel::{Hats, Multilevel};
use crate::random::scramble;
use crate::symbol::Symbol;
use crate::{Error, Watch};

/// The cells times batches of probes that take about a second, and the most batches.
const QUICK: usize = 400_000;
const MOST_BATCHES: usize = 16;
/// The energy that the last iterations may still gain, over the root of the number of unknowns,
/// which is about the size of the sampling error.
const SETTLED: f64 = 0.002;

/// A number that is known but for a sampling error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// The number.
    pub value: f64,
    /// Its standard error.
    pub standard_error: f64,
}

impl Conditioned {
    pub fn log_likelihood(&self, seed: u64, watch: Watch<'_>) -> Result<Estimate, Error> {
        let (system, first, unknowns) = (&self.system, &self.batches[0], &self.system.unknowns);
        let mut basis = Multilevel::new(system.torus, unknowns, &system.diagonal, Hats::Basis);
        basis.factor(&system.precision)?;
        let (mut field, size) = (zeros(system.cells()), unknowns.len().max(1) as f64);

        let mut mean = zeros(system.cells());
        each_row(&mut mean, |cell, row| *row = self.predicted(first, cell));
        field.copy_from_slice(&mean);
        system.precision_times(&mut field);
        let known = unknowns.penalties.iter().zip(&first.e).filter(|pair| *pair.0 > 0.0);
        let of_known =
            |(&penalty, e): (&f32, &Row)| f64::from(penalty * e.0[0].powi(2) - penalty.ln());
        let mut deviance = dot(&mean, &field)[0] + known.clone().map(of_known).sum::<f64>();
        deviance += (system.cells() - unknowns.len() + known.count()) as f64 * TAU.ln();
        deviance += basis.log_determinant - self.log_determinant_of_precision()?;
        drop(mean);

        let batches = (QUICK / self.load()).clamp(1, MOST_BATCHES);
        let root = (batches > self.batches.len())
            .then(|| Symbol::root(&self.process, system.torus, &self.knots))
            .transpose()?;
        let most = (2 * FOR_A_SOLVE / (batches * self.load())).max(2 * FEWEST_ITERATIONS);
        let rule = Rule::Energy { share: SETTLED / (size * batches as f64).sqrt(), most };
        // What the quadrature gives, and what it gave half way if it was cut short.
        let (mut moments, mut of_mean) = ([[0.0; 3]; 2], [0.0; 2]);
        for batch in 0..batches {
            let mut residual = match (self.batches.get(batch), &root) {
                (None, Some(root)) => system.residual(
                    &system.probes(root, scramble(seed, &[batch as u64])),
                    &[],
                    &mut field,
                ),
                (solved, _) => system.residual(&solved.unwrap_or(first).u, &[], &mut field),
            };
            // The first lane goes on from where the mean stopped, whose padding may not have settled.
            if batch == 0 {
                each_row(&mut residual, |at, row| row.0[0] -= first.image[at].0[0]);
            }
            let (e, watch) = (&mut zeros(unknowns.len()), watch.nth(batch, batches));
            let run = system.iterate(&basis, residual, e, &mut field, rule, watch)?;
            let lanes = |run: &[Iteration]| -> Result<Vec<_>, Error> {
                (0..LANES).into_par_iter().map(|lane| quadrature(run, lane)).collect()
            };
            let last = lanes(&run)?;
            let earlier = if run.len() < most { last.clone() } else { lanes(&run[..most / 2])? };
            for ((lanes, moments), of_mean) in
                [last, earlier].iter().zip(&mut moments).zip(&mut of_mean)
            {
                for (lane, found) in lanes.iter().enumerate() {
                    match (batch, lane) {
                        (0, 0) => *of_mean = found[0],
                        _ => moments.iter_mut().zip(found).for_each(|(sum, moment)| *sum += moment),
                    }
                }
            }
        }
        // The weights should add up to the number of unknowns, and scaling them so halves the error.
        let [[_, mean, square], [_, earlier, _]] =
            moments.map(|sums| sums.map(|sum| sum / sums[0].max(f64::MIN_POSITIVE)));
        let variance = 2.0 * size * (square - mean * mean).max(0.0) / (LANES * batches - 1) as f64;
        let unsettled = size * (mean - earlier).abs() + (of_mean[0] - of_mean[1]).abs();
        let rounding =
            f64::from(f32::EPSILON) * deviance.abs() + 1e-5 * (system.cells() as f64).sqrt();
        Ok(Estimate {
            value: -0.5 * (deviance - of_mean[0] + size * mean),
            standard_error: 0.5 * variance.sqrt().hypot(rounding).hypot(unsettled),
        })
    }

    /// Σ log|Q(ω)|, with a parabola between knots, so that it is that of the Q in use.
    fn log_determinant_of_precision(&self) -> Result<f64, Error> {
        let (precision, torus) = (&self.system.precision, &self.system.torus);
        let mut has_between = vec![false; precision.knots()];
        precision
            .places
            .iter()
            .for_each(|place| has_between[place.knot as usize] |= place.beyond > 0.0);
        let at = |knot: usize, beyond: f32| {
            let (outputs, mut blended) = (precision.outputs, Vec::new());
            let matrix = precision.at(Place { knot: knot as u32, beyond }, &mut blended);
            let matrix =
                Mat::from_fn(outputs, outputs, |i, j| f64::from(matrix[precision.offset(j, i)]));
            Ok::<_, Error>(log_determinant(&jittered_cholesky(matrix)?))
        };
        let of_knot = |(knot, &has_between): (usize, &bool)| {
            Ok([at(knot, 0.0)?, if has_between { at(knot, 0.5)? } else { 0.0 }])
        };
        let knots: Vec<[f64; 2]> =
            has_between.par_iter().enumerate().map(of_knot).collect::<Result<_, Error>>()?;
        let of_frequency = |(frequency, place): (usize, &Place)| {
            let ([from, middle], t) = (knots[place.knot as usize], f64::from(place.beyond));
            let to = knots.get(place.knot as usize + 1).map_or(0.0, |next| next[0]);
            torus.multiplicity(frequency)
                * (from + t * (to - from) + 4.0 * t * (1.0 - t) * (middle - from.midpoint(to)))
        };
        Ok(precision.places.iter().enumerate().map(of_frequency).sum())
    }
}

/// Σ w·(log λ)ᵖ / λ for p = 0, 1 and 2, over the nodes and weights of one lane's Gauss quadrature.
/// The nodes are the eigenvalues of the Lanczos matrix, which CG's coefficients give.
fn quadrature(run: &[Iteration], lane: usize) -> Result<[f64; 3], Error> {
    let len = run.iter().take_while(|step| step.length[lane] > 0.0).count();
    let mut lower = Mat::<f64>::zeros(len, len);
    for (i, step) in run[..len].iter().enumerate() {
        lower[(i, i)] += step.length[lane].recip();
        if i + 1 < len {
            let carried = run[i + 1].size[lane] / step.size[lane];
            lower[(i + 1, i)] = carried.sqrt() / step.length[lane];
            lower[(i + 1, i + 1)] = carried / step.length[lane];
        }
    }
    let eigen = lower.self_adjoint_eigen(Side::Lower).or(Err(Error::NotPositiveDefinite))?;
    let moment = |power: i32| {
        (0..len)
            .map(|i| eigen.U()[(0, i)].powi(2) * eigen.S()[i].ln().powi(power) / eigen.S()[i])
            .sum::<f64>()
    };
    Ok([0, 1, 2].map(|power| run[0].size[lane] * moment(power)))
}
