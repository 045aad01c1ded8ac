use faer::prelude::*;

use crate::Error;
use crate::dense::{Factor, add_to_diagonal, column, gram};

/// One latent process f, with an RBF kernel and a posterior N(m, V) at fixed inducing inputs Z.
#[derive(Clone, Debug)]
pub(super) struct Latent {
    /// Z, with the coordinates of each input side by side.
    inducing: Vec<f64>,
    /// θ: the logarithms of the lengthscales, and then that of σ.
    logs: Vec<f64>,
    /// K = k(Z, Z) without its jitter, and its factor with it.
    prior: (Mat<f64>, Factor),
    /// P = V⁻¹, and its factor.
    precision: (Mat<f64>, Factor),
    /// h = Pm.
    shift: Mat<f64>,
    mean: Mat<f64>,
}

/// A latent at some points, each a column: Cᵀ = k(Z, X), and Aᵀ = K⁻¹Cᵀ.
pub(super) struct Projection {
    points: Vec<f64>,
    cross: Mat<f64>,
    weights: Mat<f64>,
    /// σ² − Aₙ·Cₙ, the variance that Z leaves.
    unexplained: Vec<f64>,
}

/// The posterior at the points of a [`Projection`].
pub(super) struct Moments {
    /// a.
    pub mean: Vec<f64>,
    /// b.
    pub variance: Vec<f64>,
    /// R⁻¹Aᵀ, where RRᵀ = P.
    spread: Mat<f64>,
}

/// What the observations at each point say of a latent: c = Σ τW² and e = Σ τWr.
#[derive(Default)]
pub(super) struct Evidence {
    pub precision: Vec<f64>,
    pub pull: Vec<f64>,
}

impl Latent {
    /// ℓ = σ = 1, m = 0 and V = `variance`·I.
    pub fn new(inducing: Vec<f64>, dimensions: usize, variance: f64) -> Result<Self, Error> {
        let (m, logs) = (inducing.len() / dimensions, vec![0.0; dimensions + 1]);
        let precision = Mat::<f64>::identity(m, m) / variance;
        Ok(Self {
            prior: prior(&logs, &inducing)?,
            precision: (precision.clone(), Factor::new(precision)?),
            shift: Mat::zeros(m, 1),
            mean: Mat::zeros(m, 1),
            inducing,
            logs,
        })
    }

    pub fn move_kernel(&mut self, by: &[f64]) -> Result<(), Error> {
        self.logs.iter_mut().zip(by).for_each(|(log, by)| *log += by);
        self.prior = prior(&self.logs, &self.inducing)?;
        Ok(())
    }

    pub fn project(&self, points: Vec<f64>) -> Projection {
        let cross = kernel(&self.logs, &self.inducing, &points);
        let white = self.prior.1.forward(cross.clone());
        let unexplained =
            white.col_iter().map(|c| amplitude(&self.logs) - c.squared_norm_l2()).collect();
        Projection { points, cross, weights: self.prior.1.backward(white), unexplained }
    }

    /// a alone, which is far cheaper than a projection.
    pub fn mean_at(&self, points: &[f64]) -> Vec<f64> {
        let mean = kernel(&self.logs, &self.inducing, points).transpose()
            * self.prior.1.solve(self.mean.clone());
        mean.col_as_slice(0).to_vec()
    }

    /// a = Am.
    pub fn mean(&self, at: &Projection) -> Vec<f64> {
        (at.weights.transpose() * &self.mean).col_as_slice(0).to_vec()
    }

    pub fn moments(&self, at: &Projection) -> Moments {
        let spread = self.precision.1.forward(at.weights.clone());
        let variance =
            spread.col_iter().zip(&at.unexplained).map(|(c, left)| left + c.squared_norm_l2());
        Moments { mean: self.mean(at), variance: variance.collect(), spread }
    }

    /// A natural-gradient step: P and h move by `rate` of the way to the optimum for this batch.
    pub fn absorb(&mut self, at: &Projection, evidence: &Evidence, rate: f64) -> Result<(), Error> {
        let Evidence { precision: c, pull: e } = evidence;
        let weighted = &at.weights * Col::from_fn(c.len(), |n| c[n].sqrt()).as_diagonal();
        let optimum = self.prior.1.inverse() + gram(weighted.as_ref());
        let precision = &self.precision.0 * (1.0 - rate) + optimum * rate;

        let target: Vec<f64> =
            self.mean(at).iter().zip(c).zip(e).map(|((a, c), e)| e + c * a).collect();
        self.shift = &self.shift * (1.0 - rate) + &at.weights * column(&target) * rate;
        self.precision = (precision.clone(), Factor::new(precision)?);
        self.mean = self.precision.1.solve(self.shift.clone());
        Ok(())
    }

    /// ∂F/∂θ = ⟨G + diag(c)A/2, ∂C⟩ + ⟨½K⁻¹(V + mmᵀ)K⁻¹ − ½K⁻¹ − AᵀG, ∂K⟩ − ½(Σc)∂σ², where
    /// G = (emᵀ + diag(c)(C/2 − AV))K⁻¹.
    pub fn gradient(&self, at: &Projection, moments: Moments, evidence: &Evidence) -> Vec<f64> {
        let (c, inverse) =
            (ColRef::from_slice(&evidence.precision).as_diagonal(), self.prior.1.inverse());
        let (solved_mean, half) = (self.prior.1.solve(self.mean.clone()), &at.weights * 0.5);
        let uncertain = self.prior.1.solve(self.precision.1.backward(moments.spread));
        let g = &solved_mean * column(&evidence.pull).transpose() + (&half - uncertain) * c;

        let second = gram(self.precision.1.forward(inverse.clone()).transpose())
            + gram(solved_mean.as_ref());
        let by_prior = (second - inverse) * 0.5 - &at.weights * g.transpose();
        let mut gradient = vec![0.0; self.logs.len()];
        self.add_derivatives(&(g + half * c), &at.cross, &at.points, &mut gradient);
        self.add_derivatives(&by_prior, &self.prior.0, &self.inducing, &mut gradient);
        gradient[self.logs.len() - 1] -=
            amplitude(&self.logs) * evidence.precision.iter().sum::<f64>();
        gradient
    }

    /// Adds ⟨`weights`, ∂k⟩ to each derivative, where `values` is k(Z, `points`).
    fn add_derivatives(
        &self,
        weights: &Mat<f64>,
        values: &Mat<f64>,
        points: &[f64],
        gradient: &mut [f64],
    ) {
        let p = self.logs.len() - 1;
        let mut sums = vec![0.0; p + 1];
        for (j, x) in points.chunks(p).enumerate() {
            for ((z, weight), k) in
                self.inducing.chunks(p).zip(weights.col_as_slice(j)).zip(values.col_as_slice(j))
            {
                (0..p).for_each(|axis| sums[axis] += weight * k * (z[axis] - x[axis]).powi(2));
                sums[p] += weight * k;
            }
        }
        (0..p).for_each(|axis| gradient[axis] += sums[axis] * (-2.0 * self.logs[axis]).exp());
        gradient[p] += 2.0 * sums[p];
    }

    /// The divergence of the posterior from the prior, which the bound subtracts.
    #[cfg(test)]
    pub fn divergence(&self) -> f64 {
        let second = self.prior.1.solve(self.precision.1.inverse() + gram(self.mean.as_ref()));
        let determinants = self.prior.1.log_determinant() + self.precision.1.log_determinant();
        0.5 * (second.diagonal().column_vector().sum() + determinants - self.mean.nrows() as f64)
    }
}

/// σ².
fn amplitude(logs: &[f64]) -> f64 {
    (2.0 * logs[logs.len() - 1]).exp()
}

fn kernel(logs: &[f64], left: &[f64], right: &[f64]) -> Mat<f64> {
    // Beyond this the kernel is under 1e-30, and its products would be slow subnormal numbers.
    const NEGLIGIBLE: f64 = 140.0;
    let (p, amplitude) = (logs.len() - 1, amplitude(logs));
    let rates: Vec<f64> = logs[..p].iter().map(|log| (-log).exp()).collect();
    Mat::from_fn(left.len() / p, right.len() / p, |i, j| {
        let squared: f64 =
            (0..p).map(|a| ((left[i * p + a] - right[j * p + a]) * rates[a]).powi(2)).sum();
        if squared > NEGLIGIBLE { 0.0 } else { amplitude * (-0.5 * squared).exp() }
    })
}

fn prior(logs: &[f64], inducing: &[f64]) -> Result<(Mat<f64>, Factor), Error> {
    let matrix = kernel(logs, inducing, inducing);
    let mut jittered = matrix.clone();
    add_to_diagonal(&mut jittered, 1e-10);
    Ok((matrix, Factor::new(jittered)?))
}
