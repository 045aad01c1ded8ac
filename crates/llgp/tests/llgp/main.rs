//! The library as its users see it, with `llgp-exact` as the judge.

mod against_exact;
mod angles;
mod bad_input;
mod bank;
mod calibration;
mod choosing;
mod covariates;
mod dense;
mod filling;
mod fitting;
mod groups;
mod guessing;
mod joint;
mod kernels;
mod known_errors;
mod laws;
mod likelihoods;
mod model_file;
mod paper;
mod predicting;
mod released;
mod scales;
mod screening;
mod shapes;
mod sites;
mod summaries;
mod switches;
mod totals;
mod updating;
mod validating;

use faer::Side;
use faer::prelude::*;
use llgp::*;
use llgp_exact::{Exact, Points};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

struct Random(Xoshiro256PlusPlus);

impl Random {
    fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    fn scattered(&mut self, count: usize, low: f64, high: f64) -> Vec<f64> {
        (0..count).map(|_| self.between(low, high)).collect()
    }

    fn normal(&mut self) -> f64 {
        self.0.sample(rand_distr::StandardNormal)
    }

    /// A series of unit variance, whose neighbours have this correlation.
    fn wander(&mut self, count: usize, correlation: f64) -> Vec<f64> {
        let mut level = self.normal();
        let mut next = || {
            level = correlation * level + (1.0 - correlation * correlation).sqrt() * self.normal();
            level
        };
        (0..count).map(|_| next()).collect()
    }

    /// A draw of the model at each output's points. The outputs are named `0`, `1`, and so on.
    fn draw(&mut self, lmc: &Lmc, points: &[Vec<f64>]) -> Dataset {
        let p = lmc.dimensions();
        let rows: Vec<_> =
            points.iter().enumerate().flat_map(|(d, x)| x.chunks(p).map(move |x| (d, x))).collect();
        let lower = Mat::from_fn(rows.len(), rows.len(), |i, j| {
            let lag: [f64; 3] =
                std::array::from_fn(|a| if a < p { rows[i].1[a] - rows[j].1[a] } else { 0.0 });
            let noise = if i == j { lmc.noise()[rows[i].0] } else { 0.0 };
            if i < j { 0.0 } else { lmc.covariance(rows[i].0, rows[j].0, &lag[..p]) + noise }
        });
        let draw =
            lower.llt(Side::Lower).unwrap().L() * Col::from_fn(rows.len(), |_| self.normal());
        let mut values = draw.iter().copied();
        let builder = Dataset::builder()
            .inputs((0..p).map(|axis| Input::new(format!("x{axis}"), Unit::Number)));
        let builder = points.iter().enumerate().fold(builder, |builder, (d, x)| {
            builder.output(d.to_string(), x, &values.by_ref().take(x.len() / p).collect::<Vec<_>>())
        });
        builder.build().unwrap()
    }
}

/// t = i/20; a = sin t and b = −2 sin t with noise of sd 0.05; b has a gap from 4 to 6.
fn sines() -> [Vec<f64>; 3] {
    let (t, mut random): (Vec<f64>, _) =
        ((0..200).map(|i| f64::from(i) / 20.0).collect(), Random::new(0));
    let a = t.iter().map(|t| t.sin() + 0.05 * random.normal()).collect();
    let b = t.iter().map(|t| {
        if (4.0..=6.0).contains(t) { f64::NAN } else { -2.0 * t.sin() + 0.05 * random.normal() }
    });
    let b = b.collect();
    [t, a, b]
}

fn pair([t, a, b]: &[Vec<f64>; 3]) -> Dataset {
    Dataset::builder().output("a", t, a).output("b", t, b).build().unwrap()
}

/// A term of two outputs that mostly move together.
fn term(family: Family, parameters: &[f64]) -> Term {
    coupled(Kernel::new(family, 1, parameters).unwrap())
}

fn coupled(kernel: Kernel) -> Term {
    Term::new(kernel, 2).with_loadings(&[1.0, 0.7]).unwrap().with_own([(0, 0.1), (1, 0.2)]).unwrap()
}

/// A model on the fast path, at the parameters that its data were drawn from.
fn drawn(terms: Vec<Term>, points: [Vec<f64>; 2]) -> Model {
    let lmc = Lmc::new(terms, vec![0.01; 2]).unwrap();
    Model::at(
        &Random::new(0).draw(&lmc, &points),
        &lmc,
        &FitOptions::default().method(Method::Grid),
    )
    .unwrap()
}

/// A model, and then the same with a faint term that no direct solver takes, so that it iterates.
fn by_either_solver(model: Model) -> [Model; 2] {
    let faint = Term::new(Kernel::new(Family::Rbf, 1, &[50.0]).unwrap(), 2).with_own([(0, 1e-12)]);
    let terms = [model.lmc().terms(), &[faint.unwrap()]].concat();
    let lmc = Lmc::new(terms, model.lmc().noise().to_vec()).unwrap();
    let iterative = Model::at(model.data(), &lmc, &FitOptions::default().method(Method::Grid));
    [model, iterative.unwrap()]
}

fn steps(range: std::ops::Range<i32>) -> Vec<f64> {
    range.map(f64::from).collect()
}

/// Outputs at the steps from zero.
fn table(columns: &[(&str, &[f64])]) -> DatasetBuilder {
    let times = steps(0..columns[0].1.len() as i32);
    columns
        .iter()
        .fold(Dataset::builder(), |table, (name, values)| table.output(*name, &times, values))
}

/// Some values with gaps in the rows that are picked, and those rows as points.
fn blanked(values: &[f64], is_blank: impl Fn(usize) -> bool) -> (Vec<f64>, Vec<f64>) {
    let rows = 0..values.len();
    let gappy = rows.clone().map(|row| if is_blank(row) { f64::NAN } else { values[row] });
    (gappy.collect(), rows.filter(|&row| is_blank(row)).map(|row| row as f64).collect())
}

/// The share of the values at some rows that a prediction's intervals hold.
fn covered(prediction: &Prediction, level: f64, values: &[f64], rows: &[f64]) -> f64 {
    let (low, high) = prediction.interval(level).unwrap();
    let is_within = |&at: &usize| (low[at]..=high[at]).contains(&values[rows[at] as usize]);
    (0..rows.len()).filter(is_within).count() as f64 / rows.len() as f64
}

fn mean_and_sd(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let count = values.clone().count() as f64;
    let mean = values.clone().sum::<f64>() / count;
    (mean, (values.map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt())
}

/// Options that keep small data on the grid, where `auto` would take the exact method.
fn on_grid(kernel: &str) -> FitOptions {
    FitOptions::default().method(Method::Grid).kernel(kernel.parse().unwrap())
}

/// The exact process with a model's data and parameters.
fn exact(model: &Model) -> Exact {
    let (mut points, mut values, mut known) = (Points::default(), Vec::new(), Vec::new());
    for (d, (output, mean)) in model.data().outputs().iter().zip(model.mean()).enumerate() {
        for row in output.observed() {
            points.outputs.push(d);
            points.inputs.extend(output.point(row));
            values.push(output.values()[row] - mean);
            known.push(output.errors().get(row).map_or(0.0, |error| error * error));
        }
    }
    Exact::with_known_variances(model.lmc(), &points, &values, &known).unwrap()
}

/// How far a model's predictions of all outputs are from the exact ones, at worst.
#[derive(Debug, Default)]
struct Misfit {
    /// In exact sds.
    mean: f64,
    /// The share by which an sd is too wide, and too narrow.
    wider: f64,
    narrower: f64,
}

fn misfit(model: &Model, exact: &Exact, points: &[f64], latent: bool) -> Misfit {
    let requests: Vec<_> =
        model.data().outputs().iter().map(|output| (output.name(), points)).collect();
    let mut worst = Misfit::default();
    for (d, found) in model
        .predict_many(&requests, &PredictOptions::default().latent(latent))
        .unwrap()
        .iter()
        .enumerate()
    {
        let expected = exact
            .predict(&Points { outputs: vec![d; found.sd().len()], inputs: points.to_vec() })
            .unwrap();
        for at in 0..found.sd().len() {
            let sd =
                (expected.variance[at] + if latent { 0.0 } else { model.lmc().noise()[d] }).sqrt();
            let (off, ratio) = (
                (found.mean()[at] - model.mean()[d] - expected.mean[at]) / sd,
                found.sd()[at] / sd,
            );
            assert!(off.is_finite() && ratio.is_finite());
            worst.mean = worst.mean.max(off.abs());
            (worst.wider, worst.narrower) =
                (worst.wider.max(ratio - 1.0), worst.narrower.max(1.0 - ratio));
        }
    }
    worst
}

/// Means within 5% of an sd, and sds within 2%.
#[track_caller]
fn assert_matches_exact(model: &Model, points: &[f64]) {
    let worst = misfit(model, &exact(model), points, false);
    assert!(worst.mean < 0.05 && worst.wider.max(worst.narrower) < 0.02, "{worst:?}");
}
