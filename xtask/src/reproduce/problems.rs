//! The random problems of the paper's supplement, and the measuring of work on them.

use std::f64::consts::PI;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::Result;
use llgp::{
    Dataset, Family, FitOptions, Kernel, Lmc, Method, Model, PaperOptions, Progress, Runtime, Term,
};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Gamma, StandardNormal};

use super::timed;

/// The supplement's `mix`.
pub(super) const MIX: &[Family] = &[Family::Rbf, Family::Periodic, Family::Matern32];

/// The sizes of a problem: n, m, D, Q and R, with its kernels and its mean noise variance ε.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub observations: usize,
    pub cells: usize,
    pub outputs: usize,
    pub terms: usize,
    pub rank: usize,
    pub families: &'static [Family],
    pub noise: f64,
}

/// Inputs and values that are uniform on [0, 1], with random parameters.
pub(super) struct Problem {
    data: Dataset,
    lmc: Lmc,
    cells: usize,
    seed: u64,
}

/// The result of some work, the seconds that it took, and the iterations of all its solves.
pub(super) struct Measured {
    pub result: Vec<f64>,
    pub seconds: f64,
    pub iterations: usize,
}

impl Shape {
    /// n = 5000, m = n/D and ε = 0.1.
    pub fn of_supplement(outputs: usize, rank: usize, terms: usize) -> Self {
        Self {
            observations: 5000,
            cells: 5000 / outputs,
            outputs,
            terms,
            rank,
            families: MIX,
            noise: 0.1,
        }
    }

    pub fn draw(self, seed: u64) -> Result<Problem> {
        let (mut rng, d) = (Xoshiro256PlusPlus::seed_from_u64(seed), self.outputs);
        let mut terms = Vec::new();
        for (q, &family) in self.families.iter().cycle().take(self.terms).enumerate() {
            let spaced = 10f64.powf(q as f64 / (self.terms - 1).max(1) as f64);
            let parameters = match family {
                Family::Rbf => vec![spaced.powf(-0.5)],
                Family::Periodic => vec![spaced / PI, spaced],
                _ => vec![spaced.recip()],
            };
            let normals = std::iter::repeat_with(|| rng.sample::<f64, _>(StandardNormal));
            let loadings: Vec<f64> =
                normals.filter(|a| a.abs() <= 1.0).take(d * self.rank).collect();
            let term =
                Term::new(Kernel::new(family, 1, &parameters)?, d).with_loadings(&loadings)?;
            terms.push(term.with_own(inverse_gamma(1.0, d, &mut rng)?.into_iter().enumerate())?);
        }
        let lmc = Lmc::new(terms, inverse_gamma(1.0 + self.noise.recip(), d, &mut rng)?)?;

        let mut uniform = || (0..self.observations / d).map(|_| rng.random()).collect::<Vec<f64>>();
        let data = (0..d).fold(Dataset::builder(), |data, at| {
            data.output(at.to_string(), &uniform(), &uniform())
        });
        Ok(Problem { data: data.build()?, lmc, cells: self.cells, seed })
    }
}

/// Draws with a scale of one.
fn inverse_gamma(shape: f64, count: usize, rng: &mut Xoshiro256PlusPlus) -> Result<Vec<f64>> {
    let gamma = Gamma::new(shape, 1.0)?;
    Ok((0..count).map(|_| rng.sample::<f64, _>(gamma).recip()).collect())
}

impl Problem {
    pub fn exact(&self) -> Result<Model> {
        self.model(FitOptions::default().method(Method::Exact))
    }

    pub fn fast(&self) -> Result<Model> {
        self.model(FitOptions::default().method(Method::Grid).grid(&[self.cells]))
    }

    pub fn paper(&self, settings: PaperOptions) -> Result<Model> {
        self.model(FitOptions::default().paper(settings).grid(&[self.cells]))
    }

    fn model(&self, options: FitOptions) -> Result<Model> {
        Ok(Model::at(&self.data, &self.lmc, &options.seed(self.seed))?)
    }
}

/// Runs some work on this many threads, or on all of them for zero.
pub(super) fn measure(
    threads: usize,
    work: impl FnOnce(&Runtime) -> Result<Vec<f64>, llgp::Error>,
) -> Result<Measured> {
    let iterations = Arc::new(AtomicUsize::new(0));
    let counter = iterations.clone();
    let runtime = Runtime::default().threads(threads).progress(move |progress| {
        counter.fetch_add(usize::from(progress == Progress::Solving), Ordering::Relaxed);
        ControlFlow::Continue(())
    });
    let (result, seconds) = timed(|| work(&runtime))?;
    Ok(Measured { result, seconds, iterations: iterations.load(Ordering::Relaxed) })
}

impl Measured {
    /// The relative error of the result, in the Euclidean norm.
    pub fn error(&self, exact: &Self) -> f64 {
        let squares: f64 =
            self.result.iter().zip(&exact.result).map(|(a, b)| (a - b).powi(2)).sum();
        (squares / exact.result.iter().map(|b| b * b).sum::<f64>()).sqrt()
    }
}
