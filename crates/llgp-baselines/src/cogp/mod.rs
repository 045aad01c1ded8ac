mod batch;
mod latent;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::index::sample;
use rayon::prelude::*;

use self::batch::Batch;
use self::latent::{Evidence, Latent, Moments, Projection};
use crate::{Baseline, Error, Observations, Prediction};

const MOMENTUM: f64 = 0.9;
const KERNEL_RATE: f64 = 1e-5;
const PRECISION_RATE: f64 = 1e-4;

/// How [`Cogp`] is trained. The defaults are those of the LLGP benchmark on FX2007.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CogpSettings {
    /// The latents that all outputs share, Q.
    pub shared: usize,
    /// Whether each output also has a latent of its own.
    pub private: bool,
    /// The inducing inputs of each latent, M, which are rows drawn at random.
    pub inducing: usize,
    /// The rows of each minibatch, B.
    pub batch: usize,
    /// The minibatches in all. There is no other rule for stopping.
    pub iterations: usize,
    /// The first iterations, in which only the posteriors move.
    pub warm_up: usize,
    /// The size of a natural-gradient step, ρ.
    pub natural_rate: f64,
    /// The learning rate of the weights W.
    pub weight_rate: f64,
    /// The seed of the inducing inputs and the minibatches.
    pub seed: u64,
}

impl Default for CogpSettings {
    fn default() -> Self {
        Self {
            shared: 2,
            private: false,
            inducing: 100,
            batch: 200,
            iterations: 500,
            warm_up: 0,
            natural_rate: 0.01,
            weight_rate: 1e-5,
            seed: 0,
        }
    }
}

/// Output d is Σ W\[d,l\]·fₗ plus noise of precision τ\[d\], for independent sparse processes fₗ.
///
/// As in the benchmark, a minibatch is not scaled up to the whole data, so the posterior only ever
/// holds B rows' worth of evidence. An iteration costs O(M²B + M³) for each latent.
#[derive(Clone, Debug)]
pub struct Cogp {
    data: Observations,
    shared: Vec<Trained>,
    /// None, or one for each output.
    private: Vec<Trained>,
    /// τ, and its last move.
    precision: (Vec<f64>, Vec<f64>),
}

/// A latent with its column of W, and the last moves of both.
#[derive(Clone, Debug)]
struct Trained {
    latent: Latent,
    weights: Vec<f64>,
    kernel_move: Vec<f64>,
    weight_move: Vec<f64>,
}

impl Cogp {
    /// Trains on the threads of the current rayon pool, a latent to a thread.
    pub fn fit(data: &Observations, settings: &CogpSettings) -> Result<Self, Error> {
        if settings.shared == 0
            || [settings.inducing, settings.batch]
                .iter()
                .any(|count| !(1..=data.rows()).contains(count))
        {
            return Err(Error::Input(
                "there must be a shared latent, and rows enough for the inducing inputs and a batch",
            ));
        }
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(settings.seed);
        let mut draw = |count| sample(&mut rng, data.rows(), count).into_vec();
        let outputs = data.outputs();
        let mut latent = |own: Option<usize>| {
            let weights = (0..outputs).map(|d| f64::from(own.is_none_or(|own| own == d))).collect();
            Trained::new(data, &draw(settings.inducing), weights)
        };
        let mut model = Self {
            data: data.clone(),
            shared: (0..settings.shared).map(|_| latent(None)).collect::<Result<_, _>>()?,
            private: (0..outputs)
                .filter(|_| settings.private)
                .map(|d| latent(Some(d)))
                .collect::<Result<_, _>>()?,
            precision: (vec![10.0; outputs], vec![0.0; outputs]),
        };
        for iteration in 0..settings.iterations {
            let batch = Batch::new(data, &draw(settings.batch));
            model.iterate(&batch, settings, iteration >= settings.warm_up)?;
        }
        Ok(model)
    }

    fn iterate(
        &mut self,
        batch: &Batch,
        settings: &CogpSettings,
        learns: bool,
    ) -> Result<(), Error> {
        let Self { shared, private, precision: (precision, precision_move), .. } = self;
        let rate = settings.natural_rate;
        let own: Vec<_> = private
            .par_iter()
            .enumerate()
            .map(|(d, of)| {
                let at = of.latent.project(batch.of_output(d).points);
                (of.latent.moments(&at), at)
            })
            .collect();
        let mut without_own = batch.clone();
        own.iter()
            .enumerate()
            .for_each(|(d, (moments, _))| without_own.subtract_own(d, &moments.mean));

        let at: Vec<_> =
            shared.par_iter().map(|of| of.latent.project(batch.points.clone())).collect();
        let left = |shared: &[Trained]| {
            without_own.less(shared.iter().zip(&at).map(|(of, at)| (of, of.latent.mean(at))))
        };
        let before = left(shared);
        shared.par_iter_mut().zip(&at).try_for_each(|(of, at)| {
            of.latent.absorb(at, &before.evidence(&of.weights, precision), rate)
        })?;

        if learns {
            let after = left(shared);
            let moments: Vec<_> =
                shared.par_iter().zip(&at).map(|(of, at)| of.latent.moments(at)).collect();
            let mut by_precision = after.by_precision(shared, &moments, precision);
            for (sum, (moments, _)) in by_precision.iter_mut().zip(&own) {
                *sum -= 0.5 * moments.variance.iter().sum::<f64>();
            }
            shared.par_iter_mut().zip(&at).zip(moments).try_for_each(|((of, at), moments)| {
                let by_weights = after.by_weights(&of.weights, &moments, precision);
                of.learn_kernel(at, moments, &after.evidence(&of.weights, precision))?;
                accelerate(&mut of.weight_move, settings.weight_rate, &by_weights);
                of.weights.iter_mut().zip(&of.weight_move).for_each(|(weight, by)| *weight += by);
                Ok::<_, Error>(())
            })?;
            accelerate(precision_move, PRECISION_RATE, &by_precision);
            precision.iter_mut().zip(precision_move).for_each(|(precision, by)| *precision += *by);
        }

        if private.is_empty() {
            return Ok(());
        }
        let means: Vec<_> = shared.par_iter().map(|of| of.latent.mean_at(&batch.points)).collect();
        let without_shared = batch.less(shared.iter().zip(means));
        private.par_iter_mut().zip(own).enumerate().try_for_each(|(d, (of, (moments, at)))| {
            let rows = without_shared.of_output(d);
            let evidence =
                |of: &Trained, mean| rows.less([(of, mean)]).evidence(&of.weights, precision);
            of.latent.absorb(&at, &evidence(of, moments.mean), rate)?;
            if learns {
                let moments = of.latent.moments(&at);
                let evidence = evidence(of, moments.mean.clone());
                of.learn_kernel(&at, moments, &evidence)?;
            }
            Ok(())
        })
    }
}

impl Baseline for Cogp {
    fn predict(&self, output: usize, points: &[f64]) -> Prediction {
        let mut sums = vec![(0.0, 0.0); points.len() / self.data.dimensions];
        for Trained { latent, weights, .. } in self.shared.iter().chain(self.private.get(output)) {
            let (Moments { mean, variance, .. }, w) =
                (latent.moments(&latent.project(points.to_vec())), weights[output]);
            for ((sum, a), b) in sums.iter_mut().zip(mean).zip(variance) {
                *sum = (sum.0 + w * a, sum.1 + w * w * b.max(1e-10));
            }
        }
        self.data.in_units(output, sums.into_iter(), self.precision.0[output].recip())
    }
}

impl Trained {
    /// V starts at ten times the variance, over the rows, of the mean of the outputs that it serves.
    fn new(data: &Observations, inducing: &[usize], weights: Vec<f64>) -> Result<Self, Error> {
        let (served, rows) = (weights.iter().sum::<f64>(), data.rows() as f64);
        let of_row = |row| data.observed(row).map(|(d, y)| weights[d] * y).sum::<f64>() / served;
        let variance = (0..data.rows()).map(|row| of_row(row).powi(2)).sum::<f64>() / (rows - 1.0);
        Ok(Self {
            latent: Latent::new(
                Batch::new(data, inducing).points,
                data.dimensions,
                10.0 * variance,
            )?,
            kernel_move: vec![0.0; data.dimensions + 1],
            weight_move: vec![0.0; weights.len()],
            weights,
        })
    }

    fn learn_kernel(
        &mut self,
        at: &Projection,
        moments: Moments,
        evidence: &Evidence,
    ) -> Result<(), Error> {
        accelerate(
            &mut self.kernel_move,
            KERNEL_RATE,
            &self.latent.gradient(at, moments, evidence),
        );
        self.latent.move_kernel(&self.kernel_move)
    }
}

fn accelerate(last_move: &mut [f64], rate: f64, gradient: &[f64]) {
    last_move.iter_mut().zip(gradient).for_each(|(by, slope)| *by = MOMENTUM * *by + rate * slope);
}

#[cfg(test)]
mod tests;
