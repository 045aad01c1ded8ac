use std::f64::consts::TAU;

use faer::prelude::*;
use llgp_kernels::{Gradient, Lmc, TermGradient};
use rayon::prelude::*;

use super::sites::{Inducing, Site};
use crate::dense::{Factor, add_to_diagonal, column, gram};
use crate::{Error, Observations};

/// Observations to a parallel task.
const CHUNK: usize = 512;
/// This share of each inducing variable's variance is added to it, so that their covariance factors.
const JITTER: f64 = 1e-8;

/// The optimal posterior of the inducing variables.
///
/// With LLᵀ = Kᵤᵤ, noise Λ and ỹ = Λ^−½y: V = L⁻¹KᵤfΛ^−½, S = I + VVᵀ and c = S⁻¹Vỹ.
#[derive(Clone, Debug)]
pub(super) struct Posterior {
    pub prior: Factor,
    pub inner: Factor,
    pub centre: Mat<f64>,
}

/// Titsias's bound F = log N(y | 0, Q + Λ) − ½ tr Λ⁻¹(K − Q), where Q = KfᵤKᵤᵤ⁻¹Kᵤf.
pub(super) struct Bound {
    pub value: f64,
    /// By each of the model's parameters.
    pub gradient: Vec<f64>,
    pub posterior: Posterior,
}

/// Some observations, with their part of ỹ and their columns of V.
struct Part<'a> {
    sites: Vec<Site<'a>>,
    values: Vec<f64>,
    v: Mat<f64>,
}

impl Bound {
    /// Costs about 5nM² operations, for n observations and M inducing variables.
    pub fn new(data: &Observations, inducing: Inducing<'_>) -> Result<Self, Error> {
        let (lmc, own_sites) = (inducing.lmc, inducing.sites());
        let mut covariance = inducing.cross(&own_sites);
        covariance.diagonal_mut().column_vector_mut().iter_mut().for_each(|k| *k *= 1.0 + JITTER);
        let (prior, m) = (Factor::new(covariance)?, own_sites.len());

        let of_row = |row| {
            data.observed(row).map(move |(d, y)| ((d, data.point(row)), y / lmc.noise()[d].sqrt()))
        };
        let cells: Vec<_> = (0..data.rows()).flat_map(of_row).collect();
        let (parts, grams): (Vec<_>, Vec<_>) = cells
            .par_chunks(CHUNK)
            .map(|cells| {
                let (sites, values): (Vec<_>, Vec<_>) = cells.iter().copied().unzip();
                let v =
                    prior.forward(inducing.cross(&sites) * whitening(lmc, &sites).as_diagonal());
                let gram = gram(v.as_ref());
                (Part { sites, values, v }, gram)
            })
            .unzip();
        let outer = grams.into_iter().fold(Mat::zeros(m, m), |sum, gram| sum + gram);
        let projected =
            parts.iter().fold(Mat::zeros(m, 1), |sum, part| sum + &part.v * column(&part.values));
        let inner = Factor::new(&outer + Mat::<f64>::identity(m, m))?;
        let posterior = Posterior { centre: inner.solve(projected.clone()), prior, inner };
        let Posterior { prior, inner, centre } = &posterior;

        let lost = |&((d, _), y): &(Site<'_>, f64)| {
            y * y + (TAU * lmc.noise()[d]).ln() + lmc.variance(d) / lmc.noise()[d]
        };
        let gained =
            (projected.transpose() * centre)[(0, 0)] + outer.diagonal().column_vector().sum();
        let value = 0.5 * (gained - cells.iter().map(lost).sum::<f64>() - inner.log_determinant());

        // ∂F/∂Kᵤᵤ = −½L⁻ᵀ(ccᵀ + S − 2I + S⁻¹)L⁻¹.
        let inverse = inner.inverse();
        let by_prior = || {
            let mut middle = gram(centre.as_ref()) + outer + &inverse;
            add_to_diagonal(&mut middle, -1.0);
            let mut weights = prior.backward(prior.backward(middle).transpose().to_owned()) * -0.5;
            let diagonal = weights.diagonal_mut().column_vector_mut();
            diagonal.iter_mut().for_each(|weight| *weight *= 1.0 + JITTER);
            let mut gradient = zeros(lmc);
            inducing.add_derivatives(&own_sites, &weights, &mut gradient);
            gradient.by_parameter(lmc)
        };
        let gradients = parts.par_iter().map(|part| part.gradient(inducing, &posterior, &inverse));
        let by_parts = || gradients.collect::<Vec<_>>();
        let (mut gradient, by_parts) = rayon::join(by_prior, by_parts);
        for part in by_parts {
            gradient.iter_mut().zip(part).for_each(|(sum, more)| *sum += more);
        }
        Ok(Self { value, gradient, posterior })
    }
}

impl Part<'_> {
    /// With a = ỹ − Vᵀc: ∂F/∂Kᵤf = L⁻ᵀ(caᵀ + V − S⁻¹V)Λ^−½, ∂F/∂kᵢᵢ = −1/2λᵢ, and
    /// ∂F/∂λᵢ = (aᵢ² − 1 + vᵢᵀS⁻¹vᵢ + kᵢᵢ/λᵢ − vᵢᵀvᵢ)/2λᵢ.
    fn gradient(
        &self,
        inducing: Inducing<'_>,
        posterior: &Posterior,
        inverse: &Mat<f64>,
    ) -> Vec<f64> {
        let (lmc, a) =
            (inducing.lmc, column(&self.values) - self.v.transpose() * &posterior.centre);
        let (left, mut gradient) = (&self.v - inverse * &self.v, zeros(lmc));
        for (i, &(d, _)) in self.sites.iter().enumerate() {
            let (noise, explained) = (lmc.noise()[d], self.v.col(i).transpose() * left.col(i));
            gradient.by_noise[d] +=
                0.5 * (a[(i, 0)].powi(2) - 1.0 + lmc.variance(d) / noise - explained) / noise;
            gradient
                .terms
                .iter_mut()
                .for_each(|term| term.by_b[d * lmc.outputs() + d] -= 0.5 / noise);
        }
        let weights = posterior.prior.backward(&posterior.centre * a.transpose() + left);
        let weights = weights * whitening(lmc, &self.sites).as_diagonal();
        inducing.add_derivatives(&self.sites, &weights, &mut gradient);
        gradient.by_parameter(lmc)
    }
}

/// The diagonal of Λ^−½.
fn whitening(lmc: &Lmc, sites: &[Site<'_>]) -> Col<f64> {
    Col::from_fn(sites.len(), |i| lmc.noise()[sites[i].0].sqrt().recip())
}

fn zeros(lmc: &Lmc) -> Gradient {
    let terms = lmc.terms().iter().map(|term| TermGradient {
        by_kernel: vec![0.0; term.kernel().parameters().len()],
        by_b: vec![0.0; lmc.outputs().pow(2)],
    });
    Gradient { terms: terms.collect(), by_noise: vec![0.0; lmc.outputs()] }
}
