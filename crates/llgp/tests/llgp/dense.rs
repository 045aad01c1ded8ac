//! Universal kriging with dense matrices (Cressie, *Statistics for Spatial Data*, §3.4). It knows nothing of
//! groups, sites or angles but the covariance that it is handed.

use faer::Side;
use faer::linalg::solvers::{DenseSolveCore, Llt};
use faer::prelude::*;
use llgp::*;
use proptest::test_runner::{Config, RngSeed};

/// An output, and a point with its covariates.
pub type Row<'a> = (usize, &'a [f64]);

pub fn cases(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

pub struct Dense<'a> {
    model: &'a Model,
    covariance: &'a dyn Fn(Row<'_>, Row<'_>) -> f64,
    /// Each output has its own coefficient for each. With none, its mean is the model's.
    regressors: &'a dyn Fn(&[f64]) -> Vec<f64>,
    rows: Vec<Row<'a>>,
    factor: Llt<f64>,
    design: Mat<f64>,
    pub coefficients: Col<f64>,
    pub their_covariance: Mat<f64>,
    residuals: Col<f64>,
}

impl<'a> Dense<'a> {
    pub fn new(
        model: &'a Model,
        covariance: &'a dyn Fn(Row<'_>, Row<'_>) -> f64,
        regressors: &'a dyn Fn(&[f64]) -> Vec<f64>,
    ) -> Self {
        let outputs = model.data().outputs();
        let observed = || {
            outputs
                .iter()
                .enumerate()
                .flat_map(|(d, of)| of.observed().map(move |row| (d, of, row)))
        };
        let rows = Vec::from_iter(observed().map(|(d, of, row)| (d, of.place(row))));
        let noisy = |i: usize, j: usize| {
            covariance(rows[i], rows[j]) + f64::from(i == j) * model.lmc().noise()[rows[i].0]
        };
        let factor =
            Mat::from_fn(rows.len(), rows.len(), |i, j| if i < j { 0.0 } else { noisy(i, j) })
                .llt(Side::Lower)
                .unwrap();
        let design = design(outputs.len(), regressors, &rows);
        let values =
            Col::from_iter(observed().map(|(d, of, row)| of.values()[row] - model.mean()[d]));
        let their_covariance =
            (design.transpose() * factor.solve(&design)).llt(Side::Lower).unwrap().inverse();
        let coefficients = &their_covariance * (design.transpose() * factor.solve(&values));
        let residuals = values - &design * &coefficients;
        Self {
            model,
            covariance,
            regressors,
            rows,
            factor,
            design,
            coefficients,
            their_covariance,
            residuals,
        }
    }

    /// The means of some new observations, and their covariance.
    fn posterior(&self, at: &[Row<'_>]) -> (Col<f64>, Mat<f64>) {
        let cross =
            Mat::from_fn(self.rows.len(), at.len(), |i, j| (self.covariance)(self.rows[i], at[j]));
        let (weights, own) =
            (self.factor.solve(&cross), design(self.model.mean().len(), self.regressors, at));
        let levels = Col::from_fn(at.len(), |i| self.model.mean()[at[i].0]);
        let mean = levels + &own * &self.coefficients + weights.transpose() * &self.residuals;
        let noisy = |i: usize, j: usize| {
            (self.covariance)(at[i], at[j]) + f64::from(i == j) * self.model.lmc().noise()[at[i].0]
        };
        let left = own - weights.transpose() * &self.design;
        let prior = Mat::from_fn(at.len(), at.len(), noisy);
        (
            mean,
            prior - cross.transpose() * &weights
                + &left * &self.their_covariance * left.transpose(),
        )
    }

    /// For each output at some points, and for their sum: means within 5% of an sd, and sds that are at most
    /// 2% too narrow and this share too wide. The same goes for the model once it is saved and opened.
    #[track_caller]
    pub fn assert_matches(&self, points: &[f64], wider: f64) {
        let data = self.model.data();
        let opened = Model::from_bytes(&self.model.to_bytes().unwrap()).unwrap();
        for (d, output) in data.outputs().iter().enumerate() {
            let at = Vec::from_iter(
                points
                    .chunks(data.inputs().len() + data.covariates().len())
                    .map(|point| (d, point)),
            );
            let (mean, covariance) = self.posterior(&at);
            let check = |found: &Prediction, at: usize, mean: f64, variance: f64| {
                let (off, ratio) =
                    ((found.mean()[at] - mean) / variance.sqrt(), found.sd()[at] / variance.sqrt());
                assert!(
                    off.abs() < 0.05 && (0.98..1.0 + wider).contains(&ratio),
                    "output {d}, point {at}: {off}, {ratio}"
                );
            };
            for model in [self.model, &opened] {
                let found = model.predict(output.name(), points).unwrap();
                (0..at.len()).for_each(|at| check(&found, at, mean[at], covariance[(at, at)]));
            }
            let sum = WeightedSum::default().plus(output.name(), points, &vec![1.0; at.len()]);
            check(
                &self.model.predict_sums(&[sum], &PredictOptions::default()).unwrap(),
                0,
                mean.sum(),
                covariance.sum(),
            );
        }
    }

    /// That of a model without regressors.
    pub fn log_likelihood(&self) -> f64 {
        let pivots = self.factor.L().diagonal().column_vector();
        let each = pivots.iter().map(|pivot| pivot.ln() + 0.5 * std::f64::consts::TAU.ln());
        -0.5 * (self.residuals.transpose() * self.factor.solve(&self.residuals)) - each.sum::<f64>()
    }
}

fn design(outputs: usize, regressors: &dyn Fn(&[f64]) -> Vec<f64>, rows: &[Row<'_>]) -> Mat<f64> {
    let own = Vec::from_iter(rows.iter().map(|row| regressors(row.1)));
    let width = own[0].len();
    Mat::from_fn(rows.len(), outputs * width, |i, j| {
        if j / width == rows[i].0 { own[i][j % width] } else { 0.0 }
    })
}
