//! Covariances, draws, sums and components.

use llgp::*;
use llgp_exact::Points;

use crate::{Random, drawn, exact, on_grid, pair, sines, steps, term};

/// Both outputs at these times.
fn both(times: &[f64]) -> Points {
    Points {
        outputs: [vec![0; times.len()], vec![1; times.len()]].concat(),
        inputs: times.repeat(2),
    }
}

/// One on a lattice, one without a grid, and one with both a grid and terms off it. Each has a gap
/// in its second output from 150 to 250.
fn models() -> [Model; 3] {
    let (lattice, scattered) = (steps(0..400), Random::new(1).scattered(400, 0.0, 400.0));
    let gappy = |times: &[f64]| {
        [times.to_vec(), times.iter().copied().filter(|t| !(150.0..250.0).contains(t)).collect()]
    };
    let (short, long) = (term(Family::Matern32, &[6.0]), term(Family::Rbf, &[40.0]));
    [
        drawn(vec![short.clone(), long.clone()], gappy(&lattice)),
        drawn(vec![short.clone(), term(Family::Matern12, &[90.0])], gappy(&scattered)),
        drawn(vec![short, long], gappy(&scattered)),
    ]
}

/// The sample covariance of two columns of draws.
fn covariance(a: &[f64], b: &[f64]) -> f64 {
    let (count, [mean_a, mean_b]) =
        (a.len() as f64, [a, b].map(|x| x.iter().sum::<f64>() / x.len() as f64));
    a.iter().zip(b).map(|(a, b)| (a - mean_a) * (b - mean_b)).sum::<f64>() / (count - 1.0)
}

/// The draws at some places among each output's points have the exact moments, as does their sum,
/// within four and a half standard errors.
fn assert_draws_match(model: &Model, times: &[f64], places: &[usize], count: usize) {
    let names: Vec<_> = model.channels().into_iter().map(|name| (name, times)).collect();
    let draws = model.sample(&names, count, &PredictOptions::default().latent(true)).unwrap();
    let column = |output: usize, place: usize| {
        draws[output][place..].iter().step_by(times.len()).copied().collect::<Vec<_>>()
    };
    let columns: Vec<_> = (0..2)
        .flat_map(|output| places.iter().map(move |&place| (output, place)))
        .map(|(d, at)| column(d, at))
        .collect();

    let (exact, points, size) = (
        exact(model),
        both(&places.iter().map(|&at| times[at]).collect::<Vec<_>>()),
        columns.len(),
    );
    let (means, expected, limit) = (
        exact.mean(&points).unwrap(),
        exact.covariance(&points).unwrap(),
        4.5 / (count as f64).sqrt(),
    );
    for (i, a) in columns.iter().enumerate() {
        let off = a.iter().sum::<f64>() / count as f64 - model.mean()[points.outputs[i]] - means[i];
        assert!(off.abs() < limit * expected[i * (size + 1)].sqrt(), "mean {i} is off by {off}");
        for (j, b) in columns.iter().enumerate() {
            let spread = (expected[i * (size + 1)] * expected[j * (size + 1)]
                + expected[i * size + j].powi(2))
            .sqrt();
            assert!(
                (covariance(a, b) - expected[i * size + j]).abs() < limit * spread,
                "covariance {i}, {j}"
            );
        }
    }
    let sums: Vec<f64> =
        (0..count).map(|draw| columns.iter().map(|column| column[draw]).sum()).collect();
    assert!(
        (covariance(&sums, &sums) / expected.iter().sum::<f64>() - 1.0).abs() < limit * 2f64.sqrt()
    );
}

#[test]
fn draws_are_correlated_across_outputs_in_the_gap_and_far_from_the_data() {
    let model = fit(&pair(&sines()), &on_grid("matern32")).unwrap();
    assert_draws_match(&model, &[4.8, 5.0, 40.0, 40.5], &[0, 1, 2, 3], 4000);
}

#[test]
fn draws_at_many_points_have_the_same_law() {
    let times: Vec<f64> = (0..1000).map(|i| f64::from(i) / 2.0).collect();
    models()
        .iter()
        .for_each(|model| assert_draws_match(model, &times, &[100, 400, 405, 790, 990, 999], 600));
}

#[test]
fn the_joint_covariance_is_the_exact_one_and_noise_adds_to_its_diagonal_alone() {
    let times = [10.0, 10.0, 200.0, 203.3, 410.0, 1e5];
    for model in models() {
        let of = |latent| {
            model
                .covariance(
                    &[("0", &times), ("1", &times)],
                    &PredictOptions::default().latent(latent),
                )
                .unwrap()
        };
        let (latent, observed, expected) =
            (of(true), of(false), exact(&model).covariance(&both(&times)).unwrap());
        for (i, j) in (0..12).flat_map(|i| (0..12).map(move |j| (i, j))) {
            assert!(
                (latent[12 * i + j] - expected[12 * i + j]).abs()
                    < 0.04 * (expected[13 * i] * expected[13 * j]).sqrt(),
                "{i}, {j}"
            );
            assert!(
                (observed[12 * i + j] - latent[12 * i + j] - if i == j { 0.01 } else { 0.0 }).abs()
                    < 1e-12
            );
        }
    }
}

#[test]
fn short_and_long_sums_have_the_exact_moments() {
    let mut random = Random::new(2);
    for model in models() {
        for times in
            [steps(20..44), steps(190..214), steps(390..420), steps(0..700), vec![5.5, 395.0]]
        {
            let mean = vec![1.0 / times.len() as f64; times.len()];
            for weights in [
                [vec![0.0; times.len()], mean],
                [0, 1].map(|_| random.scattered(times.len(), -1.0, 1.0)),
            ] {
                let sum = WeightedSum::default().plus("0", &times, &weights[0]).plus(
                    "1",
                    &times,
                    &weights[1],
                );
                let found = model.predict_sums(&[sum], &PredictOptions::default()).unwrap();

                let (exact, points, weights) = (exact(&model), both(&times), weights.concat());
                let means = exact
                    .mean(&points)
                    .unwrap()
                    .into_iter()
                    .zip(&points.outputs)
                    .map(|(mean, &d)| mean + model.mean()[d]);
                let mean: f64 = means.zip(&weights).map(|(mean, weight)| mean * weight).sum();
                let sd = (exact.variance_of_sum(&points, &weights).unwrap()
                    + weights.iter().map(|w| 0.01 * w * w).sum::<f64>())
                .sqrt();
                assert!(
                    (found.mean()[0] - mean).abs() < 0.05 * sd
                        && (found.sd()[0] / sd - 1.0).abs() < 0.02,
                    "{found:?}: {mean} ± {sd}"
                );
            }
        }
    }
}

#[test]
fn components_are_the_exact_ones_and_add_up() {
    let (times, options) = ([3.0, 77.7, 200.0, 420.0], PredictOptions::default());
    for model in models() {
        let mut rest: Vec<f64> = model
            .predict("1", &times)
            .unwrap()
            .mean()
            .iter()
            .map(|mean| mean - model.mean()[1])
            .collect();
        for term in 0..2 {
            let found = model.predict_term(term, &[("1", &times)], &options).unwrap().remove(0);
            let expected = exact(&model)
                .predict_term(term, &Points { outputs: vec![1; 4], inputs: times.to_vec() })
                .unwrap();
            for (at, rest) in rest.iter_mut().enumerate() {
                let sd = expected.variance[at].sqrt();
                assert!(
                    (found.mean()[at] - expected.mean[at]).abs() < 0.05 * sd
                        && (found.sd()[at] / sd - 1.0).abs() < 0.02
                );
                *rest -= found.mean()[at];
            }
        }
        assert!(rest.iter().all(|rest| rest.abs() < 1e-9));
        assert!(matches!(model.predict_term(2, &[], &options), Err(Error::Options(_))));
    }
}
