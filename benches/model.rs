//! A gradient, a fit and a prediction with sds, through the public API, on generated data.

mod common;

use std::f64::consts::TAU;

use anyhow::Result;
use criterion::{BatchSize, SamplingMode};
use llgp::{Dataset, FitOptions, Input, Method, Model, PredictOptions, Runtime, Unit};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// How much each output has of each of two latent processes.
const LOADINGS: [[f64; 2]; 3] = [[1.0, 0.0], [0.6, 0.8], [-0.8, 0.6]];
const NOISE: f64 = 0.1;
/// The sinusoids that make up a latent process.
const WAVES: usize = 200;

/// Outputs that are observed at the same points of the unit interval or square.
struct Case {
    name: &'static str,
    kernel: &'static str,
    points: usize,
    dimensions: usize,
    on_lattice: bool,
    lengthscale: f64,
}

const LATTICE: Case = Case {
    name: "lattice",
    kernel: "rbf(rank=2)",
    points: 4000,
    dimensions: 1,
    on_lattice: true,
    lengthscale: 0.005,
};
const CASES: [Case; 3] = [
    LATTICE,
    Case { name: "scattered times", kernel: "matern32(rank=2)", on_lattice: false, ..LATTICE },
    Case {
        name: "plane",
        points: 2000,
        dimensions: 2,
        on_lattice: false,
        lengthscale: 0.2,
        ..LATTICE
    },
];

fn main() -> Result<()> {
    common::run(|criterion| {
        let runtime = Runtime::default().threads(1);
        let with_sds = PredictOptions::default().runtime(runtime.clone());
        for case in CASES {
            let (data, gap) = case.generate()?;
            let options = FitOptions::default().method(Method::Grid).runtime(runtime.clone());
            let options = options.kernel(case.kernel.parse()?);
            let model = llgp::fit(&data, &options)?;
            // A model keeps what its first prediction prepares, so each gets a new one.
            let fresh = || Model::at(&data, model.lmc(), &options).unwrap();
            let predict =
                |model: &mut Model| model.predict_many(&[("0", &gap)], &with_sds).unwrap();
            criterion
                .benchmark_group(format!("model/{}", case.name))
                .sampling_mode(SamplingMode::Flat)
                .bench_function("gradient", |b| b.iter(|| model.gradient(&runtime).unwrap()))
                .bench_function("fit", |b| b.iter(|| llgp::fit(&data, &options).unwrap()))
                .bench_function("predict", |b| {
                    b.iter_batched_ref(fresh, predict, BatchSize::PerIteration);
                });
        }
        Ok(())
    })
}

impl Case {
    /// The data, and the points of a gap in its first output.
    fn generate(&self) -> Result<(Dataset, Vec<f64>)> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let points: Vec<f64> = (0..self.points * self.dimensions)
            .map(|i| if self.on_lattice { i as f64 / self.points as f64 } else { rng.random() })
            .collect();
        let [first, second] = [(); 2].map(|()| self.latent(&points, &mut rng));

        let inputs = ["x", "y"][..self.dimensions].iter();
        let mut data = Dataset::builder().inputs(inputs.map(|&x| Input::new(x, Unit::Number)));
        for (output, [a, b]) in LOADINGS.into_iter().enumerate() {
            let signal = first.iter().zip(&second).map(|(u, v)| a * u + b * v);
            let values = signal.map(|y| y + NOISE * rng.sample::<f64, _>(StandardNormal));
            data = data.output(output.to_string(), &points, &values.collect::<Vec<_>>());
        }
        let rows = points.chunks(self.dimensions).enumerate();
        let gap = rows.filter(|(_, point)| (0.5..0.55).contains(&point[0]));
        let data = data.build()?.without(gap.clone().map(|(row, _)| (0, row)));
        Ok((data, gap.flat_map(|(_, point)| point).copied().collect()))
    }

    /// Nearly a draw of an RBF process of unit variance, as a sum of random Fourier features.
    fn latent(&self, points: &[f64], rng: &mut Xoshiro256PlusPlus) -> Vec<f64> {
        let mut values = vec![0.0; self.points];
        for _ in 0..WAVES {
            let frequency = [(); 2].map(|()| rng.sample::<f64, _>(StandardNormal));
            let phase = rng.random_range(0.0..TAU);
            for (value, point) in values.iter_mut().zip(points.chunks(self.dimensions)) {
                let angle: f64 = point.iter().zip(frequency).map(|(x, w)| x * w).sum();
                *value += (2.0 / WAVES as f64).sqrt() * (angle / self.lengthscale + phase).cos();
            }
        }
        values
    }
}
