//! Outputs that are positive, angles, or bounded.

use llgp::*;

use crate::{Random, on_grid, pair, sines};

fn with_b(b: impl Fn(f64) -> f64) -> DatasetBuilder {
    let [t, a, values] = sines();
    Dataset::builder().output("a", &t, &a).output(
        "b",
        &t,
        &values.into_iter().map(b).collect::<Vec<_>>(),
    )
}

#[test]
fn on_the_log_scale_a_prediction_is_log_normal() {
    let plain = fit(&pair(&sines()), &on_grid("matern12")).unwrap().predict("b", &[30.0]).unwrap();
    let model =
        fit(&with_b(f64::exp).scale("b", Scale::Log).build().unwrap(), &on_grid("matern12"))
            .unwrap();
    let (found, mean, variance) =
        (model.predict("b", &[30.0]).unwrap(), plain.mean()[0], plain.sd()[0].powi(2));
    let close = |a: f64, b: f64| (a / b - 1.0).abs() < 1e-6;
    assert!(close(found.mean()[0], mean.exp()));
    assert!(close(found.sd()[0].powi(2), variance.exp_m1() * (2.0 * mean + variance).exp()));
    assert!(close(found.interval(0.9).unwrap().0[0], plain.interval(0.9).unwrap().0[0].exp()));
}

#[test]
fn on_the_log_scale_an_average_is_of_the_values() {
    let model =
        fit(&with_b(|b| (0.5 * b).exp()).scale("b", Scale::Log).build().unwrap(), &on_grid("rbf"))
            .unwrap();
    let (times, options) = ([12.0, 13.0, 14.0, 15.0], PredictOptions::default());
    let found = model
        .predict_sums(&[WeightedSum::default().plus("b", &times, &[0.25; 4])], &options)
        .unwrap();
    let (medians, logs) = (
        model.predict("b", &times).unwrap(),
        model.covariance(&[("b", &times)], &options).unwrap(),
    );
    let means: Vec<f64> =
        (0..4).map(|at| medians.mean()[at] * (0.5 * logs[5 * at]).exp()).collect();
    let sd =
        (0..16).map(|at| means[at / 4] * means[at % 4] * logs[at].exp_m1()).sum::<f64>().sqrt()
            / 4.0;
    assert!((4.0 * found.mean()[0] / means.iter().sum::<f64>() - 1.0).abs() < 0.01);
    // The last logarithm has an sd near two, far beyond the range where the sd is within a few percent.
    assert!((1.0..1.2).contains(&(found.sd()[0] / sd)), "{found:?}: {sd}");
}

#[test]
fn an_angle_is_filled_through_north() {
    let ([t, _, b], mut random) = (sines(), Random::new(1));
    let turning = |(t, b): (&f64, f64)| {
        (20.0 * (t - 5.0) + 3.0 * random.normal() + 0.0 * b).rem_euclid(360.0)
    };
    let data =
        Dataset::builder().output("wind", &t, &t.iter().zip(b).map(turning).collect::<Vec<_>>());
    let model =
        fit(&data.scale("wind", Scale::Circular).build().unwrap(), &on_grid("matern52")).unwrap();
    assert_eq!(model.channels(), ["wind.sin", "wind.cos"]);

    let found = model.predict("wind", &[4.5, 5.0, 5.5, 1e6]).unwrap();
    assert!(
        (found.mean()[0] - 350.0).abs() < 3.0 && (found.mean()[2] - 10.0).abs() < 3.0,
        "{found:?}"
    );
    assert!(
        (2.0..5.0).contains(&found.sd()[1]) && (45.0..104.0).contains(&found.sd()[3]),
        "{found:?}"
    );
    let (low, high) = found.interval(0.95).unwrap();
    assert!(low[1] > 345.0 && high[1] < 15.0);
    let mean = model.predict_sums(
        &[WeightedSum::default().plus("wind", &[4.5, 5.7], &[0.5; 2])],
        &PredictOptions::default(),
    );
    assert!((0.0..5.0).contains(&mean.unwrap().mean()[0]));
}

#[test]
fn means_intervals_and_draws_keep_within_bounds() {
    let model =
        fit(&with_b(|b| b).bounds("b", -1.0, 1.9).build().unwrap(), &on_grid("rbf")).unwrap();
    let times = [1.5, 4.7, 30.0];
    let (found, draws) = (
        model.predict("b", &times).unwrap(),
        model.sample(&[("b", &times)], 50, &PredictOptions::default()).unwrap(),
    );
    assert_eq!(found.mean()[..2], [-1.0, 1.9]);
    let (low, high) = found.interval(0.99).unwrap();
    assert!(low.iter().chain(&high).chain(&draws[0]).all(|value| (-1.0..=1.9).contains(value)));
}
