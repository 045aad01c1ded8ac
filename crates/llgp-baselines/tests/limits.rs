//! Each baseline against the exact process, in the limit where it becomes exact.

use llgp_baselines::*;
use llgp_exact::{Exact, Points};
use llgp_kernels::{Family, Kernel, Lmc, Term};

const QUERIES: [f64; 8] = [0.3, 0.1, 2.0, -3.3, -1.0, 1.0, 9.0, 9.0];

/// Two outputs with gaps at forty points of the plane, already standardised.
struct Problem {
    points: Vec<f64>,
    rows: Vec<f64>,
}

impl Problem {
    fn new() -> Self {
        let points: Vec<f64> = (0..40)
            .flat_map(|i| [0.7549, 0.5698].map(|step| 8.0 * (step * f64::from(i)).fract() - 4.0))
            .collect();
        let columns = [3, 4].map(|period| {
            let value = |(n, x): (usize, &[f64])| {
                (x[0] + period as f64 * 0.1 * x[1]).sin() + 0.2 * (7.0 * n as f64).sin()
            };
            let kept: Vec<_> = points
                .chunks(2)
                .enumerate()
                .map(|row| (row.0 % period > 0).then(|| value(row)))
                .collect();
            let count = kept.iter().flatten().count() as f64;
            let mean = kept.iter().flatten().sum::<f64>() / count;
            let sd = (kept.iter().flatten().map(|y| (y - mean).powi(2)).sum::<f64>()
                / (count - 1.0))
                .sqrt();
            kept.into_iter().map(|y| y.map_or(f64::NAN, |y| (y - mean) / sd)).collect::<Vec<_>>()
        });
        Self { points, rows: (0..80).map(|at| columns[at % 2][at / 2]).collect() }
    }

    fn data(&self) -> Observations {
        Observations::new(2, &self.points, 2, &self.rows).unwrap()
    }

    fn exact(&self, lmc: &Lmc) -> Exact {
        let (mut points, mut values) = (Points::default(), Vec::new());
        for (at, &y) in self.rows.iter().enumerate().filter(|(_, y)| !y.is_nan()) {
            points.outputs.push(at % 2);
            points.inputs.extend(&self.points[at / 2 * 2..][..2]);
            values.push(y);
        }
        Exact::new(lmc, &points, &values).unwrap()
    }
}

fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            (found - expected).abs() < tolerance * (1.0 + expected.abs()),
            "{found} ≠ {expected}"
        );
    }
}

fn assert_predicts_as(model: &dyn Baseline, exact: &Exact, noise: &[f64]) {
    for (output, &noise) in noise.iter().enumerate() {
        let expected =
            exact.predict(&Points { outputs: vec![output; 4], inputs: QUERIES.into() }).unwrap();
        let found = model.predict(output, &QUERIES);
        assert_close(&found.mean, &expected.mean, 1e-6);
        assert_close(&found.variance, &expected.variance, 1e-6);
        assert_close(&[found.noise], &[noise], 1e-12);
    }
}

fn two_terms() -> Lmc {
    let term = |family, lengths: &[f64]| Term::new(Kernel::new(family, 2, lengths).unwrap(), 2);
    let shared = term(Family::Rbf, &[1.0, 1.5]).with_loadings(&[0.9, 0.6]).unwrap();
    let own = term(Family::Matern32, &[2.0]).with_own([(0, 0.1), (1, 0.3)]).unwrap();
    Lmc::new(vec![shared, own], vec![0.05, 0.2]).unwrap()
}

#[test]
fn cogp_is_exact_with_one_latent_at_every_row_after_one_full_step() {
    let problem = Problem::new();
    let settings = CogpSettings {
        shared: 1,
        inducing: 40,
        batch: 40,
        iterations: 1,
        warm_up: 1,
        natural_rate: 1.0,
        ..Default::default()
    };
    let term = Term::new(Kernel::new(Family::Rbf, 2, &[1.0]).unwrap(), 2).with_loadings(&[1.0; 2]);
    let lmc = Lmc::new(vec![term.unwrap()], vec![0.1; 2]).unwrap();
    assert_predicts_as(
        &Cogp::fit(&problem.data(), &settings).unwrap(),
        &problem.exact(&lmc),
        lmc.noise(),
    );
}

#[test]
fn dtc_is_exact_with_every_input_inducing() {
    let (problem, lmc) = (Problem::new(), two_terms());
    let (dtc, exact) =
        (Dtc::at(&problem.data(), &lmc, &problem.points).unwrap(), problem.exact(&lmc));
    assert_close(&[dtc.bound()], &[exact.log_likelihood()], 1e-6);
    assert_close(dtc.gradient(), &exact.gradient().by_parameter(&lmc), 1e-4);
    assert_predicts_as(&dtc, &exact, lmc.noise());
}

#[test]
fn a_sparse_dtc_is_a_lower_bound_that_training_climbs() {
    let (problem, lmc) = (Problem::new(), two_terms());
    let at = |lmc: &Lmc| Dtc::at(&problem.data(), lmc, &problem.points[..24]).unwrap();
    let by_differences = (0..lmc.parameters().len()).map(|parameter| {
        let [up, down] = [1e-6, -1e-6].map(|by| {
            let mut values = lmc.parameters();
            values[parameter] += by;
            at(&lmc.with_parameters(&values).unwrap()).bound()
        });
        (up - down) / 2e-6
    });
    assert_close(at(&lmc).gradient(), &by_differences.collect::<Vec<_>>(), 1e-6);
    assert!(at(&lmc).bound() < problem.exact(&lmc).log_likelihood() - 10.0);
    assert!(at(&lmc).train(100).unwrap().bound() > at(&lmc).bound() + 10.0);
}

#[test]
fn unusable_input_is_an_error() {
    assert!(Observations::new(1, &[0.0, 1.0], 1, &[1.0]).is_err());
    assert!(Observations::new(1, &[0.0, 1.0], 1, &[1.0, 1.0]).is_err());
    assert!(Cogp::fit(&Problem::new().data(), &CogpSettings::default()).is_err());
    assert!(Dtc::at(&Problem::new().data(), &two_terms(), &[0.0]).is_err());
}
